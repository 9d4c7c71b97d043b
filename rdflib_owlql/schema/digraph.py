"""A directed graph whose closures are computed on demand and kept."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Generic, TypeVar

_Node = TypeVar("_Node", bound=Hashable)
_Item = TypeVar("_Item")

# The closures of a long chain are quadratic in all, so only so many nodes are kept.
_KEPT_NODES = 2_000_000


def reach(starts: Iterable[_Node], successors: Callable[[_Node], Iterable[_Node]]) -> set[_Node]:
    """The starts and all that follows from them."""
    seen = set(starts)
    pending = list(seen)
    while pending:
        for node in successors(pending.pop()):
            if node not in seen:
                seen.add(node)
                pending.append(node)
    return seen


def connected(
    items: Sequence[_Item], links: Callable[[_Item], Iterable[Hashable]]
) -> list[tuple[_Item, ...]]:
    """The items in groups that share no link, each in the order given."""
    users: dict[Hashable, list[int]] = {}
    for index, item in enumerate(items):
        for link in links(item):
            users.setdefault(link, []).append(index)
    groups, placed = [], set[int]()
    for index in range(len(items)):
        if index not in placed:
            group = reach(
                [index], lambda at: [i for k in links(items[at]) for i in users.pop(k, ())]
            )
            groups.append(tuple(items[at] for at in sorted(group)))
            placed |= group
    return groups


class Digraph(Generic[_Node]):
    """Edges lead up, from the narrower to the wider. Both closures include their start."""

    def __init__(self, edges: Iterable[tuple[_Node, _Node]]) -> None:
        self._parents: dict[_Node, list[_Node]] = {}
        self._children: dict[_Node, list[_Node]] = {}
        self._closures: dict[tuple[_Node, bool], set[_Node]] = {}
        self._kept = 0
        self.add(edges)

    def add(self, edges: Iterable[tuple[_Node, _Node]]) -> None:
        for child, parent in edges:
            self._parents.setdefault(child, []).append(parent)
            self._children.setdefault(parent, []).append(child)
        self._closures, self._kept = {}, 0

    def __contains__(self, node: object) -> bool:
        return node in self._parents or node in self._children

    def nodes(self) -> set[_Node]:
        return self._parents.keys() | self._children.keys()

    def parents(self, node: _Node) -> Iterable[_Node]:
        return self._parents.get(node, ())

    def children(self, node: _Node) -> Iterable[_Node]:
        return self._children.get(node, ())

    def above(self, node: _Node) -> set[_Node]:
        return self._closure(node, upward=True)

    def below(self, node: _Node) -> set[_Node]:
        return self._closure(node, upward=False)

    def _closure(self, node: _Node, upward: bool) -> set[_Node]:
        closure = self._closures.get((node, upward))
        if closure is None:
            closure = reach([node], self.parents if upward else self.children)
            if self._kept > _KEPT_NODES:
                self._closures, self._kept = {}, 0
            self._closures[node, upward] = closure
            self._kept += len(closure)
        return closure
