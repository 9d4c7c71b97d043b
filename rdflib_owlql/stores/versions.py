"""Numbers that tell whether some part of a store has changed, and a log that tells what."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable
from copy import copy

from rdflib_owlql.schema.vocabulary import LIST_LINKS, is_axiom
from rdflib_owlql.sparql.algebra import Fact, Term

_REMEMBERED = 10_000
_ticks = itertools.count(1)


class Versions:
    """`of_axioms` leaves out RDF lists, since most of those may be data."""

    def __init__(self) -> None:
        self._first = self.of_anything = self.of_axioms = next(_ticks)
        self._by_predicate: dict[Term, int] = {}
        # The log only grows, so that copies can share it. First comes how many it has dropped.
        self._log: tuple[int, list[Fact]] = 0, []
        self._count = 0
        self._frozen: Versions | None = None

    def note(self, fact: Fact) -> None:
        self.of_anything = self._by_predicate[fact[1]] = next(_ticks)
        if is_axiom(fact) and fact[1] not in LIST_LINKS:
            self.of_axioms = self.of_anything
        dropped, facts = self._log
        if len(facts) >= 2 * _REMEMBERED:
            self._log = dropped + _REMEMBERED, facts[_REMEMBERED:]
        self._log[1].append(fact)

    def of(self, predicates: Iterable[Term]) -> Hashable:
        return max([self._first, *(self._by_predicate.get(each, 0) for each in predicates)])

    @property
    def origin(self) -> Hashable:
        """The same for all versions that one log leads to."""
        return self._first

    def changed_predicates(self) -> Iterable[Term]:
        return self._by_predicate.keys()

    def differences(self, other: Versions | None) -> list[Fact] | None:
        """The triples that may be in one frozen version and not in the other. None if not known."""
        if other is None or other._first != self._first:
            return None
        older, newer = sorted((self, other), key=lambda each: each._count)
        dropped, facts = newer._log
        if older._count < dropped:
            return None
        return list(dict.fromkeys(facts[older._count - dropped : newer._count - dropped]))

    def frozen(self) -> Versions:
        """A copy that later changes leave as it is."""
        if self._frozen is None or self._frozen.of_anything != self.of_anything:
            taken = copy(self)
            taken._frozen, taken._by_predicate = None, dict(self._by_predicate)
            taken._count = self._log[0] + len(self._log[1])
            self._frozen = taken
        return self._frozen
