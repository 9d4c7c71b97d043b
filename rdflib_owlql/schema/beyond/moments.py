"""Dates and times on one line, in all years. Python's own have no year 0 or 10,000, nor hour 24."""

from __future__ import annotations

import re
from datetime import date
from fractions import Fraction
from typing import NamedTuple

_DAY = 86_400
ZONES = 14 * 3_600
_YEARS_IN_CYCLE, _DAYS_IN_CYCLE = 400, 146_097
_DATE = r"(-?[0-9]{4,100})-([0-9]{2})-([0-9]{2})"
_TIME = r"T(24:00:00(?:\.0+)?|(?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](?:\.[0-9]{1,100})?)"
_ZONE = r"(Z|[+-][0-9]{2}:[0-9]{2})?"


class Moment(NamedTuple):
    seconds: Fraction
    is_zoned: bool = False


def day_of(text: str) -> int | None:
    """The number of an `xsd:date`. Its zone does not count, since rdflib drops it."""
    found = re.fullmatch(_DATE + _ZONE, text)
    return _day(*map(int, found.groups()[:3])) if found else None


def moment_of(text: str) -> Moment | None:
    found = re.fullmatch(_DATE + _TIME + _ZONE, text)
    if not found or (day := _day(*map(int, found.groups()[:3]))) is None:
        return None
    time, zone = found.groups()[3:]
    offset = _seconds(zone[1:]) * int(f"{zone[0]}1") if zone not in (None, "Z") else 0
    return Moment(day * _DAY + _seconds(time) - offset, zone is not None)


def _day(year: int, month: int, day: int) -> int | None:
    cycles, within = divmod(year - 1, _YEARS_IN_CYCLE)
    try:
        return cycles * _DAYS_IN_CYCLE + date(within + 1, month, day).toordinal()
    except ValueError:
        return None


def _seconds(clock: str) -> Fraction:
    parts = zip(map(Fraction, clock.split(":")), (3_600, 60, 1))
    return sum((part * length for part, length in parts), Fraction())
