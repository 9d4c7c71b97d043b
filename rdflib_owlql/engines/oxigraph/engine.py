"""Plans patterns for a pyoxigraph store, runs them, and decodes the rows."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import islice
from typing import Any
from weakref import WeakKeyDictionary

import pyoxigraph as ox
from rdflib import Literal, URIRef, Variable

from rdflib_owlql import deadlines, forks, optimisations, stack
from rdflib_owlql.engines.oxigraph import codec
from rdflib_owlql.engines.oxigraph.census import Census
from rdflib_owlql.engines.oxigraph.results import Reader
from rdflib_owlql.engines.oxigraph.screens import screen, spelled_out
from rdflib_owlql.engines.protocol import NO_SEEDS, Declined, Engine, Request, Seeds
from rdflib_owlql.engines.scope import Active
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.planning import workload
from rdflib_owlql.planning.agreement import compares_only_terms
from rdflib_owlql.planning.estimates import Estimator, is_screened
from rdflib_owlql.planning.join_order import order_joins
from rdflib_owlql.planning.pruning import prune
from rdflib_owlql.planning.scans import lighten_scans
from rdflib_owlql.schema.vocabulary import AXIOM_PATTERN
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import (
    EMPTY,
    Expression,
    Fact,
    Group,
    Mask,
    Pattern,
    Row,
    SetOf,
    Slice,
    Slot,
    Term,
    Triple,
    Values,
    as_fact,
)
from rdflib_owlql.sparql.statements import Statement, write_statement

# pyoxigraph recurses over a query. These many levels are safe on any thread.
_SHALLOW = 10
_FEW_SEEDS, _FEW_PAIRS, _FEW_TO_SCREEN = 50, 16, 30
# Work is counted in rows read. Brief work is done on the caller's thread, and long work in parts.
_BRIEF, _LONG = 100_000, 4_000_000
# Longer results are streamed.
_ROWS_AT_ONCE = 300_000
_resource = lru_cache(1024)(codec.resource)
_SPELLING = codec.EncodedSpelling()


@dataclass(frozen=True)
class _Plan:
    """`work` is the likely work for each seed, and `most_work` what cannot be ruled out."""

    statement: Statement
    columns: tuple[Variable, ...]
    all_bound: bool
    height: int
    work: float
    most_work: Callable[[], float]


class _Planner:
    """Plans that hold for as long as what `census` found absent stays so."""

    def __init__(self, census: Census) -> None:
        self.census = census
        self.estimator = Estimator(census)
        self._plans: WeakKeyDictionary[Pattern, dict[Hashable, _Plan | None]] = WeakKeyDictionary()

    def plan(
        self, pattern: Pattern, seeded: tuple[Variable, ...], merged: bool, lazily: bool
    ) -> _Plan | None:
        plans = self._plans.setdefault(pattern, {})
        key = seeded, merged, lazily, optimisations.turned_off()
        if key not in plans:
            make = partial(self._make, pattern, seeded, merged, lazily)
            plans[key] = stack.with_room(walk.height(pattern) * 2, make)
        return plans[key]

    def _make(
        self, pattern: Pattern, seeded: tuple[Variable, ...], merged: bool, lazily: bool
    ) -> _Plan | None:
        if Optimisation.PRUNE.on:
            pattern = prune(pattern, self.census.has)
        if pattern is EMPTY:
            return None
        work = workload.likely(pattern, frozenset(seeded), self.estimator)
        most_work = cache(partial(workload.worst, pattern, self.estimator))
        has_screens = any(map(is_screened, walk.descendants(pattern)))
        if merged:
            pattern = _each_triple_once(pattern)
        if seeded:
            pattern = build.join(Slot(seeded), pattern)
        all_bound = len(pattern.certain) == len(pattern.variables)
        if Optimisation.ORDER_JOINS.on:
            pattern = order_joins(pattern, self.estimator)
        if not lazily:
            pattern = lighten_scans(pattern, self.census)
        if has_screens:
            # Compiling a screen costs more than a few rows do.
            pattern = spelled_out(pattern, is_worth_it=work > _FEW_TO_SCREEN)
        statement, height = write_statement(pattern, _SPELLING), walk.height(pattern)
        return _Plan(statement, pattern.variables, all_bound, height, work, most_work)


class OxigraphEngine(Engine):
    """Whoever fills the store calls `added` or `changed_much` after each write.

    `name_of` gives the name under which a graph is kept.
    """

    has_indexes = True

    def __init__(
        self, store: ox.Store, decoder: codec.Decoder, name_of: Callable[[Term], Term]
    ) -> None:
        self.store = store
        self.decoder = decoder
        self.name_of = name_of
        self.changed_much()

    def changed_much(self, size: int = 0) -> None:
        """Forgets all counts and plans."""
        engine = weakref.proxy(self)
        self._edits, self._size = 0, size
        self._use(Census(lambda: engine.store))

    def added(self, fact: Fact) -> None:
        self._edits += 1
        if self._edits > self._size + 100:
            self.changed_much(self._size + self._edits)
        elif self._planner.census.is_outdated_by(fact):
            self._use(self._planner.census)

    def _use(self, census: Census) -> None:
        self._planner = _Planner(census)
        self.estimator = self._planner.estimator

    def graph_of(self, name: Term) -> ox.NamedNode:
        return _resource(self.name_of(name))

    def graph_names(self) -> Iterable[Term]:
        return list(map(self.term, self.store.named_graphs()))

    def term(self, node: object) -> Term:
        term = self.decoder[str(node)]
        assert term is not None
        return term

    def quads(
        self, mask: Mask, graph: Term | None, stop: int | None = None, start: int = 0
    ) -> list[tuple[Fact, Term]]:
        """A list, since pyoxigraph's iterators hold the folder and must stay on their thread."""
        subject, predicate, object_ = mask
        name = None if graph is None else self.name_of(graph)
        try:
            s = None if subject is None else _resource(subject)
            p = None if predicate is None else _resource(predicate)
            g = None if name is None else _resource(name)
            o = (
                None
                if object_ is None
                else (_resource if type(object_) is URIRef else codec.node)(object_)
            )
        except codec.Unencodable:
            return []
        term, found = self.term, list(islice(self.store.quads_for_pattern(s, p, o, g), start, stop))
        if not found:
            return []
        if name is None:
            return [((term(s), term(p), term(o)), term(g)) for s, p, o, g in found]
        # Decoding costs most, so what was given is kept. But a literal may be spelled otherwise.
        value = None if isinstance(object_, Literal) else object_
        return [
            (
                (
                    term(quad.subject) if subject is None else subject,
                    term(quad.predicate) if predicate is None else predicate,
                    term(quad.object) if value is None else value,
                ),
                name,
            )
            for quad in found
        ]

    def match(self, mask: Mask, active: Active) -> Iterable[Fact]:
        if mask[0] is mask[1] is mask[2] is None:
            return super().match(mask, active)
        is_absent = type(mask[1]) is URIRef and not self._planner.census.has(mask[1], None)
        if is_absent and Optimisation.PRUNE.on:
            return ()
        if active is not None and len(active) == 1:
            return [fact for fact, _ in self.quads(mask, active[0])]
        names = [None] if active is None else active
        return dict.fromkeys(fact for name in names for fact, _ in self.quads(mask, name))

    def some(self, mask: Mask, active: Active, limit: int) -> list[Fact]:
        found: dict[Fact, None] = {}
        for name in [None] if active is None else active:
            quads = self.quads(mask, name, limit)
            found.update((fact, None) for fact, _ in quads)
            if len(found) < limit == len(quads):  # Some triples were in several graphs.
                return super().some(mask, active, limit)
        return list(found)[:limit]

    def accepts(self, pattern: Pattern) -> bool:
        return is_screened(pattern) or compares_only_terms(pattern)

    def screens(self, condition: Expression) -> bool:
        return screen(condition) is not build.TRUE

    def takes_table(self, table: Values, partner: Pattern | None) -> bool:
        # pyoxigraph parses a table anew for each request, and one node needs few of its rows.
        if isinstance(partner, Triple) and not isinstance(partner.subject, Variable):
            return len(table.rows) <= _FEW_PAIRS or not table.columns[1:]
        return partner is not None or len(table.rows) <= _FEW_SEEDS

    def joins(self, part: Pattern) -> bool:
        # Finding all classes or properties of a node is costly. As a seed, a node comes only once.
        tables = (each for each in walk.descendants(part) if isinstance(each, Values))
        return not isinstance(part, SetOf) or not any(table.columns[1:] for table in tables)

    def axioms(self, active: Active) -> frozenset[Fact]:
        rows = self.run(Request(AXIOM_PATTERN, active, NO_SEEDS, {}, lazily=False))
        return frozenset(map(as_fact, rows))

    def run(self, request: Request) -> Iterable[Row]:
        active = request.active
        graphs: Any
        if active is None and len(names := list(islice(self.store.named_graphs(), 2))) < 2:
            graphs = names
        else:
            graphs = None if active is None else list(dict.fromkeys(map(self.graph_of, active)))
        seeds = self._useful(request.seeds, request.pattern)
        merged = graphs is None or len(graphs) > 1
        plan = self._planner.plan(request.pattern, seeds.columns, merged, request.lazily)
        if plan is None:
            request.confirm()
            return []
        times = max(len(seeds.rows), 1)
        if plan.work * times > _LONG and workload.multiplies(request.pattern):
            raise Declined(_InParts(self, request.pattern))

        def start(limit: int | None = None) -> ox.QuerySolutions:
            text = plan.statement.text(request.arguments, seeds.rows, limit)
            solutions = forks.natively(
                self.store.query,
                text,
                default_graph=graphs,
                use_default_graph_as_union=graphs is None,
            )
            assert isinstance(solutions, ox.QuerySolutions)
            request.confirm()
            return solutions

        # An estimate may be wrong, so under a deadline only a bound will do.
        is_brief = plan.work * times < _BRIEF and (
            not deadlines.is_set() or stack.is_apart() or plan.most_work() * times < _LONG
        )
        is_here = is_brief and stack.has_room(plan.height, _SHALLOW)
        reader = Reader(self.decoder, plan.columns, plan.all_bound)
        if request.lazily and is_here:
            return reader.one_by_one(start())
        if not request.lazily:
            read = partial(reader.at_once, partial(start, _ROWS_AT_ONCE))
            lines = read() if is_here or stack.is_apart() else stack.apart(read)
            if len(lines) < _ROWS_AT_ONCE or lines.count(b"\n") < _ROWS_AT_ONCE:
                return reader.rows(lines)
        return reader.streamed(start)

    def _useful(self, seeds: Seeds, pattern: Pattern) -> Seeds:
        """Sending a seed costs about what fetching two rows does."""
        count = len(seeds.rows)
        if count <= _FEW_SEEDS:
            return seeds
        rows = stack.with_room(walk.height(pattern), lambda: self.estimator.rows(pattern))
        return seeds if 2 * count < rows else NO_SEEDS


