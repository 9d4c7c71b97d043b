"""Decides how data ranges relate, by a finite set of values with one in each region.

The constants of the ranges cut the values into finitely many regions, and no range tells two
values of one region apart. So a range is known by the samples that it holds, kept as bits.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise, product
from typing import NamedTuple

from rdflib import XSD, Literal

from rdflib_owlql import deadlines
from rdflib_owlql.schema import datatypes
from rdflib_owlql.schema.beyond.moments import ZONES, Moment
from rdflib_owlql.schema.beyond.values import (
    INSTANT,
    NUMBER,
    STRING,
    TAGGED,
    Value,
    contains,
    is_decidable,
    value_of,
)
from rdflib_owlql.schema.expressions import (
    COMPARING_FACETS,
    LENGTH_FACETS,
    ClassExpression,
    Faceted,
    OneOf,
    parts,
)
from rdflib_owlql.sparql.algebra import Term

_LONGEST = 100_000
# Each makes strings of one of the nested kinds, from xsd:language to xsd:string.
_FILLERS = ("a", "_", ":", "1", "!", " ", "\n")
_NUMERIC = {name for name, space in datatypes.SPACES.items() if NUMBER in space.lineage}
_TICK = Fraction(1, 10**101)  # Finer than any time that is read.


class Bits(NamedTuple):
    """The samples that are surely in a range, and those that may be."""

    surely: int
    maybe: int


class Samples:
    def __init__(self, ranges: Iterable[ClassExpression]) -> None:
        constants, lengths = set[Value](), {0, 1, 2}
        for part in (part for each in ranges for part in parts(each)):
            literals: Iterable[Term] = ()
            datatype = part.datatype if isinstance(part, Faceted) else part
            if isinstance(part, Faceted):
                literals = [bound for _, bound in part.facets]
                sizes = (b.value for facet, b in part.facets if facet in LENGTH_FACETS)
                lengths.update(n for n in sizes if isinstance(n, int) and n < _LONGEST)
            elif isinstance(part, OneOf):
                literals = part.members
            if isinstance(datatype, Term) and (space := datatypes.SPACES.get(datatype)):
                bounds = (b for b in (space.low, space.high) if not math.isinf(b))
                constants.update(Value(NUMBER, Fraction(bound)) for bound in bounds)
            constants.update(value_of(each) for each in literals if isinstance(each, Literal))
        values = {*constants, *_around(constants), *_strings(lengths), *_others()}
        # The numbers come first and in order, so that a bound cuts off a run of bits.
        numbers = sorted((v for v in values if v.family == NUMBER), key=lambda value: value.key)
        self._numbers = [value.key for value in numbers]
        self._values = [*numbers, *values.difference(numbers)]
        self._places = {value: at for at, value in enumerate(self._values)}
        self._bits: dict[ClassExpression, Bits] = {}

    def of(self, range_: ClassExpression) -> Bits:
        if range_ not in self._bits:
            self._bits[range_] = self._find(range_)
        return self._bits[range_]

    def is_one(self, bits: int) -> bool:
        """Whether they stand for a single value."""
        return bits.bit_count() == 1 and not self._values[bits.bit_length() - 1].is_sample

    def _find(self, range_: ClassExpression) -> Bits:
        match range_:
            case OneOf(members) if members and is_decidable(range_):
                places = {self._places[value_of(m)] for m in members if isinstance(m, Literal)}
                listed = sum(1 << at for at in places)
                return Bits(listed, listed | self.of(OneOf(())).maybe)
            case Faceted(datatype, facets) if datatype in _NUMERIC and all(
                facet in COMPARING_FACETS and value_of(bound).family == NUMBER
                for facet, bound in facets
            ):
                whole, within = self.of(datatype), (1 << len(self._numbers)) - 1
                for facet, bound in facets:
                    sign = COMPARING_FACETS[facet]  # type: ignore[index]
                    cut = bisect_left if sign in ("<", ">=") else bisect_right
                    below = (1 << cut(self._numbers, value_of(bound).key)) - 1
                    within &= below if "<" in sign else ~below
                return Bits(whole.surely & within, whole.maybe & within)
        verdicts = [contains(range_, value) for value in deadlines.checked(self._values)]
        return Bits(
            sum(1 << at for at, verdict in enumerate(verdicts) if verdict),
            sum(1 << at for at, verdict in enumerate(verdicts) if verdict is not False),
        )


def _around(constants: set[Value]) -> Iterator[Value]:
    numbers = {Fraction(0), *(each.key for each in constants if each.family == NUMBER)}
    numbers |= {Fraction(math.floor(n) + step) for n in numbers for step in (-2, -1, 0, 1, 2)}
    for low, high in pairwise(sorted(numbers)):
        step = Fraction(1, 10)
        while 4 * step > high - low:
            step /= 10
        near = (low // step + 1) * step
        yield from (Value(NUMBER, key) for key in (low, high))
        yield from (Value(NUMBER, key, True) for key in (near, near + step / 3))
        with suppress(OverflowError):
            yield Value(NUMBER, float(near + step / 2), True)
    for family, key, _ in constants:
        if family in (XSD.double, XSD.float) and key != "NaN":
            yield from (Value(family, math.nextafter(key, far)) for far in (-math.inf, math.inf))
        elif family == XSD.date:
            yield from (Value(family, key + days) for days in (-2, -1, 1, 2))
        elif family == INSTANT:
            shifts = product((-ZONES, 0, ZONES), (-_TICK, 0, _TICK), (False, True))
            for hours, tick, is_zoned in shifts:
                yield Value(family, Moment(key.seconds + hours + tick, is_zoned))


def _strings(lengths: set[int]) -> Iterator[Value]:
    for length in {max(size + step, 0) for size in lengths for step in (-1, 0, 1)}:
        dashed = ("a-" * length)[: max(length - 2, 0)].rstrip("-").ljust(length, "a")
        for text in (*(filler * length for filler in _FILLERS), dashed):
            yield Value(STRING, text, bool(text))
        yield Value(TAGGED, ("a" * length, "x"), True)
        yield Value(XSD.anyURI, "a" * length, True)


def _others() -> Iterator[Value]:
    yield from (Value(XSD.boolean, truth) for truth in (False, True))
    for family in (XSD.double, XSD.float):
        yield from (Value(family, key) for key in (-math.inf, math.inf, "NaN"))
    for count in (1, 2):
        yield Value(XSD.date, count)
        yield from (Value(INSTANT, Moment(Fraction(count), zoned)) for zoned in (False, True))
    families = {space.lineage[0] for space in datatypes.SPACES.values() if len(space.lineage) == 1}
    opaque = (
        Value(family, None, True) for family in families - {datatypes.SPACES[STRING].lineage[0]}
    )
    yield from (value for value in opaque if not value.is_known)
