"""One state for each store: its lock, journal, mirror, ontologies, plans and rule results."""

from __future__ import annotations

import threading
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from rdflib import ConjunctiveGraph, Dataset, Graph
from rdflib.plugins.stores.memory import Memory, SimpleMemory
from rdflib.store import Store

from rdflib_owlql.caches import Recent
from rdflib_owlql.engines.protocol import Engine
from rdflib_owlql.engines.reference import RdflibEngine
from rdflib_owlql.engines.scope import Scope, scope_of
from rdflib_owlql.errors import OptionError
from rdflib_owlql.sparql.algebra import Term
from rdflib_owlql.stores.journal import Journal, watched
from rdflib_owlql.stores.knowledge import Knowledge, Readings, Source, knowledge_of
from rdflib_owlql.stores.locks import SharedLock
from rdflib_owlql.stores.versions import Versions

# These are imported on first use, so that the rdflib engine runs with neither pyoxigraph nor httpx.
if TYPE_CHECKING:
    from rdflib_owlql.stores.mirror import Mirror

_STOCK_TRIPLES = {kind.triples for kind in (Graph, ConjunctiveGraph, Dataset)}


@dataclass(frozen=True)
class Snapshot:
    """A store at one moment. `version` changes whenever an answer may, if that can be told."""

    engine: Engine
    knowledge: Knowledge
    versions: Versions | None
    version: Hashable | None
    rule_results: Recent[Hashable, Any]


class StoreState:
    """As it stands, this is for a store whose changes cannot be seen."""

    # The engine for one who reads the store through once, which is not worth a copy.
    in_place: str | None = "rdflib"

    def __init__(self) -> None:
        self.lock = SharedLock()
        self._readings: Readings = Recent(4)
        self._rule_results: Recent[Hashable, Any] = Recent(4)

    @contextmanager
    def snapshot(
        self, graph: Graph, scope: Scope, engine: str | None, schema: Graph | None
    ) -> Iterator[Snapshot]:
        """Brings everything up to date, and keeps it unchanged inside the block."""
        self._catch_up(graph, engine)
        with self.lock:
            own = self._source(graph, engine)
            sources = [(own, scope.of_axioms)]
            if schema is not None:
                other = state_of(schema.store)
                sources.append((other._source(schema, other.in_place), scope_of(schema).of_axioms))
            knowledge, stamp = knowledge_of(self._readings, sources)
            version = stamp and own.versions and (own.versions.of_anything, scope, stamp)
            yield Snapshot(own.engine, knowledge, own.versions, version, self._rule_results)

    def _catch_up(self, graph: Graph, engine: str | None) -> None:
        """Only a mirror can be behind."""

    def _source(self, graph: Graph, engine: str | None) -> Source:
        if engine == "endpoint":
            raise OptionError("engine 'endpoint' needs a graph on a SPARQLStore")
        reference = RdflibEngine(graph)
        if engine != "oxigraph":
            return Source(reference)
        from rdflib_owlql.stores.mirror import Copy

        copy = Copy()
        names = reference.graph_names() if scope_of(graph).is_dataset else [graph.identifier]
        copy.fill({each: reference.match((None, None, None), (each,)) for each in names})
        return Source(reference if copy.misfits else copy)


class MemoryState(StoreState):
    def __init__(self) -> None:
        super().__init__()
        self.journal = Journal()
        self._mirror: Mirror | None = None

    def _source(self, graph: Graph, engine: str | None) -> Source:
        if engine == "endpoint" or type(graph).triples not in _STOCK_TRIPLES:
            return super()._source(graph, engine)
        if engine == "rdflib" or self._mirror is None or self._mirror.misfits:
            return _seen(RdflibEngine(graph), self.journal.versions)
        return _seen(self._mirror, self._mirror.versions)

    def _catch_up(self, graph: Graph, engine: str | None) -> None:
        is_used = engine in (None, "oxigraph") and type(graph).triples in _STOCK_TRIPLES
        if is_used and (self._mirror is None or self._mirror.is_behind(graph.store)):
            from rdflib_owlql.stores.mirror import Mirror

            with self.lock.exclusive():
                self._mirror = self._mirror or Mirror(self.journal, graph.store.context_aware)
                self._mirror.catch_up(graph.store)


class DatabaseState(StoreState):
    in_place = None

    def __init__(
        self, alias: Term | None, folder: Path | None = None, create: bool = False
    ) -> None:
        from rdflib_owlql.stores.database import Database

        super().__init__()
        self.database = Database(self.lock, alias, folder, create)

    def _source(self, graph: Graph, engine: str | None) -> Source:
        if engine in ("rdflib", "endpoint"):
            return super()._source(graph, engine)
        return _seen(self.database, self.database.versions)


def _seen(engine: Engine, versions: Versions) -> Source:
    return Source(engine, versions, versions.of_axioms)


class StatefulStore(Store):
    """A store of ours, which holds its own state."""

    @property
    def state(self) -> StoreState:
        raise TypeError(f"{type(self).__name__} has no state")


_states: WeakKeyDictionary[Store, Any] = WeakKeyDictionary()
_WATCHED: dict[type, type] = {
    base: watched(base, lambda store: _states[store].journal) for base in (Memory, SimpleMemory)
}
_creating = threading.Lock()


def state_of(store: Store) -> StoreState:
    """It lives as long as the store does."""
    if isinstance(store, StatefulStore):
        return store.state
    with _creating:
        if type(store) in _WATCHED:
            _states[store] = MemoryState()
            store.__class__ = _WATCHED[type(store)]
        elif store not in _states:
            from rdflib_owlql.stores.remote import remote_state

            _states[store] = remote_state(store) or StoreState()
        state: StoreState = _states[store]
    return state
