"""Runs patterns on a SPARQL service, in the shapes that common servers get right."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from rdflib import OWL, BNode, URIRef, Variable
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID

from rdflib_owlql import stack
from rdflib_owlql.engines.endpoint import shapes
from rdflib_owlql.engines.endpoint.client import Client, CutResult, Settings
from rdflib_owlql.engines.protocol import NO_SEEDS, Declined, Engine, Request, Seeds
from rdflib_owlql.engines.reference import TripleEngine
from rdflib_owlql.engines.scope import Active
from rdflib_owlql.errors import EndpointError
from rdflib_owlql.planning.agreement import compares_only_terms
from rdflib_owlql.rewriting.listing import Skolemiser
from rdflib_owlql.schema import vocabulary
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import (
    EMPTY,
    POSITIONS,
    UNIT,
    Aggregate,
    Extend,
    Fact,
    Group,
    InGraph,
    Mask,
    OrderBy,
    OrderKey,
    Pattern,
    Project,
    Row,
    SetOf,
    Slice,
    Term,
    Triple,
    as_fact,
)
from rdflib_owlql.sparql.terms import Spelling
from rdflib_owlql.sparql.writer import write_statement

_SEEDS_AT_ONCE = 500
_FIRST_ROWS = (30, 1_010)
_MOST_SEEDS = 20_000

_S, _P, _O = POSITIONS
_GRAPH, _COUNT, _ANY = Variable("graph"), Variable("count"), Variable("any")
_NOTHING = URIRef("urn:owlql:nothing")
_CONSTRUCTORS = (OWL.onProperty, OWL.complementOf, OWL.oneOf, *vocabulary.CLASS_LISTS)
# Text cannot name a class expression, so the engine must know which have asserted members.
_EXPRESSION_MEMBERS = build.equate(
    build.where(
        build.join(
            Triple(_S, vocabulary.TYPE, _O),
            build.union(*(Triple(_O, p, _ANY) for p in _CONSTRUCTORS)),
        ),
        build.call("isBLANK", _O),
    ),
    _P,
    vocabulary.TYPE,
)


class EndpointEngine(Engine):
    # Virtuoso answers nested paths wrongly, and says nothing.
    runs_paths = False

    def __init__(self, settings: Settings, has_graphs: bool) -> None:
        self.settings = settings
        self._has_graphs = has_graphs
        self._client = Client(settings)
        self._with_members: set[Term] = set()
        self._thread = threading.local()

    def begin(self) -> None:
        """The blank nodes of this thread's earlier results no longer matter."""
        self._thread.saw_blanks = False

    def graph_names(self) -> Iterable[Term]:
        graphs = SetOf(InGraph(Triple(*POSITIONS), _GRAPH), (_GRAPH,))
        return [row[_GRAPH] for row in self.select(graphs, None)]

    def accepts(self, pattern: Pattern) -> bool:
        return shapes.is_trusted(pattern) and compares_only_terms(pattern)

    def joins(self, part: Pattern) -> bool:
        return shapes.is_joinable(part)

    def axioms(self, active: Active) -> frozenset[Fact]:
        pattern = build.union(vocabulary.AXIOM_PATTERN, _EXPRESSION_MEMBERS)
        if active is None:
            pattern = build.union(pattern, InGraph(pattern, _GRAPH))
        self._thread.saw_blanks = False
        facts = frozenset(map(as_fact, self._in_pages(SetOf(pattern, POSITIONS), active)))
        self._thread.saw_blanks = False
        self._with_members |= {
            o for _, p, o in facts if p == vocabulary.TYPE and isinstance(o, BNode)
        }
        return facts

    def _in_pages(self, pattern: Pattern, active: Active) -> list[Row]:
        try:
            return self.select(pattern, active)
        except CutResult as cut:
            size = max(cut.rows - 1, 1)
        total = self._count(pattern, active)
        # Virtuoso caps an ordered result too, unless the ordering is in a sub-select.
        ordered = Project(OrderBy(pattern, tuple(OrderKey(v, False) for v in POSITIONS)), POSITIONS)
        pages = (
            Slice(Project(ordered, POSITIONS), offset, size) for offset in range(0, total, size)
        )
        rows = [row for page in pages for row in self.select(page, active)]
        if len(set(map(as_fact, rows))) != total:
            raise EndpointError(
                f"the service has {total:,} axiom triples, but its pages gave others"
            )
        return rows

    def run(self, request: Request) -> Iterable[Row]:
        pattern = shapes.without_literal_subjects(request.pattern, request.arguments)
        if pattern is EMPTY:
            return []
        skolemiser = Skolemiser()
        named = skolemiser.named(pattern)
        given = [term for term in request.arguments.values() if isinstance(term, BNode)]
        if given or self._with_members.intersection(skolemiser.iris):
            # Only by fetching more, and comparing labels, can a blank node be asked about.
            raise Declined(_SingleTriples(self))
        blanks = {iri: blank for blank, iri in skolemiser.iris.items()}
        seeds = _nameable(request.seeds.on(shapes.seedable(pattern)))
        seeded = shapes.seeded(named, seeds.columns) if seeds.columns else named
        rows = self._rows(seeded, seeds, request)
        return (
            {variable: blanks.get(term, term) for variable, term in row.items()} for row in rows
        )

    def _rows(self, pattern: Pattern, seeds: Seeds, request: Request) -> Iterator[Row]:
        is_set, seen = shapes.has_no_repeats(request.pattern), set[object]()
        # A caller who may stop early gets a few rows first, if later ones can be told from them.
        stages = (*_FIRST_ROWS, None) if request.lazily and is_set else (None,)
        for start in range(0, len(seeds.rows), _SEEDS_AT_ONCE) if seeds.columns else [0]:
            table = seeds.rows[start : start + _SEEDS_AT_ONCE]
            if len(table) == 1:
                # Virtuoso takes a table of one row for an equality, and then fails to compile.
                table = [*table, (_NOTHING,) * len(seeds.columns)]
            for limit in stages:
                part = pattern if limit is None else Slice(pattern, 0, limit)
                rows = self.select(part, request.active, request.arguments, table)
                for row in rows:
                    key = frozenset(row.items()) if is_set else object()
                    if key not in seen:
                        seen.add(key)
                        yield row
                if limit is None or len(rows) < limit:
                    break

    def select(
        self,
        pattern: Pattern,
        active: Active,
        arguments: Mapping[str, Term] | None = None,
        table: Sequence[tuple[Term, ...]] = (),
    ) -> list[Row]:
        if active == ():
            # FROM NAMED alone leaves the default graph empty, which the protocol cannot say.
            active = (_NOTHING,)
        statement = stack.with_deep_stack(lambda: write_statement(pattern, Spelling()))
        text = statement.text(arguments or {}, table)
        found = self._client.select(text, self._graphs(active))
        # Some services cap a result without a word, and they cap it at a round number.
        is_round = len(found) >= 50 and (len(found) % 50 == 0 or len(found).bit_count() == 1)
        is_asked = isinstance(pattern, Slice) and pattern.limit == len(found)
        if (
            is_round
            and not is_asked
            and self._count(pattern, active, arguments, table) > len(found)
        ):
            raise self._client.cut_at(len(found))
        self._check_labels(found)
        columns = list(zip(statement.names, pattern.variables))
        rows = [{variable: row[name] for name, variable in columns if name in row} for row in found]
        if not all(pattern.certain <= row.keys() for row in rows):
            raise EndpointError("the service gave a row without a value that every row must have")
        return rows

    def _count(self, pattern: Pattern, active: Active, *filling: Any) -> int:
        whole = (
            pattern if isinstance(pattern, Project | Slice) else Project(pattern, pattern.variables)
        )
        (row,) = self.select(
            Group(whole, (), (Aggregate("COUNT", None, _COUNT),)), active, *filling
        )
        return int(row[_COUNT])

    def _graphs(self, active: Active) -> list[str]:
        names = active if active and self._has_graphs else ()
        return [
            str(name)
            for name in names
            if isinstance(name, URIRef) and name != DATASET_DEFAULT_GRAPH_ID
        ]

    def _check_labels(self, rows: Iterable[Mapping[str, Term]]) -> None:
        if any(isinstance(term, BNode) for row in rows for term in row.values()):
            if getattr(self._thread, "saw_blanks", False) and self._renames_blanks:
                raise EndpointError(
                    "this needs blank nodes from several requests, and the service renames them"
                )
            self._thread.saw_blanks = True

    @cached_property
    def _renames_blanks(self) -> bool:
        """Such a service gives two new blank nodes, in two results, the same label."""
        text = write_statement(Extend(UNIT, _ANY, build.call("BNODE")), Spelling()).text({})
        try:
            first, second = (self._client.select(text, []) for _ in range(2))
        except EndpointError:
            return False  # Virtuoso, which keeps its labels, has no BNODE().
        return first == second and any(first)


