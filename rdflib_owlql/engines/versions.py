"""Numbers that tell whether some part of a store has changed."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable
from copy import copy

from rdflib_owlql.schema.vocabulary import LIST_LINKS, is_axiom
from rdflib_owlql.sparql.algebra import Fact, Term

_ticks = itertools.count(1)


class Versions:
    """`of_axioms` leaves out RDF lists, since most of those may be data."""

    def __init__(self) -> None:
        self._first = self.of_anything = self.of_axioms = next(_ticks)
        self._by_predicate: dict[Term, int] = {}

    def note(self, fact: Fact) -> None:
        self.of_anything = self._by_predicate[fact[1]] = next(_ticks)
        if is_axiom(fact) and fact[1] not in LIST_LINKS:
            self.of_axioms = self.of_anything

    def of(self, predicates: Iterable[Term]) -> Hashable:
        return max([self._first, *(self._by_predicate.get(each, 0) for each in predicates)])

    def snapshot(self) -> Versions:
        taken = copy(self)
        taken._by_predicate = dict(self._by_predicate)
        return taken
