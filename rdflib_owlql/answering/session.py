"""What a question is put to, and the one way to open it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TypeVar, cast

from rdflib import BNode, Graph, Variable
from rdflib.plugins.stores.sparqlstore import SPARQLStore

from rdflib_owlql import deadlines, optimisations, stack
from rdflib_owlql.engines.protocol import Engine
from rdflib_owlql.engines.scope import Scope, scope_of
from rdflib_owlql.errors import OptionError
from rdflib_owlql.evaluation.evaluator import evaluate
from rdflib_owlql.evaluation.expressions import Environment
from rdflib_owlql.options import Options
from rdflib_owlql.planning.push_down import push_down
from rdflib_owlql.rules.application import NO_RULES, AppliedRules, with_rules, without_rules
from rdflib_owlql.rules.loading import load_program
from rdflib_owlql.schema.ontology import Ontology
from rdflib_owlql.schema.rendering import Renderer
from rdflib_owlql.sparql import walk
from rdflib_owlql.sparql.algebra import Pattern, Row, Term, is_blank
from rdflib_owlql.sparql.query import Query
from rdflib_owlql.stores.state import Snapshot, state_of

_Made = TypeVar("_Made")


@dataclass(frozen=True, eq=False)
class Session:
    """One graph at one moment, under some options. Its snapshot holds what the rules derive."""

    graph: Graph
    options: Options
    scope: Scope
    snapshot: Snapshot
    rules: AppliedRules = NO_RULES

    @property
    def engine(self) -> Engine:
        return self.snapshot.engine

    @property
    def ontology(self) -> Ontology:
        return self.snapshot.knowledge.ontology

    def told(self) -> Session:
        """The same graph without the rules."""
        return Session(self.graph, self.options, self.scope, without_rules(self.snapshot))

    def within(self, scope: Scope, query: Query | None = None) -> Session:
        """With this default graph, and the rules run as far as the query can look."""
        told = replace(self.told(), scope=scope)
        if not self.options.rules:
            return told
        program = load_program(self.options.rules)
        blanks = len(set(filter(is_blank, walk.mentioned(query.pattern)))) if query else 0
        snapshot, rules = with_rules(told.snapshot, scope, program, self.options.engine, blanks)
        return replace(told, snapshot=snapshot, rules=rules)

    def prefixes(self) -> dict[str, str]:
        graphs = (each for each in (self.options.schema, self.graph) if each is not None)
        return {prefix: str(iri) for each in graphs for prefix, iri in each.namespaces()}

    def renderer(self) -> Renderer:
        return Renderer(self.prefixes())

    def remembered(self, key: Hashable, make: Callable[[], _Made]) -> _Made:
        """Keeps what depends only on `key`, the axioms, the options and the kind of engine."""
        options, off = self.options, optimisations.turned_off()
        setting = self.engine.kind, self.scope.is_dataset, options.schema is None, self.rules, off
        full_key = key, options.strategy, options.existential, setting
        plans = self.snapshot.knowledge.derived
        return cast(_Made, plans.get(full_key, lambda: stack.with_deep_stack(make)))

    def prepared(self, key: Hashable, make: Callable[[], Pattern]) -> Pattern:
        """A pattern over the asserted triples, pushed down and remembered."""
        return self.remembered(key, lambda: push_down(make(), self.engine))

    def evaluate(
        self,
        pattern: Pattern,
        query: Query | None = None,
        bindings: Mapping[Variable, Term] | None = None,
    ) -> list[Row]:
        """The rows of a pattern that has been pushed down."""
        scope = self.scope.narrowed(query.dataset if query else None)
        environment = Environment(self.graph, query.base if query else "", bindings or {})
        return evaluate(pattern, self.engine, scope, self.ontology.axioms, environment)


@contextmanager
def open_session(
    graph: Graph, options: Options, scope: Scope | None = None, query: Query | None = None
) -> Iterator[Session]:
    """`scope` is for a caller who means another default graph than that of `graph`."""
    scope, state = scope or scope_of(graph), state_of(graph.store)
    if isinstance(graph.store, SPARQLStore):
        if options.rules:
            raise OptionError(
                "rules need a copy of the data, so they cannot run on a remote endpoint"
            )
        # An unnamed graph stands for the whole service, which would follow FROM and GRAPH.
        is_service = not scope.is_dataset and isinstance(graph.identifier, BNode)
        if is_service and query is not None and query.names_graphs:
            scope = replace(scope, home=graph.identifier)
    # The rules work on a copy of their own, so a mirror would be a second one.
    engine = state.in_place if options.rules else options.engine
    with (
        deadlines.Deadline(options.timeout),
        state.snapshot(graph, scope, engine, options.schema) as snapshot,
    ):
        session = Session(graph, options, scope, snapshot)
        yield session.within(scope, query) if options.rules else session
