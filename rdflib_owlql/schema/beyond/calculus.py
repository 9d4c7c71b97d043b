"""A consequence-based calculus for Horn-SHIQ, on classes that are numbers.

It follows Kazakov, "Consequence-Driven Reasoning for Horn SHIQ Ontologies", and Eiter, Ortiz,
Šimkus, Tran and Xiao, "Query Rewriting for Horn-SHIQ plus Rules". A *context* is a conjunction M
with all that is known to hold of it. M ⊑ ∃R.N is a *link*, whose R is a set of roles.

    sub     M ⊑ A                  A ⊑ B                        M ⊑ B
    and     M ⊑ A₁ … M ⊑ Aₙ        A₁ ⊓ … ⊓ Aₙ ⊑ B              M ⊑ B
    some    M ⊑ A                  A ⊑ ∃r.B                     M ⊑ ∃r.B
    down    M ⊑ ∃R.N, M ⊑ A        A ⊑ ∀r.B, r ∈ R              M ⊑ ∃R.(N ⊓ B)
    up      M ⊑ ∃R.N, N ⊑ A        A ⊑ ∀r⁻.B, r ∈ R             M ⊑ B
    none    M ⊑ ∃R.N, N ⊑ ⊥                                     M ⊑ ⊥
    twins   M ⊑ ∃R.N, M ⊑ ∃R'.N'   M ⊑ ≤1 r.C, both count       M ⊑ ∃(R + R').(N ⊓ N')
    parent  M ⊑ ∃R.N, N ⊑ ∃s.B     N ⊑ ≤1 r.C, both count       M ⊑ B, M ⊑ ∃(R + s⁻).N

A context is opened only for a conjunction that is asked about, or that a link leads to.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from rdflib_owlql import deadlines

BOTTOM, TOP = 0, 1
Atoms = frozenset[int]
# Closed under the property hierarchy. The inverse of r is r ^ 1.
Roles = frozenset[int]


@dataclass(frozen=True, eq=False)
class Demand:
    """∃r.B, with what its value is in. `turned` is the same seen from that value."""

    roles: Roles
    filler: Atoms
    turned: Atoms
    is_plural: bool


@dataclass(frozen=True, eq=False)
class Limit:
    """A ⊑ ≤1 r.C. `marks` has the atom for "the value of this demand counts"."""

    subject: int
    role: int
    filler: int
    marks: Mapping[Demand, int]


class Theory(Protocol):
    """Each table is by the atom on the left."""

    wider: list[list[int]]
    # By one more part: all the parts, and the head.
    meets: dict[int, dict[int, list[tuple[Atoms, int]]]]
    demands: dict[int, list[Demand]]
    # These are by the role.
    limits: dict[int, list[Limit]]

    def down(self, roles: Roles) -> Mapping[int, Atoms]:
        """What crosses a link with these roles, to its value."""

    def up(self, roles: Roles) -> Mapping[int, Atoms]:
        """What comes back. Every value is in TOP, and what has none is in BOTTOM."""

    def local(self, atoms: set[int]) -> Iterable[int]:
        """What disjointness and data values add."""


class TooManyContexts(Exception):
    """Its argument is the conjunction that was one too many."""


@dataclass(eq=False, slots=True)
class _Context:
    """`counted` has, for each of its limits, the demands whose values count."""

    atoms: set[int]
    counted: dict[Limit, set[Demand]] = field(default_factory=dict)
    sources: set[_Context] = field(default_factory=set)
    is_new: bool = True


class _Link(NamedTuple):
    demands: tuple[Demand, ...]
    roles: Roles
    filler: Atoms


class Calculus:
    def __init__(self, theory: Theory, most_contexts: int) -> None:
        self._theory, self._most = theory, most_contexts
        self._contexts: dict[Atoms, _Context] = {}
        self._due: dict[_Context, None] = {}
        self._left = most_contexts

    def atoms(self, conjunction: Atoms, known: Collection[Atoms] = ()) -> Set[int]:
        """All that follows. The `known` conjunctions do, and have been asked about."""
        context = self._context(conjunction, [self._contexts[each] for each in known])
        while self._due:
            deadlines.check()
            self._visit(self._due.popitem()[0])
        return context.atoms

    def allow_more(self) -> None:
        self._left = self._most

    def _context(self, conjunction: Atoms, parts: Sequence[_Context] = ()) -> _Context:
        context = self._contexts.get(conjunction)
        if context is None:
            self._left -= 1
            if self._left < 0:
                raise TooManyContexts(conjunction)
            largest = max((part.atoms for part in parts), key=len, default=set())
            context = self._contexts[conjunction] = _Context(set(largest))
            self._add(context.atoms, conjunction.union([TOP], *(part.atoms for part in parts)))
            self._due[context] = None
        return context

    def _add(self, atoms: set[int], more: Set[int]) -> None:
        """sub, and"""
        wider, meets = self._theory.wider, self._theory.meets
        pending = list(more - atoms)
        atoms.update(pending)
        for atom in pending:
            found = wider[atom]
            if partners := meets.get(atom):
                met = (each for partner in partners.keys() & atoms for each in partners[partner])
                found = [*found, *(head for parts, head in met if parts <= atoms)]
            for head in found:
                if head not in atoms:
                    atoms.add(head)
                    pending.append(head)

    def _visit(self, context: _Context) -> None:
        """Applies the rules for links once. What changes, or waits for another, is due again."""
        theory, atoms = self._theory, context.atoms
        context.is_new = False
        demands = [d for atom in theory.demands.keys() & atoms for d in theory.demands[atom]]
        links = [_Link((demand,), demand.roles, demand.filler) for demand in demands]
        found, counted = set(theory.local(atoms)), dict[Limit, set[Demand]]()
        waiting: list[_Context] = []
        while links:
            changed = self._twins(context, links, counted, found)
            links = (
                changed if changed is not None else self._parents(context, links, found, waiting)
            )
        if not found <= atoms or counted != context.counted:
            context.counted = counted
            self._add(atoms, found)
            self._due.update(dict.fromkeys(context.sources))
            self._due[context] = None
        for value in [context, *waiting] if waiting else ():
            self._due.pop(value, None)
            self._due[value] = None

    def _value(self, context: _Context, link: _Link) -> _Context:
        """some, down"""
        plain = self._context(link.filler)
        plain.sources.add(context)
        crossing = self._theory.down(link.roles)
        pushed = {head for atom in crossing.keys() & context.atoms for head in crossing[atom]}
        if plain.is_new or pushed <= plain.atoms:
            return plain
        value = self._context(link.filler | (pushed - plain.atoms), [plain])
        value.sources.add(context)
        return value

    def _twins(
        self,
        context: _Context,
        links: list[_Link],
        counted: dict[Limit, set[Demand]],
        found: set[int],
    ) -> list[_Link] | None:
        """twins. None if no two links are one."""
        is_changed = False
        limits = self._theory.limits
        used = frozenset[int]().union(*[link.roles for link in links])
        held = (
            e for role in limits.keys() & used for e in limits[role] if e.subject in context.atoms
        )
        for limit in held:
            twins = [
                link
                for link in links
                if limit.role in link.roles
                and (limit.filler == TOP or limit.filler in self._value(context, link).atoms)
            ]
            if not twins:
                continue
            demands = tuple(demand for link in twins for demand in link.demands)
            own = {demand for demand in demands if limit.role in demand.roles}
            counted.setdefault(limit, set()).update(own)
            found.update(limit.marks[demand] for demand in own if demand in limit.marks)
            if any(demand.is_plural for demand in demands):
                found.add(BOTTOM)
            if len(twins) > 1:
                roles = frozenset[int]().union(*(link.roles for link in twins))
                filler = frozenset[int]().union(*(link.filler for link in twins))
                links = [link for link in links if link not in twins] + [
                    _Link(demands, roles, filler)
                ]
                is_changed = True
        return links if is_changed else None

    def _parents(
        self, context: _Context, links: list[_Link], found: set[int], waiting: list[_Context]
    ) -> list[_Link]:
        """up, none, parent. Gives the links again if one has more roles, and otherwise none."""
        after, is_changed = [], False
        for link in links:
            value, crossing = self._value(context, link), self._theory.up(link.roles)
            waiting += [value] * value.is_new
            for atom in crossing.keys() & value.atoms:
                found |= crossing[atom]
            for limit, demands in value.counted.items():
                if limit.role ^ 1 in link.roles and limit.filler in context.atoms:
                    for demand in demands:
                        found |= demand.filler
                        turned = frozenset(role ^ 1 for role in demand.roles)
                        if not turned <= link.roles:
                            link = _Link(
                                link.demands, link.roles | turned, link.filler | demand.turned
                            )
                            is_changed = True
            after.append(link)
        return after if is_changed else []
