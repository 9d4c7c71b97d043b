"""Runs patterns on a SPARQL service, in the shapes that common servers get right."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any, TypeVar

from rdflib import OWL, RDFS, BNode, Literal, URIRef, Variable
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID

from rdflib_owlql import stack
from rdflib_owlql.engines.endpoint import shapes
from rdflib_owlql.engines.endpoint.blanks import (
    ANY_BLANK,
    FetchingEngine,
    LabelProbe,
    Labels,
    blanks_in,
    look_counted,
)
from rdflib_owlql.engines.endpoint.client import Client, CutResult, TooLong
from rdflib_owlql.engines.endpoint.settings import Settings
from rdflib_owlql.engines.protocol import NO_SEEDS, Declined, Engine, Request, Seeds
from rdflib_owlql.engines.scope import Active
from rdflib_owlql.errors import EndpointError
from rdflib_owlql.planning.agreement import compares_only_terms
from rdflib_owlql.rewriting.listing import Skolemiser
from rdflib_owlql.schema import vocabulary
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import (
    EMPTY,
    POSITIONS,
    Aggregate,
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
# These many levels are safe on any thread.
_SHALLOW = 20

_Result = TypeVar("_Result")
_S, _P, _O = POSITIONS
_GRAPH, _COUNT, _ANY = Variable("graph"), Variable("count"), Variable("any")
_NOTHING = URIRef("urn:owlql:nothing")
_CONSTRUCTORS = (OWL.onProperty, OWL.complementOf, OWL.oneOf, *vocabulary.CLASS_LISTS)
_CLASS_AXIOMS = (RDFS.subClassOf, OWL.equivalentClass, OWL.disjointWith)
# Text cannot name a class expression, so the engine must know which have asserted members.
_EXPRESSION_MEMBERS = build.equate(
    build.where(
        build.join(
            Triple(_S, vocabulary.TYPE, _O),
            build.union(*(Triple(_O, p, _ANY) for p in (*_CONSTRUCTORS, *_CLASS_AXIOMS))),
        ),
        build.call("isBLANK", _O),
    ),
    _P,
    vocabulary.TYPE,
)


class Service:
    """What all sessions on one store share."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.client = Client(settings)
        self.probe = LabelProbe(self.client)
        self.label_prefix = str(BNode())
        self.with_members: set[Term] = set()


