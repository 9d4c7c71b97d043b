"""Asks whether the second query has an answer on a frozen case."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from rdflib import URIRef, Variable

from rdflib_owlql.answering.answers import asserted, solutions
from rdflib_owlql.answering.session import Session
from rdflib_owlql.sparql import build, limits, paths
from rdflib_owlql.sparql.algebra import UNIT, Bgp, Pattern, Term, Triple, is_blank
from rdflib_owlql.sparql.query import Query
from rdflib_owlql.tasks.containment.automata import is_included
from rdflib_owlql.tasks.containment.conjunctions import Conjunction, NormalForm, variables_of

# The search is exponential in this number.
MAX_OPEN = 5


def has_answer(
    session: Session,
    form: NormalForm,
    answer: Mapping[Variable, Term],
    walks: Mapping[URIRef, paths.Path],
    or_more: bool,
) -> bool:
    """`or_more` accepts an answer that binds further variables."""
    told = set(session.graph.predicates())
    likeliest = sorted(
        form.conjunctions, key=lambda each: sum(t.predicate not in told for t in each)
    )
    for conjunction in likeliest:
        bound = set(variables_of(conjunction)).intersection(form.columns)
        # Given as a parameter, a variable would match an empty walk as a constant does.
        ends = (answer.get(v) for t in conjunction if needs_a_node(t) for v in t.variables)
        if any(end is not None and not _is_node(end, session) for end in ends):
            continue
        if bound == answer.keys() or (or_more and bound > answer.keys()):
            triples = tuple(_with_walks(triple, walks, session) for triple in conjunction)
            if solutions(
                session, Query("ASK", _stepwise(triples, answer.keys())), answer, quietly=True
            ):
                return True
    return False


def is_nullable_step(triple: Triple) -> bool:
    return isinstance(triple.predicate, paths.Compound) and paths.is_nullable(triple.predicate)


def needs_a_node(triple: Triple) -> bool:
    ends = triple.subject, triple.object
    return is_nullable_step(triple) and all(isinstance(end, Variable) for end in ends)


def _is_node(term: Term, session: Session) -> bool:
    return any(asserted(session, mask, 1) for mask in ((term, None, None), (None, None, term)))


def _stepwise(triples: Conjunction, given: Collection[Variable]) -> Pattern:
    """The join, forgetting each variable once it is used up. That keeps chains and stars quick."""
    pending, known = list(triples), set(given)
    result: Pattern = UNIT
    while pending:
        block = [
            min(
                pending,
                key=lambda t: (known.isdisjoint(t.variables), len(set(t.variables) - known)),
            )
        ]
        # The triples that share a blank node must be rewritten together.
        for triple in block:
            blanks = set(filter(is_blank, triple.variables))
            block += [
                each
                for each in pending
                if each not in block and not blanks.isdisjoint(each.variables)
            ]
        pending = [triple for triple in pending if triple not in block]
        known.update(variables_of(block))
        joined = build.join(result, Bgp(tuple(block)))
        still_open = [v for v in variables_of(pending) if v in joined.variables]
        limits.require(
            len(set(still_open).difference(given)), MAX_OPEN, "variables to match at once"
        )
        result = build.set_of(joined, still_open)
    return result


def _with_walks(triple: Triple, walks: Mapping[URIRef, paths.Path], session: Session) -> Triple:
    """Lets each part of a path take the stand-in for a walk that is sure to match it."""
    roles = session.ontology.classification.roles

    def widened(path: paths.Path) -> paths.Path:
        options: list[paths.Path] = []
        for step, walk in walks.items():
            options += [step] * is_included(walk, path, roles)
            options += [paths.Inverse(step)] * is_included(paths.inverse(walk), path, roles)
        match path:
            case paths.Repeat(inner, "+"):
                around = widened(paths.star(inner))
                path = paths.sequence(around, widened(inner), around)
            case paths.Repeat(inner, "*"):
                return paths.star(paths.alternative(widened(inner), *options))
            case paths.Repeat(inner, mark):
                path = paths.Repeat(widened(inner), mark)
            case paths.Inverse(inner):
                path = paths.Inverse(widened(inner))
            case paths.Sequence(steps):
                path = paths.Sequence(tuple(map(widened, steps)))
            case paths.Alternative(members):
                path = paths.Alternative(tuple(map(widened, members)))
        return paths.alternative(path, *options)

    if not walks or not isinstance(triple.predicate, paths.Path):
        return triple
    return Triple(triple.subject, widened(triple.predicate), triple.object)
