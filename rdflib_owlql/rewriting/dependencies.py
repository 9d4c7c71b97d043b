"""Finds an ignored axiom that could add to a query's answer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from itertools import chain

from rdflib import OWL, RDF, RDFS, BNode, Variable

from rdflib_owlql.rewriting.schema_atoms import (
    CLASS_PREDICATES,
    END_PREDICATES,
    PROPERTY_PREDICATES,
)
from rdflib_owlql.schema import vocabulary
from rdflib_owlql.schema.classification import Role
from rdflib_owlql.schema.expressions import SPELLING
from rdflib_owlql.schema.outside import Gap, Outside, Reach
from rdflib_owlql.schema.vocabulary import TYPE
from rdflib_owlql.sparql import build, paths, walk
from rdflib_owlql.sparql.algebra import Bgp, Pattern, Term, Triple, fresh, is_blank

ALIAS = fresh("node"), fresh("node")
OWNER = fresh("node")
_ANY = fresh("any")
_TO_CLASS = (TYPE, *CLASS_PREDICATES, *END_PREDICATES)
_NEGATIONS = (OWL.complementOf, OWL.disjointWith)
_OPERANDS = (*vocabulary.FILLERS, RDF.first, OWL.complementOf)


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
    spelled = {t.subject for t in triples if is_blank(t.subject) and t.predicate in SPELLING}
    found = (
        gap for triple in triples for gap in _gaps_of(triple, reach, spelled) if gap is not None
    )
    broad = (gap for gap in outside.gaps if gap.everything)
    gap = next(chain(found, broad, _gaps_of_negation(triples, outside)), None)
    return replace(gap, module=None) if gap is not None and gap.module in modules else gap


def _gaps_of_negation(triples: Sequence[Triple], outside: Outside) -> Iterator[Gap]:
    """What cannot be is found by supposing that it is, and no rule module does that."""
    if any(t.predicate == OWL.differentFrom for t in triples):
        yield from outside.gaps
    for _, predicate, object_ in (triple.terms for triple in triples):
        if predicate in _NEGATIONS or (predicate, object_) == (RDFS.subClassOf, OWL.Nothing):
            classes = outside.reach(frozenset(), True).classes
            yield from (gap for class_, gap in classes.items() if class_ in outside.negated)


def _gaps_of(triple: Triple, reach: Reach, spelled: Set[Term]) -> Iterator[Gap | None]:
    """`spelled` are the query's blank nodes that stand for expressions, not for any name."""

    def found(gaps: Mapping[Term, Gap], term: Term) -> Gap | None:
        if not isinstance(term, Variable) or term in spelled:
            return gaps.get(term)
        return next((gap for name, gap in gaps.items() if not isinstance(name, BNode)), None)

    for predicate in predicates(triple.predicate):
        object_ = triple.object if predicate is triple.predicate else _ANY
        is_operand = triple.subject in spelled and predicate in _OPERANDS
        yield found(reach.properties, predicate)
        if isinstance(predicate, Variable) or predicate in _TO_CLASS or is_operand:
            yield found(reach.classes, object_)
        if predicate in (OWL.equivalentClass, OWL.disjointWith):
            yield found(reach.classes, triple.subject)
        if predicate in (*PROPERTY_PREDICATES, OWL.onProperty):
            yield found(reach.properties, object_)


def predicates(path: Term | paths.Compound) -> Iterable[Term]:
    """The predicates of a path. A variable stands for those that a negated set lets through."""
    steps = (_ANY if isinstance(part, paths.Negated) else part for part in paths.parts(path))
    return [step for step in steps if isinstance(step, Term)]


def aliases(merged: Role | None) -> Pattern:
    """Binds the first of `ALIAS` to a node with a second name.

    That is by `owl:sameAs`, or because `OWNER` has both as values of the role.
    """
    one, other = ALIAS
    is_other = build.and_(build.not_(build.same(one, other)), build.not_literal(other))
    if merged is None:
        return build.where(Triple(one, OWL.sameAs, other), is_other)
    ends = ((value, OWNER) if merged.inverted else (OWNER, value) for value in ALIAS)
    first, second = (Bgp((Triple(s, merged.property, o),)) for s, o in ends)
    has_second = build.exists(build.where(second, is_other))
    return build.where(first, build.and_(build.not_literal(one), has_second))


def aliased_matches(pattern: Pattern, merged: Role | None) -> Pattern:
    """The `aliases` of a node with facts that the query reads."""
    node, other, parts = fresh("node") if merged is None else ALIAS[0], fresh("node"), []
    for triple in walk.user_triples(pattern):
        for predicate in predicates(triple.predicate):
            step = fresh("property") if isinstance(predicate, Variable) else predicate
            if step == TYPE and build.is_constant(triple.object) and step is triple.predicate:
                parts.append((node, step, triple.object))
            elif step not in vocabulary.AXIOM_PREDICATES:
                parts += [(node, step, other), (other, step, node)]
    reads = build.union(*(Bgp((Triple(*fact),)) for fact in dict.fromkeys(parts)))
    if merged is not None:
        return build.join(aliases(merged), reads)
    either = build.union(*(build.equate(aliases(None), node, end) for end in ALIAS))
    return build.join(either, reads)
