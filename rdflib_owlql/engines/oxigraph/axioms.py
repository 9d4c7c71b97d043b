"""A private copy of some axioms, on which the schema paths meet no data."""

from __future__ import annotations

from collections.abc import Iterable

import pyoxigraph as ox
from rdflib import URIRef

from rdflib_owlql import deadlines
from rdflib_owlql.engines.oxigraph import codec
from rdflib_owlql.engines.oxigraph.engine import OxigraphEngine
from rdflib_owlql.sparql.algebra import Fact

_GRAPH = URIRef("urn:owlql:axioms")


def copy_of(axioms: Iterable[Fact]) -> OxigraphEngine | None:
    """None if one of them is not RDF."""
    store, graph = ox.Store(), codec.resource(_GRAPH)
    try:
        quads = [
            ox.Quad(codec.resource(s), codec.resource(p), codec.node(o), graph)
            for s, p, o in deadlines.checked(axioms)
        ]
    except codec.Unencodable:
        return None
    store.extend(quads)
    return OxigraphEngine(store, codec.Decoder(), lambda name: name)
