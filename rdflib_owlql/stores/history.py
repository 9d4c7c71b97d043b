"""Lets a store change while queries read it. Each reader is told what the triples were before."""

from __future__ import annotations

import threading
import time
import weakref
from collections.abc import Callable, Iterable

from rdflib_owlql import forks
from rdflib_owlql.engines.amended import Amendments, amended
from rdflib_owlql.engines.protocol import Engine
from rdflib_owlql.sparql.algebra import Quad, Term


class Reader:
    """`engine` shows the triples as they were when the reader came."""

    def __init__(self, live: Engine, name_of: Callable[[Term], Term]) -> None:
        self.live = live
        self.past = Amendments(name_of)
        self.engine = amended(live, self.past)
        self.thread = threading.get_ident()
        self.reading = threading.Lock()
        self.is_overtaken = False


class History:
    """`begin` and `before` are called under the store's gate."""

    def __init__(self, name_of: Callable[[Term], Term]) -> None:
        self.name_of = name_of
        # Held weakly, since Ctrl-C may keep a reader from leaving.
        self.readers: dict[weakref.ref[Reader], None] = {}
        forks.tell(self)

    def begin(self, live: Engine) -> Reader:
        reader, readers = Reader(live, self.name_of), self.readers
        reader.reading.acquire()
        readers[weakref.ref(reader, lambda gone: readers.pop(gone, None))] = None
        return reader

    def end(self, reader: Reader) -> None:
        self.readers.pop(weakref.ref(reader), None)
        reader.reading.release()

    def wait(self, seconds: float) -> None:
        """Gives the readers time to finish, since one that is overtaken reads more slowly."""
        until = time.monotonic() + seconds
        for reader in self._alive():
            if not reader.is_overtaken and reader.thread != threading.get_ident():
                if reader.reading.acquire(timeout=max(until - time.monotonic(), 0)):
                    reader.reading.release()
                reader.is_overtaken = True

    def drain(self) -> None:
        for reader in self._alive():
            if reader.thread != threading.get_ident():
                with reader.reading:
                    pass

    def before(self, quads: Callable[[], Iterable[Quad]]) -> None:
        """These are about to be added or removed, and graphs may come or go."""
        readers = self._alive()
        listed = list(quads()) if readers else []
        for reader in readers:
            past, live = reader.past, reader.live
            if past.names is None:
                past.names = dict.fromkeys(live.graph_names())
            for fact, name in listed:
                if self.name_of(name) not in past.homes.get(fact, ()):
                    was_there = any(True for _ in live.match(fact, (name,)))
                    past.put(fact, name, was_there)

    def after_fork(self) -> None:
        for reader in self._alive():
            if reader.thread != threading.get_ident():
                self.readers.pop(weakref.ref(reader), None)

    def _alive(self) -> list[Reader]:
        return [reader for each in self.readers.copy() if (reader := each()) is not None]
