"""Which rules can feed which, also through the ontology, and the order that negation demands."""

from __future__ import annotations

from collections.abc import Sequence

from rdflib import OWL, Variable

from rdflib_owlql.rewriting.schema_atoms import SCHEMA_PREDICATES
from rdflib_owlql.rules.program import AXIOM, TRIPLE, Atom, Rule
from rdflib_owlql.schema.classification import Classification, Concept, Role
from rdflib_owlql.schema.digraph import reach
from rdflib_owlql.schema.vocabulary import AXIOM_PREDICATES, AXIOM_TYPES, TYPE
from rdflib_owlql.sparql.algebra import Term, is_blank


class Influence:
    def __init__(self, classification: Classification) -> None:
        self._of = classification
        self._concepts: dict[tuple[tuple[Term, ...], bool], set[Concept]] = {}

    def feeds(self, head: Atom, body: Atom) -> bool:
        """Whether a new instance of `head` could give `body` a new match."""
        if head.predicate != TRIPLE or body.predicate not in (TRIPLE, AXIOM):
            return head.predicate == body.predicate and _unifiable(head.terms, body.terms)
        made, read = head.names, body.names
        if made[0] in AXIOM_PREDICATES or (len(made) == 2 and made[1] in AXIOM_TYPES):
            return True
        if body.predicate == AXIOM:
            return False
        if isinstance(made[0], Variable) or isinstance(read[0], Variable):
            return True
        if read[0] in SCHEMA_PREDICATES or read[0] == OWL.differentFrom:
            return True
        return self._reaches(head, body)

    def _reaches(self, head: Atom, body: Atom) -> bool:
        of, made, read = self._of, head.names, body.names
        unnamed = any(map(is_blank, body.terms))
        if len(read) == 1 and not unnamed:
            wider = of.roles.above(Role(made[0])) if len(made) == 1 else set()
            if Role(read[0]) in wider or Role(read[0], True) in wider:
                return _unifiable(head.terms, body.terms) or len(wider) > 1
            # Any triple may bring a new individual, which then has its loops.
            return Role(read[0]) in of.reflexive
        if isinstance(made[-1], Variable):
            return True
        concepts = self._entailed_concepts(made, unnamed)
        if len(read) == 1:
            return Role(read[0]) in concepts or Role(read[0], True) in concepts
        by_value = len(made) == 1 and any(
            read[1] in of.concepts.above(r.node) for r in of.value_restrictions
        )
        return isinstance(read[1], Variable) or read[1] in concepts or by_value

    def _entailed_concepts(self, names: tuple[Term, ...], unnamed: bool) -> set[Concept]:
        successors = self._of.leads_to if unnamed else self._of.concepts.parents
        if (names, unnamed) not in self._concepts:
            starts: list[Concept] = (
                [names[1]] if names[0] == TYPE else [Role(names[0]), Role(names[0], True)]
            )
            self._concepts[names, unnamed] = reach([*starts, OWL.Thing], successors)
        return self._concepts[names, unnamed]


def _unifiable(one: Sequence[Term], other: Sequence[Term]) -> bool:
    return all(
        a == b or isinstance(a, Variable) or isinstance(b, Variable) for a, b in zip(one, other)
    )


def stratify(rules: Sequence[Rule], influence: Influence) -> list[list[Rule]]:
    """Layers such that all that can feed a negated atom is in an earlier one."""
    if not any(rule.negative for rule in rules):
        return [list(rules)]

    def feeding(atom: Atom) -> list[Rule]:
        return [rule for rule in rules if any(influence.feeds(head, atom) for head in rule.head)]

    feeders = {atom: feeding(atom) for rule in rules for atom in (*rule.positive, *rule.negative)}

    def inputs(rule: Rule) -> list[Rule]:
        return [each for atom in (*rule.positive, *rule.negative) for each in feeders[atom]]

    before: dict[Rule, set[Rule]] = {}
    for rule in rules:
        for atom in rule.negative:
            before.setdefault(rule, set()).update(reach(feeders[atom], inputs))
            if rule in before[rule]:
                names = ", ".join(term.n3() for term in atom.names) or ", ".join(
                    f"?{v}" for v in atom.variables
                )
                raise rule.refusal(
                    f"not stratified: what the rule derives can change ~{atom.predicate}({names})"
                )
    # A rule waits for every negation that it depends on, so their number orders the layers.
    layers: dict[int, list[Rule]] = {}
    for rule in rules:
        layers.setdefault(len(reach([rule], inputs) & before.keys()), []).append(rule)
    return [layers[level] for level in sorted(layers)]
