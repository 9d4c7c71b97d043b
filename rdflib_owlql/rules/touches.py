"""Which matches of which rules a fact may take part in, so that an edit costs what it changes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

from rdflib import Variable

from rdflib_owlql.rewriting.triples import is_plain_predicate
from rdflib_owlql.rules.program import TRIPLE, Atom, Rule
from rdflib_owlql.schema.classification import Classification, Concept, Role, classes_in
from rdflib_owlql.schema.digraph import reach
from rdflib_owlql.schema.vocabulary import THING, TOP_DATA, TOP_OBJECT, TYPE
from rdflib_owlql.sparql import build
from rdflib_owlql.sparql.algebra import Term, is_blank

_Shape = tuple[Term | None, ...]
_MOST_SHAPES = 50_000


class Hop(NamedTuple):
    """From the nodes at one end of a predicate's triples to those at the other."""

    predicate: Term
    forward: bool


class Touch(NamedTuple):
    """The matches in which `columns` have the fact's terms at `places`. With no columns, all.

    With `hops`, the one column has a node that they lead to. A touch with a `concept` only puts
    the node in that, so it is void if the node is there for another reason.
    """

    rule: Rule
    is_negated: bool
    columns: tuple[Variable, ...] = ()
    places: tuple[int, ...] = ()
    hops: tuple[Hop, ...] = ()
    concept: Concept | None = None


class _Reader(NamedTuple):
    """`routes` lead from each variable to one that a match gives a value."""

    rule: Rule
    atom: Atom
    is_negated: bool
    routes: dict[Term, tuple[Variable, tuple[Hop, ...]]]

    def touch(
        self,
        ends: Sequence[tuple[int, int]],
        shape: _Shape,
        concept: Concept | None = None,
        is_closed: bool = False,
    ) -> Iterator[Touch]:
        """`ends` pairs places of the atom with those of the fact. A path only passes the fact."""
        terms = self.atom.terms
        fixed = ((terms[at], shape[place]) for at, place in ends if build.is_constant(terms[at]))
        if not is_closed and any(term != found for term, found in fixed):
            return
        usable = [
            (*self.routes[terms[at]], at, place) for at, place in ends if terms[at] in self.routes
        ]
        direct = {column: place for column, hops, _, place in usable if not hops}
        if direct and not is_closed:
            yield Touch(
                self.rule, self.is_negated, tuple(direct), tuple(direct.values()), (), concept
            )
        elif usable:
            column, hops, at, place = min(usable, key=lambda each: len(each[1]))
            along = (Hop(terms[1], at == 2),) * is_closed
            yield Touch(self.rule, self.is_negated, (column,), (place,), along + hops, concept)
        else:
            yield Touch(self.rule, self.is_negated)


