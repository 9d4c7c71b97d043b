"""Drops the arms that no triple of the store can match, and spells out short tables.

Most classes and properties of a large ontology have no data, so little of a rewriting is left.
The result holds only while those stay absent; `has` is expected to watch for that.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from rdflib import Variable

from rdflib_owlql import stack
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.planning.agreement import is_resource, literal_refused
from rdflib_owlql.schema.vocabulary import TYPE
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import (
    EMPTY,
    Expression,
    Filter,
    Join,
    Pattern,
    SetOf,
    Term,
    Triple,
    Union,
    Values,
)

# Given a predicate, or rdf:type and a class.
Has = Callable[[Term, Term | None], bool]

_SPELLED_OUT = 3


def prune(pattern: Pattern, has: Has) -> Pattern:
    @stack.recursive
    def visit(node: Pattern) -> Pattern:
        match node:
            case Triple():
                return node if _may_match(node, has) else EMPTY
            case Join(parts):
                triples = [part for part in parts if isinstance(part, Triple)]
                return build.join(
                    *(
                        _live_rows(p, triples, has) if isinstance(p, Values) else visit(p)
                        for p in parts
                    )
                )
            case SetOf(inner, columns):
                return build.set_of(_spelled_out(visit(inner), columns), columns)
            case Filter(inner, condition) if literal_refused(condition) is not None:
                return _guarded(visit(inner), condition)
        return walk.rebuild(node, visit)

    return visit(pattern)


def _guarded(pattern: Pattern, guard: Expression) -> Pattern:
    """A subject is never a literal, and often only such arms are left."""
    node = literal_refused(guard)
    is_idle = node is not None and node in pattern.certain and is_resource(node, pattern)
    return pattern if is_idle and Optimisation.SKIP_GUARDS.on else build.where(pattern, guard)


def _may_match(triple: Triple, has: Has) -> bool:
    _, predicate, object_ = triple.terms
    if not isinstance(predicate, Term) or not build.is_constant(predicate):
        return True
    return has(predicate, object_ if predicate == TYPE and build.is_constant(object_) else None)


def _live_rows(table: Values, triples: Sequence[Triple], has: Has) -> Pattern:
    rows = table.rows
    for index, column in enumerate(table.columns):
        if column not in table.certain:
            continue
        for triple in triples:
            if triple.predicate == column:
                rows = tuple(row for row in rows if has(row[index], None))  # type: ignore[arg-type]
            elif triple.predicate == TYPE and triple.object == column:
                rows = tuple(row for row in rows if has(TYPE, row[index]))
    return build.values(table.columns, rows)


@stack.recursive
def _spelled_out(pattern: Pattern, kept: Sequence[Variable]) -> Pattern:
    """An arm for each row of a short table whose column nothing else needs."""
    match pattern:
        case Union(arms):
            return build.union(*(_spelled_out(arm, kept) for arm in arms))
        case Filter(inner, condition):
            return build.where(_spelled_out(inner, [*kept, *walk.mentioned(condition)]), condition)
        case Join((Triple() as triple, Values((column,), rows))) if (
            column not in kept and len(rows) <= _SPELLED_OUT
        ):
            terms = [term for (term,) in rows if term is not None]
            if len(terms) == len(rows):
                return build.union(*(walk.substitute(triple, {column: term}) for term in terms))
    return pattern
