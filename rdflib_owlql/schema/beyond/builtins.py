"""SWRL's built-ins for comparisons, arithmetic and strings.

A function's first argument is its result: it is bound to that, or else compared with it.
"""

from __future__ import annotations

import math
import operator
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any

from rdflib import XSD, Literal, Variable

from rdflib_owlql.errors import LimitError
from rdflib_owlql.schema.beyond.clauses import Test
from rdflib_owlql.schema.beyond.values import (
    NUMBER,
    STRING,
    TAGGED,
    Value,
    compare,
    contains,
    key_of,
    single,
    value_of,
)
from rdflib_owlql.sparql.algebra import Row, Term, variables_in

NAMESPACE = "http://www.w3.org/2003/11/swrlb#"
MAX_COMPUTED_LENGTH = 4_000
_FLOATS = (XSD.double, XSD.float)
_HUGE = sys.float_info.max
_FLAGS = {"i": re.IGNORECASE, "s": re.DOTALL, "m": re.MULTILINE, "x": re.VERBOSE}


def _compared(sign: str, one: Term, other: Term) -> bool:
    if not isinstance(one, Literal) or not isinstance(other, Literal):
        return sign == "=" and one == other
    values = [value_of(one), value_of(other)]
    if {each.family for each in values} <= {NUMBER, *_FLOATS} and values[0].family != values[
        1
    ].family:
        # The narrower type is promoted, so that 0.1 equals the float that is written alike.
        is_wide = any(each.family == XSD.double for each in values)
        numbers = (
            float(min(max(v.key, -_HUGE), _HUGE)) if v.family == NUMBER else v.key for v in values
        )
        values = [Value(XSD.double, n if is_wide or n == "NaN" else single(n)) for n in numbers]
    return bool(compare(values[0], sign, values[1])) or (
        sign == "=" and key_of(one) == key_of(other)
    )


def _number(term: Term) -> int | Decimal | float:
    if not isinstance(term, Literal) or value_of(term).family not in (NUMBER, *_FLOATS):
        raise TypeError
    key = value_of(term).key
    if isinstance(key, Fraction):
        return (
            term.value
            if isinstance(term.value, int | Decimal)
            else Decimal(key.numerator) / key.denominator
        )
    return float(key)


def _text(term: Term) -> str:
    if not isinstance(term, Literal) or value_of(term).family not in (STRING, TAGGED, XSD.anyURI):
        raise TypeError
    return str(term)


def _arithmetic(function: Callable[..., Any]) -> Callable[..., Any]:
    def compute(*terms: Term) -> Any:
        numbers: list[Any] = list(map(_number, terms))
        has_float = any(isinstance(number, float) for number in numbers)
        return function(*(map(float, numbers) if has_float else numbers))

    return compute


