"""The rewriter for each strategy, and the order of the rewriting passes."""

from __future__ import annotations

from collections.abc import Callable

from rdflib import Graph

from rdflib_owlql.answering.session import Session
from rdflib_owlql.engines.protocol import Engine
from rdflib_owlql.engines.reference import AxiomEngine
from rdflib_owlql.engines.scope import Scope
from rdflib_owlql.errors import UnsupportedError
from rdflib_owlql.evaluation.evaluator import evaluate
from rdflib_owlql.evaluation.expressions import Environment
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.planning.push_down import push_down
from rdflib_owlql.rewriting.assertions import Assertions
from rdflib_owlql.rewriting.basic_patterns import Rewriter
from rdflib_owlql.rewriting.implied_types import drop_implied_types
from rdflib_owlql.schema.agnostic import AgnosticHierarchy
from rdflib_owlql.schema.axioms import Axioms
from rdflib_owlql.schema.hierarchy import Hierarchy
from rdflib_owlql.schema.tabled import TabledHierarchy
from rdflib_owlql.sparql.algebra import Pattern, Row

# The schema-agnostic form grows about fourfold with each existential variable.
MAX_LINKED_AGNOSTIC = 3


def rewritten(pattern: Pattern, rewriter: Rewriter) -> Pattern:
    hierarchy = rewriter.facts.hierarchy
    if Optimisation.DROP_IMPLIED_TYPES.on and not isinstance(hierarchy, AgnosticHierarchy):
        pattern = drop_implied_types(pattern, hierarchy)
    return rewriter.rewrite(pattern)


def agnostic_rewriter(existential: bool) -> Rewriter:
    return Rewriter(Assertions(AgnosticHierarchy()), existential, MAX_LINKED_AGNOSTIC)


def rewriter_for(session: Session) -> Rewriter:
    is_staged = session.options.strategy == "staged"
    hierarchy = session.ontology.hierarchy if is_staged else _paths_hierarchy(session)
    rules = session.rules
    facts = Assertions(
        hierarchy,
        odd_subjects=session.engine.odd_subjects,
        has_invented=rules.invents,
        transitive=rules.transitive,
        has_equals=rules.has_equals,
        ontology=session.ontology,
        has_identity=rules.is_auto,
        restrictions=session.told().ontology.classification.blank_superclasses
        if rules.is_auto
        else (),
    )
    most, defined = (
        None if is_staged else MAX_LINKED_AGNOSTIC,
        rules.definitions.classes if rules.definitions else {},
    )
    return Rewriter(facts, session.options.existential, most, defined)


def refuse_obstacles(session: Session) -> None:
    """Raises if the fixed paths would go wrong on these axioms."""
    ontology = session.ontology
    obstacle = ontology.obstacle(session.options.existential)
    if obstacle is not None:
        axiom = " ".join(session.renderer().statements(ontology.axioms.spelling(*obstacle.triples)))
        raise UnsupportedError(
            f"the paths strategy cannot be exact with {obstacle.kind}: {axiom} "
            "Use the staged strategy."
        )


def _paths_hierarchy(session: Session) -> Hierarchy:
    may_copy = session.options.engine != "rdflib"

    def make() -> Hierarchy:
        refuse_obstacles(session)
        if not Optimisation.TABULATE_PATHS.on:
            return AgnosticHierarchy()
        return TabledHierarchy(_runner(session.ontology.axioms, may_copy))

    return session.remembered((TabledHierarchy, may_copy), make)


def _runner(axioms: Axioms, may_copy: bool) -> Callable[[Pattern], list[Row]]:
    """It outlives the session, so it holds the axioms and nothing of the user's graph."""
    engine: Engine = AxiomEngine(axioms)
    if may_copy:
        # Imported here, so that the rdflib engine runs with no pyoxigraph in the process.
        from rdflib_owlql.engines.oxigraph.axioms import copy_of

        engine = copy_of(axioms.facts) or engine
    scope, environment = Scope(None), Environment(Graph(), "", {})

    def run(pattern: Pattern) -> list[Row]:
        return evaluate(push_down(pattern, engine), engine, scope, axioms, environment)

    return run
