"""For a property that chains lead to, the automaton of all paths that entail it.

The construction is that of Horrocks, Kutz and Sattler, "The Even More Irresistible SROIQ".
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from rdflib_owlql import stack
from rdflib_owlql.caches import lazy
from rdflib_owlql.schema.beyond.clauses import Chain
from rdflib_owlql.schema.classification import Classification, Role
from rdflib_owlql.schema.digraph import reach

MAX_STATES = 400
START, END = 0, 1


@dataclass
class Automaton:
    """A step with no role is free. One with a role is taken by any of its subproperties too."""

    steps: list[tuple[int, Role | None, int]] = field(default_factory=list)
    size: int = 2
    is_exact: bool = True

    def new_state(self) -> int:
        self.size += 1
        return self.size - 1


class Automata:
    def __init__(self, chains: Sequence[Chain], of: Classification) -> None:
        self._roles = of.roles
        self._chains: dict[Role, list[tuple[tuple[Role, ...], Chain]]] = {}
        for chain in chains:
            mirrored = tuple(step.inverse() for step in reversed(chain.steps))
            self._chains.setdefault(chain.role, []).append((chain.steps, chain))
            self._chains.setdefault(chain.role.inverse(), []).append((mirrored, chain))
        self.complex = reach(self._chains, of.roles.parents)
        self._built: dict[Role, Automaton] = {}

    def of(self, role: Role) -> Automaton:
        if role not in self._built:
            self._expand(automaton := Automaton(), START, role, END, frozenset())
            self._built[role] = automaton
        return self._built[role]

    def chains_below(self, role: Role) -> list[Chain]:
        narrower = self._roles.below(role) & self._chains.keys()
        return [chain for each in narrower for _, chain in self._chains[each]]

    @lazy
    def irregular(self) -> list[Chain]:
        """The chains of the properties whose automata are endless or too large."""
        inexact = (role for role in self.complex if not self.of(role).is_exact)
        return list(dict.fromkeys(chain for role in inexact for chain in self.chains_below(role)))

    @stack.recursive
    def _expand(
        self, automaton: Automaton, start: int, role: Role, end: int, open_: frozenset[Role]
    ) -> None:
        if role not in self.complex or role in open_ or automaton.size > MAX_STATES:
            automaton.is_exact &= role not in self.complex
            automaton.steps.append((start, role, end))
            return
        same = self._roles.above(role) & self._roles.below(role)
        words = dict.fromkeys(word for each in same for word, _ in self._chains.get(each, ()))
        first, last = start, end
        if any(word[0] in same or word[-1] in same for word in words):
            # These loop, so they need states of their own.
            first, last = automaton.new_state(), automaton.new_state()
            automaton.steps += [(start, None, first), (last, None, end)]
        automaton.steps.append((first, role, last))

        def path(source: int, word: Sequence[Role], target: int) -> None:
            stops = [source, *(automaton.new_state() for _ in word[1:]), target]
            for before, step, after in zip(stops, word, stops[1:]):
                self._expand(automaton, before, step, after, open_ | same)

        for word in (word for word in words if len(word) > 1 or word[0] not in same):
            if len(word) == 2 and same.issuperset(word):
                automaton.steps.append((last, None, first))
            elif word[0] in same:
                path(last, word[1:], last)
            elif word[-1] in same:
                path(first, word[:-1], first)
            else:
                path(first, word, last)
        # Only the widest matter, since each brings those below it.
        narrower = (self._roles.below(role) - same) & self._chains.keys()
        while narrower:
            widest = min(narrower, key=lambda each: (len(self._roles.above(each)), each))
            narrower -= self._roles.below(widest)
            path(first, [widest], last)
