"""Compiles the Horn clauses into more OWL 2 QL axioms, and into clauses that rules can apply.

Chains are folded into the clauses that read them. Then the calculus says what follows for each
class, which becomes axioms, and on demand for each set of classes that some individual has.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import fields, replace
from typing import Any

from rdflib import OWL, RDFS, BNode, Literal

from rdflib_owlql import progress, stack
from rdflib_owlql.caches import lazy
from rdflib_owlql.errors import LimitError
from rdflib_owlql.forks import Lock
from rdflib_owlql.schema.beyond import clauses as c
from rdflib_owlql.schema.beyond.automata import Automata
from rdflib_owlql.schema.beyond.calculus import TOP, Atoms, Calculus, TooManyContexts
from rdflib_owlql.schema.beyond.clauses import Clause, Gap
from rdflib_owlql.schema.beyond.detours import Loops, loops_of
from rdflib_owlql.schema.beyond.theory import Tables
from rdflib_owlql.schema.classification import Classification, Role, classes_in
from rdflib_owlql.schema.digraph import connected, reach
from rdflib_owlql.schema.disjointness import Disjointness
from rdflib_owlql.schema.expressions import OneOf, spells
from rdflib_owlql.schema.restrictions import ANYTHING
from rdflib_owlql.schema.vocabulary import NOTHING, THING, TYPE
from rdflib_owlql.sparql.algebra import Fact, Term

# Saturation may open this many contexts, and as many more for each class or expression.
MAX_CONTEXTS, MAX_CONTEXTS_EACH = 10_000, 10
_CLASS_FIELDS = ("subject", "filler", "head")


class Saturation:
    """`clauses` have no two alike, and no `Only` among them needs a chain.

    `anchor` is a class above all that are `sensitive`.
    """

    def __init__(
        self,
        of: Classification,
        disjointness: Disjointness,
        given: Sequence[Clause],
        describe: Callable[[Gap], str],
    ) -> None:
        self._of, self._describe = of, describe
        self._same = _alike(of)
        horn = (each for each in given if each.gap is None or each.gap.is_horn)
        told = list(dict.fromkeys(map(self._renamed, horn)))
        self._automata = Automata([each for each in told if isinstance(each, c.Chain)], of)
        self._edges: list[tuple[Term, Term]] = []
        self.clauses = list(dict.fromkeys(self._without_chains(self._pooled(told))))
        self._stand_ins = list(dict.fromkeys(self._without_chains(self._nominals(told))))
        both = [*self.clauses, *self._stand_ins]
        self._demands = [each for each in both if isinstance(each, c.Some | c.SomeValue)]
        self._limits = [each for each in both if isinstance(each, c.AtMost | c.OneValue)]
        self.loops = self._loops()
        self.marks = {
            (limit, some): BNode()
            for limit, some in self.countable
            if (limit.filler if isinstance(limit, c.AtMost) else limit.values) not in ANYTHING
        }
        self._edges += [(mark, some.subject) for (_, some), mark in self.marks.items()]
        self.anchor = BNode()
        self._edges += [(class_, self.anchor) for class_ in self.sensitive]
        self.own_demands = {each for each in self.clauses if isinstance(each, c.Some | c.SomeValue)}
        units = [c.Both(None, (narrow,), wide) for narrow, wide in self._edges]
        joins = [join for each in self.loops for join in each.joins]
        detours = [detour for each in self.loops for detour in each.detours]
        self._tables = Tables(
            of, disjointness, self._same, [*both, *units, *joins], detours, self.marks
        )
        for class_ in self.conclusions:
            self._tables.number(class_)
        self._lock, self._calculus = Lock(), self._new_calculus()
        self._is_whole = True

    def _new_calculus(self) -> Calculus:
        return Calculus(self._tables, MAX_CONTEXTS + MAX_CONTEXTS_EACH * len(self._tables.concepts))

    def _renamed(self, clause: Clause) -> Clause:
        same = self._same
        if isinstance(clause, c.Both):
            parts = tuple(dict.fromkeys(same.get(part, part) for part in clause.parts))
            return c.Both(clause.gap, parts, same.get(clause.head, clause.head))
        names = (f.name for f in fields(clause) if f.name in _CLASS_FIELDS)
        changes: dict[str, Any] = {
            n: same[node] for n in names if (node := getattr(clause, n)) in same
        }
        return replace(clause, **changes) if changes else clause

    def _nominals(self, told: Iterable[Clause]) -> Iterator[Clause]:
        """For the calculus alone, a value is the one member of a class."""
        classes: dict[Term, Term] = {}
        for clause in told:
            match clause:
                case c.HasValue(gap, subject, role, Literal() as value):
                    yield c.SomeValue(gap, subject, role, OneOf((value,)))
                case c.HasValue(gap, subject, role, value):
                    yield c.Some(gap, subject, role, classes.setdefault(value, BNode()))
                case c.WithValue(gap, role, value, head):
                    yield c.Only(gap, classes.setdefault(value, BNode()), role.inverse(), head)
                case c.Listed(gap, member, head):
                    yield c.Both(gap, (classes.setdefault(member, BNode()),), head)
                case c.Among(gap, subject, (member,)):
                    yield c.Both(gap, (subject,), classes.setdefault(member, BNode()))

    def _pooled(self, told: Iterable[Clause]) -> Iterator[Clause]:
        """A maximum that many classes have is stated once, since each meets each demand."""
        pools: dict[Clause, list[c.AtMost | c.OneValue]] = {}
        for clause in told:
            if isinstance(clause, c.AtMost | c.OneValue):
                pools.setdefault(replace(clause, subject=THING), []).append(clause)
            else:
                yield clause
        for first, *others in pools.values():
            if others:
                limited = BNode()
                self._edges += [(each.subject, limited) for each in (first, *others)]
                first = replace(first, subject=limited)
            yield first

    def _without_chains(self, told: Iterable[Clause]) -> Iterator[Clause]:
        for clause in told:
            if isinstance(clause, c.Only):
                yield from self._stepwise(clause)
                continue
            yield clause
            if isinstance(clause, c.Chain) and not clause.is_transitivity:
                # A chain gives its ends a value, and so the domain and the range.
                for role in (clause.role, clause.role.inverse()):
                    if classes := set(
                        classes_in(self._of.concepts.above(role) - self._of.universal)
                    ):
                        valued = BNode()
                        self._edges += [(valued, class_) for class_ in classes]
                        yield from self._stepwise(c.Only(clause.gap, THING, role.inverse(), valued))

    def _stepwise(self, only: c.Only) -> Iterator[c.Only]:
        """One clause for each step of the role's automaton, whose states are classes."""
        automaton = self._automata.of(only.role)
        states = [only.subject, only.head, *(BNode() for _ in range(automaton.size - 2))]
        for before, role, after in automaton.steps:
            if role is None or role in self._of.reflexive:
                self._edges.append((states[before], states[after]))
            if role is not None:
                yield c.Only(only.gap, states[before], role, states[after])

    @lazy
    def countable(self) -> list[tuple[c.AtMost | c.OneValue, c.Some | c.SomeValue]]:
        """Each limit, with each demand whose value it may count."""
        on: dict[Role, list[c.AtMost | c.OneValue]] = {}
        for limit in self._limits:
            on.setdefault(limit.role, []).append(limit)
        return [
            (limit, some)
            for some in self._demands
            for role in on.keys() & self._of.roles.above(some.role)
            for limit in on[role]
            if isinstance(limit, c.AtMost) == isinstance(some, c.Some)
        ]

    def _loops(self) -> list[Loops]:
        above = self._of.roles.above
        demanded = {some.role for some in self._demands if isinstance(some, c.Some)}
        limited = {limit.role.property for limit in self._limits}
        # Limits may make two values one, or a value the individual that it hangs from.
        groups = connected(
            list(demanded), lambda r: limited.intersection(w.property for w in above(r))
        )
        links = []
        for group in groups:
            roles = set[Role]().union(*map(above, group))
            turns = any(role.inverse() in roles for role in roles if role.property in limited)
            links.append(roles | {role.inverse() for role in roles} if turns else roles)
        chains = {each.role: each for each in self.clauses if isinstance(each, c.Chain)}
        found = (
            loops_of(role, self._automata.of(role), links, self._of.reflexive, chain.gap)
            for role, chain in chains.items()
        )
        return [
            loops._replace(
                is_transitivity=all(
                    e.is_transitivity for e in self._automata.chains_below(loops.role)
                )
            )
            for loops in found
            if loops.classes
        ]

    @lazy
    def sensitive(self) -> list[Term]:
        """The classes that demand a value which depends on what else a member is."""
        pushing = {each.role for each in self.clauses if isinstance(each, c.Only | c.OnlyValues)}
        limited = {role for limit in self._limits for role in (limit.role, limit.role.inverse())}
        pushing |= limited
        demands = (each for each in self.clauses if isinstance(each, c.Some | c.SomeValue))
        affected = (
            d.subject for d in demands if not pushing.isdisjoint(self._of.roles.above(d.role))
        )
        return list(dict.fromkeys(affected))

    @lazy
    def premises(self) -> frozenset[Term]:
        """The classes of an individual that bear on its unnamed values."""
        demanded = {w for some in self._demands for w in self._of.roles.above(some.role)}
        found = {some.subject for some in self._demands}
        for clause in self.clauses:
            if isinstance(clause, c.Only | c.OnlyValues | c.AtMost | c.OneValue):
                is_limited = bool(self._limits) and clause.role.inverse() in demanded
                found.update([clause.subject] * (clause.role in demanded or is_limited))
                found.update([clause.filler] if isinstance(clause, c.AtMost) else [])
        return frozenset(found)

    @lazy
    def conclusions(self) -> frozenset[Term]:
        """The classes that an individual may be in for the sake of its unnamed values."""
        heads = (
            e.head for e in (*self.clauses, *self._stand_ins) if isinstance(e, c.Only | c.ValueIn)
        )
        found = {NOTHING, *heads, *self.marks.values()}
        found.update(class_ for loops in self.loops for class_ in loops.classes.values())
        for _, some in self.countable:
            if isinstance(some, c.Some):
                found.update(
                    [some.filler],
                    *(
                        classes_in(self._of.concepts.above(r))
                        for r in (some.role, some.role.inverse())
                    ),
                )
        return frozenset(found - self._of.universal)

    def consequences(self, classes: frozenset[Term]) -> list[Term]:
        """The conclusions that hold of whatever is in all these premises."""
        atoms = self._atoms(frozenset(map(self._tables.number, classes)), is_asked=True)
        told = set[object]().union(*map(self._of.concepts.above, classes))
        concepts = map(self._tables.concepts.__getitem__, atoms)
        return [
            each for each in classes_in(concepts) if each in self.conclusions and each not in told
        ]

    def _atoms(
        self, conjunction: Atoms, known: Sequence[Atoms] = (), is_asked: bool = False
    ) -> set[int]:
        with self._lock:
            if not self._is_whole:
                self._calculus, known = self._new_calculus(), ()
            if is_asked:
                self._calculus.allow_more()
            self._is_whole = False
            try:
                atoms = set(self._calculus.atoms(conjunction, known))
            except TooManyContexts as problem:
                raise self._refusal(problem.args[0]) from None
            self._is_whole = True
            return atoms

    def _refusal(self, conjunction: Atoms) -> LimitError:
        number = self._tables.number
        pushing = (
            e for e in self.clauses if isinstance(e, c.Only) and number(e.head) in conjunction
        )
        blamed = Counter(each.gap for each in (*pushing, *self._limits) if each.gap is not None)
        axioms = " ".join(self._describe(gap) for gap in list(blamed)[:3])
        return LimitError(
            f"saturation has passed its limit of {MAX_CONTEXTS:,} combinations of classes, and "
            f"{MAX_CONTEXTS_EACH} for each class or expression. They grow by: {axioms}"
        )

    @lazy
    def axioms(self) -> frozenset[Fact]:
        """Steps between classes that, with OWL 2 QL, give all that holds of each alone."""
        tables, edges = self._tables, list(self._edges)
        edges += [
            pair for node, first in self._same.items() for pair in ((node, first), (first, node))
        ]
        defined = (node for node, _ in self._of.axioms.links(OWL.equivalentClass))
        roots = [THING, *self._of.classes, *defined, *(some.subject for some in self._demands)]
        found: dict[int, set[int]] = {}
        for root, above in _downwards(list(dict.fromkeys(map(tables.number, roots))), tables.wider):
            progress.report("saturating", len(found) / len(roots))
            known = [atom for atom in above if atom in found]
            atoms = found[root] = self._atoms(
                frozenset([root]), [frozenset([atom]) for atom in known]
            )
            new = atoms.difference(above, *(found[atom] for atom in known))
            wider, implied = classes_in(map(tables.concepts.__getitem__, new)), set[object]()
            for class_ in sorted(wider, key=lambda each: -len(self._of.concepts.above(each))):
                if class_ not in implied:
                    implied |= self._of.concepts.above(class_)
                    edges.append((classes_in([tables.concepts[root]])[0], class_))
        # Rows hide a blank class only if the hierarchy knows it.
        blanks = (each for each in classes_in(tables.concepts) if isinstance(each, BNode))
        placed = {end for edge in edges if edge[0] != edge[1] for end in edge}
        edges += [(b, THING) for b in blanks if b not in placed and b not in self._of.concepts]
        return frozenset(
            (narrow, RDFS.subClassOf, wide) for narrow, wide in edges if narrow != wide
        )


