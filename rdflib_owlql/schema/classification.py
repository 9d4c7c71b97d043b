"""The class and property hierarchies that the positive axioms entail."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rdflib import OWL, RDFS, BNode, Literal, URIRef

from rdflib_owlql.caches import lazy
from rdflib_owlql.schema import datatypes, steps, vocabulary
from rdflib_owlql.schema.axioms import Axioms
from rdflib_owlql.schema.datatypes import ValueSpace
from rdflib_owlql.schema.digraph import Digraph, reach
from rdflib_owlql.schema.hierarchy import ValueRestriction
from rdflib_owlql.schema.restrictions import ANYTHING, Restriction, read_restrictions
from rdflib_owlql.schema.vocabulary import NOTHING, THING, TOP_DATA, TOP_OBJECT
from rdflib_owlql.sparql.algebra import Term
from rdflib_owlql.sparql.functions import is_reserved


class Role(NamedTuple):
    """A property or its inverse. As a concept, it is whatever has a value of that role."""

    property: Term
    inverted: bool = False

    def inverse(self) -> Role:
        return Role(self.property, not self.inverted)


Concept = Term | Role


def name_of(concept: Concept) -> Term:
    return concept.property if isinstance(concept, Role) else concept


def classes_in(concepts: Iterable[Concept]) -> list[Term]:
    return [concept for concept in concepts if not isinstance(concept, Role)]


def properties_in(concepts: Iterable[Concept], inverted: bool) -> list[Term]:
    return [c.property for c in concepts if isinstance(c, Role) and c.inverted == inverted]


class Classification:
    def __init__(self, axioms: Axioms) -> None:
        self.axioms = axioms
        self.restrictions = read_restrictions(axioms)
        self.generators = {n: r for n, r in self.restrictions.items() if r.demands_value}
        role_edges = list(self._role_edges())
        self.roles: Digraph[Role] = Digraph(role_edges)
        self.concepts: Digraph[Concept] = Digraph([*role_edges, *self._concept_edges()])
        self.value_restrictions = list(self._value_restrictions())
        self.concepts.add(list(self._value_edges()))

    def _role_edges(self) -> Iterator[tuple[Role, Role]]:
        symmetric = [(p, p) for p in self.axioms.typed(OWL.SymmetricProperty)]
        for inverted in (False, True):
            for narrow, wide in self.axioms.pairs(steps.SUPERPROPERTY):
                yield Role(narrow, inverted), Role(wide, inverted)
            for one, other in (*self.axioms.pairs(steps.INVERSE), *symmetric):
                yield Role(one, inverted), Role(other, not inverted)

    def _concept_edges(self) -> Iterator[tuple[Concept, Concept]]:
        yield from self.axioms.pairs(steps.SUPERCLASS)
        yield from ((Role(p), class_) for p, class_ in self.axioms.pairs(steps.DOMAIN))
        yield from ((Role(p, True), class_) for p, class_ in self.axioms.pairs(steps.RANGE))
        for node, restriction in self.generators.items():
            yield node, Role(restriction.property)
            if restriction.is_existential and restriction.filler in ANYTHING:
                yield Role(restriction.property), node
        yield from ((THING, role) for role in self._loops)
        yield THING, Role(TOP_DATA)

    @lazy
    def _loops(self) -> list[Role]:
        reflexive = (*self.axioms.typed(OWL.ReflexiveProperty), TOP_OBJECT)
        return [Role(p, inverted) for p in reflexive for inverted in (False, True)]

    def _value_restrictions(self) -> Iterator[ValueRestriction]:
        """The restrictions to a datatype that some axiom has on its left."""
        for node, restriction in self.generators.items():
            if restriction.is_existential and restriction.filler not in ANYTHING:
                space = self.defined_space(restriction.filler)
                if space is not None:
                    yield ValueRestriction(node, restriction.property, space)

    def _value_edges(self) -> Iterator[tuple[Concept, Concept]]:
        for wanted in self.value_restrictions:
            for role in self.roles.below(Role(wanted.property)):
                sources: list[tuple[Concept, Term]] = [(role, THING)]
                sources += [(g.node, g.filler) for g in self.generators_on.get(role, ())]
                for source, filler in sources:
                    space = self.value_space(role.property, filler)
                    if space is not None and wanted.space.includes(space):
                        yield source, wanted.node

    def defined_space(self, node: Term) -> ValueSpace | None:
        """The values of a data range that is exactly an intersection of known datatypes."""

        def definition(each: Term) -> list[Term]:
            lists = (
                self.axioms.items(h) or () for h in self.axioms.objects(each, OWL.intersectionOf)
            )
            aliases = self.axioms.objects(each, OWL.equivalentClass)
            return [] if each in datatypes.SPACES else [*aliases, *(i for it in lists for i in it)]

        leaves = [each for each in reach([node], definition) if not definition(each)]
        if not leaves or any(leaf not in datatypes.SPACES for leaf in leaves):
            return None
        return datatypes.meet(datatypes.SPACES[leaf] for leaf in leaves)

    def value_space(self, property_: Term, filler: Term = THING) -> ValueSpace | None:
        """The bounds on the values of a property that are in `filler`. None if none can be."""
        ends = Role(property_, True), filler
        used = (d for d in self._datatypes if not self.concepts.below(d).isdisjoint(ends))
        return datatypes.meet(datatypes.SPACES[b] for b in (filler, *used) if b in datatypes.SPACES)

    @lazy
    def _datatypes(self) -> list[Term]:
        return [datatype for datatype in datatypes.SPACES if datatype in self.concepts]

    @lazy
    def universal(self) -> set[Concept]:
        return self.concepts.above(THING)

    @lazy
    def reflexive(self) -> set[Role]:
        return reach(self._loops, self.roles.parents)

    @lazy
    def total(self) -> set[Role]:
        return reach([Role(TOP_OBJECT), Role(TOP_OBJECT, True)], self.roles.parents)

    @lazy
    def classes(self) -> set[Term]:
        used = {node for node, _ in self.axioms.pairs(steps.AS_CLASS)}
        used.update(
            self.axioms.typed(*vocabulary.CLASS_TYPES), *self.listed(OWL.AllDisjointClasses)
        )
        return _own_iris(used).difference(self.axioms.typed(RDFS.Datatype)) | {THING, NOTHING}

    @lazy
    def blank_classes(self) -> set[Term]:
        return {s for s, _, _ in self.axioms.using(*vocabulary.OF_A_CLASS) if isinstance(s, BNode)}

    @lazy
    def properties(self) -> set[Term]:
        used = {node for node, _ in self.axioms.pairs(steps.AS_PROPERTY)}
        used.update(self.axioms.typed(*vocabulary.PROPERTY_TYPES))
        used.update(*self.listed(OWL.AllDisjointProperties))
        return _own_iris(used) | {TOP_OBJECT, TOP_DATA, *vocabulary.BOTTOMS}

    @lazy
    def blank_superclasses(self) -> list[tuple[Term, Term]]:
        """Each named class with the restrictions that it is said to be below."""
        told = self.axioms.links(RDFS.subClassOf)
        blank = (
            pair for pair in told if isinstance(pair[1], BNode) and pair[1] in self.restrictions
        )
        return [(class_, node) for class_, node in blank if isinstance(class_, URIRef)]

    def listed(self, kind: Term) -> list[list[Term]]:
        """The member lists of the axioms of one kind."""
        axioms = set(self.axioms.typed(kind))
        heads = (head for node, head in self.axioms.pairs(steps.MEMBERS) if node in axioms)
        return [self.axioms.items(head) or [] for head in heads]

    @lazy
    def annotations(self) -> set[Term]:
        return set(self.axioms.typed(OWL.AnnotationProperty))

    @lazy
    def data_ranges(self) -> set[Concept]:
        known = (node for node in classes_in(self.concepts.nodes()) if datatypes.is_datatype(node))
        return reach([*known, *self.axioms.typed(RDFS.Datatype)], self.concepts.children)

    @lazy
    def data_properties(self) -> set[Term]:
        declared = (*self.axioms.typed(OWL.DatatypeProperty), TOP_DATA, OWL.bottomDataProperty)
        narrower = reach(map(Role, declared), self.roles.children)
        return {*properties_in(narrower, False), *properties_in(self.data_ranges, True)}

    @lazy
    def generators_on(self) -> dict[Role, list[Restriction]]:
        found: dict[Role, list[Restriction]] = {}
        for generator in self.generators.values():
            found.setdefault(Role(generator.property), []).append(generator)
        return found

    @lazy
    def witness_seeds(self) -> dict[Term, tuple[Concept, ...]]:
        """For each generator whose witness is an individual, what the witness is told to be."""
        seeds: dict[Term, tuple[Concept, ...]] = {THING: (THING,)}
        for node, generator in self.generators.items():
            if not self._has_literal_witness(generator):
                seeds[node] = (generator.filler, Role(generator.property, True), THING)
        return seeds

    @lazy
    def seeded_by(self) -> dict[Concept, list[Term]]:
        found: dict[Concept, list[Term]] = {}
        for generator, seeds in self.witness_seeds.items():
            for seed in seeds:
                found.setdefault(seed, []).append(generator)
        return found

    def leads_to(self, concept: Concept) -> Iterable[Concept]:
        """What a member is in, or has a witness in."""
        seeds = () if isinstance(concept, Role) else self.witness_seeds.get(concept, ())
        return (*self.concepts.parents(concept), *seeds)

    def follows_from(self, concept: Concept) -> Iterable[Concept]:
        return (*self.concepts.children(concept), *self.seeded_by.get(concept, ()))

    def _has_literal_witness(self, generator: Restriction) -> bool:
        return (
            generator.property in self.data_properties
            or generator.filler in self.data_ranges
            or datatypes.is_datatype(generator.filler)
            or isinstance(generator.constraints.get(OWL.hasValue), Literal)
        )

    @lazy
    def marking(self) -> set[Concept]:
        """The concepts that make an individual of a member only through what they entail."""

        def is_own(concept: Concept) -> bool:
            if not isinstance(concept, Role):
                return not is_reserved(concept) or concept in vocabulary.INDIVIDUAL_CLASSES
            return not is_reserved(concept.property) and concept.property not in self.annotations

        def is_named(concept: Concept) -> bool:
            return isinstance(name_of(concept), URIRef)

        return {
            concept
            for concept in self.concepts.nodes()
            if not is_own(concept)
            and any(is_own(wider) and is_named(wider) for wider in self._entailed_by(concept))
        }

    def _entailed_by(self, concept: Concept) -> Iterable[Concept]:
        """What a member is seen to have: classes, and the roles of an edge that it really has."""
        roles = self.roles.above(concept) if isinstance(concept, Role) else ()
        return (*classes_in(self.concepts.above(concept)), *roles)


def _own_iris(terms: Iterable[Term]) -> set[Term]:
    return {term for term in terms if isinstance(term, URIRef) and not is_reserved(term)}
