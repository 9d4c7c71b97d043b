"""Which nodes are one individual: the connected parts of the graph of `owl:sameAs` links."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from rdflib_owlql.schema.digraph import reach
from rdflib_owlql.sparql.algebra import Term

Link = tuple[Term, Term]


class Equalities:
    """`names` lists all names of each node that has several. The first represents the others."""

    def __init__(self) -> None:
        self.names: dict[Term, tuple[Term, ...]] = {}
        self._links: dict[Term, Counter[Term]] = {}

    def of(self, node: Term) -> Sequence[Term]:
        return self.names.get(node) or (node,)

    def first(self, node: Term) -> Term:
        return self.of(node)[0]

    def change(self, added: Iterable[Link], removed: Iterable[Link] = ()) -> set[Term]:
        """Returns the nodes whose names are no longer what they were."""
        ends: dict[Term, None] = {}
        for links, step in ((added, 1), (removed, -1)):
            for link in links:
                for one, other in (link, link[::-1]):
                    ends[one], counts = None, self._links.setdefault(one, Counter())
                    counts[other] += step
                    if not counts[other]:
                        del counts[other]
                    if not counts:
                        del self._links[one]
        changed, seen = set[Term](), set[Term]()
        for end in ends:
            if end not in seen:
                part = reach([end], lambda node: self._links.get(node, ()))
                seen |= part
                if part != set(self.of(end)):
                    changed |= part
                    self._rename(part)
        return changed

    def _rename(self, part: set[Term]) -> None:
        if len(part) == 1:
            del self.names[part.pop()]
        else:
            self.names.update(dict.fromkeys(part, tuple(sorted(part, key=str))))
