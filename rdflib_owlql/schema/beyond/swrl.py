"""Reads a SWRL rule (Horrocks and others, "SWRL: A Semantic Web Rule Language")."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from rdflib import OWL, URIRef, Variable

from rdflib_owlql.schema.axioms import Axioms
from rdflib_owlql.schema.beyond.builtins import NAMESPACE, in_order
from rdflib_owlql.schema.beyond.clauses import (
    Both,
    Cases,
    Chain,
    Clause,
    Gap,
    HasValue,
    Implication,
    Only,
    Some,
    Test,
    ValueIn,
    WithValue,
)
from rdflib_owlql.schema.beyond.reading import Vocabulary
from rdflib_owlql.schema.beyond.values import is_decidable
from rdflib_owlql.schema.classification import Classification, Concept, Role
from rdflib_owlql.schema.vocabulary import NOTHING, SAME_AS, SWRL, THING, TYPE
from rdflib_owlql.sparql.algebra import Fact, Term, fresh, variables_in

_UNDECIDED = "SWRL rule with a test that cannot always be decided"
_LINKS = {SWRL.SameIndividualAtom: SAME_AS, SWRL.DifferentIndividualsAtom: OWL.differentFrom}


class _Malformed(Exception):
    pass


def read_rule(node: Term, axioms: Axioms, terms: Vocabulary) -> Iterator[Clause]:
    gap = Gap("SWRL rule", ((node, TYPE, SWRL.Imp),))
    cases, variables = replace(gap, is_horn=False), dict[Term, Variable]()

    def term(given: Term) -> Term:
        is_variable = SWRL.Variable in axioms.objects(given, TYPE)
        return variables.setdefault(given, fresh("rule")) if is_variable else given

    def part(atom: Term, predicate: Term) -> Term:
        if len(found := axioms.objects(atom, predicate)) != 1:
            raise _Malformed
        return found[0]

    def items(owner: Term, predicate: Term) -> list[Term]:
        if (found := axioms.items(part(owner, predicate))) is None:
            raise _Malformed
        return found

    def read(atom: Term) -> Fact | Test:
        if axioms.objects(atom, SWRL.builtin):
            name = str(part(atom, SWRL.builtin)).removeprefix(NAMESPACE)
            return Test(name, tuple(map(term, items(atom, SWRL.arguments))))
        first = term(part(atom, SWRL.argument1))
        if axioms.objects(atom, SWRL.dataRange):
            return Test(terms.values(part(atom, SWRL.dataRange)), (first,))
        if axioms.objects(atom, SWRL.classPredicate):
            return first, TYPE, part(atom, SWRL.classPredicate)
        second = term(part(atom, SWRL.argument2))
        links = [_LINKS[kind] for kind in axioms.objects(atom, TYPE) if kind in _LINKS]  # type: ignore[index]
        role = terms.role(links[0] if links else part(atom, SWRL.propertyPredicate))
        return (second, role.property, first) if role.inverted else (first, role.property, second)

    try:
        body, head = ([read(atom) for atom in items(node, side)] for side in (SWRL.body, SWRL.head))
    except _Malformed:
        yield Cases(replace(cases, kind="malformed: a SWRL rule"), THING, everything=True)
        return
    facts, conclusions = (
        tuple(a for a in side if not isinstance(a, Test)) for side in (body, head)
    )
    bound = set(variables_in(t for fact in facts for t in fact))
    tests = in_order([atom for atom in body if isinstance(atom, Test)], bound)
    is_safe = tests is not None and len(conclusions) == len(head)
    if (
        tests is None
        or not is_safe
        or not bound.issuperset(variables_in(t for f in conclusions for t in f))
    ):
        yield _could_add(
            replace(cases, kind="SWRL rule that is not DL-safe, or has an unknown built-in"),
            conclusions,
        )
        return
    yield Implication(gap, facts, tests, conclusions)
    ranges = (test.function for test in tests if type(test.function) is not str)
    if not all(map(is_decidable, ranges)):  # type: ignore[arg-type]
        yield _could_add(replace(cases, kind=_UNDECIDED), conclusions)


def unseen_differences(clauses: list[Clause], of: Classification) -> Iterator[Clause]:
    """Two individuals may be known to differ in more ways than OWL 2 QL finds."""
    rules = (each for each in clauses if isinstance(each, Implication))
    for rule in (each for each in rules if any(f[1] == OWL.differentFrom for f in each.body)):
        assert rule.gap is not None
        others = [each for each in clauses if each.gap not in (None, rule.gap)]
        if others and (_has_negations(of.axioms) or any(map(_merges_or_forbids, others))):
            yield _could_add(replace(rule.gap, kind=_UNDECIDED, is_horn=False), rule.head)


def _has_negations(axioms: Axioms) -> bool:
    return (
        any(
            axioms.using(
                OWL.disjointWith, OWL.propertyDisjointWith, OWL.complementOf, OWL.disjointUnionOf
            )
        )
        or any(axioms.typed(OWL.AllDisjointClasses, OWL.AllDisjointProperties))
        or any(axioms.typed(OWL.IrreflexiveProperty, OWL.AsymmetricProperty))
        or any(NOTHING in fact for fact in axioms.facts)
    )


def _merges_or_forbids(clause: Clause) -> bool:
    if isinstance(clause, Implication):
        return not clause.head or any(fact[1] in _LINKS.values() for fact in clause.head)
    is_positive = isinstance(clause, Both | Only | Some | Chain | HasValue | WithValue | ValueIn)
    return not is_positive or getattr(clause, "head", None) == NOTHING


def _could_add(gap: Gap, head: tuple[Fact, ...]) -> Cases:
    properties = tuple(p for _, p, _ in head if p != TYPE and isinstance(p, URIRef))
    concepts: list[Concept] = [o for _, p, o in head if p == TYPE]
    concepts += [Role(p, inverted) for p in properties for inverted in (False, True)]
    return Cases(gap, THING, tuple(concepts or [NOTHING]), properties, SAME_AS in properties)
