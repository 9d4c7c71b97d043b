"""A forked child has only the thread that forked, so it must not wait for any other."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from functools import partial
from typing import Protocol
from weakref import WeakSet

from rdflib_owlql import deadlines


class Heir(Protocol):
    def after_fork(self) -> None: ...


_heirs: WeakSet[Heir] = WeakSet()


def tell(heir: Heir) -> None:
    """Has `heir.after_fork` called in each child, for as long as the heir lives."""
    _heirs.add(heir)


class Lock:
    """Reentrant, never awaited past the deadline, and free in a forked child.

    `was_broken` says that a thread held it at a fork, and so left its work half done.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self.was_broken = False
        tell(self)

    # These give the lock's own methods, in which Ctrl-C cannot come between two steps.
    @property
    def __enter__(self) -> Callable[[], object]:
        return partial(deadlines.acquire, self._lock) if deadlines.is_set() else self._lock.acquire

    @property
    def __exit__(self) -> Callable[..., None]:
        return self._lock.__exit__

    def after_fork(self) -> None:
        if self._lock.acquire(False):
            self._lock.release()
        else:
            self._lock, self.was_broken = threading.RLock(), True


def _in_child() -> None:
    # Locks first, since the others use them.
    for heir in sorted(_heirs, key=lambda each: not isinstance(each, Lock)):
        heir.after_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_in_child)
