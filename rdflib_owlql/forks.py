"""A forked child has only the thread that forked, so it must not wait for any other."""

from __future__ import annotations

import os
import threading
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

    def __enter__(self) -> None:
        try:
            if not self._lock.acquire(False):
                deadlines.acquire(self._lock)
        except BaseException:
            # Ctrl-C may come just after the lock is taken.
            self.__exit__() if self._lock._is_owned() else None  # type: ignore[attr-defined]
            raise

    def __exit__(self, *_: object) -> None:
        self._lock.release()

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
