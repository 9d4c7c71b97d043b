"""Joins conditions on the schema, one at a time, and forgets each variable as soon as it can."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence, Set

from rdflib import URIRef, Variable

from rdflib_owlql import deadlines
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.schema.hierarchy import Condition, Relation
from rdflib_owlql.schema.pairs import Pairs
from rdflib_owlql.schema.vocabulary import UNINFORMATIVE
from rdflib_owlql.sparql.algebra import Term
from rdflib_owlql.sparql.functions import is_reserved

Terms = tuple[Term, ...]
# A condition, and the variables that are still needed after it.
Step = tuple[Condition, Terms]

_TESTS: dict[Relation, Callable[..., bool]] = {
    Relation.NAMED: lambda term: isinstance(term, URIRef),
    Relation.INFORMATIVE: lambda term: isinstance(term, URIRef) and term not in UNINFORMATIVE,
    Relation.OWN: lambda term: isinstance(term, URIRef) and not is_reserved(term),
    Relation.DIFFERENT: lambda one, other: bool(one != other),
}
# Listed in full, these can be quadratic in the size of the ontology.
_WIDE = {Relation.SUBCLASS, Relation.DOMAIN, Relation.RANGE, Relation.WITNESS_TYPE}
_OF_IRIS = (Relation.NAMED, Relation.INFORMATIVE, Relation.OWN)
_CONNECTED = 1


class TooMany(Exception):
    pass


class Solver:
    def __init__(
        self, sets: Mapping[Relation, Callable[[], Set[Term]]], pairs: Mapping[Relation, Pairs]
    ) -> None:
        self._sets, self._pairs = sets, pairs

    def rows(
        self,
        steps: Iterable[Step],
        keep: Sequence[Variable],
        given: Mapping[Variable, Term],
        most: float = math.inf,
    ) -> set[Terms]:
        """Raises `TooMany` if a step has more than `most` rows."""
        columns: Terms = tuple(given)
        rows = {tuple(given.values())}
        steps = list(steps)
        # Most pairs of a large ontology have an expression at one end, and are best not made.
        named = {c.arguments[0] for c, _ in steps if c.relation in _OF_IRIS}
        for condition, needed in steps:
            joined: set[Terms] = set()
            for row in self._step(condition, columns, rows, needed, named):
                joined.add(row)
                if len(joined) > most:
                    raise TooMany
            if not joined:
                return joined
            columns, rows = needed, joined
        order = [columns.index(variable) for variable in keep]
        return {tuple([row[i] for i in order]) for row in rows}

    def _step(
        self,
        condition: Condition,
        columns: Terms,
        rows: Set[Terms],
        needed: Terms,
        named: Set[Term],
    ) -> Iterator[Terms]:
        """The values of `needed` in the rows, joined with the condition."""
        relation, arguments = condition.relation, condition.arguments
        place = {term: at for at, term in enumerate(columns)}
        wide = {term: at for at, term in enumerate((*columns, *arguments))}
        picks, places = [wide[variable] for variable in needed], list(map(place.get, arguments))
        fixed = [None if isinstance(term, Variable) else term for term in arguments]
        unknown = [f is None and at is None for at, f in zip(places, fixed)]

        def known(row: Terms) -> list[Term | None]:
            return [f if at is None else row[at] for at, f in zip(places, fixed)]

        found: Iterable[Terms]
        if relation in self._pairs and any(unknown):
            found = _extended(self._pairs[relation], arguments, rows, known, place, needed, named)
        elif any(unknown):
            found = ((*row, member) for row in rows for member in self._sets[relation]())
        elif relation in _TESTS and None not in places and needed == columns:
            test, at = _TESTS[relation], [column for column in places if column is not None]
            return (row for row in rows if test(*[row[each] for each in at]))
        else:
            holds = self._test(relation)
            tested = ((row, known(row)) for row in deadlines.checked(rows, 16))
            found = ((*row, *terms) for row, terms in tested if holds(*terms))  # type: ignore[arg-type]
        return (tuple([both[at] for at in picks]) for both in found)

    def _test(self, relation: Relation) -> Callable[..., bool]:
        if relation in self._pairs:
            return self._pairs[relation].holds
        return _TESTS.get(relation) or self._sets[relation]().__contains__


def _extended(
    pairs: Pairs,
    arguments: Terms,
    rows: Set[Terms],
    known: Callable[[Terms], list[Term | None]],
    place: Mapping[Term, int],
    needed: Terms,
    named: Set[Term],
) -> Iterator[Terms]:
    """Each row with the pairs that fit it. Of a term that is not needed, any value may stand."""
    source, target = arguments
    backward = known(next(iter(rows)))[1] is not None
    near, far = (target, source) if backward else (source, target)
    is_eager = not Optimisation.WALK_ONCE.on
    # The rows that differ only in a term that is not needed share one walk.
    kept = [at for term, at in place.items() if is_eager or term in needed]

    def fitting(variable: Term, terms: Iterable[Term]) -> Iterable[Term]:
        return [term for term in terms if isinstance(term, URIRef)] if variable in named else terms

    walks: dict[Terms, tuple[Terms, set[Term]]] = {}
    for row in rows:
        start = known(row)[backward]
        for term in deadlines.checked(fitting(near, pairs.sources)) if start is None else (start,):
            if source == target:
                yield from [(*row, term, term)] * pairs.holds(term, term)
            elif not (is_eager or backward or far in needed):
                yield from [(*row, term, term)] * pairs.is_source(term)
            elif is_eager or near in needed:
                yield from _beside(
                    row, term, fitting(far, pairs.image((term,), backward)), backward
                )
            else:
                walks.setdefault(tuple([row[at] for at in kept]), (row, set()))[1].add(term)
    for row, terms in walks.values():
        yield from _beside(row, near, fitting(far, pairs.image(terms, backward)), backward)


def _beside(row: Terms, near: Term, image: Iterable[Term], backward: bool) -> Iterator[Terms]:
    deadlines.check()
    if backward:
        return ((*row, far, near) for far in image)
    return ((*row, near, far) for far in image)


def in_order(
    conditions: Sequence[Condition], keep: Collection[Term], bound: Terms
) -> Iterator[Step]:
    """The cheapest condition next, given that the variables `bound` are known at the start."""
    pending, kept = dict(enumerate(conditions)), set(keep)
    users: dict[Term, set[int]] = {}
    for at, condition in pending.items():
        for term in condition.arguments:
            if isinstance(term, Variable):
                users.setdefault(term, set()).add(at)

    def cost(at: int) -> tuple[int, int, bool, int]:
        return *_cost(pending[at], known), at

    while pending:
        known = set(bound)
        best = min((cost(at) for term in bound for at in users.get(term, ())), default=None)
        if best is None or best[0] > _CONNECTED:
            best = min(map(cost, pending))
        condition = pending.pop(best[-1])
        variables = [term for term in condition.arguments if term in users]
        for variable in variables:
            users[variable].discard(best[-1])
        bound = tuple(v for v in dict.fromkeys((*bound, *variables)) if v in kept or users.get(v))
        yield condition, bound


def _cost(condition: Condition, bound: Set[Term]) -> tuple[int, int, bool]:
    unknown = [t for t in condition.arguments if isinstance(t, Variable) and t not in bound]
    if not unknown:
        return 0, 0, False
    if condition.relation in _TESTS:
        return 4, 0, False
    connected = not bound.isdisjoint(condition.arguments)
    stage = _CONNECTED if connected else 2 if len(unknown) < 2 else 3
    return stage, len(unknown), condition.relation in _WIDE
