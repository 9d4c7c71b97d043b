"""The optimisations by name. Each can be turned off, so that tests can compare the answers."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum


class Optimisation(Enum):
    DROP_IMPLIED_TYPES = "drop a class pattern that another pattern of the block implies"
    LIST_PAIRS = "list a small relation of the schema, so that the engine can join it"
    WALK_ONCE = "walk the hierarchy once for many terms, and not at all for a term not needed"
    TABULATE_PATHS = "run each schema path once, and give the rewriting its rows"
    PUSH_DOWN = "send the engine whole subtrees, not single triples"
    PRUNE = "drop the arms that no triple of the store can match"
    LOAD_LINES = "load the lines of N-Triples that need no encoding as they are"
    WHOLE_JOINS = "send a service that passes the probe whole joins, not their parts"
    ORDER_JOINS = "fix the order of joins by counts"
    SHARE_SHAPES = "give one plan to the queries that differ only in subjects and objects"
    LOOK_UP = "answer a triple with a known end by probing the indexes"
    SCREEN = "let the engine drop the rows that a filter is sure to drop"
    KEEP_TABLES = "keep a table in Python where sending it costs more than the engine saves"
    DISTINCT_FIRST = "go round a cycle from the distinct values of its first steps"
    LIST_PREDICATES = "test each predicate of the store, not that of each triple"
    SKIP_GUARDS = "do not test for a literal where the store can have none"
    PAGE = "read only the first matches of an iteration over the store, until it goes on"
    FOLLOW_CHAINS = "try the shortest chains of axioms first, and test a chain as a whole"
    RUN_NEEDED_RULES = "run only the rules that can feed the query"
    WALK_CLOSURES = "follow transitive properties and equalities, and do not store their closure"
    SEED = "tell the engine which values the rest of the query has found"

    @property
    def on(self) -> bool:
        return self not in _turned_off


_turned_off: frozenset[Optimisation] = frozenset()


def turned_off() -> frozenset[Optimisation]:
    return _turned_off


@contextmanager
def without(*optimisations: Optimisation) -> Iterator[None]:
    """Turns them off for the whole process."""
    global _turned_off
    before, _turned_off = _turned_off, frozenset(optimisations)
    try:
        yield
    finally:
        _turned_off = before
