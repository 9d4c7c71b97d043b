"""Updates, and the entailed view."""

import pytest
from fastapi.testclient import TestClient
from pyshacl import validate
from rdflib import OWL, RDF, RDFS, Dataset, Graph, Literal, Variable
from rdflib.graph import ReadOnlyGraphAggregate
from rdflib.plugins.sparql import prepareUpdate
from rdflib_endpoint import SparqlEndpoint

from rdflib_owlql import (
    InconsistentGraphError,
    OptionError,
    ParseError,
    StoreError,
    check,
    class_query,
    entailed,
    explain,
    instances,
)
from tests.support.helpers import PREFIXES, bag, expect, rows, trig, turtle
from tests.support.oracle import EX

ZOO = (
    ":Dog rdfs:subClassOf :Animal . :owns owl:inverseOf :ownedBy . :rex a :Dog . :ann :owns :rex ."
)


@pytest.mark.parametrize("store", ["Memory", "OWLQL"])
@pytest.mark.parametrize(
    ("update", "added", "removed"),
    [
        ("INSERT { ?x :fed true } WHERE { ?x a :Animal }", ":rex :fed true .", ""),
        (
            "DELETE { ?x a :Dog } INSERT { ?x a :Cat } WHERE { ?x :ownedBy :ann }",
            ":rex a :Cat .",
            ":rex a :Dog .",
        ),
        ("DELETE WHERE { ?x a :Animal }", "", ""),
        ("DELETE WHERE { ?x a :Animal . ?y :owns ?x }", "", ":ann :owns :rex ."),
        (
            "INSERT DATA { :b a :Dog } ; INSERT { ?x :n 1 } WHERE { ?x a :Animal }",
            ":b a :Dog ; :n 1 . :rex :n 1 .",
            "",
        ),
        ("", "", ""),
    ],
)
def test_update_sees_inferences_and_changes_only_asserted_triples(update, added, removed, store):
    for form in (PREFIXES + update, prepareUpdate(PREFIXES + update) if update else ""):
        graph = turtle(ZOO, Graph(store=store))
        graph.update(form, processor="owlql")
        assert set(graph) == set(turtle(ZOO + added)) - set(turtle(removed))


def test_update_in_named_graphs_with_bindings_and_options():
    dataset, schema = trig(":g { :rex a :Dog }"), turtle(":Dog rdfs:subClassOf :Animal .")
    update = "WITH :g INSERT { ?x :n ?n GRAPH :h { ?x a :Seen } } WHERE { ?x a :Animal }"
    dataset.update(
        PREFIXES + update, processor="owlql", schema=schema, initBindings={"n": Literal(1)}
    )
    assert set(dataset.graph(EX.g)) == set(turtle(":rex a :Dog ; :n 1 ."))
    assert set(dataset.graph(EX.h)) == set(turtle(":rex a :Seen ."))


def test_an_update_with_a_syntax_error_changes_nothing():
    graph = turtle(ZOO)
    with pytest.raises(ParseError):
        graph.update(PREFIXES + "DELETE WHERE { ?s ?p ?o } ; INSERT {", processor="owlql")
    assert set(graph) == set(turtle(ZOO))


@pytest.mark.parametrize("store", ["Memory", "Oxigraph", "OWLQL"])
def test_the_view_reasons_and_is_live(store):
    graph = turtle(ZOO, Graph(store=store))
    view = entailed(graph)
    assert set(view) == set(turtle(ZOO + ":rex a :Animal ; :ownedBy :ann ."))
    assert len(view) == 6
    assert (EX.rex, RDF.type, OWL.Thing) in view
    assert (EX.ann, RDF.type, EX.Animal) not in view
    assert view.value(EX.rex, EX.ownedBy) == EX.ann
    assert set(view.objects(EX.ann, EX.owns / RDF.type)) == {EX.Dog, EX.Animal, OWL.Thing}
    graph.add((EX.Dog, RDFS.subClassOf, EX.Pet))
    assert set(view.subjects(RDF.type, EX.Pet)) == {EX.rex}
    for settings in ({}, {"processor": "owlql"}, {"use_store_provided": False}):
        assert bag(view.query(PREFIXES + "SELECT ?x { ?x a :Pet }", **settings)) == expect(":rex")
    assert rows(view, "SELECT ?x { ?x a :Pet }", use_store_provided=False) == expect(":rex")


