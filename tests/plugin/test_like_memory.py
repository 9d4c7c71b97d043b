"""Every parser and every method of a store does on ours what it does on `Memory`."""

import random

import pytest
from rdflib import BNode, ConjunctiveGraph, Dataset, Graph, Literal, plugin
from rdflib.compare import isomorphic
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.parser import Parser
from rdflib.store import Store, TripleAddedEvent

from tests.support.helpers import trig, turtle
from tests.support.oracle import EX

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

QUADS = ':a :p :b , "x"@en-GB , 1.50 , [ :q :c ] . :g { :a :p :c }'
# By the name of each parser's module.
WRITERS = {"ntriples": "nt", "rdfxml": "xml", "jsonld": "json-ld", "notation3": "turtle"}
PARSERS = {
    each.name: WRITERS.get(module := each.module_path.rpartition(".")[2], module)
    for each in plugin.plugins(kind=Parser)
    if getattr(each, "module_path", "").startswith("rdflib.")
}
KINDS = {
    "Graph": Graph,
    "named Graph": lambda store: Graph(store, EX.home),
    "Dataset": Dataset,
    "ConjunctiveGraph": ConjunctiveGraph,
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("parser", PARSERS)
def test_parsers(parser, kind):
    source = trig(QUADS)
    text = source.serialize(
        format=PARSERS[parser], **{"operation": "add"} if parser == "patch" else {}
    )
    ours, theirs = (turtle(":old :p :kept .", KINDS[kind](store)) for store in ("OWLQL", "Memory"))
    for graph in (ours, theirs):
        graph.parse(data=text, format=parser)
    if kind == "Graph":
        # Here a Graph with no name is the default graph, which TriX and patches spell out.
        theirs += Graph(theirs.store, DATASET_DEFAULT_GRAPH_ID)
    for part in (lambda graph: graph, lambda graph: Graph(graph.store, EX.g)):
        found, expected = Graph(), Graph()
        found += part(ours).triples((None, None, None))
        expected += part(theirs).triples((None, None, None))
        assert isomorphic(found, expected)


def named(graphs):
    return sorted(graph.identifier for graph in graphs)


def matched(found):
    return {fact: named(graphs) for fact, graphs in found}


CALLS = {
    "add": lambda store, draw: store.add(draw.fact(), draw.graph()),
    "addN": lambda store, draw: store.addN([(*draw.fact(), draw.graph()) for _ in range(3)]),
    "remove": lambda store, draw: store.remove(draw.mask(), draw.context()),
    "triples": lambda store, draw: matched(store.triples(draw.mask(), draw.context())),
    "triples_choices": lambda store, draw: matched(
        store.triples_choices(([EX.a, BNode("b")], *draw.mask()[1:]), draw.context())
    ),
    "contexts": lambda store, draw: named(store.contexts(draw.choice([None, draw.fact()]))),
    "__len__": lambda store, draw: store.__len__(draw.context()),
    "add_graph": lambda store, draw: store.add_graph(draw.graph()),
    "remove_graph": lambda store, draw: store.remove_graph(draw.graph()),
    # Memory's own two tables fall out of step if both sides are bound already.
    "bind": lambda store, draw: store.bind(
        draw.choice("xy"), EX[f"{draw.random()}#"], override=draw.random() < 0.5
    ),
    "prefix": lambda store, draw: store.prefix(store.namespace("x") or EX.none),
    "namespace": lambda store, draw: store.namespace(draw.choice("xyz")),
    "namespaces": lambda store, draw: dict(store.namespaces()),
    "commit": lambda store, draw: store.commit(),
    "rollback": lambda store, draw: store.rollback(),
    "gc": lambda store, draw: store.gc(),
    "create": lambda store, draw: None if store.dispatcher.get_map() else store.create("anything"),
}


class Draw(random.Random):
    def __init__(self, seed):
        super().__init__(seed)
        self.store = None

    def fact(self):
        nodes = [EX.a, BNode("b")]
        return self.choice(nodes), self.choice([EX.p, EX.q]), self.choice([*nodes, Literal(0)])

    def mask(self):
        return tuple(self.choice([term, None]) for term in self.fact())

    def graph(self):
        return Graph(self.store, self.choice([EX.g, EX.h, BNode("g")]))

    def context(self):
        return self.choice([None, self.graph(), self.graph()])


def test_every_method_is_compared_or_has_tests_of_its_own():
    methods = {name for name, value in vars(Store).items() if callable(value) and name[0] != "_"}
    assert methods - CALLS.keys() == {"open", "close", "destroy", "query", "update"}


@pytest.mark.parametrize("seed", range(6))
def test_methods(seed):
    def calls(name):
        draw, results = Draw(seed), []
        store = draw.store = plugin.get(name, Store)()
        if seed % 2:
            store.dispatcher.subscribe(TripleAddedEvent, lambda event: results.append(event.triple))
        for method in draw.choices([*CALLS, "add", "addN", "triples"], k=400):
            results.append((method, CALLS[method](store, draw)))
        return results

    assert calls("OWLQL") == calls("Memory")
