"""Iteration that costs little if it stops early, and shows the triples as they were at its start.

pyoxigraph's iterators hold the folder and must stay on their thread, so none is kept. Each page
starts a new one and skips what has been read, which is right while the store does not change. So
a writer first reads the rest of every iteration that is under way.
"""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any

from rdflib_owlql.errors import StoreError
from rdflib_owlql.sparql.algebra import Quad

FIRST_PAGE = 16
# With pages that grow so fast, skipping adds little to a whole iteration.
_GROWTH = 32

# The matches from one position up to another, or to the end.
Read = Callable[[int, int | None], list[Quad]]


class _Cursor:
    def __init__(self, read: Read, position: int) -> None:
        self.read = read
        self.position = position
        self.rest: list[Quad] | StoreError | None = None


class Cursors:
    """The iterations under way. Both public methods are called under the store's gate."""

    def __init__(self, gate: AbstractContextManager[Any]) -> None:
        self._gate = gate
        self._open: dict[weakref.ref[_Cursor], None] = {}

    def pages(self, read: Read, position: int) -> Iterator[list[Quad]]:
        cursor, known = _Cursor(read, position), self._open
        known[weakref.ref(cursor, lambda gone: known.pop(gone, None))] = None
        return self._pages(cursor)

    def finish(self) -> None:
        """The store is about to change or close."""
        for reference in self._open.copy():
            if (cursor := reference()) is not None:
                try:
                    cursor.rest = cursor.read(cursor.position, None)
                except StoreError as refusal:
                    cursor.rest = refusal  # It is the reader's concern, and must not stop a close.
            self._open.pop(reference, None)

    def _pages(self, cursor: _Cursor) -> Iterator[list[Quad]]:
        while True:
            stop = cursor.position * _GROWTH
            # Outside the gate, so that nobody waits. A writer who comes between leaves the rest.
            page = cursor.read(cursor.position, stop) if cursor.rest is None else []
            with self._gate:
                cursor.position += len(page)
                rest, is_last = cursor.rest, cursor.position < stop
                if is_last:
                    self._open.pop(weakref.ref(cursor), None)
            if isinstance(rest, StoreError):
                raise rest
            yield page if rest is None else rest
            if is_last or rest is not None:
                return
