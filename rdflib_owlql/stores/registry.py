"""The one place where the state of a store is found."""

from __future__ import annotations

from typing import Any
from weakref import WeakKeyDictionary

from rdflib.plugins.stores.memory import Memory, SimpleMemory
from rdflib.store import Store

from rdflib_owlql.forks import Gate
from rdflib_owlql.stores.journal import watched
from rdflib_owlql.stores.memory import MemoryState
from rdflib_owlql.stores.remote import remote_state
from rdflib_owlql.stores.state import StoreState


class StatefulStore(Store):
    """A store of ours, which holds its own state."""

    @property
    def state(self) -> StoreState:
        raise TypeError(f"{type(self).__name__} has no state")


_states: WeakKeyDictionary[Store, Any] = WeakKeyDictionary()
_WATCHED: dict[type, type] = {
    base: watched(base, lambda store: _states[store].journal) for base in (Memory, SimpleMemory)
}
_creating = Gate()


def state_of(store: Store) -> StoreState:
    """It lives as long as the store does."""
    if isinstance(store, StatefulStore):
        return store.state
    if type(store) in _WATCHED.values():
        return _states[store]  # type: ignore[no-any-return]
    with _creating:
        if type(store) in _WATCHED:
            _states[store] = MemoryState(store.context_aware)
            store.__class__ = _WATCHED[type(store)]
        elif store not in _states:
            _states[store] = remote_state(store) or StoreState()
        state: StoreState = _states[store]
    return state
