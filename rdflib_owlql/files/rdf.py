"""Tells the syntax of an RDF file, and reads it with rdflib or py-horned-owl."""

from __future__ import annotations

import io
import json
import os
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rdflib import Dataset, Graph
from rdflib.plugin import PluginException
from rdflib.plugins.parsers.notation3 import RDFSink, SinkParser
from rdflib.plugins.parsers.trig import TrigSinkParser
from rdflib.store import Store

from rdflib_owlql import stack
from rdflib_owlql.errors import LimitError, OWLQLError, ParseError
from rdflib_owlql.files.owl import OWL_SYNTAXES, read_owl
from rdflib_owlql.files.recorder import Recorder, default_graph_noting
from rdflib_owlql.files.text import File, tidied

_XML_ROOT = re.compile(r"<(?:[\w.-]+:)?([\w.-]+)\s[^<>]*?xmlns")
_XML_PREAMBLE = re.compile(r"(?:\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\]\s*)?>)*", re.S)
_CATALOG = "urn:oasis:names:tc:entity:xmlns:xml:catalog"
_COMMENTS = re.compile(r"(?:\s+|(?:#|//)[^\n]*)*")
_NODE = r"(?:<[^>\s]*>|_:[^\s,;]+)"
_LITERAL = r'"(?:[^"\\\n]|\\.)*"(?:@[\w-]+|\^\^<[^>\s]*>)?'
_QUAD = re.compile(rf"^{_NODE}\s+{_NODE}\s+(?:{_NODE}|{_LITERAL})\s+{_NODE}\s*\.\s*(#.*)?$", re.M)
_LONG_STRING = re.compile("\"{3}|'{3}")
_OBO_HEADER = "data-version|ontology|default-namespace|date|saved-by|idspace|import"
_OTHER_OWL = {
    "ofn": re.compile(r"(Prefix|Ontology)\s*\("),
    "omn": re.compile(r"(Prefix|Ontology|Class|ObjectProperty|Individual):\s"),
    "obo": re.compile(
        rf"(![^\n]*\s+)*(format-version:|({_OBO_HEADER}):\s|\[(Term|Typedef|Instance)\])"
    ),
}
_RDF_SYNTAXES = ("xml", "turtle", "trig", "json-ld", "n3", "nt", "nquads", "trix", "hext")
_BY_EXTENSION = {".nt": "nt", ".nq": "nquads", ".nquads": "nquads", ".n3": "n3", ".rdfp": "patch"}
_SYNONYMS = {"ttl": "turtle", "ntriples": "nt", "nq": "nquads", "rdf": "xml"}
_SYNONYMS |= {"jsonld": "json-ld", "application/ld+json": "json-ld"}
_SYNONYMS |= {"owlxml": "owx", "functional": "ofn", "manchester": "omn"}


class RdfFile(File):
    def __init__(
        self, path: str | os.PathLike[str], syntax: str | None = None, content: bytes | None = None
    ) -> None:
        super().__init__(path, content)
        self.prefixes: dict[str, str] = {}
        self.base = Path(os.path.abspath(path)).as_uri()
        with self._errors_named():
            self.syntax = _SYNONYMS.get(syntax, syntax) if syntax else self._detect_syntax()

    def parse(self) -> Recorder:
        """What rdflib reads in the file. Fills in `prefixes` too."""
        with self._failures_explained():
            try:
                self._parse_to(recorder := Recorder())
            except RecursionError:
                if self.syntax not in ("turtle", "trig"):
                    raise
                recorder = stack.with_deep_stack(self._parse_deep_turtle)
        return recorder

    def parse_into(self, dataset: Dataset) -> None:
        """Adds the file, with blank nodes of its own. Fills in `prefixes` too."""
        if self.syntax == "n3":
            # A formula belongs to the store that it is parsed into.
            with self._failures_explained():
                self._parse_to(dataset.store)
            return
        parsed = self.parse()
        for fact, name in parsed.removed:
            Graph(dataset.store, name).remove(fact)
        for name, facts in parsed.graphs.items():
            graph = Graph(dataset.store, name)
            dataset.store.add_graph(graph)
            dataset.store.addN((*fact, graph) for fact in facts)

    def _parse_to(self, store: Store) -> None:
        if self.syntax in OWL_SYNTAXES:
            facts, prefixes = read_owl(self.text(), self.syntax, self.base)
            graph = default_graph_noting(store, self.prefixes)
            store.addN((*fact, graph) for fact in facts)
            self.prefixes.update(prefixes)
            return
        if self.syntax == "json-ld":
            _refuse_remote_contexts(document := json.loads(self.text()))
            self.prefixes.update(_context_prefixes(document))
        graph = default_graph_noting(store, self.prefixes)
        with self.opened() as stream:
            graph.parse(_Unnamed(stream), format=self.syntax, publicID=self.base)

    def _parse_deep_turtle(self) -> Recorder:
        sink = RDFSink(default_graph_noting(recorder := Recorder(), self.prefixes))
        parser = _DeepTrigParser(sink, baseURI=self.base, turtle=True)
        parser.loadBuf(self.utf8())
        self.prefixes.update({prefix: str(iri) for prefix, iri in parser._bindings.items()})
        return recorder

    @contextmanager
    def _failures_explained(self) -> Iterator[None]:
        with self._errors_named():
            try:
                yield
            except PluginException:
                known = ", ".join((*_RDF_SYNTAXES, *OWL_SYNTAXES))
                raise ParseError(
                    f"rdflib has no parser for the syntax {self.syntax!r}; "
                    f"leave it out, or name one of {known}"
                ) from None
            except RecursionError:
                raise LimitError("the input is nested too deeply") from None
            except (OWLQLError, OSError, MemoryError):
                raise
            except Exception as problem:
                raise _located(problem, self.syntax, self._decoded()) from None

    def _detect_syntax(self) -> str:
        try:
            head = tidied(self._head.decode(self._encoding, "replace"))
        except LookupError:
            head = self.text()
        start = head[_end(_COMMENTS, head) :]
        root = _XML_ROOT.match(head, _end(_XML_PREAMBLE, head))
        if re.match(r"\s*<(!doctype\s+)?html", head, re.I) or (root and root[1] == "html"):
            raise ParseError("this is a web page, not RDF")
        if root and root[1] == "catalog" and _CATALOG in head:
            raise ParseError("this is a catalog of imports; name the ontology beside it instead")
        if head.startswith("version https://git-lfs."):
            raise ParseError("this only points to a file in Git LFS; run `git lfs pull`")
        # In RDF/XML an ontology's own element may be the root, but then it uses rdf:about.
        if root and root[1] == "Ontology" and "rdf:about" not in head[root.start() :].split(">")[0]:
            return "owx"
        for syntax, form in _OTHER_OWL.items():
            if form.match(start):
                return syntax
        if root or head.lstrip().startswith(("<!", "<?")):
            return "trix" if root and root[1].lower() == "trix" else "xml"
        if re.match(r'\[\s*"[^"]*"\s*,', start):
            return "hext"
        if re.match(r'(\[\s*)?\{\s*("|\}\s*$)|\[\s*\]\s*$', start):
            return "json-ld"
        suffix = Path(self._inner_name.lower()).suffix
        has_directives = re.search(r"^\s*@?(prefix|base)\s", head, re.I | re.M)
        if not has_directives and _QUAD.search(_LONG_STRING.split(head, 1)[0]):
            return "nquads"
        # TriG includes Turtle, which includes N-Triples.
        return "trig" if has_directives and suffix != ".n3" else _BY_EXTENSION.get(suffix, "trig")


