"""A small cache that forgets what was used least recently."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

_Key = TypeVar("_Key", bound=Hashable)
_Value = TypeVar("_Value")


class Recent(Generic[_Key, _Value]):
    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._entries: OrderedDict[_Key, _Value] = OrderedDict()
        self._lock = threading.Lock()

    def get(
        self,
        key: _Key,
        make: Callable[[], _Value],
        is_valid: Callable[[_Value], bool] | None = None,
    ) -> _Value:
        """The value kept for the key, or else a new one. Two threads may both make it."""
        with self._lock:
            if key in self._entries and (is_valid is None or is_valid(self._entries[key])):
                self._entries.move_to_end(key)
                return self._entries[key]
        value = make()
        with self._lock:
            self._entries[key] = value
            self._entries.move_to_end(key)
            if len(self._entries) > self._capacity:
                self._entries.popitem(last=False)
        return value

    def values(self) -> list[_Value]:
        with self._lock:
            return list(self._entries.values())
