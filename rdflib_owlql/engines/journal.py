"""Notes every change to one of rdflib's memory stores.

Store events miss removals, so the store's class is swapped for a subclass that writes the
journal. The journal itself lives outside the store, so pickles and copies are plain stores.
"""

from __future__ import annotations

import copyreg
import sys
import threading
import time
from types import FrameType
from typing import Any
from weakref import WeakKeyDictionary

from rdflib import ConjunctiveGraph, Dataset, Graph
from rdflib.plugins.stores.memory import Memory, SimpleMemory
from rdflib.store import Store

from rdflib_owlql.engines.versions import Versions
from rdflib_owlql.sparql.algebra import Fact

_journals: WeakKeyDictionary[Store, Journal] = WeakKeyDictionary()
_setting_up = threading.Lock()
_STOCK_TRIPLES = {kind.triples for kind in (Graph, ConjunctiveGraph, Dataset)}


class Journal:
    """`touched` has the triples that changed since it was set, or is None after too many."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.versions = Versions()
        self.touched: set[Fact] | None = None
        self.capacity = 0
        self.graphs_changed = False

    def note(self, fact: Any) -> None:
        self.versions.note(fact)
        if self.touched is not None:
            self.touched.add(fact)
            if len(self.touched) > self.capacity:
                self.touched = None

    def note_unknown_change(self) -> None:
        self.versions = Versions()
        self.touched = None


def journal_of(graph: Graph) -> Journal | None:
    """The journal of the graph's store, or None if its changes cannot be seen."""
    store = graph.store
    if type(graph).triples not in _STOCK_TRIPLES:
        return None
    with _setting_up:
        if type(store) in _WATCHED:
            _journals[store] = Journal()
            store.__class__ = _WATCHED[type(store)]
            _await_writes_in_progress(store)
        return _journals[store] if type(store) in _WATCHED.values() else None


def _await_writes_in_progress(store: Store) -> None:
    """A write that began before the swap is not in the journal, so it must end before any copy."""
    unwatched = {getattr(kind, name).__code__ for kind in _WATCHED for name in ("add", "remove")}
    writing = []
    for thread, top in sys._current_frames().items():
        for frame in _stack(top) if thread != threading.get_ident() else ():
            if frame.f_code in unwatched and frame.f_locals.get("self") is store:
                writing.append((thread, frame))
    for thread, frame in writing:
        while frame in _stack(sys._current_frames().get(thread)):
            time.sleep(0.001)


def _stack(frame: FrameType | None) -> list[FrameType]:
    frames = []
    while frame is not None:
        frames.append(frame)
        frame = frame.f_back
    return frames


def _watched(base: Any) -> type:
    class Watched(base):  # type: ignore[misc]
        def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
            return base(*arguments, **keywords)

        def add(self, triple: Any, context: Any, quoted: bool = False) -> None:
            journal = _journals[self]
            with journal.lock:
                # Noted last, or a reader without the lock could pair new version and old data.
                try:
                    base.add(self, triple, context, quoted)
                finally:
                    journal.note(tuple(triple))

        def remove(self, triple_pattern: Any, context: Any = None) -> None:
            journal = _journals[self]
            with journal.lock:
                removed = [triple for triple, _ in self.triples(triple_pattern, context)]
                try:
                    base.remove(self, triple_pattern, context)
                finally:
                    for triple in removed:
                        journal.note(triple)

        def add_graph(self, graph: Graph) -> None:
            with (journal := _journals[self]).lock:
                journal.graphs_changed = True
                base.add_graph(self, graph)

        def remove_graph(self, graph: Graph) -> None:
            with (journal := _journals[self]).lock:
                journal.graphs_changed = True
                base.remove_graph(self, graph)

        def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
            return copyreg._reconstructor, (base, object, None), self.__dict__  # type: ignore[attr-defined]

    Watched.__name__ = Watched.__qualname__ = base.__name__
    return Watched


_WATCHED: dict[type, type] = {base: _watched(base) for base in (Memory, SimpleMemory)}