class _DeepTrigParser(TrigSinkParser):
    """rdflib's parser takes eight frames for each bracket, so it stops at about 120."""

    node = stack.recursive(SinkParser.node)


def _context_prefixes(document: Any) -> dict[str, str]:
    context = document.get("@context") if isinstance(document, dict) else None
    return {
        name: iri
        for each in (context if isinstance(context, list) else [context])
        for name, iri in (each.items() if isinstance(each, dict) else ())
        if name[:1] != "@" and isinstance(iri, str) and iri.endswith(("/", "#", ":"))
    }


class _Unnamed(io.BufferedReader):
    """rdflib would take the name of a stream for a place to read from."""

    def __init__(self, stream: Any) -> None:
        super().__init__(stream)

    name = ""


def _end(pattern: re.Pattern[str], text: str) -> int:
    found = pattern.match(text)
    return found.end() if found else 0


def _refuse_remote_contexts(document: object) -> None:
    pending = [(document, False)]
    while pending:
        value, is_context = pending.pop()
        if isinstance(value, str) and is_context:
            raise ParseError(
                f"the JSON-LD context {value} is not fetched; put a copy of it in the file"
            )
        if isinstance(value, list):
            pending += [(item, is_context) for item in value]
        elif isinstance(value, dict):
            pending += [(item, key in ("@context", "@import")) for key, item in value.items()]


def _located(problem: Any, syntax: str, text: str) -> ParseError:
    """Each of rdflib's parsers has its own way to say where it stopped."""
    reason, line = str(problem).strip().partition("\n")[0], getattr(problem, "lineno", None)
    if hasattr(problem, "lines"):
        reason, line = (
            problem._why,
            text.count("\n", 0, max(problem._i, 0) or len(text.rstrip())) + 1,
        )
    elif located := re.search(r":(\d+):\d+: (.*)", reason):
        reason, line = located[2], int(located[1])
    elif syntax in ("nt", "nquads"):
        line = _first_bad_line(text, syntax)
    elif (place := _turtle_position(problem)) is not None:
        line = text.rstrip().count("\n", 0, place) + 1
        if isinstance(problem, IndexError | AssertionError):
            reason = "an unfinished statement"
    return ParseError(
        f"not valid {'Turtle or TriG' if syntax == 'trig' else syntax}: {reason}", line
    )


def _turtle_position(problem: Exception) -> int | None:
    """Where the Turtle parser was when it failed with an error that is not its own."""
    frames = (frame.f_locals for frame, _ in traceback.walk_tb(problem.__traceback__))
    places = [names["i"] for names in frames if "argstr" in names and "i" in names]
    return max(places, default=None)


def _first_bad_line(text: str, syntax: str) -> int:
    lines = text.split("\n")
    good, bad = 0, len(lines)
    while bad - good > 1:
        middle = (good + bad) // 2
        try:
            Dataset().parse(data="\n".join(lines[good:middle]) + "\n", format=syntax)
            good = middle
        except Exception:
            bad = middle
    return bad
