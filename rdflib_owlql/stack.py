"""Room on the stack for all input within the limits, under the process's own recursion limit.

pyoxigraph and our own passes recurse over a query, and the process ends when the stack runs out.
So a large query goes to a thread with a large stack. Each thread counts its frames from zero, so
a pass that nears the recursion limit there goes on in a further thread.
"""

from __future__ import annotations

import contextvars
import sys
import threading
import traceback
from collections.abc import Callable
from functools import wraps
from typing import Any, Generic, TypeVar, cast

from rdflib_owlql import deadlines
from rdflib_owlql.errors import LimitError
from rdflib_owlql.forks import Lock

_STACK_BYTES = 64 * 1024 * 1024
_SAFE_LEVELS_ON_MAIN_THREAD = 60
_SAFE_LEVELS_FOR_PASSES = 24
_MOST_THREADS_IN_A_CHAIN = 100

_Result = TypeVar("_Result")
_Function = TypeVar("_Function", bound=Callable[..., Any])
_starting = Lock()
# How many threads of ours stand between the application's and the current one.
_chain = contextvars.ContextVar("chain", default=0)


def has_room(levels: int, safe_on_any_thread: int) -> bool:
    """Whether the current thread can recurse over a tree with so many levels."""
    return (
        levels <= safe_on_any_thread
        or is_apart()
        or (
            levels <= _SAFE_LEVELS_ON_MAIN_THREAD
            and threading.current_thread() is threading.main_thread()
        )
    )


def with_room(levels: int, work: Callable[[], _Result]) -> _Result:
    """Runs a pass over a tree with so many levels, here if that is safe."""
    return work() if has_room(levels, _SAFE_LEVELS_FOR_PASSES) else apart(work)


def with_deep_stack(work: Callable[[], _Result]) -> _Result:
    """Runs `work` with a large stack, and most of the recursion limit before it."""
    return work() if _chain.get() and not is_nearly_full() else apart(work)


def recursive(function: _Function) -> _Function:
    """Lets a function recurse to any depth, if it runs under `with_deep_stack`."""

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        if _chain.get() and is_nearly_full():
            return apart(lambda: function(*arguments, **named))
        return function(*arguments, **named)

    return cast(_Function, call)


def is_nearly_full() -> bool:
    """Calls through C count toward the limit too, and have no frame. Hence the wide margin."""
    if not _chain.get():
        return False
    try:
        sys._getframe(min(sys.getrecursionlimit(), 1_000) // 4)
    except ValueError:
        return False
    return True


def apart(work: Callable[[], _Result]) -> _Result:
    """Runs `work` on a new thread. At the deadline or on Ctrl-C, it is told to stop and left."""
    worker = Worker(work)
    try:
        worker.start()
        return worker.result()
    finally:
        worker.cancel()


class Worker(Generic[_Result]):
    """A thread with a large stack, under the deadline of its maker."""

    def __init__(self, work: Callable[[], _Result]) -> None:
        if _chain.get() >= _MOST_THREADS_IN_A_CHAIN:
            raise LimitError("the input is nested too deeply")
        self._work = [work]
        self._results: list[_Result] = []
        self._failures: list[BaseException] = []
        self._deadline, self._running = deadlines.Deadline(None), threading.Lock()
        self._running.acquire()
        self.cancel = self._deadline.cancel

    def start(self) -> None:
        run = contextvars.copy_context().run
        _start(threading.Thread(target=run, args=(self._run,), name="owlql", daemon=True))

    def result(self) -> _Result:
        deadlines.acquire(self._running)
        if self._failures:
            raise self._failures.pop()
        return self._results.pop()

    def _run(self) -> None:
        _chain.set(_chain.get() + 1)
        try:
            with self._deadline:
                self._results.append(self._work.pop()())
        except BaseException as failure:
            release(failure)
            is_deep = isinstance(failure, RecursionError)
            self._failures.append(
                LimitError("the input is nested too deeply") if is_deep else failure
            )
        finally:
            self._running.release()


def release(failure: BaseException) -> None:
    """Frees what a failure's frames hold: it may be too deep, or unfit, for another thread."""
    traceback.clear_frames(failure.__traceback__)


def is_apart() -> bool:
    return _chain.get() > 0


def _start(thread: threading.Thread) -> None:
    # Python has no size for a single thread, so that of the process is lent for this one call.
    with _starting:
        usual = threading.stack_size(_STACK_BYTES)
        try:
            thread.start()
        except RuntimeError as problem:
            raise LimitError(
                f"this work needs a thread with {_STACK_BYTES >> 20} MB of stack, "
                f"and none could be started: {problem}"
            ) from None
        finally:
            threading.stack_size(usual)
