"""Answers a query in the form that rdflib's `Result` takes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

from rdflib import RDF, BNode, Graph, Literal, URIRef, Variable

from rdflib_owlql.engines.engine import Solution
from rdflib_owlql.errors import OptionError
from rdflib_owlql.pipeline import Session
from rdflib_owlql.sparql.algebra import POSITIONS, Bgp, Fact, Mask, Row, Term, Triple
from rdflib_owlql.sparql.query import DatasetClause, Query
from rdflib_owlql.sparql.translation import variable_named
from rdflib_owlql.tasks.doubts import warn_if_incomplete


def answer(session: Session, query: Query, bindings: Mapping[Variable, Term]) -> dict[str, Any]:
    rows = solutions(session, query, bindings)
    if query.form == "ASK":
        return {"type_": "ASK", "askAnswer": bool(rows)}
    if query.form == "SELECT":
        listed = [row if type(row) is Solution else Solution(row) for row in rows]
        return {"type_": "SELECT", "vars_": list(query.columns), "bindings": listed}
    result = Graph()
    facts: Iterable[Any]
    if query.form == "CONSTRUCT":
        facts = (f for row in rows for f in instantiate(query.template, {**bindings, **row}) if f)
    else:
        for prefix, namespace in session.graph.namespaces():
            result.bind(prefix, namespace)
        described = {*query.described, *(term for row in rows for term in row.values())}
        facts = _description(session, described, query.dataset)
    result += facts
    return {"type_": query.form, "graph": result}


def solutions(session: Session, query: Query, bindings: Mapping[Variable, Term]) -> list[Row]:
    plan = session.plan(query, bindings.keys())
    warn_if_incomplete(session, query, plan.doubts)
    rows = session.evaluate(plan.pattern, query, bindings)
    shown = {variable: bindings[variable] for variable in query.columns if variable in bindings}
    return [{**shown, **row} for row in rows] if shown else rows


def read_bindings(given: Mapping[Any, Any] | None) -> dict[Variable, Term]:
    bindings: Row = {}
    for name, value in (given or {}).items():
        # A graph may stand for its name, as when it is bound to the variable of GRAPH.
        term = value.identifier if isinstance(value, Graph) else value
        if not isinstance(term, URIRef | BNode | Literal):
            raise OptionError(
                f"initBindings gives ?{name} the value {value!r}, which is not an RDF term"
            )
        bindings[variable_named(str(name).removeprefix("?"))] = term
    return bindings


def instantiate(template: Iterable[Fact], row: Row) -> Iterator[Fact | None]:
    """The template's triples for one row, with blank nodes of their own. None for one left open."""
    blanks: dict[Term, Term] = defaultdict(BNode)
    for fact in template:
        s, p, o = (
            row.get(term)
            if isinstance(term, Variable)
            else blanks[term]
            if isinstance(term, BNode)
            else term
            for term in fact
        )
        yield None if s is None or p is None or o is None else (s, p, o)


def matching(
    session: Session, mask: Mask, dataset: DatasetClause | None = None, quietly: bool = False
) -> list[Fact]:
    """The entailed triples that fit. The predicate and the class count as written out."""
    predicate = mask[1]
    written = None, predicate, mask[2] if predicate == RDF.type else None
    query = _triple_query(written, dataset)
    bindings = {
        v: term
        for v, term, fixed in zip(POSITIONS, mask, written)
        if term is not None and fixed is None
    }
    rows = session.rows(query, bindings) if quietly else solutions(session, query, bindings)
    found: Iterable[Any] = (
        tuple(row[v] if t is None else t for v, t in zip(POSITIONS, mask)) for row in rows
    )
    return list(found)


@lru_cache(1024)
def _triple_query(written: Mask, dataset: DatasetClause | None) -> Query:
    subject, predicate, object_ = (
        v if term is None else term for v, term in zip(POSITIONS, written)
    )
    return Query("SELECT", Bgp((Triple(subject, predicate, object_),)), dataset=dataset)


def _description(
    session: Session, nodes: Iterable[Term], dataset: DatasetClause | None
) -> Iterator[Fact]:
    """rdflib's concise bounded description, over the entailed graph."""

    def match(*mask: Any) -> list[Fact]:
        return matching(session, (mask[0], mask[1], mask[2]), dataset, quietly=True)

    pending = list(nodes)
    seen = set(pending)
    while pending:
        node = pending.pop()
        facts = match(node, None, None)
        yield from facts
        blanks = {object_ for _, _, object_ in facts if isinstance(object_, BNode)} - seen
        seen |= blanks
        pending += blanks
        for statement, _, _ in match(None, RDF.subject, node):
            yield from match(statement, None, None)
