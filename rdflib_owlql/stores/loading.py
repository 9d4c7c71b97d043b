"""A file as encoded quads: the graph that rdflib's `parse` gives, by the quickest way to it."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any

import pyoxigraph as ox
import rdflib
from rdflib import XSD, BNode, Literal, URIRef
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID

from rdflib_owlql import deadlines
from rdflib_owlql.engines.oxigraph import codec
from rdflib_owlql.errors import ParseError, StoreError
from rdflib_owlql.files.plain_xml import read_plain_xml
from rdflib_owlql.files.rdf import RdfFile
from rdflib_owlql.files.spellings import has_only_plain_lines, is_read_alike, tag_spellings
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.sparql.algebra import Fact, Term
from rdflib_owlql.stores.lines import plain_and_other_lines

_N_TRIPLES = ox.RdfFormat.N_TRIPLES
_N_QUADS = ox.RdfFormat.N_QUADS
# What to try, and whether leniently. What is taken for Turtle may be N-Triples, which is quicker.
_ATTEMPTS = {
    "nt": ((_N_TRIPLES, False), (_N_TRIPLES, True)),
    "nquads": ((_N_QUADS, False), (_N_QUADS, True)),
    "turtle": ((_N_TRIPLES, False), (ox.RdfFormat.TURTLE, False)),
    "trig": ((_N_TRIPLES, False), (ox.RdfFormat.TRIG, False)),
}
# pyoxigraph recurses over nested triple terms, until the process ends.
_TRIPLE_TERM, _MOST_TRIPLE_TERMS = re.compile(rb"<<\("), 50
_ENCODED_TERMS = 100_000
_STRING = str(XSD.string)

_GraphOf = Callable[[Term], ox.NamedNode]
_Encode = Callable[[Callable[[], ox.QuadParser]], Iterator[ox.Quad]]


@dataclass(frozen=True)
class Loaded:
    """All but `quads` is complete from the start. `quads` can be read once, and may raise."""

    quads: Iterable[ox.Quad]
    prefixes: dict[str, str]
    # The literals whose language tag is not in lower case.
    tagged: list[Literal] = field(default_factory=list)
    # The graphs that rdflib would list though they are empty.
    graphs: list[ox.NamedNode] = field(default_factory=list)
    # Gives the same triples as valid N-Triples, unless making that would save no time.
    as_text: Callable[[], bytes | None] = lambda: None


def read(file: RdfFile, default: ox.NamedNode, graph_of: _GraphOf) -> Loaded:
    """`default` takes the file's default graph. Blank nodes are new on each call."""

    def home(name: Term) -> ox.NamedNode:
        return default if name == DATASET_DEFAULT_GRAPH_ID else graph_of(name)

    if file.syntax in _ATTEMPTS and (loaded := _with_pyoxigraph(file, home)):
        return loaded
    if file.syntax == "xml" and (plain := read_plain_xml(file.utf8(), file.base)):
        facts, prefixes = plain
        return _from_terms({DATASET_DEFAULT_GRAPH_ID: facts}, prefixes, home)
    return _from_terms(file.parse().graphs, file.prefixes, home)


def _from_terms(
    graphs: Mapping[Term, Iterable[Fact]], prefixes: dict[str, str], home: _GraphOf
) -> Loaded:
    def quads() -> Iterator[ox.Quad]:
        resource = lru_cache(_ENCODED_TERMS)(codec.resource)
        try:
            for name, facts in graphs.items():
                graph = home(name)
                for s, p, o in facts:
                    object_ = codec.node(o) if isinstance(o, Literal) else resource(o)
                    yield ox.Quad(resource(s), resource(p), object_, graph)
        except codec.Unencodable as problem:
            raise StoreError(f"this store holds only RDF triples: {problem}") from None

    tagged = [
        term
        for facts in graphs.values()
        for _, _, term in facts
        if isinstance(term, Literal) and term.language and not term.language.islower()
    ]
    empty = [home(name) for name, facts in graphs.items() if not facts]
    return Loaded(quads(), prefixes, tagged, empty)


def _with_pyoxigraph(file: RdfFile, home: _GraphOf) -> Loaded | None:
    """None unless the whole file is sure to be read as rdflib reads it."""
    data = file.utf8()
    tags = tag_spellings(data)
    if tags is None or len(_TRIPLE_TERM.findall(data)) > _MOST_TRIPLE_TERMS:
        return None
    for format_, lenient in _ATTEMPTS[file.syntax]:
        is_turtle = format_ not in (_N_TRIPLES, _N_QUADS)
        # rdflib's Turtle parser respells bare numbers even when it is told to leave literals alone.
        if not is_read_alike(data, is_turtle) or (is_turtle and not rdflib.NORMALIZE_LITERALS):
            return None
        if lenient and not has_only_plain_lines(data):
            return None
        parse = partial(ox.parse, data, format_, base_iri=file.base, lenient=lenient)
        try:
            tagged = _tagged(parser := parse(), tags)
        except SyntaxError:
            continue
        encode = _encoder(file.name, home)
        loaded = Loaded(encode(parse), dict(parser.prefixes), tagged)
        if format_ == _N_TRIPLES and not (lenient or tagged) and Optimisation.LOAD_LINES.on:
            return replace(loaded, as_text=partial(_encoded_lines, data, encode))
        return loaded
    return None


def _tagged(quads: Iterable[ox.Quad], tags: Mapping[str, str]) -> list[Literal]:
    """Reads to the end even with no `tags` to look for, which checks the syntax."""
    tagged = []
    for quad in deadlines.checked(quads):
        if tags and isinstance(node := quad.object, ox.Literal):
            tag = tags.get(node.language or "")
            if tag:
                tagged.append(Literal(node.value, tag))
    return tagged


def _encoded_lines(data: bytes, encode: _Encode) -> bytes | None:
    """Most lines of N-Triples are their own encoding, so only the others become Python objects."""
    parted = plain_and_other_lines(data)
    if parted is None:
        return None
    plain, other = parted
    if not other:
        return data
    triples = (quad.triple for quad in encode(partial(ox.parse, other, _N_TRIPLES)))
    return b"".join([*plain, b"\n", ox.serialize(triples, format=_N_TRIPLES) or b""])


def _encoder(name: str, home: _GraphOf) -> _Encode:
    """Each use of it gives a label of the file the same blank node."""
    blanks: dict[ox.BlankNode, BNode] = defaultdict(BNode)

    def term(node: Any) -> Term:
        if isinstance(node, ox.NamedNode):
            return URIRef(node.value)
        if isinstance(node, ox.Literal):
            # rdflib gives a literal its normal form, which is the form that a query will use.
            plain = node.language or node.datatype.value == _STRING
            return Literal(node.value, node.language, None if plain else node.datatype.value)
        if isinstance(node, ox.Triple):
            problem = ParseError("the file has a triple term, which rdflib cannot hold")
            raise problem.in_file(name)
        return DATASET_DEFAULT_GRAPH_ID if isinstance(node, ox.DefaultGraph) else blanks[node]

    encode: Any = lru_cache(_ENCODED_TERMS)(lambda node: codec.node(term(node)))
    graph = lru_cache(_ENCODED_TERMS)(lambda node: home(term(node)))

    def quads(parse: Callable[[], ox.QuadParser]) -> Iterator[ox.Quad]:
        for s, p, o, g in parse():
            yield ox.Quad(encode(s), encode(p), encode(o), graph(g))

    return quads
