"""Gives the class expressions of a query names, so that saturation can take them as classes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from rdflib import OWL, RDFS, BNode

from rdflib_owlql.errors import ParseError
from rdflib_owlql.schema import expressions
from rdflib_owlql.schema.expressions import (
    ClassExpression,
    Count,
    ExpressionReader,
    HasSelf,
    Not,
    Only,
    Or,
    spells,
)
from rdflib_owlql.schema.spelling import Speller
from rdflib_owlql.schema.vocabulary import TYPE
from rdflib_owlql.sparql import walk
from rdflib_owlql.sparql.algebra import Bgp, Fact, Pattern, Term, is_blank, variables_in

# An expression, and whether what it entails is asked for, and not only what entails it.
Use = tuple[ClassExpression, bool]


@dataclass(frozen=True, eq=False)
class Definitions:
    classes: Mapping[Use, Term]
    axioms: frozenset[Fact]


def uses_in(fact: Fact) -> list[tuple[Term, bool]]:
    """The places of a triple at which a class may be replaced by one that is defined to be it."""
    subject, predicate, object_ = fact
    if predicate == TYPE:
        return [(object_, False)]
    is_between = predicate in (RDFS.subClassOf, OWL.equivalentClass)
    return [(subject, True), (object_, predicate == OWL.equivalentClass)] if is_between else []


def definitions_for(pattern: Pattern) -> Definitions | None:
    """None unless the pattern has expressions, and each of them can be defined."""
    found: set[Use] = set()
    for block in walk.descendants(pattern):
        triples = block.triples if isinstance(block, Bgp) else ()
        facts = [
            (t.subject, t.predicate, t.object) for t in triples if isinstance(t.predicate, Term)
        ]
        about = spelled_in(facts)
        reader = ExpressionReader(lambda node: about.get(node, ()))  # noqa: B023
        used = (f for f in facts if not about.keys().isdisjoint(f) and f not in about.get(f[0], ()))
        for fact in used:
            places = [(node, is_wide) for node, is_wide in uses_in(fact) if node in about]
            if not places:
                return None
            try:
                found.update((reader.expression(node), is_wide) for node, is_wide in places)
            except ParseError:
                return None
    return _defined(frozenset(found)) if found and all(map(_is_definable, found)) else None


def spelled_in(facts: Iterable[Fact]) -> dict[Term, list[Fact]]:
    """For each blank node of a query that stands for an expression, the triples that spell it."""
    about: dict[Term, list[Fact]] = {}
    for fact in facts:
        if is_blank(fact[0]) and spells(fact):
            about.setdefault(fact[0], []).append(fact)
    return {node: each for node, each in about.items() if any(fact[1] != TYPE for fact in each)}


def _is_definable(use: Use) -> bool:
    expression, is_entailing = use

    def is_horn(part: ClassExpression) -> bool:
        if isinstance(part, Count):
            return (part.least, part.most) == (1, None)
        barred = (Not, Only, *((Or, HasSelf) if is_entailing else ()))
        return expressions.is_data_range(part) or not isinstance(part, barred)

    is_ground = not variables_in(expressions.terms(expression))
    return is_ground and all(map(is_horn, expressions.parts(expression)))


@lru_cache(64)
def _defined(uses: frozenset[Use]) -> Definitions:
    speller, classes = Speller(BNode), {use: BNode() for use in uses}
    links = [
        (speller.node(expression), OWL.equivalentClass if is_entailing else RDFS.subClassOf, class_)
        for (expression, is_entailing), class_ in classes.items()
    ]
    return Definitions(classes, frozenset((*links, *speller.facts)))
