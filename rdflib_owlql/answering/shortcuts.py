"""Spares a program that looks up one triple after another the opening of a session for each."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager
from typing import NamedTuple

from rdflib import Graph

from rdflib_owlql import optimisations
from rdflib_owlql.answering.answers import lookups_of, matching, triple_query, written_out
from rdflib_owlql.answering.doubts import warn, why_incomplete
from rdflib_owlql.answering.lookups import Lookups
from rdflib_owlql.answering.session import Session
from rdflib_owlql.engines.scope import Active
from rdflib_owlql.options import Options
from rdflib_owlql.rules.loading import BUILT_IN
from rdflib_owlql.sparql.algebra import Fact, Mask
from rdflib_owlql.stores.registry import state_of

_MOST_KEPT = 10_000


class _Known(NamedTuple):
    """What a session found for one predicate or class. It holds while `versions` do."""

    versions: Hashable
    lookups: Lookups
    active: Active
    doubt: str | None


class Shortcuts:
    def __init__(self, graph: Graph, options: Options) -> None:
        self._graph, self._schema = graph, options.schema
        self._is_on = all(each in BUILT_IN for each in options.rules) and options.timeout is None
        self._known: dict[Hashable, _Known] = {}

    def matching(
        self, mask: Mask, name: Hashable, opened: Callable[[], AbstractContextManager[Session]]
    ) -> list[Fact]:
        """`opened` gives the session for the graph with that name."""
        state, key = state_of(self._graph.store), (name, written_out(mask))
        known, facts, of_schema = self._known.get(key), None, self._schema_version()
        with state.gate:
            live = state.live(self._graph) if self._is_on and of_schema is not None else None
            versions = live and (live.version, of_schema, optimisations.turned_off())
            if live and known and known.versions == versions and known.lookups.can_find(mask):
                facts = known.lookups.find(mask, live.engine, known.active)
        if known is None or facts is None:
            with opened() as session:
                doubt = why_incomplete(session, triple_query(key[1]))
                if versions and (lookups := lookups_of(session)):
                    if len(self._known) > _MOST_KEPT:
                        self._known.clear()
                    self._known[key] = _Known(versions, lookups, session.scope.default, doubt)
                facts = matching(session, mask, quietly=True)
        else:
            doubt = known.doubt
        if doubt:
            warn(doubt)
        return facts

    def _schema_version(self) -> int | None:
        if self._schema is None:
            return 0
        with (state := state_of(self._schema.store)).gate:
            live = state.live(self._schema)
        return live.version if live else None