class _InParts(Engine):
    """Takes only such parts of a long pattern as end soon, or give rows all along."""

    def __init__(self, whole: OxigraphEngine, long: Pattern) -> None:
        self._whole = whole
        self._size = _triples_in(long)
        self.estimator = whole.estimator

    def accepts(self, pattern: Pattern) -> bool:
        if not self._whole.accepts(pattern):
            return False
        return not workload.multiplies(pattern) or (
            _triples_in(pattern) < self._size
            and workload.likely(pattern, frozenset(), self.estimator) <= _LONG
        )

    def joins(self, part: Pattern) -> bool:
        return self._whole.joins(part)

    def graph_names(self) -> Iterable[Term]:
        return self._whole.graph_names()

    def match(self, mask: Mask, active: Active) -> Iterable[Fact]:
        return self._whole.match(mask, active)

    def axioms(self, active: Active) -> frozenset[Fact]:
        return self._whole.axioms(active)

    def run(self, request: Request) -> Iterable[Row]:
        return self._whole.run(request)


def _triples_in(pattern: Pattern) -> int:
    return sum(isinstance(each, Triple) for each in walk.descendants(pattern))


@stack.recursive
def _each_triple_once(pattern: Pattern) -> Pattern:
    """pyoxigraph matches a triple once for each merged graph that has it."""
    if isinstance(pattern, Triple):
        return SetOf(pattern, pattern.variables)
    if not isinstance(pattern, SetOf):
        return walk.rebuild(pattern, _each_triple_once)
    counts_rows = any(isinstance(each, Group | Slice) for each in walk.descendants(pattern))
    return SetOf(_each_triple_once(pattern.pattern), pattern.columns) if counts_rows else pattern