def test_the_view_is_read_only_and_checks_its_options():
    view = entailed(turtle(ZOO))
    for write in (
        lambda: view.add((EX.a, EX.p, EX.b)),
        lambda: view.remove((None, None, None)),
        lambda: view.update("CLEAR DEFAULT"),
        lambda: turtle(ZOO, view),
    ):
        with pytest.raises(StoreError, match="read-only"):
            write()
    with pytest.raises(OptionError):
        entailed(Graph(), stratgy="paths")


def test_the_view_of_a_dataset():
    view = entailed(trig(":Dog rdfs:subClassOf :Animal . :a a :Dog . :g { :b a :Dog }"))
    assert set(view.subjects(RDF.type, EX.Animal)) == {EX.a}
    assert set(view.graph(EX.g).subjects(RDF.type, EX.Animal)) == {EX.b}
    assert (EX.b, RDF.type, EX.Animal, EX.g) in set(view.quads())
    assert bag(view.query(PREFIXES + "SELECT ?g ?x { GRAPH ?g { ?x a :Animal } }")) == expect(
        ":g :b"
    )


def test_under_pyshacl():
    shapes = turtle("""@prefix sh: <http://www.w3.org/ns/shacl#> .
        :Owned a sh:NodeShape ; sh:targetSubjectsOf :ownedBy ; sh:property [ sh:path :name ; sh:minCount 1 ] .""")
    graph = turtle(ZOO)
    assert validate(graph, shacl_graph=shapes)[0]
    assert not validate(entailed(graph), shacl_graph=shapes)[0]
    assert validate(entailed(graph.add((EX.rex, EX.name, Literal("Rex")))), shacl_graph=shapes)[0]


def test_under_rdflib_endpoint():
    client = TestClient(SparqlEndpoint(graph=entailed(turtle(ZOO))))
    query = {"query": PREFIXES + "SELECT ?x { ?x a :Animal }"}
    response = client.get("/", params=query, headers={"Accept": "application/json"})
    assert response.json()["results"]["bindings"] == [{"x": {"type": "uri", "value": str(EX.rex)}}]


@pytest.mark.parametrize("store", ["Memory", "OWLQL"])
def test_an_update_leaves_out_what_is_not_rdf(store):
    graph = turtle(':a :knows :b , "Carl" . :c :knows :d .', Graph(store=store))
    update = "DELETE { ?s :knows ?o } INSERT { ?o :knownBy ?s } WHERE { ?s :knows ?o }"
    graph.update(PREFIXES + update, processor="owlql")
    assert set(graph) == set(turtle(":b :knownBy :a . :d :knownBy :c ."))


def test_a_default_graph_that_its_store_does_not_list():
    dataset = Dataset(store="Oxigraph")
    for triple in turtle(ZOO + ":Dog owl:disjointWith :Cat . :rex a :Cat ."):
        dataset.add(triple)
    assert (EX.rex, RDF.type, EX.Animal) in entailed(dataset)
    assert not check(dataset).consistent


def test_a_view_of_an_aggregate():
    members = [turtle(":Dog rdfs:subClassOf :Animal ."), turtle(":rex a :Dog .")]
    view = entailed(ReadOnlyGraphAggregate(members))
    assert set(view.objects(EX.rex, RDF.type)) == {EX.Dog, EX.Animal, OWL.Thing}


def test_a_view_matches_only_terms_and_explains_by_asserted_triples():
    view = entailed(turtle(ZOO))
    assert (EX.ann, EX.owns, "rex") not in view
    assert not list(view.triples((None, Variable("p"), None)))
    told = turtle(":rex a :Dog . :Dog rdfs:subClassOf :Animal .")
    assert explain(view, (EX.rex, RDF.type, EX.Animal)).triples == set(told)


@pytest.mark.parametrize(
    "door",
    [
        lambda graph, **options: graph.query("ASK {}", processor="owlql", **options),
        lambda graph, **options: graph.update(
            "DELETE WHERE { ?s ?p 1 }", processor="owlql", **options
        ),
        lambda graph, **options: list(entailed(graph, **options)),
        lambda graph, **options: explain(graph, (EX.a, RDF.type, EX.A), **options),
        lambda graph, **options: instances(graph, "owl:Thing", **options),
        lambda graph, **options: class_query("owl:Thing", schema=graph, **options),
    ],
    ids=range(6),
)
def test_every_door_can_refuse_an_inconsistent_graph(door):
    with pytest.raises(InconsistentGraphError):
        door(turtle(":a a owl:Nothing ."), check_consistency=True)
