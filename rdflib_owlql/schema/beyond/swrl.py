"""Reads a SWRL rule (Horrocks and others, "SWRL: A Semantic Web Rule Language")."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from rdflib import OWL, BNode, URIRef, Variable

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
from rdflib_owlql.schema.classification import Classification, Concept, Role, name_of
from rdflib_owlql.schema.vocabulary import BOTTOMS, NOTHING, SAME_AS, SWRL, THING, TYPE
from rdflib_owlql.sparql.algebra import Fact, Term, fresh, variables_in

_UNDECIDED = "SWRL rule with a test that cannot always be decided"
_EMPTY = {NOTHING, *BOTTOMS}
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
        negated = _negated(of.axioms)
        is_any_negated = negated and (others or _leads_to(negated, rule.head, of))
        if is_any_negated or any(map(_merges_or_forbids, (rule, *others))):
            yield _could_add(replace(rule.gap, kind=_UNDECIDED, is_horn=False), rule.head)


def _negated(axioms: Axioms) -> set[Term]:
    """The classes and properties that some negative axiom names."""
    links = OWL.disjointWith, OWL.propertyDisjointWith, OWL.complementOf
    found = {end for s, _, o in axioms.using(*links) for end in (s, o)}
    groups = axioms.typed(OWL.AllDisjointClasses, OWL.AllDisjointProperties)
    lists = [head for group in groups for head in axioms.objects(group, OWL.members)]
    lists += (head for _, head in axioms.links(OWL.disjointUnionOf))
    found.update(item for head in lists for item in axioms.items(head) or ())
    found.update(axioms.typed(OWL.IrreflexiveProperty, OWL.AsymmetricProperty))
    return found.union(each for fact in axioms.facts for each in fact if each in _EMPTY)


def _leads_to(names: set[Term], head: tuple[Fact, ...], of: Classification) -> bool:
    """Whether the head may entail one of them. What an expression entails is not followed."""
    entailed = (each for concept in _concepts(head) for each in of.concepts.above(concept))
    return any(term in names or isinstance(term, BNode) for term in map(name_of, entailed))


def _merges_or_forbids(clause: Clause) -> bool:
    if isinstance(clause, Implication):
        return not clause.head or any(fact[1] in _LINKS.values() for fact in clause.head)
    is_positive = isinstance(clause, Both | Only | Some | Chain | HasValue | WithValue | ValueIn)
    return not is_positive or getattr(clause, "head", None) == NOTHING


def _properties(head: tuple[Fact, ...]) -> tuple[Term, ...]:
    return tuple(p for _, p, _ in head if p != TYPE and isinstance(p, URIRef))


def _concepts(head: tuple[Fact, ...]) -> tuple[Concept, ...]:
    roles = (Role(p, inverted) for p in _properties(head) for inverted in (False, True))
    return *(o for _, p, o in head if p == TYPE), *roles


def _could_add(gap: Gap, head: tuple[Fact, ...]) -> Cases:
    properties = _properties(head)
    return Cases(gap, THING, _concepts(head) or (NOTHING,), properties, SAME_AS in properties)
