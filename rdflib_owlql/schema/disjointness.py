"""What the negative axioms entail: which things clash, and which are empty."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Generic, TypeVar

from rdflib import OWL

from rdflib_owlql.caches import lazy
from rdflib_owlql.schema import steps
from rdflib_owlql.schema.classification import Classification, Concept, Role
from rdflib_owlql.schema.digraph import reach
from rdflib_owlql.schema.vocabulary import BOTTOMS, NOTHING, THING
from rdflib_owlql.sparql.algebra import Term

_Member = TypeVar("_Member", bound=Hashable)


class Groups(Generic[_Member]):
    """Groups of pairwise disjoint members. A group of n is never spelled out as n² pairs."""

    def __init__(self, groups: Iterable[Sequence[_Member]]) -> None:
        self.groups = list(dict.fromkeys(tuple(group) for group in groups))
        self.places: dict[_Member, list[tuple[int, int]]] = {}
        for number, group in enumerate(self.groups):
            for position, member in enumerate(group):
                self.places.setdefault(member, []).append((number, position))

    def opponents(self, member: _Member) -> set[_Member]:
        return {
            other
            for number, own in self.places.get(member, ())
            for position, other in enumerate(self.groups[number])
            if position != own
        }

    def clash_within(self, members: Iterable[_Member]) -> bool:
        hits = Counter(n for member in set(members) for n, _ in self.places.get(member, ()))
        return any(count > 1 for count in hits.values())


class Disjointness:
    def __init__(self, classification: Classification) -> None:
        self._of = classification
        axioms = classification.axioms
        self.classes: Groups[Term] = Groups(
            [
                *(sorted(pair) for pair in axioms.pairs(steps.DISJOINT_CLASS)),
                *classification.listed(OWL.AllDisjointClasses),
                *(members for _, members in axioms.lists(OWL.disjointUnionOf)),
            ]
        )
        self.individuals: Groups[Term] = Groups(classification.listed(OWL.AllDifferent))
        properties = [
            *axioms.pairs(steps.DISJOINT_PROPERTY),
            *classification.listed(OWL.AllDisjointProperties),
        ]
        self.roles: Groups[Role] = Groups(
            [
                *([Role(p, flip) for p in group] for group in properties for flip in (False, True)),
                *([Role(p), Role(p, True)] for p in axioms.typed(OWL.AsymmetricProperty)),
            ]
        )

    def clashing(self, role: Role) -> set[Role]:
        """The roles that no pair can have together with this one, by an axiom about properties."""
        roles = self._of.roles
        opponents = (each for wider in roles.above(role) for each in self.roles.opponents(wider))
        return reach(opponents, roles.children)

    @lazy
    def constrained_roles(self) -> set[Role]:
        return reach(self.roles.places, self._of.roles.children)

    @lazy
    def loop_clashes(self) -> set[Term]:
        """The properties that cannot relate an individual to itself, by such an axiom."""
        roles, reflexive = self._of.roles, self._of.reflexive
        irreflexive = self._of.axioms.typed(OWL.IrreflexiveProperty)
        found = reach((Role(p) for p in irreflexive), roles.children)
        for role in self.constrained_roles:
            if self.roles.clash_within(roles.above(role) | roles.above(role.inverse()) | reflexive):
                found.add(role)
        return {role.property for role in found}

    @lazy
    def empty(self) -> set[Concept]:
        of = self._of

        def consequences(concept: Concept) -> Iterable[Concept]:
            inverse = [concept.inverse()] if isinstance(concept, Role) else []
            return (*of.follows_from(concept), *inverse)

        seeds = (NOTHING, *map(Role, BOTTOMS), *self._class_clashes(), *self._role_clashes())
        return reach((*seeds, *self._value_clashes()), consequences)

    def _class_clashes(self) -> Iterator[Concept]:
        """The concepts, and the generators of the witnesses, that are in two members of a group."""
        of = self._of
        for group in self.classes.groups:
            members: Counter[Concept] = Counter()
            witnesses: Counter[Term] = Counter()
            needed = 2
            for member in group:
                if member in of.universal:
                    needed -= 1
                    continue
                below = of.concepts.below(member)
                members.update(below)
                witnesses.update({g for concept in below for g in of.seeded_by.get(concept, ())})
            if needed < 1:
                yield THING
            for counts in (members, witnesses):
                yield from (concept for concept, count in counts.items() if count >= needed)

    def _role_clashes(self) -> Iterator[Concept]:
        of = self._of
        for role in self.constrained_roles:
            if self.roles.clash_within(of.roles.above(role) | of.total):
                yield role
        if any(role.property in self.loop_clashes for role in of.reflexive):
            yield THING

    def _value_clashes(self) -> Iterator[Concept]:
        of = self._of
        yield from (Role(p) for p in of.data_properties if of.value_space(p) is None)
        for node, generator in of.generators.items():
            literal = node not in of.witness_seeds
            if literal and of.value_space(generator.property, generator.filler) is None:
                yield node
