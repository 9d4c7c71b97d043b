"""Nodes that `owl:sameAs`, a key, a maximum or a `oneOf` could make one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from rdflib_owlql.answering.aliases.probes import (
    IS_OTHER,
    LINKED,
    NODE,
    OTHER,
    OWNER,
    Probe,
    told_gap,
    until_changed,
    valued,
)
from rdflib_owlql.answering.aliases.reads import (
    facts_read,
    graphs_entered,
    iris,
    names_read,
    reads_facts,
    reads_far,
)
from rdflib_owlql.answering.aliases.values import known_twins, value_gap
from rdflib_owlql.answering.session import Session
from rdflib_owlql.schema.beyond import clauses as c
from rdflib_owlql.schema.beyond.clauses import AUTO, Gap
from rdflib_owlql.schema.classification import Concept, Role
from rdflib_owlql.schema.vocabulary import OF_A_CLASS, SAME_AS, THING, TYPE
from rdflib_owlql.sparql import build
from rdflib_owlql.sparql.algebra import Bgp, Pattern, Row, Triple, fresh
from rdflib_owlql.sparql.query import Query


class _Merger(NamedTuple):
    """`nodes` binds `NODE` to each node that may have a second name by the gap.

    A node that has a value of `role` may pass that on: its values may be one too.
    """

    gap: Gap | None
    nodes: Pattern
    anywhere: Probe
    role: Role | None = None


def individual_gap(session: Session, query: Query, pattern: Pattern) -> Gap | None:
    """`pattern` is what the query reads."""
    if query.names_graphs:
        scope = session.scope.narrowed(query.dataset)
        if query.enters_graphs and session.rules.adds_facts:
            if found := _in_any_graph(session) or _in_each_graph(session, query, pattern):
                return found
        elif query.enters_graphs:
            # GRAPH may enter any graph.
            scope = scope.widened()
        session = replace(session, scope=scope)
    return _in_active_graph(session, query, pattern)


def _in_active_graph(session: Session, query: Query, pattern: Pattern) -> Gap | None:
    mergers = _known_mergers(session)
    for merger in mergers:
        if merger.gap is not None and session.snapshot.version is None:
            # Where changes cannot be seen, a search would slow every query.
            if reads_facts(pattern):
                return merger.gap
        elif (rows := merger.anywhere.first(session)) and (
            found := _bearing(session, query, pattern, merger, mergers, rows[0])
        ):
            return found
    return value_gap(session)


def _in_any_graph(session: Session) -> Gap | None:
    """Rules run in one graph at a time, so the union is searched without them."""
    unused = {merger.gap for merger in _known_mergers(session)}
    if not unused:
        return None
    whole = session.told_anywhere()
    own = (each for each in _known_mergers(whole) if each.gap in unused)
    found = ((each, each.anywhere.first(whole)) for each in own)
    return next((each.gap or told_gap(rows[0]) for each, rows in found if rows), None)


def _in_each_graph(session: Session, query: Query, pattern: Pattern) -> Gap | None:
    """What the rules derive in a graph may give a node there a second name."""
    program, mergers = session.rules.program, _known_mergers(session)
    has_own = program is not None and bool(program.own)
    if not (any(each.gap or has_own for each in mergers) or known_twins(session)):
        return None
    scope, inner = session.scope.narrowed(query.dataset), replace(query, dataset=None)

    def find() -> Gap | None:
        graphs = (replace(scope, default=(name,)) for name in graphs_entered(session, query))
        gaps = (_in_active_graph(session.within(each, inner), query, pattern) for each in graphs)
        return next(filter(None, gaps), None)

    return until_changed(session, (_in_each_graph, query), find)


def _known_mergers(session: Session) -> list[_Merger]:
    return session.remembered(_Merger, lambda: _mergers(session), levels=10)


def _mergers(session: Session) -> list[_Merger]:
    rules, of = session.rules, session.ontology.classification
    found = []
    if rules.ruleset is None or rules.modules.isdisjoint(["same-as", AUTO]):
        found.append(_Merger(None, LINKED, Probe(session, LINKED, {SAME_AS})))
    for clause in dict.fromkeys(session.ontology.outside.unused(rules.means)):
        if isinstance(clause, c.Among):
            is_unlisted = build.not_(build.among(OTHER, clause.members))
            unlisted = build.where(Bgp((Triple(OTHER, TYPE, clause.subject),)), is_unlisted)
            either = (
                build.equate(unlisted, NODE, OTHER),
                build.join(unlisted, build.one_of(NODE, *clause.members)),
            )
            found.append(_Merger(clause.gap, build.union(*either), Probe(session, unlisted)))
        elif isinstance(clause, c.AtMost | c.Key):
            role = (
                clause.role
                if isinstance(clause, c.AtMost)
                else next(iter(clause.roles), Role(TYPE)).inverse()
            )
            first, second = (valued(OWNER, role, node) for node in (NODE, OTHER))
            has_second = build.exists(build.where(second, IS_OTHER))
            nodes = build.where(first, build.and_(build.not_literal(NODE), has_second))
            reads = {each.property for each in of.roles.below(role)}
            is_local = role not in of.reflexive and role.property != TYPE
            found.append(
                _Merger(clause.gap, nodes, Probe(session, nodes, reads if is_local else None), role)
            )
    return found


def _bearing(
    session: Session,
    query: Query,
    pattern: Pattern,
    merger: _Merger,
    mergers: Sequence[_Merger],
    example: Row,
) -> Gap | None:
    def probes() -> list[Probe | None]:
        """None stands for one that always finds something."""
        if reads_far(session, pattern):
            return [None]
        reads = build.union(
            *facts_read(pattern),
            build.one_of(NODE, *names_read(session, pattern)),
            *_expressions(session),
        )
        parts = reads, *[build.union(*_passing(session, mergers))] * reads_facts(pattern)
        return [Probe(session, build.join(merger.nodes, part)) for part in parts]

    for probe in session.remembered((Probe, query, merger.anywhere), probes, query.size):
        for row in probe.first(session) if probe else [example]:
            return merger.gap or told_gap(row)
    return None


def _passing(session: Session, mergers: Sequence[_Merger]) -> Iterator[Pattern]:
    """Binds `NODE` to the nodes whose second name could make yet other nodes one."""
    of, outside = session.ontology.classification, session.ontology.outside
    roles, names = {each.role: None for each in mergers if each.role}, set[Concept]()
    unused = set(outside.unused(session.rules.means))
    for clause in outside.clauses:
        if isinstance(clause, c.Among):
            names |= of.concepts.below(clause.subject)
        elif isinstance(clause, c.AtMost | c.Key):
            own = clause.roles if isinstance(clause, c.Key) else (clause.role,)
            names.update(narrower for role in own for narrower in of.roles.below(role))
            # No search stands for one that is used, so a class gained at either end counts too.
            if clause not in unused:
                roles |= dict.fromkeys((*own, *map(Role.inverse, own)))
                ends = clause.subject, clause.filler if isinstance(clause, c.AtMost) else THING
                names.update(e for end in ends if end != THING for e in of.concepts.below(end))
    yield from (valued(NODE, role, fresh("value")) for role in roles)
    yield build.one_of(NODE, *iris(names))


def _expressions(session: Session) -> Iterator[Pattern]:
    """Binds `NODE` to the classes that have no name. A second name is a definition."""
    if session.ontology.classification.blank_classes:
        described = build.union(*(Triple(NODE, each, fresh("part")) for each in OF_A_CLASS))
        yield build.where(described, build.call("isBLANK", NODE))
