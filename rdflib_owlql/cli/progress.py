"""A line on standard error that shows long work, if that is a terminal."""

from __future__ import annotations

import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rdflib_owlql.files.text import File
from rdflib_owlql.progress import watched
from rdflib_owlql.schema.rendering import printable

_PATIENCE = 0.5
_WIDTH = 24
_ERASE = "\r\x1b[K"


class _Line:
    def __init__(self) -> None:
        self.work: tuple[str, Callable[[], float | None]] = "starting", lambda: None
        self._lock, self._is_drawn, self._is_over = threading.Lock(), False, True

    def tell(self, work: str, share: float | None = None) -> None:
        self.work = work, lambda: share

    def draw_until(self, done: threading.Event) -> None:
        start, ticks, self._is_over = time.monotonic(), 0, False
        while not done.wait(0.1 if ticks else _PATIENCE):
            ticks += 1
            work, share = self.work
            text = f"[{_bar(share(), ticks)}] {time.monotonic() - start:.0f} s  {printable(work)}"
            with self._lock:
                if not self._is_over:
                    self._is_drawn = True
                    _write(_ERASE + text[: shutil.get_terminal_size().columns - 1])

    @contextmanager
    def erased(self, for_good: bool = False) -> Iterator[None]:
        """For one who writes to the terminal."""
        with self._lock:
            self._is_over |= for_good
            if self._is_drawn:
                self._is_drawn = False
                _write(_ERASE)
            yield


line = _Line()


@contextmanager
def shown() -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    done = threading.Event()
    drawer = threading.Thread(target=line.draw_until, args=(done,), daemon=True)
    drawer.start()
    try:
        with watched(line.tell):
            yield
    finally:
        done.set()
        drawer.join()
        with line.erased(for_good=True):
            pass


@contextmanager
def progress(file: File) -> Iterator[None]:
    # Some parsers read the whole file before they start, and then all we know is that they run.
    line.work = (
        file.name[-40:],
        lambda: file.bytes_read / file.size if file.bytes_read < file.size else None,
    )
    try:
        yield
    finally:
        line.tell("reasoning")


def _bar(share: float | None, ticks: int) -> str:
    filled = " " * (ticks % (_WIDTH - 2)) + "<=>" if share is None else "=" * int(_WIDTH * share)
    return filled.ljust(_WIDTH)


def _write(text: str) -> None:
    sys.stderr.write(text)
    sys.stderr.flush()
