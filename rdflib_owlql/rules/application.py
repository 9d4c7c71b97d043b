"""Gives a session what the rules derive, for the version of the store that it reads."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence, Set
from dataclasses import replace
from typing import NamedTuple, TypeVar, cast

from rdflib_owlql import optimisations, stack
from rdflib_owlql.caches import Recent
from rdflib_owlql.engines.scope import Active
from rdflib_owlql.errors import UnsupportedError
from rdflib_owlql.evaluation.derived import Names
from rdflib_owlql.forks import Lock
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.rewriting.definitions import Definitions
from rdflib_owlql.rules.compiling import compile_program
from rdflib_owlql.rules.derivation import Bounds, Derivation, Step
from rdflib_owlql.rules.loading import Program
from rdflib_owlql.rules.overlay import Overlay
from rdflib_owlql.rules.program import Rule
from rdflib_owlql.rules.ruleset import RuleSet
from rdflib_owlql.schema.beyond.clauses import AUTO
from rdflib_owlql.schema.beyond.outside import Means
from rdflib_owlql.schema.ontology import Ontology
from rdflib_owlql.sparql import build
from rdflib_owlql.sparql.algebra import Derived, Fact, Pattern, Row, Term
from rdflib_owlql.stores.knowledge import Knowledge, lists_used_by
from rdflib_owlql.stores.state import Snapshot

_Found = TypeVar("_Found")


class _Stage:
    """A program under one set of axioms. The axioms that it derives make the next stage.

    Each stage rests only on those before it, so a derived axiom can never support itself.
    """

    def __init__(
        self,
        program: Program,
        given: Knowledge,
        stated: frozenset[Fact],
        bounds: Bounds,
        steps: list[Step] | None,
    ) -> None:
        self.given, self.steps = given, steps
        self.knowledge = saturated(given) if AUTO in program.modules else given
        self.ruleset, self.bounds, self.is_cut = stack.with_deep_stack(
            lambda: compile_program(
                program, given.ontology, self.knowledge.ontology, stated, bounds, steps
            )
        )
        self.lock = Lock()
        self.derivations: dict[Active, Derivation] = {}
        # For an active graph: a version, the axioms derived for it, and whether nodes are equal.
        self.findings: dict[Active, tuple[Hashable, frozenset[Fact], bool]] = {}
        self.following: Recent[frozenset[Fact], _Stage] = Recent(2)


def saturated(knowledge: Knowledge) -> Knowledge:
    def make() -> Knowledge:
        ontology = stack.with_deep_stack(knowledge.ontology.saturated)
        return knowledge if ontology is knowledge.ontology else Knowledge(ontology)

    return cast(Knowledge, knowledge.derived.get(saturated, make))


def extended(knowledge: Knowledge, axioms: frozenset[Fact]) -> Knowledge:
    if not axioms:
        return knowledge
    kept = cast(
        "Recent[frozenset[Fact], Knowledge]", knowledge.derived.get(extended, lambda: Recent(4))
    )
    return kept.get(axioms, lambda: Knowledge(Ontology(knowledge.ontology.facts | axioms)))


class AppliedRules:
    """Each read first moves the shared derivation to this session's version of the store."""

    def __init__(
        self,
        program: Program,
        told: Snapshot,
        stage: _Stage,
        active: Active,
        restaged: Callable[[Active], AppliedRules],
    ) -> None:
        self.program, self.told = program, told
        self._stage, self._active = stage, active
        # What cannot be seen to change is derived anew for each session.
        self._derivations = stage.derivations if told.versions else {}
        self._is_other: dict[Active, bool] = {active: False}
        self._restaged = restaged

    @property
    def ruleset(self) -> RuleSet:
        return self._stage.ruleset

    @property
    def snapshot(self) -> Snapshot:
        told, knowledge = self.told, self._stage.knowledge
        if knowledge is told.knowledge and not self.ruleset.levels and not self.ruleset.constraints:
            return told
        version = told.version and (told.version, self.program)
        return replace(told, knowledge=knowledge, versions=None, version=version)

    def matching(
        self, pattern: Derived, active: Active, masks: Sequence[tuple[Term | None, ...]]
    ) -> list[tuple[Term, ...]]:
        return self._read(
            active, pattern.makers, lambda d: d.facts.matching(pattern, active, masks)
        )

    def count(self, pattern: Derived) -> int:
        mask = tuple(term if build.is_constant(term) else None for term in pattern.arguments)
        return len(self.matching(pattern, self._active, [mask]))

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

    def findings(self, active: Active) -> tuple[frozenset[Fact], bool]:
        """The axioms that the rules add, and whether some node has several names."""

        def find(derivation: Derivation) -> tuple[set[Fact], bool]:
            facts = derivation.facts
            return derivation.axioms | facts.equivalences(), bool(facts.equalities.names)

        stage, versions = self._stage, self.told.versions
        known = stage.findings.get(active)
        if known is None or versions is None or known[0] is not versions:
            found, has_equals = (
                self._read(active, frozenset(), find) if self.may_add_axioms else (set(), False)
            )
            found |= lists_used_by(found, self.told.engine, active)
            known = stage.findings[active] = (
                versions,
                frozenset(found - stage.given.ontology.facts),
                has_equals,
            )
        return known[1:]

    @property
    def may_add_axioms(self) -> bool:
        return self.ruleset.merges or bool(self.ruleset.feeding.foremost)

    def adds_axioms_in(self, active: Active) -> bool:
        """Whether that graph has other derived axioms than the default graph."""
        if active not in self._is_other:
            facts = self._restaged(active)._stage.given.ontology.facts
            own = self._stage.given.ontology.facts
            self._is_other[active] = facts is not own and facts != own
        return self._is_other[active]

    def enter(self, active: Active) -> None:
        if self.may_add_axioms and self.adds_axioms_in(active):
            raise UnsupportedError(
                "a GRAPH inside EXISTS or another GRAPH enters a graph that has derived axioms "
                "of its own; query that graph itself, or set default_union"
            )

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
    told: Snapshot,
    active: Active,
    program: Program,
    blanks: int = 0,
    axioms: frozenset[Fact] = frozenset(),
    steps: list[Step] | None = None,
) -> AppliedRules:
    """`blanks` is how many existential variables a query may have, and `axioms` are added.

    `steps` is filled if it is given.
    """
    bounds = Bounds(blanks and blanks * sum(bool(r.invented) for r in program.own), program.budget)
    is_stored = steps is not None or not Optimisation.WALK_CLOSURES.on
    given, stated = extended(told.knowledge, axioms), told.schema_facts

    def stage_for(knowledge: Knowledge) -> _Stage:
        return _Stage(
            program, knowledge, stated, bounds, [] if is_stored and steps is None else steps
        )

    key = program, given, stated, bounds, told.engine.odd_subjects, optimisations.turned_off()
    stage = (
        stage_for(given)
        if steps is not None
        else told.rule_results.get(key, lambda: stage_for(given))
    )

    def restaged(other: Active) -> AppliedRules:
        return apply_rules(told, other, program, blanks, axioms)

    while more := (applied := AppliedRules(program, told, stage, active, restaged)).findings(
        active
    )[0]:
        facts = stage.given.ontology.facts | more
        stage = stage.following.get(more, lambda: stage_for(Knowledge(Ontology(facts))))  # noqa: B023
    return applied


