"""Small caches that are safe beside threads and forks."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

from rdflib_owlql.forks import Lock

_Key = TypeVar("_Key", bound=Hashable)
_Value = TypeVar("_Value")


class lazy(Generic[_Value]):
    """`functools.cached_property`, less the lock that Python 3.11 shares among all instances."""

    def __init__(self, compute: Callable[[Any], _Value]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __set_name__(self, _owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, _owner: type | None = None) -> _Value:
        if instance is None:
            return self  # type: ignore[return-value]
        value: _Value = vars(instance).setdefault(self._name, self._compute(instance))
        return value


class Recent(Generic[_Key, _Value]):
    """Forgets what was used least recently."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._entries: OrderedDict[_Key, _Value] = OrderedDict()
        self._lock = Lock()

    def get(
        self,
        key: _Key,
        make: Callable[[], _Value],
        is_valid: Callable[[_Value], bool] | None = None,
    ) -> _Value:
        """The value kept for the key, or else a new one. Two threads may both make it."""
        value = self.peek(key)
        if value is None or (is_valid is not None and not is_valid(value)):
            self.put(key, value := make())
        return value

    def peek(self, key: _Key) -> _Value | None:
        with self._lock:
            value = self._entries.get(key)
            if value is not None:
                self._entries.move_to_end(key)
        return value

    def put(self, key: _Key, value: _Value) -> None:
        with self._lock:
            self._entries[key] = value
            self._entries.move_to_end(key)
            if len(self._entries) > self._capacity:
                self._entries.popitem(last=False)

    def values(self) -> list[_Value]:
        with self._lock:
            return list(self._entries.values())
