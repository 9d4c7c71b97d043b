"""Takes down what one of rdflib's parsers says of one file.

A parser cannot be trusted with a shared graph: some keep the file's labels for blank nodes, some
empty the default graph first, and all leave half of a bad file behind.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from rdflib import BNode, Graph
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.namespace import NamespaceManager
from rdflib.plugins.stores.memory import Memory

from rdflib_owlql import deadlines
from rdflib_owlql.sparql.algebra import Fact, Term


class Recorder(Memory):
    """`graphs` has the file's triples by graph name, with blank nodes that no other file has."""

    def __init__(self) -> None:
        super().__init__()
        self.graphs: dict[Term, dict[Fact, None]] = {}
        # What a patch deletes, which may be in another file.
        self.removed: list[tuple[Fact, Term]] = []
        self._blanks: dict[BNode, BNode] = {}
        self._stem = BNode()

    def add(self, triple: Any, context: Any, quoted: bool = False) -> None:
        deadlines.check()
        self.graphs.setdefault(self._own(context.identifier), {})[self._fact(triple)] = None

    def remove(self, triple_pattern: Any, context: Any = None) -> None:
        fact, name = self._fact(triple_pattern), self._own(context.identifier)
        self.graphs.get(name, {}).pop(fact, None)
        self.removed.append((fact, name))

    def add_graph(self, graph: Graph) -> None:
        self.graphs.setdefault(self._own(graph.identifier), {})

    def remove_graph(self, graph: Graph) -> None:
        self.graphs.pop(self._own(graph.identifier), None)

    def _fact(self, triple: Iterable[Any]) -> Fact:
        subject, predicate, object_ = map(self._own, triple)
        return subject, predicate, object_

    def _own(self, term: Any) -> Any:
        if type(term) is not BNode:
            return term
        if term not in self._blanks:
            self._blanks[term] = BNode(f"{self._stem}b{len(self._blanks)}")
        return self._blanks[term]


def default_graph_noting(store: Any, prefixes: dict[str, str]) -> Graph:
    """The default graph of a store, for a parser to write to. It fills in `prefixes`."""
    graph = Graph(store, DATASET_DEFAULT_GRAPH_ID)
    graph.namespace_manager = _PrefixRecorder(graph, prefixes)
    return graph


class _PrefixRecorder(NamespaceManager):
    """Notes prefixes as the file has them. rdflib renames those that it has a use for."""

    def __init__(self, graph: Graph, declared: dict[str, str]) -> None:
        super().__init__(graph, "none")
        self._declared = declared

    def bind(self, prefix: str | None, namespace: Any, *flags: Any, **named: Any) -> None:
        self._declared.setdefault(prefix or "", str(namespace))
