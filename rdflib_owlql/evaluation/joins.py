"""Hash joins of rows in which some variables may be unbound."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from itertools import islice
from operator import itemgetter

from rdflib import Variable

from rdflib_owlql.engines.protocol import NO_SEEDS, Seeds
from rdflib_owlql.sparql.algebra import Pattern, Row

_FIRST_BATCH, _LARGEST_BATCH = 16, 200_000


def batches(rows: Iterable[Row], lazily: bool) -> Iterator[Sequence[Row]]:
    """Large batches, or ones that start small for a caller who may stop early."""
    if isinstance(rows, list) and not lazily:
        yield from [rows] * bool(rows)
        return
    remaining, size = iter(rows), _FIRST_BATCH if lazily else _LARGEST_BATCH
    while batch := list(islice(remaining, size)):
        yield batch
        size = min(size * 8, _LARGEST_BATCH)


def seeds_of(rows: Sequence[Row], certain: Set[Variable], other: Pattern) -> Seeds:
    """The values that the rows have for the variables of `other`."""
    columns = tuple(variable for variable in other.variables if variable in certain)
    if not columns:
        return NO_SEEDS
    keys = dict.fromkeys(map(itemgetter(*columns), rows))
    return Seeds(columns, list(keys) if len(columns) > 1 else [(key,) for key in keys])


def partners(
    rows: Iterable[Row], pattern: Pattern, certain: Set[Variable], possible: Set[Variable]
) -> Callable[[Row], Sequence[Row]]:
    """Indexes the rows of a pattern. Finds those compatible with a row of the other side."""
    keys = [variable for variable in pattern.certain if variable in certain]
    doubtful = [v for v in pattern.variables if v in possible and v not in keys]
    key_of: Callable[[Row], object] = itemgetter(*keys) if keys else lambda row: None
    index: dict[object, list[Row]] = {}
    for row in rows:
        index.setdefault(key_of(row), []).append(row)
    if not doubtful:
        return lambda row: index.get(key_of(row), ())

    def compatible(row: Row) -> list[Row]:
        given = [(variable, row[variable]) for variable in doubtful if variable in row]
        candidates = index.get(key_of(row), ())
        return [each for each in candidates if all(each.get(v, t) == t for v, t in given)]

    return compatible
