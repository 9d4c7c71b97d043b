"""The options that every door takes."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from rdflib import Graph

from rdflib_owlql.errors import OptionError

STRATEGIES = ("staged", "paths")
ENGINES = ("oxigraph", "rdflib", "endpoint")


@dataclass(frozen=True, eq=False)
class Options:
    schema: Graph | None = None
    existential: bool = False
    strategy: str = "staged"
    engine: str | None = None
    check_consistency: bool = False
    rules: tuple[object, ...] = ()
    timeout: float | None = None


_NAMES = tuple(each.name for each in fields(Options))
_DEFAULTS = Options()


def read_options(given: Mapping[str, Any]) -> Options:
    if not given:
        return _DEFAULTS
    for name in given:
        _require(name, _NAMES, "unknown option")
    _require(given.get("strategy", "staged"), STRATEGIES, "unknown strategy")
    if given.get("engine") is not None:
        _require(given["engine"], ENGINES, "unknown engine")
    for flag in ("existential", "check_consistency"):
        if not isinstance(given.get(flag, False), bool):
            raise OptionError(f"{flag} must be True or False, not {given[flag]!r}")
    if not isinstance(given.get("schema"), Graph | None):
        raise OptionError(f"schema must be an rdflib Graph, not {type(given['schema']).__name__}")
    timeout = given.get("timeout")
    is_number = isinstance(timeout, int | float) and not isinstance(timeout, bool)
    if timeout is not None and not (is_number and timeout > 0):
        raise OptionError(f"timeout must be a positive number of seconds, not {timeout!r}")
    rules = given.get("rules")
    if isinstance(rules, str | os.PathLike) or not isinstance(rules, Iterable):
        rules = () if rules is None else [rules]
    return Options(**{**given, "rules": tuple(rules)})


def _require(value: object, allowed: Collection[str], problem: str) -> None:
    if value not in allowed:
        raise OptionError(f"{problem} {value!r}; choose from {', '.join(allowed)}")
