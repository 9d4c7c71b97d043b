"""pyoxigraph's parsers, for the files that they read as rdflib's would."""

from __future__ import annotations

import re
from typing import IO
from xml.parsers import expat

import pyoxigraph as ox

from rdflib_owlql.errors import ParseError

_SYNTAXES = {
    "nt": ox.RdfFormat.N_TRIPLES,
    "nquads": ox.RdfFormat.N_QUADS,
    "turtle": ox.RdfFormat.TURTLE,
    "trig": ox.RdfFormat.TRIG,
    "xml": ox.RdfFormat.RDF_XML,
    "json-ld": ox.RdfFormat.JSON_LD,
}
# To pyoxigraph "x"^^xsd:string is "x", and to rdflib it is another term.
_TYPED_STRING = re.compile(rb"[#:;]string(?![\w-])")
_LANGUAGE = re.compile(r"[a-zA-Z]+(-[a-zA-Z0-9]+)*")
_CHUNK, _OVERLAP = 1 << 20, 64


def parse(source: IO[bytes], syntax: str, base: str) -> ox.QuadParser:
    source.seek(0)
    return ox.parse(source, _SYNTAXES[syntax], base_iri=base, lenient=True)


def is_loadable(source: IO[bytes], syntax: str, base: str) -> bool:
    """Reads the whole file, so that a bad one adds nothing. False leaves it to rdflib."""
    if syntax not in _SYNTAXES or _has_typed_strings(source):
        return False
    try:
        if syntax == "xml":
            # pyoxigraph takes a file that is cut between two elements for a whole one.
            source.seek(0)
            expat.ParserCreate().ParseFile(source)
        return all(_suits_rdflib(quad.object) for quad in parse(source, syntax, base))
    except expat.ExpatError:
        return False
    except SyntaxError as problem:
        if syntax == "xml":
            return False
        raise ParseError(problem.msg, problem.lineno, problem.offset) from None


def _has_typed_strings(source: IO[bytes]) -> bool:
    tail = b""
    while chunk := source.read(_CHUNK):
        if _TYPED_STRING.search(tail + chunk):
            return True
        tail = chunk[-_OVERLAP:]
    return False


def _suits_rdflib(node: object) -> bool:
    if isinstance(node, ox.Triple):
        raise ParseError("the file has a triple term, which rdflib cannot hold")
    tag = node.language if isinstance(node, ox.Literal) else None
    return not tag or _LANGUAGE.fullmatch(tag) is not None
