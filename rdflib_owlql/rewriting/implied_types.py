"""Drops a class pattern that another pattern of the same block implies.

With `:teaches rdfs:domain :Teacher`, the block `?x :teaches ?y . ?x a :Teacher` loses its second
pattern. That is safe because a class pattern with a constant class gives each node once.
"""

from __future__ import annotations

from rdflib import URIRef

from rdflib_owlql.rewriting.triples import is_plain_predicate
from rdflib_owlql.schema.hierarchy import Hierarchy, Relation
from rdflib_owlql.schema.vocabulary import CHARACTERISTICS, TYPE
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import UNIT, Bgp, Expression, Pattern, Term, Triple, is_blank


def drop_implied_types(pattern: Pattern, hierarchy: Hierarchy) -> Pattern:
    def visit(node: Pattern) -> Pattern:
        return _reduced(node, hierarchy) if isinstance(node, Bgp) else walk.rebuild(node, visit)

    return visit(pattern)


def _reduced(block: Bgp, hierarchy: Hierarchy) -> Pattern:
    kept, guards = list(block.triples), []
    for triple in block.triples:
        node, predicate, class_ = triple.terms
        if predicate == TYPE and isinstance(class_, URIRef) and not is_blank(node):
            others = (other for other in kept if other is not triple and node in other.terms)
            implications = (_implication(other, node, class_, hierarchy) for other in others)
            guard = next((each for each in implications if each is not None), None)
            if guard is not None:
                kept.remove(triple)
                guards.append(guard)
    return build.where(Bgp(tuple(kept)), build.and_(*guards))


def _implication(
    other: Triple, node: Term, class_: URIRef, hierarchy: Hierarchy
) -> Expression | None:
    """What else must hold for a match of `other` to put the node in the class."""
    subject, predicate, object_ = other.terms
    if not isinstance(predicate, URIRef):
        return None
    if (
        predicate == TYPE
        and subject == node
        and isinstance(object_, URIRef)
        and object_ not in CHARACTERISTICS
    ):
        conditions = [Relation.SUBCLASS(object_, class_)]
    elif is_plain_predicate(predicate):
        ends = (Relation.DOMAIN, subject), (Relation.RANGE, object_)
        conditions = [relation(predicate, class_) for relation, end in ends if end == node]
    else:
        return None
    implied = any(hierarchy.solve([condition]) is UNIT for condition in conditions)
    return build.not_literal(node) if implied else None