class _SingleTriples(TripleEngine):
    def __init__(self, endpoint: EndpointEngine) -> None:
        self._endpoint = endpoint
        self._fetched: dict[tuple[Mask, Active], list[Fact]] = {}

    def graph_names(self) -> Iterable[Term]:
        return self._endpoint.graph_names()

    def match(self, mask: Mask, active: Active) -> Iterable[Fact]:
        s, p, o = (_ANY_BLANK if isinstance(term, BNode) else term for term in mask)
        if ((s, p, o), active) not in self._fetched:
            self._fetched[(s, p, o), active] = self._fetch((s, p, o), active)
        fetched = self._fetched[(s, p, o), active]
        return [
            f for f in fetched if all(not isinstance(t, BNode) or t == u for t, u in zip(mask, f))
        ]

    def _fetch(self, mask: Mask, active: Active) -> list[Fact]:
        fixed = {
            v: term
            for v, term in zip(POSITIONS, mask)
            if term is not None and term is not _ANY_BLANK
        }
        if not isinstance(fixed.get(_P, vocabulary.TYPE), URIRef):
            return []
        blanks = (
            build.call("isBLANK", v) for v, term in zip(POSITIONS, mask) if term is _ANY_BLANK
        )
        pattern = build.where(walk.substitute(Triple(*POSITIONS), fixed), build.and_(*blanks))
        return [as_fact({**fixed, **row}) for row in self._endpoint.select(pattern, active)]


_ANY_BLANK = BNode()


def _nameable(seeds: Seeds) -> Seeds:
    """The seeds that are worth sending, and that text can carry."""
    columns = [
        c
        for i, c in enumerate(seeds.columns)
        if all(isinstance(row[i], URIRef) for row in seeds.rows)
    ]
    usable = seeds.on(columns)
    return usable if len(usable.rows) <= _MOST_SEEDS else NO_SEEDS
