"""Runs a program to its fixpoint, on a private copy of one graph.

A rule's body is a query like any other: its triples are rewritten under the ontology, and joined
on the engine with the tables of its other atoms. Derived triples go into the copy, so the next
round reasons from them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from urllib.parse import quote

from rdflib import OWL, RDFS, BNode, Literal, URIRef, Variable

from rdflib_owlql import deadlines
from rdflib_owlql.errors import LimitError
from rdflib_owlql.evaluation.evaluator import evaluate
from rdflib_owlql.evaluation.expressions import Environment
from rdflib_owlql.planning.push_down import push_down
from rdflib_owlql.rewriting.assertions import Assertions
from rdflib_owlql.rewriting.basic_patterns import Rewriter
from rdflib_owlql.rewriting.triples import is_plain_predicate
from rdflib_owlql.rules.invention import Inventor
from rdflib_owlql.rules.loading import Program
from rdflib_owlql.rules.program import AXIOM, NAMED, TRIPLE, Atom, Comparison, Rule
from rdflib_owlql.rules.strata import Influence, stratify
from rdflib_owlql.rules.tables import Tables
from rdflib_owlql.rules.workspace import Workspace
from rdflib_owlql.schema.classification import Role
from rdflib_owlql.schema.digraph import reach
from rdflib_owlql.schema.ontology import Ontology
from rdflib_owlql.schema.vocabulary import TYPE, is_axiom
from rdflib_owlql.sparql import build
from rdflib_owlql.sparql.algebra import (
    EMPTY,
    UNIT,
    Bgp,
    Expression,
    Fact,
    Pattern,
    Row,
    Term,
    Triple,
    is_blank,
)
from rdflib_owlql.sparql.functions import INVENTED
from rdflib_owlql.stores.knowledge import Knowledge, lists_used_by

# With more new nodes than this, a round runs the whole rule and not only the part near them.
_FEW_NODES = 500


@dataclass(frozen=True)
class Step:
    """How an atom was first derived."""

    rule: Rule
    conclusion: Atom
    premises: tuple[Atom, ...]


@dataclass
class _News:
    """What one round derived."""

    tables: Tables
    shapes: set[Atom]
    nodes: set[Term]


class Chase:
    """`steps` is kept only if it is given as a list."""

    def __init__(
        self,
        program: Program,
        told: Knowledge,
        make_workspace: Callable[[], Workspace],
        depth: int,
        steps: list[Step] | None = None,
    ) -> None:
        self.steps = steps
        self.constraints: list[Rule] = []
        self._program = program
        self._depth = None if program.budget else depth
        self._derived = 0
        axioms, derived = told.ontology.facts, frozenset[Fact]()
        while True:
            # A derived axiom changes what every rule sees, so the run starts again with it.
            self.workspace = make_workspace()
            self.workspace.add(derived)
            found = self._run(told, axioms | derived)
            if found <= axioms | derived:
                break
            derived |= found
            derived |= lists_used_by(derived, self.workspace.engine, Workspace.scope.default)

    def _run(self, outer: Knowledge, axioms: frozenset[Fact]) -> set[Fact]:
        """Returns the axioms that were derived."""
        self.inventor, self._tables = Inventor(self._depth), Tables()
        self._new_axioms: set[Fact] = set()
        self._rewritten: dict[tuple[Atom, ...], Pattern] = {}
        self._use(outer, axioms)
        for fact in self.knowledge.ontology.classification.axioms.facts:
            self._tables.add(AXIOM, fact)
            if isinstance(fact[0], URIRef):
                self._tables.add(NAMED, fact[:1])
        static = _static_rules(self._program.rules)
        self._saturate(static)
        fixed = {AXIOM, *(atom.predicate for rule in static for atom in rule.head)}
        rules = [
            r
            for rule in self._program.rules
            if rule not in static
            for r in self._instances(rule, fixed)
        ]
        self.constraints = [rule for rule in rules if not rule.head]
        heads = (atom for rule in rules for atom in rule.head if len(atom.names) == 2)
        self.aliases: dict[Term, Term] = {
            a.terms[2]: _alias(a.terms[2]) for a in heads if isinstance(a.terms[2], BNode)
        }
        if self.aliases:
            self._use(
                outer, axioms | {(alias, RDFS.subClassOf, e) for e, alias in self.aliases.items()}
            )
        self._saturate([rule for rule in rules if rule.head])
        return self._new_axioms

    def _use(self, outer: Knowledge, axioms: frozenset[Fact]) -> None:
        knowledge = outer if axioms == outer.ontology.facts else Knowledge(Ontology(axioms))
        self.knowledge = knowledge
        self._influence = Influence(knowledge.ontology.classification)

    def _instances(self, rule: Rule, fixed: set[str]) -> Iterator[Rule]:
        """The rule once for each axiom that it is about, with that axiom's names filled in."""
        known = [atom for atom in rule.positive if atom.predicate in fixed]
        names = {
            name for atom in (*rule.head, *rule.positive, *rule.negative) for name in atom.names
        }
        columns = [
            v for atom in known for v in atom.variables if atom.predicate == AXIOM or v in names
        ]
        if not columns:
            yield rule
            return
        table = build.set_of(build.join(*map(self._tables.pattern, known)), columns)
        yield from (rule.filled(row) for row in self._rows(table))

    def _saturate(self, rules: Sequence[Rule]) -> None:
        for layer in stratify(rules, self._influence):
            news = self._fire((rule, self.body(rule, rule.frontier)) for rule in layer)
            while news.shapes or news.tables:
                news = self._fire(
                    [(rule, body) for rule in layer for body in self._bodies_near(rule, news)]
                )

    def _bodies_near(self, rule: Rule, news: _News) -> Iterator[Pattern]:
        """Patterns that between them have every match that the last round made possible."""
        triples = [atom for atom in rule.positive if atom.predicate == TRIPLE]
        fed = [
            atom
            for atom in triples
            if any(self._influence.feeds(shape, atom) for shape in news.shapes)
        ]
        if fed and (len(news.nodes) > _FEW_NODES or not all(map(self._is_local, fed))):
            yield self.body(rule, rule.frontier)
            return
        for subject in dict.fromkeys(atom.terms[0] for atom in fed):
            yield self.body(rule, rule.frontier, build.one_of(subject, *news.nodes))
        for atom in rule.positive:
            if atom.predicate != TRIPLE and news.tables.matching(atom):
                yield self.body(rule, rule.frontier, news.tables.pattern(atom), instead_of=atom)

    def _is_local(self, atom: Atom) -> bool:
        """Whether a new match must have a node of a new triple as its subject."""
        subject, predicate, object_ = atom.terms
        total = self.knowledge.ontology.classification.total
        is_plain = is_plain_predicate(predicate) and Role(predicate) not in total
        return not is_blank(subject) and not is_blank(object_) and (predicate == TYPE or is_plain)

    def body(
        self,
        rule: Rule,
        keep: Sequence[Variable],
        also: Pattern = UNIT,
        instead_of: Atom | None = None,
    ) -> Pattern:
        tables = [
            self._tables.pattern(a)
            for a in rule.positive
            if a.predicate != TRIPLE and a is not instead_of
        ]
        if EMPTY in tables:
            return EMPTY
        triples = self._triples(tuple(atom for atom in rule.positive if atom.predicate == TRIPLE))
        pattern = build.where(
            build.join(also, *tables, triples), build.and_(*map(_test, rule.comparisons))
        )
        for atom in rule.negative:
            absent = (
                self._triples((atom,)) if atom.predicate == TRIPLE else self._tables.pattern(atom)
            )
            pattern = build.unless(
                pattern, build.set_of(absent, (v for v in atom.variables if v in rule.bound))
            )
        return build.set_of(pattern, keep)

    def _triples(self, atoms: tuple[Atom, ...]) -> Pattern:
        if atoms not in self._rewritten:
            block = Bgp(tuple(Triple(*atom.terms) for atom in atoms))
            odd = self.workspace.engine.odd_subjects
            facts = Assertions(self.knowledge.ontology.hierarchy, odd_subjects=odd)
            self._rewritten[atoms] = Rewriter(facts, existential=True).rewrite(block)
        return self._rewritten[atoms]

    def _rows(self, pattern: Pattern) -> list[Row]:
        if pattern is EMPTY:
            return []
        workspace, axioms = self.workspace, self.knowledge.ontology.axioms
        pushed, environment = push_down(pattern, workspace.engine), Environment(workspace.graph)
        return evaluate(pushed, workspace.engine, workspace.scope, axioms, environment)

    def matches(self, rule: Rule) -> list[Row]:
        return self._rows(self.body(rule, [v for v in rule.bound if not is_blank(v)]))

    def _fire(self, work: Iterable[tuple[Rule, Pattern]]) -> _News:
        news = _News(Tables(), set(), set())
        for rule, body in work:
            rows = self._rows(body) if self.steps is None else self.matches(rule)
            for row in deadlines.checked(rows):
                invented = self.inventor.values(rule, row) if rule.invented else {}
                for atom in () if invented is None else rule.head:
                    conclusion = atom.filled({**row, **invented} if invented else row)
                    if self._conclude(conclusion, news):
                        self._count(rule, conclusion, row)
        return news

    def _conclude(self, atom: Atom, news: _News) -> bool:
        if atom.predicate != TRIPLE:
            return self._tables.add(atom.predicate, atom.terms) and news.tables.add(
                atom.predicate, atom.terms
            )
        fact = self.stored(atom)
        if fact is None or not self.workspace.add([fact]):
            return False
        subject, predicate, object_ = fact
        news.shapes.add(Atom(TRIPLE, (_ANY, predicate, object_ if predicate == TYPE else _ANY)))
        news.nodes.update((subject, object_))
        if is_axiom(fact):
            self._new_axioms.add(fact)
        return True

    def stored(self, atom: Atom) -> Fact | None:
        """The triple that stands for a derived atom, or None if RDF has none."""
        subject, predicate, object_ = atom.terms
        if isinstance(predicate, BNode):
            named = self.knowledge.ontology.axioms.objects(predicate, OWL.inverseOf)
            subject, predicate, object_ = object_, next(iter(named), predicate), subject
        if isinstance(subject, Literal) or not isinstance(predicate, URIRef):
            return None
        return (
            subject,
            predicate,
            self.aliases.get(object_, object_) if predicate == TYPE else object_,
        )

    def _count(self, rule: Rule, conclusion: Atom, row: Row) -> None:
        self._derived += 1
        budget = self._program.budget
        if budget is not None and self._derived > budget:
            raise LimitError(
                f"the rules have spent their budget of {budget:,} derived facts, at {rule}"
            )
        if self.steps is not None:
            self.steps.append(
                Step(rule, conclusion, tuple(atom.filled(row) for atom in rule.positive))
            )


_ANY = Variable("any")


def _alias(expression: Term) -> URIRef:
    """A hidden subclass, whose members are in the expression without a triple that shows it."""
    return URIRef(f"{INVENTED}class:{quote(expression, errors='surrogatepass')}")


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


def _test(comparison: Comparison) -> Expression:
    """Equality is of terms, as it is in a join. The other signs compare values."""
    if comparison.sign in ("=", "!="):
        same = build.same(comparison.left, comparison.right)
        return same if comparison.sign == "=" else build.not_(same)
    return build.call(comparison.sign, comparison.left, comparison.right)
