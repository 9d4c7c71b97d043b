"""The nodes, names and graphs that a query reads."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from rdflib import OWL, URIRef, Variable

from rdflib_owlql.answering.aliases.probes import NODE, OTHER
from rdflib_owlql.answering.session import Session
from rdflib_owlql.rewriting.dependencies import predicates, relevant_gap
from rdflib_owlql.rewriting.schema_atoms import SCHEMA_PREDICATES
from rdflib_owlql.schema.beyond.outside import Means
from rdflib_owlql.schema.classification import Concept, Role, name_of
from rdflib_owlql.schema.vocabulary import AXIOM_PREDICATES, THING, TYPE
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import Bgp, InGraph, Pattern, Term, Triple, fresh, is_blank
from rdflib_owlql.sparql.query import Query


def reads_facts(pattern: Pattern) -> bool:
    steps = (step for triple in walk.user_triples(pattern) for step in predicates(triple.predicate))
    return any(step not in AXIOM_PREDICATES for step in steps)


def reads_far(session: Session, pattern: Pattern) -> bool:
    """Whether the query may rest on facts about other nodes than its own."""
    triples, existential = list(walk.user_triples(pattern)), session.options.existential
    if any(
        t.predicate in (OWL.onProperty, OWL.complementOf, OWL.oneOf, OWL.differentFrom)
        for t in triples
    ):
        return reads_facts(pattern)
    if existential and any(is_blank(end) for t in triples for end in (t.subject, t.object)):
        return True
    program = session.rules.program
    if program is None or session.derived is None or not reads_facts(pattern):
        return False
    return bool(
        program.own or relevant_gap(pattern, session.ontology.outside, existential, Means())
    )


def facts_read(pattern: Pattern) -> Iterator[Pattern]:
    other, parts = fresh("node"), list[tuple[Term, Term, Term]]()
    for triple in walk.user_triples(pattern):
        for predicate in predicates(triple.predicate):
            step = fresh("property") if isinstance(predicate, Variable) else predicate
            if step == TYPE and build.is_constant(triple.object) and step is triple.predicate:
                parts.append((NODE, step, triple.object))
            elif step not in AXIOM_PREDICATES:
                parts += [(NODE, step, other), (other, step, NODE)]
            if isinstance(step, Variable):
                parts.append((other, NODE, fresh("node")))
    return (Bgp((Triple(*fact),)) for fact in dict.fromkeys(parts))


def names_read(session: Session, pattern: Pattern) -> set[Term]:
    """The classes and properties that lead to those of the query."""
    of, names = session.ontology.classification, set[Any]()
    for triple in walk.user_triples(pattern):
        for step in predicates(triple.predicate):
            class_ = triple.object if step is triple.predicate else OTHER
            if step in SCHEMA_PREDICATES or isinstance(class_ if step == TYPE else step, Variable):
                names.update(of.classes, of.properties, triple.terms)
            elif step == TYPE:
                names.update(of.concepts.below(class_) if class_ != THING else ())
            else:
                names.update(of.roles.below(Role(step)))
    return iris(names)


def iris(names: Iterable[Concept]) -> set[Term]:
    return {term for term in map(name_of, names) if isinstance(term, URIRef)}


def graphs_entered(session: Session, query: Query) -> Iterable[Term]:
    scope = session.scope.narrowed(query.dataset)
    if not scope.is_dataset:
        return ()
    names = {each.name for each in walk.descendants(query.pattern) if isinstance(each, InGraph)}
    listed = session.engine.graph_names() if scope.named is None else scope.named
    is_open = not all(map(build.is_constant, names))
    return [name for name in listed if name != scope.home and (is_open or name in names)]
