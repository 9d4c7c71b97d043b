"""Contradictions: those that the data has, and those that it would have if two nodes were one."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from rdflib import OWL

from rdflib_owlql.rewriting.assertions import Assertions
from rdflib_owlql.schema import datatypes
from rdflib_owlql.schema.hierarchy import Condition
from rdflib_owlql.schema.hierarchy import Relation as Is
from rdflib_owlql.schema.vocabulary import THING, TYPE
from rdflib_owlql.sparql.algebra import EMPTY, Pattern, Term, Values, fresh
from rdflib_owlql.sparql.build import (
    and_,
    call,
    equate,
    join,
    not_literal,
    or_,
    same,
    set_of,
    union,
    where,
)


@dataclass(frozen=True)
class ClashPattern:
    """Each row is a clash of this kind among `nodes`, about the classes or properties `about`."""

    kind: str
    pattern: Pattern
    nodes: tuple[Term, ...]
    about: tuple[Term, ...]


def all_clashes(facts: Assertions) -> list[ClashPattern]:
    node, looped = fresh("node"), fresh("property")
    everything = union(
        facts.solve(Is.EMPTY_CLASS(THING), keep=[]),
        facts.solve(Is.REFLEXIVE(looped), Is.LOOP_CLASH(looped), keep=[]),
    )
    return [
        ClashPattern("no individual can exist", everything, (), ()),
        *clashes_of_assertions(facts),
        *_clashes_of_values(facts),
        ClashPattern("different from itself", _told_different(facts, node, node), (node,), ()),
    ]


def clashes_of_assertions(facts: Assertions) -> Iterator[ClashPattern]:
    x, y = fresh("node"), fresh("node")
    c, d, p, q = fresh("class"), fresh("class"), fresh("property"), fresh("property")
    told, edge = facts.asserted, _edges(facts)

    def clash(kind: str, condition: Condition, *parts: Pattern) -> ClashPattern:
        pattern = join(*parts, facts.solve(condition, keep=condition.arguments))
        nodes = tuple(node for node in (x, y) if node in pattern.variables)
        return ClashPattern(kind, pattern, nodes, condition.arguments)

    members = _disjoint_members(facts, x, c), _disjoint_members(facts, x, d)
    yield clash("disjoint classes", Is.DISJOINT(c, d), *members)
    yield clash("member of an empty class", Is.EMPTY_CLASS(c), told(x, TYPE, c))
    yield clash("pair in an empty property", Is.EMPTY_PROPERTY(p), told(x, p, y))
    yield clash("disjoint properties", Is.PARALLEL_CLASH(p, q), edge(x, p, y), edge(x, q, y))
    yield clash("asymmetric property", Is.OPPOSED_CLASH(p, q), edge(x, p, y), edge(y, q, x))
    yield clash("irreflexive property", Is.LOOP_CLASH(p), edge(x, p, x))


def _clashes_of_values(facts: Assertions) -> Iterator[ClashPattern]:
    x, value, twin = fresh("node"), fresh("value"), fresh("value")
    p, q, datatype, wide = (
        fresh("property"),
        fresh("property"),
        fresh("datatype"),
        fresh("datatype"),
    )
    valued = where(facts.asserted(x, p, value), call("isLITERAL", value))

    twins = join(
        valued, facts.asserted(x, q, twin), facts.solve(Is.PARALLEL_CLASH(p, q), keep=[p, q])
    )
    yield ClashPattern(
        "disjoint properties",
        where(twins, datatypes.same_value(value, twin)),
        (x, value, twin),
        (p, q),
    )

    is_range = Is.RANGE(p, datatype), Is.WIDER_DATATYPE(datatype, wide)
    used = facts.solve(*is_range, keep=[datatype])
    names = [row[0] for row in used.rows] if isinstance(used, Values) else datatypes.SPACES
    misfits = (
        and_(same(datatype, name), datatypes.outside(value, datatypes.SPACES[name]))
        for name in names
        if name is not None and datatypes.SPACES[name].lineage
    )
    ranged = join(valued, facts.solve(*is_range, keep=[p, datatype]))
    yield ClashPattern(
        "literal outside its range", where(ranged, or_(*misfits)), (x, value), (p, datatype)
    )

    # A value can put its subject in a class that is empty only for the sake of that value.
    for restriction in facts.hierarchy.value_restrictions:
        if facts.solve(Is.EMPTY_CLASS(restriction.node), keep=[]) is not EMPTY:
            members = facts.members(x, restriction.node)
            yield ClashPattern("member of an empty class", members, (x,), (restriction.node,))


def different(facts: Assertions, one: Term, other: Term) -> Pattern:
    """`one owl:differentFrom other`: making them one individual would be inconsistent."""
    c, d, p, q = fresh("class"), fresh("class"), fresh("property"), fresh("property")
    third, told = fresh("node"), _edges(facts)
    parallel, opposed, loop = (
        facts.solve(condition, keep=condition.arguments)
        for condition in (Is.PARALLEL_CLASH(p, q), Is.OPPOSED_CLASH(p, q), Is.LOOP_CLASH(p))
    )
    members = _disjoint_members(facts, one, c), _disjoint_members(facts, other, d)
    arms = [
        _told_different(facts, one, other),
        join(*members, facts.solve(Is.DISJOINT(c, d), keep=[c, d])),
        join(told(one, p, third), parallel, told(other, q, third)),
        join(told(third, p, one), parallel, told(third, q, other)),
        # Once the two are one, any edges between them are loops.
        join(told(one, p, other), parallel, told(other, q, one)),
        join(told(one, p, one), union(parallel, opposed), told(other, q, other)),
    ]
    for x, y in ((one, other), (other, one)):
        arms.append(join(told(x, p, third), opposed, told(third, q, y)))
        arms.append(join(told(x, p, y), opposed, told(x, q, y)))
        arms.append(join(told(x, p, y), loop))
    derived = where(union(*arms), and_(not_literal(one), not_literal(other)))
    return set_of(union(facts.asserted(one, OWL.differentFrom, other), derived), (one, other))


def _edges(facts: Assertions) -> Callable[[Term, Term, Term], Pattern]:
    """Matches the asserted triples, and the paths of each transitive property that can clash."""

    def can_clash(p: Term) -> bool:
        q = fresh("property")
        conditions = Is.PARALLEL_CLASH(p, q), Is.OPPOSED_CLASH(p, q), Is.LOOP_CLASH(p)
        return any(facts.solve(each, keep=[]) is not EMPTY for each in conditions)

    closed = list(filter(can_clash, facts.transitive))

    def edge(subject: Term, property_: Term, object_: Term) -> Pattern:
        paths = (equate(facts.path(subject, p, object_), property_, p) for p in closed)
        return union(facts.asserted(subject, property_, object_), *paths)

    return edge


def _disjoint_members(facts: Assertions, node: Term, class_: Term) -> Pattern:
    return facts.members(node, class_, [Is.DISJOINT(class_, fresh("class"))])


def _told_different(facts: Assertions, one: Term, other: Term) -> Pattern:
    told = (facts.asserted(x, OWL.differentFrom, y) for x, y in ((one, other), (other, one)))
    listed = facts.solve(Is.LISTED_DIFFERENT(one, other), keep=(one, other))
    return facts.any_of((one, other), *told, listed)
