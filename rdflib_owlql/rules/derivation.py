"""Keeps the derived facts of one graph right while its triples change.

The method is delete-and-rederive (Motik, Nenov, Piro and Horrocks, "Maintenance of Datalog
Materialisations Revisited"), with one change: each fact keeps the match that first gave it. So a
removal needs no copy of the old graph, and spares the facts that rest on something else.

Retraction is done at once. A rule that may have new matches waits on the agenda, with the values
to look near, until a query needs it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

from rdflib import OWL, BNode, Literal, URIRef, Variable

from rdflib_owlql import deadlines, progress
from rdflib_owlql.engines.protocol import Engine, Seeds
from rdflib_owlql.engines.scope import Active
from rdflib_owlql.errors import LimitError
from rdflib_owlql.rules.equality import Equalities
from rdflib_owlql.rules.facts import Facts, is_link
from rdflib_owlql.rules.invention import Inventor
from rdflib_owlql.rules.program import TRIPLE, Atom, Rule
from rdflib_owlql.rules.ruleset import RuleSet
from rdflib_owlql.rules.tables import Tables
from rdflib_owlql.rules.touches import Touch
from rdflib_owlql.schema.classification import Concept
from rdflib_owlql.schema.vocabulary import SAME_AS, is_axiom
from rdflib_owlql.sparql.algebra import Fact, Row, Term
from rdflib_owlql.stores.versions import Versions

# With more nodes than this, looking round each costs more than running the whole rule.
_FEW_NODES = 500
MAX_COMPUTED, MAX_COMPUTING_ROUNDS = 100_000, 2_000
_MOST_SEEDS = 100_000

_Tuple = tuple[Term, ...]
_Fact = tuple[str, _Tuple]
# For some variables of a rule, their values. The entry for no variables stands for all matches.
_Near = dict[tuple[Variable, ...], set[_Tuple]]


@dataclass(frozen=True)
class Step:
    """How an atom was first derived."""

    rule: Rule
    conclusion: Atom
    premises: tuple[Atom, ...]


class Bounds(NamedTuple):
    """With a `budget` of facts the chase is never cut. Without, it is unrolled to `depth`."""

    depth: int = 0
    budget: int | None = None
    spent: int = 0


class Derivation:
    """`steps` is kept only if it is given as a list."""

    def __init__(
        self, ruleset: RuleSet, active: Active, bounds: Bounds, steps: list[Step] | None = None
    ) -> None:
        self._ruleset, self._active, self._bounds, self._steps = ruleset, active, bounds, steps
        self._versions: Versions | None = None
        self._edited: set[Fact] = set()
        # False while a change is half done, so that what was interrupted starts again.
        self._is_whole = False

    def catch_up(self, engine: Engine, versions: Versions | None) -> None:
        """Moves to a version, which may be an older one. None is for a single use."""
        if self._is_whole and (versions is None or versions is self._versions):
            self.facts.engine = engine
            return
        changed = versions.differences(self._versions) if versions and self._is_whole else None
        self._is_whole = False
        if changed is None:
            self._start(engine)
        else:
            self.facts.engine, self._edited = engine, set(changed)
            edits: tuple[list[_Fact], list[_Fact]] = [], []
            for fact in deadlines.checked(changed):
                edits[self.facts.is_asserted(fact)].append((TRIPLE, fact))
            self._absorb(*edits, is_told=True)
        self._versions, self._is_whole = versions, True

    def _start(self, engine: Engine) -> None:
        self.facts = facts = Facts(self._ruleset, self._active)
        facts.engine = engine
        self.inventor = Inventor(None if self._bounds.budget else self._bounds.depth)
        self.axioms: set[Fact] = set()
        self.count = self._bounds.spent
        # By rule, the values of a match and then the fact that rests on it.
        self._supports = Tables()
        self._edited = set()
        self._has_retracted = False
        told = engine.match((None, SAME_AS, None), self._active) if self._ruleset.merges else ()
        self._told_links = set(filter(is_link, told))
        facts.equalities.change((s, o) for s, _, o in self._told_links)
        awake = filter(facts.may_match, self._ruleset.levels)
        self._agenda: dict[Rule, _Near] = {rule: {(): set()} for rule in awake}

    def settle(self, needed: Callable[[], Set[Rule]]) -> None:
        """Runs the rules, which must come with all that can feed them, until nothing is new."""
        levels, computed = self._ruleset.levels, Counter[Rule]()
        while True:
            if self.inventor.stopped and self._has_retracted:
                # The chase was cut in favour of a firing that may now be gone.
                self._is_whole = False
                self.catch_up(self.facts.engine, self._versions)
            wanted = needed() if self._agenda else set()
            due = [rule for rule in self._agenda if rule in wanted]
            if not due:
                return
            lowest = min(levels[rule] for rule in due)
            for rule in due:
                if levels[rule] == lowest:
                    made = self._fire(rule)
                    if rule.computes and made:
                        self._limit_computing(rule, computed, made)

    def _limit_computing(self, rule: Rule, computed: Counter[Rule], made: int) -> None:
        """A rule's first round is free, since only a later one can use what it has computed."""
        computed[rule] += max(made, MAX_COMPUTED // MAX_COMPUTING_ROUNDS) if rule in computed else 0
        if computed[rule] > MAX_COMPUTED:
            self._is_whole = False
            names = " and ".join(atom.names[0].n3() for atom in rule.head)
            raise LimitError(
                f"a SWRL rule for {names} goes on computing from its own results, past the limit "
                f"of {MAX_COMPUTING_ROUNDS:,} rounds or {MAX_COMPUTED:,} facts"
            )

    def _fire(self, rule: Rule) -> int:
        """Returns how many facts are new."""
        progress.report(f"running rules, {len(self.facts.derived.rows(TRIPLE)):,} facts")
        rows: list[Row] = []
        first = self.facts.equalities.first
        for columns, seeds in self._agenda[rule].items():
            if self.facts.equalities.names and not rule.is_own:
                seeds = {tuple(map(first, seed)) for seed in seeds}
            rows += self.facts.matches(rule, Seeds(columns, list(seeds)))
        self._is_whole = False
        del self._agenda[rule]
        self._absorb([], new := list(self._concluded(rule, rows)), by=rule)
        self._is_whole = True
        return len(new)

    def _concluded(self, rule: Rule, rows: Iterable[Row]) -> Iterator[_Fact]:
        """Stores the heads, and gives those that are new."""
        named, joined = rule.named, _Joined(self.facts.equalities)
        for row in deadlines.checked(rows):
            invented = self.inventor.values(rule, row) if rule.invented else {}
            values: dict[Any, Term] = {**row, **invented} if invented else row
            for atom in () if invented is None else rule.head:
                name, terms = atom.predicate, tuple([dict.get(values, t, t) for t in atom.terms])
                if name == TRIPLE:
                    if (triple := self._as_triple(terms)) is None:
                        continue
                    terms = triple
                    if self._ruleset.merges and not rule.is_own and not joined.needs(triple):
                        continue
                if self.facts.derived.add(name, terms):
                    self._supports.add(rule, (*[row[v] for v in named], (name, terms)))
                    self._count(rule, Atom(name, terms), row)
                    yield name, terms

    def _as_triple(self, terms: _Tuple) -> Fact | None:
        """None if RDF has no such triple."""
        subject, predicate, object_ = terms
        if isinstance(predicate, BNode):
            named = self._ruleset.ontology.axioms.objects(predicate, OWL.inverseOf)
            subject, predicate, object_ = object_, next(iter(named), predicate), subject
        is_rdf = isinstance(predicate, URIRef) and not isinstance(subject, Literal)
        return (subject, predicate, object_) if is_rdf else None

    def _count(self, rule: Rule, conclusion: Atom, row: Row) -> None:
        budget = self._bounds.budget
        if budget is not None and self._is_news(conclusion.predicate, conclusion.terms):
            self.count += 1
            if self.count > budget:
                raise LimitError(
                    f"the rules have spent their budget of {budget:,} derived facts, at {rule}"
                )
        if self._steps is not None and self._is_news(conclusion.predicate, conclusion.terms):
            self._steps.append(Step(rule, conclusion, tuple(a.filled(row) for a in rule.positive)))

    def _is_news(self, name: str, terms: _Tuple) -> bool:
        return name != TRIPLE or not self.facts.is_asserted((terms[0], terms[1], terms[2]))

    def _absorb(
        self, lost: list[_Fact], gained: list[_Fact], by: Rule | None = None, is_told: bool = False
    ) -> None:
        """Follows a change through: what rested on it goes, and its readers join the agenda."""
        equalities = self.facts.equalities
        while lost or gained:
            gone, new = (self._triples(facts) for facts in (lost, gained))
            self.facts.note(new)
            if not is_told:
                self.axioms.difference_update(gone)
                self.axioms.update(filter(is_axiom, new))
            cut, tied = self._links(gone, new, is_told)
            old = {name: equalities.of(end) for end, _ in cut for name in equalities.of(end)}
            equalities.change((), cut)
            # The links that are left may rest on the one that is cut, so all count as parted.
            split = self._about(old.keys())
            self._edited.update(self._triples(split))
            retracted = self._notice([*lost, *split], False, partial(self._names_before, old))
            renamed = self._about(equalities.change(tied))
            retracted += self._notice([*split, *renamed], True, equalities.of)
            retracted += self._notice(gained, True, equalities.of, by)
            lost, gained, is_told = retracted, [], False
        self._edited = set()

    def _names_before(self, old: Mapping[Term, Sequence[Term]], node: Term) -> Sequence[Term]:
        return old.get(node) or self.facts.equalities.of(node)

    def _triples(self, facts: Iterable[_Fact]) -> list[Fact]:
        return [terms for name, terms in facts if name == TRIPLE]  # type: ignore[misc]

    def _about(self, nodes: Set[Term]) -> list[_Fact]:
        return [(TRIPLE, fact) for fact in self.facts.about(nodes)] if self._ruleset.rules else []

    def _links(
        self, gone: list[Fact], new: list[Fact], is_told: bool
    ) -> tuple[list[tuple[Term, Term]], list[tuple[Term, Term]]]:
        cut, tied = (
            set(filter(is_link, each)) if self._ruleset.merges else set() for each in (gone, new)
        )
        if is_told:
            cut, tied = cut & self._told_links, tied - self._told_links
            self._told_links ^= cut | tied
        return [(s, o) for s, _, o in cut], [(s, o) for s, _, o in tied]

    def _notice(
        self,
        facts: Sequence[_Fact],
        is_gain: bool,
        names: Callable[[Term], Sequence[Term]],
        by: Rule | None = None,
    ) -> list[_Fact]:
        """Returns the facts that lose their support by it."""
        retracted: list[_Fact] = []
        for touch, seeds in self._touched(facts, is_gain, names, by).items():
            columns = touch.columns
            if any(len(names(node)) > 1 for seed in seeds for node in seed):
                columns, seeds = columns[:1], {(n,) for seed in seeds for n in names(seed[0])}
            for hop in touch.hops:
                if len(seeds) > _FEW_NODES:
                    columns, seeds = (), {()}
                    break
                beyond = self.facts.across(hop, {node for (node,) in seeds})
                seeds |= {(name,) for node in beyond for name in names(node)}
            if touch.is_negated == is_gain:
                retracted += self._retract(touch.rule, columns, seeds)
            else:
                self._schedule(touch.rule, columns, seeds)
        return retracted

    def _touched(
        self,
        facts: Sequence[_Fact],
        is_gain: bool,
        names: Callable[[Term], Sequence[Term]],
        by: Rule | None,
    ) -> dict[Touch, set[_Tuple]]:
        touches, found = self._ruleset.touches, dict[Touch, set[_Tuple]]()
        sure = cache(lambda node: self.facts.sure_concepts(node, self._edited))
        are_few = len(facts) <= _FEW_NODES

        @cache
        def matters(touch: Touch) -> bool:
            if touch.is_negated == is_gain:
                return bool(self._supports.rows(touch.rule))
            is_due = () in self._agenda.get(touch.rule, ())
            is_old = touch.concept is not None and touch.concept in self._implied(by, touch)
            return not is_due and not is_old and self.facts.may_match(touch.rule)

        def is_void(touch: Touch, node: Term) -> bool:
            return isinstance(node, Literal) or (
                len(names(node)) == 1 and touch.concept in sure(node)
            )

        for name, terms in deadlines.checked(facts):
            for variant in (
                _variants(terms, names, touches.constants) if name == TRIPLE else [terms]
            ):
                for touch in filter(matters, touches.of(name, variant)):
                    seed = tuple([variant[place] for place in touch.places])
                    if touch.concept is None or not are_few or not is_void(touch, seed[0]):
                        found.setdefault(touch, set()).add(seed)
        return found

    def _implied(self, rule: Rule | None, touch: Touch) -> Collection[Concept]:
        """What the touched node was in before the rule gave it more."""
        if rule is None or len(rule.head) > 1 or not isinstance(rule.head[0].terms[1], URIRef):
            return ()
        return self._ruleset.feeding.implied(rule, rule.head[0].terms[touch.places[0]])

    def _schedule(self, rule: Rule, columns: tuple[Variable, ...], seeds: Set[_Tuple]) -> None:
        near = self._agenda.setdefault(rule, {})
        if () not in near:
            near.setdefault(columns, set()).update(seeds)
            if not columns or len(near[columns]) > _MOST_SEEDS:
                self._agenda[rule] = {(): set()}

    def _retract(
        self, rule: Rule, columns: tuple[Variable, ...], seeds: Set[_Tuple]
    ) -> list[_Fact]:
        retracted: list[_Fact] = []
        for seed in deadlines.checked(seeds):
            given = dict(zip(columns, seed))
            for support in self._supports.matching(rule, [(*map(given.get, rule.named), None)]):
                self._supports.remove(rule, support)
                self.facts.derived.remove(*support[-1])
                retracted.append(support[-1])
        for name, terms in retracted:
            self._has_retracted = True
            self.count -= self._bounds.budget is not None and self._is_news(name, terms)
            self._look_again(Atom(name, terms))
        return retracted

    def _look_again(self, fact: Atom) -> None:
        """Another match may give the same fact."""
        for rule, head in self._ruleset.feeding.heads_for(fact):
            pairs = list(zip(head.terms, fact.terms))
            if head.names and isinstance(head.names[0], Variable):
                # The property may have been an inverse, which turned the triple round.
                ends = {(fact.terms[0],), (fact.terms[2],)}
                self._schedule(rule, tuple(v for v in rule.named if v == head.terms[0]), ends)
            elif all(term == value or isinstance(term, Variable) for term, value in pairs):
                given = {v: value for v in rule.named for term, value in pairs if term == v}
                if self.facts.may_match(rule):
                    self._schedule(rule, tuple(given), {tuple(given.values())})


class _Joined:
    """Tells which links of a batch are needed, so that n equal nodes take n of them."""

    def __init__(self, equalities: Equalities) -> None:
        self._first = equalities.first
        self._parents: dict[Term, Term] = {}

    def needs(self, fact: Fact) -> bool:
        if not is_link(fact):
            return fact[1] != SAME_AS or fact[0] != fact[2]
        one, other = self._root(fact[0]), self._root(fact[2])
        if one != other:
            self._parents[one] = other
        return one != other

    def _root(self, node: Term) -> Term:
        parents, node = self._parents, self._first(node)
        while (parent := parents.get(node)) is not None:
            parents[node] = parents.get(parent, parent)
            node = parent
        return node


def _variants(
    terms: _Tuple, names: Callable[[Term], Sequence[Term]], constants: Set[Term]
) -> list[_Tuple]:
    """The triple, also under those other names of its ends that a rule spells out."""
    subject, predicate, object_ = terms
    if not constants:
        return [terms]
    subjects, objects = (
        {end, *(n for n in names(end) if n in constants)} for end in (subject, object_)
    )
    return [(s, predicate, o) for s in subjects for o in objects]
