"""`graph.update(u, processor="owlql")`: WHERE sees inferences, and only asserted triples change."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from rdflib import BNode, Graph, Literal, URIRef, Variable
from rdflib import query as rdflib_query
from rdflib.plugins.sparql.parserutils import CompValue
from rdflib.plugins.sparql.sparql import Prologue, Update
from rdflib.plugins.sparql.update import evalUpdate

from rdflib_owlql.answering.answers import instantiate, read_bindings, solutions
from rdflib_owlql.answering.session import open_session
from rdflib_owlql.engines.scope import default_graph_of, scope_of
from rdflib_owlql.errors import UnsupportedError
from rdflib_owlql.options import Options, read_options
from rdflib_owlql.sparql.algebra import UNIT, Fact, Row, Term
from rdflib_owlql.sparql.query import Modification, Template
from rdflib_owlql.sparql.reader import read_update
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
        for operation in read_update(strOrQuery, initNs, base):
            if isinstance(operation, Modification):
                _modify(self.graph, operation, bindings, settings)
            else:
                evalUpdate(self.graph, Update(Prologue(), list(_by_name(operation, self.graph))))


def _by_name(operation: CompValue, graph: Graph) -> Iterator[CompValue]:
    """Names the graphs to act on. To rdflib, DEFAULT and NAMED both mean all of a dataset."""
    home = scope_of(graph).home
    if home is None:
        yield operation
        return
    targets = [home if operation.graphiri == "DEFAULT" else operation.graphiri]
    if operation.graphiri == "NAMED":
        targets = [each.identifier for each in graph.store.contexts() if each.identifier != home]
    for target in targets:
        named = operation.clone()
        named["graphiri"] = target
        named["graph"] = [home if each == "DEFAULT" else each for each in operation.graph or ()]
        yield named


def _modify(graph: Graph, operation: Modification, bindings: Row, options: Options) -> None:
    names_graphs = operation.graph or any(
        name is not None for name in (*operation.delete, *operation.insert)
    )
    if names_graphs and not scope_of(graph).is_dataset:
        raise UnsupportedError("WITH and GRAPH need a Dataset, and this is a plain Graph")
    scope = (
        None if operation.graph is None else replace(scope_of(graph), default=(operation.graph,))
    )
    rows = [bindings]
    if operation.where.pattern is not UNIT:
        with open_session(graph, options, scope, operation.where) as session:
            require_consistency(session)
            rows = [{**bindings, **row} for row in solutions(session, operation.where, bindings)]
    default = (
        default_graph_of(graph) if operation.graph is None else Graph(graph.store, operation.graph)
    )
    # What DELETE WHERE has matched in the union of all graphs, it removes from them all.
    merged = (
        operation.graph is None and operation.deletes_matches and scope_of(graph).default is None
    )
    deleted: Any = list(_filled(operation.delete, rows, graph if merged else default))
    inserted: Any = list(_filled(operation.insert, rows, default))
    for target, fact in deleted:
        target.remove(fact)
    for target, fact in inserted:
        # SPARQL leaves out what is not RDF. A store that refused it would stop halfway.
        if not isinstance(fact[0], Literal) and isinstance(fact[1], URIRef):
            target.add(fact)


def _filled(
    template: Template, rows: Sequence[Row], default: Graph
) -> Iterator[tuple[Graph, Fact]]:
    names = [name for name, facts in template.items() for _ in facts]
    facts = [fact for each in template.values() for fact in each]
    graphs: dict[Term | None, Graph] = {None: default}
    for row in rows:
        for name, fact in zip(names, instantiate(facts, row)):
            target: Any = row.get(name) if isinstance(name, Variable) else name
            if fact is not None and (name is None or isinstance(target, URIRef | BNode)):
                if target not in graphs:
                    graphs[target] = Graph(default.store, target)
                yield graphs[target], fact
