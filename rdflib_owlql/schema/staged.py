"""The hierarchy of the staged strategy, which answers from a classification of the axioms."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache

from rdflib import URIRef, Variable

from rdflib_owlql import deadlines
from rdflib_owlql.caches import lazy
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.schema import datatypes
from rdflib_owlql.schema.classification import (
    Classification,
    Concept,
    Role,
    classes_in,
    properties_in,
)
from rdflib_owlql.schema.digraph import Digraph, reach
from rdflib_owlql.schema.disjointness import Disjointness, Groups
from rdflib_owlql.schema.hierarchy import Condition, Relation, ValueRestriction
from rdflib_owlql.schema.vocabulary import THING, UNINFORMATIVE
from rdflib_owlql.sparql import build
from rdflib_owlql.sparql.algebra import EMPTY, UNIT, Lookup, Pattern, Term, variables_in
from rdflib_owlql.sparql.functions import is_reserved

_Tuple = tuple[Term, ...]
_Known = tuple[Term | None, ...]

_TESTS: dict[Relation, Callable[..., bool]] = {
    Relation.NAMED: lambda term: isinstance(term, URIRef),
    Relation.INFORMATIVE: lambda term: isinstance(term, URIRef) and term not in UNINFORMATIVE,
    Relation.OWN: lambda term: isinstance(term, URIRef) and not is_reserved(term),
    Relation.DIFFERENT: lambda one, other: bool(one != other),
}
# Listed in full, these can be quadratic in the size of the ontology.
_WIDE = {Relation.SUBCLASS, Relation.DOMAIN, Relation.RANGE, Relation.WITNESS_TYPE}
# An engine joins a listed table fast, but must read all of it for each query.
_MOST_LISTED = 1_000


class _TooMany(Exception):
    pass


@dataclass(frozen=True)
class _Pairs:
    """A binary relation. `sources` has at least every term that is related to another."""

    sources: Callable[[], Collection[Term]]
    forward: Callable[[Term], Collection[Term]]
    backward: Callable[[Term], Collection[Term]]

    def match(self, known: _Known) -> Iterator[_Tuple]:
        source, target = known
        if source is None and target is not None:
            return ((each, target) for each in self.backward(target))
        if source is None:
            return ((each, other) for each in self.sources() for other in self.forward(each))
        if target is None:
            return ((source, each) for each in self.forward(source))
        return iter([(source, target)] if target in self.forward(source) else [])


def _pairs(
    sources: Callable[[], Iterable[Term]],
    forward: Callable[[Term], Iterable[Term]],
    backward: Callable[[Term], Iterable[Term]],
) -> _Pairs:
    return _Pairs(
        cache(lambda: frozenset(sources())),
        lru_cache(256)(lambda term: frozenset(forward(term))),
        lru_cache(256)(lambda term: frozenset(backward(term))),
    )


def _listed(find: Callable[[], Iterable[tuple[Term, Term]]]) -> _Pairs:
    graph = cache(lambda: Digraph(find()))
    return _pairs(
        lambda: graph().nodes(), lambda t: graph().parents(t), lambda t: graph().children(t)
    )


def _opposed(groups: Callable[[], Groups[Term]]) -> _Pairs:
    def opponents(member: Term) -> set[Term]:
        return groups().opponents(member)

    return _pairs(lambda: groups().places, opponents, opponents)


class StagedHierarchy:
    def __init__(self, classification: Classification) -> None:
        self._of = classification
        self._sets = {relation: cache(find) for relation, find in self._unary().items()}
        self._pairs = self._binary()

    @lazy
    def disjointness(self) -> Disjointness:
        return Disjointness(self._of)

    @property
    def value_restrictions(self) -> Sequence[ValueRestriction]:
        return self._of.value_restrictions

    def solve(self, conditions: Iterable[Condition], keep: Iterable[Variable] = ()) -> Pattern:
        listed = list(conditions)
        terms = [term for condition in listed for term in condition.arguments]
        columns = tuple(variable for variable in variables_in(keep) if variable in terms)
        if any(self._is_empty(condition.relation) for condition in listed):
            return EMPTY
        is_linear = len(columns) < 2 or any(map(build.is_constant, terms))
        most = math.inf if is_linear else _MOST_LISTED if Optimisation.LIST_PAIRS.on else 0
        with suppress(_TooMany):
            rows = self._join(listed, columns, {}, most)
            return build.values(columns, sorted(rows, key=_as_text))

        @lru_cache(4096)
        def match(known: _Known) -> Collection[_Tuple]:
            given = {column: term for column, term in zip(columns, known) if term is not None}
            return self._join(listed, columns, given)

        return build.join(self._candidates(listed[0], columns), Lookup(columns, match))

    def _candidates(self, condition: Condition, columns: Sequence[Variable]) -> Pattern:
        """A table that an engine can use to fetch only the triples worth looking up."""
        source = condition.arguments[0]
        pairs = self._pairs.get(condition.relation)
        if pairs is None or condition.relation is Relation.SUBCLASS or source not in columns:
            return UNIT
        return build.values(
            variables_in([source]), [(term,) for term in sorted(pairs.sources(), key=str)]
        )

    def _is_empty(self, relation: Relation) -> bool:
        if relation in self._sets:
            return not self._sets[relation]()
        pairs = self._pairs.get(relation)
        return pairs is not None and relation is not Relation.SUBCLASS and not pairs.sources()

    def _join(
        self,
        conditions: Sequence[Condition],
        keep: Sequence[Variable],
        given: dict[Variable, Term],
        most: float = math.inf,
    ) -> set[_Tuple]:
        """Joins one condition at a time, and forgets each variable as soon as it can."""
        pending, columns, rows = list(conditions), tuple(given), {tuple(given.values())}
        while pending and rows:
            condition = min(pending, key=lambda each: self._cost(each, columns))
            pending.remove(condition)
            arguments = condition.arguments
            needed = {*keep, *(term for each in pending for term in each.arguments)}
            after = tuple(v for v in variables_in((*columns, *arguments)) if v in needed)
            wide = (*columns, *arguments)
            picks = [wide.index(variable) for variable in after]
            places = [columns.index(term) if term in columns else None for term in arguments]
            fixed = [None if isinstance(term, Variable) else term for term in arguments]
            twice = len(arguments) == 2 and arguments[0] == arguments[1]
            joined = set()
            for row in deadlines.checked(rows, 16):
                known = tuple(f if i is None else row[i] for i, f in zip(places, fixed))
                for found in self._match(condition.relation, known):
                    if not twice or found[0] == found[1]:
                        both = row + found
                        joined.add(tuple([both[i] for i in picks]))
                        if len(joined) > most:
                            raise _TooMany
            columns, rows = after, joined
        order = [columns.index(variable) for variable in keep] if rows else []
        return {tuple([row[i] for i in order]) for row in rows}

    def _cost(self, condition: Condition, bound: Sequence[Variable]) -> tuple[int, int, bool]:
        unknown = [t for t in condition.arguments if isinstance(t, Variable) and t not in bound]
        if not unknown:
            return 0, 0, False
        if condition.relation in _TESTS:
            return 4, 0, False
        connected = any(term in bound for term in condition.arguments)
        stage = 1 if connected else 2 if len(unknown) < 2 else 3
        return stage, len(unknown), condition.relation in _WIDE

    def _match(self, relation: Relation, known: _Known) -> Iterable[_Tuple]:
        if relation in self._pairs:
            return self._pairs[relation].match(known)
        terms = tuple(term for term in known if term is not None)
        if relation in _TESTS:
            return [terms] if _TESTS[relation](*terms) else []
        members = self._sets[relation]()
        if terms:
            return [terms] if terms[0] in members else []
        return [(member,) for member in members]

    def _unary(self) -> dict[Relation, Callable[[], set[Term]]]:
        of = self._of

        def empty() -> set[Concept]:
            return self.disjointness.empty

        return {
            Relation.UNIVERSAL: lambda: set(classes_in(of.universal)),
            Relation.REFLEXIVE: lambda: {role.property for role in of.reflexive},
            Relation.TOTAL: lambda: {role.property for role in of.total},
            Relation.CLASS: lambda: of.classes,
            Relation.PROPERTY: lambda: of.properties,
            Relation.DATA_PROPERTY: lambda: of.data_properties,
            Relation.ANNOTATION: lambda: of.annotations,
            Relation.MARKS_MEMBER: lambda: set(classes_in(of.marking)),
            Relation.MARKS_SUBJECT: lambda: set(properties_in(of.marking, False)),
            Relation.MARKS_OBJECT: lambda: set(properties_in(of.marking, True)),
            Relation.LOOP_CLASH: lambda: self.disjointness.loop_clashes,
            Relation.EMPTY_CLASS: lambda: set(classes_in(empty())),
            Relation.EMPTY_PROPERTY: lambda: set(properties_in(empty(), False)),
            Relation.GENERATOR: lambda: set(of.generators),
            Relation.INHABITED: lambda: {THING, *self._descendants(THING)},
        }

    def _binary(self) -> dict[Relation, _Pairs]:
        of, concepts = self._of, self._of.concepts
        return {
            Relation.SUBCLASS: _pairs(
                lambda: {*classes_in(concepts.nodes()), *self.disjointness.classes.places},
                lambda class_: classes_in(concepts.above(class_)),
                lambda class_: classes_in(concepts.below(class_)),
            ),
            Relation.DOMAIN: self._ends(inverted=False),
            Relation.RANGE: self._ends(inverted=True),
            Relation.SUBPROPERTY: self._subroles(inverted=False),
            Relation.INVERSE: self._subroles(inverted=True),
            Relation.WIDER_DATATYPE: _listed(lambda: datatypes.WIDER),
            Relation.DISJOINT_DATATYPE: _listed(lambda: datatypes.DISJOINT),
            Relation.VALUE_TYPE: _listed(self._value_types),
            Relation.DISJOINT: _opposed(lambda: self.disjointness.classes),
            Relation.LISTED_DIFFERENT: _opposed(lambda: self.disjointness.individuals),
            Relation.PARALLEL_CLASH: self._clashes(inverted=False),
            Relation.OPPOSED_CLASH: self._clashes(inverted=True),
            Relation.EDGE: self._edges(inverted=False),
            Relation.BACK_EDGE: self._edges(inverted=True),
            Relation.WITNESS_TYPE: _pairs(
                lambda: of.witness_seeds,
                lambda g: classes_in(reach(of.witness_seeds.get(g, ()), concepts.parents)),
                lambda c: (g for each in concepts.below(c) for g in of.seeded_by.get(each, ())),
            ),
            Relation.DESCENDANT: _pairs(lambda: of.generators, self._descendants, self._ancestors),
        }

    def _ends(self, inverted: bool) -> _Pairs:
        concepts = self._of.concepts

        def sources() -> list[Term]:
            classes: list[Concept] = [*classes_in(concepts.nodes())]
            return properties_in(reach(classes, concepts.children), inverted)

        return _pairs(
            sources,
            lambda property_: classes_in(concepts.above(Role(property_, inverted))),
            lambda class_: properties_in(concepts.below(class_), inverted),
        )

    def _subroles(self, inverted: bool) -> _Pairs:
        roles = self._of.roles

        def forward(property_: Term) -> list[Term]:
            return properties_in(roles.above(Role(property_)) - {Role(property_)}, inverted)

        def backward(property_: Term) -> list[Term]:
            start = Role(property_, inverted)
            return properties_in(roles.below(start) - {start}, False)

        def sources() -> list[Term]:
            targets = (role for role in roles.nodes() if role.inverted == inverted)
            children = (child for role in targets for child in roles.children(role))
            return properties_in(reach(children, roles.children), False)

        return _pairs(sources, forward, backward)

    def _clashes(self, inverted: bool) -> _Pairs:
        def opponents(property_: Term) -> list[Term]:
            return properties_in(self.disjointness.clashing(Role(property_)), inverted)

        def sources() -> list[Term]:
            constrained = properties_in(self.disjointness.constrained_roles, False)
            return [property_ for property_ in constrained if opponents(property_)]

        return _pairs(sources, opponents, opponents)

    def _edges(self, inverted: bool) -> _Pairs:
        of = self._of

        def forward(node: Term) -> list[Term]:
            if node not in of.generators:
                return []
            return properties_in(of.roles.above(Role(of.generators[node].property)), inverted)

        def backward(property_: Term) -> list[Term]:
            below = of.roles.below(Role(property_, inverted))
            return [
                generator.node for role in below for generator in of.generators_on.get(role, ())
            ]

        return _pairs(lambda: of.generators, forward, backward)

    def _value_types(self) -> Iterator[tuple[Term, Term]]:
        of = self._of
        for node, generator in of.generators.items():
            if node not in of.witness_seeds:
                space = of.value_space(generator.property, generator.filler)
                wider = (
                    d for d, each in datatypes.SPACES.items() if space and each.includes(space)
                )
                yield from ((node, datatype) for datatype in wider)

    def _descendants(self, generator: Term) -> list[Term]:
        return self._generators(generator, self._of.leads_to)

    def _ancestors(self, generator: Term) -> list[Term]:
        return [] if generator == THING else self._generators(generator, self._of.follows_from)

    def _generators(self, start: Term, step: Callable[[Concept], Iterable[Concept]]) -> list[Term]:
        known = self._of.generators
        starts: list[Concept] = [start] if start in known or start == THING else []
        return [node for node in classes_in(reach(starts, step)) if node in known]


def _as_text(row: _Tuple) -> tuple[str, ...]:
    return tuple(map(str, row))
