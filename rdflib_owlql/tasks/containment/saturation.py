"""Extends the reasoner to ELH with domain, range and bottom.

The `definitions` module applies intersections and qualified restrictions on the left to named
individuals. What it misses is that they also apply to witnesses. In EL the classes of a witness
depend on its generator alone, so they are found once, on a named stand-in, and stated as axioms.
"""

from __future__ import annotations

from typing import Any

from rdflib import OWL, RDFS, BNode, Graph, URIRef

from rdflib_owlql.answering.strategies import rewriter_for
from rdflib_owlql.options import Options
from rdflib_owlql.schema.ontology import Ontology
from rdflib_owlql.schema.vocabulary import TYPE
from rdflib_owlql.sparql.algebra import Fact, Term, fresh
from rdflib_owlql.sparql.functions import is_invented, is_reserved
from rdflib_owlql.tasks.justification import session_over

EL_RULES = Options(rules=("definitions",))
_EL_KINDS = ("intersection on the left", "someValuesFrom on the left")


def needs_saturation(ontology: Ontology) -> bool:
    return any(gap.kind in _EL_KINDS for gap in ontology.outside.gaps)


def is_el(ontology: Ontology) -> bool:
    """Whether saturation is complete for the axioms that `definitions` covers."""
    of = ontology.classification
    turns = any(
        wider.inverted != role.inverted
        for role in of.roles.nodes()
        for wider in of.roles.parents(role)
    )
    covered = (gap for gap in ontology.outside.gaps if gap.module == "definitions")
    return not turns and all(gap.kind in _EL_KINDS for gap in covered)


def saturated(ontology: Ontology, classified: bool) -> Graph:
    """The axioms, and for each generator one whose witness has all its classes.

    If `classified`, each superclass, domain and range that only EL entails is stated too.
    """
    of, node, class_ = ontology.classification, fresh("node"), fresh("class")
    axioms: list[Any] = list(ontology.facts)
    stand_ins: list[Any] = []
    fillers: dict[Term, Term] = {}
    for index, (name, generator) in enumerate(of.generators.items()):
        if name in of.witness_seeds:
            parent, witness = (URIRef(f"urn:owlql:stand-in:{kind}{index}") for kind in "pw")
            richer, fillers[witness] = BNode(), BNode()
            axioms += [
                (name, RDFS.subClassOf, richer),
                (richer, OWL.onProperty, generator.property),
            ]
            axioms += [
                (richer, OWL.someValuesFrom, fillers[witness]),
                (fillers[witness], RDFS.subClassOf, generator.filler),
            ]
            stand_ins += [(parent, generator.property, witness), (witness, TYPE, generator.filler)]
    # The subject and predicate of an axiom whose objects are the classes of the stand-in.
    told: dict[Term, tuple[Term, Term]] = {w: (f, RDFS.subClassOf) for w, f in fillers.items()}
    for index, name in enumerate(of.classes | of.properties if classified else ()):
        member, subject, value = (URIRef(f"urn:owlql:stand-in:{kind}{index}") for kind in "msv")
        if name in of.classes and not is_reserved(name):
            stand_ins.append((member, TYPE, name))
            told[member] = name, RDFS.subClassOf
        if name in of.properties and not is_reserved(name):
            stand_ins.append((subject, name, value))
            told |= {subject: (name, RDFS.domain), value: (name, RDFS.range)}
    known: set[Fact] = set()
    while True:
        with session_over([*axioms, *stand_ins], EL_RULES) as session:
            rows = session.evaluate(
                session.planned(rewriter_for(session).facts.members(node, class_))
            )
        found = {
            (*told[r[node]], r[class_])
            for r in rows
            if r[node] in told and not is_invented(r[class_])
        }
        if found <= known:
            break
        axioms += found - known
        known |= found
    graph = Graph()
    graph += axioms
    return graph
