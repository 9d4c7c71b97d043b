"""What a plan assumes about the predicates of a store does not outlive a write."""

from collections import Counter

import pytest
from rdflib import OWL, RDF, RDFS, BNode, Graph, Literal, Namespace, URIRef

EX = Namespace("http://e/")


@pytest.fixture(params=["Memory", "OWLQL"])
def graph(request):
    graph = Graph(store=request.param)
    graph += [(EX.a, EX.p, EX.b), (EX.a, EX.name, Literal("a")), (EX.p, RDFS.range, EX.C)]
    return graph


def members(graph, class_):
    return sorted(x for (x,) in graph.query(f"SELECT ?x {{ ?x a <{class_}> }}", processor="owlql"))


def test_a_new_predicate_gives_individuals(graph):
    assert members(graph, OWL.Thing) == [EX.a, EX.b]
    graph.add((EX.c, EX.new, EX.d))
    assert members(graph, OWL.Thing) == [EX.a, EX.b, EX.c, EX.d]


def test_the_first_resource_of_a_predicate_is_an_individual(graph):
    assert members(graph, OWL.Thing) == [EX.a, EX.b]
    graph.add((EX.a, EX.name, EX.c))
    assert members(graph, OWL.Thing) == [EX.a, EX.b, EX.c]


@pytest.mark.parametrize(("class_", "expected"), [(EX.C, [EX.b]), (OWL.Thing, [EX.a, EX.b])])
def test_the_first_literal_of_a_predicate_gets_no_type(graph, class_, expected):
    assert members(graph, class_) == expected
    graph.add((EX.a, EX.p, Literal(1)))
    assert members(graph, class_) == expected


@pytest.mark.parametrize(
    "body",
    [
        "?s ?p ?o FILTER(?p != :p)",
        "?s ?p ?o FILTER(?p != :p && !isLITERAL(?o))",
        "?s ?p ?o FILTER(STRENDS(STR(?p), 'q'))",
        "?s ?p ?s FILTER(?p != :q)",
        "?s ?p ?p FILTER(?p != :q && !isLITERAL(?p))",
        "?s ?p ?o FILTER(?p != :p) MINUS { ?o ?p ?s }",
        "?s :p ?o OPTIONAL { ?o :q ?v } FILTER(!isLITERAL(?v))",
        "{ ?s :p ?o } UNION { ?o :q ?v } FILTER(!isLITERAL(?s))",
    ],
)
def test_rows_are_rdflibs(body):
    nodes = [EX.a, EX.p, BNode(), *[EX[f"n{index}"] for index in range(3)]]
    predicates = [EX.p, EX.q, RDF.value, URIRef("not an iri q")]
    graph = Graph()
    graph += ((s, p, o) for s in nodes for p in predicates for o in nodes[:4])
    graph += ((s, p, Literal("x")) for s in nodes for p in (EX.q, EX.name))
    query = f"PREFIX : <{EX}> SELECT ?s ?p ?o ?v {{ {body} }}"
    assert Counter(graph.query(query, processor="owlql")) == Counter(graph.query(query))
