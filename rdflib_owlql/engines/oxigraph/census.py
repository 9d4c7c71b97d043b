"""What the planner knows about the data: which things are absent, and how many there are."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any
from weakref import WeakKeyDictionary

import pyoxigraph as ox
from rdflib import Literal, Variable

from rdflib_owlql import stack
from rdflib_owlql.engines.oxigraph import codec
from rdflib_owlql.engines.oxigraph.screens import spelled_out
from rdflib_owlql.forks import Lock, natively
from rdflib_owlql.planning.estimates import Counts
from rdflib_owlql.schema.vocabulary import TYPE
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import (
    POSITIONS,
    Aggregate,
    Fact,
    Filter,
    Group,
    Lateral,
    Parameter,
    Pattern,
    Project,
    SetOf,
    Slice,
    Term,
    Triple,
)
from rdflib_owlql.sparql.statements import write_statement

_MOST_COUNTED = 200_000
_SAMPLE = 24
_MOST_IN_SAMPLE = 2_000
_MOST_SCREENED = 500
_S, _P, _O = POSITIONS
_OTHER, _COUNT = Variable("other"), Variable("count")


class Census(Counts):
    """Counts may go stale, since they only order joins. Absence may not: see `is_outdated_by`."""

    def __init__(self, store: Callable[[], ox.Store]) -> None:
        # Asked for on each use, since a reference would keep the folder of a closed store locked.
        self._store = store
        self._lock = Lock()
        self._present: dict[tuple[Term, Term | None], bool] = {}
        # Each predicate that was written or found, with whether its object was a literal.
        self._uses: set[tuple[Term, bool]] = set()
        # The predicates whose uses are all known. A variable stands for every one.
        self._surveyed: set[Term] = set()
        self._shares: WeakKeyDictionary[Filter, float] = WeakKeyDictionary()
        self._count: Callable[..., float] = lru_cache(10_000)(partial(_count_matches, store))
        self._degree: Callable[..., float] = lru_cache(10_000)(partial(_sample_degree, store))

    def has(self, predicate: Term, class_: Term | None) -> bool:
        key = predicate, class_
        if (known := self._present.get(key)) is not None:
            return known
        if not isinstance(predicate, Literal):
            object_ = None if class_ is None else codec.node(class_)
            # A writer may add the triple between the look and the note.
            with self._lock:
                found = self._store().quads_for_pattern(None, codec.resource(predicate), object_)
                self._present[key] = next(found, None) is not None
        return self._present.get(key, False)

    def predicates(self, of_resources: bool) -> Sequence[Term]:
        self._survey(_P)
        with self._lock:
            return sorted({p for p, is_literal in self._uses if not (of_resources and is_literal)})

    def has_literals(self, predicate: Term) -> bool:
        self._survey(predicate)
        return (predicate, True) in self._uses

    def _survey(self, predicate: Term) -> None:
        """Writers need not wait for the scan, since they note their own uses all along."""
        if self._surveyed.isdisjoint((_P, predicate)):
            found = stack.apart(partial(_scan_uses, self._store, predicate))
            with self._lock:
                self._uses.update(found)
                self._surveyed.add(predicate)

    def is_outdated_by(self, added: Fact) -> bool:
        """Whether a plan may rest on the absence of such a triple. Notes it as present."""
        _, predicate, object_ = added
        keys = [(predicate, None), *([(predicate, object_)] if predicate == TYPE else [])]
        use = predicate, isinstance(object_, Literal)
        with self._lock:
            is_new = use not in self._uses and not self._surveyed.isdisjoint((_P, predicate))
            self._uses.add(use)
            absent = [key for key in keys if self._present.get(key) is False]
            self._present.update(dict.fromkeys(absent, True))
        return is_new or bool(absent)

    def matches(self, subject: Term | None, predicate: Term | None, object_: Term | None) -> float:
        return 0 if isinstance(predicate, Literal) else self._count(subject, predicate, object_)

    def degree(self, predicate: Term | None, of_subject: bool) -> float:
        if predicate is None:
            # A sample of all triples would mostly find classes, which have far more than a node.
            return super().degree(None, of_subject) / 2
        return 0 if isinstance(predicate, Literal) else self._degree(predicate, of_subject)

    def share_kept(self, screened: Filter) -> float:
        triple = screened.pattern
        if not isinstance(triple, Triple) or not isinstance(triple.subject, Variable):
            return 1
        terms = *triple.terms, *walk.subexpressions(screened.condition)
        if any(isinstance(term, Parameter) for term in terms):
            return 1
        if screened not in self._shares:
            sample = Slice(triple, 0, _MOST_SCREENED)
            kept = _count(self._store, spelled_out(Filter(sample, screened.condition), True))
            self._shares[screened] = (kept + 1) / (_count(self._store, sample) + 1)
        return self._shares[screened]


def _scan_uses(store: Callable[[], ox.Store], predicate: Term) -> list[tuple[Term, bool]]:
    kinds = build.extend(Triple(_S, predicate, _O), _OTHER, build.call("isLITERAL", _O))
    rows = _solutions(store, SetOf(kinds, (_OTHER, _P) if predicate is _P else (_OTHER,)))
    decoder: Any = codec.Decoder()
    return [
        (decoder[str(row[1])] if predicate is _P else predicate, row[0].value == "true")
        for row in rows
    ]


def _count_matches(store: Callable[[], ox.Store], *terms: Term | None) -> float:
    subject, predicate, object_ = (v if t is None else t for t, v in zip(terms, (_S, _P, _O)))
    return _count(store, Slice(Triple(subject, predicate, object_), 0, _MOST_COUNTED))


def _sample_degree(store: Callable[[], ox.Store], step: Term, of_subject: bool) -> float:
    key = _S if of_subject else _O
    sample = Slice(Project(Triple(_S, step, _O), (key,)), 0, _SAMPLE)
    sharing = Triple(_S, step, _OTHER) if of_subject else Triple(_OTHER, step, _O)
    shared = Lateral(sample, Slice(sharing, 0, _MOST_IN_SAMPLE))
    return _count(store, shared) / max(_count(store, sample), 1)


def _count(store: Callable[[], ox.Store], pattern: Pattern) -> int:
    counted = Group(pattern, (), (Aggregate("COUNT", None, _COUNT),))
    return sum(int(solution[0].value) for solution in _solutions(store, counted))


def _solutions(store: Callable[[], ox.Store], pattern: Pattern) -> list[ox.QuerySolution]:
    text = write_statement(pattern, codec.EncodedSpelling()).text({})
    solutions = natively(store().query, text, use_default_graph_as_union=True)
    assert isinstance(solutions, ox.QuerySolutions)
    return natively(list, solutions)
