"""Evaluates what the engine does not take, a set of rows at a time.

Each operator passes *seeds* down: the values that the rows found so far have for the variables of
the next pattern. A pattern must give every row that agrees with a seed, and may give others.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from operator import itemgetter
from typing import Any

from rdflib import Variable

from rdflib_owlql import deadlines, stack
from rdflib_owlql.engines.protocol import NO_SEEDS, Declined, Engine, Request, Seeds, Solution
from rdflib_owlql.engines.reference import AxiomEngine
from rdflib_owlql.engines.scope import Active, Scope
from rdflib_owlql.errors import LimitError, UnsupportedError
from rdflib_owlql.evaluation import modifiers
from rdflib_owlql.evaluation.closures import closure_rows
from rdflib_owlql.evaluation.derived import DerivedFacts, merged_rows
from rdflib_owlql.evaluation.expressions import Compiler, Environment
from rdflib_owlql.evaluation.joins import batches, masks_of, partners, rows_of, seeds_of, table_rows
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.planning.correlation import is_plain_join
from rdflib_owlql.planning.push_down import MAX_JOINED, Deferred, Native, push_down
from rdflib_owlql.rdflib_sparql import CompValue, evalServiceQuery
from rdflib_owlql.schema.axioms import Axioms
from rdflib_owlql.sparql import walk
from rdflib_owlql.sparql.algebra import (
    Closure,
    Derived,
    Equate,
    Extend,
    Filter,
    Group,
    InGraph,
    InSchema,
    Join,
    Lateral,
    LeftJoin,
    Lookup,
    Merged,
    Minus,
    OrderBy,
    Parameter,
    Pattern,
    Project,
    Row,
    Service,
    SetOf,
    Slice,
    Term,
    Union,
    Values,
)
from rdflib_owlql.sparql.parameters import parameterize

# These many levels are safe on any thread.
_SHALLOW = 40


def evaluate(
    pattern: Pattern,
    engine: Engine,
    scope: Scope,
    axioms: Axioms,
    environment: Environment,
    seeds: Seeds = NO_SEEDS,
) -> list[Row]:
    """The rows of a pattern that has been pushed down."""

    def listed() -> list[Row]:
        rows = _evaluator(engine, scope, axioms, environment).rows(pattern, seeds)
        return rows if isinstance(rows, list) else list(rows)

    height = walk.height(pattern)
    try:
        return listed() if stack.has_room(height, _SHALLOW) else stack.apart(listed)
    except (LimitError, KeyboardInterrupt) as stop:
        stack.release(stop)
        raise


def stream(
    pattern: Pattern, engine: Engine, scope: Scope, axioms: Axioms, environment: Environment
) -> Iterator[Row]:
    """The same rows, in bounded memory where the pattern allows. Read them on a deep stack."""
    return iter(_evaluator(engine, scope, axioms, environment).rows(pattern, lazily=True))


def _evaluator(
    engine: Engine, scope: Scope, axioms: Axioms, environment: Environment
) -> _Evaluator:
    arguments = {str(variable): term for variable, term in environment.bindings.items()}
    return _Evaluator(engine, scope, scope.default, arguments, environment, axioms)


@dataclass(frozen=True)
class _Evaluator:
    engine: Engine
    scope: Scope
    active: Active
    arguments: Mapping[str, Term]
    environment: Environment
    axioms: Axioms

    def rows(
        self, pattern: Pattern, seeds: Seeds = NO_SEEDS, lazily: bool = False
    ) -> Iterable[Row]:
        if stack.is_nearly_full():
            return stack.apart(lambda: list(self.rows(pattern, seeds)))
        match pattern:
            case Native(inner):
                usable = seeds.on(inner.certain) if Optimisation.SEED.on else NO_SEEDS
                try:
                    return self.engine.run(
                        Request(inner, self.active, usable, self.arguments, lazily)
                    )
                except Declined as declined:
                    return self._on(declined.engine, inner, seeds, lazily)
            case Join():
                return self._join(pattern, seeds, lazily)
            case Lateral(left, right):
                found = self.rows(left, seeds.on(left.certain), lazily)
                return self._joined(found, right, left.certain, frozenset(left.variables), lazily)
            case Union(arms):
                return chain.from_iterable(self.rows(arm, seeds, lazily) for arm in arms)
            case Filter():
                return self._filter(pattern, seeds, lazily)
            case SetOf(Union(arms), columns) if (
                columns
                and pattern.certain.issuperset(columns)
                and set(columns) <= set(seeds.columns)
            ):
                return self._tested(arms, seeds.on(columns))
            case SetOf(inner, columns):
                return _distinct(
                    self.rows(inner, seeds.on(columns), lazily or not columns), pattern
                )
            case Project(inner, columns):
                return _projected(self.rows(inner, seeds.on(columns), lazily), pattern)
            case LeftJoin() | Minus():
                return self._left_to_right(pattern, seeds, lazily)
            case Extend() | Equate():
                return self._extend(pattern, seeds, lazily)
            case Values():
                return table_rows(pattern, seeds)
            case Lookup() | Derived():
                return self._lookup(pattern, seeds)
            case Merged(_, _, outer):
                names = partial(self._derived.names, self.active)
                return merged_rows(pattern, list(map(self._term, outer)), seeds, names, self.rows)
            case Closure(start, end):
                ends = self._term(start), self._term(end)
                return deadlines.checked(closure_rows(pattern, *ends, seeds, self.rows))
            case Slice(inner, offset, limit):
                stop = None if limit is None else min(offset + limit, sys.maxsize)
                return islice(
                    self.rows(inner, lazily=lazily or stop is not None),
                    min(offset, sys.maxsize),
                    stop,
                )
            case OrderBy(inner, keys):
                return modifiers.ordered(self.rows(inner), keys, self._compiler())
            case Group(inner):
                return modifiers.grouped(self.rows(inner), pattern, self._compiler())
            case InGraph():
                return self._in_graph(pattern, seeds, lazily)
            case InSchema(inner):
                return self._on(AxiomEngine(self.axioms), inner, seeds, lazily=False)
            case Service():
                return self._service(pattern)
        raise TypeError(f"cannot evaluate a {type(pattern).__name__}")

    def _on(self, engine: Engine, pattern: Pattern, seeds: Seeds, lazily: bool) -> Iterable[Row]:
        pushed = stack.with_room(2 * walk.height(pattern), lambda: push_down(pattern, engine))
        evaluator = replace(self, engine=engine)
        if stack.has_room(walk.height(pushed), _SHALLOW):
            return evaluator.rows(pushed, seeds, lazily)
        return stack.apart(lambda: list(evaluator.rows(pushed, seeds)))

    def _tested(self, arms: Sequence[Pattern], seeds: Seeds) -> Iterator[Row]:
        """The seeds that match some arm. One that has matched is not tried again."""
        columns, left = seeds.columns, dict.fromkeys(seeds.rows)
        key_of = itemgetter(*columns) if columns[1:] else lambda row: (row[columns[0]],)
        for arm in sorted(arms, key=lambda each: isinstance(each, Native)):
            for key in map(key_of, self.rows(arm, Seeds(columns, list(left))) if left else ()):
                if key in left:
                    del left[key]
                    yield Solution(zip(columns, key))

    def holds(self, pattern: Pattern) -> bool:
        return any(True for _ in self.rows(pattern, lazily=True))

    def _term(self, term: Term) -> Term:
        return self.arguments[str(term)] if isinstance(term, Parameter) else term

    def _compiler(self, tests: list[_ExistsTest] | None = None) -> Compiler:
        def exists(pattern: Pattern) -> _ExistsTest:
            assert isinstance(pattern, Deferred)
            test = _ExistsTest(self, pattern)
            if tests is not None:
                tests.append(test)
            return test

        return Compiler(self.environment, self.arguments, exists)

    def _join(self, join: Join, seeds: Seeds, lazily: bool) -> Iterable[Row]:
        seeds = seeds.on(join.certain)
        rows: Iterable[Row] = (
            [dict(zip(seeds.columns, row)) for row in seeds.rows] if seeds.columns else [{}]
        )
        certain = possible = frozenset(seeds.columns)
        # A step that gives its rows one by one stays on the stack, so only the last ones do.
        listed = len(join.parts) - MAX_JOINED
        lazily = lazily and listed <= 0
        for step, part in enumerate(self.engine.estimator.order(join, certain)):
            rows = deadlines.checked(self._joined(rows, part, certain, possible, lazily))
            rows = list(rows) if step < listed else rows
            certain, possible = certain | part.certain, possible.union(part.variables)
        return rows

    def _joined(
        self,
        rows: Iterable[Row],
        part: Pattern,
        certain: frozenset[Variable],
        possible: frozenset[Variable],
        lazily: bool,
    ) -> Iterator[Row]:
        compatible = None
        for batch in batches(rows, lazily):
            if not possible and len(batch) == 1:
                yield from self.rows(part, NO_SEEDS, lazily)
                continue
            seeds = seeds_of(batch, certain, part)
            if compatible is None or seeds.columns:
                compatible = partners(self.rows(part, seeds), part, certain, possible)
            yield from ({**row, **other} for row in batch for other in compatible(row))

    def _left_to_right(
        self, pattern: LeftJoin | Minus, seeds: Seeds, lazily: bool
    ) -> Iterator[Row]:
        left, right = pattern.left, pattern.right
        condition = pattern.condition if isinstance(pattern, LeftJoin) else None
        test = None if condition is None else self._compiler().test(condition)
        for batch in batches(self.rows(left, seeds.on(left.certain), lazily), lazily):
            found = self.rows(right, seeds_of(batch, left.certain, right))
            compatible = partners(found, right, left.certain, set(left.variables))
            for row in deadlines.checked(batch, 1):
                if isinstance(pattern, Minus):
                    if all(row.keys().isdisjoint(other) for other in compatible(row)):
                        yield row
                else:
                    merged = [{**row, **other} for other in compatible(row)]
                    yield from (list(filter(test, merged)) if test else merged) or [row]

    def _filter(self, pattern: Filter, seeds: Seeds, lazily: bool) -> Iterator[Row]:
        tests: list[_ExistsTest] = []
        holds = self._compiler(tests).test(pattern.condition)
        for batch in batches(self.rows(pattern.pattern, seeds, lazily), lazily):
            for test in tests:
                test.decide_together(batch, pattern.pattern)
            yield from filter(holds, deadlines.checked(batch, 1))

    def _extend(self, pattern: Extend | Equate, seeds: Seeds, lazily: bool) -> Iterator[Row]:
        variable, (expression,) = pattern.variable, walk.expressions(pattern)
        if (
            isinstance(expression, Variable)
            and expression not in seeds.columns
            and variable in pattern.certain
        ):
            seeds = replace(
                seeds, columns=tuple(expression if c == variable else c for c in seeds.columns)
            )
        compute = self._compiler().value(expression)
        others = (column for column in seeds.columns if column != variable)
        for row in deadlines.checked(self.rows(pattern.pattern, seeds.on(others), lazily), 1):
            value = compute(row)
            yield row if value is None else {**row, variable: value}

    def _lookup(self, lookup: Lookup | Derived, seeds: Seeds) -> Iterator[Row]:
        terms, seeds = list(map(self._term, lookup.arguments)), seeds.on(lookup.variables)
        masks = masks_of(terms, seeds)
        if isinstance(lookup, Lookup):
            return rows_of(terms, chain.from_iterable(map(lookup.match, masks)))
        return rows_of(terms, self._derived.matching(lookup, self.active, masks))

    @property
    def _derived(self) -> DerivedFacts:
        assert self.environment.derived is not None
        return self.environment.derived

    def _in_graph(self, pattern: InGraph, seeds: Seeds, lazily: bool) -> Iterator[Row]:
        scope, name = self.scope, self._term(pattern.name)
        if not scope.is_dataset:
            raise UnsupportedError("GRAPH needs a Dataset, and this is a plain Graph")
        names = list(self.engine.graph_names() if scope.named is None else scope.named)
        if not isinstance(name, Variable):
            # As in rdflib, the default graph can be reached by its name, but is not listed.
            if name in names or (name == scope.home and scope.named is None):
                yield from self._inside(name).rows(pattern.pattern, seeds, lazily)
            return
        if name in seeds.columns:
            wanted = {row[0] for row in seeds.on([name]).rows}
            names = [each for each in names if each in wanted]
        for each in names:
            if each != scope.home or scope.named is not None:
                inside = self._inside(each).rows(pattern.pattern, seeds, lazily)
                yield from ({**row, name: each} for row in inside if row.get(name, each) == each)

    def _inside(self, name: Term) -> _Evaluator:
        if self.environment.derived is not None:
            self.environment.derived.enter((name,))
        return replace(self, active=(name,))

    def _service(self, service: Service) -> Iterator[Row]:
        context = self.environment.new_context(service.prefixes)
        clause = CompValue("ServiceGraphPattern", service_string=service.text)

        def ask() -> list[Any]:
            return list(evalServiceQuery(context, clause))

        # rdflib would wait for the service for ever.
        for found in stack.apart(ask) if deadlines.is_set() else ask():
            yield {variable: found[variable] for variable in service.variables if variable in found}


class _ExistsTest:
    def __init__(self, evaluator: _Evaluator, deferred: Deferred) -> None:
        self._evaluator = evaluator
        self._deferred = deferred
        self._read = sorted(walk.mentioned(deferred.pattern))
        self._verdicts: dict[tuple[Term | None, ...], bool] = {}

    def __call__(self, row: Row) -> bool:
        key = self._key(row)
        if key not in self._verdicts:
            given = {variable: term for variable, term in zip(self._read, key) if term is not None}
            arguments = {**self._evaluator.arguments, **{str(v): term for v, term in given.items()}}
            evaluator = replace(self._evaluator, arguments=arguments)
            self._verdicts[key] = evaluator.holds(self._variant(frozenset(given)))
        return self._verdicts[key]

    def decide_together(self, rows: Sequence[Row], source: Pattern) -> None:
        """Decides a batch with one evaluation, where EXISTS is no more than a join."""
        pattern = self._deferred.pattern
        shared = set(self._read).intersection(source.variables)
        if shared and shared <= source.certain & pattern.certain and is_plain_join(pattern, shared):
            found = self._evaluator.rows(
                self._variant(frozenset()), seeds_of(rows, shared, pattern)
            )
            key_of = itemgetter(*shared)
            matched = set(map(key_of, found))
            self._verdicts.update((self._key(row), key_of(row) in matched) for row in rows)

    def _key(self, row: Row) -> tuple[Term | None, ...]:
        return tuple([dict.get(row, variable) for variable in self._read])

    def _variant(self, given: frozenset[Variable]) -> Pattern:
        variants = self._deferred.variants
        if given not in variants:
            variants[given] = push_down(
                parameterize(self._deferred.pattern, given), self._evaluator.engine
            )
        return variants[given]


def _projected(rows: Iterable[Row], pattern: Project) -> Iterable[Row]:
    columns = pattern.columns
    if set(columns).issuperset(pattern.pattern.variables):
        return rows
    return ({column: row[column] for column in columns if column in row} for row in rows)


def _distinct(rows: Iterable[Row], pattern: SetOf) -> Iterator[Row]:
    columns, seen = pattern.columns, set()
    if not columns:
        yield from ({} for _ in islice(rows, 1))
        return
    all_bound = len(pattern.certain) == len(columns)
    key_of = itemgetter(*columns) if all_bound else lambda row: tuple(map(row.get, columns))
    for row in _projected(rows, pattern):
        key = key_of(row)
        if key not in seen:
            seen.add(key)
            yield row
