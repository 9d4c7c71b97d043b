"""Rules as data."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from rdflib import Variable

from rdflib_owlql.caches import lazy
from rdflib_owlql.errors import RuleError
from rdflib_owlql.schema.vocabulary import TYPE
from rdflib_owlql.sparql.algebra import Row, Term, is_blank, variables_in

# The entailed graph, and the asserted axioms of every source.
TRIPLE = "triple"
AXIOM = "axiom"
# For the built-in modules: the subjects of axioms that are IRIs.
NAMED = "urn:owlql:named"


@dataclass(frozen=True)
class Atom:
    predicate: str
    terms: tuple[Term, ...]

    @property
    def variables(self) -> tuple[Variable, ...]:
        return variables_in(self.terms)

    @lazy
    def names(self) -> tuple[Term, ...]:
        """The terms of a triple that stand for a property or a class."""
        if self.predicate != TRIPLE:
            return ()
        return self.terms[1:] if self.terms[1] == TYPE else self.terms[1:2]

    def filled(self, values: Mapping[Any, Term]) -> Atom:
        return Atom(self.predicate, tuple(values.get(term, term) for term in self.terms))


@dataclass(frozen=True)
class Comparison:
    sign: str
    left: Term
    right: Term


@dataclass(frozen=True, eq=False)
class Rule:
    """With no head it is a constraint. `invented` are the head's existential variables.

    A rule that `is_own` is the user's, and sees each name of an individual. Ours need only one.
    """

    head: tuple[Atom, ...]
    positive: tuple[Atom, ...]
    negative: tuple[Atom, ...]
    comparisons: tuple[Comparison, ...]
    invented: tuple[Variable, ...]
    text: str
    line: int
    source: str | None = None
    is_own: bool = True
    # False if the steps of a transitive property are enough.
    follows_paths: bool = True
    # What Python makes of the matches. It `computes` if that gives the head new literals.
    finish: Callable[[list[Row]], Iterable[Row]] | None = None
    computes: bool = False
    # What a class variable can stand for, where that is known.
    classes_read: frozenset[Term] | None = None
    classes_made: frozenset[Term] | None = None

    @lazy
    def bound(self) -> tuple[Variable, ...]:
        return variables_in(term for atom in self.positive for term in atom.terms)

    @lazy
    def named(self) -> tuple[Variable, ...]:
        """The variables that a match gives values."""
        return tuple(variable for variable in self.bound if not is_blank(variable))

    @lazy
    def frontier(self) -> tuple[Variable, ...]:
        """The variables that the body passes to the head."""
        return tuple(v for v in self.bound if any(v in atom.terms for atom in self.head))

    def filled(self, values: Mapping[Any, Term]) -> Rule:
        head, positive, negative = (
            tuple(atom.filled(values) for atom in atoms)
            for atoms in (self.head, self.positive, self.negative)
        )
        tests = (
            Comparison(c.sign, values.get(c.left, c.left), values.get(c.right, c.right))
            for c in self.comparisons
        )
        return replace(
            self, head=head, positive=positive, negative=negative, comparisons=tuple(tests)
        )

    def refusal(self, reason: str) -> RuleError:
        error = RuleError(f"{reason}, in the rule {self.text}", self.line)
        error.file = self.source
        return error

    def __str__(self) -> str:
        return f"{self.source or 'rule'}, line {self.line}" if self.line else str(self.source)


@dataclass(frozen=True, eq=False)
class Rules:
    """A program that has passed its checks. Make one with `parse_rules`."""

    _rules: tuple[Rule, ...]
    _budget: int | None = None

    def __len__(self) -> int:
        return len(self._rules)

    def __repr__(self) -> str:
        return f"<Rules: {len(self)} rules>"
