"""A class expression as a query that takes the entailed graph for all there is.

This is the translation of Bühmann and Lehmann, "OWL Class Expression to SPARQL Rewriting", made
to meet their Proposition 1: `not`, `only` and `max` take away from the set of all individuals, so
they keep those that have no value, and those that occur only as objects.
"""

from __future__ import annotations

from rdflib import Literal, Variable

from rdflib_owlql import stack
from rdflib_owlql.errors import ParseError
from rdflib_owlql.schema.classification import Role
from rdflib_owlql.schema.expressions import (
    And,
    ClassExpression,
    Count,
    HasSelf,
    Not,
    OneOf,
    Only,
    Or,
    in_data_range,
    is_data_range,
)
from rdflib_owlql.schema.vocabulary import THING, TYPE
from rdflib_owlql.sparql import build
from rdflib_owlql.sparql.algebra import Aggregate, Bgp, Group, Pattern, Term, Triple, fresh


@stack.recursive
def members(node: Variable, expression: ClassExpression) -> Pattern:
    """Binds `node` to each member, once or more."""
    match expression:
        case Term():
            return Bgp((Triple(node, TYPE, expression),))
        case And(operands):
            excluded = [operand.operand for operand in operands if isinstance(operand, Not)]
            required = [operand for operand in operands if not isinstance(operand, Not)] or [THING]
            result = build.join(*(members(node, operand) for operand in required))
            return build.minus(result, members(node, Or(tuple(excluded))))
        case Or(operands):
            return build.set_of(
                build.union(*(members(node, operand) for operand in operands)), [node]
            )
        case Not():
            return members(node, And((expression,)))
        case OneOf(options):
            return build.one_of(node, *options)
        case HasSelf(role):
            return _edge(node, role, node)
        case Only(role, filler):
            value = fresh("value")
            strays = build.minus(_edge(node, role, value), _values(node, role, filler, value))
            return build.minus(members(node, THING), build.set_of(strays, [node]))
        case Count(_, _, least, most):
            enough = _at_least(least, node, expression)
            return (
                enough
                if most is None
                else build.minus(enough, _at_least(most + 1, node, expression))
            )
    raise ParseError("a data range can only follow some, only, min, max or exactly")


def _at_least(number: int, node: Variable, count: Count) -> Pattern:
    if number == 0:
        return members(node, THING)
    value, total = fresh("value"), fresh("count")
    pairs = _values(node, count.role, count.filler, value)
    if number > 1:
        counted = Group(pairs, (node,), (Aggregate("COUNT", value, total, distinct=True),))
        pairs = build.where(counted, build.call(">=", total, Literal(number)))
    return build.set_of(pairs, [node])


def _values(node: Variable, role: Role, filler: ClassExpression, value: Variable) -> Pattern:
    edges = _edge(node, role, value)
    if filler == THING:
        return edges
    if is_data_range(filler):
        return build.where(edges, in_data_range(value, filler))
    return build.join(edges, members(value, filler))


def _edge(node: Variable, role: Role, value: Variable) -> Pattern:
    return Bgp(
        (
            Triple(value, role.property, node)
            if role.inverted
            else Triple(node, role.property, value),
        )
    )
