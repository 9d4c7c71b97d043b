"""Waiting for the network, but not past the deadline."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TypeVar

from rdflib_owlql import deadlines, stack

_Result = TypeVar("_Result")


def within_deadline(work: Callable[[], _Result]) -> _Result:
    """No socket timeout ends a name look-up or trickling headers, so another thread waits."""
    return work() if deadlines.remaining() is None else stack.apart(work)


def pause(seconds: float) -> None:
    end = time.monotonic() + seconds
    while (left := end - time.monotonic()) > 0:
        deadlines.check()
        time.sleep(min(left, 0.1))
