"""Reads a SWRL rule (Horrocks and others, "SWRL: A Semantic Web Rule Language")."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from rdflib import OWL, URIRef, Variable

from rdflib_owlql.schema.axioms import Axioms
from rdflib_owlql.schema.beyond.builtins import NAMESPACE, in_order
from rdflib_owlql.schema.beyond.clauses import Cases, Clause, Gap, Implication, Test
from rdflib_owlql.schema.beyond.reading import Vocabulary
from rdflib_owlql.schema.beyond.values import is_decidable
from rdflib_owlql.schema.classification import Concept, Role
from rdflib_owlql.schema.vocabulary import NOTHING, SAME_AS, SWRL, THING, TYPE
from rdflib_owlql.sparql.algebra import Fact, Term, fresh, variables_in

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
    # Two individuals may be known to differ in more ways than OWL 2 QL finds.
    may_differ = any(fact[1] == OWL.differentFrom for fact in facts) and any(
        axioms.using(OWL.onProperty)
    )
    if may_differ or not all(map(is_decidable, ranges)):  # type: ignore[arg-type]
        yield _could_add(
            replace(cases, kind="SWRL rule with a test that cannot always be decided"), conclusions
        )


def _could_add(gap: Gap, head: tuple[Fact, ...]) -> Cases:
    properties = tuple(p for _, p, _ in head if p != TYPE and isinstance(p, URIRef))
    concepts: list[Concept] = [o for _, p, o in head if p == TYPE]
    concepts += [Role(p, inverted) for p in properties for inverted in (False, True)]
    return Cases(gap, THING, tuple(concepts or [NOTHING]), properties, SAME_AS in properties)