class Reasoning(NamedTuple):
    """What the plan of a query depends on, of the rules beneath it.

    With a `program` but no `ruleset`, the axioms are saturated and no rule runs.
    """

    program: Program | None = None
    ruleset: RuleSet | None = None
    has_equals: bool = False
    invents: bool = False
    # The engine cannot be stopped in the middle of a path, so under a timeout we follow it.
    is_timed: bool = False
    definitions: Definitions | None = None

    @property
    def modules(self) -> frozenset[str]:
        return self.program.modules if self.program else frozenset()

    @property
    def is_auto(self) -> bool:
        return AUTO in self.modules

    @property
    def means(self) -> Means:
        return Means(self.modules, has_rules=self.program is None or self.ruleset is not None)

    @property
    def transitive(self) -> tuple[Term, ...]:
        return self.ruleset.transitive if self.ruleset else ()

    @property
    def derives(self) -> set[tuple[Term, ...]]:
        """The predicate of each triple that the user's rules derive, and the class of each type."""
        rules = self.program.own if self.program else ()
        return {atom.names for rule in rules for atom in rule.head if atom.names}

    @property
    def adds_facts(self) -> bool:
        rules = self.ruleset
        return rules is not None and bool(rules.levels or rules.transitive or self.has_equals)

    def over(self, pattern: Pattern, derived: AppliedRules, is_of_schema: bool) -> Pattern:
        """The modules use no class or property that the axioms lack, so the schema needs none."""
        if self.ruleset is None or not self.adds_facts:
            return pattern
        makers = self.ruleset.feeding.makers

        def own(predicate: Term | None, class_: Term | None) -> frozenset[Rule]:
            found = makers(predicate, class_)
            return frozenset(
                r for r in found if r.is_own or r.source == "same-as" or not r.positive
            )

        walked = () if self.is_timed else self.transitive
        overlay = Overlay(
            own if is_of_schema else makers, self.has_equals, True, walked, derived.count
        )
        return overlay.over(pattern)
