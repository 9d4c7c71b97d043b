"""A forked child has only the thread that forked, so it must not wait for any other."""

from __future__ import annotations

import os
import threading
import time
import weakref
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol, TypeVar

from rdflib_owlql import deadlines

_LONGEST_WAIT = 60
_Kept = TypeVar("_Kept")
_Result = TypeVar("_Result")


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


_entrance = Lock()
_native_readers: set[int] = set()


def natively(read: Callable[..., _Result], *arguments: Any, **named: Any) -> _Result:
    """For a call of pyoxigraph's that lets go of the GIL. A fork waits for it to return.

    Even a read locks each triple for a moment, and in the child nobody would unlock it.
    """
    reader = threading.get_ident()
    try:
        with _entrance:
            _native_readers.add(reader)
        return read(*arguments, **named)
    finally:
        _native_readers.discard(reader)


def called_back(work: Callable[[], object]) -> None:
    """For what such a call asks of Python between two rows, which a fork need not wait for."""
    reader = threading.get_ident()
    _native_readers.discard(reader)
    work()
    with _entrance:
        _native_readers.add(reader)


class _Fork(threading.local):
    held: tuple[threading.RLock, ...] = ()
    had_threads = False


def had_threads() -> bool:
    """In `after_fork`: whether other threads may have been inside a native library."""
    return _fork.had_threads


def _before() -> None:
    _fork.had_threads = threading.active_count() > 1
    # The entrance comes last, since the holder of a gate may need it.
    for gate in (*_alive(_gates), _entrance):
        # The limit is for a holder that itself waits for the forking thread.
        if gate._lock.acquire(timeout=_LONGEST_WAIT):
            _fork.held += (gate._lock,)
    until = time.monotonic() + _LONGEST_WAIT
    while _native_readers - {threading.get_ident()} and time.monotonic() < until:
        time.sleep(0.0005)
    for wait in _waits:
        wait()


def _after() -> None:
    held, _fork.held = _fork.held, ()
    for lock in held:
        lock.release()


def _in_child() -> None:
    _native_readers.clear()
    _after()
    # Locks first, since the others use them.
    for heir in sorted(_alive(_heirs), key=lambda each: not isinstance(each, Lock)):
        heir.after_fork()


def _alive(references: dict[weakref.ref[_Kept], None]) -> list[_Kept]:
    return [each for reference in references.copy() if (each := reference()) is not None]


_fork = _Fork()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before, after_in_parent=_after, after_in_child=_in_child)
