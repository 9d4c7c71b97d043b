"""Moves a test of the kind of a node into the arms of a union.

There an engine can take it, and on a table it is decided once, for all runs of the query.
"""

from __future__ import annotations

from collections.abc import Sequence

from rdflib import Variable

from rdflib_owlql import stack
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import (
    EMPTY,
    Call,
    Equate,
    Expression,
    Join,
    Lookup,
    Pattern,
    SetOf,
    Triple,
    Union,
    Values,
)
from rdflib_owlql.sparql.functions import NODE_TESTS


def into_arms(pattern: Pattern, tests: Sequence[Expression]) -> Pattern | None:
    """The filtered pattern, if it is a set of arms and all the tests are of that sort."""
    is_union = isinstance(pattern, SetOf) and isinstance(pattern.pattern, Union)
    if not is_union or not Optimisation.KEEP_TABLES.on:
        return None
    for test in tests:
        match test:
            case Call(name, (Variable() as node,)) if (
                name in NODE_TESTS and node in pattern.certain
            ):
                pattern = _tested(pattern, name, node)
            case _:
                return None
    return pattern


@stack.recursive
def _tested(pattern: Pattern, name: str, node: Variable) -> Pattern:
    """`node` is bound in every row."""
    holds = NODE_TESTS[name]
    match pattern:
        case Union() | SetOf():
            return walk.rebuild(pattern, lambda inner: _tested(inner, name, node))
        case Values(columns, rows):
            at = columns.index(node)
            return build.values(columns, (row for row in rows if holds(row[at])))
        case Lookup(arguments, find):
            at = arguments.index(node)
            return Lookup(arguments, lambda known: [row for row in find(known) if holds(row[at])])
        case Join((Triple(), Values() as table)) if node not in table.certain:
            pass  # The planner knows this pair by its shape.
        case Join(parts):
            return build.join(*(_tested(p, name, node) if node in p.certain else p for p in parts))
        case Equate(inner, variable, term):
            source = term if variable == node else node
            if isinstance(source, Variable) and source in inner.certain:
                return walk.rebuild(pattern, lambda _: _tested(inner, name, source))
            if build.is_constant(source):
                return pattern if holds(source) else EMPTY
    return build.where(pattern, build.call(name, node))
