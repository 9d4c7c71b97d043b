"""Each system takes a loaded rdflib Graph, gets ready, and returns its way to run a query."""

from functools import partial

import owlrl
import reasonable
from rdflib import XSD, Graph, Literal


def owlql(graph, **options):
    return partial(graph.query, processor="owlql", **options)


def owlrl_then_rdflib(graph):
    owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(graph)
    return graph.query


def reasonable_then(store, graph):
    reasoner = reasonable.PyReasoner()
    reasoner.from_graph(graph)
    closure = graph if store is None else Graph(store=store)
    # It derives triples with a literal as subject, which are not RDF.
    derived = (triple for triple in reasoner.reason() if not isinstance(triple[0], Literal))
    closure += derived if store else ((s, p, plain(o)) for s, p, o in derived)
    return closure.query


def plain(term):
    """reasonable types every string, which would put each in rdflib's graph a second time."""
    is_string = isinstance(term, Literal) and term.datatype == XSD.string
    return Literal(str(term)) if is_string else term


SYSTEMS = {
    "owlql": owlql,
    "owlql with rules": partial(owlql, rules=["transitive", "definitions"]),
    "paths": partial(owlql, strategy="paths"),
    "oxrdflib": partial(reasonable_then, "Oxigraph"),
    "rdflib": partial(reasonable_then, None),
    "owlrl": owlrl_then_rdflib,
}