def _downwards(roots: list[int], wider: Sequence[Sequence[int]]) -> list[tuple[int, set[int]]]:
    """Each root with all that it is told to be in, and after those."""
    closures = [(root, reach([root, TOP], wider.__getitem__)) for root in roots]
    return sorted(closures, key=lambda each: len(each[1]))


def _alike(of: Classification) -> dict[Term, Term]:
    """For each blank expression that is written like an earlier one, that one."""
    axioms, first, same = of.axioms, dict[Hashable, Term](), dict[Term, Term]()

    @stack.recursive
    def one(node: Term) -> Term:
        if isinstance(node, BNode) and node not in same:
            same[node] = node
            parts = frozenset(
                (p, value(p, o))
                for _, p, o in axioms.about(node)
                if spells((node, p, o)) and p != TYPE
            )
            same[node] = first.setdefault(parts, node) if parts else node
        return same.get(node, node)

    def value(predicate: Term, node: Term) -> Hashable:
        if predicate in (OWL.intersectionOf, OWL.unionOf, OWL.oneOf):
            return frozenset(map(one, axioms.items(node) or ()))
        return one(node)

    nodes = (s for s, _, _ in axioms.using(OWL.onProperty, OWL.intersectionOf, OWL.unionOf))
    return {node: first_one for node in nodes if (first_one := one(node)) != node}
