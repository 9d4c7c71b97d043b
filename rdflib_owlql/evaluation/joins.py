"""Hash joins of rows in which some variables may be unbound."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from itertools import islice, repeat
from operator import itemgetter
from weakref import WeakKeyDictionary

from rdflib import Variable

from rdflib_owlql import deadlines
from rdflib_owlql.engines.protocol import NO_SEEDS, Seeds, Solution
from rdflib_owlql.sparql.algebra import Pattern, Row, Term, Values

_FIRST_BATCH, _LARGEST_BATCH = 16, 200_000

_Index = dict[Term | None, list[tuple[Term | None, ...]]]
_indexes: WeakKeyDictionary[Values, dict[Variable, _Index]] = WeakKeyDictionary()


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


def table_rows(table: Values, seeds: Seeds) -> list[Row]:
    """The rows of a table, less some that agree with no seed."""
    columns, rows = table.columns, table.rows
    if key := next((column for column in seeds.columns if column in table.certain), None):
        indexes = _indexes.setdefault(table, {})
        if key not in indexes:
            index: _Index = {}
            at = columns.index(key)
            for row in rows:
                index.setdefault(row[at], []).append(row)
            indexes[key] = index
        rows = tuple(row for (term,) in seeds.on([key]).rows for row in indexes[key].get(term, ()))
    if len(table.certain) == len(columns):
        return list(map(Solution, map(zip, repeat(columns), rows)))  # type: ignore[arg-type]
    return [{c: t for c, t in zip(columns, row) if t is not None} for row in rows]


def masks_of(terms: Sequence[Term], seeds: Seeds) -> list[tuple[Term | None, ...]]:
    """For each seed, the terms as far as they are known."""
    fixed = tuple(None if isinstance(term, Variable) else term for term in terms)
    if not seeds.columns:
        return [fixed]
    columns = seeds.columns
    picks = [columns.index(t) if t in columns else len(columns) + at for at, t in enumerate(terms)]
    return [tuple(map((row + fixed).__getitem__, picks)) for row in seeds.rows]


def rows_of(terms: Sequence[Term], found: Iterable[Sequence[Term]]) -> Iterator[Row]:
    """The values of the variables among the terms. One that is there twice has one value."""
    places = [(at, term) for at, term in enumerate(terms) if isinstance(term, Variable)]
    names, found = [variable for _, variable in places], deadlines.checked(found)
    if len(set(names)) < len(names):
        found = (row for row in found if all(row[at] == row[terms.index(v)] for at, v in places))
    if len(names) == len(terms):
        return map(Solution, map(zip, repeat(names), found))
    return (Solution([(variable, row[at]) for at, variable in places]) for row in found)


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
