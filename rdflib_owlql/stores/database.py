"""The state of the OWLQL store, whose triples live only in pyoxigraph, in memory or on disk."""

from __future__ import annotations

import sqlite3
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import pyoxigraph as ox
from rdflib import BNode, Graph, Literal, URIRef, Variable
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID

from rdflib_owlql import forks
from rdflib_owlql.engines.oxigraph import codec
from rdflib_owlql.engines.oxigraph.engine import OxigraphEngine
from rdflib_owlql.engines.protocol import NO_SEEDS, Request
from rdflib_owlql.engines.reference import RdflibEngine
from rdflib_owlql.errors import OWLQLError, StoreError
from rdflib_owlql.files.rdf import RdfFile
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.sparql.algebra import POSITIONS, Aggregate, Group, Mask, Quad, Term, Triple
from rdflib_owlql.sparql.statements import write_changes
from rdflib_owlql.stores import loading
from rdflib_owlql.stores.folder import Folder
from rdflib_owlql.stores.history import History
from rdflib_owlql.stores.knowledge import Source
from rdflib_owlql.stores.paging import FIRST_PAGE, Cursors
from rdflib_owlql.stores.state import PATIENCE, Changes, Live, StoreState
from rdflib_owlql.stores.versions import Versions

_DECODED_TERMS = 200_000
_CHURN_ALLOWED = 50_000
_COUNT = Variable("count")
_COUNTED = Group(Triple(*POSITIONS), (), (Aggregate("COUNT", None, _COUNT),))


