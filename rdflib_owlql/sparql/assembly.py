"""Puts clauses together as algebra, for text and for rdflib's prepared objects alike."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from rdflib.term import BNode, URIRef, Variable

from rdflib_owlql.sparql import build, limits, paths, walk
from rdflib_owlql.sparql.algebra import (
    UNIT,
    Aggregate,
    Bgp,
    Expression,
    Extend,
    Group,
    InGraph,
    Pattern,
    Term,
    Triple,
    Values,
    fresh,
    fresh_blank,
    variables_in,
)
from rdflib_owlql.sparql.query import DatasetClause, Modification, Query, Template

MISPLACED_AGGREGATE = "an aggregate belongs in SELECT, HAVING or ORDER BY, and not in another"

# A triple pattern that still has its blank nodes.
Written = tuple[Term, Term | paths.Compound, Term]


@lru_cache(maxsize=4096)
def variable_named(name: str) -> Variable:
    """One object for each name, which spares rows rdflib's slow comparison of keys."""
    return Variable(name)


class Blanks:
    """The variables that stand for the blank nodes of one query."""

    def __init__(self) -> None:
        self._variables: dict[Term, Variable] = defaultdict(fresh_blank)

    def bgp(self, triples: Iterable[Written]) -> Pattern:
        hidden = self._variables
        patterns = [
            Triple(hidden[s] if type(s) is BNode else s, p, hidden[o] if type(o) is BNode else o)
            for s, p, o in triples
        ]
        return Bgp(tuple(patterns)) if patterns else UNIT


class Grouping:
    """Gathers the aggregates over one GROUP BY."""

    def __init__(self, pattern: Pattern, keys: Iterable[Expression]) -> None:
        self._keys: dict[Variable, None] = {}
        self._aggregates: list[Aggregate] = []
        for key in keys:
            if isinstance(key, Variable):
                self._keys[key] = None
            else:
                pattern = Extend(pattern, name := fresh("key"), key)
                self._keys[name] = None
        self._pattern = pattern

    def result_of(
        self,
        function: str,
        argument: Expression | None,
        distinct: bool = False,
        separator: str | None = None,
    ) -> Variable:
        if function == "SAMPLE" and isinstance(argument, Variable) and argument in self._keys:
            return argument
        result = fresh("total")
        self._aggregates.append(Aggregate(function, argument, result, distinct, separator))
        return result

    def pattern(self) -> Pattern:
        return Group(self._pattern, tuple(self._keys), tuple(self._aggregates))


def bind(pattern: Pattern, variable: Variable, expression: Expression) -> Pattern:
    is_itself = isinstance(expression, Variable) and expression == variable
    return pattern if is_itself else Extend(pattern, variable, expression)


def table(rows: Sequence[Mapping[Variable, Term | None]]) -> Values:
    columns = variables_in(key for row in rows for key in row)
    return Values(columns, tuple(tuple(map(row.get, columns)) for row in rows))


def negated_set(steps: Sequence[paths.Path]) -> paths.Path:
    forward = tuple(step for step in steps if isinstance(step, URIRef))
    backward = [step.path for step in steps if isinstance(step, paths.Inverse)]
    options: list[paths.Path] = [paths.Negated(forward)] if forward or not backward else []
    if backward:
        excluded = tuple(step for step in backward if isinstance(step, URIRef))
        options.append(paths.Inverse(paths.Negated(excluded)))
    return paths.alternative(*options)


def dataset(default: Sequence[Term], named: Sequence[Term]) -> DatasetClause | None:
    if not default and not named:
        return None
    return DatasetClause(tuple(dict.fromkeys(default)), tuple(dict.fromkeys(named)))


def within_limits(pattern: Pattern) -> Pattern:
    limits.require(walk.depth(pattern), limits.MAX_OPERATOR_DEPTH, "nested operators")
    size = sum(len(each.triples) for each in walk.descendants(pattern) if isinstance(each, Bgp))
    limits.require(size, limits.MAX_TRIPLE_PATTERNS, "triple patterns")
    return pattern


def modification(
    pattern: Pattern,
    delete: Template,
    insert: Template,
    graph: Term | None,
    using: DatasetClause | None,
    base: str,
) -> Modification:
    return Modification(_where(pattern, using, base), delete, insert, graph, False)


def data_change(delete: Template, insert: Template, base: str) -> Modification:
    return Modification(Query("SELECT", UNIT, base=base), delete, insert, None, True)


def delete_where(template: Template, base: str) -> Modification:
    blanks = Blanks()
    blocks = {name: blanks.bgp(triples) for name, triples in template.items()}
    pattern = build.join(*(b if name is None else InGraph(b, name) for name, b in blocks.items()))
    return Modification(_where(pattern, None, base), template, {}, None, True)


def _where(pattern: Pattern, using: DatasetClause | None, base: str) -> Query:
    columns: tuple[Variable, ...] = ()
    # From the leaves up, since each part works out its variables from those of its operands.
    for part in reversed(list(walk.descendants(within_limits(pattern)))):
        columns = part.variables
    return Query("SELECT", pattern, columns, dataset=using, base=base)
