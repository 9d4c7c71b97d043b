"""Constructors that simplify as they build, so that passes need not."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from rdflib.term import Literal, Variable

from rdflib_owlql.sparql.algebra import (
    EMPTY,
    UNIT,
    Call,
    Equate,
    Exists,
    Expression,
    Extend,
    Filter,
    Join,
    LeftJoin,
    Lookup,
    Merged,
    Minus,
    Parameter,
    Pattern,
    Project,
    SetOf,
    Term,
    Triple,
    Union,
    Values,
    variables_in,
)
from rdflib_owlql.sparql.functions import NODE_TESTS
from rdflib_owlql.sparql.paths import Compound

TRUE = Literal(True)
FALSE = Literal(False)

_SHORT_LIST = 50


def is_constant(term: object) -> bool:
    return isinstance(term, Term) and not isinstance(term, Variable | Parameter)


def call(name: str, *arguments: Expression) -> Expression:
    if name in NODE_TESTS and isinstance(term := arguments[0], Term) and is_constant(term):
        return TRUE if NODE_TESTS[name](term) else FALSE
    if name == "!" and (arguments[0] is TRUE or arguments[0] is FALSE):
        return FALSE if arguments[0] is TRUE else TRUE
    return Call(name, arguments)


def not_(condition: Expression) -> Expression:
    return call("!", condition)


def and_(*conditions: Expression) -> Expression:
    return _connect("&&", conditions, neutral=TRUE, decisive=FALSE)


def or_(*conditions: Expression) -> Expression:
    return _connect("||", conditions, neutral=FALSE, decisive=TRUE)


def _connect(
    name: str, conditions: Iterable[Expression], neutral: Literal, decisive: Literal
) -> Expression:
    kept = [condition for condition in conditions if condition is not neutral]
    if any(condition is decisive for condition in kept):
        return decisive
    return Call(name, tuple(kept)) if len(kept) > 1 else kept[0] if kept else neutral


def same(left: Term, right: Term) -> Expression:
    if is_constant(left) and is_constant(right):
        return TRUE if left == right else FALSE
    return call("sameTerm", left, right)


def among(term: Term, options: Iterable[Term]) -> Expression:
    listed = tuple(options)
    if is_constant(term) or not listed:
        return TRUE if term in listed else FALSE
    return call("IN", term, *listed)


def not_literal(term: Term) -> Expression:
    return not_(call("isLITERAL", term))


def exists(pattern: Pattern) -> Expression:
    return FALSE if pattern is EMPTY else TRUE if pattern is UNIT else Exists(pattern)


def values(columns: Iterable[Variable], rows: Iterable[tuple[Term | None, ...]]) -> Values:
    table = Values(tuple(columns), tuple(rows))
    if not table.rows:
        return EMPTY
    return UNIT if not table.columns and len(table.rows) == 1 else table


def table(terms: Sequence[Term], rows: Iterable[Sequence[Term]]) -> Values:
    """The distinct rows that fit `terms`, of which some may be constants."""
    columns, kept = variables_in(terms), {}
    for row in rows:
        bound = dict(zip(terms, row))
        if all((bound[t] if t in columns else t) == cell for t, cell in zip(terms, row)):
            kept[tuple(bound[column] for column in columns)] = True
    return values(columns, kept)


def one_of(term: Term, *options: Term) -> Values:
    return table([term], [[option] for option in options])


def join(*parts: Pattern) -> Pattern:
    flat = [p for part in parts for p in (part.parts if isinstance(part, Join) else [part])]
    if EMPTY in flat:
        return EMPTY
    kept = [part for part in flat if part is not UNIT]
    return Join(tuple(kept)) if len(kept) > 1 else kept[0] if kept else UNIT


def union(*arms: Pattern) -> Pattern:
    flat = [a for arm in arms for a in (arm.arms if isinstance(arm, Union) else [arm])]
    kept = [arm for arm in flat if arm is not EMPTY]
    return Union(tuple(kept)) if len(kept) > 1 else kept[0] if kept else EMPTY


def where(pattern: Pattern, condition: Expression) -> Pattern:
    if pattern is EMPTY or condition is FALSE:
        return EMPTY
    return pattern if condition is TRUE else Filter(pattern, condition)


def left_join(left: Pattern, right: Pattern, condition: Expression | None = None) -> Pattern:
    if EMPTY in (left, right) or condition is FALSE:
        return left
    return LeftJoin(left, right, None if condition is TRUE else condition)


def minus(left: Pattern, right: Pattern) -> Pattern:
    return left if EMPTY in (left, right) else Minus(left, right)


def unless(pattern: Pattern, other: Pattern) -> Pattern:
    """The rows with no match in `other`. Both bind all their variables in every row."""
    shared = [variable for variable in other.variables if variable in pattern.variables]
    if not shared:
        return where(pattern, not_(exists(other)))
    if isinstance(other, Values) and len(other.columns) == 1 and len(other.rows) <= _SHORT_LIST:
        return where(pattern, not_(among(shared[0], (t for (t,) in other.rows if t is not None))))
    return minus(pattern, other)


def extend(pattern: Pattern, variable: Variable, expression: Expression) -> Pattern:
    return EMPTY if pattern is EMPTY else Extend(pattern, variable, expression)


def equate(pattern: Pattern, left: Term, right: Term) -> Pattern:
    """Makes two terms equal. At least one is a constant or is bound by `pattern`."""
    if pattern is EMPTY or left == right:
        return pattern
    for variable, term in ((left, right), (right, left)):
        if isinstance(variable, Variable) and variable not in pattern.variables:
            if pattern is UNIT and is_constant(term):
                return values([variable], [(term,)])
            return Equate(pattern, variable, term)
    return where(pattern, same(left, right))


def project(pattern: Pattern, columns: Iterable[Variable]) -> Pattern:
    return EMPTY if pattern is EMPTY else Project(pattern, tuple(columns))


def set_of(pattern: Pattern, terms: Iterable[object]) -> Pattern:
    """The distinct rows of `pattern` over the variables among `terms`."""
    columns = variables_in(terms)
    pattern = _without_repeats(pattern, columns)
    if not columns and isinstance(pattern, Union) and UNIT in pattern.arms:
        return UNIT
    if pattern is EMPTY or (is_set(pattern) and set(pattern.variables) == set(columns)):
        return pattern
    if isinstance(pattern, Values) and set(columns) <= set(pattern.columns):
        positions = [pattern.columns.index(column) for column in columns]
        return values(columns, dict.fromkeys(tuple(r[i] for i in positions) for r in pattern.rows))
    return SetOf(pattern, columns)


def _without_repeats(pattern: Pattern, columns: tuple[Variable, ...]) -> Pattern:
    """Drops what only changes how often a row comes: inner sets, and arms written twice."""
    arms: dict[object, Pattern] = {}
    for outer in pattern.arms if isinstance(pattern, Union) else [pattern]:
        opens = isinstance(outer, SetOf) and set(outer.columns) >= set(columns)
        inner = outer.pattern if isinstance(outer, SetOf) and opens else outer
        for arm in inner.arms if isinstance(inner, Union) else [inner]:
            arms.setdefault(arm.terms if isinstance(arm, Triple) else arm, arm)
    return union(*arms.values())


def is_set(pattern: Pattern) -> bool:
    if isinstance(pattern, Triple):
        return not isinstance(pattern.predicate, Compound)
    if isinstance(pattern, Filter | Equate):
        return is_set(pattern.pattern)
    return isinstance(pattern, SetOf | Lookup | Merged)
