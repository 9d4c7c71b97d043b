"""The state of a store that stands for a SPARQL service."""

from __future__ import annotations

import itertools
import time
from typing import TYPE_CHECKING

from rdflib import Graph

from rdflib_owlql.stores.knowledge import Source
from rdflib_owlql.stores.state import StoreState

if TYPE_CHECKING:
    from rdflib_owlql.engines.endpoint.engine import EndpointEngine

_epochs = itertools.count()


class EndpointState(StoreState):
    in_place = None
    defers_writes = False

    def __init__(self) -> None:
        super().__init__()
        self._engine: EndpointEngine | None = None
        self._epoch, self._expiry = -1, float("-inf")

    def _source(self, graph: Graph, engine: str | None) -> Source:
        if engine not in (None, "endpoint"):
            return super()._source(graph, engine)
        from rdflib_owlql.engines.endpoint.client import Settings
        from rdflib_owlql.engines.endpoint.engine import EndpointEngine

        settings = Settings.of(graph.store)
        if self._engine is None or self._engine.settings != settings:
            self._engine = EndpointEngine(settings, graph.store.context_aware)
            self._expiry = float("-inf")
        if time.monotonic() >= self._expiry:
            self._epoch, self._expiry = next(_epochs), time.monotonic() + settings.schema_ttl
        self._engine.begin()
        return Source(self._engine, None, (EndpointState, self._epoch))
