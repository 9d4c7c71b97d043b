"""The checks that make a program meaningful, and its chase finite for all that can be asked.

A position is *affected* if an invented value can reach it. A program is *weakly guarded* if in
each body one atom has all the variables that may hold invented values. It is *constant-join* if
no such variable occurs twice. Both together are TriQ-Lite (Arenas, Gottlob and Pieris, section 6).
"""

from __future__ import annotations

import difflib
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from rdflib import Variable

from rdflib_owlql.errors import RuleError
from rdflib_owlql.rules.program import AXIOM, NAMED, TRIPLE, Atom, Rule
from rdflib_owlql.sparql.algebra import Term, is_blank, is_hidden, variables_in

# A predicate, the property of a triple (None for any), and an index.
_Position = tuple[str, Term | None, int]

_NEMO_TESTS = re.compile(
    "is(iri|null|numeric|integer|float|double|string|blank|literal)"
    "|contains|strstarts|strends|regex|and|or|not",
    re.IGNORECASE,
)


def check_defined(rules: Sequence[Rule]) -> None:
    """For a whole program only, since one module may define what another uses."""
    defined = {TRIPLE, AXIOM, NAMED, *(atom.predicate for rule in rules for atom in rule.head)}
    for rule in rules:
        for atom in (*rule.positive, *rule.negative):
            if atom.predicate not in defined:
                hint = _hint(atom.predicate, defined)
                raise rule.refusal(f"no rule or fact defines {atom.predicate} ({hint})")


def _hint(predicate: str, defined: set[str]) -> str:
    if _NEMO_TESTS.fullmatch(predicate):
        return "built-in tests are not supported"
    by_spelling = {name.lower(): name for name in sorted(defined - {NAMED})}
    close = difflib.get_close_matches(predicate.lower(), by_spelling, n=1, cutoff=0.8)
    if close and ":" not in predicate:
        return f"did you mean {by_spelling[close[0]]}?"
    return "the graph is read with triple(?s, ?p, ?o)"


def check_safety(rules: Sequence[Rule]) -> None:
    arities = {TRIPLE: 3, AXIOM: 3}
    for rule in rules:
        for atom in (*rule.head, *rule.positive, *rule.negative):
            arity = arities.setdefault(atom.predicate, len(atom.terms))
            if arity != len(atom.terms):
                raise rule.refusal(
                    f"{atom.predicate} has {arity} arguments elsewhere, and {len(atom.terms)} here"
                )
        if any(atom.predicate == AXIOM for atom in rule.head):
            raise rule.refusal("axiom can only be read; derive a triple instead")
        _check_variables(rule)


def _check_variables(rule: Rule) -> None:
    compared = variables_in(t for each in rule.comparisons for t in (each.left, each.right))
    negated = variables_in(term for atom in rule.negative for term in atom.terms)
    for variable in (*rule.bound, *negated, *compared):
        if variable in rule.invented:
            raise rule.refusal(f"the existential variable {_name(variable, rule)} is in the body")
    in_head = variables_in(term for atom in rule.head for term in atom.terms)
    in_tables = variables_in(
        t for atom in rule.positive if atom.predicate != TRIPLE for t in atom.terms
    )
    if any(map(is_blank, (*in_head, *in_tables, *negated, *compared))):
        raise rule.refusal("a blank node may only be in a positive triple of the body")
    for variable in (*in_head, *(each for each in negated if not is_hidden(each)), *compared):
        if variable not in rule.bound and variable not in rule.invented:
            raise rule.refusal(
                f"unsafe: no positive atom of the body binds {_name(variable, rule)}"
            )


def check_weakly_guarded(rules: Sequence[Rule]) -> None:
    for rule, harmful in _harmful_variables(rules, by_property=True):
        if not any(harmful.issubset(atom.terms) for atom in rule.positive) and harmful:
            names = ", ".join(sorted(_name(variable, rule) for variable in harmful))
            raise rule.refusal(
                f"not weakly guarded: {names} may hold invented values, and no atom has them all"
            )


def join_on_invented(rules: Sequence[Rule], by_property: bool = True) -> RuleError | None:
    """Why the program is not constant-join. `by_property` tells triples apart by that."""
    for rule, harmful in _harmful_variables(rules, by_property):
        uses = Counter(term for atom in (*rule.positive, *rule.negative) for term in atom.terms)
        uses.update(term for each in rule.comparisons for term in (each.left, each.right))
        for variable in sorted(harmful):
            if uses[variable] > 1:
                name = _name(variable, rule)
                return rule.refusal(
                    f"outside TriQ-Lite: the body joins on {name}, which may hold an invented value"
                )
    return None


def _harmful_variables(
    rules: Sequence[Rule], by_property: bool
) -> Iterator[tuple[Rule, set[Variable]]]:
    """For each rule, the variables that the positive body has only at affected positions."""
    affected: set[_Position] = set()

    def position(atom: Atom, index: int) -> _Position:
        if atom.predicate != TRIPLE:
            return atom.predicate, None, index
        if not by_property:
            return TRIPLE, None, index % 2
        return TRIPLE, None if isinstance(atom.terms[1], Variable) else atom.terms[1], index

    def is_affected(atom: Atom, index: int) -> bool:
        predicate, property_, at = position(atom, index)
        if property_ is None:
            return any((predicate, at) == (other, its) for other, _, its in affected)
        return not affected.isdisjoint([(predicate, property_, at), (predicate, None, at)])

    def harmful(rule: Rule) -> set[Variable]:
        safe = (t for a in rule.positive for i, t in enumerate(a.terms) if not is_affected(a, i))
        return set(rule.bound).difference(safe)

    size = -1
    while size < len(affected):
        size = len(affected)
        for rule in rules:
            carriers = harmful(rule).union(rule.invented)
            affected.update(
                position(a, i) for a in rule.head for i, t in enumerate(a.terms) if t in carriers
            )
    return ((rule, harmful(rule)) for rule in rules)


def _name(variable: Variable, rule: Rule) -> str:
    if variable in rule.invented:
        return "!" + variable.partition("#")[0]
    return "_" if is_hidden(variable) else f"?{variable}"
