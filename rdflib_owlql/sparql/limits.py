"""Limits on the size of a query, and room on the stack for all that is within them."""

from __future__ import annotations

import re
import sys
import threading
from collections.abc import Callable
from typing import TypeVar

from rdflib_owlql.errors import LimitError

MAX_CHARACTERS = 2_000_000
MAX_BRACKET_DEPTH = 64
MAX_TRIPLE_PATTERNS = 2_000
MAX_OPERATOR_DEPTH = 200

_STACK_BYTES = 256 * 1024 * 1024
_RECURSION_LIMIT = 50_000

_TOKEN = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*"""|\'\'\'(?:[^'\\]|\\.|'(?!\'\'))*\'\'\''''
    r"""|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|<[^<>"{}|^`\\\s]*>|\\.|#[^\n]*"""
    r"""|(?P<open>[({\[])|(?P<close>[)}\]])""",
    re.DOTALL,
)

_Result = TypeVar("_Result")
_lock = threading.Lock()
_usual_limits: list[int] = []


def require(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise LimitError(f"too many {what}: {amount:,}, and the limit is {limit:,}")


def check_text(text: str) -> None:
    """Refuses text that is too long or too deeply bracketed, before any parser sees it."""
    require(len(text), MAX_CHARACTERS, "characters")
    level = 0
    for token in _TOKEN.finditer(text):
        level += (token.lastgroup == "open") - (token.lastgroup == "close")
        require(level, MAX_BRACKET_DEPTH, "levels of brackets")


def with_deep_stack(work: Callable[[], _Result]) -> _Result:
    """Runs `work` on a thread with a large stack, whatever the caller's thread has.

    Both rdflib's parser and pyoxigraph recurse over the query, and pyoxigraph ends the process
    when the stack runs out.
    """
    if isinstance(threading.current_thread(), _DeepThread):
        return work()
    results: list[_Result] = []
    failures: list[BaseException] = []

    def run() -> None:
        try:
            results.append(work())
        except RecursionError:
            failures.append(LimitError("the input is nested too deeply"))
        except BaseException as failure:
            failures.append(failure)
        finally:
            with _lock:
                usual = _usual_limits.pop()
                if not _usual_limits:
                    sys.setrecursionlimit(usual)

    thread = _DeepThread(target=run, daemon=True)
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


class _DeepThread(threading.Thread):
    pass
