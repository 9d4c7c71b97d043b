"""Answers apart each GRAPH block for a graph in which the rules derive axioms of its own.

A query is rewritten under one set of axioms, so the rows of such a block enter it as a table.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

from rdflib import Variable

from rdflib_owlql import stack
from rdflib_owlql.answering.session import Session
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import InGraph, Lateral, Pattern, Row, Term, variables_in
from rdflib_owlql.sparql.query import Query


def with_graphs_answered(
    session: Session,
    query: Query,
    bindings: Mapping[Variable, Term],
    answer: Callable[[Session, Query], list[Row]],
) -> Query:
    derived, scope = session.derived, session.scope.narrowed(query.dataset)
    if derived is None or not scope.is_dataset or not derived.may_add_axioms:
        return query
    listed = list(session.engine.graph_names() if scope.named is None else scope.named)
    answered = []

    def rows(block: InGraph, name: Term) -> Pattern:
        inner = replace(query, form="SELECT", pattern=block.pattern, dataset=None)
        found = answer(session.within(replace(scope, default=(name,)), inner), inner)
        columns = block.pattern.variables
        table = build.values(columns, (tuple(map(row.get, columns)) for row in found))
        answered.append(name)
        return build.join(table, build.one_of(block.name, name))

    @stack.recursive
    def visit(node: Pattern) -> Pattern:
        if not isinstance(node, InGraph):
            # EXISTS reads the row outside it, so its blocks stay.
            operands = walk.operands(node)
            return walk.rebuild(node, lambda each: visit(each) if each in operands else each)
        wanted = (
            bindings.get(node.name, node.name) if isinstance(node.name, Variable) else node.name
        )
        names = [
            each
            for each in listed
            if each != scope.home and (wanted == each or variables_in([wanted]))
        ]
        apart = [name for name in names if derived.adds_axioms_in((name,))]
        if not apart or any(isinstance(each, InGraph) for each in walk.descendants(node.pattern)):
            return node
        others = [name for name in names if name not in apart]
        rest = [Lateral(build.one_of(node.name, *others), node)] if others else []
        return build.union(*rest, *(rows(node, name) for name in apart))

    pattern = visit(query.pattern)
    return replace(query, pattern=pattern) if answered else query
