"""Triples that live only in pyoxigraph, in memory or on disk."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyoxigraph as ox
from rdflib import Variable
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID

from rdflib_owlql.engines.oxigraph import codec
from rdflib_owlql.engines.oxigraph.engine import OxigraphEngine
from rdflib_owlql.engines.protocol import NO_SEEDS, Request
from rdflib_owlql.errors import StoreError
from rdflib_owlql.files.rdf import RdfFile
from rdflib_owlql.sparql.algebra import POSITIONS, Aggregate, Fact, Group, Mask, Term, Triple
from rdflib_owlql.stores import loading
from rdflib_owlql.stores.ledger import FILE_NAME, Ledger
from rdflib_owlql.stores.locks import SharedLock
from rdflib_owlql.stores.versions import Versions

_DECODED_TERMS = 200_000
_CHURN_ALLOWED = 50_000
_COUNT = Variable("count")
_COUNTED = Group(Triple(*POSITIONS), (), (Aggregate("COUNT", None, _COUNT),))


class Database(OxigraphEngine):
    """`alias` is one more name for the default graph."""

    def __init__(
        self, lock: SharedLock, alias: Term | None, folder: Path | None, create: bool
    ) -> None:
        self.lock = lock
        self._alias = alias
        self.ledger, store = _open(folder, create) if folder else (Ledger(), ox.Store())
        self.on_disk = folder is not None
        self.versions = Versions()
        self._removed = self._kept = 0
        super().__init__(store, codec.Decoder(_DECODED_TERMS))
        self.decoder.tags = self.ledger.read("tags")

    def close(self) -> None:
        """pyoxigraph lets go of the folder when the last reference to its store is dropped."""
        with self.lock.exclusive():
            if self.on_disk:
                self.store.flush()
            self.use(ox.Store(), codec.Decoder())
            self.ledger.close()

    def graph_names(self) -> list[Term]:
        return [self._term(name) for name in self.store.named_graphs()]

    def graph_of(self, name: Any) -> ox.NamedNode:
        return codec.resource(DATASET_DEFAULT_GRAPH_ID if name == self._alias else name)

    def add_graph(self, name: Term) -> None:
        self.store.add_graph(self.graph_of(name))

    def remove_graph(self, name: Term) -> None:
        with self._writing():
            self.remove((None, None, None), name)
            self.store.remove_graph(self.graph_of(name))

    def count(self, graph: Term | None) -> int:
        active = None if graph is None else (graph,)
        with self.lock:
            (row,) = self.run(Request(_COUNTED, active, NO_SEEDS, {}, lazily=False))
        return int(row[_COUNT])

    def quads(self, mask: Mask, graph: Term | None) -> list[tuple[Fact, Term]]:
        """A list, since pyoxigraph's iterators hold the folder and must stay on their thread."""
        term = self._term
        return [
            ((term(s), term(p), term(o)), term(g)) for s, p, o, g in self._matching(mask, graph)
        ]

    def add(self, quads: Iterable[tuple[Fact, Term]]) -> None:
        """Adds them all or none."""
        listed = list(quads)
        try:
            encoded = [
                ox.Quad(codec.resource(s), codec.resource(p), codec.node(o), self.graph_of(graph))
                for (s, p, o), graph in listed
            ]
        except codec.Unencodable as problem:
            raise StoreError(f"this store holds only RDF triples: {problem}") from None
        with self._writing():
            self._keep_tags(fact[2] for fact, _ in listed)
            for fact, _ in listed:
                self.versions.note(fact)
                self.added(fact)
            self.store.extend(encoded)

    def remove(self, mask: Mask, graph: Term | None) -> None:
        with self._writing():
            for quad in self._matching(mask, graph):
                subject, predicate, object_ = map(self._term, quad.triple)
                self.versions.note((subject, predicate, object_))
                self.store.remove(quad)
                self._removed += 1
            if self._removed > self._kept + _CHURN_ALLOWED and not self.on_disk:
                self._compact()

    def load(self, file: RdfFile, graph: Term) -> dict[str, str]:
        """Adds the whole file or none of it, and returns its prefixes."""
        default = self.graph_of(graph)
        loaded = loading.read(file, default, self.graph_of)
        with self._writing():
            try:
                self._keep_tags(loaded.tagged)
                if loaded.verbatim:
                    self.store.load(*loaded.verbatim, to_graph=default, lenient=True)
                else:
                    self.store.extend(loaded.quads)
                for name in loaded.graphs:
                    self.store.add_graph(name)
            finally:
                self.versions = Versions()
                self.changed_much()
        return loaded.prefixes

    def _keep_tags(self, terms: Iterable[Term]) -> None:
        tags = dict(filter(None, map(self.decoder.note, terms)))
        if tags:
            self.ledger.write("tags", tags)

    def _compact(self) -> None:
        """In memory, pyoxigraph never frees what is removed."""
        store = ox.Store()
        store.bulk_extend(self.store)
        for name in self.store.named_graphs():
            store.add_graph(name)
        self.use(store, self.decoder)
        self._removed, self._kept = 0, len(store)

    def _matching(self, mask: Mask, graph: Term | None) -> list[ox.Quad]:
        subject, predicate, object_ = mask
        try:
            s, p = (None if term is None else codec.resource(term) for term in (subject, predicate))
            g = None if graph is None else self.graph_of(graph)
            o = None if object_ is None else codec.node(object_)
        except codec.Unencodable:
            return []
        return list(self.store.quads_for_pattern(s, p, o, g))

    def _term(self, node: object) -> Term:
        term = self.decoder[str(node)]
        assert term is not None
        return term

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            with self.lock.exclusive():
                yield
        except (OSError, sqlite3.Error) as problem:
            raise StoreError(f"cannot write to the store: {problem}") from None


def _open(folder: Path, create: bool) -> tuple[Ledger, ox.Store]:
    try:
        if not (folder / FILE_NAME).exists():
            if not create:
                raise StoreError(
                    f"there is no store at {folder}; open it with create=True to make one"
                )
            folder.mkdir(parents=True, exist_ok=True)
            if any(folder.iterdir()):
                raise StoreError(f"{folder} has other files in it, so no store is made there")
        ledger = Ledger(folder)
        try:
            return ledger, ox.Store(folder / "triples")
        except OSError as problem:
            ledger.close()
            if "lock" in str(problem).lower():
                raise StoreError(
                    f"the store at {folder} is already open, here or in another process"
                ) from None
            raise
    except (OSError, sqlite3.Error) as problem:
        raise StoreError(f"cannot open the store at {folder}: {problem}") from None
