"""A progress bar on standard error, for loads that take a while."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rdflib_owlql.files.text import File

_PATIENCE = 0.5
_WIDTH = 24


@contextmanager
def progress(file: File) -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    done, start = threading.Event(), time.monotonic()

    def draw() -> None:
        ticks = 0
        while not done.wait(0.1 if ticks else _PATIENCE):
            ticks += 1
            sys.stderr.write(
                f"\r\x1b[K[{_bar(file, ticks)}] {time.monotonic() - start:.0f} s  {file.name[-40:]}"
            )
            sys.stderr.flush()
        sys.stderr.write("\r\x1b[K" * bool(ticks))

    drawer = threading.Thread(target=draw, daemon=True)
    drawer.start()
    try:
        yield
    finally:
        done.set()
        drawer.join()


def _bar(file: File, ticks: int) -> str:
    # Some parsers read the whole file before they start, and then all we know is that they run.
    if file.bytes_read >= file.size:
        return (" " * (ticks % (_WIDTH - 2)) + "<=>").ljust(_WIDTH)
    return ("=" * (_WIDTH * file.bytes_read // file.size)).ljust(_WIDTH)
