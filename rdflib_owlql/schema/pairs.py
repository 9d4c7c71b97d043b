"""Binary relations between terms that may be too large to list."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from functools import cache, lru_cache

from rdflib_owlql.caches import lazy
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.schema.digraph import Digraph
from rdflib_owlql.schema.disjointness import Groups
from rdflib_owlql.sparql.algebra import Term

_SHORT_WALK, _MOST_KEPT = 32, 256

# All that any of the terms is related to. One walk serves them all.
Image = Callable[[Collection[Term]], Iterable[Term]]


class Pairs:
    """`sources` has at least every term that is related to another.

    `test` decides one pair without an image, and with it `sources` must have no other terms.
    `degree` is the mean size of one term's image, if that is known.
    """

    def __init__(
        self,
        sources: Callable[[], Iterable[Term]],
        forward: Image,
        backward: Image,
        test: Callable[[Term, Term], bool] | None = None,
        degree: Callable[[], float] = lambda: 0,
    ) -> None:
        self._sources, self._images, self._test = sources, (forward, backward), test
        self.degree = degree
        self._walked: dict[Term, int] = {}
        self._much_asked: dict[Term, frozenset[Term]] = {}

    @lazy
    def sources(self) -> frozenset[Term]:
        return frozenset(self._sources())

    def image(self, terms: Collection[Term], backward: bool = False) -> Collection[Term]:
        if len(terms) == 1:
            return self._image_of_one(next(iter(terms)), backward)
        return frozenset(self._images[backward](terms))

    def holds(self, source: Term, target: Term) -> bool:
        if self._test:
            return self._test(source, target)
        if (below := self._much_asked.get(target)) is not None:
            return source in below
        above = self._image_of_one(source, False)
        if len(above) > _SHORT_WALK and Optimisation.WALK_ONCE.on:
            self._note_walk(target, len(above))
        return target in above

    def is_source(self, term: Term) -> bool:
        """Whether it is related to anything."""
        return term in self.sources if self._test else bool(self._image_of_one(term, False))

    def _note_walk(self, target: Term, length: int) -> None:
        """Walks back from a target, once the walks towards it have cost as much as that can."""
        self._walked[target] = walked = self._walked.get(target, 0) + length
        if walked > len(self.sources):
            if len(self._much_asked) >= _MOST_KEPT:
                self._much_asked, self._walked = {}, {}
            self._much_asked[target] = self._image_of_one(target, True)

    @lazy
    def _image_of_one(self) -> Callable[[Term, bool], frozenset[Term]]:
        images = self._images
        return lru_cache(2 * _MOST_KEPT)(
            lambda term, backward: frozenset(images[backward]((term,)))
        )


def of_each(related: Callable[[Term], Iterable[Term]]) -> Image:
    return lambda terms: (other for term in terms for other in related(term))


def listed(find: Callable[[], Iterable[tuple[Term, Term]]]) -> Pairs:
    graph = cache(lambda: Digraph(find()))
    return Pairs(
        lambda: graph().nodes(),
        of_each(lambda term: graph().parents(term)),
        of_each(lambda term: graph().children(term)),
    )


def opposed(groups: Callable[[], Groups[Term]]) -> Pairs:
    def opponents(members: Collection[Term]) -> set[Term]:
        return groups().opponents(members)

    return Pairs(
        lambda: opponents(groups().places),
        opponents,
        opponents,
        lambda one, other: groups().oppose(one, other),
        lambda: groups().degree,
    )
