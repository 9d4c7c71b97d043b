"""Gives a snapshot an engine that also holds what the rules derive."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import partial

from rdflib_owlql import stack
from rdflib_owlql.engines.protocol import Engine, Request
from rdflib_owlql.engines.scope import Active, Scope
from rdflib_owlql.errors import UnsupportedError
from rdflib_owlql.forks import Lock
from rdflib_owlql.rules.chase import Chase, Step
from rdflib_owlql.rules.loading import Program
from rdflib_owlql.rules.workspace import Workspace
from rdflib_owlql.sparql.algebra import Fact, Pattern, Row, Term
from rdflib_owlql.stores.state import Snapshot


@dataclass
class _Fixpoints:
    """The chases of one version of a store, by active graph."""

    version: Hashable
    chases: dict[Active, Chase] = field(default_factory=dict)
    lock: Lock = field(default_factory=Lock)


@dataclass(frozen=True)
class AppliedRules:
    """What a query must know of the rules whose results its engine holds."""

    modules: frozenset[str] = frozenset()
    invents: bool = False
    # The predicate of each derived triple, and the class of each derived type.
    derives: frozenset[tuple[Term, ...]] = frozenset()


NO_RULES = AppliedRules()


class RuleEngine(Engine):
    """Rules apply to each active graph on its own, when a query first reads it."""

    def __init__(
        self, told: Snapshot, scope: Scope, program: Program, engine: str | None, blanks: int
    ) -> None:
        self.program = program
        self.told = told
        self._engine = engine
        self._depth = blanks * sum(bool(rule.invented) for rule in program.rules)
        self._fixpoints: _Fixpoints = told.rule_results.get(
            (program, self._depth, engine == "rdflib", scope),
            lambda: _Fixpoints(told.version),
            lambda fixpoints: told.version is not None and fixpoints.version == told.version,
        )
        self.main = self.chase_of(scope.default)
        self.estimator = self.main.workspace.engine.estimator
        self.odd_subjects = self.main.workspace.engine.odd_subjects

    @property
    def kind(self) -> Hashable:
        return type(self), self.main.workspace.engine.kind

    def chase_of(self, active: Active) -> Chase:
        with self._fixpoints.lock:
            if active not in self._fixpoints.chases:
                self._fixpoints.chases[active] = self.new_chase(active)
            return self._fixpoints.chases[active]

    def new_chase(self, active: Active, steps: list[Step] | None = None) -> Chase:
        workspace = partial(
            Workspace, list(self.told.engine.match((None, None, None), active)), self._engine
        )
        return stack.with_deep_stack(
            lambda: Chase(self.program, self.told.knowledge, workspace, self._depth, steps)
        )

    def graph_names(self) -> Iterable[Term]:
        return self.told.engine.graph_names()

    def accepts(self, pattern: Pattern) -> bool:
        return self.main.workspace.engine.accepts(pattern)

    def joins(self, part: Pattern) -> bool:
        return self.main.workspace.engine.joins(part)

    def run(self, request: Request) -> Iterable[Row]:
        chase = self.chase_of(request.active)
        if chase is not self.main and not chase.knowledge.ontology.facts <= self.axioms(None):
            raise UnsupportedError(
                "the rules derive axioms in a graph that GRAPH or FROM names; "
                "query that graph itself, or set default_union"
            )
        workspace = chase.workspace
        return workspace.engine.run(request._replace(active=workspace.scope.default))

    def axioms(self, active: Active) -> frozenset[Fact]:
        return self.main.knowledge.ontology.facts


def with_rules(
    told: Snapshot, scope: Scope, program: Program, engine: str | None, blanks: int
) -> tuple[Snapshot, AppliedRules]:
    """`blanks` is how many existential variables a query may have."""
    derived = RuleEngine(told, scope, program, engine, blanks)
    invents = bool(derived.main.aliases) or any(rule.invented for rule in program.rules)
    derives = frozenset(atom.names for rule in program.own for atom in rule.head if atom.names)
    version = told.version and (told.version, program)
    snapshot = Snapshot(derived, derived.main.knowledge, None, version, told.rule_results)
    return snapshot, AppliedRules(program.modules, invents, derives)


def without_rules(snapshot: Snapshot) -> Snapshot:
    return snapshot.engine.told if isinstance(snapshot.engine, RuleEngine) else snapshot
