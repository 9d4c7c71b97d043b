"""Specialises a program to one ontology: a rule about axioms becomes one rule for each axiom."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from rdflib import OWL, BNode, URIRef, Variable

from rdflib_owlql import deadlines
from rdflib_owlql.engines.reference import AxiomEngine
from rdflib_owlql.rules.auto import copying, rules_for, rules_stating
from rdflib_owlql.rules.derivation import Bounds, Derivation, Step
from rdflib_owlql.rules.facts import Facts
from rdflib_owlql.rules.loading import Program, is_copying
from rdflib_owlql.rules.program import AXIOM, NAMED, TRIPLE, Atom, Rule
from rdflib_owlql.rules.ruleset import RuleSet
from rdflib_owlql.rules.tables import Tables
from rdflib_owlql.schema.axioms import Axioms
from rdflib_owlql.schema.beyond.clauses import AUTO
from rdflib_owlql.schema.digraph import reach
from rdflib_owlql.schema.ontology import Ontology
from rdflib_owlql.schema.vocabulary import SAME_AS
from rdflib_owlql.sparql.algebra import Fact, Term, fresh, variables_in


class Compiled(NamedTuple):
    """`bounds` are what the fixed tables leave, and `is_cut` says that their chase was endless."""

    ruleset: RuleSet
    bounds: Bounds
    is_cut: bool


def compile_program(
    program: Program,
    told: Ontology,
    ontology: Ontology,
    stated: Collection[Fact],
    bounds: Bounds,
    steps: list[Step] | None,
) -> Compiled:
    """`ontology` is the saturation of `told`, and `stated` are more facts to take as data.

    With a list for the `steps`, paths and equalities are derived like all other facts.
    """
    axioms, fixed, is_auto = told.classification.axioms, Tables(), AUTO in program.modules
    given = [rule for rule in program.rules if steps is not None or not is_copying(rule)]
    for fact in axioms.facts if any(rule.positive for rule in given) else ():
        fixed.add(AXIOM, fact)
        if isinstance(fact[0], URIRef):
            fixed.add(NAMED, fact[:1])
    static = _static_rules(given)
    derivation = Derivation(RuleSet(ontology, static, fixed), None, bounds, steps)
    derivation.catch_up(AxiomEngine(axioms), None)
    derivation.settle(lambda: set(static))
    names = {AXIOM, NAMED, *(atom.predicate for rule in static for atom in rule.head)}
    for name in names:
        for row in derivation.facts.derived.rows(name):
            fixed.add(name, row)
    filled = (
        _oriented(each, axioms)
        for rule in given
        if rule not in static
        for each in deadlines.checked(_instances(rule, names, derivation.facts))
    )
    rules = [*_unfolded(list(filled)), *rules_stating(stated)]
    rules += [copying(*ends) for pair in axioms.links(SAME_AS) for ends in (pair, pair[::-1])]
    if is_auto and told.saturation is not None:
        rules += rules_for(told.saturation)
    is_virtual = steps is None
    ruleset = RuleSet(
        ontology,
        [rule for rule in rules if rule.head and not is_copying(rule)],
        fixed,
        [rule for rule in rules if not rule.head],
        transitive=tuple(sorted(axioms.typed(OWL.TransitiveProperty)))
        if is_virtual and (is_auto or "transitive" in program.modules)
        else (),
        merges=is_virtual and (is_auto or "same-as" in program.modules),
        has_identity=is_auto,
        copying=list(filter(is_copying, rules)),
    )
    ruleset.levels  # noqa: B018  It raises if the ontology makes the program unstratified.
    left = bounds._replace(spent=derivation.count)
    return Compiled(ruleset, left, derivation.inventor.stopped)


def _static_rules(rules: Sequence[Rule]) -> list[Rule]:
    """The rules that depend on no triple and derive none, so that their tables are fixed."""
    users: dict[str, list[str]] = {}
    for rule in rules:
        for atom in (*rule.positive, *rule.negative, *rule.head):
            is_input = atom not in rule.head or atom in rule.positive or len(rule.head) > 1
            users.setdefault(atom.predicate, []).extend(
                head.predicate for head in rule.head if is_input
            )
    dynamic = reach([TRIPLE], lambda predicate: users.get(predicate, ()))
    return [
        rule for rule in rules if rule.head and all(a.predicate not in dynamic for a in rule.head)
    ]


def _instances(rule: Rule, fixed: set[str], facts: Facts) -> Iterator[Rule]:
    """The rule once for each axiom that it is about, with that axiom's names filled in."""
    known = tuple(atom for atom in rule.positive if atom.predicate in fixed)
    bound = variables_in(term for atom in known for term in atom.terms)
    settled = replace(rule, positive=known, negative=(), comparisons=())
    if rule.is_own:
        # A proof shows the whole body, so it stays.
        names = {name for a in (*rule.head, *rule.positive, *rule.negative) for name in a.names}
        columns = [v for a in known for v in a.variables if a.predicate == AXIOM or v in names]
        if not columns:
            yield rule
            return
    else:
        absent = tuple(
            a
            for a in rule.negative
            if a.predicate in fixed and bound and set(a.variables) & set(rule.bound) <= set(bound)
        )
        tests = tuple(
            c for c in rule.comparisons if set(variables_in((c.left, c.right))) <= set(bound)
        )
        settled = replace(settled, negative=absent, comparisons=tests)
        rule = replace(
            rule,
            positive=tuple(atom for atom in rule.positive if atom not in known),
            negative=tuple(atom for atom in rule.negative if atom not in absent),
            comparisons=tuple(test for test in rule.comparisons if test not in tests),
        )
        columns = [v for v in bound if any(v in a.terms for a in (*rule.head, *rule.positive))]
    for values in dict.fromkeys(tuple(row[v] for v in columns) for row in facts.matches(settled)):
        yield rule.filled(dict(zip(columns, values)))


