"""An import that is not loaded is told of once for a graph, at the caller's line."""

import warnings

import pytest
from rdflib import OWL, RDF, Graph

import rdflib_owlql
from rdflib_owlql import check, entailed, explain, instances, rewrite
from tests.support.helpers import trig, turtle
from tests.support.oracle import EX

IMPORTING = ":o owl:imports :other . :a a :A ."
ASK = "SELECT * { ?s a ?c }"
DOORS = {
    "query": lambda graph: list(graph.query(ASK, processor="owlql")),
    "auto": lambda graph: list(graph.query(ASK, processor="owlql", rules="auto")),
    "update": lambda graph: graph.update("DELETE WHERE { ?s a <urn:none> }", processor="owlql"),
    "view query": lambda graph: list(entailed(graph).query(ASK)),
    "view triples": lambda graph: list(entailed(graph).subjects(RDF.type, EX.A)),
    "view contains": lambda graph: (EX.a, RDF.type, EX.B) in entailed(graph),
    "instances": lambda graph: instances(graph, "A"),
    "explain": lambda graph: explain(graph, (EX.a, RDF.type, EX.B)),
    "rewrite": lambda graph: rewrite(ASK, graph),
}


def warned(recwarn):
    found = [each for each in recwarn if each.category is rdflib_owlql.MissingImportWarning]
    recwarn.clear()
    return [each.filename for each in found]


@pytest.mark.parametrize("store", ["default", "OWLQL"])
@pytest.mark.parametrize("door", DOORS)
def test_once_for_a_graph(door, store, recwarn):
    warnings.simplefilter("always")
    for graph in (turtle(IMPORTING, Graph(store)), turtle(IMPORTING, Graph(store))):
        DOORS[door](graph)
        assert warned(recwarn) == [__file__]
        graph.add((EX.b, RDF.type, EX.A))
        for each in DOORS.values():
            each(graph)
        assert not warned(recwarn)
    graph.add((EX.o, OWL.imports, EX.third))
    DOORS[door](graph)
    assert warned(recwarn) == [__file__]


def test_an_import_that_is_loaded_is_quiet():
    for graph, options in (
        (turtle(IMPORTING + ":other a owl:Ontology ."), {}),
        (turtle(IMPORTING + ":x owl:versionIRI :other ."), {}),
        (turtle(IMPORTING), {"schema": turtle(":other a owl:Ontology .")}),
        (trig(IMPORTING + ":other { :b a :B }"), {}),
    ):
        assert list(graph.query(ASK, processor="owlql", **options))
        assert check(graph, **options).complete
