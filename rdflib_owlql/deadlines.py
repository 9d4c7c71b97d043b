"""When the current call must end. Whatever may take long calls `check` as it goes."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from itertools import chain, islice
from typing import Protocol, TypeVar

from rdflib_owlql.errors import QueryTimeoutError

_Item = TypeVar("_Item")


class Deadline:
    """Holds inside a `with` block, as do those of the blocks around it."""

    def __init__(self, seconds: float | None) -> None:
        self._seconds = seconds
        self._at = math.inf if seconds is None else time.monotonic() + seconds
        self._outer = _current.get()

    def __enter__(self) -> None:
        self._token = _current.set(self)

    def __exit__(self, *_: object) -> None:
        _current.reset(self._token)

    def cancel(self) -> None:
        """For work on another thread that nobody waits for any more."""
        self._at = -math.inf

    def nearest(self) -> Deadline:
        nearest, outer = self, self._outer
        while outer is not None:
            nearest, outer = outer if outer._at < nearest._at else nearest, outer._outer
        return nearest


_current: ContextVar[Deadline | None] = ContextVar("deadline", default=None)


def limit(seconds: float | None) -> AbstractContextManager[None]:
    return nullcontext() if seconds is None else Deadline(seconds)


def is_set() -> bool:
    return _current.get() is not None


def remaining() -> float | None:
    """The seconds that are left, or None if there is no deadline. Raises if none are."""
    deadline = _current.get()
    if deadline is None or (deadline := deadline.nearest())._at == math.inf:
        return None
    left = deadline._at - time.monotonic()
    if left <= 0:
        raise QueryTimeoutError(f"no answer within the timeout of {deadline._seconds or 0:g} s")
    return left


def check() -> None:
    remaining()


def checked(items: Iterable[_Item], every: int = 256) -> Iterator[_Item]:
    """The items, with a check after every few. None is read before it is asked for."""

    def runs(rest: Iterator[_Item]) -> Iterator[Iterable[_Item]]:
        for first in rest:
            check()
            yield (first,)
            yield islice(rest, every - 1)

    return iter(items) if _current.get() is None else chain.from_iterable(runs(iter(items)))


class _Lock(Protocol):
    def acquire(self, blocking: bool = ..., timeout: float = ...) -> bool: ...


def acquire(lock: _Lock) -> None:
    """Waits for the lock, but not past the deadline."""
    while not lock.acquire(timeout=0.1):
        check()
