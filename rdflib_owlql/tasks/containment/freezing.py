"""Makes graphs that match a case, and say as little else as they can."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from rdflib import RDF, RDFS, BNode, Literal, Namespace, URIRef, Variable

from rdflib_owlql.rewriting.triples import is_plain_predicate
from rdflib_owlql.schema import expressions
from rdflib_owlql.schema.classification import Classification, Role
from rdflib_owlql.schema.expressions import And, ClassExpression, Count
from rdflib_owlql.schema.spelling import Speller
from rdflib_owlql.schema.vocabulary import THING, TYPE
from rdflib_owlql.sparql import paths
from rdflib_owlql.sparql.algebra import Fact, Term, is_blank
from rdflib_owlql.sparql.functions import INVENTED, is_invented, is_reserved
from rdflib_owlql.tasks.containment.conjunctions import product, variables_of
from rdflib_owlql.tasks.containment.unfolding import Case

FROZEN = Namespace("urn:owlql:example:")


@dataclass(frozen=True)
class Frozen:
    """`walks` are the paths that some of the facts' predicates stand for."""

    facts: tuple[Fact, ...]
    answer: Mapping[Variable, Term]
    walks: Mapping[URIRef, paths.Path]


@dataclass(frozen=True)
class Freezer:
    """`unnamed` freezes blank nodes into individuals that no variable can match."""

    classification: Classification
    unnamed: bool

    def freeze(self, case: Case) -> Iterator[Frozen]:
        # rdf:_1 and its kin mean nothing to OWL, and so do not even make their ends individuals.
        idle = (URIRef(f"{RDF}_{number}") for number in itertools.count(1001))
        names = {
            v: self._name(v, index, case, idle)
            for index, v in enumerate(variables_of(case.triples))
        }
        walks: dict[URIRef, paths.Path] = {}
        facts: list[Fact] = []
        for triple in case.triples:
            subject, predicate, object_ = triple.terms
            if isinstance(predicate, paths.Compound):
                walks[step := next(idle)] = predicate
                predicate = step
            facts.append(_swapped((subject, predicate, object_), names))
        answer = {
            variable: _swapped((term,) * 3, names)[0] for variable, term in case.answer.items()
        }
        # A class variable may be owl:Thing, which takes no triple of its own.
        classes = {
            names[t.object]
            for t in case.triples
            if t.predicate == TYPE and isinstance(t.object, Variable)
        }
        for things in product(
            [(), (class_,)] for class_ in sorted(classes) if not isinstance(class_, BNode)
        ):
            swap = dict.fromkeys(things, THING)
            told = tuple(_as_told(_swapped(fact, swap)) for fact in facts)
            yield Frozen(
                told, {variable: swap.get(term, term) for variable, term in answer.items()}, walks
            )

    def _name(self, variable: Variable, index: int, case: Case, idle: Iterator[URIRef]) -> Term:
        uses = [
            (t, place)
            for t in case.triples
            for place, term in enumerate(t.terms)
            if term == variable
        ]
        label = f"{variable.partition('#')[0]}{index}" if "#" in variable else str(variable)
        if all(place == 1 for _, place in uses):
            return next(idle)
        if is_blank(variable):
            if any(place == 0 and t.predicate in expressions.SPELLING for t, place in uses):
                return BNode()
            if self.unnamed:
                return URIRef(f"{INVENTED}frozen:{label}")
        if all(place == 2 and self._may_hold_literals(t.predicate) for t, place in uses):
            return Literal(label, datatype=FROZEN.value)
        return FROZEN[label]

    def _may_hold_literals(self, predicate: object) -> bool:
        """Data is taken to respect what the schema shows to be an object property."""
        of = self.classification
        if predicate in of.data_properties or isinstance(predicate, Variable):
            return True
        if not isinstance(predicate, URIRef) or not is_plain_predicate(predicate):
            return False
        if is_reserved(predicate):
            return predicate in (RDFS.label, RDFS.comment)
        return predicate not in of.properties or predicate in of.annotations


def _swapped(fact: Fact, names: Mapping[Any, Term]) -> Fact:
    subject, predicate, object_ = (names.get(term, term) for term in fact)
    return subject, predicate, object_


def _as_told(fact: Fact) -> Fact:
    """To be an owl:Thing it is enough to be some property's value."""
    return (FROZEN.someone, FROZEN.knows, fact[0]) if fact[1:] == (TYPE, THING) else fact


def realisations(frozen: Frozen) -> Iterator[list[Fact]]:
    """Ordinary graphs in which the case holds, the plainest first."""
    named = {
        t: FROZEN[t.rpartition(":")[2]] for fact in frozen.facts for t in fact if is_invented(t)
    }
    facts = [_swapped(fact, named) for fact in frozen.facts]
    yield facts
    if named:
        yield _with_witnesses(list(frozen.facts))
    chains = [fact for fact in facts if fact[1] in (RDFS.subClassOf, RDFS.subPropertyOf)]
    if chains:
        # A longer chain entails the same, and asserts none of it.
        stops = {fact: FROZEN[f"between{index}"] for index, fact in enumerate(chains)}
        links = [link for (s, p, o), stop in stops.items() for link in ((s, p, stop), (stop, p, o))]
        yield [*(fact for fact in facts if fact not in stops), *links]


def _with_witnesses(facts: list[Fact]) -> list[Fact]:
    """Says of each unnamed individual only that it exists. That may not be enough."""

    def take(node: Term) -> ClassExpression:
        parts: list[ClassExpression] = []
        while fact := next((f for f in facts if node in (f[0], f[2])), None):
            facts.remove(fact)
            other = fact[2] if fact[0] == node else fact[0]
            filler = take(other) if is_invented(other) else expressions.OneOf((other,))
            parts.append(
                other if fact[1] == TYPE else Count(Role(fact[1], fact[0] != node), filler)
            )
        return And(tuple(parts)) if parts else THING

    speller, told = Speller(BNode), []
    while fact := next(
        (f for f in facts if is_invented(f[0]) != is_invented(f[2]) and f[1] != TYPE), None
    ):
        facts.remove(fact)
        root, node = (fact[2], fact[0]) if is_invented(fact[0]) else (fact[0], fact[2])
        told.append((root, TYPE, speller.node(Count(Role(fact[1], root is fact[2]), take(node)))))
    return [fact for fact in (*facts, *told, *speller.facts) if not any(map(is_invented, fact))]
