"""From the `rules` option to one checked program."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from importlib import resources

from rdflib_owlql.errors import OptionError, ParseError
from rdflib_owlql.files.text import File
from rdflib_owlql.rules import safety
from rdflib_owlql.rules.feeding import Feeding
from rdflib_owlql.rules.program import Rule, Rules
from rdflib_owlql.rules.syntax import read_rules
from rdflib_owlql.schema.beyond.clauses import AUTO
from rdflib_owlql.schema.ontology import Ontology
from rdflib_owlql.schema.vocabulary import SAME_AS

MODULES = ("transitive", "same-as", "property-chains", "definitions")
BUILT_IN = (AUTO, *MODULES)
_ONLY_AUTO = frozenset([AUTO])


@dataclass(frozen=True, eq=False)
class Program:
    """`own` are the user's rules, and `rules` those with the built-in modules."""

    rules: tuple[Rule, ...]
    own: tuple[Rule, ...]
    modules: frozenset[str]
    budget: int | None


def parse_rules(text: str, *, budget: int | None = None) -> Rules:
    """Reads a program, and checks that it is safe, stratified and within TriQ-Lite.

    With a `budget`, any weakly guarded program is accepted. Running it then raises `LimitError`
    once it has derived that many facts. A body may use a predicate of another module, so one that
    nothing defines is refused only when the program is used.
    """
    if not isinstance(text, str):
        raise OptionError(f"parse_rules takes the text of a program, not {type(text).__name__}")
    if budget is not None and (type(budget) is not int or budget < 1):
        raise OptionError(f"budget must be a positive whole number, not {budget!r}")
    return _checked(text, None, budget)


def load_program(given: Sequence[object]) -> Program:
    if len(given) == 1 and given[0] == AUTO:
        return _combined((), _ONLY_AUTO)
    modules = frozenset(each for each in given if isinstance(each, str) and each in BUILT_IN)
    return _combined(
        tuple(dict.fromkeys(_own(each) for each in given if each not in BUILT_IN)), modules
    )


def _own(given: object) -> Rules:
    if isinstance(given, Rules):
        return given
    if not isinstance(given, str | os.PathLike) or not os.path.isfile(given):
        raise OptionError(
            f"unknown rule module {given!r}; give a file, the result of parse_rules, "
            f"or one of {', '.join(BUILT_IN)}"
        )
    # Read on each use, so that an edit to the file shows in the next answer.
    return _checked(File(given).text(), os.fspath(given), None)


@lru_cache(64)
def _checked(text: str, source: str | None, budget: int | None) -> Rules:
    try:
        rules = read_rules(text, source)
    except ParseError as problem:
        raise problem.in_file(source) if source else problem from None
    _check(rules, budget)
    return Rules(rules, budget)


def _check(rules: Sequence[Rule], budget: int | None) -> None:
    safety.check_safety(rules)
    safety.check_weakly_guarded(rules)
    refusal = safety.join_on_invented(rules)
    if refusal and budget is None:
        refusal.message += " To run it all the same, give parse_rules a budget."
        raise refusal
    # The ontology can only add feedback, so this is checked again when there is one.
    Feeding(rules, Ontology(frozenset()).classification).levels()


@lru_cache(64)
def _combined(programs: tuple[Rules, ...], modules: frozenset[str]) -> Program:
    own = tuple(rule for program in programs for rule in program._rules)
    budget = min((each._budget for each in programs if each._budget), default=None)
    if len(programs) > 1:
        _check(own, budget)
    built_in = [
        rule for name in MODULES if name in modules or AUTO in modules for rule in _module(name)
    ]
    if AUTO in modules:
        # It does all that the modules do, and needs their rules only to show its steps.
        built_in, modules = list(filter(is_copying, built_in)) + _facts_of("same-as"), _ONLY_AUTO
    rules = (*own, *built_in)
    safety.check_defined(rules)
    return Program(rules, own, modules, budget)


def is_copying(rule: Rule) -> bool:
    """Whether the rule only follows a transitive property, or gives a node its equals' facts."""
    reads_links = bool(rule.head) and any(atom.names == (SAME_AS,) for atom in rule.positive)
    return not rule.is_own and (
        rule.source == "transitive" or (rule.source == "same-as" and reads_links)
    )


def _facts_of(name: str) -> list[Rule]:
    return [rule for rule in _module(name) if not rule.positive]


@lru_cache
def _module(name: str) -> tuple[Rule, ...]:
    text = (resources.files(__package__) / "modules" / f"{name}.rls").read_text(encoding="utf-8")
    return tuple(replace(rule, is_own=False) for rule in read_rules(text, name))