def _oriented(rule: Rule, axioms: Axioms) -> Rule:
    """The rule with each inverse that has no name replaced by its property."""

    def turned(atom: Atom) -> Atom:
        seen: set[Term] = set()
        while atom.names and isinstance(inverse := atom.terms[1], BNode) and inverse not in seen:
            seen.add(inverse)
            for named in axioms.objects(inverse, OWL.inverseOf)[:1]:
                atom = Atom(TRIPLE, (atom.terms[2], named, atom.terms[0]))
        return atom

    head, positive, negative = (
        tuple(map(turned, a)) for a in (rule.head, rule.positive, rule.negative)
    )
    return replace(rule, head=head, positive=positive, negative=negative)


def _unfolded(rules: Sequence[Rule]) -> list[Rule]:
    """A module walks a list with a table that has one rule for each cell. Here that is put in."""

    def is_walk(rule: Rule) -> bool:
        return not rule.is_own and bool(rule.head) and rule.head[0].predicate != TRIPLE

    walks = {(r.head[0].predicate, r.head[0].terms[0]): r for r in rules if is_walk(r)}

    def whole(rule: Rule) -> Rule | None:
        done, pending = [], list(rule.positive[::-1])
        while pending:
            atom = pending.pop()
            if atom.predicate == TRIPLE:
                done.append(atom)
            elif (walk := walks.get((atom.predicate, atom.terms[0]))) is None:
                return None
            else:
                values: dict[Term, Term] = {variable: fresh("step") for variable in walk.bound}
                values |= {
                    t: u for t, u in zip(walk.head[0].terms, atom.terms) if isinstance(t, Variable)
                }
                pending += walk.filled(values).positive[::-1]
        return replace(rule, positive=tuple(done))

    found = (rule if rule.is_own else whole(rule) for rule in rules if not is_walk(rule))
    return [rule for rule in found if rule is not None]
