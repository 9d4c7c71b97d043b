"""What a question is put to, and the one way to open it."""

from __future__ import annotations

import sys
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TypeVar, cast

from rdflib import RDFS, BNode, Graph, Variable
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
from rdflib_owlql.rewriting.definitions import Definitions, definitions_for
from rdflib_owlql.rewriting.dependencies import relevant_gap
from rdflib_owlql.rules.application import AppliedRules, Reasoning, apply_rules, extended, saturated
from rdflib_owlql.rules.containers import container_axioms
from rdflib_owlql.rules.loading import Program, load_program
from rdflib_owlql.schema.axioms import Axioms
from rdflib_owlql.schema.beyond.clauses import AUTO
from rdflib_owlql.schema.ontology import Ontology
from rdflib_owlql.schema.rendering import Renderer
from rdflib_owlql.schema.vocabulary import TYPE
from rdflib_owlql.sparql import walk
from rdflib_owlql.sparql.algebra import Pattern, Row, Term, is_blank
from rdflib_owlql.sparql.query import Query
from rdflib_owlql.stores.registry import state_of
from rdflib_owlql.stores.state import Snapshot

_Made = TypeVar("_Made")
_NO_RULES = Reasoning()
_MEMBER = RDFS.member


@dataclass(frozen=True, eq=False)
class Session:
    """One graph at one moment, under some options. `derived` is what the rules add to it."""

    graph: Graph
    options: Options
    scope: Scope
    snapshot: Snapshot
    rules: Reasoning = _NO_RULES
    derived: AppliedRules | None = None
    _told: Snapshot | None = None

    @property
    def engine(self) -> Engine:
        return self.snapshot.engine

    @property
    def ontology(self) -> Ontology:
        return self.snapshot.knowledge.ontology

    def told(self) -> Session:
        """The same graph without the rules."""
        return Session(self.graph, self.options, self.scope, self._told or self.snapshot)

    def told_anywhere(self) -> Session:
        """The same again, over all the graphs of a dataset."""
        return replace(self.told(), scope=self.scope.widened())

    def within(self, scope: Scope, query: Query | None = None, can_derive: bool = True) -> Session:
        """With this default graph, and the rules run as far as the query can look."""
        told = Session(self.graph, self.options, scope, self._told or self.snapshot)
        if not self.options.rules:
            return told
        program = load_program(self.options.rules)
        can_derive = can_derive and not isinstance(self.graph.store, SPARQLStore)
        session = told._with_rules(program, query, can_derive, None)
        if query is None or AUTO not in program.modules or not query.has_blanks:
            return session
        # Saturating again is slow, so an expression is defined only where that can add to it.
        definitions = session.remembered(
            (Definitions, query), lambda: session._needed(query), query.size
        )
        return (
            told._with_rules(program, query, can_derive, definitions[0]) if definitions else session
        )

    def _needed(self, query: Query) -> list[Definitions]:
        if not relevant_gap(
            query.pattern, self.ontology.outside, self.options.existential, self.rules.means
        ):
            return []
        has_facts = any(
            t.predicate == TYPE and not is_blank(t.subject)
            for t in walk.user_triples(query.pattern)
        )
        found = definitions_for(query.pattern) if self.derived or not has_facts else None
        return [found] if found else []

    def _with_rules(
        self,
        program: Program,
        query: Query | None,
        can_derive: bool,
        definitions: Definitions | None,
    ) -> Session:
        told, scope = self.snapshot, self.scope
        axioms = definitions.axioms if definitions else frozenset()
        if not can_derive:
            snapshot = replace(told, knowledge=saturated(extended(told.knowledge, axioms)))
            rules = Reasoning(program, definitions=definitions)
            return replace(self, snapshot=snapshot, rules=rules, _told=told)
        if AUTO in program.modules and self._may_read_members(program, query):
            axioms |= container_axioms(told, scope.of_axioms)
        invents = any(rule.invented for rule in program.own)
        blanks = (
            len(set(filter(is_blank, walk.mentioned(query.pattern)))) if query and invents else 0
        )
        active = scope.narrowed(query.dataset if query else None).default
        derived = apply_rules(told, active, program, blanks, axioms)
        # GRAPH may enter any graph, and only there shows whether it has equal nodes.
        may_merge = derived.ruleset.merges and query is not None and query.enters_graphs
        has_equals = may_merge or derived.findings(active)[1]
        rules = Reasoning(
            program, derived.ruleset, has_equals, invents, deadlines.is_set(), definitions
        )
        return Session(self.graph, self.options, scope, derived.snapshot, rules, derived, told)

    def _may_read_members(self, program: Program, query: Query | None) -> bool:
        if query is None or program.own or query.may_read(_MEMBER):
            return True
        return self.ontology.mentions_members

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
        if self.derived is not None:
            pattern = self.rules.over(pattern, self.derived, is_of_schema)
        return push_down(pattern, self.engine)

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
    can_derive: bool = True,
) -> Iterator[Session]:
    """`scope` is for a caller who means another default graph than that of `graph`.

    `pending` are the changes of an update so far. Unless it `can_derive`, no rule is run.
    """
    scope, state = scope or scope_of(graph), state_of(graph.store)
    if isinstance(graph.store, SPARQLStore):
        if any(each != AUTO for each in options.rules):
            raise OptionError(
                "rules must see each change of the data, so they cannot run on a remote endpoint; "
                'rules="auto" uses there what needs no rule'
            )
        # An unnamed graph stands for the whole service, which would follow FROM and GRAPH.
        is_service = not scope.is_dataset and isinstance(graph.identifier, BNode)
        if is_service and query is not None and query.names_graphs:
            scope = replace(scope, home=graph.identifier)
    schema = None if options.schema is None else (state_of(options.schema.store), options.schema)
    with (
        deadlines.limit(options.timeout),
        state.snapshot(
            graph, scope, options.engine, schema, pending, AUTO in options.rules
        ) as snapshot,
    ):
        session = Session(graph, options, scope, snapshot)
        yield session.within(scope, query, can_derive) if options.rules else session
