"""Reads the axioms of a store, and keeps what follows from them until one changes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rdflib import RDF

from rdflib_owlql.caches import Recent
from rdflib_owlql.engines.protocol import Engine
from rdflib_owlql.engines.scope import Active
from rdflib_owlql.schema.digraph import reach
from rdflib_owlql.schema.ontology import Ontology
from rdflib_owlql.schema.vocabulary import ALL_LISTS, LIST_LINKS
from rdflib_owlql.sparql.algebra import Fact, Term
from rdflib_owlql.stores.history import History
from rdflib_owlql.stores.versions import Versions

_REST, _LISTS = RDF.rest, frozenset(ALL_LISTS)


class Source(NamedTuple):
    """An engine that is up to date. What cannot be seen to change has None for its version.

    `history` is that of the engine's triples, if a writer of ours may change them.
    """

    engine: Engine
    versions: Versions | None = None
    axiom_version: Hashable | None = None
    history: History | None = None

    @classmethod
    def seen(cls, engine: Engine, versions: Versions, history: History) -> Source:
        return cls(engine, versions.frozen(), versions.of_axioms, history)


@dataclass(eq=False)
class Knowledge:
    """An ontology, and what has been worked out from it for queries."""

    ontology: Ontology
    derived: Recent[Hashable, object] = field(default_factory=lambda: Recent(1024))


@dataclass
class _Reading:
    """`cells` are the nodes of the lists that axioms use, and `listed` their triples."""

    knowledge: Knowledge
    cells: set[Term]
    listed: set[Fact]
    list_stamp: Hashable


Readings = Recent[Hashable, _Reading]
_Sources = Sequence[tuple[Source, Active]]


def knowledge_of(readings: Readings, sources: _Sources) -> tuple[Knowledge, Hashable | None]:
    """With it comes a stamp that changes when it may, or None if that cannot be told."""
    stamp = tuple((source.axiom_version, active) for source, active in sources)
    list_stamp = tuple(source.versions and source.versions.of(LIST_LINKS) for source, _ in sources)
    is_watched = all(version is not None for version, _ in stamp)

    def read() -> _Reading:
        found = frozenset().union(*(source.engine.axioms(active) for source, active in sources))
        links = {fact for fact in found if fact[1] in LIST_LINKS}
        cells = _cells(found)
        listed = {fact for fact in links if fact[0] in cells}
        facts = found - (links - listed)
        known = (each.knowledge for each in readings.values())
        same = next((each for each in known if each.ontology.facts == facts), None)
        return _Reading(same or Knowledge(Ontology(facts)), cells, listed, list_stamp)

    def is_current(reading: _Reading) -> bool:
        if reading.list_stamp != list_stamp and None not in list_stamp:
            now = (source.engine.list_facts(reading.cells, active) for source, active in sources)
            if set().union(*now) == reading.listed:
                reading.list_stamp = list_stamp
        return is_watched and reading.list_stamp == list_stamp

    knowledge = readings.get(stamp, read, is_current).knowledge
    return knowledge, (stamp, list_stamp) if is_watched else None


def facts_of(
    source: Source, active: Active, knowledge: Knowledge, predicate: Term | None = None
) -> frozenset[Fact]:
    """The triples of a source that are not among the axioms."""

    # A service's facts are kept as long as its axioms are.
    stamp = source.versions or source.axiom_version

    def read() -> tuple[object, frozenset[Fact]]:
        triples = frozenset(source.engine.match((None, predicate, None), active))
        return stamp, triples - knowledge.ontology.facts

    def is_current(kept: Any) -> bool:
        return stamp is not None and kept[0] == stamp

    found: Any = knowledge.derived.get((facts_of, active, predicate), read, is_current)
    facts: frozenset[Fact] = found[1]
    return facts


def lists_used_by(axioms: Iterable[Fact], engine: Engine, active: Active) -> set[Fact]:
    """The triples of the lists of some axioms that were not there to be read."""
    listed: set[Fact] = set()
    cells = {object_ for _, predicate, object_ in axioms if predicate in _LISTS}
    while found := engine.list_facts(cells, active) - listed:
        listed |= found
        cells = {object_ for _, predicate, object_ in found if predicate == _REST}
    return listed


def _cells(facts: frozenset[Fact]) -> set[Term]:
    following: dict[Term, list[Term]] = {}
    for subject, predicate, object_ in facts:
        if predicate == _REST:
            following.setdefault(subject, []).append(object_)
    heads = (object_ for _, predicate, object_ in facts if predicate in _LISTS)
    return reach(heads, lambda cell: following.get(cell, ()))
