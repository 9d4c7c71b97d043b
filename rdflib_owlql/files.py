"""Reads files as people save them: packed, in any Unicode form, whatever their extension says."""

from __future__ import annotations

import codecs
import gzip
import io
import json
import os
import re
import traceback
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from rdflib import Dataset, Graph
from rdflib.namespace import NamespaceManager
from rdflib.plugin import PluginException

from rdflib_owlql import stack
from rdflib_owlql.errors import OWLQLError, ParseError

_HEAD_BYTES = 65_536
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARATION = re.compile(r"\s*<\?xml[^>]*\?>")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_XML_ROOT = re.compile(r"<(?:[\w.-]+:)?([\w.-]+)\s[^<>]*?xmlns")
_XML_PREAMBLE = re.compile(r"(?:\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\]\s*)?>)*", re.S)
_COMMENTS = re.compile(r"(?:\s+|(?:#|//)[^\n]*)*")
_NODE = r"(?:<[^>\s]*>|_:\S+)"
_QUAD = re.compile(rf'^{_NODE}\s+{_NODE}\s+(?:{_NODE}|".*"\S*)\s+{_NODE}\s*\.\s*(#.*)?$', re.M)
_OTHER_OWL = (
    (re.compile(r"(Prefix|Ontology)\s*\("), "OWL functional syntax"),
    (re.compile(r"(Prefix|Ontology|Class|ObjectProperty|Individual):\s"), "OWL Manchester syntax"),
    (re.compile(r"format-version:|\[Term\]"), "the OBO format"),
)
_BY_EXTENSION = {".nt": "nt", ".nq": "nquads", ".nquads": "nquads", ".n3": "n3", ".rdfp": "patch"}
_SYNONYMS = {"ttl": "turtle", "ntriples": "nt", "nq": "nquads", "rdf": "xml"}
_SYNONYMS |= {"jsonld": "json-ld", "application/ld+json": "json-ld"}


class File:
    """A file, or the `content` of a stream that `path` then only names."""

    def __init__(self, path: str | os.PathLike[str], content: bytes | None = None) -> None:
        self.name = os.fspath(path)
        self._content = content
        self._raw: IO[bytes] | None = None
        with self._errors_named():
            if content is None and not Path(path).is_file():
                self._content = Path(path).read_bytes()  # A pipe can be read only once.
            self.size = Path(path).stat().st_size if self._content is None else len(self._content)
            with self._unpacked() as stream:
                self._head = stream.read(_HEAD_BYTES)
        self._encoding = _encoding_of(self._head)

    @property
    def bytes_read(self) -> int:
        try:
            return self._raw.tell() if self._raw else 0
        except ValueError:
            return self.size

    def text(self) -> str:
        with self._errors_named(), self._unpacked() as stream:
            data = stream.read()
            try:
                return _tidied(data.decode(self._encoding))
            except UnicodeDecodeError as problem:
                line = data.count(b"\n", 0, problem.start) + 1
                raise ParseError(
                    f"not valid {problem.encoding}; save the file as UTF-8", line
                ) from None
            except LookupError:
                raise ParseError(f"unknown encoding {self._encoding!r}", 1) from None

    @contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        """The contents in plain UTF-8, streamed if they need no mending."""
        head = self._head
        is_plain = (
            self._encoding == "utf-8" and b"\r" not in head and not head.lstrip().startswith(b"<?")
        )
        with (
            self._errors_named(),
            self._unpacked() if is_plain else io.BytesIO(self.text().encode()) as stream,
        ):
            yield stream

    @contextmanager
    def _unpacked(self) -> Iterator[IO[bytes]]:
        with open(self.name, "rb") if self._content is None else io.BytesIO(self._content) as raw:
            self._raw, packed = raw, raw.read(2) == b"\x1f\x8b"
            raw.seek(0)
            stream: Any = gzip.GzipFile(fileobj=raw) if packed else raw
            yield stream

    @contextmanager
    def _errors_named(self) -> Iterator[None]:
        try:
            yield
        except ParseError as problem:
            raise problem.in_file(self.name) from None
        except (OSError, EOFError, zlib.error) as problem:
            reason = getattr(problem, "strerror", None) or f"a damaged gzip file ({problem})"
            raise ParseError(reason).in_file(self.name) from None


