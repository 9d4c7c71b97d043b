"""The text of a term. Every term that enters a query goes through here."""

from __future__ import annotations

import re
from collections.abc import Mapping

from rdflib import RDF, XSD, Literal, URIRef

from rdflib_owlql.errors import UnsupportedError
from rdflib_owlql.sparql.algebra import Term

_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r", "\t": "\\t"}
_NEEDS_ESCAPE = re.compile(r'[\\"\n\r\t]')
# Some parsers undo \u escapes before they read strings, so a `u` may not follow a backslash.
_FALSE_CODEPOINT = re.compile(r"(?<=\\)[uU]")
_UNWRITABLE = re.compile(r'[<>"{}|^`\\\x00-\x20\ud800-\udfff]')
_LANGUAGE = re.compile(r"[a-zA-Z]+(-[a-zA-Z0-9]+)*")
_LOCAL_NAME = re.compile(r"[A-Za-z0-9_]([A-Za-z0-9_-]*)|")
_PREFIX = re.compile(r"[A-Za-z][A-Za-z0-9_-]*|")
_PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]*")


def quoted(text: str) -> str:
    if _NEEDS_ESCAPE.search(text) is None:
        return f'"{text}"'
    escaped = _NEEDS_ESCAPE.sub(lambda found: _ESCAPES[found[0]], text)
    return '"' + _FALSE_CODEPOINT.sub(lambda found: f"\\U{ord(found[0]):08X}", escaped) + '"'


class Spelling:
    """Writes terms in standard SPARQL, and notes the prefixes that it used."""

    def __init__(self, prefixes: Mapping[str, str] | None = None) -> None:
        self.used: dict[str, str] = {}
        self._prefix_of = {
            namespace: prefix
            for prefix, namespace in (prefixes or {}).items()
            if _PREFIX.fullmatch(prefix) and ":" in namespace and not _UNWRITABLE.search(namespace)
        }

    def term(self, term: Term) -> str:
        if isinstance(term, URIRef):
            return self.iri(term)
        if not isinstance(term, Literal):
            raise UnsupportedError(f"SPARQL has no way to name the blank node {term!r}")
        if term.language:
            if not _LANGUAGE.fullmatch(term.language):
                raise UnsupportedError(f"SPARQL has no way to write the language tag of {term!r}")
            return f"{quoted(term)}@{term.language}"
        if term.datatype is None:
            return quoted(term)
        if term.datatype == XSD.integer and _PLAIN_INTEGER.fullmatch(term):
            return str(term)
        return f"{quoted(term)}^^{self.iri(term.datatype)}"

    def predicate(self, term: Term) -> str:
        return "a" if term == RDF.type else self.term(term)

    def iri(self, iri: URIRef) -> str:
        if _UNWRITABLE.search(iri):
            raise UnsupportedError(f"SPARQL has no way to write the IRI {str(iri)!r}")
        cut = max(iri.rfind("#"), iri.rfind("/"), iri.rfind(":")) + 1
        namespace, local = iri[:cut], iri[cut:]
        prefix = self._prefix_of.get(namespace)
        if prefix is None or not _LOCAL_NAME.fullmatch(local):
            return f"<{iri}>"
        self.used[prefix] = namespace
        return f"{prefix}:{local}"

    def node_test(self, name: str, argument: str) -> str:
        """`isIRI` or `isBLANK`, for a store that may keep blank nodes in a form of its own."""
        return f"{name}({argument})"
