"""The state of one of rdflib's memory stores."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rdflib import ConjunctiveGraph, Dataset, Graph

from rdflib_owlql.engines.reference import RdflibEngine
from rdflib_owlql.stores.history import History
from rdflib_owlql.stores.journal import NO_GRAPH, Journal
from rdflib_owlql.stores.knowledge import Source
from rdflib_owlql.stores.state import Live, StoreState

if TYPE_CHECKING:
    from rdflib_owlql.stores.mirror import Mirror

_STOCK_TRIPLES = {kind.triples for kind in (Graph, ConjunctiveGraph, Dataset)}


class MemoryState(StoreState):
    def __init__(self, has_graphs: bool) -> None:
        super().__init__()
        if not has_graphs:
            self.history = History(lambda _: NO_GRAPH)
        self.journal = Journal(self.writing, self.gate, self.history)
        self._mirror: Mirror | None = None

    def live(self, graph: Graph) -> Live | None:
        is_stock = type(graph).triples in _STOCK_TRIPLES
        return Live(self.journal.versions.of_anything, RdflibEngine(graph)) if is_stock else None

    def _source(self, graph: Graph, engine: str | None) -> Source:
        if engine == "endpoint" or type(graph).triples not in _STOCK_TRIPLES:
            return super()._source(graph, engine)
        if engine != "rdflib":
            if self._mirror is None:
                # Imported here, so that the rdflib engine runs with no pyoxigraph in the process.
                from rdflib_owlql.stores.mirror import Mirror

                self._mirror = Mirror(self.journal)
            mirror = self._mirror
            mirror.catch_up(graph.store)
            if not mirror.copy.misfits and not mirror.has_formulas:
                return Source.seen(mirror.copy, self.journal.versions, mirror.history)
        return Source.seen(RdflibEngine(graph), self.journal.versions, self.history)
