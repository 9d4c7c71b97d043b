"""Grouping and ordering, as rdflib does them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from rdflib import XSD, BNode, Literal, URIRef, Variable

from rdflib_owlql import deadlines
from rdflib_owlql.evaluation.expressions import TYPE_ERRORS, Compiler
from rdflib_owlql.rdflib_sparql import Average, CompValue, Sum
from rdflib_owlql.sparql.algebra import Aggregate, Group, OrderKey, Row, Term

_VALUE = Variable("value")
_INTEGER = XSD.integer


def grouped(rows: Iterable[Row], group: Group, compiler: Compiler) -> Iterator[Row]:
    """Keeps of each group only the values that its aggregates read, or just their number."""
    aggregates, keys = group.aggregates, group.keys
    readers: list[Callable[[Row], Any]] = [
        compiler.value(a.expression) if a.expression is not None else _whole if a.distinct else id
        for a in aggregates
    ]

    def new() -> list[Any]:
        return [
            _Distinct() if a.distinct else _Tally() if a.function == "COUNT" else []
            for a in aggregates
        ]

    groups: dict[tuple[Term | None, ...], list[Any]] = defaultdict(new, {} if keys else {(): new()})
    for row in deadlines.checked(rows, 16):
        for values, read in zip(groups[tuple([dict.get(row, key) for key in keys])], readers):
            if (value := read(row)) is not None:
                values.append(value)
    for key, kept in deadlines.checked(groups.items()):
        result = dict(zip(keys, key))
        for aggregate, values in zip(aggregates, kept):
            result[aggregate.result] = _aggregated(aggregate, values)
        yield {variable: term for variable, term in result.items() if term is not None}


def _whole(row: Row) -> object:
    return frozenset(row.items())


class _Tally:
    count = 0

    def append(self, _value: object) -> None:
        self.count += 1

    def __len__(self) -> int:
        return self.count


class _Distinct(dict[Any, None]):
    append = dict.setdefault


def _aggregated(aggregate: Aggregate, values: list[Term]) -> Term | None:
    if aggregate.function == "COUNT":
        return Literal(len(values))
    values = list(values)
    match aggregate.function:
        case "GROUP_CONCAT":
            separator = " " if aggregate.separator is None else aggregate.separator
            return Literal(separator.join(map(str, values)))
        case "SUM" | "AVG":
            kind = Sum if aggregate.function == "SUM" else Average
            total: Any = kind(CompValue(aggregate.function, res=_VALUE, vars=_VALUE))
            try:
                for value in deadlines.checked(values):
                    total.update({_VALUE: value}, None)
                return total.get_value()  # type: ignore[no-any-return]
            except TYPE_ERRORS:
                return None
    if aggregate.function == "SAMPLE" or not values:
        return next(iter(values), None)
    pick = min if aggregate.function == "MIN" else max
    return values[pick(range(len(values)), key=_sort_keys(values).__getitem__)]


def ordered(rows: Iterable[Row], keys: Sequence[OrderKey], compiler: Compiler) -> list[Row]:
    listed = list(rows)
    order = list(range(len(listed)))
    for key in reversed(keys):
        sort_keys = _sort_keys(
            list(map(compiler.value(key.expression), deadlines.checked(listed, 16)))
        )
        order.sort(key=sort_keys.__getitem__, reverse=key.descending)
    return [listed[index] for index in order]


class _Checked:
    """A literal whose slow comparisons mind the deadline."""

    def __init__(self, literal: Literal) -> None:
        self.literal = literal

    def __eq__(self, other: Any) -> bool:
        return bool(self.literal == other.literal)

    def __lt__(self, other: _Checked) -> bool:
        deadlines.check()
        return self.literal < other.literal

    def __gt__(self, other: _Checked) -> bool:
        deadlines.check()
        return self.literal > other.literal


def _sort_keys(terms: Sequence[Term | None]) -> Sequence[Any]:
    """Keys in rdflib's order. Comparing literals is slow, so the usual columns avoid it."""
    literals = [term for term in terms if isinstance(term, Literal)]
    kinds = {(literal.datatype, literal.language) for literal in literals}
    as_text = kinds <= {(None, None)}
    as_number = kinds == {(_INTEGER, None)} and all(type(each.value) is int for each in literals)

    compared = _Checked if deadlines.is_set() else lambda term: term

    def key(term: Term | None) -> tuple[int, object]:
        if isinstance(term, Literal):
            return 3, str(term) if as_text else term.value if as_number else compared(term)
        return 2 if isinstance(term, URIRef) else 1 if isinstance(term, BNode) else 0, str(term)

    return list(map(key, terms))
