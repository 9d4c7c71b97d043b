"""The rewriter for each strategy, and the order of the rewriting passes."""

from __future__ import annotations

from rdflib_owlql.answering.session import Session
from rdflib_owlql.errors import UnsupportedError
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.rewriting.assertions import Assertions
from rdflib_owlql.rewriting.basic_patterns import Rewriter
from rdflib_owlql.rewriting.implied_types import drop_implied_types
from rdflib_owlql.schema.agnostic import AgnosticHierarchy
from rdflib_owlql.sparql.algebra import Pattern

# The schema-agnostic form grows about fourfold with each existential variable.
MAX_LINKED_AGNOSTIC = 3


def rewritten(pattern: Pattern, rewriter: Rewriter) -> Pattern:
    hierarchy = rewriter.facts.hierarchy
    if Optimisation.DROP_IMPLIED_TYPES.on and not isinstance(hierarchy, AgnosticHierarchy):
        pattern = drop_implied_types(pattern, hierarchy)
    return rewriter.rewrite(pattern)


def agnostic_rewriter(existential: bool, apart: bool = False, **traits: bool) -> Rewriter:
    facts = Assertions(AgnosticHierarchy(apart), **traits)  # type: ignore[arg-type]
    return Rewriter(facts, existential, MAX_LINKED_AGNOSTIC)


def rewriter_for(session: Session) -> Rewriter:
    options, engine, ontology = session.options, session.engine, session.ontology
    odd, invents = engine.odd_subjects, session.rules.invents
    if options.strategy == "staged":
        facts = Assertions(ontology.hierarchy, odd_subjects=odd, has_invented=invents)
        return Rewriter(facts, options.existential)
    obstacle = ontology.obstacle(options.existential)
    if obstacle is not None:
        axiom = " ".join(session.renderer().statements(ontology.axioms.spelling(*obstacle.triples)))
        raise UnsupportedError(
            f"the paths strategy cannot be exact with {obstacle.kind}: {axiom} "
            "Use the staged strategy."
        )
    apart = session.scope.is_dataset or options.schema is not None or not engine.runs_paths
    return agnostic_rewriter(options.existential, apart, odd_subjects=odd, has_invented=invents)