class Touches:
    def __init__(
        self, rules: Iterable[Rule], of: Classification, transitive: Sequence[Term]
    ) -> None:
        self._of, self._transitive = of, transitive
        self._readers: dict[Hashable, list[_Reader]] = {}
        self._known: dict[tuple[str, _Shape], list[Touch]] = {}
        self.constants: set[Term] = set()
        for rule in rules:
            routes = _routes(rule)
            for atom in (*rule.positive, *rule.negative):
                nodes = (t for t in atom.terms if t not in atom.names or atom.terms.count(t) > 1)
                self.constants.update(filter(build.is_constant, nodes))
                for key in self._keys(atom):
                    reader = _Reader(rule, atom, atom in rule.negative, routes)
                    self._readers.setdefault(key, []).append(reader)
                    if reader.is_negated and atom in rule.positive:
                        self._readers[key].append(reader._replace(is_negated=False))

    def _keys(self, atom: Atom) -> Iterator[Hashable]:
        """What kinds of change the atom reads."""
        if atom.predicate != TRIPLE:
            yield "table", atom.predicate
            return
        name, is_type = atom.names[-1], len(atom.names) == 2
        has_blank = any(map(is_blank, atom.terms))
        if isinstance(name, Variable):
            is_local = self._of.total <= _ALWAYS_TOTAL and not (has_blank and not is_type)
            yield "node" if is_local and not is_blank(name) else "anything"
        elif is_type:
            yield "member", name
            yield from [("unnamed", name)] * has_blank
        elif not is_plain_predicate(name) or name == TOP_DATA or Role(name) in self._of.total:
            yield "anything"
        else:
            yield "link", name
            yield from [("loop", THING)] * (Role(name) in self._of.reflexive)
            yield from [("unnamed", Role(name)), ("unnamed", Role(name, True))] * has_blank

    def of(self, predicate: str, row: tuple[Term, ...]) -> list[Touch]:
        constants = self.constants
        if predicate == TRIPLE:
            s, p, o = row
            shape: _Shape = (
                s if s in constants else None,
                p,
                o if o in constants or p == TYPE else None,
            )
        else:
            shape = tuple([term if term in constants else None for term in row])
        found = self._known.get((predicate, shape))
        if found is None:
            if len(self._known) > _MOST_SHAPES:
                self._known = {}
            touches = (
                self._of_triple(shape) if predicate == TRIPLE else self._of_row(predicate, shape)
            )
            found = self._known[predicate, shape] = list(dict.fromkeys(touches))
        return found

    def _of_row(self, predicate: str, shape: _Shape) -> Iterator[Touch]:
        for reader in self._readers.get(("table", predicate), ()):
            yield from reader.touch([(at, at) for at in range(len(shape))], shape)

    def _of_triple(self, shape: _Shape) -> Iterator[Touch]:
        of, (_, predicate, object_) = self._of, shape
        assert predicate is not None
        yield from (Touch(r.rule, r.is_negated) for r in self._readers.get("anything", ()))
        for place, start in concepts_of((THING, predicate, THING if object_ is None else object_)):
            yield from self._of_node(start, place, shape)
        wider = of.roles.above(Role(predicate))
        closed = reach((r for r in wider if r.property in self._transitive), of.roles.parents)
        for role in wider:
            ends = [(0, 2), (2, 0)] if role.inverted else [(0, 0), (2, 2)]
            for reader in self._readers.get(("link", role.property), ()):
                yield from reader.touch(
                    ends, shape, is_closed=role in closed and reader.rule.follows_paths
                )

    def _of_node(self, start: Concept, place: int, shape: _Shape) -> Iterator[Touch]:
        """What follows from one end of the fact being in a concept."""
        of, readers, subject = self._of, self._readers, [(0, place)]
        concepts = reach([start, THING], of.concepts.parents)
        by_value = reach(valued_by(start, of), of.concepts.parents)
        for reader in readers.get("node", ()):
            is_closed = bool(self._transitive) and len(reader.atom.names) == 1
            yield from reader.touch(subject, shape, is_closed=is_closed)
        for concept in concepts | by_value:
            for reader in (
                *readers.get(("member", concept), ()),
                *readers.get(("loop", concept), ()),
            ):
                yield from reader.touch(subject, shape, concept)
        generators = (
            of.generators[c] for c in classes_in(concepts | by_value) if c in of.generators
        )
        made = (
            c for g in generators for c in (Role(g.property), *of.witness_seeds.get(g.node, ()))
        )
        for concept in reach(made, of.leads_to):
            for reader in readers.get(("unnamed", concept), ()):
                blanks = (at for at in (0, 2) if is_blank(reader.atom.terms[at]))
                yield from reader.touch([(next(blanks), place)], shape)


_ALWAYS_TOTAL = {Role(TOP_OBJECT), Role(TOP_OBJECT, True)}


def concepts_of(fact: Sequence[Term]) -> list[tuple[int, Concept]]:
    """What a triple tells of the node at each end."""
    _, predicate, object_ = fact
    return (
        [(0, object_)] if predicate == TYPE else [(0, Role(predicate)), (2, Role(predicate, True))]
    )


def valued_by(concept: Concept, of: Classification) -> list[Concept]:
    """The restrictions that a member may be in, depending on its value."""
    wider = of.roles.above(concept) if isinstance(concept, Role) else ()
    return [each.node for each in of.value_restrictions if Role(each.property) in wider]


def _routes(rule: Rule) -> dict[Term, tuple[Variable, tuple[Hop, ...]]]:
    routes: dict[Term, tuple[Variable, tuple[Hop, ...]]] = {v: (v, ()) for v in rule.named}
    links = [atom.terms for atom in rule.positive if len(atom.names) == 1]
    reached: list[Term] = list(routes) if len(routes) < len(rule.bound) else []
    for near in reached:
        column, hops = routes[near]
        for subject, predicate, object_ in links:
            far = subject if object_ == near else object_ if subject == near else near
            if is_blank(far) and far not in routes:
                routes[far] = column, (Hop(predicate, far == subject), *hops)
                reached.append(far)
    return routes
