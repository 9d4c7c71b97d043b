"""Turns the paths of a conjunction into plain triples, one case for each way to walk them."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from rdflib import URIRef, Variable

from rdflib_owlql.sparql import paths, walk
from rdflib_owlql.sparql.algebra import Term, Triple, fresh, variables_in
from rdflib_owlql.tasks.containment.conjunctions import Conjunction, product, variables_of

_SAME = URIRef("urn:owlql:same")


@dataclass(frozen=True)
class Case:
    """`answer` gives the term for each variable that the answer binds."""

    triples: Conjunction
    answer: dict[Variable, Term]


@dataclass(frozen=True)
class Unfolder:
    """A `*` or `+` is walked up to `rounds` times. With no `rounds` its middle stays a path.

    `singled_out` are the predicates that the other query can tell from an arbitrary one.
    """

    singled_out: Collection[URIRef]
    rounds: int | None

    def cases(self, conjunction: Conjunction, columns: Collection[Variable]) -> Iterator[Case]:
        answer: dict[Variable, Term] = {v: v for v in variables_of(conjunction) if v in columns}
        ways = [self._ways(*triple.terms) for triple in conjunction]
        predicates = variables_in(triple.predicate for triple in conjunction)
        ways += [[(), *((Triple(p, _SAME, iri),) for iri in self.singled_out)] for p in predicates]
        for triples in product(ways):
            yield from _merged(Case(triples, answer))

    def _ways(self, start: Term, path: Term | paths.Compound, end: Term) -> list[Conjunction]:
        match path:
            case paths.Inverse(inner):
                return self._ways(end, inner, start)
            case paths.Alternative(options):
                return [way for option in options for way in self._ways(start, option, end)]
            case paths.Sequence(steps):
                stops = [start, *(fresh("node") for _ in steps[1:]), end]
                return product(map(self._ways, stops, steps, stops[1:]))
            case paths.Negated(excluded):
                others = [iri for iri in self.singled_out if iri not in excluded]
                return [(Triple(start, step, end),) for step in (fresh("property"), *others)]
            case paths.Repeat():
                return self._repeats(start, path, end)
        return [(Triple(start, path, end),)]

    def _repeats(self, start: Term, path: paths.Repeat, end: Term) -> list[Conjunction]:
        inner, ways = path.path, self._ways(start, path.path, end)
        if path.mark != "+":
            same = Triple(start, _SAME, end)
            if isinstance(start, Variable) and isinstance(end, Variable):
                # Between two variables, a path of length zero needs a node of the graph.
                step, other = fresh("property"), fresh("node")
                ways[:0] = [(same, Triple(start, step, other)), (same, Triple(other, step, start))]
            else:
                ways.insert(0, (same,))
        if path.mark == "?":
            return ways
        if self.rounds is None:
            left, right = fresh("node"), fresh("node")
            middle: list[Conjunction] = [(Triple(left, paths.star(inner), right),)]
            return ways + product(
                [self._ways(start, inner, left), middle, self._ways(right, inner, end)]
            )
        longer = (paths.Sequence((inner,) * length) for length in range(2, self.rounds + 1))
        return ways + [way for each in longer for way in self._ways(start, each, end)]


def _merged(case: Case) -> Iterator[Case]:
    """The case with its equalities applied, unless two constants would have to be the same."""
    while equality := next((triple for triple in case.triples if triple.predicate is _SAME), None):
        one, other = sorted(
            (equality.subject, equality.object), key=lambda t: not isinstance(t, Variable)
        )
        if not isinstance(one, Variable) and one != other:
            return
        swap = {one: other} if isinstance(one, Variable) else {}
        triples = tuple(
            walk.substitute(triple, swap) for triple in case.triples if triple is not equality
        )
        case = Case(triples, {v: other if term == one else term for v, term in case.answer.items()})
    yield case
