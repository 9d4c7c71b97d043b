"""What the negative axioms entail: which things clash, and which are empty."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence, Set
from typing import Generic, TypeVar

from rdflib import OWL

from rdflib_owlql import deadlines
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
        # For each member, how often each group lists it.
        self.places: dict[_Member, dict[int, int]] = {}
        for number, group in enumerate(self.groups):
            for member in group:
                counts = self.places.setdefault(member, {})
                counts[number] = counts.get(number, 0) + 1

    def opponents(self, members: Iterable[_Member]) -> set[_Member]:
        """Those that are disjoint with one of these."""
        given, found = set(members), set[_Member]()
        for number, count in self._hits(given).items():
            group = self.groups[number]
            found.update(group if count > 1 else (each for each in group if each not in given))
        return found

    def oppose(self, one: _Member, other: _Member) -> bool:
        mine, theirs = self.places.get(one, {}), self.places.get(other, {})
        if one == other:
            return any(count > 1 for count in mine.values())
        return not mine.keys().isdisjoint(theirs.keys())

    def clash_within(self, members: Iterable[_Member]) -> bool:
        return any(count > 1 for count in self._hits(set(members)).values())

    @lazy
    def degree(self) -> float:
        """How many opponents a member has, on average."""
        pairs = sum(len(group) * (len(group) - 1) for group in self.groups)
        return pairs / max(len(self.places), 1)

    def _hits(self, members: Set[_Member]) -> dict[int, int]:
        hits: dict[int, int] = {}
        for member in members:
            for number, count in self.places.get(member, {}).items():
                hits[number] = hits.get(number, 0) + count
        return hits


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

    def clashing(self, roles: Iterable[Role]) -> set[Role]:
        """The roles that no pair can have along with one of these, by an axiom about properties."""
        listed = (each for role in roles for each in self.constrained_roles.get(role, ()))
        return reach(self.roles.opponents(listed), self._of.roles.children)

    def clash(self, one: Role, other: Role) -> bool:
        mine, theirs = (self.constrained_roles.get(role, ()) for role in (one, other))
        return any(self.roles.oppose(a, b) for a in mine for b in theirs)

    @lazy
    def constrained_roles(self) -> dict[Role, list[Role]]:
        """Each role at or below a member of a group, with those members."""
        found: dict[Role, list[Role]] = {}
        for member in deadlines.checked(self.roles.places, 16):
            for role in self._of.roles.below(member):
                found.setdefault(role, []).append(member)
        return found

    @lazy
    def loop_clashes(self) -> set[Term]:
        """The properties that cannot relate an individual to itself, by such an axiom."""
        constrained, reflexive = (
            self.constrained_roles,
            self._of.reflexive & self.roles.places.keys(),
        )
        irreflexive = self._of.axioms.typed(OWL.IrreflexiveProperty)
        found = reach((Role(p) for p in irreflexive), self._of.roles.children)
        for role, listed in constrained.items():
            if self.roles.clash_within((*listed, *constrained.get(role.inverse(), ()), *reflexive)):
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
        for role, listed in self.constrained_roles.items():
            if self.roles.clash_within((*listed, *of.total)):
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
