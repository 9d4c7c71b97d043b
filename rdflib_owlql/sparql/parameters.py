"""Replaces variables by parameters, so that one plan serves every value.

This is what `initBindings` means to rdflib, and what an outer row means to EXISTS: the variable
has its value everywhere, also inside a sub-select that does not project it.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from rdflib import Variable

from rdflib_owlql import stack
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import (
    Closure,
    Derived,
    Equate,
    Expression,
    Extend,
    Filter,
    Group,
    InGraph,
    Lookup,
    Merged,
    Minus,
    Parameter,
    Pattern,
    Project,
    Service,
    Term,
    Triple,
    Values,
    fresh,
)


def parameterize(pattern: Pattern, variables: Collection[Variable]) -> Pattern:
    parameters: dict[Variable, Term] = {variable: Parameter(variable) for variable in variables}
    if not parameters:
        return pattern
    # rdflib lets BIND replace a given value, so such a variable stays as well.
    rebound = {e.variable for e in walk.descendants(pattern) if isinstance(e, Extend)}

    def term(old: Term) -> Term:
        return parameters.get(old, old) if isinstance(old, Variable) else old

    def leaf(old: Term) -> Expression:
        new = term(old)
        return build.call("COALESCE", old, new) if old in rebound and new is not old else new

    def kept(columns: tuple[Variable, ...]) -> tuple[Variable, ...]:
        return tuple(c for c in columns if c not in parameters or c in rebound)

    @stack.recursive
    def visit(node: Pattern) -> Pattern:
        match node:
            case Triple():
                return walk.substitute(node, parameters)
            case Lookup(arguments) | Derived(_, arguments):
                return replace(node, arguments=tuple(map(term, arguments)))
            case Merged(_, _, outer):
                node = replace(node, outer=tuple(map(term, outer)))
            case Values() | Service() if not parameters.keys().isdisjoint(node.variables):
                return _restricted(node, parameters)
            case Closure(start, end):
                node = replace(node, start=term(start), end=term(end))
            case InGraph(_, name):
                node = replace(node, name=term(name))
            case Equate(inner, variable, value):
                return build.equate(visit(inner), term(variable), term(value))
            case Project(_, columns):
                node = replace(node, columns=kept(columns))
            case Group(inner, keys) if keys and not kept(keys):
                # Grouping by a constant differs from not grouping when there are no rows.
                node = replace(node, keys=(fresh("key"),))
            case Group(inner, keys):
                node = replace(node, keys=kept(keys))
            case Minus(left, right) if parameters.keys() & left.certain & right.certain:
                # The sides must still share a variable, or nothing would be taken away.
                shared = fresh("shared")
                sides = (build.equate(visit(side), shared, build.TRUE) for side in (left, right))
                result = build.minus(*sides)
                return build.project(result, (v for v in result.variables if v is not shared))
        return walk.rebuild(node, visit, leaf)

    return visit(pattern)


def _restricted(table: Pattern, parameters: dict[Variable, Term]) -> Pattern:
    """The rows that agree with the parameters, less those columns."""
    result = table
    for column in table.variables:
        if column in parameters:
            agrees = build.same(column, parameters[column])
            if column not in table.certain:
                agrees = build.or_(build.not_(build.call("BOUND", column)), agrees)
            result = Filter(result, agrees)
    return Project(result, tuple(c for c in table.variables if c not in parameters))
