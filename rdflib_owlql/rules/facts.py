"""One graph as the rules see it: its asserted triples, and beside them what has been derived."""

from __future__ import annotations

from collections.abc import Iterable, Sequence, Set

from rdflib import OWL, BNode, Graph, Literal, URIRef

from rdflib_owlql.engines.protocol import NO_SEEDS, Engine, Seeds
from rdflib_owlql.engines.scope import Active, Scope
from rdflib_owlql.evaluation.derived import Names
from rdflib_owlql.evaluation.evaluator import evaluate
from rdflib_owlql.evaluation.expressions import Environment
from rdflib_owlql.planning.push_down import push_down
from rdflib_owlql.rewriting.triples import is_plain_predicate
from rdflib_owlql.rules.equality import Equalities
from rdflib_owlql.rules.program import TRIPLE, Atom, Rule
from rdflib_owlql.rules.ruleset import HOP_ENDS, RuleSet
from rdflib_owlql.rules.tables import Tables
from rdflib_owlql.rules.touches import Hop, concepts_of, valued_by
from rdflib_owlql.schema.classification import Concept, Role, name_of
from rdflib_owlql.schema.digraph import reach
from rdflib_owlql.schema.vocabulary import (
    CHARACTERISTICS,
    SAME_AS,
    STRUCTURAL_PROPERTIES,
    THING,
    TYPE,
)
from rdflib_owlql.sparql import build
from rdflib_owlql.sparql.algebra import (
    EMPTY,
    POSITIONS,
    Derived,
    Fact,
    Mask,
    Pattern,
    Row,
    Term,
    Triple,
)
from rdflib_owlql.sparql.functions import is_reserved

# With fewer rules, running them all costs less than listing the names in use.
_FEW_RULES = 30
_SAMPLED = 32
_NO_GRAPH = Graph(bind_namespaces="none")
_S, _P, _O = POSITIONS
PROPERTIES = build.set_of(Triple(_S, _P, _O), [_P])
_CLASSES = build.set_of(Triple(_S, TYPE, _O), [_O])


