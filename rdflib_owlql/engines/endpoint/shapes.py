"""The shape of query that a service is trusted with: one union of plain conjunctions.

Virtuoso loses and invents rows, without a word, once a union or a DISTINCT is joined with anything.
So such joins run in the client, which sends the values found so far along with each request. Only
a service that passes the probe is trusted with a join of those unions.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from rdflib import BNode, Literal, URIRef, Variable

from rdflib_owlql import stack
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import (
    EMPTY,
    Call,
    Equate,
    Filter,
    Group,
    InGraph,
    Join,
    Parameter,
    Pattern,
    Project,
    Slice,
    Slot,
    Term,
    Triple,
    Union,
    Values,
)

# Virtuoso refuses much longer tables and unions.
_MOST_TABLE_ROWS = 1_000
_MOST_ARMS = 100


def is_trusted(pattern: Pattern, whole_joins: bool = False) -> bool:
    """A LIMIT is obeyed only at the top of a query, and an OFFSET not even there."""
    if isinstance(pattern, Slice):
        return not pattern.offset and _is_nestable(pattern.pattern, whole_joins)
    return _is_nestable(pattern, whole_joins)


@stack.recursive
def _is_nestable(pattern: Pattern, whole_joins: bool) -> bool:
    match pattern:
        case Project(inner) | Group(inner):
            return _is_nestable(inner, whole_joins)
        case Filter(inner):
            return _is_plain_test(pattern) and _is_nestable(inner, whole_joins)
        case Join(parts) if whole_joins:
            return all(map(is_joinable_whole, parts))
        case Union(arms):
            return len(arms) <= _MOST_ARMS and all(map(_is_arm, arms))
    return _is_conjunction(pattern)


def _is_arm(pattern: Pattern) -> bool:
    reads_data = any(isinstance(each, Triple) for each in walk.descendants(pattern))
    return reads_data and _is_conjunction(pattern)


@stack.recursive
def _is_conjunction(pattern: Pattern) -> bool:
    match pattern:
        case Values(columns, rows):
            is_mixed = len({isinstance(cell, Literal) for row in rows for cell in row}) > 1
            is_full = len(pattern.certain) == len(columns)
            return len(rows) <= _MOST_TABLE_ROWS and is_full and not is_mixed
        case Join(parts):
            return all(map(is_joinable, parts))
        case Filter(inner):
            return _is_plain_test(pattern) and _is_conjunction(inner)
        case Equate(inner, _, term):
            return isinstance(term, URIRef | BNode | Variable) and _is_conjunction(inner)
    return isinstance(pattern, Triple)


def is_joinable(part: Pattern) -> bool:
    """Beside a table, Virtuoso forgets that the two ends of `?x ?p ?x` are one."""
    triples = (each for each in walk.descendants(part) if isinstance(each, Triple))
    return _is_conjunction(part) and not any(t.subject == t.object for t in triples)


def is_joinable_whole(part: Pattern) -> bool:
    """Finding all classes or properties of a node is costly. As a seed, a node comes only once."""
    return is_joinable(part) or (
        _is_nestable(part, whole_joins=False)
        and not any(
            isinstance(each, Group) or (isinstance(each, Values) and each.columns[1:])
            for each in walk.descendants(part)
        )
    )


def _is_plain_test(test: Filter) -> bool:
    """Tests of unbound variables and of given literals go wrong too. A parameter may be one."""
    return all(
        isinstance(part, Call | URIRef | BNode) or part in test.pattern.certain
        for part in walk.subexpressions(test.condition)
    )


@stack.recursive
def without_literal_subjects(pattern: Pattern, arguments: Mapping[str, Term]) -> Pattern:
    """No triple has one, but Virtuoso finds some."""
    if isinstance(pattern, Triple):
        subject = pattern.subject
        given = arguments[str(subject)] if isinstance(subject, Parameter) else subject
        return EMPTY if isinstance(given, Literal) else pattern
    return walk.rebuild(pattern, lambda child: without_literal_subjects(child, arguments))


@stack.recursive
def has_no_repeats(pattern: Pattern) -> bool:
    if isinstance(pattern, Join | Filter):
        return all(map(has_no_repeats, walk.operands(pattern)))
    return build.is_set(pattern)


def seedable(pattern: Pattern) -> set[Variable]:
    """The variables whose values may be sent along."""
    parts = list(walk.descendants(pattern))
    if any(isinstance(part, Slice | Group) for part in parts):
        return set()
    return set(pattern.certain) - {part.variable for part in parts if isinstance(part, Equate)}


@stack.recursive
def seeded(pattern: Pattern, columns: tuple[Variable, ...]) -> Pattern:
    """The pattern with a slot for the seeds in each of its conjunctions."""
    match pattern:
        case Project(inner) | Filter(inner):
            return replace(pattern, pattern=seeded(inner, columns))
        case Union(arms):
            return build.union(*(seeded(arm, columns) for arm in arms))
    return build.join(Slot(columns), pattern)


def halves(pattern: Pattern) -> list[Pattern]:
    """Two shorter patterns that together have the rows of this one, or none."""
    match pattern:
        case Union(arms):
            return [build.union(*arms[: len(arms) // 2]), build.union(*arms[len(arms) // 2 :])]
        case Filter(inner) | Equate(inner) | InGraph(inner):
            return [replace(pattern, pattern=half) for half in halves(inner)]
        case Join(parts):
            for index, part in enumerate(parts):
                if found := halves(part):
                    return [Join((*parts[:index], half, *parts[index + 1 :])) for half in found]
    return []
