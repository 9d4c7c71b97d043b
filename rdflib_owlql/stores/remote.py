"""The state of a store whose triples are on a server."""

from __future__ import annotations

import itertools
import sys
import time
from collections.abc import Hashable
from http.client import HTTPException
from typing import TYPE_CHECKING

from rdflib import Graph
from rdflib.plugins.stores.sparqlstore import SPARQLStore, SPARQLUpdateStore
from rdflib.store import Store

from rdflib_owlql import forks
from rdflib_owlql.errors import EndpointError
from rdflib_owlql.stores.knowledge import Source
from rdflib_owlql.stores.state import StoreState

# The engines are imported on first use, so that all else runs without httpx.
if TYPE_CHECKING:
    from rdflib_owlql.engines.endpoint.engine import Service

_epochs = itertools.count()


def remote_state(store: Store) -> StoreState | None:
    if isinstance(store, SPARQLStore):
        return EndpointState()
    # Older versions of rdflib lack this module, and whoever has such a store has imported it.
    rdf4j = getattr(sys.modules.get("rdflib.plugins.stores.rdf4j"), "RDF4JStore", ())
    return Rdf4jState() if isinstance(store, rdf4j) else None


class EndpointState(StoreState):
    in_place = None
    defers_writes = False

    def __init__(self) -> None:
        super().__init__()
        self._committing = forks.Lock()
        self._service: Service | None = None
        self._epoch, self._expiry = -1, float("-inf")

    def _source(self, graph: Graph, engine: str | None) -> Source:
        if engine not in (None, "endpoint"):
            return super()._source(graph, engine)
        from rdflib_owlql.engines.endpoint.engine import Service
        from rdflib_owlql.engines.endpoint.joining import engine_for
        from rdflib_owlql.engines.endpoint.settings import Settings
        from rdflib_owlql.engines.endpoint.waiting import within_deadline

        store, settings = graph.store, Settings.of(graph.store)
        # rdflib's own reads commit first, in just this case.
        if isinstance(store, SPARQLUpdateStore) and not (store.autocommit or store.dirty_reads):
            within_deadline(lambda: self._commit(store))
        if self._service is None or self._service.settings != settings:
            self._service, self._expiry = Service(settings), float("-inf")
        if time.monotonic() >= self._expiry:
            self._epoch, self._expiry = next(_epochs), time.monotonic() + settings.schema_ttl
        version = EndpointState, self._epoch, _writes(store)
        return Source(engine_for(self._service), None, version)

    def _commit(self, store: SPARQLUpdateStore) -> None:
        # Two queries at once would each send the pending writes.
        with self._committing:
            try:
                store.commit()
            except (OSError, HTTPException) as failure:
                raise EndpointError(f"the pending writes were not committed: {failure}") from None


class Rdf4jState(StoreState):
    defers_writes = False

    def _source(self, graph: Graph, engine: str | None) -> Source:
        if engine == "endpoint":
            return super()._source(graph, engine)
        from rdflib_owlql.engines.endpoint.rdf4j import Rdf4jEngine

        return Source(Rdf4jEngine(graph))


def _writes(store: Store) -> Hashable:
    """rdflib counts an update as it sends it, and drops its edits once they have arrived."""
    return getattr(store, "_updates", 0), bool(getattr(store, "_edits", None))
