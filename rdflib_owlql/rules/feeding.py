"""Which rules can feed which, also through the ontology, and the order that negation demands."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence, Set
from dataclasses import dataclass
from typing import Any

from rdflib import Variable

from rdflib_owlql.caches import Recent
from rdflib_owlql.rewriting.triples import is_plain_predicate
from rdflib_owlql.rules.program import AXIOM, TRIPLE, Atom, Rule
from rdflib_owlql.schema.classification import Classification, Concept, Role
from rdflib_owlql.schema.digraph import reach
from rdflib_owlql.schema.vocabulary import (
    AXIOM_PREDICATES,
    AXIOM_TYPES,
    SAME_AS,
    THING,
    TOP_DATA,
    TYPE,
)
from rdflib_owlql.sparql.algebra import Term, is_blank


@dataclass(frozen=True)
class _Anywhere:
    """A concept, of a named node or of an unnamed one below it."""

    concept: Concept


class Feeding:
    """`merges` says that `owl:sameAs` gives a node the facts of another."""

    def __init__(self, rules: Sequence[Rule], of: Classification, merges: bool = False) -> None:
        self._rules, self._of = rules, of
        # By table, property or class, with None for a variable.
        self._tables: dict[str, list[tuple[Rule, Atom]]] = {}
        self._properties: dict[Term | None, list[tuple[Rule, Atom]]] = {}
        self._classes: dict[Term | None, list[tuple[Rule, Atom]]] = {}
        for rule in rules:
            for head in rule.head:
                if head.predicate != TRIPLE:
                    self._tables.setdefault(head.predicate, []).append((rule, head))
                    continue
                name = None if isinstance(head.names[-1], Variable) else head.names[-1]
                index = self._classes if len(head.names) == 2 else self._properties
                for each in [name] if rule.classes_made is None else rule.classes_made:
                    index.setdefault(each, []).append((rule, head))
        self._of_types = _rules_in(self._classes, self._classes)
        self._of_triples = self._of_types | _rules_in(self._properties, self._properties)
        self._of_axioms = _rules_in(self._properties, AXIOM_PREDICATES)
        self._of_axioms |= _rules_in(self._classes, AXIOM_TYPES)
        self._of_all = self._of_axioms | _rules_in(self._properties, [None, *[SAME_AS] * merges])
        # These may change the axioms or the names of a node, and so the plan of any query.
        self.foremost = self._of_all | {r for r, _ in self._classes.get(None, ()) if r.is_own}
        self._upstream: Recent[Set[Hashable], frozenset[Rule]] = Recent(1024)
        self._implied: dict[tuple[Rule, Term], frozenset[Concept]] = {}

    def makers(self, predicate: Term | None, class_: Term | None = None) -> frozenset[Rule]:
        """The rules that may derive such a triple itself. None stands for any term."""
        if predicate is None:
            return self._of_triples
        general = _rules_in(self._properties, [None, predicate])
        if predicate != TYPE:
            return general
        if class_ is None:
            return general | self._of_types if general else self._of_types
        return general | _rules_in(self._classes, [None, class_])

    def heads_for(self, fact: Atom) -> list[tuple[Rule, Atom]]:
        """The heads that may have the fact as an instance."""
        if fact.predicate != TRIPLE:
            return self._tables.get(fact.predicate, [])
        index = self._classes if len(fact.names) == 2 else self._properties
        names = [fact.names[-1], *[None] * (index is self._classes)]
        return [*self._properties.get(None, ()), *(e for n in names for e in index.get(n, ()))]

    def upstream(self, rules: frozenset[Hashable]) -> frozenset[Rule]:
        """The rules, and all that can feed them."""
        return self._upstream.get(rules, lambda: self.behind(rules))

    def behind(self, starts: Iterable[Any]) -> frozenset[Rule]:
        """As `upstream`, from rules or from the atoms of a body."""
        return frozenset(each for each in reach(starts, self._inputs) if isinstance(each, Rule))

    def implied(self, rule: Rule, node: Term) -> frozenset[Concept]:
        """What a term of the rule is in before the rule fires."""
        if (rule, node) not in self._implied:
            told: list[Concept] = []
            for subject, predicate, object_ in (a.terms for a in rule.positive if a.names):
                if subject == node and not isinstance(predicate, Variable):
                    told.append(object_ if predicate == TYPE else Role(predicate))
                if object_ == node and is_plain_predicate(predicate):
                    told.append(Role(predicate, True))
            self._implied[rule, node] = frozenset(reach(told, self._of.concepts.parents))
        return self._implied[rule, node]

    def levels(self) -> dict[Rule, int]:
        """Whatever can feed a negated atom is on a lower level than the rule that has it."""
        awaited: Counter[Rule] = Counter()
        for rule in self._rules:
            before = {atom: self.behind([atom]) for atom in rule.negative}
            for atom, feeders in before.items():
                if rule in feeders:
                    names = [term.n3() for term in atom.names] or [f"?{v}" for v in atom.variables]
                    raise rule.refusal(
                        "not stratified: what the rule derives can change "
                        f"~{atom.predicate}({', '.join(names)})"
                    )
            awaited.update(frozenset[Rule]().union(*before.values()))
        return {rule: -awaited[rule] for rule in self._rules}

    def _inputs(self, node: Rule | Atom | _Anywhere | frozenset[Rule]) -> Iterable[Any]:
        """A set of rules is a node too, so that it is gone through only once."""
        match node:
            case Rule(classes_read=frozenset() as classes):
                return [Atom(TRIPLE, (node.positive[0].terms[0], TYPE, c)) for c in classes]
            case Rule():
                return (*node.positive, *node.negative)
            case Atom(predicate, terms) if predicate not in (TRIPLE, AXIOM):
                return [r for r, head in self._tables.get(predicate, ()) if _unify(head, terms)]
            case Atom():
                return [self._of_axioms] if node.predicate == AXIOM else self._feeders(node)
            case _Anywhere(concept):
                below = (*self._of.follows_from(concept), *self._valued(concept))
                made = (rule for rule, _ in self._heads(concept))
                return (*map(_Anywhere, below), *made, *[self._of_triples] * (concept == THING))
        return node

    def _feeders(self, atom: Atom) -> Iterable[Any]:
        of, name = self._of, atom.names[-1]
        is_type = len(atom.names) == 2
        if isinstance(name, Variable) or not (is_type or is_plain_predicate(name)):
            return [self._of_triples]
        of_any_class = _rules_in(self._classes, [None])
        if any(map(is_blank, atom.terms)):
            concepts: list[Concept] = [name] if is_type else [Role(name), Role(name, True)]
            return (self._of_all, of_any_class, *map(_Anywhere, concepts))
        # Any triple may bring a new individual, which then has its loops and universal classes.
        if name in of.universal or Role(name) in of.reflexive or name == TOP_DATA:
            return [self._of_triples]
        if is_type:
            below = of.concepts.below(name)
            valued = (
                role
                for r in of.value_restrictions
                if r.node in below
                for role in self._valued(r.node)
            )
            adding = (
                rule
                for concept in (*below, *valued)
                for rule, head in self._heads(concept)
                if name not in self.implied(rule, head.terms[2 * _is_inverted(concept)])
            )
            return (self._of_all, of_any_class, *adding)
        is_alone = len(of.roles.above(Role(name))) == 1
        heads = (each for role in of.roles.below(Role(name)) for each in self._heads(role))
        fitting = (
            r for r, h in heads if not is_alone or h.names[0] != name or _unify(h, atom.terms)
        )
        return (self._of_all, *fitting)

    def _valued(self, concept: Concept) -> list[Role]:
        """The roles whose values can put a node in the concept."""
        wanted = (each.property for each in self._of.value_restrictions if each.node == concept)
        return [role for property_ in wanted for role in self._of.roles.below(Role(property_))]

    def _heads(self, concept: Concept) -> Sequence[tuple[Rule, Atom]]:
        if isinstance(concept, Role):
            return self._properties.get(concept.property, ())
        return self._classes.get(concept, ())


def _is_inverted(concept: Concept) -> bool:
    return isinstance(concept, Role) and concept.inverted


def _rules_in(
    index: dict[Term | None, list[tuple[Rule, Atom]]], names: Iterable[Term | None]
) -> frozenset[Rule]:
    return frozenset(rule for name in names for rule, _ in index.get(name, ()))


def _unify(head: Atom, terms: Sequence[Term]) -> bool:
    return all(
        a == b or isinstance(a, Variable) or isinstance(b, Variable)
        for a, b in zip(head.terms, terms)
    )
