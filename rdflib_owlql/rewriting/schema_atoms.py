"""Entailed axioms: subclasses, subproperties, domains, ranges, disjointness, characteristics.

Besides the hierarchy's own steps, whatever is empty lies below everything of its kind, and
whatever is universal lies above. Only IRIs are ever entailed to be in these relations.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from rdflib import OWL, RDFS, URIRef, Variable

from rdflib_owlql.rewriting.assertions import Assertions
from rdflib_owlql.schema.classification import Role
from rdflib_owlql.schema.hierarchy import Condition
from rdflib_owlql.schema.hierarchy import Relation as Is
from rdflib_owlql.schema.vocabulary import TOP_DATA, TYPE
from rdflib_owlql.sparql.algebra import EMPTY, Pattern, Term, Triple, Values, fresh
from rdflib_owlql.sparql.build import (
    and_,
    call,
    equate,
    join,
    not_,
    one_of,
    set_of,
    table,
    union,
    unless,
    where,
)
from rdflib_owlql.sparql.functions import IS_RESERVED

CLASS_PREDICATES = (RDFS.subClassOf, OWL.equivalentClass, OWL.disjointWith)
END_PREDICATES = (RDFS.domain, RDFS.range)
PROPERTY_PREDICATES = (
    RDFS.subPropertyOf,
    OWL.equivalentProperty,
    OWL.inverseOf,
    OWL.propertyDisjointWith,
)
SCHEMA_PREDICATES = frozenset((*CLASS_PREDICATES, *END_PREDICATES, *PROPERTY_PREDICATES))

_FEW = 4


@dataclass(frozen=True)
class SchemaAtoms:
    facts: Assertions

    def entailed(self, subject: Term, predicate: Term, object_: Term) -> Pattern:
        if predicate in CLASS_PREDICATES:
            derived = self._between_classes(subject, predicate, object_)
        elif predicate in END_PREDICATES:
            derived = self.of_end(Role(subject, predicate == RDFS.range), object_)
        else:
            derived = self.between_roles(Role(subject), predicate, Role(object_))
        return set_of(union(Triple(subject, predicate, object_), derived), (subject, object_))

    def _between_classes(self, one: Term, predicate: Term, other: Term) -> Pattern:
        if predicate == RDFS.subClassOf:
            return union(self._subclass(one, other), self._inherited(one, other))
        if predicate == OWL.equivalentClass:
            return join(self._subclass(one, other), self._subclass(other, one))
        first, second = fresh("class"), fresh("class")
        told = Is.SUBCLASS(one, first), Is.DISJOINT(first, second), Is.SUBCLASS(other, second)
        return union(
            self._named((one, other), *told),
            join(self._named([one], Is.EMPTY_CLASS(one)), self.classes(other)),
            join(self._named([other], Is.EMPTY_CLASS(other)), self.classes(one)),
        )

    def _inherited(self, narrow: Term, restriction: Term) -> Pattern:
        owner = fresh("class")
        told = (
            EMPTY
            if isinstance(restriction, URIRef)
            else table((owner, restriction), self.facts.restrictions)
        )
        if told is EMPTY:
            return EMPTY
        below = self.facts.solve(Is.SUBCLASS(narrow, owner), Is.NAMED(narrow), keep=[narrow, owner])
        return join(told, below)

    def _subclass(self, narrow: Term, wide: Term) -> Pattern:
        ends = narrow, wide
        arms = (
            equate(self.classes(_most_known(*ends)), narrow, wide),
            self._named(ends, Is.SUBCLASS(narrow, wide), Is.DIFFERENT(narrow, wide)),
            join(self._named([narrow], Is.EMPTY_CLASS(narrow)), self.classes(wide)),
            join(self._named([wide], Is.UNIVERSAL(wide)), self.classes(narrow)),
        )
        return set_of(union(*arms), ends)

    def of_end(self, role: Role, class_: Term) -> Pattern:
        """Whatever has a value of the role is in the class."""
        property_, told = role.property, fresh("datatype")
        ends = property_, class_
        empty = self._named([property_], Is.EMPTY_PROPERTY(property_))
        universal = self._named([class_], Is.UNIVERSAL(class_))
        starts = self._object_properties if role.inverted else self.logical_properties
        arms = [
            self._named(ends, _end_of(role, class_)),
            join(universal, starts(property_)),
            join(empty, starts(property_), self.classes(class_)),
        ]
        if role.inverted:
            arms.append(
                self._named(ends, Is.RANGE(property_, told), Is.WIDER_DATATYPE(told, class_))
            )
            arms.append(join(one_of(class_, RDFS.Literal), self._data_properties(property_)))
        return set_of(union(*arms), ends)

    def between_roles(self, one: Role, predicate: Term, other: Role) -> Pattern:
        opposed = (one.inverted != other.inverted) != (predicate == OWL.inverseOf)
        first, second = one.property, other.property
        if predicate == OWL.propertyDisjointWith:
            kin = self._object_pairs if opposed else self._kindred
            vacuous = self._if_empty(first, second, kin), self._if_empty(second, first, kin)
            return set_of(union(self._clashing(first, second, opposed), *vacuous), (first, second))
        forward = self._subproperty(first, second, opposed)
        if predicate == RDFS.subPropertyOf:
            return forward
        return join(forward, self._subproperty(second, first, opposed))

    def _subproperty(self, narrow: Term, wide: Term, opposed: bool) -> Pattern:
        ends = narrow, wide
        kin = self._object_pairs if opposed else self._kindred
        arms = [
            self._named(ends, (Is.INVERSE if opposed else Is.SUBPROPERTY)(narrow, wide)),
            self._if_empty(narrow, wide, kin),
            join(self._named([wide], Is.TOTAL(wide)), self._object_properties(narrow)),
        ]
        if not opposed:
            arms.append(equate(self.properties(_most_known(*ends)), narrow, wide))
            arms.append(join(one_of(wide, TOP_DATA), self._data_properties(narrow)))
        return set_of(union(*arms), ends)

    def _if_empty(self, one: Term, other: Term, kin: Callable[[Term, Term], Pattern]) -> Pattern:
        """`kin`, where `one` is an empty property. A few are tried by name, which saves a scan."""
        empty = self._named([one], Is.EMPTY_PROPERTY(one))
        if not isinstance(empty, Values) or not empty.columns or len(empty.rows) > _FEW:
            return join(empty, kin(one, other))
        names = (name for (name,) in empty.rows if name is not None)
        return union(*(equate(kin(n, n if other == one else other), one, n) for n in names))

    def _clashing(self, one: Term, other: Term, opposed: bool) -> Pattern:
        """No pair can be in both properties, though each may have pairs."""
        ends, first, second = (one, other), fresh("class"), fresh("class")
        arms = [self._named(ends, (Is.OPPOSED_CLASH if opposed else Is.PARALLEL_CLASH)(one, other))]
        for inverted in (False, True):
            at_one = _end_of(Role(one, inverted), first)
            at_other = _end_of(Role(other, inverted != opposed), second)
            arms.append(self._named(ends, at_one, Is.DISJOINT(first, second), at_other))
        if not opposed:
            values = (
                Is.RANGE(one, first),
                Is.DISJOINT_DATATYPE(first, second),
                Is.RANGE(other, second),
            )
            arms.append(self._named(ends, *values))
        return union(*arms)

    def characteristics(self, property_: Term, kind: Term) -> Pattern:
        """`property_ a kind`. A class variable is not told about the built-in properties."""
        own = [Is.OWN(property_)] if isinstance(kind, Variable) else []
        first, second = fresh("class"), fresh("class")

        def holding(kinds: tuple[Term, ...], *conditions: Condition) -> Pattern:
            wanted = one_of(kind, *kinds)
            return (
                EMPTY
                if wanted is EMPTY
                else join(wanted, self._named([property_], *conditions, *own))
            )

        symmetric, asymmetric = OWL.SymmetricProperty, OWL.AsymmetricProperty
        irreflexive = OWL.IrreflexiveProperty
        ends = Is.DOMAIN(property_, first), Is.DISJOINT(first, second), Is.RANGE(property_, second)
        empty = holding((symmetric, asymmetric, irreflexive), Is.EMPTY_PROPERTY(property_))
        if empty is not EMPTY:
            empty = unless(empty, self.facts.solve(Is.DATA_PROPERTY(property_), keep=[property_]))
        return union(
            holding((OWL.ReflexiveProperty,), Is.REFLEXIVE(property_)),
            holding((symmetric,), Is.INVERSE(property_, property_)),
            holding((symmetric,), Is.TOTAL(property_)),
            holding((asymmetric,), Is.OPPOSED_CLASH(property_, property_)),
            holding((irreflexive,), Is.LOOP_CLASH(property_)),
            holding((asymmetric, irreflexive), *ends),
            empty,
        )

    def classes(self, term: Term) -> Pattern:
        in_axioms = self.facts.solve(Is.CLASS(term), keep=[term])
        return set_of(union(in_axioms, _own(Triple(fresh("node"), TYPE, term), term)), [term])

    def properties(self, term: Term) -> Pattern:
        in_axioms = self.facts.solve(Is.PROPERTY(term), keep=[term])
        return set_of(union(in_axioms, _own(_uses(term, fresh("value")), term)), [term])

    def logical_properties(self, term: Term) -> Pattern:
        return unless(self.properties(term), self.facts.solve(Is.ANNOTATION(term), keep=[term]))

    def _holds_literals(self, term: Term) -> Pattern:
        value = fresh("value")
        in_data = where(_uses(term, value), call("isLITERAL", value))
        return set_of(union(self.facts.solve(Is.DATA_PROPERTY(term), keep=[term]), in_data), [term])

    def _data_properties(self, term: Term) -> Pattern:
        return join(self.logical_properties(term), self._holds_literals(term))

    def _object_properties(self, term: Term) -> Pattern:
        return unless(self.logical_properties(term), self._holds_literals(term))

    def _object_pairs(self, one: Term, other: Term) -> Pattern:
        return join(self._object_properties(one), self._object_properties(other))

    def _kindred(self, one: Term, other: Term) -> Pattern:
        both_data = join(self._data_properties(one), self._data_properties(other))
        return union(self._object_pairs(one, other), both_data)

    def _named(self, terms: tuple[Term, ...] | list[Term], *conditions: Condition) -> Pattern:
        return self.facts.solve(*conditions, *map(Is.NAMED, terms), keep=terms)


def _end_of(role: Role, class_: Term) -> Condition:
    return (Is.RANGE if role.inverted else Is.DOMAIN)(role.property, class_)


def _most_known(one: Term, other: Term) -> Term:
    return other if isinstance(one, Variable) else one


def _uses(property_: Term, value: Variable) -> Pattern:
    return Triple(fresh("node"), property_, value) if _may_be_iri(property_) else EMPTY


def _may_be_iri(term: Term) -> bool:
    return isinstance(term, Variable | URIRef)


def _own(pattern: Pattern, term: Term) -> Pattern:
    return where(set_of(pattern, [term]), and_(call("isIRI", term), not_(call(IS_RESERVED, term))))
