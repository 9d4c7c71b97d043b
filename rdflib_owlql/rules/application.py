"""Gives a session what the rules derive, for the version of the store that it reads."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence, Set
from dataclasses import dataclass, replace
from typing import TypeVar

from rdflib_owlql import optimisations, stack
from rdflib_owlql.caches import Recent, lazy
from rdflib_owlql.engines.scope import Active
from rdflib_owlql.errors import UnsupportedError
from rdflib_owlql.evaluation.derived import Names
from rdflib_owlql.forks import Lock
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.rules.compiling import compile_program
from rdflib_owlql.rules.derivation import Bounds, Derivation, Step
from rdflib_owlql.rules.loading import Program
from rdflib_owlql.rules.overlay import Overlay
from rdflib_owlql.rules.program import Rule
from rdflib_owlql.rules.ruleset import RuleSet
from rdflib_owlql.schema.ontology import Ontology
from rdflib_owlql.sparql.algebra import Derived, Fact, Pattern, Row, Term
from rdflib_owlql.stores.knowledge import Knowledge, lists_used_by
from rdflib_owlql.stores.state import Snapshot

_Found = TypeVar("_Found")


class _Stage:
    """A program under one set of axioms. The axioms that it derives make the next stage.

    Each stage rests only on those before it, so a derived axiom can never support itself.
    """

    def __init__(
        self, program: Program, knowledge: Knowledge, bounds: Bounds, steps: list[Step] | None
    ) -> None:
        self.knowledge, self.steps = knowledge, steps
        self.ruleset, self.bounds, self.is_cut = stack.with_deep_stack(
            lambda: compile_program(program, knowledge.ontology, bounds, steps)
        )
        self.lock = Lock()
        self.derivations: dict[Active, Derivation] = {}
        self.following: Recent[frozenset[Fact], _Stage] = Recent(2)


class AppliedRules:
    """Each read first moves the shared derivation to this session's version of the store."""

    def __init__(self, program: Program, told: Snapshot, stage: _Stage, active: Active) -> None:
        self.program, self.told = program, told
        self._stage, self._active = stage, active
        # What cannot be seen to change is derived anew for each session.
        self._derivations = stage.derivations if told.versions else {}
        self._entered: set[Active] = {active}

    @property
    def ruleset(self) -> RuleSet:
        return self._stage.ruleset

    @property
    def snapshot(self) -> Snapshot:
        version = self.told.version and (self.told.version, self.program)
        return replace(self.told, knowledge=self._stage.knowledge, versions=None, version=version)

    def matching(
        self, pattern: Derived, active: Active, masks: Sequence[tuple[Term | None, ...]]
    ) -> list[tuple[Term, ...]]:
        return self._read(
            active, pattern.makers, lambda d: d.facts.matching(pattern, active, masks)
        )

    def names(self, active: Active, nodes: Iterable[Term]) -> Names:
        return self._read(active, frozenset(), lambda d: d.facts.names(active, nodes))

    def violations(self) -> list[tuple[Rule, Row]]:
        def find(derivation: Derivation) -> list[tuple[Rule, Row]]:
            awake = filter(derivation.facts.may_match, self.ruleset.constraints)
            return [(rule, row) for rule in awake for row in derivation.facts.matches(rule)]

        return self._read(self._active, frozenset(self.ruleset.constraints), find)

    def derive_all(self) -> None:
        self._read(self._active, frozenset(self.ruleset.levels), lambda _: None)

    def is_cut(self) -> bool:
        """Whether the rules invent values without end."""
        inventing = frozenset(rule for rule in self.ruleset.rules if rule.invented)
        return self._stage.is_cut or self._read(
            self._active, inventing, lambda d: d.inventor.stopped
        )

    def has_equals(self) -> bool:
        return self.ruleset.merges and self._read(
            self._active, frozenset(), lambda derivation: bool(derivation.facts.equalities.names)
        )

    def new_axioms(self, active: Active) -> frozenset[Fact]:
        def find(derivation: Derivation) -> set[Fact]:
            return derivation.axioms | derivation.facts.equivalences()

        if not self.ruleset.merges and not self.ruleset.feeding.foremost:
            return frozenset()
        found = self._read(active, frozenset(), find)
        found |= lists_used_by(found, self.told.engine, active)
        return frozenset(found - self._stage.knowledge.ontology.facts)

    def enter(self, active: Active) -> None:
        if active not in self._entered:
            if self.new_axioms(active):
                raise UnsupportedError(
                    "the rules derive axioms in a graph that GRAPH names; "
                    "query that graph itself, name it with FROM, or set default_union"
                )
            self._entered.add(active)

    def _read(
        self, active: Active, makers: frozenset[Hashable], look: Callable[[Derivation], _Found]
    ) -> _Found:
        stage, feeding = self._stage, self.ruleset.feeding

        def needed() -> Set[Rule]:
            if not Optimisation.RUN_NEEDED_RULES.on:
                return self.ruleset.levels.keys()
            return feeding.upstream(makers | feeding.foremost if feeding.foremost else makers)

        with stage.lock:
            if active not in self._derivations:
                self._derivations[active] = Derivation(
                    self.ruleset, active, stage.bounds, stage.steps
                )
            derivation = self._derivations[active]
            derivation.catch_up(self.told.engine, self.told.versions)
            derivation.settle(needed)
            return look(derivation)


