"""Numbers the classes and roles of some clauses, and lays them out for the calculus."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from rdflib_owlql.schema import datatypes
from rdflib_owlql.schema.beyond import clauses as c
from rdflib_owlql.schema.beyond.calculus import BOTTOM, TOP, Atoms, Demand, Limit, Roles
from rdflib_owlql.schema.beyond.clauses import Clause
from rdflib_owlql.schema.beyond.samples import Bits, Samples
from rdflib_owlql.schema.classification import Classification, Concept, Role, classes_in
from rdflib_owlql.schema.disjointness import Disjointness
from rdflib_owlql.schema.vocabulary import NOTHING, THING
from rdflib_owlql.sparql.algebra import Term


class Detour(NamedTuple):
    """Whatever has a value in `inner`, by both `out` and the inverse of `back`, is in `head`."""

    out: Role
    inner: Term
    back: Role
    head: Term


class Tables:
    """`same` gives one node for the expressions that are written alike.

    `marks` are the classes for "the value of this demand counts for this limit".
    """

    def __init__(
        self,
        of: Classification,
        disjointness: Disjointness,
        same: Mapping[Term, Term],
        clauses: Sequence[Clause],
        detours: Sequence[Detour],
        marks: Mapping[tuple[c.AtMost | c.OneValue, c.Some | c.SomeValue], Term],
    ) -> None:
        self._of, self._disjointness, self._same, self._detours = of, disjointness, same, detours
        self.concepts: list[Concept] = [NOTHING, THING]
        self._numbers: dict[Concept, int] = {NOTHING: BOTTOM, THING: TOP}
        self._roles: dict[Term, int] = {}
        self.wider: list[list[int]] = [[], []]
        self.meets: dict[int, dict[int, list[tuple[Atoms, int]]]] = {}
        self.demands: dict[int, list[Demand]] = {}
        self.limits: dict[int, list[Limit]] = {}
        self._crossing: dict[int, list[tuple[int, int]]] = {}
        for concept in of.concepts.nodes():
            parents = list(map(self.number, of.concepts.parents(concept)))
            self.wider[self.number(concept)] += parents
        for concept in disjointness.empty:
            self.wider[self.number(concept)].append(BOTTOM)
        demands = {each: self._demand(each) for each in clauses if isinstance(each, c.Some)}
        marked: dict[Clause, dict[Demand, int]] = {}
        for (limit, some), mark in marks.items():
            if isinstance(some, c.Some):
                marked.setdefault(limit, {})[demands[some]] = self.number(mark)
        for clause in clauses:
            self._enter(clause, marked.get(clause, {}))
        self._groups: dict[int, list[int]] = {}
        for index, group in enumerate(disjointness.classes.groups):
            for member in group:
                self._groups.setdefault(self.number(member), []).append(index)
        self._values = _Values(self, of, disjointness, clauses, marks)
        self._downs, self._ups = cache(self._down), cache(self._up)

    def number(self, concept: Concept) -> int:
        concept = self._same.get(concept, concept)  # type: ignore[arg-type]
        if (found := self._numbers.get(concept)) is None:
            found = self._numbers[concept] = len(self.concepts)
            self.concepts.append(concept)
            self.wider.append([])
        return found

    def _role(self, role: Role) -> int:
        return 2 * self._roles.setdefault(role.property, len(self._roles)) + role.inverted

    def _demand(self, some: c.Some) -> Demand:
        demand = Demand(
            frozenset(map(self._role, self._of.roles.above(some.role))),
            frozenset([self.number(some.filler), self.number(some.role.inverse())]),
            frozenset([self.number(some.role)]),
            some.least > 1,
        )
        self.demands.setdefault(self.number(some.subject), []).append(demand)
        return demand

    def _enter(self, clause: Clause, marks: Mapping[Demand, int]) -> None:
        number = self.number
        match clause:
            case c.Both(_, parts, head):
                atoms, head_atom = frozenset(map(number, parts)), number(head)
                for atom in atoms:
                    partner = max(atoms - {atom}, default=TOP)
                    self.meets.setdefault(atom, {}).setdefault(partner, []).append(
                        (atoms, head_atom)
                    )
            case c.Only(_, subject, role, head):
                self._crossing.setdefault(self._role(role), []).append(
                    (number(subject), number(head))
                )
            case c.AtMost(_, subject, role, filler):
                limit = Limit(number(subject), self._role(role), number(filler), marks)
                self.limits.setdefault(limit.role, []).append(limit)

    def down(self, roles: Roles) -> dict[int, Atoms]:
        return self._downs(roles)

    def up(self, roles: Roles) -> dict[int, Atoms]:
        return self._ups(roles)

    def _down(self, roles: Roles) -> dict[int, Atoms]:
        return _by_first(pair for role in roles for pair in self._crossing.get(role, ()))

    def _up(self, roles: Roles) -> dict[int, Atoms]:
        pairs = [(BOTTOM, BOTTOM), *(p for role in roles for p in self._crossing.get(role ^ 1, ()))]
        pairs += [
            (self.number(each.inner), self.number(each.head))
            for each in self._detours
            if self._role(each.out) in roles and self._role(each.back) ^ 1 in roles
        ]
        constrained = self._disjointness.roles
        if constrained.clash_within(r for r in constrained.places if self._role(r) in roles):
            pairs.append((TOP, BOTTOM))
        return _by_first(pairs)

    def local(self, atoms: set[int]) -> Iterator[int]:
        hit = [group for atom in self._groups.keys() & atoms for group in self._groups[atom]]
        if len(set(hit)) < len(hit):
            yield BOTTOM
        yield from self._values.consequences(atoms)


def _by_first(pairs: Iterable[tuple[int, int]]) -> dict[int, Atoms]:
    found: dict[int, set[int]] = {}
    for first, second in pairs:
        found.setdefault(first, set()).add(second)
    return {first: frozenset(seconds) for first, seconds in found.items()}


class _Value(NamedTuple):
    """A literal that must exist: the properties that lead to it, and the samples it may be."""

    demands: tuple[c.SomeValue, ...]
    roles: frozenset[Role]
    bits: int


class _Values:
    """The rules of the calculus, for links that lead to literals."""

    def __init__(
        self,
        tables: Tables,
        of: Classification,
        disjointness: Disjointness,
        clauses: Sequence[Clause],
        marks: Mapping[tuple[c.AtMost | c.OneValue, c.Some | c.SomeValue], Term],
    ) -> None:
        self._number, self._of, self._disjointness, self._marks = (
            tables.number,
            of,
            disjointness,
            marks,
        )
        demanded = {
            r
            for each in clauses
            if isinstance(each, c.SomeValue)
            for r in of.roles.above(each.role)
        }
        kinds = c.SomeValue | c.OnlyValues | c.OneValue | c.ValueIn
        used = [each for each in clauses if isinstance(each, kinds) and each.role in demanded]
        self._by_subject: dict[int, list[c.SomeValue | c.OnlyValues | c.OneValue]] = {}
        self._ranges = {
            role: [
                d for d in classes_in(of.concepts.above(role.inverse())) if d in datatypes.SPACES
            ]
            for role in demanded
        }
        named = (datatype for each in self._ranges.values() for datatype in each)
        self._samples = Samples([*named, *(clause.values for clause in used)])
        self._tests: dict[Role, list[tuple[c.ValueIn, Bits]]] = {}
        for clause in used:
            if isinstance(clause, c.ValueIn):
                bits = self._samples.of(clause.values)
                self._tests.setdefault(clause.role, []).append((clause, bits))
            else:
                self._by_subject.setdefault(tables.number(clause.subject), []).append(clause)

    def consequences(self, atoms: set[int]) -> Iterator[int]:
        held = [each for atom in self._by_subject.keys() & atoms for each in self._by_subject[atom]]
        values = [self._value(each, held) for each in held if isinstance(each, c.SomeValue)]
        limits, size = [each for each in held if isinstance(each, c.OneValue)], None
        while size != (size := len(values)):
            for limit in limits:
                counts = self._samples.of(limit.values).surely
                twins = [v for v in values if limit.role in v.roles and not v.bits & ~counts]
                demands = tuple(demand for value in twins for demand in value.demands)
                marked = (self._marks.get((limit, demand)) for demand in demands)
                yield from (self._number(mark) for mark in marked if mark is not None)
                yield from [BOTTOM] * any(demand.least > 1 for demand in demands)
                if len(twins) > 1:
                    roles, bits = frozenset[Role]().union(*(v.roles for v in twins)), -1
                    for value in twins:
                        bits &= value.bits
                    values = [v for v in values if v not in twins] + [_Value(demands, roles, bits)]
        for demands, roles, bits in values:
            if not bits or self._disjointness.roles.clash_within(roles):
                yield BOTTOM
            tests = (test for role in roles for test in self._tests.get(role, ()) if bits)
            told = [demand.values for demand in demands]
            for test, (surely, maybe) in tests:
                if bits & surely == bits or (surely != maybe and test.values in told):
                    yield self._number(test.head)

    def _value(self, some: c.SomeValue, held: Iterable[Clause]) -> _Value:
        roles, bits = frozenset(self._of.roles.above(some.role)), -1
        only = (
            each.values for each in held if isinstance(each, c.OnlyValues) and each.role in roles
        )
        for values in (some.values, *only, *self._ranges[some.role]):
            bits &= self._samples.of(values).maybe
        return _Value((some,), roles, bits)
