"""Literals as values, and data ranges as sets of them (OWL 2 Structural Specification, section 4).

A test gives None where it cannot tell, as for a datatype of unknown meaning.
"""

from __future__ import annotations

import math
import operator
import re
import struct
from collections.abc import Callable, Iterable
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from rdflib import OWL, RDF, RDFS, XSD, Literal

from rdflib_owlql.schema import datatypes
from rdflib_owlql.schema.beyond.moments import ZONES, day_of, moment_of
from rdflib_owlql.schema.expressions import (
    COMPARING_FACETS,
    LENGTH_FACETS,
    And,
    ClassExpression,
    Faceted,
    Not,
    OneOf,
    Or,
    parts,
)
from rdflib_owlql.sparql.algebra import Term

NUMBER, STRING, TAGGED, INSTANT = OWL.real, XSD.string, RDF.langString, XSD.dateTime
ILL_TYPED = OWL.Nothing
_SIGNS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
}
_KINDS = {XSD.double: float, XSD.float: float, XSD.boolean: bool}
_DATED: dict[Term, Callable[[str], object]] = {XSD.date: day_of, INSTANT: moment_of}
_WIDEST = {
    XSD.dateTimeStamp: INSTANT,
    XSD.dayTimeDuration: XSD.duration,
    XSD.yearMonthDuration: XSD.duration,
}
# Their values can be told apart, but there are no samples for their facets.
_PARSED = (XSD.hexBinary, XSD.base64Binary, XSD.time, XSD.duration, XSD.gYear)
_KNOWN = {NUMBER, STRING, TAGGED, XSD.anyURI, *_KINDS, *_DATED}


class Value(NamedTuple):
    """Two families share no value. A value that `is_sample` stands for many that are like it."""

    family: Term
    key: Any
    is_sample: bool = False

    @property
    def is_known(self) -> bool:
        """Whether its facets can be decided."""
        return self.family in _KNOWN

    @property
    def is_distinct(self) -> bool:
        """Whether another key means another value."""
        return self.is_known or self.family in _PARSED


def single(number: float) -> float:
    """The nearest value of `xsd:float`."""
    try:
        return float(struct.unpack("<f", struct.pack("<f", number))[0])
    except OverflowError:
        return math.copysign(math.inf, number)


def value_of(literal: Literal) -> Value:
    datatype, text = literal.datatype or STRING, str(literal)
    if literal.language:
        return Value(TAGGED, (text, literal.language.lower()))
    space, parsed = datatypes.SPACES.get(datatype), literal.value
    family = _WIDEST.get(datatype, datatype)
    if space is not None and STRING in space.lineage:
        return Value(STRING, text)
    if space is not None and NUMBER in space.lineage:
        if datatype == OWL.rational and re.fullmatch(r"[+-]?\d+/0*[1-9]\d*", text):
            return Value(NUMBER, Fraction(text))
        is_number = isinstance(parsed, int) or (isinstance(parsed, Decimal) and parsed.is_finite())
        return Value(NUMBER, Fraction(parsed)) if is_number else Value(ILL_TYPED, literal)
    if family in _DATED:
        placed = _DATED[family](text.strip())
        return Value(ILL_TYPED, literal) if placed is None else Value(family, placed)
    if family in _KINDS:
        if not isinstance(parsed, _KINDS[family]):
            return Value(ILL_TYPED, literal)
        parsed = single(literal.value) if family == XSD.float else parsed
        return Value(family, "NaN" if parsed != parsed else parsed)
    if family == XSD.gYear:
        parsed = int(text) if re.fullmatch(r"-?[0-9]{4,9}", text) else None
    if family in _PARSED:
        return Value(RDFS.Literal, literal) if parsed is None else Value(family, parsed)
    return Value(datatype, text)


def key_of(term: Term) -> object:
    """The same for two terms that are known to denote one thing."""
    return value_of(term) if isinstance(term, Literal) else term


def differ(one: Term, other: Term) -> bool:
    """Whether both are literals, and cannot be the same value."""
    if not isinstance(one, Literal) or not isinstance(other, Literal):
        return False
    first, second = value_of(one), value_of(other)
    return first.is_distinct and second.is_distinct and first != second


def compare(value: Value, sign: str, bound: Value) -> bool | None:
    if value.family == bound.family and value.family in (XSD.time, XSD.duration, XSD.gYear):
        # Python refuses to order those that XML Schema may leave unordered.
        with suppress(TypeError):
            return _SIGNS[sign](value.key, bound.key)
    if not value.is_known or not bound.is_known:
        return False if ILL_TYPED in (value.family, bound.family) else None
    if value.family != bound.family or ("NaN" in (value.key, bound.key) and value.family != STRING):
        return False
    holds, one, other = _SIGNS[sign], value.key, bound.key
    if value.family == INSTANT and one.is_zoned != other.is_zoned:
        # A time with no zone is before another only if it is so in every zone.
        return abs(one.seconds - other.seconds) > ZONES and holds(one, other)
    return holds(one, other)


