"""A private copy of a graph, to which rules may add."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from rdflib import Graph, URIRef

from rdflib_owlql.engines.protocol import Engine
from rdflib_owlql.engines.reference import RdflibEngine
from rdflib_owlql.engines.scope import Scope
from rdflib_owlql.sparql.algebra import Fact

_NAME = URIRef("urn:owlql:graph:workspace")


class Workspace:
    scope = Scope((_NAME,))

    def __init__(self, facts: Sequence[Fact], engine_name: str | None) -> None:
        self.graph = Graph(identifier=_NAME)
        self.engine: Engine = RdflibEngine(self.graph)
        self._copy = None
        if engine_name != "rdflib":
            from rdflib_owlql.stores.mirror import Copy

            copy = Copy({_NAME: facts}).filled()
            if not copy.misfits:
                self.engine = self._copy = copy
                return
        self.add(facts)

    def add(self, facts: Iterable[Any]) -> bool:
        """Whether any triple was new."""
        if self._copy is None:
            before = len(self.graph)
            self.graph += facts
            return len(self.graph) > before
        before = self._copy.size
        for fact in facts:
            self._copy.put(fact, [_NAME])
        return self._copy.size > before
