"""The schema-agnostic hierarchy, which answers with patterns over the axioms.

It never sees an ontology. The method is that of Bischof, Krötzsch, Polleres and Rudolph,
"Schema-Agnostic Query Rewriting in SPARQL 1.1"; docs/how-it-works.md lists our corrections.
A path cannot test a side condition, so `obstacles` finds the axioms that would need one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from rdflib import OWL, RDF, RDFS, XSD, Literal, URIRef, Variable

from rdflib_owlql.schema import datatypes, steps, vocabulary
from rdflib_owlql.schema.chains import (
    ANY_WAY,
    ANY_WAY_STEP,
    OTHER_WAY,
    SAME_WAY,
    SAME_WAY_STEP,
    TO_CLASS,
    TO_GENERATOR,
    ClassPaths,
)
from rdflib_owlql.schema.hierarchy import Condition, Relation, ValueRestriction
from rdflib_owlql.schema.vocabulary import NOTHING, THING, TOP_DATA, TOP_OBJECT, TYPE
from rdflib_owlql.sparql import paths, walk
from rdflib_owlql.sparql.algebra import (
    EMPTY,
    UNIT,
    Expression,
    InSchema,
    Pattern,
    Term,
    Triple,
    fresh,
)
from rdflib_owlql.sparql.build import (
    among,
    and_,
    call,
    exists,
    join,
    not_,
    one_of,
    or_,
    same,
    set_of,
    table,
    union,
    where,
)
from rdflib_owlql.sparql.functions import IS_RESERVED
from rdflib_owlql.sparql.paths import Path, alternative, plus, sequence, star


class AgnosticHierarchy:
    value_restrictions: Sequence[ValueRestriction] = ()

    def solve(self, conditions: Iterable[Condition], keep: Iterable[Variable] = ()) -> Pattern:
        pattern = over_axioms(list(conditions), keep)
        return pattern if pattern in (EMPTY, UNIT) else InSchema(pattern)


def over_axioms(conditions: Sequence[Condition], keep: Iterable[Variable]) -> Pattern:
    """The distinct values of `keep` that meet all conditions, in a graph that has the axioms."""
    generators = {c.arguments[0] for c in conditions if c.relation is Relation.GENERATOR}
    parts, tests = [], []
    for condition in conditions:
        relation, arguments = condition.relation, condition.arguments
        if relation in _TESTS:
            tests.append(_TESTS[relation](*arguments))
        else:
            patterns = _Patterns(TO_GENERATOR if arguments[-1] in generators else TO_CLASS)
            method = "class_" if relation is Relation.CLASS else relation.name.lower()
            found: Pattern = getattr(patterns, method)(*arguments)
            parts.append(set_of(_unsplit(found), arguments))
    pattern = where(join(*parts), and_(*tests))
    return set_of(pattern, (each for each in keep if each in pattern.variables))


def _unsplit(pattern: Pattern) -> Pattern:
    """pyoxigraph splits a sequence into a join, which it may begin at the end that is unknown."""
    if isinstance(pattern, Triple) and isinstance(pattern.predicate, paths.Sequence):
        return replace(pattern, predicate=alternative(pattern.predicate, RDF.nil))
    return walk.rebuild(pattern, _unsplit)


def _is_iri(term: Term) -> Expression:
    return call("isIRI", term)


def _is_own(term: Term) -> Expression:
    return and_(_is_iri(term), not_(call(IS_RESERVED, term)))


_TESTS: dict[Relation, Callable[..., Expression]] = {
    Relation.NAMED: _is_iri,
    Relation.INFORMATIVE: lambda t: and_(_is_iri(t), not_(among(t, vocabulary.UNINFORMATIVE))),
    Relation.OWN: _is_own,
    Relation.DIFFERENT: lambda one, other: not_(same(one, other)),
}


# Whether two ranges of integers overlap depends only on their signs, since all others hold 0 or 1.
_DATATYPE_ROWS = [
    (
        name,
        Literal("".join(f"{each.fragment}/" for each in space.lineage)),
        Literal(int(max(space.low, -2))),
        Literal(int(min(space.high, 2))),
    )
    for name, space in datatypes.SPACES.items()
]


def _typed(term: Term, *kinds: Term) -> Pattern:
    return union(*(Triple(term, TYPE, kind) for kind in kinds))


def _listed_apart(one: Term, other: Term, heads: Callable[[Term], Pattern]) -> Pattern:
    """The two are at different places in a list."""
    head, cell = fresh("list"), fresh("cell")
    later = sequence(plus(RDF.rest), RDF.first)
    places = (
        join(Triple(cell, RDF.first, first), Triple(cell, later, second))
        for first, second in ((one, other), (other, one))
    )
    return join(heads(head), Triple(head, star(RDF.rest), cell), union(*places))


def _members_of(kind: URIRef, head: Term) -> Pattern:
    axiom = fresh("axiom")
    return join(Triple(axiom, TYPE, kind), Triple(axiom, steps.MEMBERS, head))


def _member_of(kind: URIRef, term: Term) -> Pattern:
    head = fresh("list")
    return join(_members_of(kind, head), Triple(head, steps.MEMBER, term))


def _is_datatype(term: Term) -> Expression:
    in_xsd = call("STRSTARTS", call("STR", term), Literal(str(XSD)))
    others = [name for name in datatypes.SPACES if not name.startswith(str(XSD))]
    return or_(
        and_(_is_iri(term), in_xsd), among(term, others), exists(_typed(term, RDFS.Datatype))
    )


@dataclass(frozen=True)
class _Patterns:
    """One method for each relation, by its name."""

    paths: ClassPaths

    def subclass(self, narrow: Term, wide: Term) -> Pattern:
        return Triple(narrow, self.paths.subclass, wide)

    def domain(self, property_: Term, class_: Term) -> Pattern:
        return Triple(property_, self.paths.domain, class_)

    def range(self, property_: Term, class_: Term) -> Pattern:
        return Triple(property_, self.paths.range, class_)

    def subproperty(self, narrow: Term, wide: Term) -> Pattern:
        return Triple(narrow, plus(SAME_WAY_STEP), wide)

    def inverse(self, narrow: Term, wide: Term) -> Pattern:
        return Triple(narrow, OTHER_WAY, wide)

    def universal(self, class_: Term) -> Pattern:
        start, looped = fresh("class"), fresh("property")
        loops = union(_typed(looped, OWL.ReflexiveProperty), one_of(looped, TOP_OBJECT, TOP_DATA))
        ends = join(loops, Triple(looped, self.paths.of_either_end, start))
        starts = set_of(union(one_of(start, THING), ends), [start])
        above = join(starts, Triple(start, self.paths.subclass, class_))
        return union(one_of(class_, THING), above)

    def reflexive(self, property_: Term) -> Pattern:
        told = fresh("property")
        inherited = join(_typed(told, OWL.ReflexiveProperty), Triple(told, ANY_WAY, property_))
        return union(inherited, self.total(property_))

    def total(self, property_: Term) -> Pattern:
        return union(one_of(property_, TOP_OBJECT), Triple(TOP_OBJECT, ANY_WAY, property_))

    def class_(self, term: Term) -> Pattern:
        used = union(
            Triple(term, steps.AS_CLASS, fresh("any")),
            _typed(term, *vocabulary.CLASS_TYPES),
            _member_of(OWL.AllDisjointClasses, term),
        )
        own = and_(_is_own(term), not_(exists(_typed(term, RDFS.Datatype))))
        return union(where(used, own), one_of(term, THING, NOTHING))

    def property(self, term: Term) -> Pattern:
        used = union(
            Triple(term, steps.AS_PROPERTY, fresh("any")),
            _typed(term, *vocabulary.PROPERTY_TYPES),
            _member_of(OWL.AllDisjointProperties, term),
        )
        built_in = one_of(term, TOP_OBJECT, TOP_DATA, *vocabulary.BOTTOMS)
        return union(where(used, _is_own(term)), built_in)

    def data_property(self, term: Term) -> Pattern:
        wide, datatype = fresh("property"), fresh("datatype")
        built_in = (TOP_DATA, OWL.bottomDataProperty)
        declared = union(_typed(wide, OWL.DatatypeProperty), one_of(wide, *built_in))
        return union(
            one_of(term, *built_in),
            join(declared, Triple(term, SAME_WAY, wide)),
            where(self.range(term, datatype), _is_datatype(datatype)),
        )

    def annotation(self, term: Term) -> Pattern:
        return _typed(term, OWL.AnnotationProperty)

    def wider_datatype(self, narrow: Term, wide: Term) -> Pattern:
        return table((narrow, wide), datatypes.WIDER)

    def disjoint_datatype(self, one: Term, other: Term) -> Pattern:
        """Joins two small tables of the families, where one table of the pairs would be large."""
        sides = []
        for datatype in (one, other):
            bounds = fresh("family"), fresh("low"), fresh("high")
            sides.append((table((datatype, *bounds), _DATATYPE_ROWS), *bounds))
        (first, family, low, high), (second, other_family, other_low, other_high) = sides
        related = or_(
            call("STRSTARTS", family, other_family), call("STRSTARTS", other_family, family)
        )
        overlap = and_(call("<=", low, other_high), call("<=", other_low, high))
        return where(join(first, second), not_(and_(related, overlap)))

    def marks_member(self, class_: Term) -> Pattern:
        return where(self._to_own_class(class_, plus(steps.SUPERCLASS)), call(IS_RESERVED, class_))

    def marks_subject(self, property_: Term) -> Pattern:
        return self._marks_end(property_, self.paths.domain)

    def marks_object(self, property_: Term) -> Pattern:
        return self._marks_end(property_, self.paths.range)

    def _marks_end(self, property_: Term, to_class: Path) -> Pattern:
        wide = fresh("property")
        wider = Triple(property_, plus(ANY_WAY_STEP), wide)
        own = and_(_is_own(wide), not_(exists(self.annotation(wide))))
        return union(self._to_own_class(property_, to_class), where(wider, own))

    def _to_own_class(self, start: Term, path: Path) -> Pattern:
        class_ = fresh("class")
        own = or_(_is_own(class_), among(class_, vocabulary.INDIVIDUAL_CLASSES))
        return where(Triple(start, path, class_), own)

    def disjoint(self, one: Term, other: Term) -> Pattern:
        def heads(head: Term) -> Pattern:
            parts = Triple(fresh("class"), OWL.disjointUnionOf, head)
            return union(_members_of(OWL.AllDisjointClasses, head), parts)

        return union(Triple(one, steps.DISJOINT_CLASS, other), _listed_apart(one, other, heads))

    def listed_different(self, one: Term, other: Term) -> Pattern:
        return _listed_apart(one, other, lambda head: _members_of(OWL.AllDifferent, head))

    def parallel_clash(self, one: Term, other: Term) -> Pattern:
        return self._clash(one, other, SAME_WAY, OTHER_WAY)

    def opposed_clash(self, one: Term, other: Term) -> Pattern:
        return self._clash(one, other, OTHER_WAY, SAME_WAY)

    def _clash(self, one: Term, other: Term, along: Path, against: Path) -> Pattern:
        """`along` turns `other` to point as `one` does."""
        first, second = fresh("property"), fresh("property")

        def below(upper: Term, same_way: Path, other_way: Path) -> Pattern:
            return union(
                join(Triple(one, SAME_WAY, first), Triple(other, same_way, upper)),
                join(Triple(one, OTHER_WAY, first), Triple(other, other_way, upper)),
            )

        told = union(
            Triple(first, steps.DISJOINT_PROPERTY, second),
            _listed_apart(first, second, lambda head: _members_of(OWL.AllDisjointProperties, head)),
        )
        return union(
            join(told, below(second, along, against)),
            join(_typed(first, OWL.AsymmetricProperty), below(first, against, along)),
        )

    def _any_clash(self, one: Term, other: Term) -> Pattern:
        return self._clash(one, other, ANY_WAY, ANY_WAY)

    def loop_clash(self, property_: Term) -> Pattern:
        wide, looped = fresh("property"), fresh("property")
        return union(
            join(_typed(wide, OWL.IrreflexiveProperty), Triple(property_, ANY_WAY, wide)),
            self._any_clash(property_, property_),
            join(self._any_clash(property_, looped), set_of(self.reflexive(looped), [looped])),
        )

    def empty_class(self, class_: Term) -> Pattern:
        culprit, property_ = fresh("class"), fresh("property")
        faults = union(
            one_of(culprit, NOTHING),
            self._split(culprit, TO_CLASS.subclass),
            self._split(culprit, TO_CLASS.witness_type),
            join(Triple(culprit, steps.PROPERTY, property_), self._barred(property_)),
        )
        reached = join(set_of(faults, [culprit]), Triple(class_, TO_GENERATOR.descendant, culprit))
        return union(one_of(class_, NOTHING), reached)

    def empty_property(self, property_: Term) -> Pattern:
        class_ = fresh("class")
        to_class = TO_GENERATOR.of_either_end
        return union(
            self._barred(property_),
            self._split(property_, TO_CLASS.domain),
            self._split(property_, TO_CLASS.range),
            join(Triple(property_, to_class, class_), set_of(self.empty_class(class_), [class_])),
        )

    def _split(self, start: Term, path: Path) -> Pattern:
        """The path leads to two disjoint classes or datatypes, or to one that excludes all."""
        one, other = fresh("class"), fresh("class")
        everything = _Patterns(TO_CLASS).universal(other)
        to_both = join(Triple(start, path, one), Triple(start, path, other))
        return union(
            join(set_of(to_both, [start, one, other]), self._incompatible(one, other)),
            join(Triple(start, path, one), self.disjoint(one, other), set_of(everything, [other])),
        )

    def _incompatible(self, one: Term, other: Term) -> Pattern:
        return union(self.disjoint(one, other), self.disjoint_datatype(one, other))

    def _barred(self, property_: Term) -> Pattern:
        """The axioms about properties leave no pair for this one."""
        bottom, total = fresh("property"), fresh("property")
        barred = union(
            one_of(property_, *vocabulary.BOTTOMS),
            join(one_of(bottom, *vocabulary.BOTTOMS), Triple(property_, ANY_WAY, bottom)),
            self.parallel_clash(property_, property_),
            join(self._any_clash(property_, total), set_of(self.total(total), [total])),
        )
        return set_of(barred, [property_])

    def generator(self, node: Term) -> Pattern:
        return Triple(node, steps.PROPERTY, fresh("property"))

    def edge(self, generator: Term, property_: Term) -> Pattern:
        return Triple(generator, sequence(steps.PROPERTY, SAME_WAY), property_)

    def back_edge(self, generator: Term, property_: Term) -> Pattern:
        return Triple(generator, sequence(steps.PROPERTY, OTHER_WAY), property_)

    def witness_type(self, generator: Term, class_: Term) -> Pattern:
        filler, datatype = fresh("class"), fresh("datatype")
        literal = where(Triple(filler, star(steps.SUPERCLASS), datatype), _is_datatype(datatype))
        of_individual = where(Triple(generator, steps.FILLER, filler), not_(exists(literal)))
        every = union(of_individual, one_of(generator, THING))
        return union(
            join(of_individual, Triple(generator, self.paths.witness_type, class_)),
            join(every, set_of(self.universal(class_), [class_])),
        )

    def value_type(self, generator: Term, datatype: Term) -> Pattern:
        told = fresh("datatype")
        told_type = Triple(generator, self.paths.witness_type, told)
        return join(told_type, self.wider_datatype(told, datatype))

    def descendant(self, generator: Term, other: Term) -> Pattern:
        return join(self.generator(other), Triple(generator, TO_GENERATOR.descendant, other))

    def inhabited(self, generator: Term) -> Pattern:
        start = fresh("class")
        universal = set_of(_Patterns(TO_GENERATOR).universal(start), [start])
        return union(one_of(generator, THING), join(universal, self.descendant(start, generator)))
