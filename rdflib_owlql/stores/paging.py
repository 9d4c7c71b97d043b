"""Iteration that costs little if it stops early, and shows the triples as they were at its start.

pyoxigraph's iterators hold the folder and must stay on their thread, so none is kept. What follows
the first page comes from a new one that skips that page, which is right while the store does not
change. So a writer first reads the rest of every iteration that is under way.
"""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any

from rdflib_owlql.errors import StoreError
from rdflib_owlql.sparql.algebra import Quad

FIRST_PAGE = 64


class _Rest:
    def __init__(self, read: Callable[[], list[Quad]]) -> None:
        self.read = read
        self.saved: list[Quad] | StoreError | None = None


class Cursors:
    """The iterations under way. Both public methods are called under the store's gate."""

    def __init__(self, gate: AbstractContextManager[Any]) -> None:
        self._gate = gate
        self._open: dict[weakref.ref[_Rest], None] = {}

    def deferred(self, read: Callable[[], list[Quad]]) -> Iterator[Quad]:
        """What `read` would give now."""
        rest, known = _Rest(read), self._open
        known[weakref.ref(rest, lambda gone: known.pop(gone, None))] = None
        return self._quads(rest)

    def finish(self) -> None:
        """The store is about to change or close."""
        for reference in self._open.copy():
            if (rest := reference()) is not None:
                try:
                    rest.saved = rest.read()
                except StoreError as refusal:
                    rest.saved = refusal  # It is the reader's concern, and must not stop a close.
            self._open.pop(reference, None)

    def _quads(self, rest: _Rest) -> Iterator[Quad]:
        # Outside the gate, so that nobody waits. A writer who comes between saves the right ones.
        quads = rest.read() if rest.saved is None else []
        with self._gate:
            self._open.pop(weakref.ref(rest), None)
        if isinstance(rest.saved, StoreError):
            raise rest.saved
        yield from quads if rest.saved is None else rest.saved
