"""Files as one graph, for programs and for the command."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from rdflib import Dataset, Graph

from rdflib_owlql.answering.doubts import warn_caller
from rdflib_owlql.answering.imports import mark_as_told, warning_of
from rdflib_owlql.errors import OptionError, OWLQLWarning
from rdflib_owlql.files.imports import Importer, absent
from rdflib_owlql.files.rdf import RdfFile


def read_graph(
    *paths: str | os.PathLike[str], format: str | None = None, imports: bool = True
) -> Graph:
    """The union of the files, their named graphs and their imports, as a `Dataset` in memory.

    Each file's syntax, encoding and packing are told from its content, unless `format` names the
    syntax. Imports are looked up in the `catalog-v001.xml` beside a file, and never downloaded.
    """
    if not paths:
        raise OptionError("read_graph needs the path of at least one file")
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise OptionError(
                f"read_graph takes paths, each as an argument, not a {type(path).__name__}"
            )
    reader = Reader({})
    for path in paths:
        reader.read(RdfFile(path, format))
    if imports:
        reader.follow_imports()
        reader.warn_of_missing()
    return reader.finished()


class Reader(Importer):
    """Adds the files' prefixes to `prefixes`. Each file is parsed inside `around(file)`."""

    def __init__(
        self,
        prefixes: dict[str, str],
        around: Callable[[RdfFile], AbstractContextManager[object]] = nullcontext,
    ) -> None:
        self._dataset = Dataset(default_union=True)
        self._prefixes, self._around = prefixes, around
        super().__init__(self._dataset, self._parse)

    def finished(self) -> Graph:
        for prefix, iri in reversed(self._prefixes.items()):
            self._dataset.bind(prefix, iri, replace=True)
        return self._dataset

    def warn_of_missing(self) -> None:
        """As for a query, a graph with the name of an import counts as that import."""
        names = [graph.identifier for graph in self._dataset.store.contexts()]
        if missing := absent(self.missing(), names):
            mark_as_told(self._dataset, absent(self.undeclared(), names))
            warn_caller(warning_of(missing))

    def _parse(self, file: RdfFile) -> None:
        before = len(self._dataset)
        with self._around(file):
            file.parse_into(self._dataset)
        if len(self._dataset) == before:
            warn_caller(OWLQLWarning(f"{file.name} adds no triples"))
        self._prefixes.update({**file.prefixes, **self._prefixes})
