"""Reads a file into encoded quads."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import pyoxigraph as ox
from rdflib import XSD, BNode, Dataset, Literal, URIRef
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID

from rdflib_owlql.engines.oxigraph import codec
from rdflib_owlql.files.rdf import RdfFile
from rdflib_owlql.sparql.algebra import Term
from rdflib_owlql.stores import parsing

_STRING = str(XSD.string)


@dataclass
class Loaded:
    quads: Iterable[ox.Quad]
    prefixes: dict[str, str]
    tagged: list[Literal] = field(default_factory=list)
    graphs: list[ox.NamedNode] = field(default_factory=list)


def read(file: RdfFile, default: ox.NamedNode, graph_of: Callable[[Term], ox.NamedNode]) -> Loaded:
    with file.opened() as source:
        if parsing.is_loadable(source, file.syntax, file.base):
            parser = parsing.parse(source, file.syntax, file.base)
            return Loaded(list(_encoded(parser, default)), dict(parser.prefixes))
    quads = [
        ox.Quad(
            codec.resource(s),
            codec.resource(p),
            codec.node(o),
            default if g.identifier == DATASET_DEFAULT_GRAPH_ID else graph_of(g.identifier),
        )
        for g in file.parse_into(Dataset()).graphs()
        for s, p, o in g
    ]
    return Loaded(quads, file.prefixes)


def _encoded(quads: Iterable[ox.Quad], default: ox.NamedNode) -> Iterator[ox.Quad]:
    blanks: dict[Any, Any] = defaultdict(lambda: codec.resource(BNode()))

    @lru_cache(100_000)
    def encode(node: Any) -> Any:
        if isinstance(node, ox.Literal):
            # rdflib gives a literal its normal form, which is the form that a query will use.
            plain = node.language or node.datatype.value == _STRING
            return codec.node(
                Literal(node.value, node.language, None if plain else node.datatype.value)
            )
        if isinstance(node, ox.NamedNode):
            return codec.resource(URIRef(node.value))
        return default if isinstance(node, ox.DefaultGraph) else blanks[node]

    return (ox.Quad(*map(encode, quad)) for quad in quads)