class RdfFile(File):
    def __init__(
        self, path: str | os.PathLike[str], syntax: str | None = None, content: bytes | None = None
    ) -> None:
        super().__init__(path, content)
        self.prefixes: dict[str, str] = {}
        self.base = Path(path).absolute().as_uri()
        with self._errors_named():
            self.syntax = _SYNONYMS.get(syntax, syntax) if syntax else self._detect_syntax()

    def parse_into(self, graph: Dataset) -> Dataset:
        """Fills in `prefixes` too."""
        graph.default_graph.namespace_manager = _PrefixRecorder(graph, self.prefixes)
        with self.opened() as stream:
            try:
                if self.syntax == "json-ld":
                    _refuse_remote_contexts(document := json.loads(self.text()))
                    self.prefixes.update(_context_prefixes(document))
                # The parsers recurse over nested brackets.
                stack.with_deep_stack(
                    lambda: graph.parse(_Unnamed(stream), format=self.syntax, publicID=self.base)
                )
            except PluginException:
                raise ParseError(f"rdflib has no parser for the syntax {self.syntax!r}") from None
            except (OWLQLError, OSError, EOFError):
                raise
            except Exception as problem:
                raise _located(problem, self.syntax, self.text()) from None
        return graph

    def _detect_syntax(self) -> str:
        try:
            head = _tidied(self._head.decode(self._encoding, "replace"))
        except LookupError:
            head = self.text()
        start = head[_end(_COMMENTS, head) :]
        root = _XML_ROOT.match(head, _end(_XML_PREAMBLE, head))
        if re.match(r"\s*<(!doctype\s+)?html", head, re.I) or (root and root[1] == "html"):
            raise ParseError("this is a web page, not RDF")
        # In RDF/XML an ontology's own element may be the root, but then it uses rdf:about.
        if root and root[1] == "Ontology" and "rdf:about" not in head[root.start() :].split(">")[0]:
            raise _not_rdf("OWL/XML")
        for form, name in _OTHER_OWL:
            if form.match(start):
                raise _not_rdf(name)
        if root or head.lstrip().startswith(("<!", "<?")):
            return "trix" if root and root[1].lower() == "trix" else "xml"
        if re.match(r'\[\s*"[^"]*"\s*,', start):
            return "hext"
        if re.match(r'(\[\s*)?\{\s*("|\}\s*$)|\[\s*\]\s*$', start):
            return "json-ld"
        suffix = Path(self.name.lower().removesuffix(".gz")).suffix
        has_directives = re.search(r"^\s*@?(prefix|base)\s", head, re.I | re.M)
        if not has_directives and _QUAD.search(head):
            return "nquads"
        # TriG includes Turtle, which includes N-Triples.
        return "trig" if has_directives and suffix != ".n3" else _BY_EXTENSION.get(suffix, "trig")


class _PrefixRecorder(NamespaceManager):
    """Notes prefixes as the file has them. rdflib renames those that it has a use for."""

    def __init__(self, graph: Graph, declared: dict[str, str]) -> None:
        super().__init__(graph, "none")
        self._declared = declared

    def bind(self, prefix: str | None, namespace: Any, *flags: Any, **named: Any) -> None:
        self._declared.setdefault(prefix or "", str(namespace))
        super().bind(prefix, namespace, *flags, **named)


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


def _encoding_of(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head[:4].count(0) == 3:
        return "utf-32-be" if head[0] == 0 else "utf-32-le"
    if 0 in head[:2]:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    declared = _DECLARED_ENCODING.match(head)
    name = declared[1].decode().lower() if declared else "utf-8"
    # A declaration that could be read as single bytes is wrong to say UTF-16.
    return "utf-8" if name.startswith("utf") else name


def _tidied(text: str) -> str:
    """With plain line ends, and without the marks and declarations of an encoding now undone."""
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n")
    text = text if "\n" in text else text.replace("\r", "\n")
    declaration = _DECLARATION.match(text)
    return "\n" * declaration[0].count("\n") + text[declaration.end() :] if declaration else text


def _not_rdf(syntax: str) -> ParseError:
    return ParseError(
        f"this is {syntax}, which is not RDF; save it as Turtle or RDF/XML in Protégé, "
        "or run `robot convert --input FILE --output FILE.ttl`"
    )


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
