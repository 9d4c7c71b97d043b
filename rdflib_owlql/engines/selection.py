"""Chooses the engine for a graph."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

from rdflib import Graph
from rdflib.plugins.stores.sparqlstore import SPARQLStore
from rdflib.store import Store

from rdflib_owlql.engines.engine import Engine
from rdflib_owlql.engines.journal import journal_of
from rdflib_owlql.engines.reference import RdflibEngine
from rdflib_owlql.engines.scope import scope_of
from rdflib_owlql.errors import OptionError


class EngineStore(Store, ABC):
    """A store that keeps its triples in an engine of ours."""

    @property
    @abstractmethod
    def engine(self) -> Engine: ...


class ViewStore(Store):
    """A store that shows what `graph` entails under `options`."""

    def __init__(self, graph: Graph, options: Mapping[str, Any]) -> None:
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


def select_engine(graph: Graph, name: str | None) -> Engine:
    store = graph.store
    if name == "endpoint" or (name is None and isinstance(store, SPARQLStore)):
        if not isinstance(store, SPARQLStore):
            raise OptionError("engine 'endpoint' needs a graph on a SPARQLStore")
        from rdflib_owlql.engines.endpoint.engine import endpoint_engine

        return endpoint_engine(store)
    if isinstance(store, EngineStore) and name != "rdflib":
        return store.engine
    journal = journal_of(graph)
    reference = RdflibEngine(graph, journal)
    if name == "rdflib" or (name is None and journal is None):
        return reference
    # Imported here, so that the rdflib engine runs with no pyoxigraph in the process.
    from rdflib_owlql.engines.oxigraph.mirror import Copy, mirror_of

    if journal is not None:
        copy: Copy = mirror_of(store, journal)
    else:
        copy, scope = Copy(), scope_of(graph)
        names = reference.graph_names() if scope.is_dataset else [graph.identifier]
        copy.fill({each: reference.match((None, None, None), (each,)) for each in names})
    return reference if copy.misfits else copy


def schema_engine_name(schema: Graph) -> str | None:
    """The engine for a graph that is only read through once, and so is not worth a mirror."""
    return None if isinstance(schema.store, SPARQLStore | EngineStore) else "rdflib"
