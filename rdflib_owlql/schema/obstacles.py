"""The axioms on which a schema-agnostic query would go wrong, for want of a side condition."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from rdflib import OWL, BNode

from rdflib_owlql.schema import steps
from rdflib_owlql.schema.classification import Classification, Role
from rdflib_owlql.schema.disjointness import Disjointness
from rdflib_owlql.schema.restrictions import ANYTHING
from rdflib_owlql.schema.screening import Defect
from rdflib_owlql.schema.vocabulary import TOP_OBJECT, TYPE


def find_obstacles(
    of: Classification, defects: Iterable[Defect], existential: bool
) -> Iterator[Defect]:
    yield from defects
    for property_ in of.axioms.typed(OWL.SymmetricProperty):
        yield Defect("a symmetric property", ((property_, TYPE, OWL.SymmetricProperty),))
    for wider in of.roles.parents(Role(TOP_OBJECT)) if existential else ():
        linking = (f for f in of.axioms.facts if {f[0], f[2]} == {TOP_OBJECT, wider.property})
        yield Defect("a property that relates everything, under existential", tuple(linking))
    narrower = {node for node, _ in of.axioms.pairs(steps.SUPERCLASS)}
    narrower.update(Disjointness(of).classes.places)
    for node, restriction in of.restrictions.items():
        on_left = node in narrower or not isinstance(node, BNode)
        facts = tuple(of.axioms.about(node))
        if list(restriction.constraints) != [steps.FILLER]:
            yield Defect("a restriction other than someValuesFrom", facts)
        elif on_left and restriction.filler not in ANYTHING:
            yield Defect("a qualified restriction on the left of an axiom", facts)
