"""Sets of rows by name, each with an index for every way in which it has been asked."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Sequence
from operator import itemgetter
from typing import Any

_Tuple = tuple[Any, ...]
_Rows = dict[_Tuple, None]
_Index = tuple[Callable[[Sequence[Any]], Hashable], dict[Hashable, _Rows]]


class Tables:
    def __init__(self) -> None:
        self._rows: dict[Hashable, _Rows] = {}
        self._indexes: dict[Hashable, dict[tuple[int, ...], _Index]] = {}

    def add(self, name: Hashable, row: _Tuple) -> bool:
        """Whether the row is new."""
        rows = self._rows.setdefault(name, {})
        if row in rows:
            return False
        rows[row] = None
        for key_of, index in self._indexes.get(name, {}).values():
            index.setdefault(key_of(row), {})[row] = None
        return True

    def remove(self, name: Hashable, row: _Tuple) -> None:
        del self._rows[name][row]
        for key_of, index in self._indexes.get(name, {}).values():
            del index[key := key_of(row)][row]
            if not index[key]:
                del index[key]

    def rows(self, name: Hashable) -> Collection[_Tuple]:
        return self._rows.get(name, ())

    def matching(self, name: Hashable, mask: Sequence[Any]) -> Collection[_Tuple]:
        """The rows that agree with the mask wherever it is not None. A change spoils the result."""
        rows = self.rows(name)
        places = tuple([at for at, term in enumerate(mask) if term is not None])
        if not rows or not places:
            return rows
        if len(places) == len(mask):
            return [row] if (row := tuple(mask)) in rows else ()
        indexes = self._indexes.setdefault(name, {})
        if places not in indexes:
            made: _Index = itemgetter(*places), {}
            for row in rows:
                made[1].setdefault(made[0](row), {})[row] = None
            indexes[places] = made
        key_of, index = indexes[places]
        return index.get(key_of(mask), ())
