"""Reads whole queries and updates."""

from __future__ import annotations

import re
import traceback
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

from rdflib import URIRef, Variable

from rdflib_owlql import stack
from rdflib_owlql.errors import ParseError
from rdflib_owlql.sparql import assembly
from rdflib_owlql.sparql.algebra import UNIT, Fact, Pattern, Term, variables_in
from rdflib_owlql.sparql.grammar.names import Names
from rdflib_owlql.sparql.grammar.patterns import PatternReader
from rdflib_owlql.sparql.grammar.selection import Selection
from rdflib_owlql.sparql.grammar.terms import IRIS, TermReader
from rdflib_owlql.sparql.grammar.tokens import NeedsDeepStack
from rdflib_owlql.sparql.query import DatasetClause, Form, Management, Modification, Query, Template

_Read = TypeVar("_Read")
_MENTION = re.compile(r"[?$](\w+)")
_MANAGEMENT = frozenset({"LOAD", "CLEAR", "DROP", "CREATE", "ADD", "MOVE", "COPY"})


class Parsed(NamedTuple):
    """`places` has the constant subjects and objects, by their spans in the text."""

    query: Query
    names: Names
    places: Mapping[tuple[int, int], Term]


def parse_query(text: str, names: Names) -> Parsed:
    def read(reader: _RequestReader) -> Parsed:
        return Parsed(reader.query(), reader.names, reader.places if reader.source == text else {})

    return _parse(text, names, read)


def parse_constant(text: str, names: Names) -> Term:
    reader = TermReader(text, names, has_deep_stack=False)
    term = reader.constant()
    reader.expect("end")
    return term


def parse_update(text: str, names: Names) -> list[Modification | Management]:
    return _parse(text, names, _RequestReader.update)


def _parse(text: str, names: Names, read: Callable[[_RequestReader], _Read]) -> _Read:
    def attempt(has_deep_stack: bool) -> _Read:
        reader = _RequestReader(text, names.copy(), has_deep_stack)
        try:
            return read(reader)
        except ParseError as refusal:
            # What was read so far may be too deep to be freed on the caller's stack.
            traceback.clear_frames(refusal.__traceback__)
            raise
        except ValueError as failure:  # From a number or an IRI that Python cannot take.
            traceback.clear_frames(failure.__traceback__)
            raise reader.error(f"not valid SPARQL: {failure}") from None

    try:
        return attempt(False)
    except (NeedsDeepStack, RecursionError):
        pass
    return stack.with_deep_stack(lambda: attempt(True))


