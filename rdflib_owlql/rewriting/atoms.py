"""Conjunctive queries, whose existential variables may stand for unnamed individuals."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass

from rdflib import Variable

from rdflib_owlql.rewriting.assertions import Assertions
from rdflib_owlql.schema.hierarchy import Condition, Relation
from rdflib_owlql.sparql import limits
from rdflib_owlql.sparql.algebra import EMPTY, Pattern, Term, variables_in

MAX_DISJUNCTS = 256


@dataclass(frozen=True, eq=False)
class Member:
    """`node` is in `class_`. Of the variables in the class and the conditions, `keep` are seen."""

    node: Term
    class_: Term
    keep: tuple[Term, ...]
    conditions: tuple[Condition, ...] = ()
    shown: Relation | None = None

    @property
    def nodes(self) -> tuple[Term, ...]:
        return (self.node,)

    @property
    def names(self) -> tuple[Variable, ...]:
        return variables_in(self.keep)

    def among_named(self, facts: Assertions) -> Pattern:
        return facts.members(self.node, self.class_, self.conditions, self.keep, self.shown)


@dataclass(frozen=True, eq=False)
class Link:
    subject: Term
    predicate: Term
    object: Term

    @property
    def nodes(self) -> tuple[Term, ...]:
        return self.subject, self.object

    @property
    def names(self) -> tuple[Variable, ...]:
        return variables_in([self.predicate])

    def among_named(self, facts: Assertions) -> Pattern:
        return facts.pairs(self.subject, self.predicate, self.object)


@dataclass(frozen=True, eq=False)
class Rewritten:
    """A pattern that is already over the asserted graph, and so about named nodes only."""

    pattern: Pattern
    nodes: tuple[Term, ...] = ()

    @property
    def names(self) -> tuple[Variable, ...]:
        return self.pattern.variables

    def among_named(self, facts: Assertions) -> Pattern:
        return self.pattern


# An atom's `nodes` may be unnamed individuals. Its `names` are variables that may not.
Atom = Member | Link | Rewritten
Conjunction = tuple[Atom, ...]
Disjunction = list[Conjunction]


def member(node: Term, class_: Term, shown: Relation = Relation.NAMED) -> Member:
    return Member(node, class_, (class_,), shown=shown)


def rewritten(pattern: Pattern) -> Disjunction:
    return [] if pattern is EMPTY else [(Rewritten(pattern),)]


def all_of(disjunctions: Iterable[Disjunction]) -> Disjunction:
    factors = list(disjunctions)
    limits.require(math.prod(map(len, factors)), MAX_DISJUNCTS, "ways to choose among alternatives")
    return [tuple(itertools.chain(*choice)) for choice in itertools.product(*factors)]