def _textual(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *terms: function(*map(_text, terms))


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(base, float):
        return math.pow(base, exponent)
    if abs(base) > 1 and float(exponent) * math.log10(abs(base)) > MAX_COMPUTED_LENGTH:
        raise _too_long()
    return Decimal(base) ** exponent if exponent < 0 else base**exponent


def _divided(one: Any, other: Any) -> Any:
    if not isinstance(one, float):
        return Decimal(one) / other
    return one / other if other else one * math.copysign(math.inf, other)


def _negated(term: Term) -> bool:
    if not isinstance(term, Literal) or value_of(term).family != XSD.boolean:
        raise TypeError
    return not term.value


def _rounded(number: Any) -> int:
    return math.floor(Fraction(number) + Fraction(1, 2))


def _quotient(one: Any, other: Any) -> int:
    return int(Fraction(one) / Fraction(other))


def _substring(text: Term, start: Term, length: Term | None = None) -> str:
    first = _rounded(_number(start))
    last = None if length is None else max(first + _rounded(_number(length)) - 1, 0)
    return _text(text)[max(first - 1, 0) : last]


def _pattern(pattern: str, flags: str) -> re.Pattern[str]:
    return re.compile(pattern, sum(_FLAGS[flag] for flag in set(flags)))


def _tokens(text: str, pattern: str, flags: str = "") -> list[str]:
    separator = _pattern(pattern, flags)
    return separator.split(text)[:: separator.groups + 1] if text else []


def _replaced(text: str, pattern: str, new: str, flags: str = "") -> str:
    return _pattern(pattern, flags).sub(
        re.sub(r"(?<!\\)\$(\d)", r"\\g<\1>", new).replace("\\$", "$"), text
    )


_TESTS: dict[str, Callable[..., Any]] = {
    "notEqual": lambda one, other: not _compared("=", one, other),
    "lessThan": partial(_compared, "<"),
    "lessThanOrEqual": partial(_compared, "<="),
    "greaterThan": partial(_compared, ">"),
    "greaterThanOrEqual": partial(_compared, ">="),
    "stringEqualIgnoreCase": _textual(lambda one, other: one.casefold() == other.casefold()),
    "contains": _textual(operator.contains),
    "containsIgnoreCase": _textual(lambda text, part: part.casefold() in text.casefold()),
    "startsWith": _textual(str.startswith),
    "endsWith": _textual(str.endswith),
    "matches": _textual(lambda text, pattern, flags="": _pattern(pattern, flags).search(text)),
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "equal": lambda term: term,
    "add": _arithmetic(lambda *numbers: sum(numbers)),
    "subtract": _arithmetic(operator.sub),
    "multiply": _arithmetic(lambda *numbers: math.prod(numbers)),
    "divide": _arithmetic(_divided),
    "integerDivide": _arithmetic(_quotient),
    "mod": _arithmetic(lambda one, other: one - other * _quotient(one, other)),
    "pow": _arithmetic(_power),
    "unaryPlus": _arithmetic(operator.pos),
    "unaryMinus": _arithmetic(operator.neg),
    "abs": _arithmetic(abs),
    "ceiling": _arithmetic(lambda number: type(number)(math.ceil(number))),
    "floor": _arithmetic(lambda number: type(number)(math.floor(number))),
    "round": _arithmetic(lambda n: type(n)(_rounded(n))),
    "roundHalfToEven": _arithmetic(lambda number, digits=0: round(number, int(digits))),
    "sin": _arithmetic(math.sin),
    "cos": _arithmetic(math.cos),
    "tan": _arithmetic(math.tan),
    "booleanNot": _negated,
    "stringConcat": lambda *terms: "".join(map(str, terms)),
    "substring": _substring,
    "stringLength": _textual(len),
    "normalizeSpace": _textual(lambda text: re.sub("[ \t\r\n]+", " ", text).strip(" ")),
    "upperCase": _textual(str.upper),
    "lowerCase": _textual(str.lower),
    "translate": _textual(
        lambda text, old, new: "".join(new[old.index(c) :][:1] if c in old else c for c in text)
    ),
    "substringBefore": _textual(lambda text, part: text[: max(text.find(part), 0)]),
    "substringAfter": _textual(lambda text, part: text.partition(part)[2] if part else text),
    "replace": _textual(_replaced),
    "tokenize": _textual(_tokens),
}


def in_order(tests: Sequence[Test], bound: set[Variable]) -> tuple[Test, ...] | None:
    """Each after those that bind its arguments, which join `bound`. None if that cannot be."""

    def is_ready(test: Test) -> bool:
        is_known = (
            type(test.function) is not str or test.function in _TESTS or test.function in _FUNCTIONS
        )
        needed = test.arguments[test.function in _FUNCTIONS :]
        return is_known and bool(test.arguments) and bound.issuperset(variables_in(needed))

    pending, done = list(tests), []
    while ready := next(filter(is_ready, pending), None):
        pending.remove(ready)
        done.append(ready)
        bound.update(variables_in(ready.arguments))
    return None if pending else tuple(done)


def passing(tests: Sequence[Test], rows: Iterable[Row]) -> Iterable[Row]:
    """The rows that pass the tests, with what the functions bind."""
    for test in tests:
        rows = [found for row in rows for found in _applied(test, row)]
    return rows


def _applied(test: Test, row: Row) -> Iterator[Row]:
    first, *rest = (
        row[term] if isinstance(term, Variable) and term in row else term for term in test.arguments
    )
    if type(test.function) is not str:
        if isinstance(first, Literal) and contains(test.function, value_of(first)):  # type: ignore[arg-type]
            yield row
        return
    try:
        if test.function in _TESTS:
            yield from [row] * bool(_TESTS[test.function](first, *rest))
            return
        found = _FUNCTIONS[test.function](*rest)
    except (TypeError, ValueError, ArithmeticError, AttributeError, KeyError, re.error):
        return  # A built-in does not hold of arguments that it is not defined for.
    for result in map(_as_term, found if isinstance(found, list) else [found]):
        if isinstance(first, Variable):
            yield {**row, first: result}
        elif _compared("=", first, result):
            yield row


def _as_term(result: Any) -> Term:
    is_huge = isinstance(result, int) and result.bit_length() > 3 * MAX_COMPUTED_LENGTH
    if (
        is_huge
        or len(term := result if isinstance(result, Term) else Literal(result))
        > MAX_COMPUTED_LENGTH
    ):
        raise _too_long()
    return term


def _too_long() -> LimitError:
    return LimitError(f"a SWRL rule computes a value of over {MAX_COMPUTED_LENGTH:,} characters")