class _RequestReader(PatternReader):
    def query(self) -> Query:
        self.prologue()
        if self.kind == "SELECT":
            query = self._select()
        elif self.accept("CONSTRUCT"):
            query = self._construct()
        elif self.accept("DESCRIBE"):
            query = self._describe()
        else:
            self.expect("ASK")
            dataset = self._dataset("FROM")
            query = self._query("ASK", self._modified(*self.where_clause()), dataset)
        self.expect("end")
        assembly.within_limits(query.pattern)
        return query

    def _select(self) -> Query:
        selection, dataset = self.select_clause(), self._dataset("FROM")
        pattern, visible = self.where_clause()
        columns = [column for column, _ in selection.projection] or self._as_mentioned(visible)
        return self._query("SELECT", self._modified(pattern, columns, selection), dataset)

    def _as_mentioned(self, variables: list[Variable]) -> list[Variable]:
        mentions = dict.fromkeys(_MENTION.findall(self.source))
        places = {name: place for place, name in enumerate(mentions)}
        return sorted(variables, key=lambda variable: places.get(str(variable), -1))

    def _construct(self) -> Query:
        is_short = self.kind != "{"
        template = () if is_short else self._braced_template()
        dataset = self._dataset("FROM")
        if is_short:
            self.expect("WHERE")
            template = self._braced_template()
            pattern = self._modified(self.blanks.bgp(template), self.in_scope)
        else:
            pattern = self._modified(*self.where_clause())
        return self._query("CONSTRUCT", pattern, dataset, template=template)

    def _describe(self) -> Query:
        listed: list[Term] = []
        if not self.accept("*"):
            while not listed or self.kind in IRIS or self.kind == "variable":
                listed.append(self.variable_or_iri())
        dataset = self._dataset("FROM")
        if self.kind in ("WHERE", "{"):
            where, visible = self.where_clause()
            columns = [*variables_in(listed), *self.sub_selected] if listed else visible
            pattern = self._modified(where, columns, Selection(distinct=True))
        else:
            pattern = UNIT
            self.modifiers(Selection())
        described = tuple(dict.fromkeys(term for term in listed if isinstance(term, URIRef)))
        return self._query("DESCRIBE", pattern, dataset, described=described)

    def _modified(
        self, pattern: Pattern, columns: list[Variable], selection: Selection | None = None
    ) -> Pattern:
        kept, selection = tuple(dict.fromkeys(columns)), selection or Selection()
        self.modifiers(selection)
        return selection.apply(pattern, kept)

    def _query(
        self,
        form: Form,
        pattern: Pattern,
        dataset: DatasetClause | None,
        template: tuple[Fact, ...] = (),
        described: tuple[Term, ...] = (),
    ) -> Query:
        columns = () if form == "ASK" else pattern.variables
        base, prefixes = self.names.base, self.used_prefixes
        return Query(form, pattern, columns, template, described, dataset, base, prefixes)

    def _dataset(self, keyword: str) -> DatasetClause | None:
        default: list[Term] = []
        named: list[Term] = []
        while self.accept(keyword):
            (named if self.accept("NAMED") else default).append(self.iri())
        return assembly.dataset(default, named)

    def _braced_template(self) -> tuple[Fact, ...]:
        self.expect("{")
        triples = self.template()
        self.expect("}")
        return tuple(triples)

    def update(self) -> list[Modification | Management]:
        operations: list[Modification | Management] = []
        self.prologue()
        while self.kind != "end":
            operations.append(self._management() if self.kind in _MANAGEMENT else self._change())
            if self.kind != "end":
                self.expect(";")
                self.prologue()
        return operations

    def _management(self) -> Management:
        verb = self.kind
        self.advance()
        silent = self.accept("SILENT")
        if verb == "LOAD":
            iri = self.iri()
            return Management(
                verb, iri, self._graph() if self.accept("INTO") else "DEFAULT", silent
            )
        if verb == "CREATE":
            return Management(verb, None, self._graph(), silent)
        if verb in ("CLEAR", "DROP"):
            return Management(verb, None, self._graph("DEFAULT", "NAMED", "ALL"), silent)
        source = self._graph_or_default()
        self.expect("TO")
        return Management(verb, source, self._graph_or_default(), silent)

    def _graph(self, *keywords: str) -> Term | str:
        kind = self.kind
        self.expect(kind if kind in keywords else "GRAPH")
        return kind if kind in keywords else self.iri()

    def _graph_or_default(self) -> Term | str:
        return self.iri() if self.kind in IRIS else self._graph("DEFAULT")

    def _change(self) -> Modification:
        base = self.names.base
        graph = self.iri() if self.accept("WITH") else None
        deletes = self.accept("DELETE")
        if not deletes:
            self.expect("INSERT")
        if graph is None and self.accept("DATA"):
            with self.data_block(terms_in_an_item=3):
                data = self._quads()
            return assembly.data_change(data if deletes else {}, {} if deletes else data, base)
        if graph is None and deletes and self.accept("WHERE"):
            return assembly.delete_where(self._braced_quads(), base)
        delete = self._braced_quads() if deletes else {}
        insert = self._braced_quads() if not deletes or self.accept("INSERT") else {}
        using = self._dataset("USING")
        self.expect("WHERE")
        self.blanks = assembly.Blanks()
        return assembly.modification(self.group(), delete, insert, graph, using, base)

    def _braced_quads(self) -> Template:
        self.expect("{")
        quads = self._quads()
        self.expect("}")
        return quads

    def _quads(self) -> Template:
        by_graph: dict[Term | None, list[Fact]] = {None: self.template()}
        while self.accept("GRAPH"):
            name = self.variable_or_iri()
            if triples := self._braced_template():
                by_graph.setdefault(name, []).extend(triples)
            self.accept(".")
            by_graph[None] += self.template()
        return {name: tuple(triples) for name, triples in by_graph.items()}
