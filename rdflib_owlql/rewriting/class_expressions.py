"""The certain members of class expressions, and the axioms that hold between them.

Membership is a conjunctive query with an existential variable for each `some`. An axiom holds
if its right side is true of a made-up member of its left side, or that member cannot exist.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from rdflib import OWL, RDFS, URIRef, Variable

from rdflib_owlql import stack
from rdflib_owlql.errors import UnsupportedError
from rdflib_owlql.rewriting.assertions import Assertions
from rdflib_owlql.rewriting.atoms import (
    Conjunction,
    Disjunction,
    Link,
    Member,
    Rewritten,
    all_of,
    member,
    rewritten,
)
from rdflib_owlql.rewriting.clashes import clashes_of_assertions, different
from rdflib_owlql.rewriting.schema_atoms import SchemaAtoms
from rdflib_owlql.rewriting.tree_witnesses import TreeWitnessRewriter
from rdflib_owlql.schema import datatypes, expressions
from rdflib_owlql.schema.classification import Role
from rdflib_owlql.schema.expressions import And, ClassExpression, Count, HasSelf, Not, OneOf, Or
from rdflib_owlql.schema.hierarchy import Relation as Is
from rdflib_owlql.schema.vocabulary import THING, TYPE
from rdflib_owlql.sparql.algebra import UNIT, Fact, Pattern, Term, fresh, variables_in
from rdflib_owlql.sparql.build import equate, join, one_of, set_of, union, where

_ANYTHING = (THING, RDFS.Literal)


class Memberships:
    """Turns memberships into conjunctive queries, and notes the variables that it makes up."""

    def __init__(self, facts: Assertions) -> None:
        self.existential: set[Variable] = set()
        self._facts = facts

    @stack.recursive
    def of(self, node: Term, expression: ClassExpression) -> Disjunction:
        """Each conjunction binds all variables of the expression, those it has no use for too."""
        ranges = _ranges(self._facts, expression)

        def completed(atoms: Conjunction) -> Conjunction:
            used = {term for atom in atoms for term in (*atom.nodes, *atom.names)}
            return (*atoms, *(Rewritten(each) for name, each in ranges if name not in used))

        return list(map(completed, self._members(node, expression)))

    def _members(self, node: Term, expression: ClassExpression) -> Disjunction:
        match expression:
            case Term():
                return [(member(node, expression),)]
            case And(operands):
                return all_of(self.of(node, each) for each in operands or [THING])
            case Or(operands):
                return [conjunction for each in operands for conjunction in self.of(node, each)]
            case OneOf(members) if not variables_in(members):
                return rewritten(one_of(node, *members))
            case HasSelf(role):
                return all_of([self._is_property(role), [(_link(node, role, node),)]])
            case Not(operand):
                return self._outside(node, operand)
            case Count(_, _, 0, None):
                return self.of(node, THING)
            case Count(role, filler, 1, None):
                return all_of([self._is_property(role), self._having(node, role, filler)])
        raise _beyond(expression)

    def _is_property(self, role: Role) -> Disjunction:
        """A variable in a restriction cannot stand for rdf:type, as one in a triple can."""
        if not isinstance(role.property, Variable):
            return [()]
        return rewritten(SchemaAtoms(self._facts).logical_properties(role.property))

    def _having(self, node: Term, role: Role, filler: ClassExpression) -> Disjunction:
        if isinstance(filler, OneOf):
            return [(_link(node, role, value),) for value in filler.members]
        value = fresh("value")
        if filler not in _ANYTHING and expressions.is_data_range(filler):
            valued = _link(node, role, value).among_named(self._facts)
            tested = where(valued, expressions.in_data_range(value, filler))
            named = rewritten(self._facts.any_of((node, role.property), tested))
            return [*named, *self._having_unnamed_value(node, role, filler)]
        self.existential.add(value)
        link: Disjunction = [(_link(node, role, value),)]
        return link if filler in _ANYTHING else all_of([link, self.of(value, filler)])

    def _having_unnamed_value(self, node: Term, role: Role, range_: ClassExpression) -> Disjunction:
        covered = {
            name for name, space in datatypes.SPACES.items() if expressions.covers(range_, space)
        }
        widest = covered - {d for d, wider in datatypes.WIDER if wider in covered and wider != d}
        generator = fresh("generator")
        demands = (
            Is.GENERATOR(generator),
            Is.EDGE(generator, role.property),
            Is.NAMED(role.property),
        )
        return [
            (Member(node, generator, (role.property,), (*demands, Is.VALUE_TYPE(generator, name))),)
            for name in ([] if role.inverted else sorted(widest))
        ]

    @stack.recursive
    def _outside(self, node: Term, expression: ClassExpression) -> Disjunction:
        """Provably not a member: making it one would be inconsistent."""
        held, opposed = fresh("class"), fresh("class")
        match expression:
            case Not(operand):
                return self.of(node, operand)
            case Or(operands):
                return all_of(self._outside(node, each) for each in operands or [OWL.Nothing])
            case OneOf(members) if not variables_in(members):
                return rewritten(join(*(different(self._facts, node, each) for each in members)))
            case Term():
                name, below, empty = expression, Is.SUBCLASS, Is.EMPTY_CLASS
            case Count(role, filler, 1, None) if filler in _ANYTHING:
                name, below, empty = (
                    role.property,
                    (Is.DOMAIN, Is.RANGE)[role.inverted],
                    Is.EMPTY_PROPERTY,
                )
            case _:
                return self._outside_compound(node, expression)
        excluded = Is.DISJOINT(held, opposed), below(name, opposed), Is.NAMED(name)
        return [
            (Member(node, held, (name,), excluded),),
            (Member(node, THING, (name,), (empty(name), Is.NAMED(name))),),
        ]

    def _outside_compound(self, node: Term, expression: ClassExpression) -> Disjunction:
        """A clash is at one individual, so only the top level of the expression meets `node`."""
        if variables_in(expressions.terms(expression)) or any(
            isinstance(p, Or) for p in expressions.parts(expression)
        ):
            raise _beyond(Not(expression))
        impossible = rewritten(ExpressionAxioms(self._facts).unsatisfiable(expression))
        found = all_of([impossible, self.of(node, THING)])
        conjuncts = [expression]
        for conjunct in conjuncts:
            if isinstance(conjunct, And):
                conjuncts += conjunct.operands
            elif isinstance(conjunct, HasSelf):
                raise _beyond(Not(conjunct))
            else:
                basic = Count(conjunct.role, THING) if isinstance(conjunct, Count) else conjunct
                found += self._outside(node, basic)
        return found


def is_complete(expression: ClassExpression) -> bool:
    """Whether `Memberships` finds every certain member. With `not` it may take a case analysis."""

    def has_not(each: ClassExpression) -> bool:
        return any(
            isinstance(part, Not) and not expressions.is_data_range(part)
            for part in expressions.parts(each)
        )

    def is_chain(each: ClassExpression) -> bool:
        if isinstance(each, Count):
            # Only named individuals are found to differ from those of a `oneOf`.
            names_any = any(isinstance(part, OneOf) for part in expressions.parts(each.filler))
            return is_chain(each.filler) and not names_any
        return isinstance(each, Not) and not has_not(each.operand)

    match expression:
        case And(operands):
            return all(map(is_complete, operands))
        case Not(Not(operand)):
            return is_complete(operand)
        case Not(Or(operands)):
            return all(is_complete(Not(operand)) for operand in operands)
    return not has_not(expression) or is_chain(expression)


class ExpressionAxioms:
    def __init__(self, facts: Assertions, max_linked: int | None = None) -> None:
        self._facts = facts
        self._max_linked = max_linked
        self._individual = URIRef("urn:owlql:assumed")

    def between(self, one: ClassExpression, predicate: Term, other: ClassExpression) -> Pattern:
        if predicate == OWL.disjointWith:
            return self.unsatisfiable(And((one, other)))
        if predicate == OWL.equivalentClass:
            return join(self.subsumed(one, other), self.subsumed(other, one))
        return self.subsumed(one, other)

    def unsatisfiable(self, expression: ClassExpression) -> Pattern:
        return self.subsumed(expression, Or(()))

    def subsumed(self, narrow: ClassExpression, wide: ClassExpression) -> Pattern:
        memberships = Memberships(self._facts)
        cases = memberships.of(self._individual, narrow)
        names = variables_in([*expressions.terms(narrow), *expressions.terms(wide)])
        return set_of(
            join(*(self._in_case(case, memberships.existential, wide) for case in cases)), names
        )

    def _in_case(
        self, case: Conjunction, invented: set[Variable], wide: ClassExpression
    ) -> Pattern:
        facts = self._assuming(case, invented)
        memberships = Memberships(facts)
        query = memberships.of(self._individual, wide)
        names = variables_in(expressions.terms(wide))
        holds = TreeWitnessRewriter(facts, self._max_linked).rewrite(
            query, memberships.existential, names
        )
        impossible = facts.any_of((), *(clash.pattern for clash in clashes_of_assertions(facts)))
        return facts.any_of(
            names, holds, join(impossible, *(each for _, each in _ranges(self._facts, wide)))
        )

    def _assuming(self, case: Conjunction, invented: set[Variable]) -> Assertions:
        """Assertions that reason from the case's atoms alone, with names for its variables."""
        named = {
            v: URIRef(f"{self._individual}:{index}") for index, v in enumerate(sorted(invented))
        }
        told: list[Fact] = [(self._individual, TYPE, THING)]
        ranges, schema = [], SchemaAtoms(self._facts)
        for atom in case:
            nodes = [named.get(n, n) if isinstance(n, Variable) else n for n in atom.nodes]
            own = all(node == self._individual or node in named.values() for node in nodes)
            if isinstance(atom, Rewritten) and atom.names:
                ranges.append(atom.pattern)
            elif isinstance(atom, Member) and not atom.conditions:
                told.append((nodes[0], TYPE, atom.class_))
                ranges += [schema.classes(name) for name in atom.names]
            elif isinstance(atom, Link) and own:
                told.append((nodes[0], atom.predicate, nodes[1]))
            else:
                raise UnsupportedError(
                    "under not, or left of an axiom, an expression may use and, or, some and Self"
                )
        candidates = join(UNIT, *ranges)

        def asserted(*pattern: Term) -> Pattern:
            return union(*(_matching(candidates, pattern, fact) for fact in told))

        return replace(self._facts, asserted=asserted, carried=candidates.variables, transitive=())


def _ranges(facts: Assertions, expression: ClassExpression) -> list[tuple[Variable, Pattern]]:
    """What each variable of an expression may stand for."""
    schema, found = SchemaAtoms(facts), []
    for part in expressions.parts(expression):
        if isinstance(part, Variable):
            found.append((part, schema.classes(part)))
        elif isinstance(part, Count | HasSelf) and isinstance(part.role.property, Variable):
            found.append((part.role.property, schema.logical_properties(part.role.property)))
        elif isinstance(part, OneOf):
            found += [(name, facts.individuals(name)) for name in variables_in(part.members)]
    return found


def _matching(candidates: Pattern, pattern: Sequence[Term], fact: Fact) -> Pattern:
    for wanted, told in zip(pattern, fact):
        candidates = equate(candidates, wanted, told)
    return candidates


def _link(node: Term, role: Role, value: Term) -> Link:
    return Link(value, role.property, node) if role.inverted else Link(node, role.property, value)


def _beyond(expression: ClassExpression) -> UnsupportedError:
    return UnsupportedError(
        f"OWL 2 QL cannot find the certain members of {expressions.constructor(expression)}"
    )
