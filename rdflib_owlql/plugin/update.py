"""`graph.update(u, processor="owlql")`: WHERE sees inferences, and only asserted triples change.

The operations write to a transaction, which the later ones read through. So an update is all or
nothing, and no query sees half of it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from rdflib import BNode, Graph, Literal, URIRef, Variable
from rdflib import query as rdflib_query

from rdflib_owlql import deadlines, stack
from rdflib_owlql.answering.answers import instantiate, read_bindings, solutions
from rdflib_owlql.answering.session import open_session
from rdflib_owlql.engines.scope import default_graph_of, scope_of
from rdflib_owlql.errors import (
    OWLQLError,
    ParseError,
    QueryTimeoutError,
    StoreError,
    UnsupportedError,
)
from rdflib_owlql.options import Options, read_options
from rdflib_owlql.rdflib_sparql import QueryContext, sparql_settings
from rdflib_owlql.sparql.algebra import UNIT, Fact, Row, Term
from rdflib_owlql.sparql.query import Management, Modification, Template
from rdflib_owlql.sparql.reader import read_update
from rdflib_owlql.stores.registry import state_of
from rdflib_owlql.stores.transactions import Transaction, transaction
from rdflib_owlql.tasks.check import require_consistency


class UpdateProcessor(rdflib_query.UpdateProcessor):
    def __init__(self, graph: Graph) -> None:
        self.graph = graph

    def update(
        self,
        strOrQuery: object,
        initBindings: Mapping[Any, Any] | None = None,
        initNs: Mapping[str, Any] | None = None,
        base: str | None = None,
        **options: Any,
    ) -> None:
        settings, bindings = read_options(options), read_bindings(initBindings)
        with deadlines.limit(settings.timeout):
            operations, state = read_update(strOrQuery, initNs, base), state_of(self.graph.store)
            with state.writing:
                run = _Run(self.graph, settings, bindings, transaction(state, self.graph))
                for operation in operations:
                    if isinstance(operation, Modification):
                        run.modify(operation)
                    else:
                        run.manage(operation)
                run.changes.commit()
        for prefix, namespace in run.prefixes:
            self.graph.bind(prefix, namespace)


@dataclass
class _Run:
    graph: Graph
    options: Options
    bindings: Row
    changes: Transaction
    # Those of the files that were loaded.
    prefixes: list[tuple[str, URIRef]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._scope = scope_of(self.graph)
        self._default = default_graph_of(self.graph).identifier

    def modify(self, operation: Modification) -> None:
        scope, where, names = self._scope, operation.where, (*operation.delete, *operation.insert)
        if operation.graph is not None or any(name is not None for name in names):
            self._require_dataset()
        if operation.graph is not None:
            scope = replace(scope, default=(operation.graph,))
        rows = [self.bindings]
        if where.pattern is not UNIT:
            pending = self.changes.pending
            with open_session(self.graph, self.options, scope, where, pending) as session:
                require_consistency(session)
                rows = [
                    {**self.bindings, **row} for row in solutions(session, where, self.bindings)
                ]
        default = self._default if operation.graph is None else operation.graph
        # What DELETE WHERE has matched in the union of all graphs, it removes from them all.
        is_merged = operation.deletes_matches and scope.default is None
        inserted = _filled(operation.insert, rows)
        for name, facts in _filled(operation.delete, rows).items():
            self.changes.remove(facts, name if name is not None or is_merged else default)
        for name, facts in inserted.items():
            # SPARQL leaves out what is not RDF.
            kept = (f for f in facts if not isinstance(f[0], Literal) and isinstance(f[1], URIRef))
            self.changes.add(kept, default if name is None else name)

    def manage(self, operation: Management) -> None:
        """Whatever may fail comes before the first change, which SILENT relies on."""
        try:
            targets = self._graphs(operation.target)
            match operation.verb:
                case "LOAD":
                    self.changes.add(self._loaded(operation), targets[0])
                case "CREATE" if self.changes.facts(targets[0]):
                    raise StoreError(f"CREATE: the graph {targets[0].n3()} already exists")
                case "CREATE":
                    self.changes.create(targets[0])
                case "CLEAR" | "DROP":
                    for name in targets:
                        (self.changes.clear if operation.verb == "CLEAR" else self.changes.drop)(
                            name
                        )
                case _:
                    self._transfer(operation.verb, self._graphs(operation.source)[0], targets[0])
        except OWLQLError as failure:
            if not operation.silent or isinstance(failure, QueryTimeoutError):
                raise

    def _transfer(self, verb: str, source: Term, target: Term) -> None:
        name_of = self.changes.pending.name_of
        if name_of(source) != name_of(target):
            facts = self.changes.facts(source)
            if verb != "ADD":
                self.changes.clear(target)
            self.changes.add(facts, target)
            if verb == "MOVE":
                self.changes.drop(source)

    def _loaded(self, operation: Management) -> list[Any]:
        source: Any = operation.source
        if not sparql_settings.SPARQL_LOAD_GRAPHS:
            # rdflib then takes the source for a graph of the dataset, and ignores LOAD INTO.
            is_default = not isinstance(operation.target, Term)
            return self.changes.facts(self._graphs(source)[0]) if is_default else []
        loaded = Graph(bind_namespaces="none")

        def load() -> None:
            try:
                QueryContext(loaded).load(source, default=True)
            except Exception as problem:
                raise ParseError(f"LOAD failed: {problem}") from problem

        stack.apart(load) if deadlines.is_set() else load()
        self.prefixes += loaded.namespaces()
        return list(loaded)

    def _graphs(self, name: Term | str | None) -> list[Term]:
        if isinstance(name, Term):
            self._require_dataset()
            return [name]
        everything = self.changes.names() if self._scope.is_dataset and name != "DEFAULT" else []
        named = [each for each in everything if each != self._default]
        return named if name == "NAMED" else [self._default, *named]

    def _require_dataset(self) -> None:
        if not self._scope.is_dataset:
            raise UnsupportedError("WITH and GRAPH need a Dataset, and this is a plain Graph")


def _filled(template: Template, rows: Sequence[Row]) -> dict[Term | None, list[Fact]]:
    names = [name for name, facts in template.items() for _ in facts]
    facts = [fact for each in template.values() for fact in each]
    filled: dict[Term | None, list[Fact]] = {}
    for row in deadlines.checked(rows):
        for name, fact in zip(names, instantiate(facts, row)):
            target = row.get(name) if isinstance(name, Variable) else name
            if fact is not None and (name is None or isinstance(target, URIRef | BNode)):
                filled.setdefault(target, []).append(fact)
    return filled
