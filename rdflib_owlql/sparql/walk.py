"""Generic traversals of the algebra."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar

from rdflib.term import Variable

from rdflib_owlql import stack
from rdflib_owlql.sparql import build
from rdflib_owlql.sparql.algebra import (
    EMPTY,
    Bgp,
    Binary,
    Call,
    Closure,
    Equate,
    Exists,
    Expression,
    Extend,
    Filter,
    Group,
    Join,
    LeftJoin,
    Minus,
    OrderBy,
    Pattern,
    SetOf,
    Term,
    Triple,
    Unary,
    Union,
    variables_in,
)

_Node = TypeVar("_Node")
_Found = TypeVar("_Found")


def operands(pattern: Pattern) -> tuple[Pattern, ...]:
    """The patterns directly below, apart from those inside expressions."""
    match pattern:
        case Unary():
            return (pattern.pattern,)
        case Binary():
            return pattern.left, pattern.right
        case Join():
            return pattern.parts
        case Union():
            return pattern.arms
        case Closure():
            return pattern.step, pattern.nodes
    return ()


def expressions(pattern: Pattern) -> list[Expression]:
    """The expressions of this node alone."""
    match pattern:
        case Filter() | LeftJoin():
            return [] if pattern.condition is None else [pattern.condition]
        case Extend():
            return [pattern.expression]
        case Equate():
            return [pattern.term]
        case OrderBy():
            return [key.expression for key in pattern.keys]
        case Group():
            return [a.expression for a in pattern.aggregates if a.expression is not None]
    return []


def subexpressions(expression: Expression) -> Iterator[Expression]:
    pending = [expression]
    while pending:
        yield (current := pending.pop())
        if isinstance(current, Call):
            pending.extend(current.arguments)


def _noted(find: Callable[[Pattern], _Found]) -> Callable[[Pattern], _Found]:
    """Patterns never change, so each keeps what was found of it."""
    key = f"walk.{find.__name__}"

    @wraps(find)
    def noted(pattern: Pattern) -> _Found:
        notes = pattern.__dict__
        found: _Found = notes[key] if key in notes else notes.setdefault(key, find(pattern))
        return found

    return noted


@_noted
def children(pattern: Pattern) -> Sequence[Pattern]:
    """The operands, and the patterns of this node's EXISTS tests."""
    if not expressions(pattern):
        return operands(pattern)
    inner = (sub for expression in expressions(pattern) for sub in subexpressions(expression))
    return [*operands(pattern), *(sub.pattern for sub in inner if isinstance(sub, Exists))]


def descendants(pattern: Pattern) -> Iterator[Pattern]:
    """The pattern and all below it, once for each place where they occur."""
    pending = [pattern]
    while pending:
        yield (current := pending.pop())
        if type(current) is not Triple:
            pending += children(current)[::-1]


def depth(pattern: Pattern) -> int:
    return _levels(pattern, children)


@_noted
def height(pattern: Pattern) -> int:
    """As `depth`, with the levels of expressions counted too."""
    top: Pattern | Expression = pattern
    return _levels(top, _below)


def _levels(top: _Node, below: Callable[[_Node], Sequence[_Node]]) -> int:
    levels, level = 0, [top]
    while level:
        # By identity, since hashing a call would recurse over it.
        levels, level = levels + 1, list({id(n): n for e in level for n in below(e)}.values())
    return levels


def _below(node: Pattern | Expression) -> Sequence[Pattern | Expression]:
    match node:
        case Pattern():
            return [*operands(node), *expressions(node)]
        case Call():
            return node.arguments
        case Exists():
            return [node.pattern]
    return ()


def mentioned(node: Pattern | Expression) -> set[Variable]:
    """Every variable that occurs anywhere in the node, bound or only read."""
    if isinstance(node, Pattern):
        return set(_mentioned_in(node))
    parts = list(subexpressions(node))
    inner = (mentioned(part.pattern) for part in parts if isinstance(part, Exists))
    return set(variables_in(parts)).union(*inner)


@_noted
def _mentioned_in(pattern: Pattern) -> frozenset[Variable]:
    return frozenset().union(*map(_named_by, descendants(pattern)))


@_noted
def _named_by(pattern: Pattern) -> tuple[Variable, ...]:
    read = (part for each in expressions(pattern) for part in subexpressions(each))
    return pattern.variables + variables_in(read)


@stack.recursive
def map_expression(
    expression: Expression, visit: Callable[[Pattern], Pattern], leaf: Callable[[Term], Expression]
) -> Expression:
    match expression:
        case Call(name, arguments):
            return build.call(name, *(map_expression(each, visit, leaf) for each in arguments))
        case Exists(pattern):
            return build.exists(visit(pattern))
    return leaf(expression)


@stack.recursive
def rebuild(
    pattern: Pattern,
    visit: Callable[[Pattern], Pattern],
    leaf: Callable[[Term], Expression] = lambda term: term,
) -> Pattern:
    """The same node over `visit` of each child, with `leaf` of each term of its expressions."""

    def mapped(expression: Expression) -> Expression:
        return map_expression(expression, visit, leaf)

    match pattern:
        case Join(parts):
            return build.join(*map(visit, parts))
        case Union(arms):
            return build.union(*map(visit, arms))
        case LeftJoin(left, right, condition):
            test = None if condition is None else mapped(condition)
            return build.left_join(visit(left), visit(right), test)
        case Minus(left, right):
            return build.minus(visit(left), visit(right))
        case Binary(left, right):
            return replace(pattern, left=visit(left), right=visit(right))
        case Filter(inner, condition):
            return build.where(visit(inner), mapped(condition))
        case Extend(inner, variable, expression):
            return build.extend(visit(inner), variable, mapped(expression))
        case SetOf(inner, columns):
            return build.set_of(visit(inner), columns)
        case OrderBy(inner, keys):
            ordering = tuple(replace(key, expression=mapped(key.expression)) for key in keys)
            return OrderBy(visit(inner), ordering)
        case Group(inner, keys, aggregates):
            computed = tuple(
                each
                if each.expression is None
                else replace(each, expression=mapped(each.expression))
                for each in aggregates
            )
            return Group(visit(inner), keys, computed)
        case Unary(inner):
            visited = visit(inner)
            return EMPTY if visited is EMPTY else replace(pattern, pattern=visited)
        case Closure():
            return replace(pattern, step=visit(pattern.step), nodes=visit(pattern.nodes))
    return pattern


def substitute(triple: Triple, terms: Mapping[Any, Term]) -> Triple:
    s, p, o = triple.terms
    return Triple(terms.get(s, s), terms.get(p, p) if isinstance(p, Term) else p, terms.get(o, o))


def user_triples(pattern: Pattern) -> Iterator[Triple]:
    """The triple patterns of a query that has not been rewritten."""
    for each in descendants(pattern):
        if isinstance(each, Bgp):
            yield from each.triples
