"""A lock for many readers or one writer."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class SharedLock:
    """A waiting writer goes before new readers. A reader may read again, or write."""

    def __init__(self) -> None:
        self._changed = threading.Condition(threading.Lock())
        self._readers: dict[int, int] = {}
        self._writer: int | None = None
        self._waiting: set[int] = set()

    def __enter__(self) -> None:
        me = threading.get_ident()
        with self._changed:
            while (
                me not in self._readers and self._writer != me and (self._writer or self._waiting)
            ):
                self._changed.wait()
            self._readers[me] = self._readers.get(me, 0) + 1

    def __exit__(self, *_: object) -> None:
        me = threading.get_ident()
        with self._changed:
            self._readers[me] -= 1
            if not self._readers[me]:
                del self._readers[me]
                self._changed.notify_all()

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        me = threading.get_ident()
        if self._writer == me:
            yield
            return
        with self._changed:
            self._waiting.add(me)
            self._changed.notify_all()
            try:
                # A reader that waits to write is at rest, and to wait for it would be a deadlock.
                self._changed.wait_for(
                    lambda: not self._writer and self._readers.keys() <= self._waiting
                )
                self._writer = me
            finally:
                self._waiting.discard(me)
                self._changed.notify_all()
        try:
            yield
        finally:
            with self._changed:
                self._writer = None
                self._changed.notify_all()
