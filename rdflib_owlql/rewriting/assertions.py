"""Class and property assertions about named nodes.

Each entailed assertion follows from a single asserted triple. So a pattern becomes a union of
arms, each one triple joined with what the hierarchy says about its class or predicate.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from rdflib import URIRef, Variable

from rdflib_owlql.schema import datatypes
from rdflib_owlql.schema.hierarchy import Condition, Hierarchy, Relation
from rdflib_owlql.schema.ontology import Ontology
from rdflib_owlql.schema.vocabulary import INDIVIDUAL_CLASSES, SAME_AS, THING, TOP_DATA, TYPE
from rdflib_owlql.sparql import paths
from rdflib_owlql.sparql.algebra import (
    EMPTY,
    Closure,
    Expression,
    Fact,
    Pattern,
    Term,
    Triple,
    Values,
    fresh,
    variables_in,
)
from rdflib_owlql.sparql.build import (
    TRUE,
    among,
    and_,
    call,
    equate,
    join,
    not_,
    not_literal,
    one_of,
    or_,
    set_of,
    union,
    unless,
    values,
    where,
)
from rdflib_owlql.sparql.functions import IS_INVENTED, IS_RESERVED


@dataclass(frozen=True)
class Assertions:
    """Builds patterns that give each entailed assertion once.

    `asserted` matches the triples to reason from. Every pattern of its making binds `carried`.
    `odd_subjects` says that an asserted triple may have a literal as its subject, and
    `has_invented` that it may have a value that rules made up. The `transitive` properties are
    followed as paths. With `has_identity`, each individual is `owl:sameAs` itself, and with
    `has_equals` its other names are found. `restrictions`
    pairs classes with the blank superclasses that their subclasses are to show too. Direct
    links need the `ontology`.
    """

    hierarchy: Hierarchy
    asserted: Callable[[Term, Term, Term], Pattern] = Triple
    carried: tuple[Variable, ...] = ()
    odd_subjects: bool = False
    has_invented: bool = False
    transitive: tuple[Term, ...] = ()
    has_identity: bool = False
    has_equals: bool = False
    ontology: Ontology | None = None
    restrictions: Sequence[tuple[Term, Term]] = ()

    def solve(self, *conditions: Condition, keep: Iterable[Term]) -> Pattern:
        return self.hierarchy.solve(conditions, variables_in(keep))

    def any_of(self, terms: Iterable[Term], *arms: Pattern) -> Pattern:
        return set_of(union(*arms), (*terms, *self.carried))

    def shown(self, pattern: Pattern, variables: Iterable[Variable]) -> Pattern:
        """The rows in which none of the variables has an invented value."""
        hidden = (
            and_(call("BOUND", variable), call(IS_INVENTED, variable))
            for variable in (variables if self.has_invented else ())
        )
        return where(pattern, and_(*map(not_, hidden)))

    def members(
        self,
        node: Term,
        class_: Term,
        conditions: Sequence[Condition] = (),
        keep: Sequence[Term] | None = None,
        shown: Relation | None = None,
    ) -> Pattern:
        """`node a class_`, for the classes that meet `conditions`.

        The result binds `node` and `keep`, by default the class. An inferred class must also
        pass the test `shown`.
        """
        kept = (node, *((class_,) if keep is None else keep))
        tested = [shown(class_)] if shown and isinstance(class_, Variable) else []
        inferred = (*conditions, *tested)
        # That is how a predicate variable asks, and it has the asserted triples already.
        only_inferred = shown is Relation.INFORMATIVE
        told, property_, other = fresh("class"), fresh("property"), fresh("node")
        subject_guard = self._subject_guard(node)

        def arm(fact: Fact, step: Condition, guard: Expression) -> Pattern:
            return where(self._arm(fact, (step, *inferred), kept), guard)

        universal = self.solve(Relation.UNIVERSAL(class_), *inferred, keep=kept)
        return self.any_of(
            kept,
            EMPTY if only_inferred else self._arm((node, TYPE, class_), conditions, kept),
            arm((node, TYPE, told), Relation.SUBCLASS(told, class_), subject_guard),
            arm((node, property_, other), Relation.DOMAIN(property_, class_), subject_guard),
            arm((other, property_, node), Relation.RANGE(property_, class_), not_literal(node)),
            EMPTY if universal is EMPTY else join(self.individuals(node), universal),
            *self._members_by_value(node, class_, inferred, kept),
        )

    def _members_by_value(
        self, node: Term, class_: Term, conditions: Sequence[Condition], kept: Sequence[Term]
    ) -> Iterable[Pattern]:
        for restriction in self.hierarchy.value_restrictions:
            wider = self.solve(Relation.SUBCLASS(restriction.node, class_), *conditions, keep=kept)
            if wider is not EMPTY:
                value = fresh("value")
                valued = replace(self, transitive=()).pairs(node, restriction.property, value)
                yield join(where(valued, datatypes.within(value, restriction.space)), wider)

    def pairs(self, subject: Term, property_: Term, object_: Term) -> Pattern:
        """`subject property_ object_`, for any predicate but those that OWL gives a meaning."""
        if property_ in self.transitive:
            return self.path(subject, property_, object_)
        kept, told = (subject, property_, object_), fresh("property")
        shown = [Relation.INFORMATIVE(property_)] if isinstance(property_, Variable) else []
        along = self._arm(
            (subject, told, object_), (Relation.SUBPROPERTY(told, property_), *shown), kept
        )
        against = self._arm(
            (object_, told, subject), (Relation.INVERSE(told, property_), *shown), kept
        )
        arms = [
            self.asserted(*kept),
            where(along, self._subject_guard(subject)),
            where(against, not_literal(subject)),
            *self._pairs_by_paths(subject, property_, object_, shown),
        ]
        reflexive = self.solve(Relation.REFLEXIVE(property_), *shown, keep=[property_])
        if reflexive is not EMPTY:
            known = subject if isinstance(object_, Variable) else object_
            looped = join(self.individuals(known), reflexive)
            arms.append(equate(looped, subject, object_))
            arms += [join(looped, self.asserted(subject, SAME_AS, object_))] * self.has_equals
        total = self.solve(Relation.TOTAL(property_), *shown, keep=[property_])
        if total is not EMPTY:
            arms.append(join(total, self.individuals(subject), self.individuals(object_)))
        if property_ == SAME_AS and self.has_identity:
            known = subject if isinstance(object_, Variable) else object_
            arms.append(equate(self.individuals(known), subject, object_))
        if property_ == TOP_DATA:
            valued = self._own_pairs(fresh("node"), object_)
            literals = self.any_of([object_], where(valued, not_(not_literal(object_))))
            arms.append(join(self.individuals(subject), literals))
        return self.any_of(kept, *arms)

    def _pairs_by_paths(
        self, subject: Term, property_: Term, object_: Term, shown: Sequence[Condition]
    ) -> Iterable[Pattern]:
        def wider(relation: Relation, closed: Term) -> Pattern:
            return self.solve(relation(closed, property_), *shown, keep=[property_])

        for closed in self.transitive:
            along = union(one_of(property_, closed), wider(Relation.SUBPROPERTY, closed))
            if along is not EMPTY:
                yield join(self.path(subject, closed, object_), set_of(along, [property_]))
            if (against := wider(Relation.INVERSE, closed)) is not EMPTY:
                yield where(
                    join(self.path(object_, closed, subject), against), not_literal(subject)
                )

    def path(self, start: Term, property_: Term, end: Term) -> Pattern:
        """The ends of one or more steps, which is never stored since it may be quadratic."""
        source, target = fresh("node"), fresh("node")
        step = replace(self, transitive=()).pairs(source, property_, target)
        return Closure(start, end, "+", step, source, target, EMPTY, self._plain_path(property_))

    def _plain_path(self, property_: Term) -> paths.Path | None:
        """The same as a path over the asserted triples, if no step could start at a literal."""
        told = fresh("property")
        narrower = self.solve(Relation.SUBPROPERTY(told, property_), keep=[told])
        others = Relation.INVERSE(told, property_), Relation.REFLEXIVE(property_)
        if (
            self.odd_subjects
            or not isinstance(narrower, Values)
            or not isinstance(property_, URIRef)
        ):
            return None
        if any(self.solve(each, keep=[]) is not EMPTY for each in others):
            return None
        names = (name for (name,) in narrower.rows if isinstance(name, URIRef))
        return paths.plus(paths.alternative(property_, *names))

    def triples(self, subject: Term, predicate: Variable, object_: Term) -> Pattern:
        """What a predicate variable reaches: all but the trivial and the schema's own triples."""
        typed: Pattern = EMPTY
        if object_ != THING:
            typed = self.members(subject, object_, shown=Relation.INFORMATIVE)
        terms = subject, predicate, object_
        return self.any_of(terms, self.pairs(*terms), equate(typed, predicate, TYPE))

    def individuals(self, node: Term) -> Pattern:
        class_, property_, other = fresh("class"), fresh("property"), fresh("node")
        own_class = or_(
            and_(not_(call(IS_RESERVED, class_)), not_literal(class_)),
            among(class_, INDIVIDUAL_CLASSES),
        )
        subjects = union(
            where(self.asserted(node, TYPE, class_), own_class),
            self._own_pairs(node, other),
            self._arm((node, TYPE, class_), [Relation.MARKS_MEMBER(class_)], [node]),
            self._arm((node, property_, other), [Relation.MARKS_SUBJECT(property_)], [node]),
        )
        objects = union(
            self._own_pairs(other, node),
            self._arm((other, property_, node), [Relation.MARKS_OBJECT(property_)], [node]),
        )
        return self.any_of(
            [node], where(subjects, self._subject_guard(node)), where(objects, not_literal(node))
        )

    def _own_pairs(self, subject: Term, object_: Term) -> Pattern:
        """The ends of a user's property that is not an annotation."""
        property_ = fresh("property")
        own = where(self.asserted(subject, property_, object_), not_(call(IS_RESERVED, property_)))
        return unless(own, self.solve(Relation.ANNOTATION(property_), keep=[property_]))

    def _subject_guard(self, node: Term) -> Expression:
        return not_literal(node) if self.odd_subjects else TRUE

    def _arm(self, fact: Fact, conditions: Sequence[Condition], kept: Sequence[Term]) -> Pattern:
        """One asserted triple, joined with the conditions on its terms."""
        solutions = self.solve(*conditions, keep=(*fact, *kept))
        if isinstance(solutions, Values) and fact[1] in solutions.columns:
            # An inverse with no name is a step on the way, but never a predicate.
            index = solutions.columns.index(Variable(fact[1]))
            rows = (row for row in solutions.rows if isinstance(row[index], URIRef))
            solutions = values(solutions.columns, rows)
        if not isinstance(solutions, Values) or len(solutions.rows) != 1:
            return EMPTY if solutions is EMPTY else join(self.asserted(*fact), solutions)
        row: dict[Term, Term] = {
            c: term for c, term in zip(solutions.columns, solutions.rows[0]) if term is not None
        }
        subject, predicate, object_ = (row.get(term, term) for term in fact)
        result = self.asserted(subject, predicate, object_)
        for column, term in row.items():
            if column in kept:
                result = equate(result, column, term)
        return result
