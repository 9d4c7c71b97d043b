"""The hierarchy of the paths strategy. It runs each fixed pattern once, and answers with tables.

A pattern of `agnostic` reads only axioms, so its rows hold for as long as they do. With the rows
in hand, the rewriting drops the arms that have none, and the planner counts the others.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence

from rdflib import Variable

from rdflib_owlql.caches import Recent
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.schema.agnostic import AgnosticHierarchy, over_axioms
from rdflib_owlql.schema.hierarchy import Condition, ValueRestriction
from rdflib_owlql.sparql import build
from rdflib_owlql.sparql.algebra import Pattern, Row, Slice, Term, variables_in

# A relation between two variables can be quadratic in the size of the ontology. A longer one
# stays a pattern, which each query walks from the terms that it meets.
_MOST_LISTED = 1_000

_Table = list[tuple[Term, ...]]


class TabledHierarchy:
    """`run` gives the rows of a pattern over the axioms."""

    value_restrictions: Sequence[ValueRestriction] = ()

    def __init__(self, run: Callable[[Pattern], Iterable[Row]]) -> None:
        self._run = run
        self._tables: Recent[Hashable, _Table | None] = Recent(4096)

    def solve(self, conditions: Iterable[Condition], keep: Iterable[Variable] = ()) -> Pattern:
        listed = list(conditions)
        variables = variables_in(term for each in listed for term in each.arguments)
        columns = tuple(variable for variable in variables_in(keep) if variable in variables)
        # Each query has variables of its own, so the key numbers them.
        numbers: dict[Term, int] = {variable: at for at, variable in enumerate(variables)}
        shape = tuple((c.relation, *(numbers.get(t, t) for t in c.arguments)) for c in listed)
        key = shape, tuple(numbers[column] for column in columns)
        rows = self._tables.get(key, lambda: self._table(listed, columns))
        if rows is None:
            return AgnosticHierarchy().solve(listed, columns)
        return build.values(columns, rows)

    def _table(self, conditions: Sequence[Condition], columns: Sequence[Variable]) -> _Table | None:
        pattern = over_axioms(conditions, columns)
        if len(columns) < 2:
            rows = list(self._run(pattern))
        else:
            most = _MOST_LISTED if Optimisation.LIST_PAIRS.on else 0
            rows = list(self._run(Slice(pattern, 0, most + 1)))
            if len(rows) > most:
                return None
        table = [tuple(row[column] for column in columns) for row in rows]
        return sorted(table, key=lambda row: tuple(map(str, row)))
