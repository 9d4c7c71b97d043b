"""When a pattern may be evaluated with the values of an outer row already in place."""

from __future__ import annotations

from collections.abc import Set

from rdflib import Variable

from rdflib_owlql import stack
from rdflib_owlql.sparql import walk
from rdflib_owlql.sparql.algebra import (
    Derived,
    Equate,
    Extend,
    Filter,
    Join,
    LeftJoin,
    Lookup,
    Merged,
    Minus,
    Pattern,
    Project,
    Triple,
    Union,
    Values,
)


@stack.recursive
def is_correlatable(pattern: Pattern, outer: Set[Variable]) -> bool:
    """Whether doing so gives the same rows as evaluating it alone and joining.

    It does unless something reads a variable that only the outer row may have bound, or assigns
    one that the outer row has.
    """

    def reads_own(inner: Pattern, *readers: Pattern) -> bool:
        read = set().union(*map(walk.mentioned, (*readers, *walk.expressions(pattern))))
        return read.intersection(outer) <= inner.certain and is_correlatable(inner, outer)

    match pattern:
        case Triple():
            return True
        case Join() | Union():
            return all(is_correlatable(operand, outer) for operand in walk.operands(pattern))
        case Project(inner, columns):
            return is_correlatable(inner, {column for column in columns if column in outer})
        case Filter(inner):
            return reads_own(inner)
        case Extend(inner, variable) | Equate(inner, variable):
            return variable not in outer and reads_own(inner)
        case LeftJoin(left, right) | Minus(left, right):
            return reads_own(left, right) and is_correlatable(right, outer)
    return outer.isdisjoint(walk.mentioned(pattern))


def is_substitutable(pattern: Pattern, outer: Set[Variable]) -> bool:
    """Whether engines agree on what EXISTS means for it. Its own filters may read the outer row."""
    while isinstance(pattern, Filter):
        pattern = pattern.pattern
    hidden = walk.mentioned(pattern).difference(pattern.variables)
    return hidden.isdisjoint(outer) and is_correlatable(pattern, outer)


@stack.recursive
def is_plain_join(pattern: Pattern, outer: Set[Variable]) -> bool:
    """Whether EXISTS only asks if a row of the pattern agrees with the outer row."""
    match pattern:
        case Triple() | Values() | Lookup() | Derived():
            return True
        case Merged(inner):
            return is_plain_join(inner, outer)
        case Join() | Union():
            return all(is_plain_join(operand, outer) for operand in walk.operands(pattern))
        case Project(inner, columns):
            return outer.isdisjoint(walk.mentioned(inner) - set(columns)) and is_plain_join(
                inner, outer
            )
        case Filter(inner, read) | Equate(inner, _, read):
            return walk.mentioned(read).intersection(outer) <= inner.certain and is_plain_join(
                inner, outer
            )
    return outer.isdisjoint(walk.mentioned(pattern))
