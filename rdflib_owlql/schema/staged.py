"""The hierarchy of the staged strategy, which answers from a classification of the axioms."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache, lru_cache

from rdflib import Variable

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
from rdflib_owlql.schema.digraph import reach
from rdflib_owlql.schema.disjointness import Disjointness
from rdflib_owlql.schema.hierarchy import Condition, Relation, ValueRestriction
from rdflib_owlql.schema.pairs import Pairs, listed, of_each, opposed
from rdflib_owlql.schema.solving import Solver, Terms, TooMany, in_order
from rdflib_owlql.schema.vocabulary import THING
from rdflib_owlql.sparql import build
from rdflib_owlql.sparql.algebra import EMPTY, UNIT, Lookup, Pattern, Term, variables_in

# An engine joins a listed table fast, but must read all of it for each query.
_MOST_LISTED = 1_000


class StagedHierarchy:
    def __init__(self, classification: Classification) -> None:
        self._of = classification
        self._sets = {relation: cache(find) for relation, find in self._unary().items()}
        self._pairs = self._binary()
        self._solver = Solver(self._sets, self._pairs)

    @lazy
    def disjointness(self) -> Disjointness:
        return Disjointness(self._of)

    @property
    def value_restrictions(self) -> Sequence[ValueRestriction]:
        return self._of.value_restrictions

    def solve(self, conditions: Iterable[Condition], keep: Iterable[Variable] = ()) -> Pattern:
        asked = list(conditions)
        if any(map(self._is_empty, {condition.relation for condition in asked})):
            return EMPTY
        terms = {term for condition in asked for term in condition.arguments}
        columns = tuple(variable for variable in variables_in(keep) if variable in terms)
        is_linear = len(columns) < 2 or any(map(build.is_constant, terms))
        most = math.inf if is_linear else _MOST_LISTED if Optimisation.LIST_PAIRS.on else 0
        with suppress(TooMany):
            rows = self._solver.rows(in_order(asked, columns, ()), columns, {}, most)
            return build.values(columns, sorted(rows, key=_as_text))

        steps = cache(lambda bound: list(in_order(asked, columns, bound)))

        @lru_cache(4096)
        def match(known: tuple[Term | None, ...]) -> Collection[Terms]:
            given = {column: term for column, term in zip(columns, known) if term is not None}
            return self._solver.rows(steps(tuple(given)), columns, given)

        spanning = (c.relation for c in asked if set(c.arguments) == set(columns))
        degree = max((self._pairs[r].degree() for r in spanning if r in self._pairs), default=0)
        return build.join(self._candidates(asked[0], columns), Lookup(columns, match, degree))

    def _candidates(self, condition: Condition, columns: Sequence[Variable]) -> Pattern:
        """A table that an engine can use to fetch only the triples worth looking up."""
        source = condition.arguments[0]
        pairs = self._pairs.get(condition.relation)
        if pairs is None or condition.relation is Relation.SUBCLASS or source not in columns:
            return UNIT
        return build.values(
            variables_in([source]), [(term,) for term in sorted(pairs.sources, key=str)]
        )

    def _is_empty(self, relation: Relation) -> bool:
        if relation in self._sets:
            return not self._sets[relation]()
        pairs = self._pairs.get(relation)
        return pairs is not None and relation is not Relation.SUBCLASS and not pairs.sources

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
            Relation.INHABITED: lambda: {THING, *self._descendants([THING])},
        }

    def _binary(self) -> dict[Relation, Pairs]:
        of, concepts = self._of, self._of.concepts

        def witness_types(generators: Collection[Term]) -> list[Term]:
            seeds = (seed for each in generators for seed in of.witness_seeds.get(each, ()))
            return classes_in(reach(seeds, concepts.parents))

        def witnessed_by(classes: Collection[Term]) -> Iterator[Term]:
            below = concepts.below_any([*classes])
            return (generator for each in below for generator in of.seeded_by.get(each, ()))

        return {
            Relation.SUBCLASS: Pairs(
                lambda: {*classes_in(concepts.nodes()), *self.disjointness.classes.places},
                lambda classes: classes_in(concepts.above_any([*classes])),
                lambda classes: classes_in(concepts.below_any([*classes])),
            ),
            Relation.DOMAIN: self._ends(inverted=False),
            Relation.RANGE: self._ends(inverted=True),
            Relation.SUBPROPERTY: self._subroles(inverted=False),
            Relation.INVERSE: self._subroles(inverted=True),
            Relation.WIDER_DATATYPE: listed(lambda: datatypes.WIDER),
            Relation.DISJOINT_DATATYPE: listed(lambda: datatypes.DISJOINT),
            Relation.VALUE_TYPE: listed(self._value_types),
            Relation.DISJOINT: opposed(lambda: self.disjointness.classes),
            Relation.LISTED_DIFFERENT: opposed(lambda: self.disjointness.individuals),
            Relation.PARALLEL_CLASH: self._clashes(inverted=False),
            Relation.OPPOSED_CLASH: self._clashes(inverted=True),
            Relation.EDGE: self._edges(inverted=False),
            Relation.BACK_EDGE: self._edges(inverted=True),
            Relation.WITNESS_TYPE: Pairs(lambda: of.witness_seeds, witness_types, witnessed_by),
            Relation.DESCENDANT: Pairs(lambda: of.generators, self._descendants, self._ancestors),
        }

    def _ends(self, inverted: bool) -> Pairs:
        concepts = self._of.concepts

        def forward(properties: Collection[Term]) -> list[Term]:
            return classes_in(concepts.above_any([Role(p, inverted) for p in properties]))

        def backward(classes: Collection[Term]) -> list[Term]:
            return properties_in(concepts.below_any([*classes]), inverted)

        return Pairs(lambda: backward(classes_in(concepts.nodes())), forward, backward)

    def _subroles(self, inverted: bool) -> Pairs:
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

        return Pairs(sources, of_each(forward), of_each(backward))

    def _clashes(self, inverted: bool) -> Pairs:
        def opponents(properties: Collection[Term]) -> list[Term]:
            return properties_in(self.disjointness.clashing(map(Role, properties)), inverted)

        return Pairs(
            lambda: opponents(properties_in(self.disjointness.constrained_roles, False)),
            opponents,
            opponents,
            lambda one, other: self.disjointness.clash(Role(one), Role(other, inverted)),
            lambda: self.disjointness.roles.degree,
        )

    def _edges(self, inverted: bool) -> Pairs:
        of = self._of

        def forward(nodes: Collection[Term]) -> list[Term]:
            roles = [Role(of.generators[node].property) for node in nodes if node in of.generators]
            return properties_in(of.roles.above_any(roles), inverted)

        def backward(properties: Collection[Term]) -> list[Term]:
            below = of.roles.below_any([Role(each, inverted) for each in properties])
            return [
                generator.node for role in below for generator in of.generators_on.get(role, ())
            ]

        return Pairs(lambda: of.generators, forward, backward)

    def _value_types(self) -> Iterator[tuple[Term, Term]]:
        of = self._of
        for node, generator in of.generators.items():
            if node not in of.witness_seeds:
                space = of.value_space(generator.property, generator.filler)
                wider = (
                    d for d, each in datatypes.SPACES.items() if space and each.includes(space)
                )
                yield from ((node, datatype) for datatype in wider)

    def _descendants(self, generators: Collection[Term]) -> list[Term]:
        return self._generators(generators, self._of.leads_to)

    def _ancestors(self, generators: Collection[Term]) -> list[Term]:
        return self._generators({*generators} - {THING}, self._of.follows_from)

    def _generators(
        self, nodes: Collection[Term], step: Callable[[Concept], Iterable[Concept]]
    ) -> list[Term]:
        known = self._of.generators
        starts: list[Concept] = [node for node in nodes if node in known or node == THING]
        return [node for node in classes_in(reach(starts, step)) if node in known]


def _as_text(row: Terms) -> tuple[str, ...]:
    return tuple(map(str, row))