class Database(StoreState):
    """`alias` is one more name for the default graph."""

    in_place = None

    def __init__(self, alias: Term | None, folder: Folder | None = None) -> None:
        super().__init__()
        self.folder = folder
        # Readers through rdflib see the live store, and the others the engine that they began with.
        self.history = History(partial(_unaliased, {alias: DATASET_DEFAULT_GRAPH_ID}))
        self._use(folder.store if folder else ox.Store(), codec.Decoder(_DECODED_TERMS))
        self._engine.decoder.tags = folder.ledger.read("tags") if folder else {}
        self._versions = Versions()
        self._cursors = Cursors(self.gate)
        self._kept = 0
        self._is_settled, self._is_open, self._is_closing = True, True, False
        forks.tell(self)

    def _use(self, store: ox.Store, decoder: codec.Decoder) -> None:
        name_of = self.history.name_of
        self._engine, self._removed = OxigraphEngine(store, decoder, name_of), 0
        self._engine_history = History(name_of)

    @property
    def engine(self) -> OxigraphEngine:
        if not self._is_open:
            raise StoreError("the store is closed")
        if self.folder:
            self._engine.store = self.folder.for_reading()
        return self._engine

    def after_fork(self) -> None:
        # A thread that is gone may have held a lock of pyoxigraph's, which a write would wait for.
        if forks.had_threads():
            self._removed = sys.maxsize

    def close(self) -> None:
        """Waits for the queries that are under way."""
        with self.writing:
            with self.gate:
                self._is_closing = True
            for history in (self.history, self._engine_history):
                history.drain()
            with self.gate:
                self._cursors.finish()
                was_open, self._is_open = self._is_open, False
                self._engine.store = ox.Store()
                if self.folder and was_open:
                    self.folder.close()

    def live(self, graph: Graph) -> Live | None:
        return Live(self._versions.of_anything, self.engine) if self._is_settled else None

    def _source(self, graph: Graph, engine: str | None) -> Source:
        if engine == "endpoint":
            return super()._source(graph, engine)
        if self._is_closing:
            raise StoreError("the store is closed")
        self._settle()
        if engine == "rdflib":
            return Source.seen(RdflibEngine(graph), self._versions, self.history)
        return Source.seen(self.engine, self._versions, self._engine_history)

    def count(self, graph: Term | None) -> int:
        active = None if graph is None else (graph,)
        with self.gate:
            engine = self.engine
        (row,) = engine.run(Request(_COUNTED, active, NO_SEEDS, {}, lazily=False))
        return int(row[_COUNT])

    def quads(self, mask: Mask, graph: Term | None) -> list[Quad]:
        # A load on disk is not one step to pyoxigraph.
        with self.gate:
            self._settle()
            engine = self.engine
        return engine.quads(mask, graph)

    def pages(self, mask: Mask, graph: Term | None) -> Iterable[Iterable[Quad]]:
        """The matches of this moment, read as they are asked for. A fact's quads share a page."""
        # A subject has few triples.
        if mask[0] is not None or not Optimisation.PAGE.on:
            return [self.quads(mask, graph)]
        with self.gate:
            self._settle()
            engine, folder = self.engine, self.folder
            first = engine.quads(mask, graph, FIRST_PAGE)
            if len(first) < FIRST_PAGE:
                return [first]

            def read() -> list[Quad]:
                if folder:
                    folder.for_reading()
                return engine.quads(mask, graph, start=FIRST_PAGE)

            rest = self._cursors.deferred(read)
            if graph is not None:
                return [first, rest]
            facts = dict.fromkeys(fact for fact, _ in first)
            first = [quad for fact in facts for quad in engine.quads(fact, None)]
            return [first, (quad for quad in rest if quad[0] not in facts)]

    def has_graph(self, name: Term) -> bool:
        engine = self.engine
        return forks.natively(engine.store.contains_named_graph, engine.graph_of(name))

    def remove(self, mask: Mask, graph: Term | None, and_graph: bool = False) -> None:
        with self.writing:
            dropped = {graph: False} if graph is not None and and_graph else {}
            self.apply(Changes(removed=self.engine.quads(mask, graph), graphs=dropped))

    def commit(self, graph: Graph, changes: Changes) -> None:
        store: Any = graph.store
        store.announce(changes.added)
        self.apply(changes)

    def apply(self, changes: Changes) -> None:
        """One transaction of pyoxigraph's, which even a killed process leaves whole or undone."""
        removed, added = list(filter(_is_rdf, changes.removed)), changes.added
        try:
            encoded = list(map(self._encoded, added))
        except codec.Unencodable as problem:
            raise StoreError(f"this store holds only RDF triples: {problem}") from None
        with self._writing(lambda: (*removed, *added)) as engine:
            self._keep_tags(fact[2] for fact, _ in added)
            if len(removed) + len(changes.graphs) + bool(added) > 1 or changes.graphs:
                name_of = engine.name_of
                quads = (
                    [(fact, name_of(name)) for fact, name in each] for each in (removed, added)
                )
                graphs = {name_of(name): is_kept for name, is_kept in changes.graphs.items()}
                engine.store.update(
                    write_changes(next(quads), next(quads), graphs, codec.EncodedSpelling())
                )
            elif removed:
                engine.store.remove(self._encoded(removed[0]))
            else:
                engine.store.extend(encoded)
            self._removed += len(removed)
            for fact, _ in (*removed, *added):
                self._versions.note(fact)
            for fact, _ in added:
                engine.added(fact)

    def load(self, file: RdfFile, graph: Term) -> dict[str, str]:
        """Adds a whole file or none of it, and returns its prefixes."""
        with self.writing, _errors():
            graph_of, folder = self.engine.graph_of, self.folder
            loaded = loading.read(file, graph_of(graph), graph_of)
            if folder:
                folder.before_write()
                folder.stage_load(loaded.quads)
            text = None if folder else loaded.as_text()
            quads = loaded.quads if folder or text else list(loaded.quads)

            def decoded() -> Iterator[Quad]:
                term = self._engine.term
                for s, p, o, g in folder.staged() if folder else quads:
                    yield (term(s), term(p), term(o)), term(g)

            with self._writing(decoded) as engine:
                self._keep_tags(loaded.tagged)
                if folder:
                    folder.commit_load()
                elif text:
                    syntax = ox.RdfFormat.N_TRIPLES
                    engine.store.load(text, syntax, to_graph=graph_of(graph), lenient=True)
                else:
                    engine.store.extend(quads)
                for name in loaded.graphs:
                    engine.store.add_graph(name)
                self._forget()
        return loaded.prefixes

    @contextmanager
    def _writing(self, quads: Callable[[], Iterable[Quad]]) -> Iterator[OxigraphEngine]:
        with self.writing, self.gate, _errors():
            if self.folder and self._is_open:
                self.folder.before_write()
            self._settle()
            self._cursors.finish()
            if self._removed > self._kept + _CHURN_ALLOWED and not self.folder:
                self._compact()
            self._engine_history.wait(PATIENCE)
            listed = cache(lambda: list(quads()))
            for history in (self.history, self._engine_history):
                history.before(listed)
            engine, self._is_settled = self.engine, False
            yield engine
            self._is_settled = True

    def _settle(self) -> None:
        """After a write that was cut short, nothing is known of what it changed."""
        if not self._is_settled:
            if self.folder and self._is_open:
                self.folder.finish_load()
            self._forget()
            self._is_settled = True

    def _forget(self) -> None:
        self._versions = Versions()
        self._engine.changed_much()

    def _encoded(self, quad: Quad) -> ox.Quad:
        (s, p, o), name = quad
        return ox.Quad(
            codec.resource(s), codec.resource(p), codec.node(o), self._engine.graph_of(name)
        )

    def _keep_tags(self, terms: Iterable[Term]) -> None:
        tags = dict(filter(None, map(self._engine.decoder.note, terms)))
        if tags and self.folder:
            self.folder.ledger.write("tags", tags)

    def _compact(self) -> None:
        """In memory, pyoxigraph never frees what is removed."""
        old, store = self._engine, ox.Store()
        store.bulk_extend(old.store)
        for name in old.store.named_graphs():
            store.add_graph(name)
        self._use(store, old.decoder)
        self._kept = len(store)


def _unaliased(aliases: Mapping[Any, Term], name: Term) -> Term:
    """A table spares each lookup rdflib's slow comparison."""
    return aliases.get(name, name)


def _is_rdf(quad: Quad) -> bool:
    (subject, predicate, object_), _ = quad
    is_node = isinstance(subject, URIRef | BNode) and isinstance(predicate, URIRef | BNode)
    return is_node and isinstance(object_, URIRef | BNode | Literal)


@contextmanager
def _errors() -> Iterator[None]:
    try:
        yield
    except OWLQLError:
        raise
    except (OSError, sqlite3.Error) as problem:
        raise StoreError(f"cannot write to the store: {problem}") from None
