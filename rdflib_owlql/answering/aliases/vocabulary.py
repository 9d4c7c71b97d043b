"""Second names of classes and properties, stated where the query does not read facts.

`owl:sameAs` is a fact, and holds only in its graph. Between these it is likely meant as an axiom.
"""

from __future__ import annotations

from dataclasses import replace

from rdflib import Variable

from rdflib_owlql.answering.aliases.probes import (
    LINKED,
    NODE,
    OTHER,
    Probe,
    told_gap,
    until_changed,
)
from rdflib_owlql.answering.aliases.reads import graphs_entered, iris, names_read, reads_far
from rdflib_owlql.answering.session import Session
from rdflib_owlql.answering.strategies import rewriter_for
from rdflib_owlql.engines.scope import Active
from rdflib_owlql.rewriting.schema_atoms import SCHEMA_PREDICATES
from rdflib_owlql.schema.beyond.clauses import Gap
from rdflib_owlql.schema.vocabulary import SAME_AS, TYPE
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import Bgp, InGraph, Pattern, Row, Term, Triple, fresh
from rdflib_owlql.sparql.query import Query

_ADVICE = "Write it with owl:equivalentClass or owl:equivalentProperty, which hold in every graph."


def vocabulary_gap(session: Session, query: Query, pattern: Pattern) -> Gap | None:
    """`pattern` is what the query reads."""
    return _in_schema(session, query, pattern) or _in_other_graph(session, query, pattern)


def _in_schema(session: Session, query: Query, pattern: Pattern) -> Gap | None:
    if not (links := session.snapshot.schema_aliases):
        return None

    def find() -> list[Gap]:
        names = _names(session, pattern)
        read = (link for link in links if link[0] != link[2] and not names.isdisjoint(link[::2]))
        return [Gap("sameAs in the schema", (link,)) for link in sorted(read, key=str)[:1]]

    return next(iter(session.remembered((_in_schema, query, links), find, query.size)), None)


def _in_other_graph(session: Session, query: Query, pattern: Pattern) -> Gap | None:
    scope = session.scope.narrowed(query.dataset)
    if not scope.is_dataset or (scope.default is None and not query.enters_graphs):
        return None
    whole = session.told_anywhere()
    if not whole.remembered(LINKED, lambda: Probe(whole, LINKED, {SAME_AS}), 10).first(whole):
        return None

    def find() -> Gap | None:
        links = whole.prepared(
            (_in_other_graph, query, session.rules),
            lambda: rewriter_for(whole).rewrite(build.join(LINKED, _vocabulary(session, pattern))),
            query.size,
        )
        read: list[Active] = [(name,) for name in graphs_entered(session, query)]
        read += [scope.default] * _reads_default_graph(pattern)
        for row in whole.evaluate(links):
            if not all(_is_linked(whole, row, active) for active in read):
                return replace(told_gap(row), kind="sameAs in another graph", advice=_ADVICE)
        return None

    return until_changed(session, (_in_other_graph, query), find)


def _names(session: Session, pattern: Pattern) -> set[Term]:
    of, names = session.ontology.classification, names_read(session, pattern)
    return names | iris((*of.classes, *of.properties)) if reads_far(session, pattern) else names


def _vocabulary(session: Session, pattern: Pattern) -> Pattern:
    """Binds `NODE` to the classes and properties that the query reads, with or without axioms."""
    # The subject of a fact is an individual, whose names do stay in their graph.
    triples = tuple(
        t if t.predicate in SCHEMA_PREDICATES else Triple(OTHER, t.predicate, t.object)
        for t in walk.user_triples(pattern)
    )
    parts: list[Pattern] = [build.one_of(NODE, *_names(session, Bgp(triples)))]
    if any(isinstance(t.object if t.predicate == TYPE else t.predicate, Variable) for t in triples):
        parts += Triple(fresh("node"), TYPE, NODE), Triple(fresh("node"), NODE, fresh("node"))
    return build.set_of(build.union(*parts), [NODE])


def _reads_default_graph(pattern: Pattern) -> bool:
    pending = [pattern]
    while pending:
        if isinstance(current := pending.pop(), Bgp) and current.triples:
            return True
        pending += () if isinstance(current, InGraph) else walk.children(current)
    return False


def _is_linked(session: Session, row: Row, active: Active) -> bool:
    links = (row[NODE], SAME_AS, row[OTHER]), (row[OTHER], SAME_AS, row[NODE])
    return any(session.engine.some(link, active, 1) for link in links)