class Facts:
    """Whoever uses it sets `engine` to that of the version which the derived facts are for."""

    engine: Engine

    def __init__(self, ruleset: RuleSet, active: Active) -> None:
        self._ruleset, self._of = ruleset, ruleset.ontology.classification
        self.active = active
        self.derived, self.equalities = Tables(), Equalities()
        # The classes and roles that some triple has had, and all that they lead to.
        self._used: set[Concept] | None = None
        self._inhabited: set[Concept] = set()

    def enter(self, _active: Active) -> None:
        """A rule stays in its graph."""

    def matching(
        self, pattern: Derived, _active: Active, masks: Sequence[tuple[Term | None, ...]]
    ) -> list[tuple[Term, ...]]:
        name, fixed = pattern.relation, self._ruleset.fixed
        tables = fixed if fixed.rows(name) else self.derived
        rows = tables.matching(name, masks)
        if pattern.sees_unnamed:
            return rows
        placed, about = self._of.concepts, self._of.axioms.about
        return [
            r
            for r in rows
            if type(r[2]) is not BNode or r[1] != TYPE or not (r[2] in placed or about(r[2]))
        ]

    def names(self, _active: Active, nodes: Iterable[Term]) -> Names:
        names = self.equalities.names
        groups = [(node, names[node]) for node in nodes if node in names]
        return {key: group for node, group in groups for key in (node, group[0])}

    def matches(self, rule: Rule, seeds: Seeds = NO_SEEDS) -> list[Row]:
        pattern = self._ruleset.plan(rule, self.engine, bool(self.equalities.names))
        rows = [] if pattern is EMPTY else self._rows(pattern, seeds)
        return list(rule.finish(rows)) if rule.finish else rows

    def across(self, hop: Hop, nodes: Set[Term]) -> set[Term]:
        near, far = HOP_ENDS if hop.forward else HOP_ENDS[::-1]
        rows = self.matches(self._ruleset.hop(hop.predicate), Seeds((near,), [(n,) for n in nodes]))
        return {row[far] for row in rows if row[near] in nodes}

    def about(self, nodes: Iterable[Term]) -> list[Fact]:
        """The triples, asserted or derived, that have one of the nodes at an end."""
        masks = [mask for node in nodes for mask in ((node, None, None), (None, None, node))]
        told = (fact for mask in masks for fact in self.engine.match(mask, self.active))
        derived = (fact for mask in masks for fact in self.derived.matching(TRIPLE, [mask]))
        return list(dict.fromkeys((*told, *derived)))

    def is_asserted(self, fact: Fact) -> bool:
        return bool(self.engine.some(fact, self.active, 1))

    def sure_concepts(self, node: Term, unsure: Set[Fact]) -> set[Concept]:
        """Some of what the node is in by asserted triples other than these."""
        told: set[Concept] = set()
        for end, mask in ((0, (node, None, None)), (2, (None, None, node))):
            sample = (f for f in self.engine.some(mask, self.active, _SAMPLED) if f not in unsure)
            told.update(c for fact in sample for place, c in concepts_of(fact) if place == end)
        if any(isinstance(concept, URIRef) and not is_reserved(concept) for concept in told):
            told.add(THING)
        return set[Concept]().union(*map(self._of.concepts.above, told))

    def note(self, triples: Iterable[Sequence[Term]]) -> None:
        """These are new."""
        if self._used is not None:
            self._use({concept for fact in triples for _, concept in concepts_of(fact)})

    def may_match(self, rule: Rule) -> bool:
        """False of most rules of a large ontology, since the data has none of their terms."""
        if len(self._ruleset.rules) < _FEW_RULES:
            return True
        self.used()
        tables = (atom.predicate for atom in rule.positive if atom.predicate != TRIPLE)
        if not all(self.derived.rows(name) or self._ruleset.fixed.rows(name) for name in tables):
            return False
        names = (atom.names for atom in rule.positive if is_assertion(atom))
        return all(
            each[1] in self._inhabited
            if each[1:]
            else not self._inhabited.isdisjoint([Role(each[0]), Role(each[0], True)])
            for each in names
        )

    def used(self) -> set[Concept]:
        if self._used is None:
            classes, properties = (
                self._rows(push_down(each, self.engine), NO_SEEDS)
                for each in (_CLASSES, PROPERTIES)
            )
            told = [(THING, TYPE, row[_O]) for row in classes]
            told += [(THING, row[_P], THING) for row in properties]  # type: ignore[misc]
            self._used = set()
            self.note([(THING, TYPE, THING), *told, *self.derived.rows(TRIPLE)])
        return self._used

    def _use(self, concepts: set[Concept]) -> None:
        assert self._used is not None
        of, known, new = self._of, self._inhabited, concepts - self._used
        self._used |= new
        starts = (*new, *(each for concept in new for each in valued_by(concept, of)))
        known |= reach(starts, lambda c: () if c in known else of.leads_to(c))

    def equivalences(self) -> set[Fact]:
        """The axioms for the equal nodes that are classes or properties."""
        names, of, found = self.equalities.names, self._of, set[Fact]()
        if not names:
            return found
        known = {*of.classes, *of.blank_classes, *map(Role, of.properties), *self._ruleset.names}
        for concept in known.union(self.used(), map(Role, STRUCTURAL_PROPERTIES)):
            name = name_of(concept)
            if name not in names:
                continue
            mask = (None, name, None) if isinstance(concept, Role) else (None, TYPE, name)
            own = STRUCTURAL_PROPERTIES.intersection(names[name])
            if own:
                # No axiom can be about these, so rules copy their triples.
                found.update(
                    (other, SAME_AS, min(own)) for other in names[name] if other not in own
                )
            elif concept in known or self._has(mask):
                link = OWL.equivalentProperty if isinstance(concept, Role) else OWL.equivalentClass
                found.update((other, link, names[name][0]) for other in names[name][1:])
        return found

    def _has(self, mask: Mask) -> bool:
        return bool(self.engine.some(mask, self.active, 1) or self.derived.matching(TRIPLE, [mask]))

    def _rows(self, pattern: Pattern, seeds: Seeds) -> list[Row]:
        environment = Environment(_NO_GRAPH, derived=self)
        axioms = self._ruleset.ontology.axioms
        return evaluate(pattern, self.engine, Scope(self.active), axioms, environment, seeds)


def is_assertion(atom: Atom) -> bool:
    """Whether only members of a given class, or pairs of a given property, can match."""
    name = atom.names[-1] if atom.names else None
    if len(atom.names) == 2:
        return build.is_constant(name) and name not in CHARACTERISTICS
    return is_plain_predicate(name)


def is_link(fact: Sequence[Term]) -> bool:
    subject, predicate, object_ = fact
    is_between_nodes = not isinstance(subject, Literal) and not isinstance(object_, Literal)
    return predicate == SAME_AS and is_between_nodes and subject != object_
