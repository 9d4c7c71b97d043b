"""Blank nodes across requests, writes through the store, and RDF4J."""

import pytest
from rdflib import RDF, RDFS, Dataset, Graph, Literal
from rdflib.plugins.stores.sparqlstore import SPARQLStore, SPARQLUpdateStore

from rdflib_owlql import EndpointError, entailed
from tests.support.helpers import expect, rows
from tests.support.oracle import EX
from tests.support.services import DOGS, rdf4j, relabelling, serving

ANIMALS = "SELECT ?x { ?x a :Animal }"
TWO_BLANKS = "[] :p 1 ; :q 3 . [] :q 2 ."
ACROSS_REQUESTS = "SELECT ?w { { ?x :p ?v FILTER(?v > 0) } ?x :q ?w }"
OWNERS = """
    [ owl:onProperty :has ; owl:someValuesFrom owl:Thing ] rdfs:subClassOf :Owner .
    :Keeper rdfs:subClassOf [ owl:intersectionOf (:Owner :Adult) ] .
    :a :has [ :n 1 ] . :b a :Keeper .
"""


def view_of(url, **settings):
    return entailed(Graph(SPARQLStore(url, **settings)))


@pytest.mark.parametrize("labels", ["kept", "counted", "random"])
@pytest.mark.parametrize("status", [400, 429, 500, 503])
def test_a_failed_probe_settles_nothing(labels, status):
    is_failing = [True]

    def quirk(service, asked):
        if is_failing and "BNODE" in asked.query:
            return status, {}, b"no"
        return relabelling(labels)(service, asked)

    def ask(must_fail):
        if must_fail:
            with pytest.raises(EndpointError):
                rows(view, ACROSS_REQUESTS)
        else:
            assert rows(view, ACROSS_REQUESTS) == expect("3")

    with serving(TWO_BLANKS, quirk) as service:
        view = view_of(service.url, retries=0)
        ask(must_fail=labels != "kept" or status != 400)
        is_failing.clear()
        ask(must_fail=labels != "kept")


@pytest.mark.parametrize("labels", ["kept", "counted", "random"])
@pytest.mark.parametrize(
    "ask",
    [
        lambda view, node: set(view.objects(node, EX.q)) == {Literal(3)},
        lambda view, node: list(view.subjects(RDF.type, node)) == [EX.a],
        lambda view, node: (
            rows(view, "SELECT ?w { ?x :q ?w }", initBindings={"x": node}) == expect("3")
        ),
        lambda view, node: (
            rows(view, "SELECT ?w { ?x :q ?w FILTER(?x = ?y) }", initBindings={"y": node})
            == expect("3")
        ),
    ],
)
def test_a_blank_node_from_an_earlier_result(labels, ask):
    with serving("_:x :p 1 ; :q 3 . [] :q 2 . :a a _:x .", relabelling(labels)) as service:
        view = view_of(service.url)
        node = view.value(None, EX.p, Literal(1))
        if labels == "kept":
            assert ask(view, node)
        else:
            with pytest.raises(EndpointError, match="renames them"):
                ask(view, node)


@pytest.mark.parametrize("labels", ["kept", "counted", "random"])
def test_blank_nodes_of_axioms_and_of_data_stay_apart(labels):
    other = ":Cat rdfs:subClassOf [ owl:intersectionOf (:Pet :Animal) ] ."
    with (
        serving(OWNERS + ":c a :Cat .", relabelling(labels)) as service,
        serving(other, relabelling(labels)) as second,
    ):
        schema = Graph(SPARQLStore(second.url))
        view = entailed(Graph(SPARQLStore(service.url)), schema=schema)
        assert rows(view, "SELECT ?x { ?x a :Owner }") == expect(":a", ":b")
        assert rows(view, ANIMALS) == expect(":c")
        assert rows(view, "SELECT ?x { :a :has ?x }").total() == 1


@pytest.mark.parametrize("labels", ["kept", "counted", "random"])
def test_a_member_of_a_blank_class(labels):
    with serving(":a a [ rdfs:subClassOf :Animal ] .", relabelling(labels)) as service:
        if labels == "kept":
            assert rows(view_of(service.url), ANIMALS) == expect(":a")
        else:
            with pytest.raises(EndpointError, match="renames them"):
                rows(view_of(service.url), ANIMALS)


@pytest.mark.parametrize("autocommit", [False, True])
@pytest.mark.parametrize("dirty_reads", [False, True])
def test_writes_through_the_store_are_seen_when_rdflib_sees_them(autocommit, dirty_reads):
    with serving(f":g {{ {DOGS} }}") as service:
        store = SPARQLUpdateStore(
            service.url, service.url, autocommit=autocommit, dirty_reads=dirty_reads
        )
        graph = Graph(store, EX.g)
        view = entailed(graph)
        assert rows(view, ANIMALS) == expect(":a")
        graph.add((EX.b, RDF.type, EX.Cat)).add((EX.Cat, RDFS.subClassOf, EX.Animal))
        found = rows(view, ANIMALS)
        is_seen = (EX.b, RDF.type, EX.Cat) in graph
        assert is_seen == (autocommit or not dirty_reads)
        assert found == expect(":a", *[":b"] * is_seen)
        graph.commit()
        assert rows(view, ANIMALS) == expect(":a", ":b")


def test_a_failed_commit_is_an_error():
    with serving(DOGS, lambda _, asked: asked.method == "UPDATE" and (500, {}, b"")) as service:
        graph = Graph(SPARQLUpdateStore(service.url, service.url, autocommit=False), EX.g)
        graph.add((EX.b, RDF.type, EX.Dog))
        with pytest.raises(EndpointError, match="pending writes"):
            rows(entailed(graph), ANIMALS)


@pytest.mark.parametrize("labels", ["kept", "counted", "random"])
def test_rdf4j(labels):
    stores = pytest.importorskip("rdflib.plugins.stores.rdf4j")
    owners = "SELECT ?x { ?x a :Owner }"
    with serving(f":g {{ {OWNERS} }} :c :has :d .", rdf4j(labels)) as service:
        store = stores.RDF4JStore(service.url, "zoo")
        graph = Graph(store, EX.g)
        for options in ({}, {"engine": "rdflib"}, {"rules": ["transitive"]}, {"timeout": 60}):
            assert rows(graph, owners, **options) == expect(":a", ":b")
        assert rows(graph, "SELECT ?n { ?x a :Owner ; :has [ :n ?n ] }") == expect("1")
        assert rows(Dataset(store), owners) == expect(":c")
        assert rows(Graph(store), owners) == expect(":a", ":b", ":c")
        assert rows(Dataset(store), "SELECT ?g { GRAPH ?g { :b a :Adult } }") == expect(":g")
        view = entailed(graph)
        node = view.value(EX.a, EX.has)
        if labels == "kept":
            assert view.value(node, EX.n) == Literal(1)
        else:
            with pytest.raises(EndpointError, match="renames them"):
                view.value(node, EX.n)
        store.close()
