"""What a question is put to, and the one way to open it."""

from __future__ import annotations

import sys
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TypeVar, cast

from rdflib import BNode, Graph, Variable
from rdflib.plugins.stores.sparqlstore import SPARQLStore

from rdflib_owlql import deadlines, optimisations, stack
from rdflib_owlql.engines.amended import Amendments
from rdflib_owlql.engines.protocol import Engine
from rdflib_owlql.engines.scope import Scope, scope_of
from rdflib_owlql.errors import OptionError
from rdflib_owlql.evaluation.evaluator import evaluate, stream
from rdflib_owlql.evaluation.expressions import Environment
from rdflib_owlql.options import Options
from rdflib_owlql.planning.push_down import push_down
from rdflib_owlql.rules.application import AppliedRules, Reasoning, apply_rules
from rdflib_owlql.rules.loading import load_program
from rdflib_owlql.schema.axioms import Axioms
from rdflib_owlql.schema.ontology import Ontology
from rdflib_owlql.schema.rendering import Renderer
from rdflib_owlql.sparql import walk
from rdflib_owlql.sparql.algebra import Pattern, Row, Term, is_blank
from rdflib_owlql.sparql.query import Query
from rdflib_owlql.stores.registry import state_of
from rdflib_owlql.stores.state import Snapshot

_Made = TypeVar("_Made")
_NO_RULES = Reasoning()


@dataclass(frozen=True, eq=False)
class Session:
    """One graph at one moment, under some options. `derived` is what the rules add to it."""

    graph: Graph
    options: Options
    scope: Scope
    snapshot: Snapshot
    rules: Reasoning = _NO_RULES
    derived: AppliedRules | None = None

    @property
    def engine(self) -> Engine:
        return self.snapshot.engine

    @property
    def ontology(self) -> Ontology:
        return self.snapshot.knowledge.ontology

    def told(self) -> Session:
        """The same graph without the rules."""
        snapshot = self.derived.told if self.derived else self.snapshot
        return Session(self.graph, self.options, self.scope, snapshot)

    def within(self, scope: Scope, query: Query | None = None) -> Session:
        """With this default graph, and the rules run as far as the query can look."""
        told = replace(self.told(), scope=scope)
        if not self.options.rules:
            return told
        program = load_program(self.options.rules)
        blanks = len(set(filter(is_blank, walk.mentioned(query.pattern)))) if query else 0
        active = scope.narrowed(query.dataset if query else None).default
        derived = apply_rules(told.snapshot, active, program, blanks)
        # GRAPH may enter any graph, and only there shows whether it has equal nodes.
        may_merge = derived.ruleset.merges and query is not None and query.enters_graphs
        invents = any(rule.invented for rule in program.own)
        rules = Reasoning(program, derived.ruleset, may_merge or derived.has_equals(), invents)
        return replace(told, snapshot=derived.snapshot, rules=rules, derived=derived)

    def prefixes(self) -> dict[str, str]:
        graphs = (each for each in (self.options.schema, self.graph) if each is not None)
        return {prefix: str(iri) for each in graphs for prefix, iri in each.namespaces()}

    def renderer(self) -> Renderer:
        return Renderer(self.prefixes())

    def remembered(
        self, key: Hashable, make: Callable[[], _Made], levels: int = sys.maxsize
    ) -> _Made:
        """Keeps what depends only on `key`, the axioms, the options and the kind of engine.

        `levels` bounds how deep `make` recurses.
        """
        options, off = self.options, optimisations.turned_off()
        setting = self.engine.kind, self.scope.is_dataset, options.schema is None, self.rules, off
        full_key = key, options.strategy, options.existential, setting
        plans = self.snapshot.knowledge.derived
        return cast(_Made, plans.get(full_key, lambda: stack.with_room(levels, make)))

    def prepared(
        self, key: Hashable, make: Callable[[], Pattern], levels: int = sys.maxsize
    ) -> Pattern:
        """A rewritten pattern, planned and remembered."""
        return self.remembered(key, lambda: self.planned(make()), levels)

    def planned(self, pattern: Pattern, is_of_schema: bool = False) -> Pattern:
        """A rewritten pattern, made to see the derived facts and pushed down."""
        return push_down(self.rules.over(pattern, is_of_schema), self.engine)

    def evaluate(
        self,
        pattern: Pattern,
        query: Query | None = None,
        bindings: Mapping[Variable, Term] | None = None,
    ) -> list[Row]:
        """The rows of a pattern that has been planned."""
        return evaluate(pattern, *self._context(query, bindings))

    def stream(
        self, pattern: Pattern, query: Query, bindings: Mapping[Variable, Term]
    ) -> Iterator[Row]:
        return stream(pattern, *self._context(query, bindings))

    def _context(
        self, query: Query | None, bindings: Mapping[Variable, Term] | None
    ) -> tuple[Engine, Scope, Axioms, Environment]:
        scope = self.scope.narrowed(query.dataset if query else None)
        base = query.base if query else ""
        environment = Environment(self.graph, base, bindings or {}, self.derived)
        return self.engine, scope, self.ontology.axioms, environment


@contextmanager
def open_session(
    graph: Graph,
    options: Options,
    scope: Scope | None = None,
    query: Query | None = None,
    pending: Amendments | None = None,
) -> Iterator[Session]:
    """`scope` is for a caller who means another default graph than that of `graph`.

    `pending` are the changes of an update so far.
    """
    scope, state = scope or scope_of(graph), state_of(graph.store)
    if isinstance(graph.store, SPARQLStore):
        if options.rules:
            raise OptionError(
                "rules must see each change of the data, so they cannot run on a remote endpoint"
            )
        # An unnamed graph stands for the whole service, which would follow FROM and GRAPH.
        is_service = not scope.is_dataset and isinstance(graph.identifier, BNode)
        if is_service and query is not None and query.names_graphs:
            scope = replace(scope, home=graph.identifier)
    schema = None if options.schema is None else (state_of(options.schema.store), options.schema)
    with (
        deadlines.limit(options.timeout),
        state.snapshot(graph, scope, options.engine, schema, pending) as snapshot,
    ):
        session = Session(graph, options, scope, snapshot)
        yield session.within(scope, query) if options.rules else session
