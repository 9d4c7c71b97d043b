"""The `catalog-v001.xml` in which Protégé and ROBOT say which file holds an import."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urljoin, urlsplit
from xml.parsers import expat

from rdflib_owlql.errors import OWLQLError, OWLQLWarning, ParseError
from rdflib_owlql.files.text import File

_NAME = "catalog-v001.xml"
_BASE = "http://www.w3.org/XML/1998/namespace base"


class Catalogs:
    """Those beside some files, and those that they lead to. Each is read when first needed."""

    def __init__(self) -> None:
        self._paths: list[Path] = []
        self._read: dict[Path, _Catalog] = {}

    def add_beside(self, file: Path) -> None:
        self._add(Path(os.path.abspath(file)).with_name(_NAME))

    def find(self, iri: str) -> Path | None:
        """The first file on this machine that a catalog gives for the IRI."""
        for path in self._paths:
            if path not in self._read:
                self._read[path] = _Catalog(path)
                for following in filter(None, map(_local_file, self._read[path].following)):
                    self._add(following)
            for file in filter(None, map(_local_file, self._read[path].places(iri))):
                return file
        return None

    def _add(self, path: Path) -> None:
        if os.path.isfile(path) and not any(map(path.samefile, self._paths)):
            self._paths.append(path)


class _Catalog:
    def __init__(self, path: Path) -> None:
        self.following: list[str] = []
        self._entries: dict[str, list[str]] = {}
        self._rewrites: dict[str, str] = {}
        self._bases = [path.as_uri()]
        try:
            self._parse(path)
        except OWLQLError as problem:
            warnings.warn(OWLQLWarning(f"{problem}; the catalog is not read further"), stacklevel=1)

    def places(self, iri: str) -> Iterator[str]:
        yield from self._entries.get(iri.rstrip("#/"), ())
        for start in sorted(filter(iri.startswith, self._rewrites), key=len, reverse=True):
            yield self._rewrites[start] + iri[len(start) :]

    def _parse(self, path: Path) -> None:
        parser, text = expat.ParserCreate(namespace_separator=" "), File(path).text()
        parser.StartElementHandler = self._start
        parser.EndElementHandler = lambda _: self._bases.pop()
        try:
            parser.Parse(text, True)
        except (expat.ExpatError, ValueError) as problem:
            reason = str(problem).partition(": line ")[0]
            error = ParseError(f"not a valid catalog: {reason}", parser.CurrentLineNumber)
            raise error.in_file(str(path)) from None

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        def place(key: str) -> str:
            return urljoin(self._bases[-1], attributes.get(key, "").strip().replace("\\", "/"))

        self._bases.append(place(_BASE))
        name = name.rpartition(" ")[2]
        if name == "uri" and attributes.get("uri"):
            iri = attributes.get("name", "").strip().rstrip("#/")
            self._entries.setdefault(iri, []).append(place("uri"))
        elif name == "rewriteURI" and attributes.get("uriStartString"):
            self._rewrites.setdefault(attributes["uriStartString"], place("rewritePrefix"))
        elif name == "nextCatalog":
            self.following.append(place("catalog"))


def _local_file(url: str) -> Path | None:
    """None for another host, a share on one, a device, a pipe or a file that is not there."""
    from urllib.request import url2pathname  # Slow to import, and only imports need it.

    parts = urlsplit(url)
    if parts.scheme != "file" or parts.netloc not in ("", "localhost"):
        return None
    try:
        path = url2pathname(parts.path)
    except OSError:
        return None
    is_share = path.replace("\\", "/").startswith("//")
    return Path(path) if not is_share and os.path.isfile(path) else None
