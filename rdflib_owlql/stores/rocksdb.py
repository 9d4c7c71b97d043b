"""What a fork does to RocksDB, beneath pyoxigraph's stores on disk.

The first store that a process opens starts threads, which RocksDB counts on ever after. A forked
child does not have them: it must not wait for a flush, nor let RocksDB join them when it exits.
"""

from __future__ import annotations

import ctypes
import re
import time
from contextlib import suppress
from pathlib import Path

import pyoxigraph as ox

from rdflib_owlql import deadlines, forks
from rdflib_owlql.errors import StoreError

# With about three times this much that no thread has flushed, a write would wait for ever.
MAX_UNFLUSHED_BYTES = 256 * 1024 * 1024
_OPENING_TRIES, _PAUSE = 100, 0.05
_LONGEST_REST = 2


class _Threads:
    were_started = False
    are_lost = False

    def rest(self) -> None:
        """A busy thread may hold a lock of the C library, which the child could never take."""
        until = time.monotonic() + _LONGEST_REST
        while self.were_started and _any_is_busy() and time.monotonic() < until:
            time.sleep(0.002)

    def after_fork(self) -> None:
        if self.were_started and not self.are_lost:
            self.are_lost = True
            libc = ctypes.CDLL(None)
            if hasattr(libc, "on_exit"):
                # This runs after Python has shut down, in place of RocksDB's crash.
                libc.on_exit(libc._exit, None)


def _any_is_busy() -> bool:
    for task in Path("/proc/self/task").glob("*/stat"):
        with suppress(OSError):
            if re.match(rb"\d+ \(rocksdb:\w+\) [RD]", task.read_bytes()):
                return True
    return False


threads = _Threads()
forks.tell(threads)
forks.before_each(threads.rest)


def never_close(store: object) -> None:
    """For a store that belongs to the parent."""
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(store))


def open_beside_owner(folder: Path) -> ox.Store:
    """The owner writes no triple, but may be moving them between files. Then this tries again."""

    def manifests() -> dict[Path, int]:
        return {path: path.stat().st_size for path in folder.glob("MANIFEST-*")}

    problem: Exception = OSError("its owner keeps changing its files")
    for _ in range(_OPENING_TRIES):
        deadlines.check()
        try:
            before, store = manifests(), ox.Store.read_only(str(folder))
            if manifests() == before:
                return store
        except (OSError, RuntimeError) as failure:
            problem = failure
        time.sleep(_PAUSE)
    raise problem


def require_room(folder: Path, more: int = 0) -> None:
    logs = folder.glob("*.log") if threads.are_lost else None
    if logs is not None and more + sum(log.stat().st_size for log in logs) > MAX_UNFLUSHED_BYTES:
        raise StoreError(
            f"a process that was forked after a store on disk had been opened can write only "
            f"{MAX_UNFLUSHED_BYTES >> 20} MB; start it with multiprocessing's spawn method"
        )
