"""Finds an ignored axiom that could add to a query's answer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from rdflib import OWL, RDF, RDFS, BNode, Variable

from rdflib_owlql.rewriting.schema_atoms import (
    CLASS_PREDICATES,
    END_PREDICATES,
    PROPERTY_PREDICATES,
)
from rdflib_owlql.schema import vocabulary
from rdflib_owlql.schema.outside import Gap, Outside, Reach
from rdflib_owlql.schema.vocabulary import TYPE
from rdflib_owlql.sparql import build, paths, walk
from rdflib_owlql.sparql.algebra import Bgp, Pattern, Term, Triple, fresh, is_blank

_ANY = fresh("any")


def relevant_gap(
    pattern: Pattern, outside: Outside, existential: bool, modules: frozenset[str]
) -> Gap | None:
    triples = list(walk.user_triples(pattern))
    if not triples or not outside.gaps:
        return None
    unnamed = any(
        triple.predicate == OWL.onProperty or (existential and any(map(is_blank, triple.terms)))
        for triple in triples
    )
    reach = outside.reach(modules, unnamed)
    found = (gap for triple in triples for gap in _gaps_of(triple, reach) if gap is not None)
    return next(found, None) or next((gap for gap in outside.gaps if gap.everything), None)


def _gaps_of(triple: Triple, reach: Reach) -> Iterator[Gap | None]:
    def of_class(term: Term) -> Gap | None:
        named = (gap for class_, gap in reach.classes.items() if not isinstance(class_, BNode))
        return next(named, None) if _is_open(term) else reach.classes.get(term)

    def of_property(term: Term) -> Gap | None:
        return (
            next(iter(reach.properties.values()), None)
            if _is_open(term)
            else reach.properties.get(term)
        )

    for predicate in predicates(triple.predicate):
        object_ = triple.object if predicate is triple.predicate else _ANY
        yield of_property(predicate)
        if isinstance(predicate, Variable) or predicate in (
            TYPE,
            *CLASS_PREDICATES,
            *END_PREDICATES,
        ):
            yield of_class(object_)
        if predicate in (OWL.equivalentClass, OWL.disjointWith):
            yield of_class(triple.subject)
        if predicate in (*PROPERTY_PREDICATES, OWL.onProperty) and predicate != RDFS.subPropertyOf:
            yield of_property(object_)
        if is_blank(triple.subject) and predicate in (
            *vocabulary.FILLERS,
            RDF.first,
            OWL.complementOf,
        ):
            yield of_class(object_)


def _is_open(term: Term) -> bool:
    return isinstance(term, Variable) and not is_blank(term)


def predicates(path: Term | paths.Compound) -> Iterable[Term]:
    """The predicates of a path. A variable stands for those that a negated set lets through."""
    steps = (_ANY if isinstance(part, paths.Negated) else part for part in paths.parts(path))
    return [step for step in steps if isinstance(step, Term)]


def aliased_matches(pattern: Pattern, alias: tuple[Variable, Variable]) -> Pattern:
    """Matches an `owl:sameAs` triple about a node with facts that the query reads."""
    node, other, parts = fresh("node"), fresh("node"), []
    for triple in walk.user_triples(pattern):
        for predicate in predicates(triple.predicate):
            step = fresh("property") if isinstance(predicate, Variable) else predicate
            if step == TYPE and build.is_constant(triple.object) and step is triple.predicate:
                parts.append((node, step, triple.object))
            elif step not in vocabulary.AXIOM_PREDICATES:
                parts += [(node, step, other), (other, step, node)]
    reads = build.union(*(Bgp((Triple(*fact),)) for fact in dict.fromkeys(parts)))
    told = build.where(Triple(alias[0], OWL.sameAs, alias[1]), build.not_(build.same(*alias)))
    either = build.union(*(build.equate(told, node, end) for end in alias))
    return build.join(either, reads)
