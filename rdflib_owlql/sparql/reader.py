"""From text or rdflib's prepared objects to our algebra."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, cast

from rdflib import URIRef, Variable
from rdflib.plugins.sparql import sparql as prepared
from rdflib.plugins.sparql.parserutils import CompValue

from rdflib_owlql import stack
from rdflib_owlql.caches import Recent
from rdflib_owlql.errors import ParseError
from rdflib_owlql.sparql import build, grammar, limits, walk
from rdflib_owlql.sparql.algebra import UNIT, Bgp, Fact, InGraph, Pattern, Term, variables_in
from rdflib_owlql.sparql.query import DatasetClause, Form, Management, Modification, Query, Template
from rdflib_owlql.sparql.translation import Translation

# By text and base: the prefixes that the text took from its caller, and the query.
_texts: Recent[tuple[str, str | None], tuple[dict[str, str | None], Query]] = Recent(512)


class _Remembered:
    """What was read from a prepared query. A copy of that query starts with nothing."""

    def __init__(self, algebra: object = None, query: Query | None = None) -> None:
        self.algebra = algebra
        self.query = query

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, ()


def read_query(
    source: object, prefixes: Mapping[str, object] | None = None, base: str | None = None
) -> Query:
    """Reads a query. The same source gives the same object, so plans can be kept by it."""
    if isinstance(source, prepared.Query):
        known = getattr(source, "_owlql", None)
        if not known or known.algebra is not source.algebra:
            known = _Remembered(source.algebra, _read_prepared(source))
            source.__dict__["_owlql"] = known
        return cast(Query, known.query)
    text, given = _text_of(source), prefixes or {}

    def read() -> tuple[dict[str, str | None], Query]:
        names = grammar.Names(given, base)
        with grammar.discarding(grammar.translate_query(text, names)) as algebra:
            return names.borrowed, _query(algebra, names.base, names.used)

    def has_same_prefixes(entry: tuple[dict[str, str | None], Query]) -> bool:
        return all(grammar.given_namespace(given, name) == iri for name, iri in entry[0].items())

    return _texts.get((text, base), lambda: stack.with_deep_stack(read), has_same_prefixes)[1]


def read_update(
    source: object, prefixes: Mapping[str, object] | None = None, base: str | None = None
) -> list[Modification | Management]:
    """Reads an update. Operations on whole graphs stay in rdflib's algebra."""
    if isinstance(source, prepared.Update):
        known = _prefixes_of(source.prologue)
        origin = source.prologue.base or ""
        return stack.with_deep_stack(
            lambda: [_operation(each, origin, known) for each in source.algebra]
        )
    if source == []:  # What rdflib prepares from an update with no operations.
        return []
    text, names = _text_of(source), grammar.Names(prefixes or {}, base)

    def read() -> list[Modification | Management]:
        operations = grammar.translate_update(text, names)
        with grammar.discarding([each.where for each in operations]):
            return [_operation(each, names.base, names.used) for each in operations]

    return stack.with_deep_stack(read)


def _text_of(source: object) -> str:
    content = source.read() if hasattr(source, "read") else source
    if isinstance(content, bytes):
        try:
            content = content.decode()
        except UnicodeDecodeError as failure:
            raise ParseError(f"the query is not UTF-8: {failure}") from None
    if not isinstance(content, str):
        raise ParseError(f"expected SPARQL text or a prepared query, not {type(source).__name__}")
    return str(content).removeprefix("\ufeff")


def _read_prepared(source: prepared.Query) -> Query:
    prefixes = _prefixes_of(source.prologue)
    base = source.prologue.base or ""
    return stack.with_deep_stack(lambda: _query(source.algebra, base, prefixes))


def _prefixes_of(prologue: prepared.Prologue) -> dict[str, str]:
    return {prefix: str(iri) for prefix, iri in prologue.namespace_manager.namespaces()}


def _query(algebra: CompValue, base: str, prefixes: Mapping[str, str]) -> Query:
    translation = Translation(prefixes)
    pattern = UNIT if algebra.p is None else _checked(translation.pattern(algebra.p))
    form = cast(Form, algebra.name.removesuffix("Query").upper())
    query = Query(form, pattern, dataset=_dataset(algebra.datasetClause), base=base)
    query = replace(query, prefixes=prefixes)
    if form == "SELECT":
        return replace(query, columns=pattern.variables)
    if form == "DESCRIBE":
        named = tuple(term for term in algebra.PV if isinstance(term, URIRef))
        return replace(query, described=named, columns=pattern.variables)
    if form == "CONSTRUCT":
        template = algebra.template
        if template is None:
            template = translation.triples_as_written
        return replace(query, template=translation.template(template), columns=pattern.variables)
    return query


def _checked(pattern: Pattern) -> Pattern:
    limits.require(walk.depth(pattern), limits.MAX_OPERATOR_DEPTH, "nested operators")
    size = sum(len(each.triples) for each in walk.descendants(pattern) if isinstance(each, Bgp))
    limits.require(size, limits.MAX_TRIPLE_PATTERNS, "triple patterns")
    return pattern


def _dataset(clauses: Iterable[CompValue] | None) -> DatasetClause | None:
    if not clauses:
        return None
    default = dict.fromkeys(clause.default for clause in clauses if clause.default is not None)
    named = dict.fromkeys(clause.named for clause in clauses if clause.named is not None)
    return DatasetClause(tuple(default), tuple(named))


def _operation(
    operation: CompValue, base: str, prefixes: Mapping[str, str]
) -> Modification | Management:
    translation = Translation(prefixes)

    def template(clause: CompValue | None) -> Template:
        if clause is None:
            return {}
        by_graph: dict[Term | None, Iterable[Fact]] = {None: clause.triples, **clause.quads}
        return {name: translation.template(triples) for name, triples in by_graph.items()}

    if operation.name == "Modify":
        pattern = translation.pattern(operation.where)
        delete, insert = template(operation.delete), template(operation.insert)
    elif operation.name == "DeleteWhere":
        delete, insert = template(operation), {}
        blocks = {name: translation.bgp(triples) for name, triples in delete.items()}
        pattern = build.join(*(b if n is None else InGraph(b, n) for n, b in blocks.items()))
    elif operation.name in ("InsertData", "DeleteData"):
        pattern, told = UNIT, template(operation)
        delete, insert = ({}, told) if operation.name == "InsertData" else (told, {})
    else:
        source, target = operation.graph or (operation.iri, operation.graphiri or "DEFAULT")
        return Management(operation.name.upper(), source, target, bool(operation.silent))
    columns: tuple[Variable, ...] = variables_in(pattern.variables)
    dataset = _dataset(operation.using)
    where = Query("SELECT", _checked(pattern), columns, dataset=dataset, base=base)
    return Modification(where, delete, insert, operation.withClause, operation.name != "Modify")
