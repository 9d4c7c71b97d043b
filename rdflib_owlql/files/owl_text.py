"""Respells an ontology so that py-horned-owl reads it as Protégé does. Lines keep their numbers."""

from __future__ import annotations

import re
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

from rdflib import OWL, RDF, RDFS, XSD

from rdflib_owlql.errors import LimitError, ParseError

# py-horned-owl recurses over an expression, until the process ends.
_DEEPEST = 100
_STANDARD = {"owl": str(OWL), "rdf": str(RDF), "rdfs": str(RDFS), "xsd": str(XSD)}
# Protégé writes the built-ins of a rule with this prefix, and does not declare it.
_UNDECLARED = {"ofn": _STANDARD, "omn": {**_STANDARD, "swrlb": "http://www.w3.org/2003/11/swrlb#"}}
_XML = "http://www.w3.org/XML/1998/namespace"
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:")
_QUOTED = r'"[^"\\]*(?:\\.[^"\\]*)*"|<[^<>\s]*>|#[^\n]*'
_NESTING = {
    "ofn": re.compile(rf"{_QUOTED}|([()])", re.S),
    "omn": re.compile(
        rf"{_QUOTED}|([(){{}}\[\],]|(?<![\w:-])(?:some|only|not|m(?:in|ax)|exactly|and|or|"
        r"[A-Z]\w+:)(?![\w:-]))",
        re.S,
    ),
}
_PREFIX = {"ofn": "Prefix({}:=<{}>) ", "omn": "Prefix: {}: <{}> "}


def prepared(text: str, syntax: str, base: str) -> tuple[str, dict[str, str]]:
    """The new text, and the prefixes that it no longer tells."""
    if syntax == "owx":
        return _OwlXml(base).respelled(text)
    require_shallow(text, syntax)
    standard = (
        _PREFIX[syntax].format(prefix, iri)
        for prefix, iri in _UNDECLARED[syntax].items()
        if not re.search(rf"Prefix\s*[(:]\s*{prefix}\s*:", text)
    )
    return "".join(standard) + text, {}


def require_shallow(text: str, syntax: str) -> None:
    """In Manchester syntax `p some q some C` nests too, up to the next comma, `and` or `or`."""
    depth, outer = 0, [0]
    for token in filter(None, _NESTING[syntax].findall(text)):
        if token in ("(", "{", "["):
            outer.append(depth := depth + 1)
        elif token in (")", "}", "]"):
            depth = outer.pop() - 1 if len(outer) > 1 else 0
        elif token in ("some", "only", "not", "min", "max", "exactly", "Annotations:"):
            depth += 1
        else:
            depth = outer[-1]
        if depth > _DEEPEST:
            raise _too_deep()


def _too_deep() -> LimitError:
    return LimitError(f"the input is nested too deeply; the limit is {_DEEPEST} levels")


class _OwlXml:
    """Expands entities, and writes each IRI in full."""

    def __init__(self, base: str) -> None:
        self._parser = expat.ParserCreate(namespace_separator=" ")
        self._bases = [base]
        self._prefixes: dict[str, str] = {}
        self._text: list[str] = []
        self._written: list[str] = []
        self._line = 1

    def respelled(self, text: str) -> tuple[str, dict[str, str]]:
        parser = self._parser
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text.append
        parser.ExternalEntityRefHandler = lambda *_: 0
        try:
            parser.Parse(text, True)
        except expat.ExpatError as problem:
            reason = expat.ErrorString(problem.code)
            raise ParseError(f"not valid OWL/XML: {reason}", problem.lineno) from None
        return "".join(self._written), self._prefixes

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        name, is_root = name.rpartition(" ")[2], len(self._bases) == 1
        if len(self._bases) > _DEEPEST:
            raise _too_deep()
        self._bases.append(attributes.get(f"{_XML} base", self._bases[-1]))
        self._text.clear()
        if name == "Prefix":
            self._prefixes[attributes.get("name", "")] = attributes.get("IRI", "")
            return
        tag = [f'{name} xmlns="{OWL}"' if is_root else name.replace("AbbreviatedIRI", "IRI")]
        for key, value in attributes.items():
            if key == "abbreviatedIRI":
                key, value = "IRI", self._expanded(value)
            elif key in ("IRI", "datatypeIRI"):
                value = self._absolute(value)
            elif key == f"{_XML} lang" and value:
                key = "xml:lang"
            if " " not in key:
                tag.append(f"{key}={quoteattr(value)}")
        line = self._parser.CurrentLineNumber
        self._written.append("\n" * (line - self._line) + f"<{' '.join(tag)}>")
        self._line = line

    def _end(self, name: str) -> None:
        name, text = name.rpartition(" ")[2], "".join(self._text)
        if name == "AbbreviatedIRI":
            name, text = "IRI", self._expanded(text.strip())
        elif name in ("IRI", "Import"):
            text = self._absolute(text.strip())
        elif name != "Literal":
            text = ""
        if name != "Prefix":
            self._written.append(escape(text, {"\n": "&#10;", "\r": "&#13;"}) + f"</{name}>")
        self._bases.pop()
        self._text.clear()

    def _absolute(self, iri: str) -> str:
        """Protégé cuts the base off the front of an IRI, wherever in a segment it ends."""
        if _SCHEME.match(iri):
            return iri
        base = self._bases[-1]
        return (base.partition("#")[0] if iri.startswith("#") else base) + iri

    def _expanded(self, name: str) -> str:
        prefix, _, local = name.partition(":") if ":" in name else ("", "", name)
        namespace = self._prefixes.get(prefix, _STANDARD.get(prefix))
        if namespace is None:
            line = self._parser.CurrentLineNumber
            raise ParseError(f"not valid OWL/XML: undefined prefix in {name!r}", line)
        return self._absolute(namespace + local)
