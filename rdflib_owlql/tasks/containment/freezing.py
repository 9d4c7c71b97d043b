"""Makes graphs that match a case, and say as little else as they can."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from rdflib import OWL, RDF, RDFS, BNode, Literal, Namespace, URIRef, Variable

from rdflib_owlql.rewriting.schema_atoms import SCHEMA_PREDICATES
from rdflib_owlql.rewriting.triples import is_plain_predicate
from rdflib_owlql.schema import expressions
from rdflib_owlql.schema.classification import Classification, Role
from rdflib_owlql.schema.expressions import And, ClassExpression, Count
from rdflib_owlql.schema.spelling import Speller
from rdflib_owlql.schema.vocabulary import THING, TYPE, UNINFORMATIVE, is_axiom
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
    """`unnamed` freezes blank nodes into individuals that no variable can match.

    `is_watched` says that the other query has a predicate variable, which sees how a fact is told.
    """

    classification: Classification
    unnamed: bool
    is_watched: bool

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
        for swaps in product(self._built_ins(case, names, idle)):
            swap = dict(swaps)
            given = {variable: swap.get(term, term) for variable, term in answer.items()}
            for told in product(self._tellings(_swapped(fact, swap)) for fact in facts):
                yield Frozen(told, given, walks)

    def _built_ins(
        self, case: Case, names: Mapping[Variable, Term], idle: Iterator[URIRef]
    ) -> Iterator[list[tuple[Any, ...]]]:
        """For each class or property variable, the kinds of reserved name that it may have."""
        classes = {t.object for t in case.triples if t.predicate == TYPE}
        properties = {t.predicate for t in case.triples}
        for variable, name in names.items():
            if variable in classes and not isinstance(name, BNode):
                yield [(), ((name, THING),), ((name, next(idle)),)]
            elif variable in properties and not is_reserved(name):
                yield [(), ((name, next(idle)),)]

    def _tellings(self, fact: Fact) -> list[tuple[Fact]]:
        """To be an owl:Thing it is enough to be an end of some property, or in some class."""
        if fact[1:] != (TYPE, THING):
            return [(fact,)]
        node = fact[0]
        ways: list[Fact] = [(FROZEN.someone, FROZEN.knows, node)]
        if self.is_watched:
            ways += [(node, FROZEN.says, Literal("something")), (node, TYPE, FROZEN.Kind), fact]
        return [(way,) for way in ways]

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


def disguised(frozen: Frozen, is_watched: bool) -> tuple[list[Fact], list[Fact]]:
    """The facts that any match of the case shows, and the axioms that it need only entail."""
    blanks = {fact[0] for fact in frozen.facts if isinstance(fact[0], BNode)}
    used = {o for _, _, o in frozen.facts}
    stated = {s for s, p, _ in frozen.facts if p in SCHEMA_PREDICATES}
    # An expression holds of its members, and in axioms, also where no triple spells it.
    is_read = blanks <= used | stated and not any(
        s not in blanks and o in blanks and p != TYPE and p not in SCHEMA_PREDICATES
        for s, p, o in frozen.facts
    )
    shown: list[Fact] = []
    hidden: list[Fact] = []
    for fact in frozen.facts:
        subject, predicate, object_ = fact
        if is_read and predicate == TYPE and object_ in blanks:
            alias = URIRef(f"{INVENTED}frozen:{object_}")
            shown.append((subject, TYPE, alias))
            hidden.append((alias, RDFS.subClassOf, object_))
        elif is_axiom(fact) and (is_watched or (is_read and not blanks.isdisjoint(fact))):
            hidden.append(fact)
        # A predicate variable sees neither these, where they are entailed, nor a whole walk.
        elif not is_watched or predicate not in (*frozen.walks, OWL.differentFrom, *UNINFORMATIVE):
            shown.append(fact)
    return shown, hidden


def realisations(frozen: Frozen) -> Iterator[list[Fact]]:
    """Ordinary graphs in which the case holds, the plainest first."""
    named = {
        t: FROZEN[t.rpartition(":")[2]] for fact in frozen.facts for t in fact if is_invented(t)
    }
    facts = [_swapped(fact, named) for fact in frozen.facts]
    yield facts
    if named:
        yield _with_witnesses(list(frozen.facts))
    if any(fact[1] == OWL.differentFrom for fact in facts):
        yield [fact[::-1] if fact[1] == OWL.differentFrom else fact for fact in facts]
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
