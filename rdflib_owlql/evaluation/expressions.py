"""Evaluates expressions with rdflib's own functions, so odd literals behave as they do there."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rdflib import Graph, Literal, URIRef, Variable

from rdflib_owlql import stack
from rdflib_owlql.caches import lazy
from rdflib_owlql.evaluation.derived import DerivedFacts
from rdflib_owlql.rdflib_sparql import (
    Expr,
    FrozenBindings,
    Prologue,
    QueryContext,
    SPARQLError,
    operators,
)
from rdflib_owlql.sparql import functions, walk
from rdflib_owlql.sparql.algebra import (
    Call,
    Exists,
    Expression,
    Parameter,
    Pattern,
    Row,
    Term,
    is_hidden,
)
from rdflib_owlql.sparql.build import FALSE, TRUE, is_constant

# None stands for an error, as it does for an unbound variable.
Value = Callable[[Row], Term | None]
Test = Callable[[Row], bool]

# rdflib lets these escape from its functions when an argument is of the wrong kind.
TYPE_ERRORS = (SPARQLError, TypeError, ValueError, AttributeError, ArithmeticError, re.error)

_MOST_REMEMBERED = 100_000
_SIGNS = {sign: name for name, sign in functions.SIGNS.items()}


class Environment:
    """What rdflib's functions may consult: the graph, the base IRI, the time of the query.

    `derived` is what rules have found, if there are any.
    """

    def __init__(
        self,
        graph: Graph,
        base: str = "",
        bindings: Mapping[Variable, Term] | None = None,
        derived: DerivedFacts | None = None,
    ) -> None:
        self.derived = derived
        self._graph = graph
        self._base = base
        self.bindings = bindings or {}

    @lazy
    def context(self) -> QueryContext:
        return self.new_context({})

    def new_context(self, prefixes: Mapping[str, str]) -> QueryContext:
        given = {name: term for name, term in self.bindings.items() if not is_hidden(name)}
        context = QueryContext(self._graph, initBindings=given)  # type: ignore[arg-type]
        context.prologue = _Prologue(self._base, prefixes)
        return context


class _Prologue(Prologue):
    """Builds its namespace manager, which takes a millisecond, only if that is used."""

    def __init__(self, base: str, prefixes: Mapping[str, str]) -> None:
        self.base = base
        self._prefixes = prefixes

    @lazy
    def namespace_manager(self) -> Any:
        manager = Graph().namespace_manager
        for prefix, namespace in self._prefixes.items():
            manager.bind(prefix, namespace, replace=True)
        return manager


class _Arguments(dict[str, Any]):
    """Stands for the node of rdflib's tree that its functions read their arguments from."""

    __slots__ = ()
    __getattr__ = dict.get


def truth(term: Term | None) -> bool | None:
    """The effective boolean value."""
    if term is TRUE or term is FALSE:
        return term is TRUE
    try:
        return bool(operators.EBV(term))  # type: ignore[arg-type]
    except SPARQLError:
        return None


