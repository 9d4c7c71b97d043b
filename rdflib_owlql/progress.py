"""Tells whoever watches what long work is under way. Only the command does."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# It is given what is being done, and the share that is done if that is known.
Watcher = Callable[[str, float | None], None]
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def report(work: str, share: float | None = None) -> None:
    if (watcher := _watcher.get()) is not None:
        watcher(work, share)


@contextmanager
def watched(watcher: Watcher) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
