"""`Graph(store="OWLQL")`: the data lives only in pyoxigraph, and every query reasons."""

from __future__ import annotations

import os
import sys
from collections.abc import Generator, Iterable, Iterator
from pathlib import Path
from typing import Any

from rdflib import BNode, ConjunctiveGraph, Dataset, Graph, URIRef
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.namespace import NamespaceManager
from rdflib.query import Result
from rdflib.store import VALID_STORE, Store

from rdflib_owlql.answering.doubts import warn_caller
from rdflib_owlql.errors import OptionError, OWLQLWarning, StoreError
from rdflib_owlql.files.rdf import RdfFile
from rdflib_owlql.forks import Lock
from rdflib_owlql.plugin.processor import QueryProcessor
from rdflib_owlql.plugin.update import UpdateProcessor
from rdflib_owlql.rdflib_sparql import SPARQLResult
from rdflib_owlql.sparql.algebra import Fact, Quad, Term
from rdflib_owlql.stores.database import Database
from rdflib_owlql.stores.folder import Folder, destroy
from rdflib_owlql.stores.registry import StatefulStore
from rdflib_owlql.stores.state import Changes

_ALL = None, None, None


class OWLQLStore(StatefulStore):
    """In memory, until `open` is given a folder."""

    context_aware = True
    graph_aware = True
    # rdflib's N3 parser asks for this even of a file with no formula.
    formula_aware = True

    def __init__(self, configuration: str | None = None, identifier: Any = None) -> None:
        owner = _owner()
        is_plain = owner is not None and not isinstance(owner, ConjunctiveGraph)
        self._belong_to(
            owner.identifier if owner is not None and is_plain else DATASET_DEFAULT_GRAPH_ID
        )
        self._spares_default = owner is not None and not isinstance(owner, Dataset)
        self._has_owner = owner is not None
        self._namespaces: dict[str, URIRef] = {}
        self._binding = Lock()
        super().__init__(configuration, identifier)

    def _belong_to(self, home: Term) -> None:
        self._home = home
        # A Graph that was given no name has a new blank one on each run, and means the default.
        self._alias = home if isinstance(home, BNode) else None
        self._state: Database | None = Database(self._alias)
        self._may_be_missed = False

    @property
    def state(self) -> Database:
        if self._state is None:
            raise StoreError("the store is closed")
        return self._state

    def open(self, configuration: Any, create: bool = False, read_only: bool = False) -> int:
        if create and read_only:
            raise OptionError("a store cannot be made with read_only=True")
        if self._state is not None and self._state.count(None):
            raise StoreError("this store already has triples; open the folder with a new one")
        folder, earlier = Folder(Path(configuration), create, read_only), self._namespaces
        self.close()
        self._state = Database(self._alias, folder)
        self._may_be_missed = not self._has_owner and bool(folder.store)
        self._namespaces = {
            prefix: URIRef(iri) for prefix, iri in folder.ledger.read("prefixes").items()
        }
        for prefix, namespace in earlier.items():
            self.bind(prefix, namespace, override=False)
        return VALID_STORE

    def close(self, commit_pending_transaction: bool = False) -> None:
        if self._state is not None:
            self._state.close()
            self._state = None

    def destroy(self, configuration: Any) -> None:
        """Removes the files of the store in that folder, and no others."""
        path, folder = Path(configuration), self._state and self._state.folder
        if folder and path.exists() and path.samefile(folder.path):
            folder.before_write()
            self.close()
        destroy(path)

    def __reduce__(self) -> tuple[Any, ...]:
        if self.state.folder:
            raise StoreError("a store on disk cannot be pickled or copied; open its folder instead")
        with self.state.gate:
            contents = self.state.engine.graph_names(), self.state.quads(_ALL, None)
        return OWLQLStore, (), (self._home, self._namespaces, *contents)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        home, self._namespaces, names, quads = state
        self._belong_to(home)
        self._spares_default, self._has_owner = home != DATASET_DEFAULT_GRAPH_ID, True
        self.state.apply(Changes(added=quads))
        self.state.apply(Changes(graphs=dict.fromkeys(names, True)))

    def load(
        self, path: str | os.PathLike[str], format: str | None = None, graph: Graph | None = None
    ) -> None:
        """Adds a whole file or none of it, to `graph` or else the one that made this store."""
        self.load_file(RdfFile(path, format), graph)

    def load_file(self, file: RdfFile, graph: Graph | None = None) -> None:
        for prefix, iri in self.state.load(file, _name(graph) or self._home).items():
            self.bind(prefix, URIRef(iri), override=False)

    def add(self, triple: Any, context: Any, quoted: bool = False) -> None:
        if quoted:
            raise StoreError("this store holds only RDF triples, and no formulas")
        self.addN([(*triple, context)])

    def addN(self, quads: Iterable[Any]) -> None:
        added = [((s, p, o), _name(graph) or self._home) for s, p, o, graph in quads]
        self.announce(added)
        self.state.apply(Changes(added=added))

    def announce(self, added: Iterable[Quad]) -> None:
        """As on rdflib's own stores, subscribers hear of a triple before it is written."""
        for fact, name in added if self.dispatcher.get_map() else ():  # type: ignore[no-untyped-call]
            Store.add(self, fact, self._graph(name))

    def remove(self, triple: Any, context: Any = None) -> None:
        self.state.remove(triple, _name(context))

    def triples(self, triple_pattern: Any, context: Any = None) -> Iterator[Any]:
        for page in self.state.pages(triple_pattern, self._read(_name(context))):
            homes: dict[Fact, list[Term]] = {}
            for fact, name in page:
                homes.setdefault(fact, []).append(name)
            for fact, names in homes.items():
                yield fact, map(self._graph, names) if context is None else self.contexts(fact)

    def __len__(self, context: Any = None) -> int:
        return self.state.count(self._read(_name(context)))

    def contexts(self, triple: Any = None) -> Generator[Graph, None, None]:
        if triple is None or triple == _ALL:
            names = self.state.engine.graph_names()
        else:
            names = [name for _, name in self.state.quads(triple, None)]
        yield from map(self._graph, dict.fromkeys(names))

    def add_graph(self, graph: Graph) -> None:
        """rdflib calls this to read a graph of a dataset, too."""
        state, name = self.state, graph.identifier
        is_implied = (
            name == DATASET_DEFAULT_GRAPH_ID and state.folder and not state.folder.is_writable
        )
        if not is_implied and not state.has_graph(name):
            state.apply(Changes(graphs={name: True}))

    def remove_graph(self, graph: Graph) -> None:
        # rdflib's parsers of quads drop the default graph of a dataset that they make for
        # themselves. On any other store, that is not where a Graph has its triples.
        if not (self._spares_default and graph.identifier == DATASET_DEFAULT_GRAPH_ID):
            self.state.remove(_ALL, graph.identifier, and_graph=True)

    def query(
        self, query: Any, initNs: Any, initBindings: Any, queryGraph: Any, **options: Any
    ) -> Result:
        processor = QueryProcessor(self._caller(self._read(queryGraph)))
        return SPARQLResult(processor.query(query, initBindings, initNs, **options))

    def update(
        self, update: Any, initNs: Any, initBindings: Any, queryGraph: Any, **options: Any
    ) -> None:
        UpdateProcessor(self._caller(queryGraph)).update(update, initBindings, initNs, **options)

    def _read(self, name: Any) -> Any:
        """`Graph(store)` draws a new name, and nothing tells it from a new graph of a dataset."""
        if self._may_be_missed and isinstance(name, BNode) and not self.state.has_graph(name):
            self._may_be_missed = False
            names = ", ".join(map(repr, list(self.state.engine.graph_names())[:3]))
            warn_caller(
                OWLQLWarning(
                    "this Graph has a new blank name, so the folder's triples are not in it; use "
                    f"Dataset(store, default_union=True), or Graph(store, name) with one of {names}"
                )
            )
        return name

    def _caller(self, name: Any) -> Graph:
        """The graph or dataset that rdflib describes to a store by this name."""
        if not isinstance(name, Term) or name == DATASET_DEFAULT_GRAPH_ID:
            dataset = Dataset(self, default_union=not isinstance(name, Term))
            dataset.namespace_manager = NamespaceManager(dataset, "none")
            return dataset
        return self._graph(name)

    def _graph(self, name: Any) -> Graph:
        return Graph(self, name, bind_namespaces="none")

    def bind(self, prefix: str, namespace: URIRef, override: bool = True) -> None:
        with self._binding:
            old_prefix = self.prefix(namespace)
            if old_prefix == prefix or (
                not override and (old_prefix is not None or prefix in self._namespaces)
            ):
                return
            dropped = () if old_prefix is None else (old_prefix,)
            if self.state.folder:
                self.state.folder.ledger.write("prefixes", {prefix: str(namespace)}, dropped)
            kept = {name: iri for name, iri in self._namespaces.items() if name not in dropped}
            self._namespaces = {**kept, prefix: URIRef(namespace)}

    def prefix(self, namespace: URIRef) -> str | None:
        return next((p for p, iri in self._namespaces.items() if str(iri) == str(namespace)), None)

    def namespace(self, prefix: str) -> URIRef | None:
        return self._namespaces.get(prefix)

    def namespaces(self) -> Iterator[tuple[str, URIRef]]:
        return iter(self._namespaces.items())


def _name(graph: Graph | None) -> Term | None:
    return None if graph is None else graph.identifier


def _owner() -> Graph | None:
    """The graph that is making a store, read from the caller's frame.

    `graph.store.load(path)` must load into that graph, and rdflib does not tell a store of it.
    """
    owner = sys._getframe(2).f_locals.get("self")
    return owner if isinstance(owner, Graph) else None
