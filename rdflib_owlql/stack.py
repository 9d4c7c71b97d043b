"""Room on the stack for all input within the limits, whatever the caller's thread has.

rdflib's parser, pyoxigraph and our own passes recurse over a query, and the process ends when the
stack runs out.
"""

from __future__ import annotations

import contextvars
import sys
import threading
import traceback
from collections.abc import Callable
from typing import TypeVar

from rdflib_owlql.errors import LimitError

_STACK_BYTES = 256 * 1024 * 1024
_RECURSION_LIMIT = 50_000
_SAFE_LEVELS_ON_MAIN_THREAD = 100

_Result = TypeVar("_Result")
_lock = threading.Lock()
_usual_limits: list[int] = []


class _DeepThread(threading.Thread):
    def __init__(self, run: Callable[[], None]) -> None:
        super().__init__(target=contextvars.copy_context().run, args=(run,), daemon=True)
        self.caller = threading.get_ident()


def caller() -> int:
    """The thread on whose behalf this code runs, and whose locks it holds."""
    thread = threading.current_thread()
    return thread.caller if isinstance(thread, _DeepThread) else threading.get_ident()


def has_room(levels: int, safe_on_any_thread: int) -> bool:
    """Whether the current thread can recurse over a tree with so many levels."""
    return levels <= safe_on_any_thread or (
        levels <= _SAFE_LEVELS_ON_MAIN_THREAD
        and threading.current_thread() is threading.main_thread()
    )


def with_deep_stack(work: Callable[[], _Result]) -> _Result:
    """Runs `work` on a thread with a large stack."""
    if isinstance(threading.current_thread(), _DeepThread):
        return work()
    results: list[_Result] = []
    failures: list[BaseException] = []

    def run() -> None:
        try:
            results.append(work())
        except RecursionError:
            failures.append(LimitError("the input is nested too deeply"))
        except LimitError as refusal:
            # What was refused may be too deep to be freed on the caller's stack.
            traceback.clear_frames(refusal.__traceback__)
            failures.append(refusal)
        except BaseException as failure:
            failures.append(failure)
        finally:
            with _lock:
                usual = _usual_limits.pop()
                if not _usual_limits:
                    sys.setrecursionlimit(usual)

    thread = _DeepThread(run)
    # Both settings belong to the whole process, so they are put back as soon as can be.
    with _lock:
        usual_size = threading.stack_size(_STACK_BYTES)
        try:
            _usual_limits.append(sys.getrecursionlimit())
            sys.setrecursionlimit(max(_RECURSION_LIMIT, sys.getrecursionlimit()))
            thread.start()
        finally:
            threading.stack_size(usual_size)
    thread.join()
    if failures:
        raise failures.pop()
    return results[0]
