"""What a store keeps beside its triples: the format version, prefixes and language tags."""

from __future__ import annotations

import sqlite3
from pathlib import Path

from rdflib_owlql.errors import StoreError
from rdflib_owlql.forks import Lock

FORMAT_VERSION = 1
FILE_NAME = "owlql.sqlite"

_TABLES = f"""
BEGIN;
CREATE TABLE prefixes (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE tags (key TEXT PRIMARY KEY, value TEXT NOT NULL);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


class Ledger:
    """Two tables of text."""

    def __init__(self, folder: Path, read_only: bool) -> None:
        self._lock = Lock()
        # What is written to a ledger that is not ours to change is dropped.
        self._is_ours = not read_only
        place = (folder / FILE_NAME).absolute().as_uri()
        self._database = sqlite3.connect(
            place + "?mode=ro" * read_only, check_same_thread=False, uri=True
        )
        try:
            (version,) = self._database.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                raise StoreError(
                    f"the store at {folder} has format version {version}, and this release reads "
                    f"up to {FORMAT_VERSION}; upgrade rdflib-owlql"
                )
            if version == 0:
                self._database.executescript(_TABLES)
            # As for the triples, a write outlives the process once the system has it.
            self._database.execute("PRAGMA synchronous = OFF")
        except BaseException:
            self.close()
            raise

    def read(self, table: str) -> dict[str, str]:
        with self._lock:
            return dict(self._database.execute(f"SELECT key, value FROM {table} ORDER BY rowid"))

    def write(self, table: str, entries: dict[str, str], dropped: tuple[str, ...] = ()) -> None:
        if not self._is_ours:
            return
        with self._lock, self._database:
            self._database.executemany(
                f"DELETE FROM {table} WHERE key = ?", [(key,) for key in dropped]
            )
            self._database.executemany(f"REPLACE INTO {table} VALUES (?, ?)", entries.items())

    def detach(self) -> None:
        """A connection must not be used across a fork."""
        self._is_ours = False

    def close(self) -> None:
        self._database.close()