def apply_rules(
    told: Snapshot, active: Active, program: Program, blanks: int, steps: list[Step] | None = None
) -> AppliedRules:
    """`blanks` is how many existential variables a query may have. `steps` is filled if given."""
    bounds = Bounds(blanks * sum(bool(rule.invented) for rule in program.rules), program.budget)
    is_stored = steps is not None or not Optimisation.WALK_CLOSURES.on

    def stage_for(knowledge: Knowledge) -> _Stage:
        return _Stage(program, knowledge, bounds, [] if is_stored and steps is None else steps)

    key = program, told.knowledge, bounds, told.engine.odd_subjects, optimisations.turned_off()
    stage = (
        told.rule_results.get(key, lambda: stage_for(told.knowledge))
        if steps is None
        else stage_for(told.knowledge)
    )
    while more := (applied := AppliedRules(program, told, stage, active)).new_axioms(active):
        facts = stage.knowledge.ontology.facts | more
        stage = stage.following.get(more, lambda: stage_for(Knowledge(Ontology(facts))))  # noqa: B023
    return applied


@dataclass(frozen=True)
class Reasoning:
    """What the plan of a query depends on, of the rules beneath it."""

    program: Program | None = None
    ruleset: RuleSet | None = None
    has_equals: bool = False
    invents: bool = False

    @property
    def modules(self) -> frozenset[str]:
        return self.program.modules if self.program else frozenset()

    @property
    def transitive(self) -> tuple[Term, ...]:
        return self.ruleset.transitive if self.ruleset else ()

    @lazy
    def derives(self) -> set[tuple[Term, ...]]:
        """The predicate of each triple that the user's rules derive, and the class of each type."""
        rules = self.program.own if self.program else ()
        return {atom.names for rule in rules for atom in rule.head if atom.names}

    @property
    def adds_facts(self) -> bool:
        rules = self.ruleset
        return rules is not None and bool(rules.levels or rules.transitive or self.has_equals)

    def over(self, pattern: Pattern, is_of_schema: bool = False) -> Pattern:
        """The modules use no class or property that the axioms lack, so the schema needs none."""
        if self.ruleset is None or not (self.ruleset.levels or self.has_equals):
            return pattern
        makers = self.ruleset.feeding.makers

        def own(predicate: Term | None, class_: Term | None) -> frozenset[Rule]:
            found = makers(predicate, class_)
            return frozenset(r for r in found if r.is_own or r.source == "same-as")

        return Overlay(own if is_of_schema else makers, self.has_equals).over(pattern)
