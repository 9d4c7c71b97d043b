"""The graph, the options and the query that the arguments name."""

from __future__ import annotations

import base64
import os
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from rdflib import Dataset, Graph, URIRef
from rdflib.namespace import NamespaceManager
from rdflib.plugins.stores.sparqlstore import SPARQLStore

from rdflib_owlql.cli.progress import progress
from rdflib_owlql.errors import OptionError, ParseError
from rdflib_owlql.files.imports import Importer
from rdflib_owlql.files.rdf import RdfFile
from rdflib_owlql.files.text import File
from rdflib_owlql.tasks.reading import Reader

_STANDARD_INPUT = "standard input"
_SECONDS_FOR_A_REQUEST = 60


def rdf_files(arguments: Namespace, names: Sequence[str]) -> Iterator[RdfFile]:
    syntax = getattr(arguments, "input_format", None)
    for name in names:
        yield (
            RdfFile(_STANDARD_INPUT, syntax, _standard_input(arguments))
            if name == "-"
            else RdfFile(name, syntax)
        )


def load(arguments: Namespace, files: Sequence[RdfFile], dataset: Any, graph: Graph | None) -> None:
    """Adds the files and their imports to an OWLQL store."""

    def add(file: RdfFile) -> None:
        with progress(file):
            dataset.store.load_file(file, graph)

    importer = Importer(dataset, add, graph)
    for file in files:
        importer.read(file)
    if arguments.imports:
        importer.follow_imports()


def _given(arguments: Namespace, names: Sequence[str]) -> Reader:
    reader = Reader(arguments.declared, progress)
    for file in rdf_files(arguments, names):
        reader.read(file)
    return reader


def _with_imports(arguments: Namespace, reader: Reader, beside: Reader | None) -> Graph:
    if arguments.imports:
        reader.follow_imports(beside)
    return reader.finished()


def _data_and_schema(arguments: Namespace) -> Graph:
    """They are read together, since a file of either may be an import of the other."""
    data = _given(arguments, data_files(arguments))
    schema = _given(arguments, arguments.schema) if arguments.schema else None
    if schema:
        arguments.schema_graph = _with_imports(arguments, schema, data)
    return _with_imports(arguments, data, schema)


def _schema(arguments: Namespace) -> Graph:
    read: Graph | None = getattr(arguments, "schema_graph", None)
    if read is not None:
        return read
    return _with_imports(arguments, _given(arguments, arguments.schema), None)


def data_files(arguments: Namespace) -> list[str]:
    if not arguments.files and sys.stdin.isatty():
        raise OptionError("no data: name a file, or pipe RDF to standard input")
    return list(arguments.files or ["-"])


def data(arguments: Namespace, resources: ExitStack) -> Graph:
    if sum(map(bool, (arguments.files, arguments.store, arguments.endpoint))) > 1:
        raise OptionError(
            "give files, --store or --endpoint, not several; more axioms go in --schema"
        )
    if arguments.graph and not arguments.endpoint:
        raise OptionError("--graph goes with --endpoint")
    if arguments.store:
        return opened_store(arguments.store, resources, to_write=False)
    if arguments.endpoint:
        secret = base64.b64encode(os.fsencode(os.environ.get("OWLQL_AUTH", ""))).decode()
        headers = {"Authorization": f"Basic {secret}"} if secret else {}
        seconds = _SECONDS_FOR_A_REQUEST if arguments.timeout is None else arguments.timeout
        store = SPARQLStore(arguments.endpoint, headers=headers, timeout=seconds)
        return Graph(store, URIRef(arguments.graph)) if arguments.graph else Graph(store)
    return _data_and_schema(arguments)


def opened_store(folder: str, resources: ExitStack, to_write: bool) -> Dataset:
    dataset = Dataset(store="OWLQL", default_union=True)
    # rdflib's own prefixes would take the place of those that the files declare.
    dataset.namespace_manager = NamespaceManager(dataset, "none")
    store: Any = dataset.store
    store.open(folder, create=to_write, read_only=not to_write)
    resources.callback(dataset.close)
    return dataset


def options(arguments: Namespace) -> dict[str, Any]:
    given = {
        name: getattr(arguments, name, None)
        for name in ("existential", "strategy", "engine", "check_consistency", "timeout")
    }
    given["rules"] = [name for each in getattr(arguments, "rules", ()) for name in _modules(each)]
    chosen = {name: value for name, value in given.items() if value}
    return {**chosen, "schema": _schema(arguments)} if arguments.schema else chosen


def prefixes(arguments: Namespace, *graphs: Graph | None) -> dict[str, Any]:
    """A graph keeps one prefix for a namespace, and two files may each have their own."""
    bound = (pair for graph in graphs if graph is not None for pair in graph.namespaces())
    return {**dict(bound), **arguments.declared}


@contextmanager
def query_text(arguments: Namespace) -> Iterator[str]:
    """The query. A syntax error inside the block gets the name of its file."""
    name = arguments.query_file
    if name is None:
        yield arguments.query
        return
    file = File(_STANDARD_INPUT, _standard_input(arguments)) if name == "-" else File(name)
    try:
        yield file.text()
    except ParseError as problem:
        raise problem.in_file(file.name) from None


def _modules(given: str) -> list[str]:
    return [given] if os.path.exists(given) else given.split(",")


def _standard_input(arguments: Namespace) -> bytes:
    if getattr(arguments, "has_read_input", False):
        raise OptionError("standard input can hold the data or the query, not both")
    arguments.has_read_input = True
    return sys.stdin.buffer.read()
