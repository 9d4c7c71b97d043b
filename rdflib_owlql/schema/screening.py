"""Sets aside the triples that are not well-formed axioms, before anything reasons with them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from rdflib import OWL, RDFS, Literal

from rdflib_owlql.schema import vocabulary
from rdflib_owlql.schema.axioms import Axioms
from rdflib_owlql.schema.vocabulary import STRUCTURAL_PROPERTIES, TYPE
from rdflib_owlql.sparql.algebra import Fact, Term

_RESTRICTING = (OWL.onProperty, *vocabulary.CONSTRAINTS, OWL.onClass, OWL.onDataRange)
_COUNTS = (*vocabulary.AT_LEAST, *vocabulary.AT_MOST, *vocabulary.EXACTLY)
_ABOUT_PROPERTIES = (*vocabulary.PROPERTY_LINKS, RDFS.domain, RDFS.range)


@dataclass(frozen=True)
class Defect:
    kind: str
    triples: tuple[Fact, ...]


def screen(axioms: Axioms) -> tuple[Axioms, list[Defect]]:
    """The usable axioms, and what was wrong with the rest."""
    defects = [
        *_misplaced_literals(axioms),
        *_broken_lists(axioms),
        *_broken_restrictions(axioms),
        *_redefinitions(axioms),
    ]
    if not defects:
        return axioms, defects
    skipped = {fact for defect in defects for fact in defect.triples}
    return Axioms([fact for fact in axioms.facts if fact not in skipped]), defects


def _misplaced_literals(axioms: Axioms) -> Iterator[Defect]:
    for fact in axioms.using(*vocabulary.CLASS_LINKS, *_ABOUT_PROPERTIES, OWL.onDatatype):
        if isinstance(fact[0], Literal) or isinstance(fact[2], Literal):
            yield Defect("malformed: a literal as a class or property", (fact,))


def _broken_lists(axioms: Axioms) -> Iterator[Defect]:
    for fact in axioms.using(*vocabulary.LISTS):
        items = axioms.items(fact[2])
        if items is None:
            yield Defect("malformed: a cyclic, forked or unfinished list", (fact,))
        elif fact[1] != OWL.oneOf and any(isinstance(item, Literal) for item in items):
            yield Defect("malformed: a literal as a class or property", (fact,))


def _broken_restrictions(axioms: Axioms) -> Iterator[Defect]:
    parts: dict[Term, list[Fact]] = {node: [] for node in axioms.typed(OWL.Restriction)}
    for fact in axioms.using(*_RESTRICTING):
        parts.setdefault(fact[0], []).append(fact)
    for node, facts in parts.items():
        problem = _restriction_problem(facts)
        if problem:
            declared = [(node, TYPE, OWL.Restriction)] if not facts else []
            yield Defect(f"malformed: {problem}", (*facts, *declared))


def _restriction_problem(facts: list[Fact]) -> str | None:
    given = {predicate: object_ for _, predicate, object_ in facts}
    if sum(predicate == _RESTRICTING[0] for _, predicate, _ in facts) != 1:
        return "a restriction with no property, or with several"
    if len(given) < len(facts):
        return "a restriction that gives one part twice"
    if given.keys().isdisjoint(vocabulary.CONSTRAINTS):
        return "a restriction with no constraint"
    if any(isinstance(given.get(p), Literal) for p in (_RESTRICTING[0], *vocabulary.FILLERS)):
        return "a literal as a class or property"
    if any(p in given and not str(given[p]).strip().isdecimal() for p in _COUNTS):
        return "a cardinality that is not a whole number"
    return None


def _redefinitions(axioms: Axioms) -> Iterator[Defect]:
    kind = "an axiom about OWL's own vocabulary"
    for fact in axioms.using(*_ABOUT_PROPERTIES):
        if fact[0] in STRUCTURAL_PROPERTIES or fact[2] in STRUCTURAL_PROPERTIES:
            yield Defect(kind, (fact,))
    for fact in axioms.using(OWL.onProperty):
        if fact[2] in STRUCTURAL_PROPERTIES:
            yield Defect(kind, (fact,))
    for characteristic in vocabulary.CHARACTERISTICS:
        for node in STRUCTURAL_PROPERTIES.intersection(axioms.typed(characteristic)):
            yield Defect(kind, ((node, TYPE, characteristic),))
