"""Queries whose triples all start from known nodes, which lookups answer without a request."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import chain, product

from rdflib import URIRef, Variable

from rdflib_owlql import deadlines
from rdflib_owlql.answering.lookups import Lookups
from rdflib_owlql.answering.session import Session
from rdflib_owlql.engines.protocol import Solution
from rdflib_owlql.schema.vocabulary import TYPE
from rdflib_owlql.sparql import walk
from rdflib_owlql.sparql.algebra import (
    Bgp,
    Exists,
    Expression,
    Filter,
    Mask,
    Project,
    Row,
    SetOf,
    Term,
    Triple,
    Values,
    is_blank,
)
from rdflib_owlql.sparql.query import Query

_MOST_TRIPLES = 4


@dataclass(frozen=True)
class Star:
    """Each of the `free` variables stands in one place, so the triples need no join."""

    top: Project
    condition: Expression | None
    triples: tuple[Triple, ...]
    free: tuple[Variable, ...]

    def masks(self, bindings: Mapping[Variable, Term]) -> list[Mask]:
        def known(term: object) -> Term | None:
            return bindings.get(term) if isinstance(term, Variable) else term  # type: ignore[return-value]

        return [(known(t.subject), known(t.predicate), known(t.object)) for t in self.triples]

    def rows(
        self, session: Session, query: Query, bindings: Mapping[Variable, Term], lookups: Lookups
    ) -> list[Row]:
        tables = []
        for mask in self.masks(bindings):
            found = lookups.find(mask, session.engine, session.scope.default)
            start, stop = 1 if mask[1] is None else 2, 3 if mask[2] is None else 2
            tables.append([fact[start:stop] for fact in found])
        rows = map(chain.from_iterable, deadlines.checked(product(*tables)))
        is_bare = self.condition is None and not isinstance(self.top, SetOf)
        if is_bare and set(self.top.columns).issuperset(self.free):
            return [Solution(zip(self.free, row)) for row in rows]
        table = Values((*self.free, *bindings), tuple((*row, *bindings.values()) for row in rows))
        kept = table if self.condition is None else Filter(table, self.condition)
        return session.evaluate(replace(self.top, pattern=kept), query, bindings)


def star_of(query: Query, given: Collection[Variable]) -> Star | None:
    top = query.pattern
    if not isinstance(top, Project) or query.dataset:
        return None
    inner = top.pattern
    block, condition = (
        (inner.pattern, inner.condition) if isinstance(inner, Filter) else (inner, None)
    )
    if not isinstance(block, Bgp) or not all(_is_ray(each, given) for each in block.triples):
        return None
    ends = (term for each in block.triples for term in each.terms[1:])
    free = tuple([term for term in ends if isinstance(term, Variable) and term not in given])
    is_joined = len(set(free)) < len(free) or any(map(is_blank, free))
    # An ASK should stop at its first row.
    if is_joined or len(block.triples) > _MOST_TRIPLES or (free and query.form == "ASK"):
        return None
    parts = () if condition is None else walk.subexpressions(condition)
    has_pattern = any(isinstance(part, Exists) for part in parts)
    return None if has_pattern else Star(top, condition, block.triples, free)


def _is_ray(triple: Triple, given: Collection[Variable]) -> bool:
    """A predicate or class that is given means less than one that is written out."""
    subject, predicate, object_ = triple.terms
    if isinstance(subject, Variable) and subject not in given:
        return False
    if isinstance(predicate, Variable):
        return predicate not in given
    return isinstance(predicate, URIRef) and (predicate != TYPE or object_ not in given)
