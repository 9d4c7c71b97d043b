"""Conjunctive queries over the named and the unnamed individuals.

Below each named individual hangs a tree of witnesses. A *tree witness* is a connected part of
the query that fits into such a tree; its *roots* are the terms that must then be the named
individual at the top (Kikot, Kontchakov and Zakharyaschev, "Conjunctive Query Answering with
OWL 2 QL"). The rewriting splits on one variable at a time: either it is named, or it lies in
one of its tree witnesses. What remains falls into parts that are rewritten apart and joined, so
the choices are never multiplied out. Each tree witness is searched for once, beforehand.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from rdflib import Variable

from rdflib_owlql import deadlines, stack
from rdflib_owlql.errors import LimitError
from rdflib_owlql.rewriting.assertions import Assertions
from rdflib_owlql.rewriting.atoms import (
    Atom,
    Conjunction,
    Disjunction,
    Link,
    Member,
    all_of,
    member,
    rewritten,
)
from rdflib_owlql.schema.digraph import connected
from rdflib_owlql.schema.hierarchy import Condition
from rdflib_owlql.schema.hierarchy import Relation as Is
from rdflib_owlql.schema.vocabulary import THING
from rdflib_owlql.sparql import limits
from rdflib_owlql.sparql.algebra import EMPTY, Pattern, Term, Values, fresh, variables_in
from rdflib_owlql.sparql.build import equate, join, union

MAX_STEPS = 20_000

_ROOT = fresh("root")
_Variables = frozenset[Variable]


@dataclass(frozen=True)
class _Shape:
    """A part of the query, placed in a tree. Each node is the variable for its generator."""

    top: Variable
    place: Mapping[Term, Variable]
    parent: Mapping[Variable, Variable] = field(default_factory=dict)
    conditions: tuple[Condition, ...] = ()
    covered: tuple[Atom, ...] = ()

    @property
    def roots(self) -> list[Term]:
        return [term for term, node in self.place.items() if node is _ROOT]

    def requiring(self, *conditions: Condition) -> _Shape:
        return replace(self, conditions=(*self.conditions, *conditions))

    def with_term(self, term: Term, node: Variable) -> _Shape:
        return replace(self, place={**self.place, term: node})

    def with_edge(self, upper: Variable, lower: Variable) -> _Shape:
        generated = [] if upper is _ROOT else [Is.WITNESS_TYPE(upper, lower)]
        top = upper if lower is self.top and upper is not _ROOT else self.top
        grown = replace(self, top=top, parent={**self.parent, lower: upper})
        return grown.requiring(Is.GENERATOR(lower), *generated)


@dataclass(frozen=True)
class _TreeWitness:
    """`pattern` says that the atoms `covered` hold, with the variables `unnamed` in one tree."""

    unnamed: frozenset[Term]
    roots: frozenset[Term]
    covered: frozenset[Atom]
    pattern: Pattern


class TreeWitnessRewriter:
    """`max_linked` is the most existential variables that may be connected, if there is a limit."""

    def __init__(self, facts: Assertions, max_linked: int | None = None) -> None:
        self._facts = facts
        self._max_linked = max_linked
        self._steps = 0

    def rewrite(
        self, query: Disjunction, existential: Collection[Variable], keep: Sequence[Term]
    ) -> Pattern:
        """The distinct values of `keep` for which some conjunction holds."""
        arms = []
        for conjunction in query:
            for atoms in all_of(self._readings(atom, existential) for atom in conjunction):
                named = {variable for atom in atoms for variable in atom.names}
                undecided = frozenset(existential) - named
                arms.append(self._answer(atoms, undecided, self._search(atoms, undecided)))
        return self._facts.any_of(keep, *arms)

    def _readings(self, atom: Atom, existential: Collection[Variable]) -> Disjunction:
        """A property that relates any two individuals does not keep to the edges of the trees."""
        if not isinstance(atom, Link) or not any(node in existential for node in atom.nodes):
            return [(atom,)]
        shown = [Is.INFORMATIVE(atom.predicate)] if atom.names else []
        total = self._facts.solve(Is.TOTAL(atom.predicate), *shown, keep=atom.names)
        ends: Disjunction = [tuple(member(node, THING) for node in atom.nodes)]
        return [(atom,), *all_of([rewritten(total if isinstance(total, Values) else EMPTY), ends])]

    @stack.recursive
    def _answer(
        self, atoms: Sequence[Atom], undecided: _Variables, witnesses: Sequence[_TreeWitness]
    ) -> Pattern:
        deadlines.check()
        present = undecided.intersection(node for atom in atoms for node in atom.nodes)
        possible = [witness for witness in witnesses if witness.unnamed <= present]
        parts = _parts(atoms, present)
        return join(*(self._answer_part(part, present, possible) for part in parts))

    def _answer_part(
        self, atoms: Conjunction, undecided: _Variables, witnesses: Sequence[_TreeWitness]
    ) -> Pattern:
        linked = _linked_in(atoms, undecided)
        if all(witness.unnamed.isdisjoint(linked) for witness in witnesses):
            return join(*(atom.among_named(self._facts) for atom in atoms))
        self._count_step()
        pivot = _middle(atoms, linked)
        arms = [self._answer(atoms, undecided - {pivot}, witnesses)]
        for witness in witnesses:
            if pivot in witness.unnamed:
                rest = [atom for atom in atoms if atom not in witness.covered]
                beside = self._answer(rest, undecided - witness.roots, witnesses)
                arms.append(join(witness.pattern, beside))
        if len(arms) == 1:
            return arms[0]
        outer = (t for atom in atoms for t in (*atom.nodes, *atom.names) if t not in undecided)
        return self._facts.any_of(outer, *arms)

    def _search(self, atoms: Sequence[Atom], undecided: _Variables) -> list[_TreeWitness]:
        """All tree witnesses. Once those around a variable are found, it counts as named."""
        found: list[_TreeWitness] = []
        pending = [(part, undecided) for part in _parts(atoms, undecided)]
        for part, variables in pending:
            if linked := _linked_in(part, variables):
                if self._max_linked is not None and len(linked) > self._max_linked:
                    raise LimitError(
                        f"a schema-agnostic query can have {self._max_linked} connected "
                        f"existential variables, and this one has {len(linked)}; "
                        "use the staged strategy"
                    )
                pivot = _middle(part, linked)
                found += self._around(pivot, part, frozenset(linked))
                others = frozenset(linked) - {pivot}
                pending += [(each, others) for each in _parts(part, others)]
        return found

    def _around(
        self, pivot: Variable, atoms: Conjunction, undecided: _Variables
    ) -> Iterator[_TreeWitness]:
        trees: dict[tuple[frozenset[Term], frozenset[Term], frozenset[Atom]], list[Pattern]] = {}
        start = _Shape(top := fresh("generator"), {pivot: top})
        for shape in self._shapes(start, atoms, undecided, _has_cycle(atoms, undecided)):
            if (pattern := self._witness(shape)) is not EMPTY:
                roots = frozenset(shape.roots)
                key = frozenset(shape.place) - roots, roots, frozenset(shape.covered)
                trees.setdefault(key, []).append(pattern)
        for (unnamed, roots, covered), patterns in trees.items():
            seen = [*sorted(roots), *(name for a in atoms if a in covered for name in a.names)]
            yield _TreeWitness(unnamed, roots, covered, self._facts.any_of(seen, *patterns))

    def _count_step(self) -> None:
        deadlines.check()
        self._steps += 1
        limits.require(self._steps, MAX_STEPS, "steps in the search for unnamed individuals")

    def _shapes(
        self, shape: _Shape, atoms: Conjunction, undecided: _Variables, cyclic: bool
    ) -> Iterator[_Shape]:
        """Every way to complete the shape, with each atom that touches an unnamed individual."""
        self._count_step()
        if self._is_impossible(shape.conditions):
            return

        def is_unnamed(term: Term) -> bool:
            return shape.place.get(term, _ROOT) is not _ROOT

        def choices(atom: Atom) -> tuple[int, bool]:
            """The top goes last, or the tree below would be searched again for each place of it."""
            unplaced = sum(node in undecided and node not in shape.place for node in atom.nodes)
            return unplaced, any(shape.place.get(node) is shape.top for node in atom.nodes)

        covered = set(shape.covered)
        touching = [a for a in atoms if a not in covered and any(map(is_unnamed, a.nodes))]
        if not touching:
            yield shape
            return
        atom = min(touching, key=choices)
        shape = replace(shape, covered=(*shape.covered, atom))
        if isinstance(atom, Member):
            tested = [atom.shown(atom.class_)] if atom.shown and atom.names else []
            typed = Is.WITNESS_TYPE(shape.place[atom.node], atom.class_)
            options = [shape.requiring(typed, *atom.conditions, *tested)]
        else:
            assert isinstance(atom, Link)
            near, far = atom.nodes if is_unnamed(atom.subject) else atom.nodes[::-1]
            placings = _placings(shape, shape.place[near], far, far in undecided, cyclic)
            options = [linked for each in placings for linked in _linked(each, atom)]
        for option in options:
            # Most fail on their new conditions, which cost little to try alone.
            old = len(shape.conditions)
            if not (old and self._is_impossible(option.conditions[old:])):
                yield from self._shapes(option, atoms, undecided, cyclic)

    def _is_impossible(self, conditions: Sequence[Condition]) -> bool:
        return self._facts.solve(*conditions, keep=[]) is EMPTY

    def _witness(self, shape: _Shape) -> Pattern:
        """Says that the tree of this shape exists, below its roots if it has any."""
        facts, conditions = self._facts, shape.conditions
        names = [name for atom in shape.covered for name in atom.names]
        if not shape.roots:
            above = fresh("generator")
            descends = (*conditions, Is.GENERATOR(above), Is.DESCENDANT(above, shape.top))
            always = facts.solve(*conditions, Is.INHABITED(shape.top), keep=names)
            return union(always, facts.members(fresh("node"), above, descends, names))
        first, *others = sorted(shape.roots, key=lambda term: isinstance(term, Variable))
        pattern = facts.members(first, shape.top, conditions, names)
        for other in others:
            pattern = equate(pattern, other, first)
        return pattern


def _placings(
    shape: _Shape, node: Variable, term: Term, may_be_unnamed: bool, cyclic: bool
) -> Iterator[_Shape]:
    """The shape with `term` at each place from which it can be linked to `node`."""
    if term in shape.place:
        yield shape
        return
    parent = shape.parent.get(node)
    if parent is None:
        yield shape.with_edge(_ROOT, node).with_term(term, _ROOT)
    elif parent is _ROOT or may_be_unnamed:
        yield shape.with_term(term, parent)
    if may_be_unnamed:
        new = fresh("generator")
        yield shape.with_term(term, node)
        yield shape.with_edge(node, new).with_term(term, new)
        if parent is None:
            yield shape.with_edge(new, node).with_term(term, new)
        # A new child can stand for an old one, unless a cycle needs the two to be the same.
        children = [child for child, upper in shape.parent.items() if upper is node and cyclic]
        yield from (shape.with_term(term, child) for child in children)


def _linked(shape: _Shape, link: Link) -> Iterator[_Shape]:
    source, target = shape.place[link.subject], shape.place[link.object]
    shape = shape.requiring(*([Is.INFORMATIVE(link.predicate)] if link.names else []))
    if source is target:
        yield shape.requiring(Is.REFLEXIVE(link.predicate), Is.WITNESS_TYPE(source, THING))
    elif shape.parent.get(target) is source:
        yield shape.requiring(Is.EDGE(target, link.predicate))
    elif shape.parent.get(source) is target:
        yield shape.requiring(Is.BACK_EDGE(source, link.predicate))


def _parts(atoms: Sequence[Atom], undecided: _Variables) -> list[Conjunction]:
    """The atoms, in groups that share no undecided variable."""
    return connected(atoms, lambda atom: undecided.intersection(atom.nodes))


def _linked_in(atoms: Conjunction, undecided: _Variables) -> list[Variable]:
    return [v for v in variables_in(n for atom in atoms for n in atom.nodes) if v in undecided]


def _middle(atoms: Conjunction, linked: Sequence[Variable]) -> Variable:
    """The variable that leaves the smallest parts once it is decided."""
    undecided = frozenset(linked)
    return min(linked, key=lambda v: max(map(len, _parts(atoms, undecided - {v}))))


def _has_cycle(atoms: Conjunction, linked: Collection[Variable]) -> bool:
    ends = (frozenset(atom.nodes) for atom in atoms)
    edges = {pair for pair in ends if len(pair) == 2 and all(node in linked for node in pair)}
    return len(edges) >= len(linked)
