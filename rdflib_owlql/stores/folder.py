"""The folder of a store on disk: its files, and who may have it open."""

from __future__ import annotations

import mmap
import os
import shutil
import sqlite3
import sys
import weakref
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pyoxigraph as ox

from rdflib_owlql import forks
from rdflib_owlql.errors import StoreError
from rdflib_owlql.stores import rocksdb
from rdflib_owlql.stores.ledger import FILE_NAME, Ledger

_TRIPLES = "triples"
# A load is written to the first, and counts from when that is renamed to the second.
_DRAFT, _LOAD = "load.nq.part", "load.nq"


class Folder:
    """Open for one writer, or for any number of readers."""

    def __init__(self, path: Path, create: bool, read_only: bool) -> None:
        self.path, self.read_only = path.absolute(), read_only
        self._is_inherited = self._may_be_locked = False
        with _errors(f"cannot open the store at {path}"), ExitStack() as undo:
            _require_store(path, create)
            if read_only and (path / _LOAD).exists():
                Folder(path, create=False, read_only=False).close()
            self._lock = _FolderLock(path, is_shared=read_only)
            undo.callback(self._lock.release)
            self.ledger = Ledger(path, read_only)
            undo.callback(self.ledger.close)
            self.store = _opened(path, self._lock.is_shared)
            if not read_only:
                self.finish_load()
            undo.pop_all()
        # Forked children share this count of writes.
        self._writes = mmap.mmap(-1, 8)
        self._stamp = self._current_stamp()
        forks.tell(self)

    @property
    def is_writable(self) -> bool:
        return not self.read_only and not self._is_inherited

    def for_reading(self) -> ox.Store:
        if self._is_inherited and not self.read_only and self._stamp != self._current_stamp():
            raise StoreError(
                f"the store at {self.path} has changed since this process was forked; "
                "workers can share a folder only if all open it with read_only=True"
            )
        if self._may_be_locked:
            with _errors(f"cannot read the store at {self.path}"):
                self.store = rocksdb.open_beside_owner(self.path / _TRIPLES)
            self._may_be_locked = False
            return self.for_reading()
        return self.store

    def before_write(self) -> None:
        if self.read_only:
            raise StoreError(f"the store at {self.path} is open with read_only=True")
        if self._is_inherited:
            raise StoreError(
                f"the store at {self.path} was opened before a fork, "
                "and only the process that opened it can write"
            )
        rocksdb.require_room(self.path / _TRIPLES)
        self._writes[:] = (int.from_bytes(self._writes, "big") + 1).to_bytes(8, "big")
        self._stamp = self._writes[:], self._stamp[1]

    def stage_load(self, quads: Iterable[ox.Quad]) -> None:
        """Puts a load of any size where `finish_load` finds it, also after a crash."""
        try:
            ox.serialize(quads, self.path / _DRAFT, ox.RdfFormat.N_QUADS)
            rocksdb.require_room(self.path / _TRIPLES, (self.path / _DRAFT).stat().st_size)
        except BaseException:
            (self.path / _DRAFT).unlink(missing_ok=True)
            raise

    def staged(self) -> Iterable[ox.Quad]:
        return ox.parse(path=self.path / _DRAFT, format=ox.RdfFormat.N_QUADS, lenient=True)

    def commit_load(self) -> None:
        (self.path / _DRAFT).replace(self.path / _LOAD)
        self.finish_load()

    def finish_load(self) -> None:
        if (load := self.path / _LOAD).exists():
            add = self.store.load if rocksdb.threads.are_lost else self.store.bulk_load
            add(path=load, format=ox.RdfFormat.N_QUADS, lenient=True)
            load.unlink()

    def close(self) -> None:
        """pyoxigraph lets go of the folder when the last reference to its store is dropped."""
        try:
            if self.is_writable:
                (self.path / _DRAFT).unlink(missing_ok=True)
                if not rocksdb.threads.are_lost:
                    self.store.flush()
        finally:
            del self.store
            self.ledger.close()
            self._lock.release()

    def after_fork(self) -> None:
        if not hasattr(self, "store"):
            return
        rocksdb.never_close(self.store)
        # A thread that is gone, a writer's compaction for one, may have held a lock of RocksDB's.
        self._may_be_locked |= self.is_writable or forks.had_threads()
        if not self._is_inherited:
            self._is_inherited = True
            self.ledger.detach()
            self._lock.after_fork()

    def _current_stamp(self) -> tuple[bytes, object]:
        """RocksDB writes its CURRENT anew whenever it is opened for writing."""
        with suppress(OSError):
            status = (self.path / _TRIPLES / "CURRENT").stat()
            return self._writes[:], (status.st_ino, status.st_mtime_ns)
        return self._writes[:], None


def destroy(path: Path) -> None:
    """Removes the files of a store, and then the folder if nothing else is in it."""
    with _errors(f"cannot destroy the store at {path}"):
        if not path.exists():
            return
        if not (path / FILE_NAME).exists():
            raise StoreError(f"there is no store at {path}, so nothing was removed")
        lock = _FolderLock(path, is_shared=False)
        try:
            if (path / _TRIPLES).exists():
                shutil.rmtree(path / _TRIPLES)
            for name in (_DRAFT, _LOAD, f"{FILE_NAME}-journal", FILE_NAME):
                (path / name).unlink(missing_ok=True)
        finally:
            lock.release()
        with suppress(OSError):
            path.rmdir()


class _FolderLock:
    """Where there is no `flock`, each reader takes RocksDB's own lock, as a writer does."""

    def __init__(self, path: Path, is_shared: bool) -> None:
        self.is_shared = is_shared and sys.platform != "win32"
        self._descriptors: list[int] = []
        self.release = weakref.finalize(self, _unlock, self._descriptors, not is_shared)
        if sys.platform != "win32":
            import fcntl

            self._descriptors.append(os.open(path, os.O_RDONLY))
            mode = fcntl.LOCK_SH if is_shared else fcntl.LOCK_EX
            try:
                fcntl.flock(self._descriptors[0], mode | fcntl.LOCK_NB)
            except BlockingIOError:
                self.release()
                raise _in_use(path, is_shared) from None

    def after_fork(self) -> None:
        """A reader's child goes on keeping writers out. A writer's child has no say."""
        if not self.is_shared:
            _unlock(self._descriptors, for_all=False)


def _unlock(descriptors: list[int], for_all: bool) -> None:
    while descriptors and sys.platform != "win32":
        import fcntl

        descriptor = descriptors.pop()
        if for_all:
            fcntl.flock(descriptor, fcntl.LOCK_UN)
        os.close(descriptor)


def _require_store(path: Path, create: bool) -> None:
    if not (path / FILE_NAME).exists():
        if not create:
            raise StoreError(f"there is no store at {path}; open it with create=True to make one")
        path.mkdir(parents=True, exist_ok=True)
        if any(path.iterdir()):
            raise StoreError(f"{path} has other files in it, so no store is made there")


def _opened(path: Path, is_shared: bool) -> ox.Store:
    rocksdb.threads.were_started = True
    try:
        return (ox.Store.read_only if is_shared else ox.Store)(str(path / _TRIPLES))
    except OSError as problem:
        if "lock" in str(problem).lower():
            raise _in_use(path, is_shared) from None
        raise


def _in_use(path: Path, by_reader: bool) -> StoreError:
    rule = "a reader cannot run beside a writer" if by_reader else "a writer must be alone"
    return StoreError(
        f"the store at {path} is already open, here or in another process, and {rule}"
    )


@contextmanager
def _errors(context: str) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError, sqlite3.Error) as problem:
        raise StoreError(f"{context}: {problem}") from None
