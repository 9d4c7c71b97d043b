"""Gives a session an engine that also holds what the rules derive."""

from __future__ import annotations

import threading
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

from rdflib.store import Store

from rdflib_owlql import stack
from rdflib_owlql.caches import Recent
from rdflib_owlql.engines.engine import Engine, Request
from rdflib_owlql.engines.scope import Active
from rdflib_owlql.errors import UnsupportedError
from rdflib_owlql.pipeline import AppliedRules, Session
from rdflib_owlql.rewriting.dependencies import relevant_gap
from rdflib_owlql.rules import safety
from rdflib_owlql.rules.chase import Chase, Step
from rdflib_owlql.rules.loading import Program
from rdflib_owlql.rules.program import TRIPLE
from rdflib_owlql.rules.workspace import Workspace
from rdflib_owlql.sparql.algebra import Bgp, Fact, Pattern, Row, Term, Triple


@dataclass
class _Fixpoints:
    """The chases of one version of a store, by active graph."""

    version: Hashable
    chases: dict[Active, Chase] = field(default_factory=dict)
    lock: threading.RLock = field(default_factory=threading.RLock)


_fixpoints: WeakKeyDictionary[Store, Recent[Hashable, _Fixpoints]] = WeakKeyDictionary()


class RuleEngine(Engine):
    """Rules apply to each active graph on its own, when a query first reads it."""

    runs_paths = False

    def __init__(self, program: Program, session: Session, blanks: int) -> None:
        self._program = program
        self._session = session
        self._depth = blanks * sum(bool(rule.invented) for rule in program.rules)
        kept = _fixpoints.setdefault(session.graph.store, Recent(4))
        version = session.version
        self._fixpoints = kept.get(
            (program, self._depth, session.options.engine == "rdflib", session.scope),
            lambda: _Fixpoints(version),
            lambda fixpoints: version is not None and fixpoints.version == version,
        )
        self.main = self.chase_of(session.scope.default)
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
        session = self._session
        facts = session.engine.facts(active)

        def workspace() -> Workspace:
            return Workspace(facts, session.options.engine)

        return stack.with_deep_stack(
            lambda: Chase(self._program, session, workspace, self._depth, steps)
        )

    @property
    def told(self) -> Session:
        """The same graph without the rules."""
        return self._session

    def graph_names(self) -> Iterable[Term]:
        return self._session.engine.graph_names()

    def accepts(self, pattern: Pattern) -> bool:
        return self.main.workspace.engine.accepts(pattern)

    def joins(self, part: Pattern) -> bool:
        return self.main.workspace.engine.joins(part)

    def run(self, request: Request) -> Iterable[Row]:
        chase = self.chase_of(request.active)
        if chase is not self.main and not chase.session.ontology.facts <= self.axioms(None):
            raise UnsupportedError(
                "the rules derive axioms in a graph that GRAPH or FROM names; "
                "query that graph itself, or set default_union"
            )
        workspace = chase.workspace
        return workspace.engine.run(replace(request, active=workspace.scope.default))

    def axioms(self, active: Active) -> frozenset[Fact]:
        return self.main.session.ontology.facts


def with_rules(session: Session, program: Program, blanks: int = 0) -> Session:
    """`blanks` is how many existential variables a query may have."""
    engine = RuleEngine(program, session, blanks)
    chase = engine.main
    invents = bool(chase.aliases) or any(rule.invented for rule in program.rules)
    derives = frozenset(atom.names for rule in program.own for atom in rule.head if atom.names)
    applied = AppliedRules(
        program.modules, invents, tuple(_doubts(program, chase, session)), derives
    )
    version = session.version and (session.version, program)
    return replace(
        session, engine=engine, knowledge=chase.session.knowledge, version=version, rules=applied
    )


def _doubts(program: Program, chase: Chase, session: Session) -> Iterable[str]:
    ontology = session.ontology
    if chase.inventor.stopped and (ontology.facts or program.modules):
        join = safety.join_on_invented(program.rules, by_property=False)
        if join:
            yield f"the rules invent values without end, which axioms may lead to a join ({join})"
    read = (atom for rule in program.own for atom in (*rule.positive, *rule.negative))
    block = Bgp(tuple(Triple(*atom.terms) for atom in read if atom.predicate == TRIPLE))
    gap = relevant_gap(block, session.gaps(), True, program.modules)
    if gap is not None:
        ignored = ontology.outside.describe(gap, session.renderer)
        yield f"a rule reads what an axiom could add to, and {ignored}"


def without_rules(session: Session) -> Session:
    return session.engine.told if isinstance(session.engine, RuleEngine) else session
