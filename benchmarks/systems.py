"""Each system takes a loaded rdflib Graph, gets ready, and returns its way to run a query."""

from functools import partial

import owlrl
import reasonable
import sparq
from rdflib import XSD, Graph, Literal


def owlql(graph, **options):
    return partial(graph.query, processor="owlql", **options)


def owlrl_then_rdflib(graph):
    owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(graph)
    return graph.query


def closure_of(graph):
    reasoner = reasonable.PyReasoner()
    reasoner.from_graph(graph)
    # It derives triples with a literal as subject, which are not RDF.
    return (triple for triple in reasoner.reason() if not isinstance(triple[0], Literal))


def reasonable_then(store, graph):
    derived = closure_of(graph)
    closure = graph if store is None else Graph(store=store)
    closure += derived if store else ((s, p, plain(o)) for s, p, o in derived)
    return closure.query


def sparq_reasoning(graph):
    """It has its own OWL 2 RL reasoner, and reads only text. It starts threads, so do not fork it."""
    closure = sparq.Graph.load(graph.serialize(format="nt"), "ntriples")
    closure.reason("owl")
    return lambda text: _Rows(closure.query(text))


class _Rows:
    """sparq's own rows, which are dicts of its own terms."""

    def __init__(self, result):
        self.vars, self._rows = result.vars, result.rows

    def __iter__(self):
        return iter(self._rows)


def plain(term):
    """reasonable types every string, which would put each in rdflib's graph a second time."""
    is_string = isinstance(term, Literal) and term.datatype == XSD.string
    return Literal(str(term)) if is_string else term


SYSTEMS = {
    "owlql": owlql,
    "owlql with rules": partial(owlql, rules=["transitive", "definitions"]),
    "oxrdflib": partial(reasonable_then, "Oxigraph"),
    "rdflib": partial(reasonable_then, None),
    "sparq": sparq_reasoning,
    "owlrl": owlrl_then_rdflib,
}
