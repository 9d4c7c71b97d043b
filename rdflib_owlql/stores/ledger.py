"""What a store keeps beside its triples: the format version, prefixes and language tags."""

from __future__ import annotations

import sqlite3
import threading
from pathlib import Path

from rdflib_owlql.errors import StoreError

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
    """Two tables of text, in a folder or in memory."""

    def __init__(self, folder: Path | None = None) -> None:
        self._lock = threading.Lock()
        self._database = sqlite3.connect(
            folder / FILE_NAME if folder else ":memory:", check_same_thread=False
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
        with self._lock, self._database:
            self._database.executemany(
                f"DELETE FROM {table} WHERE key = ?", [(key,) for key in dropped]
            )
            self._database.executemany(f"REPLACE INTO {table} VALUES (?, ?)", entries.items())

    def close(self) -> None:
        self._database.close()
