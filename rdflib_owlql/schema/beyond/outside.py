"""Which answers the axioms that are not used could add to."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum

from rdflib import OWL, BNode, Literal, URIRef

from rdflib_owlql.caches import lazy
from rdflib_owlql.schema import steps
from rdflib_owlql.schema.axioms import Axioms
from rdflib_owlql.schema.beyond import clauses as c
from rdflib_owlql.schema.beyond.clauses import AUTO, Clause, Gap
from rdflib_owlql.schema.beyond.effects import Edge, Effect, Effects, Symbol, Wide
from rdflib_owlql.schema.classification import Classification, Role
from rdflib_owlql.schema.disjointness import Disjointness
from rdflib_owlql.schema.rendering import Renderer
from rdflib_owlql.schema.vocabulary import BOTTOMS, NOTHING, TYPE
from rdflib_owlql.sparql.algebra import Fact, Term

_Arrival = tuple[Symbol, bool, Gap]

_LONGEST_AXIOM = 400
_TYPES = Edge(TYPE)
_LISTING = "oneOf on the left"
# "auto" uses these for named individuals alone.
_ABOUT_NAMES = (
    c.WithValue,
    c.Listed,
    c.Among,
    c.HasLoop,
    c.WithLoop,
    c.Key,
    c.Denial,
    c.Implication,
)


class View(Enum):
    """What a query is about."""

    FACTS = "named individuals"
    UNNAMED = "individuals that have no name too"
    CLASSES = "a supposed member of a class"
    AXIOMS = "any supposed facts"


class Use(Enum):
    NONE = "not at all"
    NAMED = "where only named individuals take part"
    FULL = "in every way"


@dataclass(frozen=True)
class Means:
    """The `modules` that are on, "auto" among them. Those that are `exact` miss nothing."""

    modules: frozenset[str] = frozenset()
    has_rules: bool = True
    exact: frozenset[str] = frozenset()

    def use(self, clause: Clause, view: View) -> Use:
        gap = clause.gap
        if gap is None or gap.module in self.exact:
            return Use.FULL
        is_auto = AUTO in self.modules and gap.is_horn
        is_named = isinstance(clause, _ABOUT_NAMES) or (
            isinstance(clause, c.HasValue) and not isinstance(clause.value, Literal)
        )
        if isinstance(clause, c.Copy):
            return Use.FULL if is_auto and self.has_rules else Use.NONE
        if view is View.CLASSES:
            return Use.FULL if is_auto and not is_named else Use.NONE
        if view is View.AXIOMS or not self.has_rules:
            return Use.NONE
        if is_auto:
            return Use.NAMED if is_named or view is View.UNNAMED else Use.FULL
        # The module compares two literals only if one is less.
        is_covered = gap.module in self.modules and not isinstance(clause, c.OneValue)
        return Use.NAMED if is_covered else Use.NONE


@dataclass
class Reach:
    """For each symbol, a gap that could add to it: for a `named` individual, or for `any`."""

    named: dict[Symbol, Gap] = field(default_factory=dict)
    any: dict[Symbol, Gap] = field(default_factory=dict)
    shown: dict[Term, Gap] = field(default_factory=dict)
    # The gaps that take part, though a module or "auto" uses them.
    partial: dict[Gap, None] = field(default_factory=dict)


class Outside:
    def __init__(
        self, of: Classification, disjointness: Disjointness, raw: Axioms, clauses: Sequence[Clause]
    ) -> None:
        self._of, self._disjointness, self._raw = of, disjointness, raw
        self.clauses = clauses
        self._reaches: dict[tuple[Means, View], Reach] = {}
        self._narrowed: tuple[frozenset[Term], Outside | None] = frozenset(), None

    @lazy
    def gaps(self) -> list[Gap]:
        return list(dict.fromkeys(each.gap for each in self._sorted if each.gap is not None))

    @lazy
    def _sorted(self) -> list[Clause]:
        """In an order that does not depend on the labels of blank nodes."""
        beyond = ((each.gap, each) for each in self.clauses if each.gap is not None)
        return [e for _, e in sorted(beyond, key=lambda p: (p[0].kind, _named_parts(p[0].facts)))]

    @lazy
    def loose_expressions(self) -> set[Term]:
        return {gap.needs_member for gap in self.gaps if gap.needs_member is not None}

    @lazy
    def has_copies(self) -> bool:
        return any(isinstance(each, c.Copy) for each in self.clauses)

    def without(self, idle: frozenset[Term]) -> Outside:
        """What is left when these loose expressions have no member."""
        if idle and idle != self._narrowed[0]:
            kept = [e for e in self.clauses if e.gap is None or e.gap.needs_member not in idle]
            self._narrowed = idle, Outside(self._of, self._disjointness, self._raw, kept)
        return (self._narrowed[1] or self) if idle else self

    def unused(self, means: Means) -> list[Clause]:
        """The clauses that are not used even for named individuals."""
        return [each for each in self._sorted if means.use(each, View.FACTS) is Use.NONE]

    def triples(self, gap: Gap) -> tuple[Fact, ...]:
        return self._raw.spelling(*gap.facts)

    def written(self, gap: Gap, renderer: Renderer) -> str:
        return textwrap.shorten(" ".join(renderer.statements(self.triples(gap))), _LONGEST_AXIOM)

    def describe(self, gap: Gap, renderer: Renderer, means: Means, is_helped: bool = True) -> str:
        """`is_helped` says that "auto" would settle the matter, if it uses the axiom at all."""
        is_on = gap.module in means.modules or (gap.is_horn and AUTO in means.modules)
        if gap.advice:
            advice = gap.advice
        elif not gap.is_horn:
            is_broken = gap.kind.startswith("malformed")
            advice = (
                "Mend the axiom."
                if is_broken
                else "A full OWL 2 reasoner, such as HermiT, is needed."
            )
        elif not means.has_rules:
            advice = 'Rules cannot run here. On a local graph, use rules="auto".'
        elif AUTO in means.modules or not is_helped:
            advice = "For this question a full OWL 2 reasoner, such as HermiT, is needed."
        elif gap.module and not is_on:
            advice = f'Use rules="auto", or rules=["{gap.module}"] for such axioms alone.'
        else:
            advice = 'Use rules="auto".'
        state = "is not fully used" if is_on else "is ignored"
        return f"this axiom {state} ({gap.kind}): {self.written(gap, renderer)} {advice}"

    def reach(self, means: Means, view: View) -> Reach:
        if (means, view) not in self._reaches:
            self._reaches[means, view] = self._find_reach(means, view) if self.gaps else Reach()
        return self._reaches[means, view]

    @lazy
    def _effects(self) -> dict[Clause, Effect]:
        effects = Effects(self._of, self.clauses)
        return {clause: effects.of(clause) for clause in dict.fromkeys(self.clauses)}

    @lazy
    def _readers(self) -> dict[Symbol, list[Clause]]:
        found: dict[Symbol, list[Clause]] = {}
        for clause, effect in self._effects.items():
            for symbol in effect.reads:
                found.setdefault(symbol, []).append(clause)
        return found

    @lazy
    def constrained(self) -> set[Symbol]:
        """What an axiom of OWL 2 QL forbids something of."""
        of, disjointness = self._of, self._disjointness
        properties = (role.property for role in disjointness.roles.places)
        return {
            NOTHING,
            *disjointness.classes.places,
            *map(Role, BOTTOMS),
            *map(Edge, (*properties, *of.axioms.typed(OWL.IrreflexiveProperty), *BOTTOMS)),
            *(Edge(p) for p, _ in of.axioms.pairs(steps.RANGE) if p in of.data_properties),
            *(concept for concept in disjointness.empty),
        }

    def _find_reach(self, means: Means, view: View) -> Reach:
        found, starts = Reach(), dict[tuple[bool, bool], list[_Arrival]]()
        for clause in self._sorted:
            if (use := means.use(clause, view)) is Use.FULL:
                continue
            gap, effect = clause.gap, self._effects[clause]
            assert gap is not None
            if view is View.CLASSES and not effect.is_general:
                continue
            if use is Use.NONE:
                found.shown = dict.fromkeys(effect.shown, gap) | found.shown
            elif effect.beyond or effect.below:
                found.partial[gap] = None
            # A supposed individual may be any that has a name.
            is_supposed = view in (View.CLASSES, View.AXIOMS) and self._names_member(clause)
            named = [*effect.beyond, *(effect.makes if use is Use.NONE else ())]
            named += [Wide.EVERYTHING] * is_supposed
            # A symbol keeps the first gap to reach it. A listing spreads less than the others do,
            # and a Horn gap comes with advice that one can take.
            turn = starts.setdefault((gap.kind == _LISTING, not gap.is_horn), [])
            turn += [(each, True, gap) for each in named]
            turn += [(each, False, gap) for each in effect.below]
        for _, pending in sorted(starts.items()):
            self._spread(pending, found, view)
        if view in (View.FACTS, View.UNNAMED):
            self._add_strangers(found, means)
        return found

    def _add_strangers(self, found: Reach, means: Means) -> None:
        """An individual that only an unused axiom names has what every individual has."""
        gap = next((each.gap for each in self.unused(means) if _brings_individual(each)), None)
        loops = (Edge(role.property) for role in self._of.reflexive)
        for symbol in (*self._of.universal, *loops):
            if gap is not None:
                found.named.setdefault(symbol, gap)
                found.any.setdefault(symbol, gap)

    def _names_member(self, clause: Clause) -> bool:
        """Whether a member of the clause's subject may have to be an individual with a name."""
        if isinstance(clause, c.HasValue) and not isinstance(clause.value, Literal):
            return not self._limited.isdisjoint(self._of.roles.above(clause.role.inverse()))
        return isinstance(clause, c.Among)

    @lazy
    def _limited(self) -> set[Role]:
        return {each.role for each in self.clauses if isinstance(each, c.AtMost)}

    def _spread(self, pending: list[_Arrival], found: Reach, view: View) -> None:
        """Breadth first, so that a warning names the nearest axiom."""
        for symbol, is_named, gap in pending:
            if symbol in (found.named if is_named else found.any) or symbol in self._of.universal:
                continue
            found.any.setdefault(symbol, gap)
            if is_named:
                found.named[symbol] = gap
            pending += [(*each, gap) for each in self._onward(symbol, is_named, gap, view)]

    def _onward(
        self, symbol: Symbol, is_named: bool, gap: Gap, view: View
    ) -> Iterator[tuple[Symbol, bool]]:
        of = self._of
        if symbol != NOTHING and symbol in self.constrained:
            yield NOTHING, False
        if isinstance(symbol, Edge):
            wider = of.roles.parents(Role(symbol.property))
            yield from ((Edge(role.property), is_named) for role in wider)
        elif not isinstance(symbol, Wide):
            yield from ((parent, is_named) for parent in of.concepts.parents(symbol))
        if isinstance(symbol, URIRef) and _TYPES in self._readers:
            yield _TYPES, is_named
        for clause in self._readers.get(symbol, ()):
            effect = self._effects[clause]
            if view is View.CLASSES and not effect.is_general:
                continue
            is_same_node = isinstance(clause, c.Both | c.SomeValue)
            yield from ((each, is_named or not is_same_node) for each in effect.makes)
            yield from ((each, False) for each in _witness_of(clause))
            is_triggered = is_named and symbol in effect.triggers and view is not View.CLASSES
            if is_triggered and not _is_listed(gap, clause, self._sorted, of):
                yield Wide.EVERYTHING, True


def _brings_individual(clause: Clause) -> bool:
    if isinstance(clause, c.HasValue):
        return not isinstance(clause.value, Literal)
    return isinstance(clause, c.Listed)


def _witness_of(clause: Clause) -> Sequence[Symbol]:
    if isinstance(clause, c.Some):
        return clause.filler, clause.role.inverse(), Edge(clause.role.property)
    return [Edge(clause.role.property)] if isinstance(clause, c.SomeValue) else []


def _is_listed(gap: Gap, among: Clause, clauses: Iterable[Clause], of: Classification) -> bool:
    """Whether the gap only puts in an enumeration what that has already."""
    if not isinstance(among, c.Among) or gap.kind != _LISTING:
        return False
    listed = (each for each in clauses if isinstance(each, c.Listed))
    feeding = (each for each in listed if among.subject in of.concepts.above(each.head))
    return all(each.member in among.members for each in feeding)


def _named_parts(facts: Iterable[Fact]) -> list[str]:
    return [str(term) for fact in facts for term in fact if not isinstance(term, BNode)]
