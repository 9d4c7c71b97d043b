"""What a fork does to RocksDB, beneath pyoxigraph's stores on disk.

The first store that a process opens starts threads, which RocksDB counts on ever after. A forked
child does not have them: it must not wait for a flush, nor let RocksDB join them when it exits.
"""

from __future__ import annotations

import ctypes
from pathlib import Path

from rdflib_owlql import forks
from rdflib_owlql.errors import StoreError

# With about three times this much that no thread has flushed, a write would wait for ever.
MAX_UNFLUSHED_BYTES = 256 * 1024 * 1024


class _Threads:
    were_started = False
    are_lost = False

    def after_fork(self) -> None:
        if self.were_started and not self.are_lost:
            self.are_lost = True
            libc = ctypes.CDLL(None)
            if hasattr(libc, "on_exit"):
                # This runs after Python has shut down, in place of RocksDB's crash.
                libc.on_exit(libc._exit, None)


threads = _Threads()
forks.tell(threads)


def never_close(store: object) -> None:
    """For a store that belongs to the parent."""
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(store))


def require_room(folder: Path, more: int = 0) -> None:
    logs = folder.glob("*.log") if threads.are_lost else None
    if logs is not None and more + sum(log.stat().st_size for log in logs) > MAX_UNFLUSHED_BYTES:
        raise StoreError(
            f"a process that was forked after a store on disk had been opened can write only "
            f"{MAX_UNFLUSHED_BYTES >> 20} MB; start it with multiprocessing's spawn method"
        )
