"""`entailed(graph)`: the entailed graph as a live, read-only rdflib Graph."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NoReturn

from rdflib import BNode, ConjunctiveGraph, Dataset, Graph, Literal, URIRef
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.query import Result

from rdflib_owlql.answering.session import Session, open_session
from rdflib_owlql.answering.shortcuts import Shortcuts
from rdflib_owlql.caches import lazy
from rdflib_owlql.engines.scope import Scope, scope_of
from rdflib_owlql.errors import StoreError
from rdflib_owlql.options import read_options
from rdflib_owlql.plugin.processor import QueryProcessor
from rdflib_owlql.rdflib_sparql import SPARQLResult
from rdflib_owlql.sparql.algebra import Term
from rdflib_owlql.tasks.check import require_consistency
from rdflib_owlql.tasks.views import ViewStore

_TERMS = URIRef, BNode, Literal, type(None)


def entailed(graph: Graph, **options: Any) -> Graph:
    """A view in which `query`, `triples`, `subjects` and `in` see all that `graph` entails.

    Nothing is copied into it, so it shows each change at once. A dataset gives a dataset.
    """
    read_options(options)
    store = EntailedStore(graph, options)
    if isinstance(graph, ConjunctiveGraph):
        merged = graph.default_union or scope_of(graph).default is None
        view: Graph = Dataset(store, default_union=merged)
    else:
        view = Graph(store, graph.identifier, base=graph.base)
    view.namespace_manager = graph.namespace_manager
    return view


class EntailedStore(ViewStore):
    context_aware = True
    graph_aware = True

    def query(
        self, query: Any, initNs: Any, initBindings: Any, queryGraph: Any, **more: Any
    ) -> Result:
        processor = QueryProcessor(self.graph, self._scope(queryGraph))
        return SPARQLResult(processor.query(query, initBindings, initNs, **self.options | more))

    def triples(self, triple_pattern: Any, context: Any = None) -> Iterator[Any]:
        subject, predicate, object_ = triple_pattern
        if not (
            isinstance(subject, _TERMS)
            and isinstance(predicate, _TERMS)
            and isinstance(object_, _TERMS)
        ):
            return
        name = "__UNION__" if context is None else context.identifier
        facts = self._shortcuts.matching(triple_pattern, name, lambda: self._opened(name))
        for fact in facts:
            yield fact, self.contexts(fact) if context is None else iter([context])

    @lazy
    def _shortcuts(self) -> Shortcuts:
        return Shortcuts(self.graph, read_options(self.options))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_shortcuts"}

    @contextmanager
    def _opened(self, name: Term | str) -> Iterator[Session]:
        with open_session(self.graph, read_options(self.options), self._scope(name)) as session:
            require_consistency(session)
            yield session

    def __len__(self, context: Any = None) -> int:
        return sum(1 for _ in self.triples((None, None, None), context))

    def contexts(self, triple: Any = None) -> Generator[Graph, None, None]:
        scope = scope_of(self.graph)
        names: list[Any] = [self.graph.identifier]
        if scope.is_dataset:
            with open_session(self.graph, read_options(self.options)) as session:
                others = [name for name in session.engine.graph_names() if name != scope.home]
            names = [DATASET_DEFAULT_GRAPH_ID, *others]
        for name in names:
            graph = Graph(self, name, self.graph.namespace_manager)
            if triple is None or not scope.is_dataset or triple in graph:
                yield graph

    def _scope(self, name: Term | str) -> Scope:
        """The scope of the graph that a caller of this store means by the name."""
        scope = scope_of(self.graph)
        if not scope.is_dataset:
            return scope
        if not isinstance(name, Term):
            return replace(scope, default=None)
        assert scope.home is not None
        return replace(scope, default=(scope.home if name == DATASET_DEFAULT_GRAPH_ID else name,))

    def add_graph(self, graph: Graph) -> None:
        """rdflib calls this to read a graph of a dataset, so it is not a write."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise StoreError("an entailed view is read-only; change the graph that it was made from")

    add = addN = remove = remove_graph = update = _refuse

    def bind(self, prefix: str, namespace: URIRef, override: bool = True) -> None:
        self.graph.store.bind(prefix, namespace, override=override)

    def prefix(self, namespace: URIRef) -> str | None:
        return self.graph.store.prefix(namespace)

    def namespace(self, prefix: str) -> URIRef | None:
        return self.graph.store.namespace(prefix)

    def namespaces(self) -> Iterator[tuple[str, URIRef]]:
        return self.graph.store.namespaces()
