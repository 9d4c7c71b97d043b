"""What the evaluator needs of rules, and matching by any of the names of an individual."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import product, repeat
from typing import Protocol

from rdflib import Variable

from rdflib_owlql import deadlines
from rdflib_owlql.engines.protocol import Seeds, Solution
from rdflib_owlql.engines.scope import Active
from rdflib_owlql.sparql.algebra import Derived, Merged, Pattern, Row, Term

# For a node that has several names, all of them. The first represents the others.
Names = Mapping[Term, Sequence[Term]]


class DerivedFacts(Protocol):
    def enter(self, active: Active) -> None:
        """Raises if the plan does not hold for this graph."""

    def matching(
        self, pattern: Derived, active: Active, masks: Sequence[tuple[Term | None, ...]]
    ) -> Iterable[tuple[Term, ...]]: ...

    def names(self, active: Active, nodes: Iterable[Term]) -> Names:
        """For these nodes, and for those that represent them."""
        ...


def merged_rows(
    merged: Merged,
    outer: Sequence[Term],
    seeds: Seeds,
    names_of: Callable[[Iterable[Term]], Names],
    evaluate: Callable[[Pattern, Seeds], Iterable[Row]],
) -> Iterator[Row]:
    """`outer` are the pattern's own, with parameters filled in."""
    seeds = seeds.on(merged.certain)
    given = [dict(zip(seeds.columns, row)) for row in seeds.rows] if seeds.columns else [{}]
    known = [
        (variable, term)
        for variable, term in zip(merged.inner, outer)
        if term in seeds.columns or not isinstance(term, Variable)
    ]
    others = [v for v in merged.pattern.variables if v not in merged.inner]
    passed = [column for column in seeds.columns if column in others]
    asked = [[row.get(term, term) for _, term in known] for row in given]  # type: ignore[call-overload]
    names = dict(names_of({node for nodes in asked for node in nodes}))

    def first(node: Term) -> Term:
        return names[node][0] if node in names else node

    # For each known end, the names under which an individual was asked for.
    wanted: dict[Variable, dict[Term, dict[Term, None]]] = {variable: {} for variable, _ in known}
    starts = set()
    for row, nodes in zip(given, asked):
        starts.add((tuple(map(first, nodes)), tuple(row[column] for column in passed)))
        for (variable, _), node in zip(known, nodes):
            wanted[variable].setdefault(first(node), {})[node] = None
    spelled = [
        (*choice, *rest)
        for nodes, rest in starts
        for choice in product(*(names.get(node, (node,)) for node in nodes))
    ]
    columns = (*wanted, *passed)
    rows = list(evaluate(merged.pattern, Seeds(columns, spelled if columns else ())))
    names.update(names_of({row[variable] for row in rows for variable in merged.inner}))

    def choices(variable: Variable, node: Term) -> Iterable[Term]:
        if variable in wanted:
            return wanted[variable].get(node, ())
        return names.get(node, (node,)) if merged.expands else (node,)

    if not names and _are_apart(outer) and merged.pattern.certain.issuperset(others):
        # Most nodes have one name, and then the variables only get theirs back.
        kept = [
            (v, t)
            for v, t in zip((*merged.inner, *others), (*outer, *others))
            if isinstance(t, Variable)
        ]
        fixed = [(v, t) for v, t in known if not isinstance(t, Variable)]
        fitting = (row for row in rows if all(row[v] == t for v, t in fixed)) if fixed else rows
        columns = tuple(term for _, term in kept if isinstance(term, Variable))
        found = dict.fromkeys(tuple([row[v] for v, _ in kept]) for row in fitting)
        yield from map(Solution, map(zip, repeat(columns), found))
        return
    distinct = dict.fromkeys(
        (tuple([first(row[v]) for v in merged.inner]), tuple(map(row.get, others))) for row in rows
    )
    for individuals, values in distinct:
        rest = {variable: term for variable, term in zip(others, values) if term is not None}
        for choice in deadlines.checked(product(*map(choices, merged.inner, individuals))):
            row = dict(rest)
            ends = ((term, node) for term, node in zip(outer, choice) if isinstance(term, Variable))
            if all(row.setdefault(variable, node) == node for variable, node in ends):
                yield row


def _are_apart(terms: Sequence[Term]) -> bool:
    return len(set(terms)) == len(terms)
