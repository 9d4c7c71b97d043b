"""A query as a union of conjunctions of triples."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from rdflib import Variable

from rdflib_owlql.sparql import limits, walk
from rdflib_owlql.sparql.algebra import (
    UNIT,
    Bgp,
    Filter,
    Join,
    LeftJoin,
    Minus,
    OrderBy,
    Pattern,
    Project,
    Slice,
    Term,
    Triple,
    Unary,
    Union,
    fresh,
    is_blank,
    variables_in,
)
from rdflib_owlql.sparql.query import Query

MAX_TRIPLE_PATTERNS = 40
MAX_CASES = 512

Conjunction = tuple[Triple, ...]


@dataclass
class NormalForm:
    """An OPTIONAL gives a conjunction with it and one without.

    `obstacle` names an operator that was left out. `is_relaxed` says that the conjunctions then
    still have every answer of the query.
    """

    columns: tuple[Variable, ...]
    conjunctions: list[Conjunction]
    has_optional: bool = False
    obstacle: str | None = None
    is_relaxed: bool = True


def normal_form(query: Query) -> NormalForm:
    size = sum(1 for _ in walk.user_triples(query.pattern))
    limits.require(size, MAX_TRIPLE_PATTERNS, "triple patterns")
    form = NormalForm(query.columns, [])
    form.conjunctions = _Normaliser(form).visit(query.pattern, frozenset())
    return form


def product(factors: Iterable[Sequence[tuple[Any, ...]]]) -> list[tuple[Any, ...]]:
    listed = list(factors)
    limits.require(math.prod(map(len, listed)), MAX_CASES, "cases")
    return [tuple(itertools.chain(*choice)) for choice in itertools.product(*listed)]


def variables_of(conjunction: Iterable[Triple]) -> tuple[Variable, ...]:
    return variables_in(term for triple in conjunction for term in triple.terms)


@dataclass
class _Normaliser:
    form: NormalForm

    def visit(self, pattern: Pattern, outside: frozenset[Variable]) -> list[Conjunction]:
        """`outside` are the variables that the pattern is joined on."""
        match pattern:
            case Bgp(triples):
                return [triples]
            case Union(arms):
                found = [conjunction for arm in arms for conjunction in self.visit(arm, outside)]
                limits.require(len(found), MAX_CASES, "cases")
                return found
            case Join(parts):
                others = (
                    {v for other in parts if other is not part for v in other.variables}
                    for part in parts
                )
                return product(
                    self.visit(part, outside | around) for part, around in zip(parts, others)
                )
            case LeftJoin(left, right, condition):
                self.form.has_optional = True
                if not outside.intersection(right.variables) <= left.certain:
                    self._skip("an OPTIONAL that is not well designed")
                if condition is not None:
                    self._skip("FILTER")
                required = self.visit(left, outside.union(right.variables))
                return product([required, [(), *self.visit(right, outside.union(left.variables))]])
            case Project(inner, columns):
                hidden = (v for v in inner.variables if v not in columns and not is_blank(v))
                renamed: dict[Variable, Term] = {variable: fresh("hidden") for variable in hidden}
                found = self.visit(inner, outside.intersection(columns))
                return [
                    tuple(walk.substitute(triple, renamed) for triple in each) for each in found
                ]
            case OrderBy(inner):
                return self.visit(inner, outside)
            case Filter(inner) | Minus(inner) | Slice(inner):
                self._skip(
                    {Filter: "FILTER", Minus: "MINUS", Slice: "LIMIT or OFFSET"}[type(pattern)]
                )
                return self.visit(inner, outside)
        if pattern is not UNIT:
            self._skip(_KEYWORDS.get(type(pattern).__name__, "SERVICE"))
            self.form.is_relaxed = False
        return self.visit(pattern.pattern, outside) if isinstance(pattern, Unary) else [()]

    def _skip(self, operator: str) -> None:
        self.form.obstacle = self.form.obstacle or operator


_KEYWORDS = {
    "Extend": "BIND or AS",
    "Values": "VALUES",
    "Group": "an aggregate",
    "InGraph": "GRAPH",
}
