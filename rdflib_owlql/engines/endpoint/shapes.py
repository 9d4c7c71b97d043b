"""The shape of query that a service is trusted with: one union of plain conjunctions.

Virtuoso loses and invents rows, without a word, once a union or a DISTINCT is joined with anything.
So such joins run in the client, which sends the values found so far along with each request.
"""

from __future__ import annotations

from dataclasses import replace

from rdflib import Variable

from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import (
    Equate,
    Extend,
    Filter,
    Group,
    Join,
    Pattern,
    Project,
    Slice,
    Slot,
    Triple,
    Union,
    Values,
)

# Virtuoso refuses much longer tables and unions.
_MOST_TABLE_ROWS = 1_000
_MOST_ARMS = 100


def is_trusted(pattern: Pattern) -> bool:
    match pattern:
        case Project(inner) | Slice(inner) | Group(inner) | Extend(inner):
            return is_trusted(inner)
        case Filter(inner):
            return walk.children(pattern) == [inner] and is_trusted(inner)
        case Union(arms):
            return len(arms) <= _MOST_ARMS and all(map(_is_arm, arms))
    return is_conjunction(pattern)


def _is_arm(pattern: Pattern) -> bool:
    reads_data = any(isinstance(each, Triple) for each in walk.descendants(pattern))
    return reads_data and is_conjunction(pattern)


def is_conjunction(pattern: Pattern) -> bool:
    match pattern:
        case Values(_, rows):
            return len(rows) <= _MOST_TABLE_ROWS
        case Join(parts):
            return all(map(is_conjunction, parts))
        case Filter(inner) | Equate(inner):
            return walk.children(pattern) == [inner] and is_conjunction(inner)
    return isinstance(pattern, Triple)


def has_no_repeats(pattern: Pattern) -> bool:
    if isinstance(pattern, Join | Filter):
        return all(map(has_no_repeats, walk.operands(pattern)))
    return build.is_set(pattern)


def takes_seeds(pattern: Pattern) -> bool:
    return not any(isinstance(each, Slice | Group | Extend) for each in walk.descendants(pattern))


def seeded(pattern: Pattern, columns: tuple[Variable, ...]) -> Pattern:
    """The pattern with a slot for the seeds in each of its conjunctions."""
    match pattern:
        case Project(inner) | Filter(inner):
            return replace(pattern, pattern=seeded(inner, columns))
        case Union(arms):
            return build.union(*(seeded(arm, columns) for arm in arms))
    return build.join(Slot(columns), pattern)
