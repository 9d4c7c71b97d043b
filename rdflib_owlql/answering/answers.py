"""Answers a query, or a single triple pattern."""

from __future__ import annotations

import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import chain, islice
from typing import Any

from rdflib import RDF, BNode, Graph, Literal, URIRef, Variable

from rdflib_owlql import deadlines, progress, stack
from rdflib_owlql.answering.doubts import warn_if_incomplete
from rdflib_owlql.answering.graphs import with_graphs_answered
from rdflib_owlql.answering.lookups import Lookups
from rdflib_owlql.answering.session import Session
from rdflib_owlql.answering.stars import star_of
from rdflib_owlql.answering.strategies import rewriter_for, rewritten
from rdflib_owlql.engines.protocol import Solution
from rdflib_owlql.errors import OptionError
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.rewriting.dependencies import predicates
from rdflib_owlql.rewriting.schema_atoms import SCHEMA_PREDICATES
from rdflib_owlql.schema.vocabulary import TYPE
from rdflib_owlql.sparql import walk
from rdflib_owlql.sparql.algebra import (
    POSITIONS,
    Bgp,
    Fact,
    Mask,
    Pattern,
    Row,
    Slice,
    Term,
    Triple,
    as_fact,
)
from rdflib_owlql.sparql.assembly import variable_named
from rdflib_owlql.sparql.parameters import parameterize
from rdflib_owlql.sparql.query import DatasetClause, Query


def solutions(
    session: Session, query: Query, bindings: Mapping[Variable, Term], quietly: bool = False
) -> list[Row]:
    """The pipeline: rewrite, plan, warn, evaluate. Plans are kept, and answers never are."""
    rows = _looked_up(session, query, bindings, quietly)
    if rows is None:
        rows = session.evaluate(_planned(session, query, bindings, quietly), query, bindings)
    shown = _shown(query, bindings)
    return [{**shown, **row} for row in rows] if shown else rows


def _looked_up(
    session: Session, query: Query, bindings: Mapping[Variable, Term], quietly: bool
) -> list[Row] | None:
    star = star_of(query, bindings)
    lookups = lookups_of(session) if star else None
    if not (star and lookups and all(map(lookups.can_find, star.masks(bindings)))):
        return None
    if not quietly:
        warn_if_incomplete(session, query, given=dict(bindings))
    return star.rows(session, query, bindings, lookups)


def _planned(
    session: Session, query: Query, bindings: Mapping[Variable, Term], quietly: bool
) -> Pattern:
    if session.derived is not None and query.enters_graphs:
        query = with_graphs_answered(
            session, query, bindings, lambda s, q: solutions(s, q, bindings, quietly)
        )

    def plan() -> tuple[Pattern, list[str]]:
        rewriter = rewriter_for(session)
        pattern = rewritten(query.pattern, rewriter)
        pattern = parameterize(Slice(pattern, 0, 1) if query.form == "ASK" else pattern, bindings)
        steps = (p for t in walk.user_triples(query.pattern) for p in predicates(t.predicate))
        return session.planned(pattern, SCHEMA_PREDICATES.issuperset(steps)), rewriter.doubts

    # The fixed paths and the search for unnamed individuals go deep on any query.
    is_plain = session.options.strategy == "staged" and not session.options.existential
    levels = query.size if is_plain else sys.maxsize
    pattern, doubts = session.remembered((query, frozenset(bindings)), plan, levels)
    if not quietly:
        warn_if_incomplete(session, query, doubts, dict(bindings))
        progress.report("answering")
    return pattern


def stream(
    session: Session,
    query: Query,
    bindings: Mapping[Variable, Term],
    consume: Callable[[Iterator[Row]], None],
) -> bool:
    """As `solutions`, for one who keeps no row. Returns whether there was any.

    `consume` is called on another thread.
    """
    pattern, shown = _planned(session, query, bindings, False), _shown(query, bindings)

    def run() -> bool:
        found = deadlines.checked(session.stream(pattern, query, bindings))
        rows = chain(first := list(islice(found, 1)), found)
        consume(({**shown, **row} for row in rows) if shown else rows)
        return bool(first)

    return stack.with_deep_stack(run)


def _shown(query: Query, bindings: Mapping[Variable, Term]) -> Row:
    return {variable: bindings[variable] for variable in query.columns if variable in bindings}


def answer(session: Session, query: Query, bindings: Mapping[Variable, Term]) -> dict[str, Any]:
    """The solutions in the form that rdflib's `Result` takes."""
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
    result += deadlines.checked(facts)
    return {"type_": query.form, "graph": result}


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
    written = written_out(mask)
    query = triple_query(written, dataset)
    lookups = lookups_of(session)
    if lookups and lookups.can_find(mask):
        if not quietly:
            warn_if_incomplete(session, query)
        return lookups.find(mask, session.engine, session.scope.narrowed(dataset).default)
    bindings = {
        v: term
        for v, term, fixed in zip(POSITIONS, mask, written)
        if term is not None and fixed is None
    }
    rows = solutions(session, query, bindings, quietly)
    found: Iterable[Any] = (
        tuple(row[v] if t is None else t for v, t in zip(POSITIONS, mask)) for row in rows
    )
    return list(found)


def written_out(mask: Mask) -> Mask:
    return None, mask[1], mask[2] if mask[1] == TYPE else None


def lookups_of(session: Session) -> Lookups | None:
    """None where a few probes would cost more than one query, or mean something else."""
    is_plain = (
        session.options.strategy == "staged"
        and not session.rules.adds_facts
        and not session.rules.invents
    )
    if not (is_plain and session.engine.has_indexes and Optimisation.LOOK_UP.on):
        return None
    return session.remembered(Lookups, lambda: Lookups(session.ontology.classification), 1)


def asserted(session: Session, mask: Mask, limit: int | None = None) -> list[Fact]:
    """The triples of the active graph that fit, with no reasoning."""
    given = {variable: term for variable, term in zip(POSITIONS, mask) if term is not None}
    pattern = session.prepared(
        (Triple, frozenset(given), limit),
        lambda: Slice(parameterize(Triple(*POSITIONS), given), 0, limit),
        levels=2,
    )
    return [as_fact({**given, **row}) for row in session.evaluate(pattern, None, given)]


@lru_cache(1024)
def triple_query(written: Mask, dataset: DatasetClause | None = None) -> Query:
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
