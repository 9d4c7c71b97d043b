"""Plans patterns for a pyoxigraph store, runs them, and decodes the rows."""

from __future__ import annotations

import weakref
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, repeat
from typing import Any
from weakref import WeakKeyDictionary

import pyoxigraph as ox
from rdflib import Variable

from rdflib_owlql import optimisations, stack
from rdflib_owlql.engines.oxigraph import codec
from rdflib_owlql.engines.oxigraph.census import Census
from rdflib_owlql.engines.protocol import NO_SEEDS, Engine, Request, Seeds, Solution
from rdflib_owlql.engines.scope import Active
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.planning.agreement import compares_only_terms
from rdflib_owlql.planning.estimates import Estimator
from rdflib_owlql.planning.join_order import order_joins
from rdflib_owlql.planning.pruning import prune
from rdflib_owlql.schema.vocabulary import AXIOM_PATTERN
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import (
    EMPTY,
    Fact,
    Group,
    Pattern,
    Row,
    SetOf,
    Slice,
    Slot,
    Triple,
    Values,
    as_fact,
)
from rdflib_owlql.sparql.writer import Statement, write_statement

# pyoxigraph recurses over a query. These many levels are safe on any thread.
_SHALLOW = 10
_FEW_SEEDS = 50
_SPELLING = codec.EncodedSpelling()


@dataclass(frozen=True)
class _Plan:
    statement: Statement
    columns: tuple[Variable, ...]
    all_bound: bool
    height: int


class OxigraphEngine(Engine):
    """Subclasses fill the store. They call `added` or `changed_much` under the exclusive lock."""

    def __init__(self, store: ox.Store, decoder: codec.Decoder) -> None:
        self.use(store, decoder)

    def use(self, store: ox.Store, decoder: codec.Decoder) -> None:
        self.store = store
        self.decoder = decoder
        self.changed_much()

    def changed_much(self, size: int = 0) -> None:
        """Forgets all counts and plans."""
        engine = weakref.proxy(self)
        self._census = Census(lambda: engine.store)
        self._edits, self._size = 0, size
        self._forget_plans()

    def added(self, fact: Fact) -> None:
        self._edits += 1
        if self._edits > self._size + 100:
            self.changed_much(self._size + self._edits)
        elif self._census.is_outdated_by(fact):
            self._forget_plans()

    def _forget_plans(self) -> None:
        self.estimator = Estimator(self._census)
        self._plans: WeakKeyDictionary[Pattern, dict[Hashable, _Plan | None]] = WeakKeyDictionary()

    def graph_of(self, name: Any) -> ox.NamedNode:
        return codec.resource(name)

    def accepts(self, pattern: Pattern) -> bool:
        return compares_only_terms(pattern)

    def joins(self, part: Pattern) -> bool:
        # Finding all classes or properties of a node is costly. As a seed, a node comes only once.
        tables = (each for each in walk.descendants(part) if isinstance(each, Values))
        return not isinstance(part, SetOf) or not any(table.columns[1:] for table in tables)

    def axioms(self, active: Active) -> frozenset[Fact]:
        rows = self.run(Request(AXIOM_PATTERN, active, NO_SEEDS, {}, lazily=False))
        return frozenset(map(as_fact, rows))

    def run(self, request: Request) -> Iterable[Row]:
        active = request.active
        graphs: list[Any] | None
        if active is None and len(names := list(islice(self.store.named_graphs(), 2))) < 2:
            graphs = names
        else:
            graphs = None if active is None else list(dict.fromkeys(map(self.graph_of, active)))
        seeds = self._useful(request.seeds, request.pattern)
        key = seeds.columns, graphs is None or len(graphs) > 1, optimisations.turned_off()
        plans = self._plans.setdefault(request.pattern, {})
        if key not in plans:
            plans[key] = stack.with_deep_stack(lambda: self._plan(request.pattern, *key[:2]))
        plan = plans[key]
        if plan is None:
            return []
        text = plan.statement.text(request.arguments, seeds.rows)
        if not stack.has_room(plan.height, _SHALLOW):
            return stack.with_deep_stack(lambda: self._all_rows(text, graphs, plan))
        return (self._some_rows if request.lazily else self._all_rows)(text, graphs, plan)

    def _useful(self, seeds: Seeds, pattern: Pattern) -> Seeds:
        """Sending a seed costs about what fetching two rows does."""
        count = len(seeds.rows)
        return (
            seeds if count <= _FEW_SEEDS or 2 * count < self.estimator.rows(pattern) else NO_SEEDS
        )

    def _plan(self, pattern: Pattern, seeded: tuple[Variable, ...], merged: bool) -> _Plan | None:
        if Optimisation.PRUNE.on:
            pattern = prune(pattern, self._census.has)
        if pattern is EMPTY:
            return None
        if merged:
            pattern = _each_triple_once(pattern)
        if seeded:
            pattern = build.join(Slot(seeded), pattern)
        columns, certain = pattern.variables, pattern.certain
        if Optimisation.ORDER_JOINS.on:
            pattern = order_joins(pattern, self.estimator)
        statement = write_statement(pattern, _SPELLING)
        return _Plan(
            statement, pattern.variables, len(certain) == len(columns), walk.height(pattern)
        )

    def _solutions(self, text: str, graphs: Any) -> ox.QuerySolutions:
        solutions = self.store.query(
            text, default_graph=graphs, use_default_graph_as_union=graphs is None
        )
        assert isinstance(solutions, ox.QuerySolutions)
        return solutions

    def _all_rows(self, text: str, graphs: Any, plan: _Plan) -> list[Row]:
        # One table of text crosses into Python faster than an object for each cell.
        table = self._solutions(text, graphs).serialize(format=ox.QueryResultsFormat.TSV)
        assert table is not None
        body = table.decode().partition("\n")[2]
        count, columns = body.count("\n"), plan.columns
        terms: Any = map(self.decoder.__getitem__, body.replace("\t", "\n").split("\n"))
        if plan.all_bound:
            return list(map(Solution, map(zip, repeat(columns, count), repeat(terms))))
        return [
            Solution([p for p in zip(columns, terms) if p[1] is not None]) for _ in range(count)
        ]

    def _some_rows(self, text: str, graphs: Any, plan: _Plan) -> Iterator[Row]:
        decoder: Any = self.decoder
        for solution in self._solutions(text, graphs):
            yield {c: decoder[str(n)] for c, n in zip(plan.columns, solution) if n is not None}


def _each_triple_once(pattern: Pattern) -> Pattern:
    """pyoxigraph matches a triple once for each merged graph that has it."""
    if isinstance(pattern, Triple):
        return SetOf(pattern, pattern.variables)
    if not isinstance(pattern, SetOf):
        return walk.rebuild(pattern, _each_triple_once)
    counts_rows = any(isinstance(each, Group | Slice) for each in walk.descendants(pattern))
    return SetOf(_each_triple_once(pattern.pattern), pattern.columns) if counts_rows else pattern