class EndpointEngine(Engine):
    """For one session."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._client = service.client
        self._labels = Labels(service.probe)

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
        reader = EndpointEngine(self._service)
        facts = frozenset(map(as_fact, reader._in_parts(pattern, active)))
        blanks = blanks_in(facts)
        if look_counted(blanks) and not reader._labels.are_kept():
            # The same labels will stand for other nodes in the data, and on other services.
            apart: dict[Term, Term] = {b: BNode(f"{self._service.label_prefix}{b}") for b in blanks}
            facts = frozenset((apart.get(s, s), p, apart.get(o, o)) for s, p, o in facts)
        self._service.with_members.update(
            {o for _, p, o in facts if p == vocabulary.TYPE and isinstance(o, BNode)}
        )
        return facts

    def _in_parts(self, pattern: Pattern, active: Active) -> list[Row]:
        try:
            return self._in_pages(SetOf(pattern, POSITIONS), active)
        except TooLong:
            parts = shapes.halves(pattern)
            if not parts:
                raise
        return [row for part in parts for row in self._in_parts(part, active)]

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
        return _with_room(request.pattern, lambda: self._run(request))

    def _run(self, request: Request) -> Iterable[Row]:
        pattern = shapes.without_literal_subjects(request.pattern, request.arguments)
        if pattern is EMPTY:
            return []
        skolemiser = Skolemiser()
        named = skolemiser.named(pattern)
        triples = (each.terms for each in walk.descendants(pattern) if isinstance(each, Triple))
        given = blanks_in([request.arguments.values(), *triples])
        if given or not self._service.with_members.isdisjoint(skolemiser.iris):
            self._labels.expect_earlier()
            raise Declined(_SingleTriples(self))
        blanks = {iri: blank for blank, iri in skolemiser.iris.items()}
        seeds = _nameable(request.seeds.on(shapes.seedable(pattern)))
        seeded = shapes.seeded(named, seeds.columns) if seeds.columns else named
        is_set = shapes.has_no_repeats(request.pattern)
        rows = self._rows(seeded, seeds, request, is_set)
        try:
            first = list(islice(rows, 1))
        except TooLong:
            if isinstance(pattern, Triple):
                raise
            raise Declined(_SingleTriples(self)) from None
        return (
            {variable: blanks.get(term, term) for variable, term in row.items()}
            for row in chain(first, rows)
        )

    def _rows(
        self, pattern: Pattern, seeds: Seeds, request: Request, is_set: bool
    ) -> Iterator[Row]:
        # A caller who may stop early gets a few rows first, if later ones can be told from them.
        stages = (*_FIRST_ROWS, None) if request.lazily and is_set else (None,)
        joined_on = _columns_with_blanks(request.seeds)
        seen, start, size = set[object](), 0, _SEEDS_AT_ONCE
        while start < (len(seeds.rows) if seeds.columns else 1):
            table = seeds.rows[start : start + size]
            if len(table) == 1:
                # Virtuoso takes a table of one row for an equality, and then fails to compile.
                table = [*table, (_NOTHING,) * len(seeds.columns)]
            try:
                for limit in stages:
                    part = pattern if limit is None else Slice(pattern, 0, limit)
                    rows = self.select(part, request.active, request.arguments, table)
                    if any(isinstance(row.get(v), BNode) for v in joined_on for row in rows):
                        self._labels.require_kept()
                    for row in rows:
                        key = frozenset(row.items()) if is_set else object()
                        if key not in seen:
                            seen.add(key)
                            yield row
                    if limit is None or len(rows) < limit:
                        break
            except TooLong:
                if len(table) <= 2:
                    raise
                size = len(table) // 2
            else:
                start += size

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
        statement = _with_room(pattern, lambda: write_statement(pattern, Spelling()))
        text = statement.text(arguments or {}, table)
        client, graphs = self._client, self._graphs(active)
        found = client.select(text, graphs)
        # Some services cap a result without a word, and they cap it at a round number.
        is_round = len(found) >= 50 and (len(found) % 50 == 0 or len(found).bit_count() == 1)
        is_asked = isinstance(pattern, Slice) and pattern.limit == len(found)
        if (
            is_round
            and not is_asked
            and self._count(pattern, active, arguments, table) > len(found)
        ):
            raise self._client.cut_at(len(found))
        self._labels.note(
            blanks_in(row.values() for row in found),
            lambda: blanks_in(row.values() for row in client.select(text, graphs)),
        )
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
        names = active if active and self._service.settings.has_graphs else ()
        return [
            str(name)
            for name in names
            if isinstance(name, URIRef) and name != DATASET_DEFAULT_GRAPH_ID
        ]


class _SingleTriples(FetchingEngine):
    def __init__(self, endpoint: EndpointEngine) -> None:
        super().__init__()
        self._endpoint = endpoint

    def graph_names(self) -> Iterable[Term]:
        return self._endpoint.graph_names()

    def fetch(self, mask: Mask, active: Active) -> list[Fact]:
        fixed = {
            v: term
            for v, term in zip(POSITIONS, mask)
            if term is not None and term is not ANY_BLANK
        }
        if isinstance(mask[0], Literal) or not isinstance(mask[1], URIRef | None):
            return []
        blanks = (build.call("isBLANK", v) for v, term in zip(POSITIONS, mask) if term is ANY_BLANK)
        pattern = build.where(walk.substitute(Triple(*POSITIONS), fixed), build.and_(*blanks))
        return [as_fact({**fixed, **row}) for row in self._endpoint.select(pattern, active)]


def _with_room(pattern: Pattern, work: Callable[[], _Result]) -> _Result:
    return work() if stack.has_room(walk.height(pattern), _SHALLOW) else stack.with_deep_stack(work)


def _columns_with_blanks(seeds: Seeds) -> list[Variable]:
    return [
        column
        for index, column in enumerate(seeds.columns)
        if any(isinstance(row[index], BNode) for row in seeds.rows)
    ]


def _nameable(seeds: Seeds) -> Seeds:
    """The seeds that are worth sending, and that text can carry."""
    columns = [
        c
        for i, c in enumerate(seeds.columns)
        if all(isinstance(row[i], URIRef) for row in seeds.rows)
    ]
    usable = seeds.on(columns)
    return usable if len(usable.rows) <= _MOST_SEEDS else NO_SEEDS
