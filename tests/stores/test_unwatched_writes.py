"""A write that did not pass the journal's own methods still shows."""

import threading

import pytest
from rdflib import RDF, Graph, URIRef
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID

from tests.support.helpers import ENGINES, expect, rows, trig, turtle
from tests.support.oracle import EX

ZOO = ":Dog rdfs:subClassOf :Animal . :rex a :Dog ."
QUERY = "SELECT ?x { ?x a :Animal }"


class Stalling(URIRef):
    """Holds up the first thread that hashes it."""

    __slots__ = ("entered", "go")

    def __hash__(self):
        if not self.entered.is_set():
            self.entered.set()
            self.go.wait(30)
        return hash(URIRef(str(self)))

    def __eq__(self, other):
        return isinstance(other, URIRef) and str(self) == str(other)


@pytest.mark.parametrize("store", ["Memory", "SimpleMemory"])
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("verb", "name"), [("add", "Cat"), ("remove", "Dog")])
def test_a_write_under_way_at_the_first_query(store, engine, verb, name):
    graph, class_ = turtle(ZOO + ":tom a :Cat .", Graph(store=store)), Stalling(EX[name])
    class_.entered, class_.go = threading.Event(), threading.Event()
    (axiom,) = turtle(":X rdfs:subClassOf :Animal .")
    writer = threading.Thread(target=getattr(graph, verb), args=[(class_, *axiom[1:])])
    writer.start()
    class_.entered.wait(30)
    assert rows(graph, QUERY, engine=engine) == expect(":rex")
    class_.go.set()
    writer.join()
    graph.add((EX.a, EX.p, EX.b))
    assert rows(graph, QUERY, engine=engine) == (expect(":rex", ":tom") if verb == "add" else {})


@pytest.mark.parametrize("store", ["Memory", "SimpleMemory"])
def test_methods_bound_earlier_leave_the_size_as_it_was(store):
    graph = turtle(ZOO, Graph(store=store))
    add, remove = graph.store.add, graph.store.remove
    assert rows(graph, QUERY) == expect(":rex")
    add((EX.fido, RDF.type, EX.Dog), graph)
    remove((EX.rex, None, None), graph)
    assert rows(graph, QUERY) == expect(":fido")


def test_a_method_bound_earlier_copies_a_triple_to_another_graph():
    dataset = trig(":Dog rdfs:subClassOf :Animal . :g { :rex a :Dog }")
    add = dataset.store.add
    assert not rows(dataset, QUERY)
    add((EX.rex, RDF.type, EX.Dog), dataset.graph(DATASET_DEFAULT_GRAPH_ID))
    assert rows(dataset, QUERY) == expect(":rex")
