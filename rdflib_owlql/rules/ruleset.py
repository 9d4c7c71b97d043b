"""Rules under one ontology, and the patterns for their bodies.

A body is a query like any other: its triples are rewritten, and see what has been derived.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

from rdflib import Variable

from rdflib_owlql import optimisations, stack
from rdflib_owlql.caches import lazy
from rdflib_owlql.engines.protocol import Engine
from rdflib_owlql.planning.push_down import push_down
from rdflib_owlql.rewriting.assertions import Assertions
from rdflib_owlql.rewriting.basic_patterns import Rewriter
from rdflib_owlql.rules.feeding import Feeding
from rdflib_owlql.rules.overlay import Overlay
from rdflib_owlql.rules.program import TRIPLE, Atom, Comparison, Rule
from rdflib_owlql.rules.tables import Tables
from rdflib_owlql.rules.touches import Touches
from rdflib_owlql.schema.classification import Concept, Role
from rdflib_owlql.schema.ontology import Ontology
from rdflib_owlql.sparql import build
from rdflib_owlql.sparql.algebra import Bgp, Derived, Expression, Pattern, Term, Triple, fresh

HOP_ENDS = fresh("from"), fresh("to")


@dataclass(eq=False)
class RuleSet:
    """`fixed` has the tables that no triple can change.

    The `transitive` properties are followed as paths. If it `merges`, equal nodes share their
    facts. The `copying` rules do these two jobs instead where each step must be seen.
    """

    ontology: Ontology
    rules: Sequence[Rule]
    fixed: Tables
    constraints: Sequence[Rule] = ()
    transitive: tuple[Term, ...] = ()
    merges: bool = False
    copying: Sequence[Rule] = ()
    has_identity: bool = False
    _plans: dict[Hashable, Pattern] = field(default_factory=dict)
    _hops: dict[Term, Rule] = field(default_factory=dict)

    @lazy
    def feeding(self) -> Feeding:
        return Feeding([*self.rules, *self.copying], self.ontology.classification, self.merges)

    @lazy
    def levels(self) -> dict[Rule, int]:
        """A copy adds no new kind of fact, so it can run before and between all others."""
        of = self.ontology.classification
        levels = (Feeding(self.rules, of, True) if self.copying else self.feeding).levels()
        return levels | dict.fromkeys(self.copying, min(levels.values(), default=0))

    @lazy
    def touches(self) -> Touches:
        return Touches(self.levels, self.ontology.classification, self.transitive)

    @lazy
    def names(self) -> set[Concept]:
        """The classes and properties that the rules spell out."""
        atoms = (a for rule in self.rules for a in (*rule.head, *rule.positive, *rule.negative))
        return {a.names[1] if a.names[1:] else Role(a.names[0]) for a in atoms if a.names}

    def hop(self, predicate: Term) -> Rule:
        """A rule whose matches are the ends of the predicate's triples."""
        name = _ANY if isinstance(predicate, Variable) else predicate
        atom = Atom(TRIPLE, (HOP_ENDS[0], name, HOP_ENDS[1]))
        return self._hops.setdefault(name, Rule((), (atom,), (), (), (), "", 0))

    def plan(self, rule: Rule, engine: Engine, has_equals: bool) -> Pattern:
        key = rule, engine.kind, has_equals, optimisations.turned_off()
        if key not in self._plans:
            # What a constraint finds is shown, so it too sees each name.
            overlay = Overlay(self.feeding.makers, has_equals, rule.is_own or not rule.head)
            self._plans[key] = stack.with_deep_stack(
                lambda: push_down(
                    overlay.over(self._body(rule, engine.odd_subjects, has_equals)), engine
                )
            )
        return self._plans[key]

    def _body(self, rule: Rule, odd_subjects: bool, has_equals: bool) -> Pattern:
        facts = Assertions(
            self.ontology.hierarchy,
            odd_subjects=odd_subjects,
            transitive=self.transitive if rule.follows_paths else (),
            has_identity=self.has_identity,
            has_equals=has_equals,
        )
        if rule.classes_read is not None:
            # A query would show only the classes that have a name.
            return build.join(*(facts.members(a.terms[0], a.terms[2]) for a in rule.positive))

        def matches(*atoms: Atom) -> Pattern:
            tables = (
                Derived(a.predicate, a.terms, frozenset()) for a in atoms if a.predicate != TRIPLE
            )
            block = Bgp(tuple(Triple(*a.terms) for a in atoms if a.predicate == TRIPLE))
            return build.join(*tables, Rewriter(facts, existential=True).rewrite(block))

        pattern = build.where(matches(*rule.positive), build.and_(*map(_test, rule.comparisons)))
        for atom in rule.negative:
            shared = (variable for variable in atom.variables if variable in rule.bound)
            pattern = build.unless(pattern, build.set_of(matches(atom), shared))
        return pattern


_ANY = fresh("property")


def _test(comparison: Comparison) -> Expression:
    """Equality is of terms, as it is in a join. The other signs compare values."""
    if comparison.sign in ("=", "!="):
        same = build.same(comparison.left, comparison.right)
        return same if comparison.sign == "=" else build.not_(same)
    return build.call(comparison.sign, comparison.left, comparison.right)
