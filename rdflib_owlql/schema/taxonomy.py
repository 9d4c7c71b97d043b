"""The direct links among named classes or properties. Equivalent names count as one."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Set
from functools import cache

from rdflib import URIRef

from rdflib_owlql import deadlines
from rdflib_owlql.caches import lazy
from rdflib_owlql.schema.classification import (
    Classification,
    Concept,
    Role,
    classes_in,
    properties_in,
)
from rdflib_owlql.schema.vocabulary import BOTTOMS, NOTHING, TOP_DATA, TOP_OBJECT
from rdflib_owlql.sparql.algebra import Term


class Taxonomy:
    """The `top` names lie above all others and the `empty` below, so neither has links here.

    `above` and `parents` leave out what is equivalent.
    """

    def __init__(
        self,
        names: Set[Term],
        above: Callable[[Term], Iterable[Term]],
        top: Set[Term],
        empty: Set[Term],
    ) -> None:
        self.top, self.empty = names & top, names & empty
        self.names = names - top - empty
        self._above = cache(
            lambda name: frozenset(each for each in above(name) if each in self.names)
        )
        self.above, self.parents = cache(self._strictly_above), cache(self._parents)

    def equivalents(self, name: Term) -> list[Term]:
        """The name is among them."""
        return [each for each in self._above(name) if name in self._above(each)]

    def _strictly_above(self, name: Term) -> frozenset[Term]:
        deadlines.check()
        wider = self._above(name) if name in self.names else ()
        return frozenset(each for each in wider if name not in self._above(each))

    def _parents(self, name: Term) -> list[Term]:
        found: list[Term] = []
        # A nearer name has more above it.
        for each in sorted(self.above(name), key=lambda wider: -len(self._above(wider))):
            if not any(each in self.above(nearer) for nearer in found):
                found.append(each)
        return found

    def children(self, name: Term) -> Collection[Term]:
        return self._children.get(name, ())

    @lazy
    def _children(self) -> dict[Term, list[Term]]:
        found: dict[Term, list[Term]] = {}
        for name in self.names:
            for parent in self.parents(name):
                found.setdefault(parent, []).append(name)
        return found


def of_classes(of: Classification, empty: Set[Concept]) -> Taxonomy:
    def above(class_: Term) -> list[Term]:
        return classes_in(of.concepts.above(class_))

    return Taxonomy(of.classes, above, set(classes_in(of.universal)), {NOTHING, *classes_in(empty)})


def of_properties(of: Classification, empty: Set[Concept]) -> Taxonomy:
    def above(property_: Term) -> list[Term]:
        return properties_in(of.roles.above(Role(property_)), False)

    names = {
        *of.properties,
        *(r.property for r in of.roles.nodes() if isinstance(r.property, URIRef)),
    }
    top = {TOP_OBJECT, TOP_DATA, *(role.property for role in of.total)}
    return Taxonomy(names, above, top, {*BOTTOMS, *properties_in(empty, False)})
