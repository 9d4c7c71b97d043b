"""One triple pattern or property path over the entailed graph.

Sequences and alternatives become joins and unions, so each of their steps is rewritten like any
triple. A repeat becomes a `Closure` of its rewritten step.
"""

from __future__ import annotations

from rdflib import OWL, URIRef, Variable

from rdflib_owlql import stack
from rdflib_owlql.rewriting.assertions import Assertions
from rdflib_owlql.rewriting.clashes import different
from rdflib_owlql.rewriting.direct_links import direct
from rdflib_owlql.rewriting.schema_atoms import SCHEMA_PREDICATES, SchemaAtoms
from rdflib_owlql.schema.hierarchy import Relation
from rdflib_owlql.schema.vocabulary import DIRECT_LINKS, TOP_DATA, TYPE
from rdflib_owlql.sparql import build, paths
from rdflib_owlql.sparql.algebra import (
    EMPTY,
    Closure,
    Pattern,
    Term,
    Triple,
    Values,
    fresh,
    variables_in,
)

_MEANINGFUL = SCHEMA_PREDICATES | {TYPE, OWL.differentFrom, *DIRECT_LINKS}


def is_plain_predicate(predicate: object) -> bool:
    """Whether `Assertions.pairs` says all that there is to say about the predicate."""
    return isinstance(predicate, URIRef) and predicate not in _MEANINGFUL


def rewrite_triple(facts: Assertions, triple: Triple) -> Pattern:
    subject, predicate, object_ = triple.terms
    if isinstance(predicate, paths.Compound):
        return _rewrite_path(facts, subject, predicate, object_)
    if isinstance(predicate, Variable):
        return facts.triples(subject, predicate, object_)
    if predicate == TYPE:
        members = facts.members(subject, object_, shown=Relation.NAMED)
        characteristics = SchemaAtoms(facts).characteristics(subject, object_)
        return facts.any_of((subject, object_), members, characteristics)
    if predicate == OWL.differentFrom:
        return different(facts, subject, object_)
    if predicate in DIRECT_LINKS:
        return direct(facts, subject, predicate, object_)
    if predicate in SCHEMA_PREDICATES:
        return SchemaAtoms(facts).entailed(subject, predicate, object_)
    return facts.pairs(subject, predicate, object_)


@stack.recursive
def _rewrite_path(facts: Assertions, start: Term, path: paths.Compound, end: Term) -> Pattern:
    def step(source: Term, along: paths.Path, target: Term) -> Pattern:
        return rewrite_triple(facts, Triple(source, along, target))

    match path:
        case paths.Inverse(inner):
            return step(end, inner, start)
        case paths.Alternative(options):
            arms = (step(start, option, end) for option in options)
            return build.union(*arms)
        case paths.Sequence(steps):
            stops = [start, *(fresh("node") for _ in steps[1:]), end]
            legs = build.join(*map(step, stops, steps, stops[1:]))
            return facts.shown(legs, variables_in(stops[1:-1]))
        case paths.Negated(excluded):
            predicate = fresh("property")
            allowed = build.not_(build.among(predicate, excluded))
            return build.where(facts.triples(start, predicate, end), allowed)
    source, target = fresh("node"), fresh("node")
    one_step = build.set_of(step(source, path.path, target), (source, target))
    one_step = facts.shown(one_step, (source, target))
    mark = "*" if path.mark == "+" and paths.is_nullable(path.path) else path.mark
    needs_nodes = mark != "+" and isinstance(start, Variable) and isinstance(end, Variable)
    nodes = _nodes(facts, source) if needs_nodes else EMPTY
    return Closure(start, end, mark, one_step, source, target, nodes, _asserted(facts, path))


def _nodes(facts: Assertions, node: Variable) -> Pattern:
    """The subjects and objects of the entailed graph."""
    predicate, other = fresh("property"), fresh("node")
    classes = facts.members(other, node, shown=Relation.INFORMATIVE)
    arms = Triple(node, predicate, other), Triple(other, predicate, node), classes
    return build.set_of(build.union(*arms), variables_in([node]))


@stack.recursive
def _asserted(facts: Assertions, path: paths.Path) -> paths.Path | None:
    """A path that links the same nodes over the asserted triples, if there is one."""
    match path:
        case paths.Inverse(inner) | paths.Repeat(inner):
            inside = _asserted(facts, inner)
            if inside is None:
                return None
            return (
                paths.Repeat(inside, path.mark)
                if isinstance(path, paths.Repeat)
                else paths.inverse(inside)
            )
        case paths.Sequence(members) | paths.Alternative(members):
            found = [each for each in (_asserted(facts, m) for m in members) if each is not None]
            combine = paths.sequence if isinstance(path, paths.Sequence) else paths.alternative
            return combine(*found) if len(found) == len(members) else None
        case URIRef() if is_plain_predicate(path) and path != TOP_DATA:
            return _asserted_steps(facts, path)
    return None


def _asserted_steps(facts: Assertions, property_: URIRef) -> paths.Path | None:
    if facts.solve(Relation.REFLEXIVE(property_), keep=[]) is not EMPTY:
        return None
    options: list[paths.Path] = [property_]
    for relation in (Relation.SUBPROPERTY, Relation.INVERSE):
        told = fresh("property")
        table = facts.solve(relation(told, property_), keep=[told])
        if not isinstance(table, Values):
            return None
        names = [name for (name,) in table.rows if isinstance(name, URIRef)]
        options += names if relation is Relation.SUBPROPERTY else map(paths.inverse, names)
    return paths.alternative(*options)
