"""An engine's triples as they were before some changes, or as they will be after them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator

from rdflib_owlql import deadlines
from rdflib_owlql.engines.protocol import Declined, Engine, Request
from rdflib_owlql.engines.reference import TripleEngine
from rdflib_owlql.engines.scope import Active
from rdflib_owlql.schema.vocabulary import TYPE, is_axiom
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import Expression, Fact, Mask, Pattern, Row, Term, Triple, Values


class Amendments:
    """For some triples, whether each of some graphs has it. One thread writes, and any may read.

    `name_of` gives the same term for all names of a graph. `names` lists the graphs, if amended.
    """

    def __init__(self, name_of: Callable[[Term], Term]) -> None:
        self.name_of = name_of
        self.homes: dict[Fact, dict[Term, bool]] = {}
        self.names: dict[Term, None] | None = None
        self._by_term: dict[Term, list[Fact]] = {}

    def put(self, fact: Fact, name: Term, is_there: bool) -> None:
        if fact not in self.homes:
            for term in set(fact):
                self._by_term.setdefault(term, []).append(fact)
        self.homes[fact] = {**self.homes.get(fact, {}), self.name_of(name): is_there}

    def matching(self, mask: Mask) -> list[Fact]:
        lists = [self._by_term.get(term, []) for term in mask if term is not None]
        facts = list(min(lists, key=len) if lists else self.homes)
        return [f for f in facts if all(t is None or t == u for t, u in zip(mask, f))]

    def may_change(self, pattern: Pattern) -> bool:
        parts = walk.descendants(pattern) if self._by_term else ()
        names = (t.terms[1 : 2 + (t.predicate == TYPE)] for t in parts if isinstance(t, Triple))
        return any(
            all(n in self._by_term or not build.is_constant(n) for n in each) for each in names
        )


class AmendedTriples(TripleEngine):
    """A writer amends before it writes, so each triple here is read before its amendment is."""

    def __init__(self, base: Engine, amendments: Amendments) -> None:
        self._base = base
        self._amendments = amendments
        self.odd_subjects, self.has_indexes = base.odd_subjects, base.has_indexes

    @property
    def kind(self) -> Hashable:
        return TripleEngine, self.odd_subjects

    def graph_names(self) -> Iterable[Term]:
        names = list(self._base.graph_names())
        return names if self._amendments.names is None else list(self._amendments.names)

    def match(self, mask: Mask, active: Active) -> Iterator[Fact]:
        homes, given = self._amendments.homes, []
        for fact in self._base.match(mask, active):
            if not homes or fact not in homes:
                given.append(fact)
                yield fact
        if homes and (amended := self._amendments.matching(mask)):
            seen = set(given)
            yield from (fact for fact in amended if fact not in seen and self._has(fact, active))
        deadlines.check()

    def _has(self, fact: Fact, active: Active) -> bool:
        name_of = self._amendments.name_of
        names = list(self._base.graph_names()) if active is None else active
        homes = {
            name_of(each): any(True for _ in self._base.match(fact, (each,))) for each in names
        }
        amended = homes | self._amendments.homes.get(fact, {})
        return any(amended[name] for name in (amended if active is None else homes))


class Amended(Engine):
    """Leaves to an engine that reads from snapshots whatever the amendments cannot change."""

    def __init__(self, base: Engine, amendments: Amendments) -> None:
        self._base = base
        self._amendments = amendments
        self._triples = AmendedTriples(base, amendments)
        self.estimator, self.has_indexes = base.estimator, base.has_indexes

    @property
    def kind(self) -> Hashable:
        return self._base.kind

    def accepts(self, pattern: Pattern) -> bool:
        return self._base.accepts(pattern)

    def joins(self, part: Pattern) -> bool:
        return self._base.joins(part)

    def screens(self, condition: Expression) -> bool:
        return self._base.screens(condition)

    def takes_table(self, table: Values, partner: Pattern | None) -> bool:
        return self._base.takes_table(table, partner)

    def graph_names(self) -> Iterable[Term]:
        return self._triples.graph_names()

    def match(self, mask: Mask, active: Active) -> Iterable[Fact]:
        return self._triples.match(mask, active)

    def some(self, mask: Mask, active: Active, limit: int) -> list[Fact]:
        found = self._base.some(mask, active, limit)
        return self._triples.some(mask, active, limit) if self._amendments.homes else found

    def axioms(self, active: Active) -> frozenset[Fact]:
        found = self._base.axioms(active)
        amended = list(filter(is_axiom, list(self._amendments.homes)))
        kept = (fact for each in amended for fact in self._triples.match(each, active))
        return found.difference(amended).union(kept) if amended else found

    def run(self, request: Request) -> Iterable[Row]:
        def confirm() -> None:
            if self._amendments.may_change(request.pattern):
                raise Declined(self._triples)
            request.confirm()

        try:
            confirm()
            return self._base.run(request._replace(confirm=confirm))
        except Declined as declined:
            if declined.engine is not self._triples:
                raise Declined(amended(declined.engine, self._amendments)) from None
            if not isinstance(request.pattern, Triple):
                raise
            return self._triples.run(request)


def amended(engine: Engine, amendments: Amendments) -> Engine:
    return (AmendedTriples if isinstance(engine, TripleEngine) else Amended)(engine, amendments)
