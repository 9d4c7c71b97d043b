"""The operators on which a SPARQL engine and rdflib must agree, because they only compare terms.

Anything that computes on literals stays with rdflib.
"""

from __future__ import annotations

from rdflib import Literal, URIRef, Variable

from rdflib_owlql import stack
from rdflib_owlql.planning.correlation import is_substitutable
from rdflib_owlql.sparql import functions, walk
from rdflib_owlql.sparql.algebra import (
    Aggregate,
    Binary,
    Call,
    Equate,
    Exists,
    Expression,
    Extend,
    Filter,
    Group,
    Join,
    LeftJoin,
    Minus,
    Parameter,
    Pattern,
    Project,
    Slice,
    Term,
    Triple,
    Union,
    Values,
)
from rdflib_owlql.sparql.build import FALSE, TRUE

MAX_TABLE_ROWS = 20_000

_CONNECTIVES = ("&&", "||", "!")
_TERM_TESTS = ("BOUND", "sameTerm", *functions.NODE_TESTS)


def compares_only_terms(pattern: Pattern) -> bool:
    """Says nothing about the patterns below this node."""
    match pattern:
        case Triple() | Join() | Union() | Minus() | Project() | Equate():
            return True
        case Slice(_, offset, limit):
            return offset + (limit or 0) < 2**31
        case Values(_, rows):
            return len(rows) <= MAX_TABLE_ROWS
        case Filter(_, condition) | LeftJoin(_, _, condition):
            return condition is None or _is_term_test(condition, pattern)
        case Extend(inner, variable, expression):
            return isinstance(expression, Term) and variable not in inner.variables
        case Group(_, _, aggregates):
            # A path can have quadratically many rows, and a count could not be stopped.
            triples = (each for each in walk.descendants(pattern) if isinstance(each, Triple))
            is_flat = all(isinstance(triple.predicate, Term) for triple in triples)
            return is_flat and all(map(_is_count, aggregates)) and bool(pattern.variables)
    return False


def _is_count(aggregate: Aggregate) -> bool:
    if aggregate.expression is None:
        return not aggregate.distinct
    return aggregate.function == "COUNT" and isinstance(aggregate.expression, Variable)


@stack.recursive
def _is_term_test(condition: Expression, owner: Pattern) -> bool:
    if isinstance(condition, Exists):
        return is_substitutable(condition.pattern, set(owner.variables))
    if not isinstance(condition, Call) or isinstance(condition.name, URIRef):
        return condition is TRUE or condition is FALSE
    name, arguments = condition.name, condition.arguments
    if name in _CONNECTIVES:
        return all(_is_term_test(argument, owner) for argument in arguments)
    if not all(isinstance(argument, Term) for argument in arguments):
        return False
    if name in ("=", "!="):
        return any(is_resource(argument, owner) for argument in arguments)
    if name == "IN":
        return len(arguments) > 1 and all(isinstance(each, URIRef) for each in arguments[1:])
    return name in _TERM_TESTS and (name != "BOUND" or isinstance(arguments[0], Variable))


def literal_refused(condition: Expression) -> Variable | None:
    """The variable of a test that says only that it is no literal."""
    match condition:
        case Call("!", (Call("isLITERAL", (Variable() as tested,)),)):
            return tested
    return None


@stack.recursive
def is_resource(term: Expression, pattern: Pattern) -> bool:
    """Whether the term is never a literal in a row of the pattern."""
    if not isinstance(term, Variable):
        return not isinstance(term, Literal | Parameter)
    match pattern:
        case Triple(subject, predicate):
            return isinstance(predicate, Term) and term in (subject, predicate)
        case Filter(_, condition) if literal_refused(condition) == term:
            return True
        case Union(arms):
            return all(is_resource(term, arm) for arm in arms)
        case Join(parts):
            return any(is_resource(term, part) for part in parts)
        case Filter(inner) | Project(inner) | Binary(inner):
            return term in pattern.variables and is_resource(term, inner)
    return False
