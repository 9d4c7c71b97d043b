"""`rules="auto"` on public ontologies, held to HermiT, to reasonable and to LUBM's authors."""

import pytest
from rdflib import OWL, RDF, RDFS, BNode, Literal, URIRef

from rdflib_owlql import IncompleteAnswerWarning, check, entailed
from tests.support import hermit
from tests.support.helpers import corpus, incompleteness_allowed, load, rows
from tests.support.lubm import lehighs_rows, lubm_data, lubm_rows, lubm_schema

needs_hermit = pytest.mark.skipif(
    not hermit.is_installed(), reason="needs a Java compiler and owlready2"
)


def real(*names):
    return load(*(corpus("real", name) for name in names))


def ours_and_hermits(graph):
    """The subclasses and types among the names that HermiT knows, less the trivial ones."""
    with hermit.judge() as judge:
        facts = judge(graph, classify=True).facts
    classes = {s for s, p, _ in facts if p == RDFS.subClassOf} - {OWL.Thing, OWL.Nothing}
    names = classes | {s for s, p, _ in facts if p == RDF.type}
    found = set()
    for predicate in (RDFS.subClassOf, RDF.type):
        text = f"SELECT ?s ?o {{ ?s <{predicate}> ?o FILTER(isIRI(?o)) }}"
        found.update((s, predicate, o) for s, o in rows(graph, text, rules="auto"))
    return (
        {(s, p, o) for s, p, o in each if s in names and o in classes and s != o}
        for each in (found, facts)
    )


@needs_hermit
def test_galen():
    ours, theirs = ours_and_hermits(real("galen/galen.owl.gz"))
    assert (len(theirs), ours) == (28_193, theirs)


@needs_hermit
def test_the_sequence_ontology_without_its_inferred_links():
    graph = real("so/so.owl.gz")
    for class_ in set(graph.subjects(OWL.equivalentClass)):
        graph.remove((None, RDFS.subClassOf, class_))
    ours, theirs = ours_and_hermits(graph)
    assert len(theirs) > 10_000
    assert ours == theirs


@needs_hermit
def test_ssn_with_an_apartment():
    files = "sosa.nt", "ssn.nt", "examples/apartment-134.ttl"
    ours, theirs = ours_and_hermits(real(*(f"sosa-ssn/{name}" for name in files)))
    assert any(predicate == RDF.type for _, predicate, _ in theirs)
    assert ours == theirs


@needs_hermit
def test_pizzas_need_cases():
    graph = real("pizza/pizza-1.5.owl")
    with pytest.warns(IncompleteAnswerWarning, match="full OWL 2 reasoner"):
        ours, theirs = ours_and_hermits(graph)
    empty = check(graph, rules="auto").empty_classes
    assert {name.fragment for name in empty} == {"IceCream", "CheeseyVegetableTopping"}
    assert ours <= theirs
    assert 5 * len(theirs - ours) < sum(fact[0] not in empty for fact in theirs)


def test_brick_with_a_building():
    reasonable = pytest.importorskip("reasonable")
    building = real("brick/soda_brick.ttl")
    graph, reasoner = real("brick/Brick-1.2.ttl") + building, reasonable.PyReasoner()
    reasoner.from_graph(graph)
    nodes = {node for s, p, o in building for node in (s, o) if p != RDF.type or node == s}

    def about_the_building(triples):
        named = (t for t in triples if t[0] in nodes and not isinstance(t[0], Literal))
        shown = (t for t in named if not isinstance(t[2], BNode) and t[2] not in (OWL.Thing, t[0]))
        return {(s, p, o if isinstance(o, URIRef) else str(o)) for s, p, o in shown}

    with incompleteness_allowed():
        ours = about_the_building(entailed(graph, rules="auto"))
    theirs = about_the_building(reasoner.reason())
    assert len(theirs) > 5 * len(building)
    assert theirs - ours == set()
    assert ours - theirs == set()


@pytest.mark.parametrize("number", range(1, 15))
def test_the_original_lubm(number):
    options = {"schema": lubm_schema("univ-bench.owl"), "rules": "auto"}
    assert lubm_rows(number, lubm_data(), **options) == lehighs_rows(number)
