"""The terms that OWL gives a meaning, and the one query that reads a graph's axioms."""

from __future__ import annotations

from rdflib import OWL, RDF, RDFS, XSD, Namespace, URIRef

from rdflib_owlql.sparql import build
from rdflib_owlql.sparql.algebra import POSITIONS, Fact, Triple

TYPE = RDF.type
SAME_AS = OWL.sameAs
THING = OWL.Thing
NOTHING = OWL.Nothing
TOP_OBJECT = OWL.topObjectProperty
TOP_DATA = OWL.topDataProperty
BOTTOMS = (OWL.bottomObjectProperty, OWL.bottomDataProperty)
SWRL = Namespace("http://www.w3.org/2003/11/swrl#")

SESAME = Namespace("http://www.openrdf.org/schema/sesame#")
# RDF4J's direct links, each with the entailed predicates that it is worked out from.
DIRECT_LINKS: dict[object, tuple[URIRef, ...]] = {
    SESAME.directSubClassOf: (RDFS.subClassOf,),
    SESAME.directSubPropertyOf: (RDFS.subPropertyOf,),
    SESAME.directType: (TYPE, RDFS.subClassOf),
}

# True of everything, so a predicate variable is not told about them.
UNINFORMATIVE = (THING, TOP_OBJECT, TOP_DATA)
INDIVIDUAL_CLASSES = (THING, OWL.NamedIndividual)

CLASS_TYPES = (OWL.Class, RDFS.Class)
CHARACTERISTICS = (
    OWL.SymmetricProperty,
    OWL.AsymmetricProperty,
    OWL.ReflexiveProperty,
    OWL.IrreflexiveProperty,
    OWL.TransitiveProperty,
    OWL.FunctionalProperty,
    OWL.InverseFunctionalProperty,
)
PROPERTY_TYPES = (
    RDF.Property,
    OWL.ObjectProperty,
    OWL.DatatypeProperty,
    OWL.AnnotationProperty,
    *CHARACTERISTICS,
)
AXIOM_TYPES = frozenset(
    (
        *CLASS_TYPES,
        *PROPERTY_TYPES,
        RDFS.Datatype,
        OWL.Restriction,
        OWL.AllDisjointClasses,
        OWL.AllDisjointProperties,
        OWL.AllDifferent,
        OWL.NegativePropertyAssertion,
        OWL.Ontology,
        *(SWRL.Imp, SWRL.Variable, SWRL.SameIndividualAtom, SWRL.DifferentIndividualsAtom),
    )
)

CLASS_LINKS = (RDFS.subClassOf, OWL.equivalentClass, OWL.disjointWith, OWL.complementOf)
PROPERTY_LINKS = (
    RDFS.subPropertyOf,
    OWL.equivalentProperty,
    OWL.inverseOf,
    OWL.propertyDisjointWith,
)
CLASS_LISTS = (OWL.intersectionOf, OWL.unionOf, OWL.disjointUnionOf)
LISTS = (
    *CLASS_LISTS,
    OWL.members,
    OWL.distinctMembers,
    OWL.oneOf,
    OWL.propertyChainAxiom,
    OWL.hasKey,
)
FACETS = (
    *(XSD.minInclusive, XSD.minExclusive, XSD.maxInclusive, XSD.maxExclusive),
    *(XSD.length, XSD.minLength, XSD.maxLength, XSD.pattern, URIRef(f"{RDF}langRange")),
)
RULE_LISTS = (SWRL.body, SWRL.head, SWRL.arguments)
# The parts of a negative assertion, and of a SWRL rule.
PARTS = (
    *(OWL.sourceIndividual, OWL.assertionProperty, OWL.targetIndividual, OWL.targetValue),
    *(SWRL.classPredicate, SWRL.propertyPredicate, SWRL.dataRange, SWRL.builtin),
    *(SWRL.argument1, SWRL.argument2, *RULE_LISTS),
)
ALL_LISTS = (*LISTS, OWL.withRestrictions, *RULE_LISTS)
LIST_LINKS = frozenset((RDF.first, RDF.rest))
FILLERS = (OWL.someValuesFrom, OWL.allValuesFrom, OWL.onClass, OWL.onDataRange)
AT_LEAST = (OWL.minCardinality, OWL.minQualifiedCardinality)
AT_MOST = (OWL.maxCardinality, OWL.maxQualifiedCardinality)
EXACTLY = (OWL.cardinality, OWL.qualifiedCardinality)
CONSTRAINTS = (
    OWL.someValuesFrom,
    OWL.allValuesFrom,
    OWL.hasValue,
    OWL.hasSelf,
    *AT_LEAST,
    *AT_MOST,
    *EXACTLY,
)
# Their subject is a class, though it may have no name.
OF_A_CLASS = (OWL.onProperty, OWL.oneOf, *CLASS_LISTS, *CLASS_LINKS)
_LOGICAL = frozenset(
    (
        *CLASS_LINKS,
        *PROPERTY_LINKS,
        *LISTS,
        *FILLERS,
        *CONSTRAINTS,
        RDFS.domain,
        RDFS.range,
        OWL.onProperty,
        OWL.onDatatype,
        *LIST_LINKS,
    )
)
AXIOM_PREDICATES = _LOGICAL | {
    *(OWL.imports, OWL.versionIRI, OWL.withRestrictions, OWL.datatypeComplementOf),
    *FACETS,
    *PARTS,
}

# Axioms about these would change what other axioms mean, which OWL 2 DL forbids.
STRUCTURAL_PROPERTIES = _LOGICAL | {TYPE, SAME_AS, OWL.differentFrom}

_S, _P, _O = POSITIONS
AXIOM_PATTERN = build.union(
    *(build.equate(Triple(_S, p, _O), _P, p) for p in sorted(AXIOM_PREDICATES)),
    *(
        build.equate(build.equate(Triple(_S, TYPE, kind), _P, TYPE), _O, kind)
        for kind in sorted(AXIOM_TYPES)
    ),
)


def is_axiom(fact: Fact) -> bool:
    """Whether `AXIOM_PATTERN` matches the triple."""
    _, predicate, object_ = fact
    return predicate in AXIOM_PREDICATES or (object_ in AXIOM_TYPES and predicate == TYPE)
