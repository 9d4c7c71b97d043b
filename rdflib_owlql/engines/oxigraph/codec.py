"""Carries rdflib's terms through pyoxigraph unchanged.

pyoxigraph merges literals by value, refuses IRIs and language tags that rdflib accepts, and
cannot name a blank node in a query. So only valid IRIs, strings and plain integers go in as they
are. Other literals get a private datatype, and blank nodes and invalid IRIs a private IRI.

This encoding is part of the on-disk format.
"""

from __future__ import annotations

import re
from functools import lru_cache
from urllib.parse import quote, unquote

import pyoxigraph as ox
from rdflib import XSD, BNode, Literal, URIRef

from rdflib_owlql.sparql.algebra import Term
from rdflib_owlql.sparql.terms import Spelling, quoted

PRIVATE = "urn:owlql:term:"
BLANK = PRIVATE + "blank:"
_IRI = PRIVATE + "iri:"
_DATATYPE = PRIVATE + "datatype:"
LANGUAGE = PRIVATE + "language:"
# The text has a lone surrogate, so it is percent-encoded. One of the two above may follow.
UNSPEAKABLE = PRIVATE + "text:"

_INTEGER = XSD.integer
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_SURROGATE = re.compile("[\ud800-\udfff]")
_ESCAPE = re.compile(r"\\(?:u(....)|U(........)|(.))")
_ESCAPED = {"t": "\t", "b": "\b", "n": "\n", "r": "\r", "f": "\f"}

Node = ox.NamedNode | ox.Literal


class Unencodable(ValueError):
    """Not an RDF term, or not one that may stand where it does."""


def _escape(text: str) -> str:
    return quote(str(text), safe=":/", errors="surrogatepass")


def _unescape(text: str) -> str:
    return unquote(text, errors="surrogatepass")


def resource(term: object) -> ox.NamedNode:
    if isinstance(term, URIRef):
        try:
            if not str.startswith(term, PRIVATE):
                return ox.NamedNode(term)
        except ValueError:
            pass
        return ox.NamedNode(_IRI + _escape(term))
    if isinstance(term, BNode):
        return ox.NamedNode(BLANK + _escape(term))
    raise Unencodable(f"{term!r} is not an IRI or a blank node")


def node(term: object) -> Node:
    if not isinstance(term, Literal):
        return resource(term)
    text, language, datatype = _literal_parts(term)
    return ox.Literal(text, language=language, datatype=datatype and ox.NamedNode(datatype))  # type: ignore[arg-type]


def token(term: object) -> str:
    """The text of the encoded term, the same in N-Triples and in SPARQL."""
    if not isinstance(term, Literal):
        return str(resource(term))
    text, language, datatype = _literal_parts(term)
    return quoted(text) + (f"@{language}" if language else f"^^<{datatype}>" if datatype else "")


def is_speakable(text: str) -> bool:
    return text.isascii() or not _SURROGATE.search(text)


def _literal_parts(literal: Literal) -> tuple[str, str | None, str | None]:
    text, language, datatype = str(literal), literal.language, literal.datatype
    if language:
        private = LANGUAGE + _escape(language.lower())
    else:
        private = "" if datatype is None else private_datatype(datatype)
    if not is_speakable(text):
        return _escape(text), None, UNSPEAKABLE + private
    if language and _is_language(language):
        return text, language.lower(), None
    if datatype is not None and datatype == _INTEGER and _PLAIN_INTEGER.fullmatch(text):
        return text, None, str(datatype)
    return text, None, private or None


@lru_cache(1024)
def private_datatype(datatype: URIRef) -> str:
    return _DATATYPE + _escape(datatype)


@lru_cache(1024)
def _is_language(tag: str) -> bool:
    try:
        ox.Literal("", language=tag)
    except ValueError:
        return False
    return True


class Decoder(dict[str, Term | None]):
    """The term for each token of a result. `tags` has language tags that are not in lower case."""

    def __init__(self, capacity: float = float("inf")) -> None:
        super().__init__()
        self.tags: dict[str, str] = {}
        self._capacity = capacity

    def __missing__(self, text: str) -> Term | None:
        if len(self) >= self._capacity:
            self.clear()
        term = self[text] = self._decode(text)
        return term

    def note(self, term: Term) -> tuple[str, str] | None:
        """Keeps the spelling of a term that is being stored. Returns its token and tag if new."""
        if not isinstance(term, Literal) or not (tag := term.language):
            return None
        if tag.islower() and not self.tags:
            return None
        text = token(term)
        if self.tags.get(text, tag.lower()) == tag:
            return None
        self.tags[text] = tag
        self.pop(text, None)
        return text, tag

    def _decode(self, text: str) -> Term | None:
        if not text:
            return None
        if text[0] == "<":
            iri = text[1:-1]
            if iri.startswith(BLANK):
                return BNode(_unescape(iri[len(BLANK) :]))
            return URIRef(_unescape(iri[len(_IRI) :]) if iri.startswith(_IRI) else iri)
        if text[0] != '"':
            return Literal(text, datatype=_INTEGER)
        body, _, suffix = text[1:].rpartition('"')
        lexical = _ESCAPE.sub(_unescaped, body) if "\\" in body else body
        kind = suffix[3:-1] if suffix.startswith("^^") else suffix
        if kind.startswith(UNSPEAKABLE):
            lexical, kind = _unescape(lexical), kind[len(UNSPEAKABLE) :]
        if kind.startswith(("@", LANGUAGE)):
            lower = Literal(lexical, lang=_unescape(kind.removeprefix("@").removeprefix(LANGUAGE)))
            tag = self.tags.get(token(lower)) if self.tags else None
            return lower if tag is None else Literal(lexical, lang=tag)
        datatype = URIRef(_unescape(kind[len(_DATATYPE) :]) if kind.startswith(_DATATYPE) else kind)
        return Literal(lexical, datatype=datatype, normalize=False) if kind else Literal(lexical)


def _unescaped(escape: re.Match[str]) -> str:
    digits = escape[1] or escape[2]
    return chr(int(digits, 16)) if digits else _ESCAPED.get(escape[3], escape[3])


class EncodedSpelling(Spelling):
    def term(self, term: Term) -> str:
        return token(term)

    def node_test(self, name: str, argument: str) -> str:
        sign = "!" if name == "isIRI" else ""
        return f"(isIRI({argument}) && {sign}STRSTARTS(STR({argument}), {quoted(BLANK)}))"
