"""The clauses around a WHERE, applied in the order of SPARQL 1.1 Query, section 18.2.4."""

from __future__ import annotations

from dataclasses import dataclass, field

from rdflib import Variable

from rdflib_owlql import stack
from rdflib_owlql.sparql import build
from rdflib_owlql.sparql.algebra import (
    Call,
    Expression,
    Filter,
    OrderBy,
    OrderKey,
    Pattern,
    Project,
    SetOf,
    Slice,
    fresh,
)
from rdflib_owlql.sparql.assembly import Grouping, bind
from rdflib_owlql.sparql.grammar.expressions import AggregateCall, connected


@dataclass
class Selection:
    distinct: bool = False
    # Each column, with the expression that AS gives it. There are none for `*`.
    projection: list[tuple[Variable, Expression | None]] = field(default_factory=list)
    aggregates: list[AggregateCall] = field(default_factory=list)
    keys: list[Expression] = field(default_factory=list)
    named_keys: list[tuple[Variable, Expression]] = field(default_factory=list)
    having: list[Expression] = field(default_factory=list)
    order: list[OrderKey] = field(default_factory=list)
    orders_by_aggregate: bool = False
    offset: int | None = None
    limit: int | None = None
    values: Pattern | None = None

    def add_named_key(self, expression: Expression, name: Variable | None) -> None:
        key = fresh("key") if name is None else name
        self.named_keys.append((key, expression))
        self.keys.append(key)

    def apply(self, pattern: Pattern, columns: tuple[Variable, ...]) -> Pattern:
        if self.keys or self.aggregates:
            pattern = self._grouped(pattern)
        if self.having:
            pattern = Filter(pattern, connected("&&", self.having))
        if self.values is not None:
            pattern = build.join(pattern, self.values)
        for column, expression in self.projection:
            if expression is not None:
                pattern = bind(pattern, column, expression)
        if self.order:
            pattern = OrderBy(pattern, tuple(self.order))
        pattern = (SetOf if self.distinct else Project)(pattern, columns)
        if self.offset is None and self.limit is None:
            return pattern
        return Slice(pattern, self.offset or 0, self.limit)

    def _grouped(self, pattern: Pattern) -> Pattern:
        """Also makes the later clauses speak of groups. As in rdflib, they sample a non-key."""
        for name, expression in self.named_keys:
            pattern = bind(pattern, name, expression)
        grouping = Grouping(pattern, self.keys)
        self.projection = [
            (column, None if value is None else _of_group(value, grouping, column))
            for column, value in self.projection
        ]
        self.having = [_of_group(condition, grouping, None) for condition in self.having]
        if self.orders_by_aggregate:
            self.order = [
                OrderKey(_of_group(key.expression, grouping, None), key.descending)
                for key in self.order
            ]
        plain = [column for column, value in self.projection if value is None]
        samples = [grouping.result_of("SAMPLE", column) for column in plain]
        pattern = grouping.pattern()
        for column, sample in zip(plain, samples):
            pattern = bind(pattern, column, sample)
        return pattern


@stack.recursive
def _of_group(expression: Expression, grouping: Grouping, column: Variable | None) -> Expression:
    match expression:
        case AggregateCall(name, arguments, distinct, separator):
            return grouping.result_of(name, next(iter(arguments), None), distinct, separator)
        case Call(name, arguments):
            return Call(name, tuple([_of_group(each, grouping, column) for each in arguments]))
        case Variable() if expression != column:
            return grouping.result_of("SAMPLE", expression)
    return expression
