"""Whole queries and updates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Literal

from rdflib.term import Variable

from rdflib_owlql.caches import lazy
from rdflib_owlql.sparql import paths, walk
from rdflib_owlql.sparql.algebra import Fact, InGraph, Pattern, Term, is_blank

Form = Literal["SELECT", "ASK", "CONSTRUCT", "DESCRIBE"]


@dataclass(frozen=True)
class DatasetClause:
    """The graphs that FROM and FROM NAMED list."""

    default: tuple[Term, ...]
    named: tuple[Term, ...]


@dataclass(frozen=True, eq=False)
class Query:
    form: Form
    pattern: Pattern
    columns: tuple[Variable, ...] = ()
    template: tuple[Fact, ...] = ()
    described: tuple[Term, ...] = ()
    dataset: DatasetClause | None = None
    base: str = ""
    prefixes: Mapping[str, str] = field(default_factory=dict)

    @lazy
    def enters_graphs(self) -> bool:
        return any(isinstance(part, InGraph) for part in walk.descendants(self.pattern))

    @lazy
    def has_blanks(self) -> bool:
        return any(map(is_blank, walk.mentioned(self.pattern)))

    def may_read(self, predicate: Term) -> bool:
        return self._steps is None or predicate in self._steps

    @lazy
    def _steps(self) -> set[object] | None:
        """None if any predicate will do."""
        steps = {p for t in walk.user_triples(self.pattern) for p in paths.parts(t.predicate)}
        is_open = any(isinstance(step, Variable | paths.Negated) for step in steps)
        # A class expression names its property as an object.
        objects = (t.object for t in walk.user_triples(self.pattern))
        return None if is_open or self.form == "DESCRIBE" else {*steps, *objects}

    @lazy
    def size(self) -> int:
        """No pass recurses over the query's rewriting much more deeply than this."""
        steps = (part for t in walk.user_triples(self.pattern) for part in paths.parts(t.predicate))
        return walk.height(self.pattern) + 2 * sum(1 for _ in islice(steps, 100))

    @property
    def names_graphs(self) -> bool:
        """Whether it has FROM or GRAPH."""
        return self.dataset is not None or self.enters_graphs


# Triples to write for each row, by graph. None is the default graph.
Template = Mapping[Term | None, tuple[Fact, ...]]


@dataclass(frozen=True, eq=False)
class Modification:
    """An update operation on triples."""

    where: Query
    delete: Template
    insert: Template
    graph: Term | None
    # Whether it is a short form, such as DELETE WHERE.
    deletes_matches: bool


@dataclass(frozen=True)
class Management:
    """An update operation on whole graphs, each an IRI or "DEFAULT", "NAMED" or "ALL"."""

    verb: str  # "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "MOVE" or "COPY"
    source: Term | str | None  # LOAD's IRI or the source graph
    target: Term | str | None
    silent: bool
