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
from rdflib.plugins.sparql.processor import SPARQLResult
from rdflib.query import Result
from rdflib.store import VALID_STORE, Store

from rdflib_owlql.errors import StoreError
from rdflib_owlql.files.rdf import RdfFile
from rdflib_owlql.plugin.processor import QueryProcessor
from rdflib_owlql.plugin.update import UpdateProcessor
from rdflib_owlql.sparql.algebra import Fact, Term
from rdflib_owlql.stores.database import Database
from rdflib_owlql.stores.state import DatabaseState, StatefulStore


class OWLQLStore(StatefulStore):
    """In memory, until `open` is given a folder."""

    context_aware = True
    graph_aware = True

    def __init__(self, configuration: str | None = None, identifier: Any = None) -> None:
        self._belong_to(_name_of_owner())
        self._namespaces: dict[str, URIRef] = {}
        super().__init__(configuration, identifier)

    def _belong_to(self, home: Term) -> None:
        self._home = home
        # A Graph that was given no name has a new blank one on each run, and means the default.
        self._alias = home if isinstance(home, BNode) else None
        self._state: DatabaseState | None = DatabaseState(self._alias)

    @property
    def state(self) -> DatabaseState:
        if self._state is None:
            raise StoreError("the store is closed")
        return self._state

    @property
    def engine(self) -> Database:
        return self.state.database

    def open(self, configuration: Any, create: bool = False, read_only: bool = False) -> int:
        if self._state is not None and self.engine.count(None):
            raise StoreError("this store already has triples; open the folder with a new one")
        state = DatabaseState(self._alias, Path(configuration), create)
        earlier = self._namespaces
        self.close()
        self._state = state
        self._namespaces = {
            prefix: URIRef(iri) for prefix, iri in self.engine.ledger.read("prefixes").items()
        }
        for prefix, namespace in earlier.items():
            self.bind(prefix, namespace, override=False)
        return VALID_STORE

    def close(self, commit_pending_transaction: bool = False) -> None:
        state, self._state = self._state, None
        if state is not None:
            state.database.close()

    def __reduce__(self) -> tuple[Any, ...]:
        if self.engine.on_disk:
            raise StoreError("a store on disk cannot be pickled or copied; open its folder instead")
        contents = self.engine.graph_names(), self.engine.quads((None, None, None), None)
        return OWLQLStore, (), (self._home, self._namespaces, *contents)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        home, self._namespaces, names, quads = state
        self._belong_to(home)
        self.engine.add(quads)
        for name in names:
            self.engine.add_graph(name)

    def load(
        self, path: str | os.PathLike[str], format: str | None = None, graph: Graph | None = None
    ) -> None:
        """Adds a whole file or none of it, to `graph` or else the one that made this store."""
        self.load_file(RdfFile(path, format), graph)

    def load_file(self, file: RdfFile, graph: Graph | None = None) -> None:
        name = self._home if graph is None else graph.identifier
        for prefix, iri in self.engine.load(file, name).items():
            self.bind(prefix, URIRef(iri), override=False)

    def add(self, triple: Any, context: Any, quoted: bool = False) -> None:
        if quoted:
            raise StoreError("this store holds only RDF triples, and no formulas")
        self.addN([(*triple, context)])

    def addN(self, quads: Iterable[Any]) -> None:
        listed = list(quads)
        self.engine.add(((s, p, o), _name(graph) or self._home) for s, p, o, graph in listed)
        for *triple, graph in listed:
            Store.add(self, tuple(triple), graph)

    def remove(self, triple: Any, context: Any = None) -> None:
        self.engine.remove(triple, _name(context))

    def triples(self, triple_pattern: Any, context: Any = None) -> Iterator[Any]:
        homes: dict[Fact, list[Term]] = {}
        for fact, name in self.engine.quads(triple_pattern, _name(context)):
            homes.setdefault(fact, []).append(name)
        for fact, names in homes.items():
            yield fact, map(self._graph, names) if context is None else iter([context])

    def __len__(self, context: Any = None) -> int:
        return self.engine.count(_name(context))

    def contexts(self, triple: Any = None) -> Generator[Graph, None, None]:
        engine = self.engine
        names = (
            engine.graph_names() if triple is None else [n for _, n in engine.quads(triple, None)]
        )
        yield from map(self._graph, dict.fromkeys(names))

    def add_graph(self, graph: Graph) -> None:
        self.engine.add_graph(graph.identifier)

    def remove_graph(self, graph: Graph) -> None:
        self.engine.remove_graph(graph.identifier)

    def query(
        self, query: Any, initNs: Any, initBindings: Any, queryGraph: Any, **options: Any
    ) -> Result:
        processor = QueryProcessor(self._caller(queryGraph))
        return SPARQLResult(processor.query(query, initBindings, initNs, **options))

    def update(
        self, update: Any, initNs: Any, initBindings: Any, queryGraph: Any, **options: Any
    ) -> None:
        UpdateProcessor(self._caller(queryGraph)).update(update, initBindings, initNs, **options)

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
        old_prefix = self.prefix(namespace)
        if old_prefix == prefix or (
            not override and (old_prefix is not None or prefix in self._namespaces)
        ):
            return
        dropped = () if old_prefix is None else (old_prefix,)
        self.engine.ledger.write("prefixes", {prefix: str(namespace)}, dropped)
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


def _name_of_owner() -> Term:
    """The name of the graph that is making a store, read from the caller's frame.

    `graph.store.load(path)` must load into that graph, and rdflib does not tell a store of it.
    """
    owner = sys._getframe(2).f_locals.get("self")
    if isinstance(owner, Graph) and not isinstance(owner, ConjunctiveGraph):
        return owner.identifier
    return DATASET_DEFAULT_GRAPH_ID
