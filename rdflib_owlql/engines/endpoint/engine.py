"""Runs patterns on a SPARQL service, in the shapes that common servers get right."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any, TypeVar

from rdflib import OWL, RDFS, BNode, Literal, URIRef, Variable
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID

from rdflib_owlql import stack
from rdflib_owlql.caches import Recent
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
from rdflib_owlql.engines.endpoint.probe import JoinProbe
from rdflib_owlql.engines.endpoint.settings import Settings
from rdflib_owlql.engines.protocol import NO_SEEDS, Declined, Engine, Request, Seeds
from rdflib_owlql.engines.scope import Active
from rdflib_owlql.errors import EndpointError
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.planning.agreement import compares_only_terms
from rdflib_owlql.planning.join_order import order_joins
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
from rdflib_owlql.sparql.statements import write_statement
from rdflib_owlql.sparql.terms import Spelling

_SEEDS_AT_ONCE = 500
_FIRST_ROWS = (30, 1_010)
_MOST_SEEDS = 20_000
_MOST_REMEMBERED = 1_000
# Without counts, any node may be the object of thousands of triples.
_LOOKUPS = 8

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
        self.join_probe = JoinProbe(self.client)
        self.label_prefix = str(BNode())
        self.with_members: set[Term] = set()
        self._made: Recent[Hashable, Any] = Recent(_MOST_REMEMBERED)

    def remembered(self, pattern: Pattern, key: Hashable, make: Callable[[], _Result]) -> _Result:
        """What a pass makes of a pattern. Each pass has keys of its own."""
        made: _Result = self._made.get(
            (pattern, key), lambda: stack.with_room(2 * walk.height(pattern), make)
        )
        return made


class _Outline:
    """A pattern as text can have it. `blanks` has the schema's blank nodes, by their stand-ins."""

    def __init__(self, asked: Pattern, arguments: Mapping[str, Term]) -> None:
        possible, skolemiser = shapes.without_literal_subjects(asked, arguments), Skolemiser()
        triples = (each.terms for each in walk.descendants(possible) if isinstance(each, Triple))
        self.has_blanks = bool(blanks_in(triples))
        self.pattern = skolemiser.named(possible)
        self.blanks = {iri: blank for blank, iri in skolemiser.iris.items()}
        self.seedable = shapes.seedable(possible)
        self.is_set = shapes.has_no_repeats(asked)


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

    def run(self, request: Request, in_order: bool = False) -> Iterable[Row]:
        """`in_order` fixes the order of joins, in a way that only some services take."""
        service, arguments = self._service, request.arguments
        literals = frozenset(name for name, term in arguments.items() if isinstance(term, Literal))
        outline = service.remembered(
            request.pattern, ("outline", literals), lambda: _Outline(request.pattern, arguments)
        )
        pattern, blanks = outline.pattern, outline.blanks
        if pattern is EMPTY:
            return []
        has_blanks = outline.has_blanks or blanks_in([arguments.values()])
        if has_blanks or not service.with_members.isdisjoint(blanks.values()):
            self._labels.expect_earlier()
            raise Declined(_SingleTriples(self))
        seeds = _nameable(request.seeds.on(outline.seedable))

        def arrange() -> Pattern:
            seeded = shapes.seeded(pattern, seeds.columns) if seeds.columns else pattern
            is_ordered = in_order and Optimisation.ORDER_JOINS.on
            return order_joins(seeded, self.estimator, _LOOKUPS) if is_ordered else seeded

        key = "arranged", seeds.columns, in_order, Optimisation.ORDER_JOINS.on
        rows = self._rows(service.remembered(pattern, key, arrange), seeds, request, outline.is_set)
        try:
            first = list(islice(rows, 1))
        except TooLong:
            if isinstance(pattern, Triple):
                raise
            raise Declined(_SingleTriples(self)) from None
        found = chain(first, rows)
        if not blanks:
            return found
        return ({variable: blanks.get(t, t) for variable, t in row.items()} for row in found)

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
                    yield from _unseen(rows, seen) if is_set else rows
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
        statement = self._service.remembered(
            pattern, "text", lambda: write_statement(pattern, Spelling())
        )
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


def _unseen(rows: Iterable[Row], seen: set[object]) -> Iterator[Row]:
    for row in rows:
        if (key := frozenset(row.items())) not in seen:
            seen.add(key)
            yield row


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
