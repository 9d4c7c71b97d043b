"""Answers one triple with a known end, from the hierarchies and a few probes of the indexes.

It gives what `rewriting.assertions` would, and leaves to that whatever is rare.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from rdflib import Literal, URIRef

from rdflib_owlql.caches import lazy
from rdflib_owlql.engines.protocol import Engine
from rdflib_owlql.engines.scope import Active
from rdflib_owlql.rewriting.triples import is_plain_predicate
from rdflib_owlql.schema.classification import (
    Classification,
    Concept,
    Role,
    classes_in,
    properties_in,
)
from rdflib_owlql.schema.digraph import reach
from rdflib_owlql.schema.vocabulary import (
    CHARACTERISTICS,
    INDIVIDUAL_CLASSES,
    SAME_AS,
    TOP_DATA,
    TYPE,
    UNINFORMATIVE,
)
from rdflib_owlql.sparql.algebra import Fact, Mask, Term
from rdflib_owlql.sparql.functions import is_reserved

# With more properties than this to try, reading all triples of the node is quicker.
_FEW_PROBES = 6
# A node with more triples than this that lead to it is asked about one property at a time.
_FEW_TRIPLES = 64
_KEPT = 4096
_UNSHOWN, _CHARACTERISTICS = frozenset(UNINFORMATIVE), frozenset(CHARACTERISTICS)


class _Sides(NamedTuple):
    """Properties in the direction of another, and against it."""

    along: frozenset[Term]
    against: frozenset[Term]


class _Probes(NamedTuple):
    engine: Engine
    active: Active

    def any_of(
        self, properties: Collection[Term], subject: Term | None, object_: Term | None
    ) -> Iterable[Fact]:
        if len(properties) > _FEW_PROBES:
            found = self.engine.some(
                (subject, None, object_), self.active, _FEW_TRIPLES + len(properties)
            )
            if len(found) < _FEW_TRIPLES + len(properties):
                return [fact for fact in found if fact[1] in properties]
        return [
            f for p in properties for f in self.engine.match((subject, p, object_), self.active)
        ]

    def leading_to(self, node: Term, properties: Collection[Term]) -> Iterator[Term]:
        """Those of the properties that have the node as a value, some of them twice."""
        if len(properties) > _FEW_PROBES:
            found = self.engine.some(
                (None, None, node), self.active, _FEW_TRIPLES + len(properties)
            )
            if len(found) < _FEW_TRIPLES + len(properties):
                return (predicate for _, predicate, _ in found if predicate in properties)
        return (p for p in properties if self.engine.some((None, p, node), self.active, 1))


class Lookups:
    def __init__(self, classification: Classification) -> None:
        self._of = of = classification
        self._universal = frozenset(classes_in(of.universal))
        self._loops = {role.property for role in of.reflexive}
        self._shown_loops = _iris(self._loops) - _UNSHOWN
        self._total = {TOP_DATA, *(role.property for role in of.total)}
        self._is_usual = not of.value_restrictions
        self._classes_above = lru_cache(_KEPT)(
            lambda c: frozenset(classes_in(of.concepts.above(c)))
        )
        self._wider = lru_cache(_KEPT)(lambda p: _sides(of.roles.above(Role(p)), _UNSHOWN))
        self._narrower = lru_cache(_KEPT)(lambda p: _sides(of.roles.below(Role(p)), frozenset()))
        self._ranged_in = lru_cache(_KEPT)(self._find_ranged_in)

    def can_find(self, mask: Mask) -> bool:
        subject, predicate, object_ = mask
        if isinstance(subject, Literal) or (subject is None and object_ is None):
            return False
        if predicate is None:
            is_class = subject is None and (
                object_ in self._universal or object_ in self._of.concepts
            )
            return self._is_usual and not is_class and self._total <= _UNSHOWN
        if predicate == TYPE:
            is_property = subject in self._roles if object_ is None else object_ in _CHARACTERISTICS
            return self._is_usual and subject is not None and not is_property
        return (
            is_plain_predicate(predicate) and predicate not in self._total and predicate != SAME_AS
        )

    def find(self, mask: Mask, engine: Engine, active: Active) -> list[Fact]:
        subject, predicate, object_ = mask
        probes = _Probes(engine, active)
        if predicate is None:
            return list(dict.fromkeys(self._triples(subject, object_, probes)))
        if predicate != TYPE:
            return list(dict.fromkeys(self._pairs(subject, predicate, object_, probes)))
        assert subject is not None
        if object_ is not None:
            return [(subject, TYPE, object_)] * self._is_member(subject, object_, probes)
        own = list(engine.match((subject, None, None), active))
        told = [class_ for _, predicate, class_ in own if predicate == TYPE]
        inferred = (c for c in self._classes(subject, own, probes) if isinstance(c, URIRef))
        return [(subject, TYPE, class_) for class_ in dict.fromkeys((*told, *inferred))]

    def _pairs(
        self, subject: Term | None, property_: Term, object_: Term | None, probes: _Probes
    ) -> Iterator[Fact]:
        along, against = self._narrower(property_)
        for s, p, o in probes.any_of(along, subject, object_):
            if not isinstance(s, Literal) or p == property_:
                yield s, property_, o
        for o, _, s in probes.any_of(against, object_, subject):
            if not isinstance(s, Literal):
                yield s, property_, o
        if property_ in self._loops:
            yield from self._looped(subject, [property_], object_, probes)

    def _triples(
        self, subject: Term | None, object_: Term | None, probes: _Probes
    ) -> Iterator[Fact]:
        own = list(probes.engine.match((subject, None, object_), probes.active))
        yield from own
        for s, p, o in own:
            if len(wider := self._wider(p).along) > 1 or p not in wider:
                yield from (
                    (s, each, o)
                    for each in wider
                    if not isinstance(s, Literal) and isinstance(p, URIRef)
                )
        for o, p, s in probes.any_of(self._inverted, object_, subject):
            if not isinstance(s, Literal):
                yield from ((s, each, o) for each in self._wider(p).against)
        yield from self._looped(subject, self._shown_loops, object_, probes)
        if subject is not None and object_ is None:
            classes = self._classes(subject, own, probes, self._universal - _UNSHOWN)
            yield from ((subject, TYPE, c) for c in classes - _UNSHOWN if isinstance(c, URIRef))
        elif subject is not None and isinstance(object_, URIRef) and object_ not in _UNSHOWN:
            yield from [(subject, TYPE, object_)] * self._is_member(subject, object_, probes)

    def _looped(
        self,
        subject: Term | None,
        properties: Collection[Term],
        object_: Term | None,
        probes: _Probes,
    ) -> list[Fact]:
        node = object_ if subject is None else subject
        assert node is not None
        if (
            properties
            and (object_ is None or object_ == node)
            and self._is_individual(node, probes)
        ):
            return [(node, property_, node) for property_ in properties]
        return []

    def _is_member(self, node: Term, class_: Term, probes: _Probes) -> bool:
        engine, active = probes
        above = self._classes_above
        return (
            any(class_ in above(told) for _, _, told in engine.match((node, TYPE, None), active))
            or any(
                isinstance(p, URIRef) and class_ in above(Role(p))
                for _, p, _ in engine.match((node, None, None), active)
            )
            or any(True for _ in probes.leading_to(node, self._ranged_in(class_)))
            or (class_ in self._universal and self._is_individual(node, probes))
        )

    def _classes(
        self, node: Term, own: list[Fact], probes: _Probes, universal: frozenset[Term] | None = None
    ) -> set[Term]:
        """`own` are the triples with the node as subject."""
        concepts: set[Concept] = {o for _, p, o in own if p == TYPE}
        concepts.update(Role(p) for _, p, _ in own if isinstance(p, URIRef))
        concepts.update(Role(p, True) for p in probes.leading_to(node, self._ranged))
        found = set[Term]().union(*map(self._classes_above, concepts))
        universal = self._universal if universal is None else universal
        if not universal <= found and self._is_individual(node, probes, own):
            found |= universal
        return found

    def _is_individual(self, node: Term, probes: _Probes, own: list[Fact] | None = None) -> bool:
        of, (engine, active) = self._of, probes

        def marks(role: Role) -> bool:
            is_own = not is_reserved(role.property) and role.property not in of.annotations
            return is_own or (isinstance(role.property, URIRef) and role in of.marking)

        def is_mark(class_: Term) -> bool:
            is_own = not is_reserved(class_) and not isinstance(class_, Literal)
            return is_own or class_ in INDIVIDUAL_CLASSES or class_ in of.marking

        told = engine.match((node, None, None), active) if own is None else own
        return not isinstance(node, Literal) and (
            any(marks(Role(p)) or (p == TYPE and is_mark(o)) for _, p, o in told)
            or any(marks(Role(p, True)) for _, p, _ in engine.match((None, None, node), active))
        )

    def _find_ranged_in(self, class_: Term) -> frozenset[Term]:
        return frozenset(p for p in self._ranged if class_ in self._classes_above(Role(p, True)))

    @lazy
    def _ranged(self) -> frozenset[Term]:
        """The properties whose values are in some class."""
        concepts = self._of.concepts
        classes: list[Concept] = [*classes_in(concepts.nodes())]
        return _iris(properties_in(reach(classes, concepts.children), True))

    @lazy
    def _inverted(self) -> frozenset[Term]:
        """The properties that entail the inverse of one."""
        roles = self._of.roles
        return _iris(
            properties_in(reach((r for r in roles.nodes() if r.inverted), roles.children), False)
        )

    @lazy
    def _roles(self) -> set[Term]:
        """The terms that may have a characteristic."""
        return {
            *self._of.properties,
            *(c.property for c in self._of.concepts.nodes() if isinstance(c, Role)),
        }


def _sides(roles: Collection[Role], left_out: frozenset[Term]) -> _Sides:
    return _Sides(*(_iris(properties_in(roles, inverted)) - left_out for inverted in (False, True)))


def _iris(terms: Iterable[Term]) -> frozenset[Term]:
    return frozenset(term for term in terms if isinstance(term, URIRef))
