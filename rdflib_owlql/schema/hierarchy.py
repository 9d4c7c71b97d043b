"""What the rewriting may ask about the schema. It never sees the axioms themselves.

The words are those of the DL-Lite literature. A *generator* is a restriction that demands a
value. Its *witness* is the unnamed individual that stands for that value. `owl:Thing` counts as
a generator too: its witness is the one individual that every world has.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Protocol

from rdflib import Variable

from rdflib_owlql.schema.datatypes import ValueSpace
from rdflib_owlql.sparql.algebra import Pattern, Term


class Relation(Enum):
    # What follows from the positive axioms.
    SUBCLASS = "(c, d): each member of c is in d; c is related to itself"
    DOMAIN = "(p, c): each subject of p is in c"
    RANGE = "(p, c): each object of p is in c"
    SUBPROPERTY = "(p, q): p(x, y) entails q(x, y); p need not be related to itself"
    INVERSE = "(p, q): p(x, y) entails q(y, x)"
    UNIVERSAL = "(c): every individual is in c"
    REFLEXIVE = "(p): p relates every individual to itself"
    TOTAL = "(p): p relates any two individuals"

    # What kind of thing a name is.
    CLASS = "(c): the axioms use the IRI c as a class"
    PROPERTY = "(p): the axioms use the IRI p as a property"
    DATA_PROPERTY = "(p): the values of p are literals"
    ANNOTATION = "(p): p is declared an annotation property"
    WIDER_DATATYPE = "(d, e): the datatype e includes d"
    DISJOINT_DATATYPE = "(d, e): the datatypes d and e share no value"
    MARKS_MEMBER = "(c): a reserved class whose members are individuals all the same"
    MARKS_SUBJECT = "(p): a reserved or annotation property whose subjects are individuals"
    MARKS_OBJECT = "(p): a reserved or annotation property whose objects are individuals"

    # What follows from the negative axioms.
    DISJOINT = "(c, d): an axiom says that c and d share no member"
    LISTED_DIFFERENT = "(x, y): an owl:AllDifferent axiom lists the individuals x and y"
    PARALLEL_CLASH = "(p, q): p(x, y) and q(x, y) break an axiom about properties"
    OPPOSED_CLASH = "(p, q): p(x, y) and q(y, x) break an axiom about properties"
    LOOP_CLASH = "(p): p(x, x) breaks an axiom about properties"
    EMPTY_CLASS = "(c): c can have no member"
    EMPTY_PROPERTY = "(p): p can relate nothing"

    # The unnamed individuals.
    GENERATOR = "(g): g is a generator"
    EDGE = "(g, p): p leads from a member of g to its witness"
    BACK_EDGE = "(g, p): p leads from the witness of g to the member"
    WITNESS_TYPE = "(g, c): the witness of g is in c"
    VALUE_TYPE = "(g, d): the witness of g is a literal of the datatype d"
    DESCENDANT = "(g, h): where g has a member, so has the generator h"
    INHABITED = "(g): the generator g has a member whatever the data"

    # Tests, of terms that other conditions bind.
    NAMED = "(t): t is an IRI"
    INFORMATIVE = "(t): t is an IRI, and not owl:Thing or a top property"
    OWN = "(t): t is an IRI outside the reserved namespaces"
    DIFFERENT = "(t, u): t and u are different terms"

    def __call__(self, *arguments: Term) -> Condition:
        return Condition(self, arguments)


@dataclass(frozen=True)
class Condition:
    relation: Relation
    arguments: tuple[Term, ...]


@dataclass(frozen=True)
class ValueRestriction:
    """Whatever has a value of `property` in `space` is a member of `node`."""

    node: Term
    property: Term
    space: ValueSpace


class Hierarchy(Protocol):
    @property
    def value_restrictions(self) -> Sequence[ValueRestriction]: ...

    def solve(self, conditions: Iterable[Condition], keep: Iterable[Variable] = ()) -> Pattern:
        """The distinct values of `keep` that meet all conditions. EMPTY if known to be none."""
        ...
