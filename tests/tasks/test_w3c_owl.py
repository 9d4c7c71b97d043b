"""The W3C conformance tests for OWL 2 QL, under the Direct Semantics."""

import itertools
import json

from rdflib import OWL, RDF, RDFS, BNode, Graph

from rdflib_owlql import check
from tests.support.helpers import corpus, incompleteness_allowed


def cases():
    manifest = json.loads(corpus("w3c-owl2-ql", "manifest.json").read_text())
    listed = manifest if isinstance(manifest, list) else list(manifest.values())[-1]
    return [
        case for case in listed if "DIRECT" in case["semantics"] and "premise.rdf" in case["files"]
    ]


def parsed(case, *kinds):
    graph = Graph()
    for name, path in case["files"].items():
        if name.startswith(kinds) and name.endswith(".rdf"):
            graph.parse(
                data=corpus("w3c-owl2-ql", path).read_bytes(),
                format="xml",
                publicID="http://example.org/base",
            )
    return graph


def as_ask(conclusion):
    """The logical axioms. Declarations, annotations and unused expressions say nothing."""
    annotations = {*conclusion.subjects(RDF.type, OWL.AnnotationProperty), RDFS.comment, RDFS.label}
    declarations = {
        OWL.Ontology,
        OWL.Class,
        OWL.ObjectProperty,
        OWL.DatatypeProperty,
        OWL.AnnotationProperty,
        RDFS.Datatype,
    }
    triples = {
        t
        for t in conclusion
        if t[1] not in annotations and not (t[1] == RDF.type and t[2] in declarations)
    }
    for expression in conclusion.subjects(OWL.onProperty | OWL.unionOf):
        used = (None, None, expression) in conclusion or (
            expression,
            RDFS.subClassOf | OWL.equivalentClass,
            None,
        ) in conclusion
        if isinstance(expression, BNode) and not used:
            triples -= set(conclusion.cbd(expression))
    for kind, predicate in (
        (OWL.AllDifferent, OWL.differentFrom),
        (OWL.AllDisjointClasses, OWL.disjointWith),
    ):
        for axiom in conclusion.subjects(RDF.type, kind):
            members = conclusion.items(conclusion.value(axiom, OWL.members | OWL.distinctMembers))
            triples -= set(conclusion.cbd(axiom))
            triples |= {
                (one, predicate, other) for one, other in itertools.combinations(members, 2)
            }
    return (
        "ASK { " + " . ".join(" ".join(term.n3() for term in triple) for triple in triples) + " }"
    )


def test_consistency_verdicts():
    verdicts = {case["id"]: check(parsed(case, "premise", "import")).consistent for case in cases()}
    assert verdicts == {case["id"]: "InconsistencyTest" not in case["kinds"] for case in cases()}
    assert len(verdicts) == 61


def test_entailments():
    verdicts, expected = {}, {}
    for case in cases():
        for kind, holds in (("conclusion", True), ("nonconclusion", False)):
            if f"{kind}.rdf" in case["files"]:
                with incompleteness_allowed():
                    result = parsed(case, "premise", "import").query(
                        as_ask(parsed(case, kind)), processor="owlql", existential=True
                    )
                verdicts[case["id"], kind], expected[case["id"], kind] = result.askAnswer, holds
    assert verdicts == expected
    assert len(verdicts) == 20
