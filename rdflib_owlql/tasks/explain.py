"""Why is this an answer?"""

from __future__ import annotations

from typing import Any

from rdflib import BNode, Graph, Literal, URIRef
from rdflib.term import Node

from rdflib_owlql.answering.answers import asserted, matching
from rdflib_owlql.answering.session import Session, open_session
from rdflib_owlql.errors import OptionError
from rdflib_owlql.options import read_options
from rdflib_owlql.schema.vocabulary import TYPE
from rdflib_owlql.sparql.algebra import Fact
from rdflib_owlql.tasks.check import require_consistency
from rdflib_owlql.tasks.justification import facts_near, justify, neighbourhoods
from rdflib_owlql.tasks.proofs import Explanation, as_proof
from rdflib_owlql.tasks.views import beneath_view


def explain(graph: Graph, triple: tuple[Node, Node, Node], **options: Any) -> Explanation | None:
    """A minimal set of asserted triples that entails `triple`, or None if it is not entailed."""
    graph, options = beneath_view(graph, options)
    fact, settings = _as_fact(triple), read_options(options)

    def goal(session: Session) -> bool:
        return bool(matching(session, fact, quietly=True))

    with open_session(graph, settings) as session:
        require_consistency(session)
        told, conclusion = session.told(), session.renderer().fact(fact)
        if asserted(told, fact) or (fact in told.ontology.facts and goal(session)):
            return Explanation(frozenset([fact]), conclusion, ((conclusion, "is asserted"),))
        if not goal(session):
            matching(session, fact)  # Warns if an ignored axiom might have entailed it.
            return None
        nodes = [fact[0]] if fact[1] == TYPE else [fact[0], fact[2]]
        for facts in (
            neighbourhoods(told, nodes) if settings.rules else [facts_near(told, nodes, fact)]
        ):
            statements = justify(goal, facts, fact, told.ontology, settings)
            if statements is not None:
                return as_proof(conclusion, goal, statements, session.renderer(), settings)
    raise AssertionError(f"{conclusion} is entailed, but not by the statements near it")


def _as_fact(triple: Any) -> Fact:
    terms = tuple(triple) if isinstance(triple, tuple | list) else ()
    if len(terms) != 3 or not all(isinstance(term, URIRef | BNode | Literal) for term in terms):
        raise OptionError(f"explain needs a triple of three RDF terms, not {triple!r}")
    return terms[0], terms[1], terms[2]
