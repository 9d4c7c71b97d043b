"""The stages of answering a query, and the caches between them.

    text -> read -> rewrite (asks the schema) -> push down -> plan (asks the counts) -> rows

Ontologies and plans are kept for as long as their store lives. Answers never are.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Set
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar, cast

from rdflib import Graph, Variable

from rdflib_owlql import optimisations, stack
from rdflib_owlql.engines.engine import Engine, Request, Seeds
from rdflib_owlql.engines.evaluator import Evaluator
from rdflib_owlql.engines.expressions import Environment
from rdflib_owlql.engines.knowledge import Knowledge, knowledge_of
from rdflib_owlql.engines.push_down import push_down
from rdflib_owlql.engines.reference import AxiomEngine
from rdflib_owlql.engines.scope import Scope, scope_of
from rdflib_owlql.engines.selection import schema_engine_name, select_engine
from rdflib_owlql.errors import UnsupportedError
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.options import Options
from rdflib_owlql.rewriting.assertions import Assertions
from rdflib_owlql.rewriting.basic_patterns import Rewriter
from rdflib_owlql.rewriting.implied_types import drop_implied_types
from rdflib_owlql.schema.agnostic import AgnosticHierarchy
from rdflib_owlql.schema.ontology import Ontology
from rdflib_owlql.schema.outside import Outside
from rdflib_owlql.schema.rendering import Renderer
from rdflib_owlql.schema.vocabulary import TYPE
from rdflib_owlql.sparql.algebra import (
    POSITIONS,
    Fact,
    Mask,
    Pattern,
    Row,
    Slice,
    Term,
    Triple,
    as_fact,
)
from rdflib_owlql.sparql.parameters import parameterize
from rdflib_owlql.sparql.query import Query

# The schema-agnostic form grows about fourfold with each existential variable.
MAX_LINKED_AGNOSTIC = 3

_CLASSES_IN_USE = Triple(POSITIONS[0], TYPE, POSITIONS[2])
_Made = TypeVar("_Made")


@dataclass(frozen=True, eq=False)
class Plan:
    """`doubts` are the reasons, in the query itself, why rows may be missing."""

    pattern: Pattern
    doubts: tuple[str, ...]


def rewritten(pattern: Pattern, rewriter: Rewriter) -> Pattern:
    if Optimisation.DROP_IMPLIED_TYPES.on and not isinstance(
        rewriter.facts.hierarchy, AgnosticHierarchy
    ):
        pattern = drop_implied_types(pattern, rewriter.facts.hierarchy)
    return rewriter.rewrite(pattern)


def agnostic_rewriter(
    existential: bool, apart: bool = False, odd_subjects: bool = False
) -> Rewriter:
    facts = Assertions(AgnosticHierarchy(apart), odd_subjects=odd_subjects)
    return Rewriter(facts, existential, MAX_LINKED_AGNOSTIC)


@dataclass(frozen=True)
class AppliedRules:
    """What a session must know of the rules whose results its engine holds."""

    modules: frozenset[str] = frozenset()
    invents: bool = False
    doubts: tuple[str, ...] = ()
    # The predicate of each derived triple, and the class of each derived type.
    derives: frozenset[tuple[Term, ...]] = frozenset()


@dataclass(eq=False)
class Session:
    """One graph at one moment. The engine does not change while the session is open."""

    graph: Graph
    options: Options
    engine: Engine
    scope: Scope
    knowledge: Knowledge
    # Changes whenever an answer may. None if that cannot be told.
    version: Hashable | None
    rules: AppliedRules = AppliedRules()

    @property
    def ontology(self) -> Ontology:
        return self.knowledge.ontology

    @cached_property
    def renderer(self) -> Renderer:
        return self.renderer_for({})

    def gaps(self) -> Outside:
        """What the ontology has beyond QL, less the expressions that nothing uses."""
        outside = self.ontology.outside
        loose = outside.loose_expressions
        return outside.without(frozenset(loose - self.inhabited(loose)))

    def inhabited(self, classes: Set[Term]) -> Set[Term]:
        """Those with an asserted member. All, where asking on each query would cost too much."""
        if self.version is None or not classes:
            return classes
        seeds = Seeds((POSITIONS[2],), [(class_,) for class_ in classes])
        request = Request(_CLASSES_IN_USE, self.scope.of_axioms, seeds, {}, lazily=False)
        return classes & {row[POSITIONS[2]] for row in self.engine.run(request)}

    def renderer_for(self, more: Mapping[str, str]) -> Renderer:
        graphs = (each for each in (self.options.schema, self.graph) if each is not None)
        return Renderer({**dict(pair for each in graphs for pair in each.namespaces()), **more})

    def rows(self, query: Query, bindings: Mapping[Variable, Term] | None = None) -> list[Row]:
        given = bindings or {}
        return self.evaluate(self.plan(query, given.keys()).pattern, query, given)

    def asserted(self, mask: Mask, limit: int | None = None) -> list[Fact]:
        """The triples of the active graph that fit, with no reasoning."""
        given = {variable: term for variable, term in zip(POSITIONS, mask) if term is not None}

        def make() -> Pattern:
            return push_down(Slice(parameterize(Triple(*POSITIONS), given), 0, limit), self.engine)

        rows = self.evaluate(self.remembered((Triple, frozenset(given), limit), make), None, given)
        return [as_fact({**given, **row}) for row in rows]

    def plan(self, query: Query, parameters: Collection[Variable] = ()) -> Plan:
        def make() -> Plan:
            rewriter = self.rewriter()
            pattern = rewritten(query.pattern, rewriter)
            if query.form == "ASK":
                pattern = Slice(pattern, 0, 1)
            pattern = parameterize(pattern, parameters)
            return Plan(push_down(pattern, self.engine), (*rewriter.doubts, *self.rules.doubts))

        return self.remembered((query, frozenset(parameters)), make)

    def evaluate(
        self,
        pattern: Pattern,
        query: Query | None = None,
        bindings: Mapping[Variable, Term] | None = None,
    ) -> list[Row]:
        """The rows of a pattern that has been pushed down."""
        given = bindings or {}
        scope = self.scope.narrowed(query.dataset if query else None)
        environment = Environment(self.graph, query.base if query else "", given)
        arguments = {str(variable): term for variable, term in given.items()}
        axioms = AxiomEngine(self.ontology.axioms)
        evaluator = Evaluator(self.engine, scope, scope.default, arguments, environment, axioms)
        return evaluator.all_rows(pattern)

    def remembered(self, key: Hashable, make: Callable[[], _Made]) -> _Made:
        """Keeps what depends only on `key`, the axioms, the options and the kind of engine."""
        options, off = self.options, optimisations.turned_off()
        setting = self.engine.kind, self.scope.is_dataset, options.schema is None, self.rules, off
        full_key = key, options.strategy, options.existential, setting
        return cast(
            _Made, self.knowledge.derived.get(full_key, lambda: stack.with_deep_stack(make))
        )

    def rewriter(self) -> Rewriter:
        options, engine = self.options, self.engine
        if options.strategy == "staged":
            facts = Assertions(self.ontology.hierarchy, odd_subjects=engine.odd_subjects)
            return Rewriter(replace(facts, has_invented=self.rules.invents), options.existential)
        obstacle = self.ontology.obstacle(options.existential)
        if obstacle is not None:
            axiom = " ".join(
                self.renderer.statements(self.ontology.axioms.spelling(*obstacle.triples))
            )
            raise UnsupportedError(
                f"the paths strategy cannot be exact with {obstacle.kind}: {axiom} "
                "Use the staged strategy."
            )
        apart = self.scope.is_dataset or options.schema is not None or not engine.runs_paths
        rewriter = agnostic_rewriter(options.existential, apart, engine.odd_subjects)
        return replace(rewriter, facts=replace(rewriter.facts, has_invented=self.rules.invents))


@contextmanager
def open_session(graph: Graph, options: Options, scope: Scope | None = None) -> Iterator[Session]:
    """`scope` is for a caller who means another default graph than that of `graph`."""
    engine, scope = select_engine(graph, options.engine), scope or scope_of(graph)
    sources = [(engine, scope)]
    if options.schema is not None:
        sources.append(
            (
                select_engine(options.schema, schema_engine_name(options.schema)),
                scope_of(options.schema),
            )
        )
    with engine.reading():
        knowledge, stamp = knowledge_of(graph.store, sources)
        version = stamp and engine.versions and (engine.versions.of_anything, scope, stamp)
        yield Session(graph, options, engine, scope, knowledge, version)
