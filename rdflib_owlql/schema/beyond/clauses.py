"""The normal forms of axioms. Each class in them is one node: a name, or an expression's own.

What OWL 2 QL says with one step stays in the classification, and is no clause.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from rdflib_owlql.schema.classification import Concept, Role
from rdflib_owlql.schema.expressions import ClassExpression
from rdflib_owlql.sparql.algebra import Fact, Term

AUTO = "auto"


@dataclass(frozen=True, eq=False)
class Gap:
    """An axiom, or a part of one, that OWL 2 QL does not use.

    `module` is the rule module that uses it for named individuals, and `is_horn` says that "auto"
    does. `needs_member` is an expression in no axiom, which says nothing until it has a member.
    """

    kind: str
    facts: tuple[Fact, ...]
    module: str | None = None
    is_horn: bool = True
    needs_member: Term | None = None
    # In place of what the other fields suggest.
    advice: str | None = None


@dataclass(frozen=True)
class Clause:
    """With no `gap`, OWL 2 QL uses it too."""

    gap: Gap | None = field(compare=False)


@dataclass(frozen=True)
class Both(Clause):
    """A ⊓ B ⊑ head"""

    parts: tuple[Term, ...]
    head: Term


@dataclass(frozen=True)
class Some(Clause):
    """subject ⊑ ≥least role.filler"""

    subject: Term
    role: Role
    filler: Term
    least: int = 1


@dataclass(frozen=True)
class Only(Clause):
    """subject ⊑ ∀role.head. Written `is_left`, it is ∃role⁻.subject ⊑ head."""

    subject: Term
    role: Role
    head: Term
    is_left: bool = field(default=False, compare=False)


@dataclass(frozen=True)
class AtMost(Clause):
    """subject ⊑ ≤most role.filler, where `most` is not 0

    With `of_literals` it holds of literals too, as it does for an inverse functional data property.
    """

    subject: Term
    role: Role
    filler: Term
    most: int = 1
    of_literals: bool = False


@dataclass(frozen=True)
class Chain(Clause):
    """steps[0] ∘ steps[1] ∘ … ⊑ role"""

    steps: tuple[Role, ...]
    role: Role

    @property
    def is_transitivity(self) -> bool:
        return self.steps == (self.role, self.role)


@dataclass(frozen=True)
class SomeValue(Clause):
    """subject ⊑ ≥least role.values, of a data property"""

    subject: Term
    role: Role
    values: ClassExpression
    least: int = 1


@dataclass(frozen=True)
class OnlyValues(Clause):
    """subject ⊑ ∀role.values"""

    subject: Term
    role: Role
    values: ClassExpression


@dataclass(frozen=True)
class OneValue(Clause):
    """subject ⊑ ≤1 role.values"""

    subject: Term
    role: Role
    values: ClassExpression


@dataclass(frozen=True)
class ValueIn(Clause):
    """∃role.values ⊑ head"""

    role: Role
    values: ClassExpression
    head: Term


@dataclass(frozen=True)
class HasValue(Clause):
    """subject ⊑ ∃role.{value}"""

    subject: Term
    role: Role
    value: Term


@dataclass(frozen=True)
class WithValue(Clause):
    """∃role.{value} ⊑ head, where the value is an individual"""

    role: Role
    value: Term
    head: Term


@dataclass(frozen=True)
class Listed(Clause):
    """{member} ⊑ head"""

    member: Term
    head: Term


@dataclass(frozen=True)
class Among(Clause):
    """subject ⊑ {members}"""

    subject: Term
    members: tuple[Term, ...]


@dataclass(frozen=True)
class HasLoop(Clause):
    """subject ⊑ ∃role.Self"""

    subject: Term
    role: Role


@dataclass(frozen=True)
class WithLoop(Clause):
    """∃role.Self ⊑ head"""

    role: Role
    head: Term


@dataclass(frozen=True)
class Key(Clause):
    subject: Term
    roles: tuple[Role, ...]


@dataclass(frozen=True)
class Denial(Clause):
    """¬role(source, target)"""

    source: Term
    role: Role
    target: Term


@dataclass(frozen=True)
class Copy(Clause):
    """Each pair of the role is a triple with one of OWL's own predicates."""

    role: Role
    predicate: Term


@dataclass(frozen=True)
class Test:
    """A SWRL built-in by its name, or a data range that its one argument must be in."""

    function: str | ClassExpression
    arguments: tuple[Term, ...]


@dataclass(frozen=True)
class Implication(Clause):
    """A SWRL rule, whose atoms are triples with variables."""

    body: tuple[Fact, ...]
    tests: tuple[Test, ...]
    head: tuple[Fact, ...]


@dataclass(frozen=True)
class Cases(Clause):
    """All that is known of it is what it could add to. It holds of the members of `subject`."""

    subject: Term
    concepts: tuple[Concept, ...] = ()
    properties: tuple[Term, ...] = ()
    everything: bool = False
    may_clash: bool = False
