"""Repeated paths, a level at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from rdflib import Variable

from rdflib_owlql import deadlines
from rdflib_owlql.engines.protocol import NO_SEEDS, Seeds
from rdflib_owlql.schema.digraph import reach
from rdflib_owlql.sparql.algebra import Closure, Pattern, Row, Term


def closure_rows(
    closure: Closure,
    start: Term,
    end: Term,
    seeds: Seeds,
    evaluate: Callable[[Pattern, Seeds], Iterable[Row]],
) -> Iterator[Row]:
    """`start` and `end` are those of the closure, with parameters filled in."""
    near, far = closure.source, closure.target
    if _origins(start, seeds) is None or (
        isinstance(start, Variable) and not isinstance(end, Variable)
    ):
        start, end, near, far = end, start, far, near
    origins = _origins(start, seeds)
    steps: dict[Term, list[Term]] = {}
    frontier, seen = origins, set(origins or ())
    while frontier is None or frontier:
        wanted = NO_SEEDS if frontier is None else Seeds((near,), [(node,) for node in frontier])
        found: dict[Term, list[Term]] = {}
        for row in evaluate(closure.step, wanted):
            found.setdefault(row[near], []).append(row[far])
        # An engine that ignores the seeds has told all there is.
        complete = frontier is None or not found.keys() <= set(frontier)
        steps.update(found)
        if complete or closure.mark == "?":
            break
        frontier = list({node for nodes in found.values() for node in nodes} - seen)
        seen.update(frontier)

    if closure.mark != "+" and isinstance(start, Variable):
        # With no constant end, a path of length zero needs a node of the graph.
        unsure = None if origins is None else [(node,) for node in origins if node not in steps]
        wanted = NO_SEEDS if unsure is None else Seeds((closure.source,), unsure)
        nodes = (
            {row[closure.source] for row in evaluate(closure.nodes, wanted)}
            if unsure != []
            else set()
        )
        origins = (
            list(nodes) if origins is None else [n for n in origins if n in steps or n in nodes]
        )
    for origin in deadlines.checked(list(steps) if origins is None else origins, 1):
        first = steps.get(origin, ())
        reached = set(first) if closure.mark == "?" else reach(first, lambda n: steps.get(n, ()))
        if closure.mark != "+":
            reached.add(origin)
        row = {start: origin} if isinstance(start, Variable) else {}
        if isinstance(end, Variable) and end != start:
            yield from ({**row, end: node} for node in reached)
        elif (origin if end == start else end) in reached:
            yield row


def _origins(term: Term, seeds: Seeds) -> list[Term] | None:
    if not isinstance(term, Variable):
        return [term]
    return [node for (node,) in seeds.on([term]).rows] if term in seeds.columns else None
