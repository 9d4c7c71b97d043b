"""Reads a whole SELECT result in JSON, XML or TSV. Anything less is a ValueError."""

from __future__ import annotations

import codecs
import json
import re
from collections.abc import Callable
from functools import cache
from xml.etree import ElementTree

from rdflib import XSD, BNode, Literal, URIRef
from rdflib.compat import decodeUnicodeEscape

from rdflib_owlql import deadlines
from rdflib_owlql.sparql.algebra import Term

Bindings = list[dict[str, Term]]

MEDIA_TYPES = {
    "json": "application/sparql-results+json",
    "xml": "application/sparql-results+xml",
    "tsv": "text/tab-separated-values",
}

_NODES: dict[str, Callable[[str], Term]] = {"uri": URIRef, "bnode": BNode}
_RESULTS = "{http://www.w3.org/2005/sparql-results#}"
_LANGUAGE = "{http://www.w3.org/XML/1998/namespace}lang"
_QUOTED = re.compile(r"""(["'])(.*)\1(?:@([a-zA-Z0-9-]+)|\^\^<([^<>]*)>)?""")
_UNQUOTED = {
    XSD.boolean: re.compile("true|false"),
    XSD.integer: re.compile(r"[+-]?\d+"),
    XSD.decimal: re.compile(r"[+-]?\d*\.\d+"),
    XSD.double: re.compile(r"[+-]?(\d+\.?\d*|\.\d+)[eE][+-]?\d+"),
}


def read_result(body: bytes, media_type: str) -> Bindings:
    """Services mislabel JSON and XML, so those are told by their first character."""
    try:
        if media_type == MEDIA_TYPES["tsv"]:
            return _from_tsv(body.decode("utf-8-sig"))
        is_xml = body[:1000].lstrip(codecs.BOM_UTF8 + b"\xff\xfe\0 \t\r\n").startswith(b"<")
        return _from_xml(body) if is_xml else _from_json(body)
    except (LookupError, TypeError, AttributeError, RecursionError, ElementTree.ParseError) as slip:
        raise ValueError(slip) from None


def _from_json(body: bytes) -> Bindings:
    term = cache(_term)
    return [
        {
            name: term(cell["type"], cell["value"], cell.get("xml:lang"), cell.get("datatype"))
            for name, cell in row.items()
        }
        for row in deadlines.checked(json.loads(body)["results"]["bindings"])
    ]


def _from_xml(body: bytes) -> Bindings:
    def term(element: ElementTree.Element) -> Term:
        kind = element.tag.removeprefix(_RESULTS)
        return _term(kind, element.text or "", element.get(_LANGUAGE), element.get("datatype"))

    (results,) = ElementTree.fromstring(body).findall(f"{_RESULTS}results")
    return [
        {each.attrib["name"]: term(each[0]) for each in row.findall(f"{_RESULTS}binding")}
        for row in deadlines.checked(results.findall(f"{_RESULTS}result"))
    ]


def _from_tsv(text: str) -> Bindings:
    head, *lines, unfinished = re.split("\r?\n", text)
    names = head.split("\t")
    if unfinished or not all(name[:1] in ("?", "$", "") for name in names):
        raise ValueError("not a whole table")
    rows = (zip(names, line.split("\t"), strict=True) for line in deadlines.checked(lines))
    return [{name[1:]: _cell(cell) for name, cell in row if cell} for row in rows]


def _cell(text: str) -> Term:
    if text[0] == "<" and text[-1] == ">":
        return URIRef(decodeUnicodeEscape(text[1:-1]))
    if text.startswith("_:"):
        return BNode(text[2:])
    if quoted := _QUOTED.fullmatch(text):
        return Literal(decodeUnicodeEscape(quoted[2]), quoted[3], quoted[4])
    (datatype,) = (each for each, form in _UNQUOTED.items() if form.fullmatch(text))
    return Literal(text, None, datatype)


def _term(kind: str, text: str, language: str | None, datatype: str | None) -> Term:
    if kind in ("literal", "typed-literal"):
        return Literal(text, language or None, None if language else datatype)
    return _NODES[kind](text)
