"""Paths of a property's automaton that leave a named individual, and come back to it.

Each pair of states that such a path can link is a class. The idea is that of Ortiz, Rudolph and
Šimkus, "Query Answering in the Horn Fragments of the Description Logics SHOIQ and SROIQ".
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

from rdflib import BNode

from rdflib_owlql import deadlines
from rdflib_owlql.schema.beyond.automata import Automaton
from rdflib_owlql.schema.beyond.clauses import Both, Gap
from rdflib_owlql.schema.beyond.theory import Detour
from rdflib_owlql.schema.classification import Role
from rdflib_owlql.schema.digraph import Digraph
from rdflib_owlql.schema.vocabulary import THING
from rdflib_owlql.sparql.algebra import Term


class Loops(NamedTuple):
    """A member of `classes[p, q]` has a path to itself that takes the automaton from p to q."""

    role: Role
    automaton: Automaton
    classes: dict[tuple[int, int], Term]
    detours: list[Detour]
    joins: list[Both]
    is_transitivity: bool = False


def loops_of(
    role: Role,
    automaton: Automaton,
    links: Sequence[Collection[Role]],
    reflexive: Collection[Role],
    gap: Gap | None,
) -> Loops:
    """`links` are the sets of roles that may lead to one unnamed individual."""
    steps = [(p, step, q) for p, step, q in automaton.steps if step is not None]
    free = Digraph((p, q) for p, step, q in automaton.steps if step is None or step in reflexive)
    roles = {step for _, step, _ in steps}
    turns = {
        (out, back)
        for link in links
        for out in roles
        if out in link
        for back in roles
        if back.inverse() in link
    }
    pairs = [(a, b) for a in steps for b in steps if (a[1], b[1]) in turns]
    classes: dict[tuple[int, int], Term] = {}
    detours: dict[Detour, None] = {}
    joins: dict[Both, None] = {}

    def class_(start: int, end: int) -> Term:
        return classes.get((start, end)) or classes.setdefault((start, end), BNode())

    size = None
    while size != (size := len(classes)):
        for (start, out, below), (above, back, end) in deadlines.checked(pairs):
            inner = (
                [THING]
                if above in free.above(below)
                else [
                    each
                    for (p, q), each in classes.items()
                    if p in free.above(below) and above in free.above(q)
                ]
            )
            detours.update({Detour(out, each, back, class_(start, end)): None for each in inner})
        for (start, middle), first in deadlines.checked(list(classes.items())):
            onward = [(end, each) for (p, end), each in classes.items() if p in free.above(middle)]
            joins.update(
                {Both(gap, (first, each), class_(start, end)): None for end, each in onward}
            )
    return Loops(role, automaton, classes, list(detours), list(joins))
