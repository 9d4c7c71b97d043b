"""Which graphs of a store a query sees."""

from __future__ import annotations

from dataclasses import dataclass, replace

from rdflib import ConjunctiveGraph, Dataset, Graph
from rdflib.graph import ReadOnlyGraphAggregate

from rdflib_owlql.rdflib_sparql import sparql_settings
from rdflib_owlql.sparql.algebra import Term
from rdflib_owlql.sparql.query import DatasetClause

# The names of the graphs to merge, or None for all graphs.
Active = tuple[Term, ...] | None

_HAS_DEFAULT_GRAPH = hasattr(Dataset, "default_graph")


@dataclass(frozen=True)
class Scope:
    """`home` is a dataset's own default graph. `named` is None when all others may be named."""

    default: Active
    home: Term | None = None
    named: tuple[Term, ...] | None = None

    @property
    def is_dataset(self) -> bool:
        return self.home is not None

    @property
    def of_axioms(self) -> Active:
        return None if self.is_dataset else self.default

    def widened(self) -> Scope:
        """With all the graphs that axioms come from as the default graph."""
        return replace(self, default=self.of_axioms)

    def narrowed(self, clause: DatasetClause | None) -> Scope:
        # rdflib ignores FROM on a plain graph.
        if clause is None or not self.is_dataset:
            return self
        return replace(self, default=clause.default, named=clause.named)


def scope_of(graph: Graph) -> Scope:
    if not isinstance(graph, ConjunctiveGraph):
        return Scope((graph.identifier,))
    home = default_graph_of(graph).identifier
    merged = graph.default_union and sparql_settings.SPARQL_DEFAULT_GRAPH_UNION
    merged = merged or isinstance(graph, ReadOnlyGraphAggregate)
    return Scope(None if merged else (home,), home)


def default_graph_of(graph: Graph) -> Graph:
    if isinstance(graph, Dataset):
        # Later versions of rdflib have the first name, and warn of the second.
        default: Graph = getattr(
            graph, "default_graph" if _HAS_DEFAULT_GRAPH else "default_context"
        )
        return default
    return graph.default_context if isinstance(graph, ConjunctiveGraph) else graph
