"""Grouping and ordering, as rdflib does them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rdflib import XSD, BNode, Literal, URIRef, Variable
from rdflib.plugins.sparql.aggregates import Average, Sum
from rdflib.plugins.sparql.parserutils import CompValue

from rdflib_owlql.evaluation.expressions import TYPE_ERRORS, Compiler
from rdflib_owlql.sparql.algebra import Aggregate, Group, OrderKey, Row, Term

_VALUE = Variable("value")
_INTEGER = XSD.integer


def grouped(rows: Iterable[Row], group: Group, compiler: Compiler) -> Iterator[Row]:
    groups: dict[tuple[Term | None, ...], list[Row]] = {} if group.keys else {(): []}
    for row in rows:
        groups.setdefault(tuple([dict.get(row, key) for key in group.keys]), []).append(row)
    arguments = [
        None if a.expression is None else compiler.value(a.expression) for a in group.aggregates
    ]
    for key, members in groups.items():
        result = dict(zip(group.keys, key))
        for aggregate, argument in zip(group.aggregates, arguments):
            if argument is None:
                count = len(
                    {frozenset(row.items()) for row in members} if aggregate.distinct else members
                )
                result[aggregate.result] = Literal(count)
            else:
                values = [value for value in map(argument, members) if value is not None]
                result[aggregate.result] = _aggregated(aggregate, values)
        yield {variable: term for variable, term in result.items() if term is not None}


def _aggregated(aggregate: Aggregate, values: list[Term]) -> Term | None:
    if aggregate.distinct:
        values = list(dict.fromkeys(values))
    match aggregate.function:
        case "COUNT":
            return Literal(len(values))
        case "GROUP_CONCAT":
            separator = " " if aggregate.separator is None else aggregate.separator
            return Literal(separator.join(map(str, values)))
        case "SUM" | "AVG":
            kind = Sum if aggregate.function == "SUM" else Average
            total: Any = kind(CompValue(aggregate.function, res=_VALUE, vars=_VALUE))
            try:
                for value in values:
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
        sort_keys = _sort_keys(list(map(compiler.value(key.expression), listed)))
        order.sort(key=sort_keys.__getitem__, reverse=key.descending)
    return [listed[index] for index in order]


def _sort_keys(terms: Sequence[Term | None]) -> Sequence[Any]:
    """Keys in rdflib's order. Comparing literals is slow, so the usual columns avoid it."""
    literals = [term for term in terms if isinstance(term, Literal)]
    kinds = {(literal.datatype, literal.language) for literal in literals}
    as_text = kinds <= {(None, None)}
    as_number = kinds == {(_INTEGER, None)} and all(type(each.value) is int for each in literals)

    def key(term: Term | None) -> tuple[int, object]:
        if isinstance(term, Literal):
            return 3, str(term) if as_text else term.value if as_number else term
        return 2 if isinstance(term, URIRef) else 1 if isinstance(term, BNode) else 0, str(term)

    return list(map(key, terms))
