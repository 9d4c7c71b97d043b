"""`graph.query(q, processor="owlql")`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rdflib import Graph
from rdflib.query import Processor

from rdflib_owlql.answering.answers import answer, read_bindings
from rdflib_owlql.answering.session import open_session
from rdflib_owlql.answering.shapes import read_shaped
from rdflib_owlql.engines.scope import Scope
from rdflib_owlql.options import read_options
from rdflib_owlql.tasks.check import require_consistency


class QueryProcessor(Processor):
    def __init__(self, graph: Graph, scope: Scope | None = None) -> None:
        self.graph = graph
        self._scope = scope

    def query(  # type: ignore[override]
        self,
        strOrQuery: object,
        initBindings: Mapping[Any, Any] | None = None,
        initNs: Mapping[str, Any] | None = None,
        base: str | None = None,
        DEBUG: bool = False,
        **options: Any,
    ) -> Mapping[str, Any]:
        settings = read_options(options)
        query, constants = read_shaped(strOrQuery, initNs, base)
        bindings = read_bindings(initBindings) | constants
        with open_session(self.graph, settings, self._scope, query) as session:
            require_consistency(session)
            return answer(session, query, bindings)
