"""How many rows an engine reads for a pattern, the rows of no answer included."""

from __future__ import annotations

import math

from rdflib_owlql import stack
from rdflib_owlql.planning.estimates import Estimator, Known
from rdflib_owlql.sparql import walk
from rdflib_owlql.sparql.algebra import (
    Filter,
    Group,
    Join,
    Minus,
    Pattern,
    SetOf,
    Slice,
    Triple,
    Union,
    Values,
)

_ENDLESS = 1e18


@stack.recursive
def likely(pattern: Pattern, known: Known, estimator: Estimator) -> float:
    """For each value of the known variables."""
    match pattern:
        case Triple() | Join((Triple(), Values())):
            return 1 + estimator.rows(pattern, known)
        case Union(arms):
            return sum(likely(arm, known, estimator) for arm in arms)
        case Slice(inner, offset, int(limit)) if _gives_all_it_reads(inner):
            share = (offset + limit) / max(estimator.rows(inner), 1)
            return likely(inner, frozenset(), estimator) * min(share, 1)
    steps = estimator.order(pattern, known) if isinstance(pattern, Join) else walk.children(pattern)
    bound, rows, work = set(known), 1.0, 0.0
    for index, step in enumerate(steps):
        work += rows * likely(step, bound, estimator)
        if index + 1 < len(steps) and (index == 0 or isinstance(pattern, Join)):
            rows = min(max(rows * estimator.rows(step, bound), 1), _ENDLESS)
            bound |= step.certain
    return min(work, _ENDLESS) if steps else 1 + estimator.rows(pattern, known)


def worst(pattern: Pattern, estimator: Estimator) -> float:
    """A bound that holds however the triples are spread over the nodes."""
    return stack.with_room(walk.height(pattern), lambda: _worst(pattern, estimator))


@stack.recursive
def _worst(pattern: Pattern, estimator: Estimator) -> float:
    if isinstance(pattern, Triple | Values) or not multiplies(pattern):
        return 1 + estimator.rows(pattern)
    below = [_worst(child, estimator) for child in walk.children(pattern)]
    return min(sum(below) if isinstance(pattern, Union) else math.prod(below), _ENDLESS)


def multiplies(pattern: Pattern) -> bool:
    """Whether the work can grow faster than the data."""
    return any(
        not isinstance(each, Union) and sum(not isinstance(c, Values) for c in below) > 1
        for each in walk.descendants(pattern)
        if len(below := walk.children(each)) > 1
    )


def _gives_all_it_reads(pattern: Pattern) -> bool:
    """Whether nothing above a join drops rows, which the estimates would know nothing of."""
    return not any(
        isinstance(each, Filter | Minus | Group | SetOf) and multiplies(each)
        for each in walk.descendants(pattern)
    )
