"""What each clause reads and could add to, by names alone. It errs on the side of too much."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from rdflib import OWL, Literal

from rdflib_owlql.schema.beyond import clauses as c
from rdflib_owlql.schema.beyond.clauses import Clause
from rdflib_owlql.schema.classification import Classification, Concept, Role
from rdflib_owlql.schema.digraph import reach
from rdflib_owlql.schema.vocabulary import NOTHING, SAME_AS, STRUCTURAL_PROPERTIES, THING, TYPE
from rdflib_owlql.sparql.algebra import Fact, Term


@dataclass(frozen=True)
class Edge:
    """The pairs of a property. A `Role` is only the having of some value."""

    property: Term


class Wide(Enum):
    EVERYTHING = "any fact"
    CLASH = "a contradiction among facts, which leaves each class possible"


Symbol = Concept | Edge | Wide


class Effect(NamedTuple):
    """`beyond` is what it adds only through unnamed individuals, and `below` only to those.

    More of the `triggers` could make two named individuals one. `shown` is for queries alone.
    """

    reads: Sequence[Symbol] = ()
    makes: Sequence[Symbol] = ()
    beyond: Sequence[Symbol] = ()
    below: Sequence[Symbol] = ()
    triggers: Sequence[Symbol] = ()
    shown: Sequence[Term] = ()
    # Whether it can apply with no facts at all, to the member of a class.
    is_general: bool = True


class Effects:
    """`classes` are those that an unnamed individual may be in, and `roles` may lead to one."""

    def __init__(self, of: Classification, clauses: Sequence[Clause]) -> None:
        self._of, self._clauses = of, list(dict.fromkeys(clauses))
        self._demands: dict[Role, list[c.Some | c.SomeValue | c.HasValue]] = {}
        self.classes: set[Concept] = set()
        self.roles: set[Role] = set()
        # The roles by which the member of a class may have a value of any kind.
        self._valued: set[Role] = set(of.reflexive)
        for clause in self._clauses:
            if isinstance(clause, c.Some | c.SomeValue | c.HasValue):
                for role in of.roles.above(clause.role):
                    self._demands.setdefault(role, []).append(clause)
            if isinstance(clause, c.Some | c.SomeValue | c.HasValue | c.HasLoop):
                self._valued |= of.roles.above(clause.role)
            if isinstance(clause, c.Some):
                self._note([clause.filler, clause.role.inverse(), THING], [clause.role])
        size = None
        while size != (size := (len(self.classes), len(self.roles), len(self._valued))):
            for clause in self._clauses:
                self._grow(clause)

    def _note(self, concepts: Iterable[Symbol], roles: Iterable[Role] = ()) -> None:
        new = (each for each in concepts if not isinstance(each, Edge | Wide))
        known, parents = self.classes, self._of.concepts.parents
        known |= reach(new, lambda each: () if each in known else parents(each))
        for role in roles:
            self.roles |= self._of.roles.above(role)
            self._valued |= self._of.roles.above(role)

    def _grow(self, clause: Clause) -> None:
        if isinstance(clause, c.Chain):
            for role, steps in (
                (clause.role, clause.steps),
                (clause.role.inverse(), [s.inverse() for s in clause.steps]),
            ):
                if not self.roles.isdisjoint(steps):
                    self._note([role, role.inverse()] * (not clause.is_transitivity), [role])
                if not self._valued.isdisjoint(steps):
                    self._valued |= self._of.roles.above(role)
        elif isinstance(clause, c.AtMost) and clause.role.inverse() in self.roles:
            turned = [some.role.inverse() for some in self._demands.get(clause.role, ())]
            self._note(turned, turned)
        elif isinstance(clause, c.Cases) and clause.subject in self.classes:
            self._note(clause.concepts)
        else:
            effect = self.of(clause)
            self._note((*effect.beyond, *effect.below))

    def _is_used(self, role: Role) -> bool:
        return role in self._valued or role.inverse() in self._valued

    def of(self, clause: Clause) -> Effect:
        classes, roles = self.classes, self.roles
        reads: list[Symbol]
        made: list[Symbol]
        beyond: list[Symbol]
        match clause:
            case c.Both(_, parts, head):
                return Effect(parts, [head], below=[head] * classes.issuperset(parts))
            case c.Only(_, subject, role, head, is_left):
                is_looped = subject in classes and role in self._of.reflexive
                goes_up = subject in classes and role.inverse() in roles
                # The module sees an unnamed value of a named individual.
                is_deep = goes_up and role.inverse() in classes
                beyond = [head] * (goes_up and not is_left)
                below = [head] * (role in roles or is_looped or is_deep)
                return Effect(
                    [subject, Edge(role.property)],
                    [head],
                    beyond,
                    below,
                    is_general=self._is_used(role),
                )
            case c.Chain(_, steps, role):
                ends = [role, role.inverse()] * (not clause.is_transitivity)
                out, back = (
                    not roles.isdisjoint(each) for each in (steps, map(Role.inverse, steps))
                )
                edge, reads = Edge(role.property), [Edge(step.property) for step in steps]
                beyond = [*ends * (out or back), *[edge] * (out and back)]
                if role.property in STRUCTURAL_PROPERTIES and not clause.is_transitivity:
                    return Effect(reads, [Wide.EVERYTHING], [Wide.EVERYTHING] * (out and back))
                is_general = all(map(self._is_used, steps))
                return Effect(
                    reads, [edge, *ends], beyond, [edge] * (out or back), is_general=is_general
                )
            case c.AtMost(_, subject, role, filler, most):
                reads = [subject, filler, Edge(role.property)]
                named = list(self._naming(role, most))
                shown = [SAME_AS, role.property]
                demands = self._demands.get(role, [])
                has_names = demands[1:] and any(isinstance(each, c.HasValue) for each in demands)
                made = [*named, *[NOTHING] * bool(has_names)]
                return Effect(reads, made, named, (), reads, shown, bool(demands))
            case c.Some(_, subject, role, filler):
                # OWL 2 QL takes the usual ones.
                is_cases = clause.gap is not None and not clause.gap.is_horn
                made = [role] * is_cases
                return Effect(
                    [subject], made, (), [filler, role.inverse(), Edge(role.property)] * is_cases
                )
            case c.HasValue(_, subject, role, value):
                made = [Edge(role.property), *[role.inverse()] * (not isinstance(value, Literal))]
                return Effect([subject], made, made * (subject in classes))
            case c.HasLoop(_, subject, role):
                made = [Edge(role.property), role, role.inverse()]
                return Effect([subject], made, made * (subject in classes))
            case c.WithValue(_, role, _, head):
                below = [head] * (role.inverse() in roles)
                return Effect(
                    [Edge(role.property)], [head], (), below, is_general=self._is_used(role)
                )
            case c.WithLoop(_, role, head):
                may_loop = role in self._of.reflexive or roles.issuperset([role, role.inverse()])
                return Effect(
                    [Edge(role.property)],
                    [head],
                    (),
                    [head] * may_loop,
                    is_general=self._is_used(role),
                )
            case c.Listed(_, _, head):
                return Effect(makes=[head], is_general=False)
            case c.Among(_, subject):
                beyond = [Wide.EVERYTHING] * (subject in classes)
                return Effect([subject], beyond, beyond, (), [subject], [SAME_AS])
            case c.Key(_, subject, keys):
                reads = [subject, *(Edge(role.property) for role in keys)]
                return Effect(reads, triggers=reads, shown=[SAME_AS], is_general=False)
            case c.Denial(_, _, role):
                return Effect([Edge(role.property)], [Wide.CLASH], is_general=self._is_used(role))
            case c.Copy(_, role):
                return Effect([Edge(role.property)], [Wide.EVERYTHING])
            case c.Implication(_, body, _, head):
                is_merging = any(fact[1] == SAME_AS for fact in head)
                made = [
                    *_symbols(head),
                    *[Wide.EVERYTHING] * is_merging,
                    *[Wide.CLASH] * (not head),
                ]
                made += [
                    Role(p, inverted) for _, p, _ in head if p != TYPE for inverted in (False, True)
                ]
                return Effect(list(_symbols(body)), made, is_general=False)
            case c.Cases(_, _, concepts, properties, everything, may_clash):
                made = [*concepts, *map(Edge, properties), *[Wide.EVERYTHING] * everything]
                return Effect(makes=[*made, *[Wide.CLASH] * may_clash])
        return self._of_values(clause)

    def _of_values(self, clause: Clause) -> Effect:
        assert isinstance(clause, c.ValueIn | c.SomeValue | c.OnlyValues | c.OneValue)
        edge, demands = Edge(clause.role.property), self._demands.get(clause.role, [])
        if isinstance(clause, c.ValueIn):
            return Effect([edge], [clause.head], is_general=bool(demands))
        if isinstance(clause, c.SomeValue):
            return Effect([clause.subject], [NOTHING], (), [edge])
        # A value that must exist is narrowed down, or is found to be one that is there.
        edges = [Edge(demand.role.property) for demand in demands]
        is_named = isinstance(clause, c.OneValue)
        named = [each for each in edges if each != edge and is_named]
        made: list[Symbol] = [Wide.CLASH, *[NOTHING] * bool(demands), *named]
        return Effect([clause.subject, edge], made, made[1:], edges, is_general=bool(demands))

    def _naming(self, limited: Role, most: int) -> Iterator[Symbol]:
        """A value that must exist may turn out to be one that is there."""
        wider = self._of.roles.above
        for some in self._demands.get(limited, ()):
            if isinstance(some, c.Some):
                yield some.filler
                yield some.role.inverse()
                yield from [NOTHING] * (some.least > most)
                yield from [some.role] * (limited.inverse() in self.roles)
                yield from (Edge(role.property) for role in wider(some.role) - wider(limited))


def _symbols(facts: Iterable[Fact]) -> Iterator[Symbol]:
    for _, predicate, object_ in facts:
        yield object_ if predicate == TYPE else Edge(predicate)
        yield from [Wide.CLASH] * (predicate == OWL.differentFrom)
