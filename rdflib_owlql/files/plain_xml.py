"""Reads the usual part of RDF/XML as rdflib does, several times as fast.

pyoxigraph's parser cannot stand in for rdflib's here, since the two differ on entities, white
space and relative IRIs. This one uses the same expat and the same `urljoin` as rdflib, and gives
up at whatever is unusual or wrong.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Any
from urllib.parse import urldefrag, urljoin
from xml.parsers import expat

from rdflib import RDF, BNode, Literal, URIRef
from rdflib.namespace import is_ncname

from rdflib_owlql.sparql.algebra import Fact

_RDF, _XML = str(RDF), "http://www.w3.org/XML/1998/namespace"
_BASE, _LANGUAGE = _XML + "base", _XML + "lang"
_ROOT, _DESCRIPTION = _RDF + "RDF", _RDF + "Description"
_ABOUT, _ID, _NODE_ID = _RDF + "about", _RDF + "ID", _RDF + "nodeID"
_RESOURCE, _DATATYPE, _PARSE_TYPE = _RDF + "resource", _RDF + "datatype", _RDF + "parseType"
_RESERVED = {_ROOT, _DESCRIPTION, _ABOUT, _ID, _NODE_ID, _RESOURCE, _DATATYPE, _PARSE_TYPE} | {
    _RDF + name for name in ("li", "aboutEach", "aboutEachPrefix", "bagID")
}
_TYPE, _FIRST, _REST, _NIL = RDF.type, RDF.first, RDF.rest, RDF.nil
# What an element may hold.
_DOCUMENT, _NODES, _PROPERTIES, _TEXT_OR_NODE, _TEXT, _MEMBERS, _NOTHING = range(7)


def read_plain_xml(data: bytes, base: str) -> tuple[list[Fact], dict[str, str]] | None:
    """The triples and the prefixes, or None to leave the file to rdflib."""
    reader, parser = _Reader(base), expat.ParserCreate(namespace_separator="")
    parser.buffer_text = True
    parser.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_UNLESS_STANDALONE)
    parser.StartNamespaceDeclHandler = reader.declare
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.text.append
    parser.ExternalEntityRefHandler = lambda *_: 0
    try:
        parser.Parse(data, True)
    except (expat.ExpatError, ValueError):
        return None
    return reader.facts, reader.prefixes


@dataclass(slots=True)
class _Element:
    """`subject` and `predicate` are those of the triple that its content will complete."""

    holds: int
    base: str
    language: str | None = None
    subject: Any = None
    predicate: Any = None
    datatype: URIRef | None = None


class _Reader:
    def __init__(self, base: str) -> None:
        self.facts: list[Fact] = []
        self.prefixes: dict[str, str] = {}
        self.text: list[str] = []
        self._open = [_Element(_DOCUMENT, base)]
        self._iris: dict[tuple[str, str], URIRef] = {}
        self._blanks: dict[str, BNode] = defaultdict(BNode)
        self._identified: set[URIRef] = set()

    def declare(self, prefix: str | None, namespace: str | None) -> None:
        _require(len((namespace or "").split()) < 2)
        self.prefixes.setdefault(prefix or "", namespace or "")

    def start(self, name: str, attributes: dict[str, str]) -> None:
        parent = self._open[-1]
        element = _Element(_NOTHING, parent.base, attributes.pop(_LANGUAGE, parent.language))
        if _BASE in attributes:
            element.base = urljoin(parent.base, urldefrag(attributes.pop(_BASE)).url)
        self._open.append(element)
        self.text.clear()
        if parent.holds == _PROPERTIES:
            self._start_property(element, parent.subject, name, attributes)
        elif parent.holds == _DOCUMENT:
            _require(name == _ROOT)
            element.holds = _NODES
        else:
            self._start_node(element, name, attributes)
            self._place(element.subject, parent)

    def end(self, _: str) -> None:
        element = self._open.pop()
        if element.holds in (_TEXT_OR_NODE, _TEXT):
            language = None if element.datatype else element.language
            self._complete(element, Literal("".join(self.text), language, element.datatype))
        elif element.holds == _MEMBERS:
            self._complete(element, _NIL)

    def _start_node(self, element: _Element, name: str, attributes: dict[str, str]) -> None:
        node: URIRef | BNode
        if _ABOUT in attributes:
            node = self._iri(element, attributes.pop(_ABOUT))
        elif _ID in attributes:
            node = self._iri(element, "#" + _name(attributes.pop(_ID)))
            _require(node not in self._identified)
            self._identified.add(node)
        elif _NODE_ID in attributes:
            node = self._blanks[_name(attributes.pop(_NODE_ID))]
        else:
            node = BNode()
        element.holds, element.subject = _PROPERTIES, node
        if name != _DESCRIPTION:
            _require(name not in _RESERVED)
            self.facts.append((node, _TYPE, self._iri(element, name)))
        for key, value in attributes.items():
            _require(":" in key and not key.startswith((_RDF, _XML)) and key[:3].lower() != "xml")
            self.facts.append((node, self._iri(element, key), Literal(value, element.language)))

    def _start_property(
        self, element: _Element, subject: Any, name: str, attributes: dict[str, str]
    ) -> None:
        _require(name not in _RESERVED and len(attributes) < 2)
        element.subject, element.predicate = subject, self._iri(element, name)
        if not attributes:
            element.holds = _TEXT_OR_NODE
            return
        key, value = attributes.popitem()
        if key == _RESOURCE:
            self._complete(element, self._iri(element, value))
        elif key == _NODE_ID:
            self._complete(element, self._blanks[_name(value)])
        elif key == _DATATYPE:
            element.holds, element.datatype = _TEXT, self._iri(element, value)
            _require(str(element.datatype) == value)
        elif (key, value) == (_PARSE_TYPE, "Resource"):
            self._complete(element, node := BNode())
            element.holds, element.subject = _PROPERTIES, node
        else:
            _require((key, value) == (_PARSE_TYPE, "Collection"))
            element.holds = _MEMBERS

    def _place(self, node: Any, parent: _Element) -> None:
        if parent.holds == _TEXT_OR_NODE:
            self._complete(parent, node)
            parent.holds = _NOTHING
        elif parent.holds == _MEMBERS:
            self._complete(parent, cell := BNode())
            self.facts.append((cell, _FIRST, node))
            parent.subject, parent.predicate = cell, _REST
        else:
            _require(parent.holds == _NODES)

    def _complete(self, element: _Element, object_: Any) -> None:
        self.facts.append((element.subject, element.predicate, object_))

    def _iri(self, element: _Element, reference: str) -> URIRef:
        iri = self._iris.get((element.base, reference))
        if iri is None:
            joined = urljoin(element.base, reference)
            lost_hash = reference.endswith("#") and not joined.endswith("#")
            iri = self._iris[element.base, reference] = URIRef(joined + "#" * lost_hash)
        return iri


def _name(text: str) -> str:
    _require(bool(is_ncname(text)))
    return text


def _require(is_usual: bool) -> None:
    if not is_usual:
        raise ValueError("not plain RDF/XML")
