"""Chains of axioms between names, which make long proofs but need no long search."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence

from rdflib import OWL, RDF, RDFS, URIRef

from rdflib_owlql.schema.digraph import connected
from rdflib_owlql.schema.vocabulary import THING, TYPE, is_axiom
from rdflib_owlql.sparql.algebra import Fact, Term
from rdflib_owlql.sparql.functions import is_reserved

# A fact or an axiom: its main triple, then those that spell its expressions.
Statement = tuple[Fact, ...]

_FIRST_SHARE = 16
_BOTH_WAYS = {OWL.equivalentClass, OWL.equivalentProperty, OWL.inverseOf}
_STEPS = {RDFS.subClassOf, RDFS.subPropertyOf, *_BOTH_WAYS}
_LINKS = {RDFS.domain, RDFS.range, *_STEPS}
_PLAIN_KINDS = {OWL.Class, RDFS.Class, OWL.ObjectProperty, RDF.Property}


def shortest(statements: Sequence[Statement], names: Collection[Term]) -> list[Statement]:
    """A guess at what suffices: the facts, and the axioms on shortest ways between the names."""
    into: dict[Term, list[tuple[Term, Statement]]] = {}
    for statement in statements:
        subject, predicate, object_ = statement[0]
        if predicate in _LINKS:
            into.setdefault(object_, []).append((subject, statement))
        if predicate in _BOTH_WAYS:
            into.setdefault(subject, []).append((object_, statement))
    used: set[Statement] = set()
    for goal in names:
        onward: dict[Term, tuple[Term, Statement]] = {}
        reached = [goal]
        for node in reached:
            for narrower, statement in into.get(node, ()):
                if narrower not in onward and narrower != goal:
                    onward[narrower] = node, statement
                    reached.append(narrower)
        for node in filter(names.__contains__, reached):
            while node in onward:
                node, statement = onward.pop(node)
                used.add(statement)

    def is_about_names(statement: Statement) -> bool:
        own = [term for fact in statement for term in fact if _is_own(term)]
        return sum(term in names for term in own) >= min(len(own), 2)

    return [s for s in statements if s in used or not is_axiom(s[0]) or is_about_names(s)]


def runs(statements: Sequence[Statement], names: Collection[Term]) -> list[tuple[Statement, ...]]:
    """The statements, in groups of which a proof about `names` needs all or none.

    A name that only two steps use just leads from one to the other. So the steps between such
    names entail nothing about any other name once one of them is missing.
    """
    telling = (s for s in statements if not (s[0][1] == TYPE and s[0][2] in _PLAIN_KINDS))
    uses = Counter(term for statement in telling for fact in statement for term in fact)
    steps = Counter(term for (s, p, o), *_ in statements if p in _STEPS for term in (s, o))

    def is_passage(term: Term) -> bool:
        return uses[term] == steps[term] == 2 and term not in names and _is_own(term)

    def passages(statement: Statement) -> Collection[Term]:
        subject, predicate, object_ = statement[0]
        is_inner = predicate in _STEPS and is_passage(subject) and is_passage(object_)
        return (subject, object_) if is_inner else ()

    return connected(statements, passages)


def _is_own(term: Term) -> bool:
    return isinstance(term, URIRef) and not is_reserved(term)


def widening(statements: Sequence[Statement], names: Iterable[Term]) -> Iterator[list[Statement]]:
    """Ever more of the axioms that the names lead to, nearest first. A proof may need others."""
    waiting: dict[Term, list[tuple[set[Term], Statement]]] = {}
    for statement in statements:
        for premises in _premises(statement):
            for name in premises or [THING]:
                waiting.setdefault(name, []).append((premises, statement))
    found: dict[Statement, None] = {}
    pending, seen, size = [*names, THING], set[Term](), _FIRST_SHARE
    for name in pending:
        seen.add(name)
        for premises, statement in waiting.pop(name, ()):
            if premises <= seen:
                found[statement] = None
                pending += sorted(_own_names(statement) - seen, key=str)
        if len(found) >= size:
            yield list(found)
            size = 3 * len(found)
    yield list(found)


def _premises(statement: Statement) -> list[set[Term]]:
    """Each set of names with which the axiom has something to say."""
    (subject, predicate, object_), names = statement[0], _own_names(statement)
    if not isinstance(subject, URIRef):
        is_plain = predicate == RDFS.subClassOf and object_ in names
        return [names - {object_}] if is_plain else [{name} for name in names] or [set()]
    if predicate in (OWL.disjointWith, OWL.propertyDisjointWith) and object_ in names:
        return [names]
    if predicate in (RDFS.subClassOf, RDFS.subPropertyOf, RDFS.domain, RDFS.range, TYPE):
        return [names & {subject}]
    return [names & {subject}, names - {subject}]


def _own_names(statement: Statement) -> set[Term]:
    ends = (term for subject, _, object_ in statement for term in (subject, object_))
    return {term for term in ends if isinstance(term, URIRef) and not is_reserved(term)}
