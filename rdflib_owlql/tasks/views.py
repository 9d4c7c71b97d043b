"""What the tools need to know of an entailed view."""

from __future__ import annotations

from typing import Any

from rdflib import Graph
from rdflib.store import Store

from rdflib_owlql.engines.scope import scope_of


class ViewStore(Store):
    """A store that shows what `graph` entails under `options`."""

    def __init__(self, graph: Graph, options: dict[str, Any]) -> None:
        super().__init__()
        self.graph = graph
        self.options = options


def beneath_view(graph: Graph, options: dict[str, Any]) -> tuple[Graph, dict[str, Any]]:
    """The graph that has the asserted triples, for a task that tells them from inferred ones."""
    store = graph.store
    if not isinstance(store, ViewStore):
        return graph, options
    is_part = scope_of(store.graph).is_dataset and not scope_of(graph).is_dataset
    return (graph, options) if is_part else (store.graph, {**store.options, **options})
