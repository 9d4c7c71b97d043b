"""The schema steps: each way in which one axiom leads from a class or property to another.

Both strategies are built from these paths. `agnostic` chains them into longer paths, and
`classification` follows them over the axioms, together with their side conditions.
"""

from __future__ import annotations

from rdflib import OWL, RDF, RDFS

from rdflib_owlql.schema import vocabulary
from rdflib_owlql.sparql.paths import Path, alternative, inverse, sequence, star


def _either_way(*paths: Path) -> Path:
    return alternative(*(each for path in paths for each in (path, inverse(path))))


MEMBER = sequence(star(RDF.rest), RDF.first)
MEMBERS = alternative(OWL.members, OWL.distinctMembers)

# From a class to one that includes it.
SUPERCLASS = alternative(
    RDFS.subClassOf,
    _either_way(OWL.equivalentClass),
    sequence(OWL.intersectionOf, MEMBER),
    inverse(sequence(alternative(OWL.unionOf, OWL.disjointUnionOf), MEMBER)),
    OWL.onDatatype,
)

# From a property to one that includes it, and to its inverse.
SUPERPROPERTY = alternative(RDFS.subPropertyOf, _either_way(OWL.equivalentProperty))
INVERSE = _either_way(OWL.inverseOf)

# From a property to a class of its subjects, and of its objects.
DOMAIN = RDFS.domain
RANGE = RDFS.range

# From a restriction to its property. The side condition: the restriction demands a value.
# Backwards it is a step as well, if any value will do.
PROPERTY = OWL.onProperty
FILLER = OWL.someValuesFrom

DISJOINT_CLASS = _either_way(OWL.disjointWith, OWL.complementOf)
DISJOINT_PROPERTY = _either_way(OWL.propertyDisjointWith)

# Whatever starts one of these paths is a class, or a property, with no need of a declaration.
AS_CLASS = alternative(
    _either_way(*vocabulary.CLASS_LINKS),
    *vocabulary.CLASS_LISTS,
    inverse(sequence(alternative(*vocabulary.CLASS_LISTS), MEMBER)),
    inverse(alternative(DOMAIN, RANGE, FILLER, OWL.allValuesFrom, OWL.onClass)),
)
AS_PROPERTY = alternative(_either_way(*vocabulary.PROPERTY_LINKS), DOMAIN, RANGE, inverse(PROPERTY))
