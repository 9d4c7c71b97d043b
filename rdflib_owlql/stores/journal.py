"""Notes every change to one of rdflib's memory stores.

Store events miss removals, so the store's class is swapped for a subclass that writes the
journal. The journal itself lives outside the store, so pickles and copies are plain stores.

A write may be under way at the swap, or come through a method that was bound before it. Such a
write still looks up the store's private parts, and there the subclass notices it.
"""

from __future__ import annotations

import copyreg
from collections.abc import Callable
from typing import Any

from rdflib import URIRef
from rdflib.plugins.stores.memory import Memory
from rdflib.store import Store

from rdflib_owlql.forks import Lock
from rdflib_owlql.sparql.algebra import Fact, Quad
from rdflib_owlql.stores.history import History
from rdflib_owlql.stores.versions import Versions

# For the triples that are in no graph, as all are in a store without contexts.
NO_GRAPH = URIRef("urn:owlql:graph:none")


class Journal:
    """`touched` has the triples that changed since it was set, or is None after too many."""

    def __init__(self, writing: Lock, gate: Lock, history: History) -> None:
        self.writing, self.gate, self.history = writing, gate, history
        self.versions = Versions()
        self.touched: set[Fact] | None = None
        self.capacity = 0
        self.graphs_changed = False
        self.is_expected = False

    def expect(self, quads: list[Quad], write: Callable[..., None], *arguments: Any) -> None:
        """Does a write that may change these quads, and no others. The caller has both locks."""
        if self.history.readers:
            self.history.before(lambda: quads)
        before, self.is_expected = self.is_expected, True
        try:
            # Nothing reads the journal before the gate opens, and Ctrl-C must not lose a note.
            for fact, _ in quads:
                self.note(fact)
            write(*arguments)
        finally:
            self.is_expected = before

    def note(self, fact: Any) -> None:
        self.versions.note(fact)
        if self.touched is not None:
            self.touched.add(fact)
            if len(self.touched) > self.capacity:
                self.touched = None

    def note_unknown_change(self) -> None:
        self.versions = Versions()
        self.touched = None


def name_of(context: Any) -> Any:
    return NO_GRAPH if context is None else getattr(context, "identifier", context)


def watched(base: Any, journal_of: Callable[[Store], Journal]) -> type:
    """The subclass of `Memory` or `SimpleMemory`."""

    def noticing(step: Callable[..., None]) -> Callable[..., None]:
        def noticed(store: Store, triple: Any, *rest: Any) -> None:
            with (journal := journal_of(store)).gate:
                step(store, triple, *rest)
                if not journal.is_expected:
                    journal.note(tuple(triple))

        return noticed

    class Watched(base):  # type: ignore[misc]
        def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
            return base(*arguments, **keywords)

        def add(self, triple: Any, context: Any, quoted: bool = False) -> None:
            with (journal := journal_of(self)).writing, journal.gate:
                journal.graphs_changed |= bool(quoted)
                journal.expect(
                    [(tuple(triple), name_of(context))], base.add, self, triple, context, quoted
                )

        def remove(self, triple_pattern: Any, context: Any = None) -> None:
            with (journal := journal_of(self)).writing, journal.gate:
                quads = [
                    (fact, name_of(home))
                    for fact, homes in self.triples(triple_pattern, context)
                    for home in (context is None and list(homes)) or [context]
                ]
                journal.expect(quads, base.remove, self, triple_pattern, context)

        def add_graph(self, graph: Any) -> None:
            # rdflib calls this to read a graph of a dataset, which must not wait for an update.
            with (journal := journal_of(self)).gate:
                journal.graphs_changed = True
                journal.expect([], base.add_graph, self, graph)

        def remove_graph(self, graph: Any) -> None:
            with (journal := journal_of(self)).writing, journal.gate:
                journal.graphs_changed = True
                journal.expect([], base.remove_graph, self, graph)

        def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
            return copyreg._reconstructor, (base, object, None), self.__dict__  # type: ignore[attr-defined]

        if issubclass(Memory, base):
            _Memory__add_triple_context = noticing(base._Memory__add_triple_context)
            _Memory__remove_triple_context = noticing(base._Memory__remove_triple_context)
        else:

            def triples(self, triple_pattern: Any, context: Any = None) -> Any:
                # It walks its own dictionaries, which a writer on another thread would change.
                found: list[Any] = []
                with (journal := journal_of(self)).gate:
                    journal.expect([], found.extend, base.triples(self, triple_pattern))
                return iter(found)

            @property
            def _SimpleMemory__osp(self) -> Any:
                """The index that a write turns to last."""
                with (journal := journal_of(self)).gate:
                    if not journal.is_expected:
                        journal.note_unknown_change()
                return self.__dict__["_SimpleMemory__osp"]

    Watched.__name__ = Watched.__qualname__ = base.__name__
    return Watched
