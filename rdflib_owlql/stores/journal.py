"""Notes every change to one of rdflib's memory stores.

Store events miss removals, so the store's class is swapped for a subclass that writes the
journal. The journal itself lives outside the store, so pickles and copies are plain stores.

A write may be under way at the swap, or come through a method that was bound before it. Such a
write still looks up the store's private parts, and there the subclass notices it.
"""

from __future__ import annotations

import copyreg
import threading
from collections.abc import Callable
from typing import Any

from rdflib.plugins.stores.memory import Memory
from rdflib.store import Store

from rdflib_owlql.sparql.algebra import Fact
from rdflib_owlql.stores.versions import Versions


class Journal:
    """`touched` has the triples that changed since it was set, or is None after too many."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.versions = Versions()
        self.touched: set[Fact] | None = None
        self.capacity = 0
        self.graphs_changed = False
        self.is_expected = False

    def expect(self, facts: list[Any], work: Callable[..., Any], *arguments: Any) -> Any:
        """Does work that may change these triples, and no others."""
        with self.lock:
            before, self.is_expected = self.is_expected, True
            try:
                return work(*arguments)
            finally:
                self.is_expected = before
                # Noted last, or a reader without the lock could pair new version and old data.
                for fact in facts:
                    self.note(fact)

    def note(self, fact: Any) -> None:
        self.versions.note(fact)
        if self.touched is not None:
            self.touched.add(fact)
            if len(self.touched) > self.capacity:
                self.touched = None

    def note_unknown_change(self) -> None:
        self.versions = Versions()
        self.touched = None


def watched(base: Any, journal_of: Callable[[Store], Journal]) -> type:
    """The subclass of `Memory` or `SimpleMemory`."""

    def noticing(step: Callable[..., None]) -> Callable[..., None]:
        def noticed(store: Store, triple: Any, *rest: Any) -> None:
            with (journal := journal_of(store)).lock:
                step(store, triple, *rest)
                if not journal.is_expected:
                    journal.note(tuple(triple))

        return noticed

    class Watched(base):  # type: ignore[misc]
        def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
            return base(*arguments, **keywords)

        def add(self, triple: Any, context: Any, quoted: bool = False) -> None:
            journal_of(self).expect([tuple(triple)], base.add, self, triple, context, quoted)

        def remove(self, triple_pattern: Any, context: Any = None) -> None:
            with (journal := journal_of(self)).lock:
                removed = [triple for triple, _ in self.triples(triple_pattern, context)]
                journal.expect(removed, base.remove, self, triple_pattern, context)

        def add_graph(self, graph: Any) -> None:
            with (journal := journal_of(self)).lock:
                journal.graphs_changed = True
                base.add_graph(self, graph)

        def remove_graph(self, graph: Any) -> None:
            with (journal := journal_of(self)).lock:
                journal.graphs_changed = True
                base.remove_graph(self, graph)

        def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
            return copyreg._reconstructor, (base, object, None), self.__dict__  # type: ignore[attr-defined]

        if issubclass(Memory, base):
            _Memory__add_triple_context = noticing(base._Memory__add_triple_context)
            _Memory__remove_triple_context = noticing(base._Memory__remove_triple_context)
        else:

            def triples(self, triple_pattern: Any, context: Any = None) -> Any:
                # It walks its own dictionaries, which a writer on another thread would change.
                return iter(journal_of(self).expect([], list, base.triples(self, triple_pattern)))

            @property
            def _SimpleMemory__osp(self) -> Any:
                """The index that a write turns to last."""
                with (journal := journal_of(self)).lock:
                    if not journal.is_expected:
                        journal.note_unknown_change()
                return self.__dict__["_SimpleMemory__osp"]

    Watched.__name__ = Watched.__qualname__ = base.__name__
    return Watched
