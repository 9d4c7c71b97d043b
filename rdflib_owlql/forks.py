"""A forked child has only the thread that forked, so it must not wait for any other."""

from __future__ import annotations

import os
import threading
import weakref
from collections.abc import Callable
from functools import partial
from typing import Protocol, TypeVar

from rdflib_owlql import deadlines

_LONGEST_WAIT = 60
_Kept = TypeVar("_Kept")


class Heir(Protocol):
    def after_fork(self) -> None: ...


# Not weak sets, which another thread cannot add to while they are read.
_heirs: dict[weakref.ref[Heir], None] = {}
_gates: dict[weakref.ref[Gate], None] = {}
_waits: list[Callable[[], None]] = []


def tell(heir: Heir) -> None:
    """Has `heir.after_fork` called in each child, for as long as the heir lives."""
    _keep(heir, _heirs)


def before_each(wait: Callable[[], None]) -> None:
    """Has `wait` called before each fork, once nothing is being written."""
    _waits.append(wait)


def _keep(item: _Kept, references: dict[weakref.ref[_Kept], None]) -> None:
    references[weakref.ref(item, lambda gone: references.pop(gone, None))] = None


class Lock:
    """Reentrant, never awaited past the deadline, and free in a forked child."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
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
            self._lock = threading.RLock()


class Gate(Lock):
    """A lock that a fork waits for, so that the child gets nothing half done."""

    def __init__(self) -> None:
        super().__init__()
        _keep(self, _gates)


class _Fork(threading.local):
    held: tuple[threading.RLock, ...] = ()
    had_threads = False


def had_threads() -> bool:
    """In `after_fork`: whether other threads may have been inside a native library."""
    return _fork.had_threads


def _before() -> None:
    _fork.had_threads = threading.active_count() > 1
    for gate in _alive(_gates):
        # The limit is for a holder that itself waits for the forking thread.
        if gate._lock.acquire(timeout=_LONGEST_WAIT):
            _fork.held += (gate._lock,)
    for wait in _waits:
        wait()


def _after() -> None:
    held, _fork.held = _fork.held, ()
    for lock in held:
        lock.release()


def _in_child() -> None:
    _after()
    # Locks first, since the others use them.
    for heir in sorted(_alive(_heirs), key=lambda each: not isinstance(each, Lock)):
        heir.after_fork()


def _alive(references: dict[weakref.ref[_Kept], None]) -> list[_Kept]:
    return [each for reference in references.copy() if (each := reference()) is not None]


_fork = _Fork()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before, after_in_parent=_after, after_in_child=_in_child)
