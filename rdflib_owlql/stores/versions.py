"""Numbers that tell whether some part of a store has changed."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Hashable, Iterable, Set
from copy import copy

from rdflib_owlql.schema.vocabulary import LIST_LINKS, is_axiom
from rdflib_owlql.sparql.algebra import Fact, Term

_REMEMBERED = 256
_ticks = itertools.count(1)


class Versions:
    """`of_axioms` leaves out RDF lists, since most of those may be data."""

    def __init__(self) -> None:
        self._first = self.of_anything = self.of_axioms = next(_ticks)
        self._by_predicate: dict[Term, int] = {}
        self._latest: deque[tuple[int, Fact]] = deque(maxlen=_REMEMBERED)
        self._frozen: Versions | None = None

    def note(self, fact: Fact) -> None:
        self.of_anything = self._by_predicate[fact[1]] = next(_ticks)
        self._latest.append((self.of_anything, fact))
        if is_axiom(fact) and fact[1] not in LIST_LINKS:
            self.of_axioms = self.of_anything

    def of(self, predicates: Iterable[Term]) -> Hashable:
        return max([self._first, *(self._by_predicate.get(each, 0) for each in predicates)])

    def changed_since(self, version: object, predicates: Set[Term]) -> list[Fact] | None:
        """The triples with these predicates, after a version that `of` gave. None if not known."""
        latest = list(self._latest)
        oldest = self._first if len(latest) < _REMEMBERED else latest[0][0]
        if not isinstance(version, int) or not oldest <= version <= self.of_anything:
            return None
        return [fact for tick, fact in latest if tick > version and fact[1] in predicates]

    def frozen(self) -> Versions:
        """A copy that later changes leave as it is."""
        if self._frozen is None or self._frozen.of_anything != self.of_anything:
            taken = copy(self)
            taken._frozen = None
            taken._by_predicate, taken._latest = dict(self._by_predicate), self._latest.copy()
            self._frozen = taken
        return self._frozen
