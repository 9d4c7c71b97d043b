"""The changes of one update, kept apart from the store until all are known."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from rdflib import Graph

from rdflib_owlql import deadlines
from rdflib_owlql.engines.amended import AmendedTriples, Amendments
from rdflib_owlql.engines.reference import RdflibEngine
from rdflib_owlql.engines.scope import scope_of
from rdflib_owlql.sparql.algebra import Fact, Term
from rdflib_owlql.stores.state import Changes, StoreState

_ALL = None, None, None


class Transaction:
    """Its maker holds the state's `writing` lock. A snapshot with `pending` shows the changes."""

    def __init__(self, state: StoreState, graph: Graph) -> None:
        self.pending = Amendments(state.history.name_of)
        self._state, self._graph = state, graph
        self._is_dataset = scope_of(graph).is_dataset
        self._told = RdflibEngine(graph)
        self._seen = AmendedTriples(self._told, self.pending)
        self._graphs: dict[Term, bool] = {}

    def names(self) -> list[Term]:
        return list(self._seen.graph_names())

    def facts(self, name: Term) -> list[Fact]:
        return list(deadlines.checked(self._seen.match(_ALL, (name,))))

    def add(self, facts: Iterable[Fact], name: Term) -> None:
        for fact in deadlines.checked(facts):
            self._put(fact, name, is_there=True)

    def remove(self, facts: Iterable[Any], name: Term | None) -> None:
        """With no name, from every graph."""
        for fact in deadlines.checked(facts):
            homes = [name] if name is not None else self._homes(fact)
            for home in homes:
                self._put(fact, home, is_there=False)

    def clear(self, name: Term) -> None:
        self.remove(self.facts(name), name)

    def create(self, name: Term) -> None:
        self._keep(name, is_kept=True)

    def drop(self, name: Term) -> None:
        self.clear(name)
        self._keep(name, is_kept=False)

    def commit(self) -> None:
        if self.pending.names is None:
            return
        own = None if self._is_dataset else self._graph.identifier
        quads: tuple[list[Any], list[Any]] = [], []
        for fact, homes in self.pending.homes.items():
            for name, is_there in homes.items():
                quads[is_there].append((fact, own or name))
        deadlines.check()
        self._state.commit(self._graph, Changes(*quads, self._graphs))

    def _homes(self, fact: Any) -> list[Term]:
        told = [graph.identifier for graph in self._graph.store.contexts(fact)]
        return [*told, *self.pending.homes.get(fact, ())]

    def _put(self, fact: Fact, name: Term, is_there: bool) -> None:
        if self.pending.names is None or (is_there and name not in self.pending.names):
            self._keep(name, is_kept=is_there or None)
        self.pending.put(fact, name, is_there)

    def _keep(self, name: Term, is_kept: bool | None) -> None:
        if self.pending.names is None:
            self.pending.names = dict.fromkeys(self.names() if self._is_dataset else [name])
        if is_kept is not None and self._is_dataset and self._graph.store.graph_aware:
            self._graphs[name] = is_kept
        if is_kept:
            self.pending.names[name] = None
        elif is_kept is not None:
            self.pending.names.pop(name, None)


class PassedOn(Transaction):
    """For a service, which is sent each change as it comes, and keeps its own transactions."""

    def clear(self, name: Term) -> None:
        self._target(name).remove(_ALL)

    def remove(self, facts: Iterable[Any], name: Term | None) -> None:
        for fact in deadlines.checked(facts):
            (self._graph if name is None else self._target(name)).remove(fact)

    def _put(self, fact: Any, name: Term, is_there: bool) -> None:
        self._target(name).add(fact)

    def _keep(self, name: Term, is_kept: bool | None) -> None:
        store = self._graph.store
        if self._is_dataset and store.graph_aware:
            (store.add_graph if is_kept else store.remove_graph)(self._target(name))

    def _target(self, name: Any) -> Graph:
        return Graph(self._graph.store, name)


def transaction(state: StoreState, graph: Graph) -> Transaction:
    return (Transaction if state.defers_writes else PassedOn)(state, graph)