class Compiler:
    def __init__(
        self,
        environment: Environment,
        arguments: Mapping[str, Term],
        exists: Callable[[Pattern], Test],
    ) -> None:
        self._environment = environment
        self._arguments = arguments
        self._exists = exists

    def test(self, condition: Expression) -> Test:
        value = self.value(condition)
        return lambda row: truth(value(row)) is True

    def value(self, expression: Expression) -> Value:
        """Compiles an expression. One that reads a single variable is computed once a value."""
        compute = self._compile(expression)
        parts = list(walk.subexpressions(expression))
        variables = {part for part in parts if isinstance(part, Variable)}
        if len(variables) != 1 or len(parts) == 1 or not all(map(_is_pure, parts)):
            return compute
        (variable,) = variables
        known: dict[int, tuple[Term | None, Term | None]] = {}

        def remembered(row: Row) -> Term | None:
            # By identity, since hashing a literal is slow. The entry keeps the term alive.
            term = dict.get(row, variable)
            entry = known.get(id(term))
            if entry is None:
                if len(known) > _MOST_REMEMBERED:
                    known.clear()
                entry = known[id(term)] = compute(row), term
            return entry[0]

        return remembered

    @stack.recursive
    def _compile(self, expression: Expression) -> Value:
        match expression:
            case Variable():
                return lambda row: dict.get(row, expression)
            case Parameter():
                given = self._arguments[str(expression)]
                return lambda row: given
            case Exists(pattern):
                holds = self._exists(pattern)
                return lambda row: TRUE if holds(row) else FALSE
            case Call(functions.MAY_HOLD):
                return lambda row: TRUE
            case Call(name, arguments):
                operands = [self._compile(argument) for argument in arguments]
                if isinstance(name, URIRef):
                    return self._extension(name, arguments, operands)
                return _special_form(name, arguments, operands) or self._strict(name, operands)
        return lambda row: expression

    def _strict(self, name: str, operands: Sequence[Value]) -> Value:
        """A function that fails when an argument does."""
        apply = self._function(name, len(operands))

        def compute(row: Row) -> Term | None:
            values = [operand(row) for operand in operands]
            for value in values:
                if value is None:
                    return None
            try:
                result = apply(values)
            except TYPE_ERRORS:
                return None
            return result if isinstance(result, Term) else None

        return compute

    def _function(self, name: str, count: int) -> Callable[[list[Any]], object]:
        if name in functions.NODE_TESTS:
            is_kind = functions.NODE_TESTS[name]
            return lambda values: TRUE if is_kind(values[0]) else FALSE
        if name == "sameTerm":
            return lambda values: TRUE if values[0] == values[1] else FALSE
        if name in functions.COMPARISONS:
            return _comparison(name)
        shortcut = _STRING_SHORTCUTS.get(name)
        context: Any = self._environment.context if name in ("IRI", "BNODE", "NOW") else None
        if functions.is_arithmetic(name):
            kind = "AdditiveExpression" if name[0] in "+-" else "MultiplicativeExpression"
            combine = getattr(operators, kind)
            return lambda v: combine(_Arguments(expr=v[0], op=list(name), other=v[1:]), None)
        function = getattr(operators, _SIGNS.get(name) or f"Builtin_{name}")
        if name in functions.VARIADIC:
            return lambda values: function(_Arguments(arg=values), context)
        keys = ["expr"] if name in _SIGNS else list(functions.argument_names(name, count))

        def apply(values: list[Any]) -> object:
            if shortcut and len(values) == 2 and _is_plain(values[0]) and _is_plain(values[1]):
                return TRUE if shortcut(*values) else FALSE
            return function(_Arguments(zip(keys, values)), context)

        return apply

    def _extension(
        self, iri: URIRef, arguments: Sequence[Expression], operands: Sequence[Value]
    ) -> Value:
        """A cast or a custom function. Its own exceptions reach the caller, as in rdflib."""

        def compute(row: Row) -> Term | None:
            given: list[object] = []
            for argument, operand in zip(arguments, operands):
                value = operand(row)
                if value is None and not isinstance(argument, Variable):
                    return None
                given.append(argument if value is None else value)
            call = Expr("Function", operators.Function, iri=iri, expr=given)
            result = call.eval(FrozenBindings(self._environment.context, row))
            return result if isinstance(result, Term) else None

        return compute


def _is_pure(part: Expression) -> bool:
    if isinstance(part, Call):
        return part.name not in functions.VOLATILE and not isinstance(part.name, URIRef)
    return not isinstance(part, Exists)


def _special_form(
    name: str, arguments: Sequence[Expression], operands: Sequence[Value]
) -> Value | None:
    """The operators that can succeed though an argument fails."""

    def connective(row: Row) -> Term | None:
        decisive, failed = name == "||", False
        for operand in operands:
            value = truth(operand(row))
            if value is decisive:
                return TRUE if decisive else FALSE
            failed |= value is None
        return None if failed else FALSE if decisive else TRUE

    def negation(row: Row) -> Term | None:
        value = truth(operands[0](row))
        return None if value is None else FALSE if value else TRUE

    def choice(row: Row) -> Term | None:
        value = truth(operands[0](row))
        return None if value is None else operands[1 if value else 2](row)

    def first_value(row: Row) -> Term | None:
        return next((value for each in operands if (value := each(row)) is not None), None)

    def bound(row: Row) -> Term | None:
        return FALSE if operands[0](row) is None else TRUE

    if name == "IN":
        return _membership(arguments, operands)
    forms = {"&&": connective, "||": connective, "!": negation, "IF": choice}
    return {**forms, "COALESCE": first_value, "BOUND": bound}.get(name)


def _membership(arguments: Sequence[Expression], operands: Sequence[Value]) -> Value:
    """As in rdflib, IN compares terms, not values."""
    constants = {argument for argument in arguments[1:] if is_constant(argument)}
    others = [o for argument, o in zip(arguments[1:], operands[1:]) if not is_constant(argument)]

    def compute(row: Row) -> Term | None:
        term = operands[0](row)
        if term is None:
            return None
        values = [other(row) for other in others]
        return TRUE if term in constants or term in values else None if None in values else FALSE

    return compute


def _is_plain(term: Any) -> bool:
    return type(term) is Literal and term.datatype is None and term.language is None


_STRING_SHORTCUTS: dict[str, Callable[..., bool]] = {
    "CONTAINS": str.__contains__,
    "STRSTARTS": str.startswith,
    "STRENDS": str.endswith,
    "REGEX": lambda text, pattern: re.search(str(pattern), text) is not None,
}
_ORDERINGS = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}


def _comparison(sign: str) -> Callable[[list[Any]], object]:
    compare, is_equality = _ORDERINGS[sign], sign in ("=", "!=")

    def apply(values: list[Any]) -> object:
        left, right = values
        if is_equality and not isinstance(left, Literal):
            return TRUE if compare(left, right) else FALSE
        if _is_plain(left) and _is_plain(right):
            return TRUE if compare(str(left), str(right)) else FALSE
        node: Any = _Arguments(expr=left, op=sign, other=right)
        return operators.RelationalExpression(node, None)  # type: ignore[arg-type]

    return apply