def contains(range_: ClassExpression, value: Value) -> bool | None:
    match range_:
        case And(operands):
            return _all(contains(each, value) for each in operands)
        case Or(operands):
            return _not(_all(_not(contains(each, value)) for each in operands))
        case Not(operand):
            return _not(contains(operand, value))
        case OneOf(members):
            listed = [value_of(each) for each in members if isinstance(each, Literal)]
            is_other = value.is_distinct or value.is_sample
            is_decided = is_other and all(each.is_distinct for each in listed)
            return value in listed or (False if is_decided else None)
        case Faceted(datatype, facets):
            tests = (_meets(value, facet, value_of(bound)) for facet, bound in facets)
            return contains(datatype, value) is not False and _all(
                [contains(datatype, value), *tests]
            )
        case Term():
            return _is_of(value, range_)
    return None


def _all(verdicts: Iterable[bool | None]) -> bool | None:
    found = set(verdicts)
    return False if False in found else None if None in found else True


def _not(verdict: bool | None) -> bool | None:
    return None if verdict is None else not verdict


def _is_of(value: Value, datatype: Term) -> bool | None:
    space = datatypes.SPACES.get(datatype)
    if datatype in (RDFS.Literal, OWL.Thing):
        return True
    if (
        space is None
        or value.family not in (*datatypes.SPACES, ILL_TYPED)
        or value.family == RDFS.Literal
    ):
        return True if value.family == datatype else None
    if value.family == NUMBER:
        return NUMBER in space.lineage and _is_number_of(value.key, space)
    if value.family == STRING:
        form = datatypes.LEXICAL_FORMS.get(datatype, "^")  # type: ignore[call-overload]
        is_string = STRING in space.lineage or datatype == RDF.PlainLiteral
        return is_string and bool(re.search(form.replace("$", r"\Z"), value.key))
    if datatype == XSD.dateTimeStamp:
        return value.family == INSTANT and value.key.is_zoned
    return (
        datatype in datatypes.SPACES[value.family].lineage if value.family != ILL_TYPED else False
    )


def _is_number_of(number: Fraction | float, space: datatypes.ValueSpace) -> bool:
    """A float stands for an irrational number."""
    if isinstance(number, float):
        return OWL.rational not in space.lineage
    below = number.denominator
    if XSD.integer in space.lineage:
        return below == 1 and space.low <= number <= space.high
    return XSD.decimal not in space.lineage or math.gcd(below, 10 ** below.bit_length()) == below


def _meets(value: Value, facet: Term, bound: Value) -> bool | None:
    if facet in COMPARING_FACETS:
        return compare(value, COMPARING_FACETS[facet], bound)  # type: ignore[index]
    text = value.key[0] if value.family == TAGGED else value.key
    if value.family not in (STRING, TAGGED, XSD.anyURI):
        return None
    if facet in LENGTH_FACETS:
        return compare(Value(NUMBER, len(text)), LENGTH_FACETS[facet], bound)  # type: ignore[index]
    if value.is_sample or bound.family != STRING:
        return None
    if facet == XSD.pattern:
        return _fits(bound.key, text)
    wanted = bound.key.lower()
    return value.family == TAGGED and (wanted == "*" or f"{value.key[1]}-".startswith(f"{wanted}-"))


def _fits(pattern: str, text: str) -> bool | None:
    """Python reads XML Schema's patterns rightly, but for these constructs."""
    if re.search(r"\\[pPiIcC]|-\[|(?<![\\\[])\^|(?<!\\)\$", pattern):
        return None
    try:
        return re.fullmatch(pattern, text) is not None
    except re.error:
        return None


def is_decidable(range_: ClassExpression) -> bool:
    """Whether `contains` can tell of every well-known value."""
    for part in parts(range_):
        match part:
            case Term() if part not in datatypes.SPACES and part != OWL.Thing:
                return False
            case OneOf(members) if not all(
                isinstance(m, Literal) and value_of(m).is_distinct for m in members
            ):
                return False
            case Faceted(datatype, facets):
                space = datatypes.SPACES.get(datatype)
                if space is None or not Value(_family(space), None).is_known:
                    return False
                if any(f == XSD.pattern and _fits(str(bound), "") is None for f, bound in facets):
                    return False
    return True


def _family(space: datatypes.ValueSpace) -> Term:
    return STRING if RDF.PlainLiteral in space.lineage or not space.lineage else space.lineage[0]
