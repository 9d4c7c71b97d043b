"""Fixes the order of evaluation, since pyoxigraph has no statistics to choose one by.

Each part of a join is evaluated once for each row so far, with LATERAL, or with EXISTS when it
binds nothing new. Filters run as soon as their variables are bound.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import starmap

from rdflib import URIRef, Variable

from rdflib_owlql import stack
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.planning.correlation import is_correlatable
from rdflib_owlql.planning.estimates import Estimator, is_screened
from rdflib_owlql.planning.push_down import conjuncts
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import (
    UNIT,
    Equate,
    Exists,
    Expression,
    Filter,
    Group,
    Join,
    Lateral,
    LeftJoin,
    Minus,
    Pattern,
    Project,
    SetOf,
    Slice,
    Slot,
    Term,
    Triple,
    Union,
    Values,
    fresh,
    variables_in,
)

_Bound = frozenset[Variable]

# Beyond this, testing each row against a list costs more than hashing the whole relation.
_LONGEST_LIST = 300
_LONGEST_CYCLE, _REPEATS = 4, 3
NO_LIMIT = 2**62


def order_joins(pattern: Pattern, estimator: Estimator, lookups: int = 0) -> Pattern:
    """From a known object, up to `lookups` predicates are tried, and its triples are not read."""
    return _Planner(estimator, lookups).plan(pattern, frozenset())


class _Planner:
    def __init__(self, estimator: Estimator, lookups: int) -> None:
        self._estimator = estimator
        self._lookups = lookups

    @stack.recursive
    def plan(self, pattern: Pattern, bound: _Bound) -> Pattern:
        """`bound` has the variables that an outer row binds when this pattern is evaluated."""
        match pattern:
            case Filter(Filter(inner, first), second):
                return self.plan(Filter(inner, build.and_(first, second)), bound)
            case Filter(Join() as join, condition):
                return self._join(join, conjuncts(condition), bound)
            case Filter(inner, condition):
                return _tested(
                    self.plan(inner, bound), self._test(condition, bound | inner.certain), bound
                )
            case Join():
                return self._join(pattern, [], bound)
            case LeftJoin(left, right, condition) if self._is_worth_correlating(right, left):
                known = bound | left.certain
                test = None if condition is None else self._test(condition, known | right.certain)
                return Lateral(
                    self.plan(left, bound), LeftJoin(UNIT, self.plan(right, known), test)
                )
            case Minus(left, right) if self._is_anti_join(left, right):
                absent = build.not_(build.exists(self._any_row(right, bound | left.certain)))
                return _tested(self.plan(left, bound), absent, bound)
            case SetOf(inner, ()):
                return Slice(Project(self._any_row(inner, frozenset()), ()), 0, 1)
            case Project(inner, columns):
                return replace(pattern, pattern=self.plan(inner, bound.intersection(columns)))
            case Group() | Slice():
                bound = frozenset()
        return walk.rebuild(pattern, lambda child: self.plan(child, bound))

    def _join(self, join: Join, conditions: Sequence[Expression], bound: _Bound) -> Pattern:
        listed = self._as_list_test(join, bound)
        if listed is not None:
            return self.plan(build.where(listed, build.and_(*conditions)), bound)
        result: Pattern = UNIT
        waiting = list(conditions)
        for part in self._from_keys(self._estimator.order(join, bound), bound):
            result = self._joined(result, part, bound)
            for condition in list(waiting):
                if walk.mentioned(condition).intersection(join.variables) <= result.certain:
                    waiting.remove(condition)
                    result = _tested(result, self._test(condition, bound | result.certain), bound)
        return build.where(result, self._test(build.and_(*waiting), bound | result.certain))

    def _from_keys(self, order: Sequence[Pattern], bound: _Bound) -> Sequence[Pattern]:
        """Goes round a cycle the other way, where many rows so far would take the same next step.

        From departments to their university and on to its graduates, each graduate would be tried
        with each department. So the first steps only find the distinct universities, and come
        again at the end as tests.
        """
        if bound or not Optimisation.DISTINCT_FIRST.on or isinstance(order[0], Slot):
            return order
        rows = self._estimator.rows
        for at in range(1, min(len(order) - 1, _LONGEST_CYCLE)):
            head, (step, closing, *rest) = build.join(*order[:at]), order[at:]
            keys = head.certain.intersection(step.variables)
            new, others = step.certain - head.certain, head.certain - keys
            if not keys or new.isdisjoint(closing.certain) or others.isdisjoint(closing.certain):
                continue
            repeats = rows(order[at - 1], keys) if keys <= order[at - 1].certain else 0
            if _REPEATS * max(rows(closing, step.certain), 1) < min(repeats, rows(head)):
                distinct = SetOf(head, tuple(sorted(keys)))
                return [distinct, step, closing, *reversed(order[:at]), *rest]
        return order

    def _joined(self, left: Pattern, part: Pattern, bound: _Bound) -> Pattern:
        if left is UNIT:
            return self.plan(part, bound)
        shared = set(left.variables).intersection(part.variables)
        known = bound | left.certain
        is_guard = (
            bool(bound)
            and isinstance(left, Filter)
            and isinstance(left.pattern, Values)
            and len(left.pattern.rows) == 1
        )
        if not (shared or is_guard) or not self._may_correlate(
            _equated(part, known, as_test=False), left
        ):
            return Join((left, self.plan(part, bound)))
        is_test = isinstance(part, SetOf) and part.certain == set(part.variables) <= known
        part = _equated(part, known, as_test=True)
        if is_test:
            return _tested(left, build.exists(self._any_row(part, known)), bound)
        return Lateral(left, self.plan(part, known))

    def _any_row(self, pattern: Pattern, bound: _Bound) -> Pattern:
        """A pattern that has a row when this one has. Duplicates do not matter."""
        while isinstance(pattern, Project) and walk.mentioned(pattern).isdisjoint(
            bound - set(pattern.columns)
        ):
            pattern = pattern.pattern
        if isinstance(pattern, Union):
            likeliest = sorted(pattern.arms, key=lambda arm: -self._estimator.rows(arm, bound))
            return build.union(*(self._any_row(arm, bound) for arm in likeliest))
        return self.plan(pattern, bound)

    def _test(self, condition: Expression, bound: _Bound) -> Expression:
        return walk.map_expression(
            condition, lambda inner: self._any_row(inner, bound), lambda t: t
        )

    def _as_list_test(self, join: Join, bound: _Bound) -> Pattern | None:
        """For a known node, reading its few triples beats trying each class or predicate."""
        match join.parts:
            case [Triple() as triple, Values((column,), rows) as table] if (
                table.certain and column in triple.variables
            ):
                ends = (end for end in (triple.subject, triple.object) if end != column)
                anchored = any(not isinstance(end, Variable) or end in bound for end in ends)
                terms = {term for (term,) in rows if isinstance(term, URIRef)}
                if anchored and len(terms) == len(rows) <= _LONGEST_LIST:
                    is_open = isinstance(triple.subject, Variable) and triple.subject not in bound
                    is_short = len(rows) <= self._lookups and column not in bound
                    if is_open and is_short and column == triple.predicate:
                        return build.union(*(_with(triple, column, t) for t in sorted(terms)))
                    return build.where(triple, build.among(column, sorted(terms)))
        return None

    def _may_correlate(self, right: Pattern, left: Pattern) -> bool:
        tables = (each for each in walk.descendants(right) if isinstance(each, Values))
        is_wide = any(len(table.rows) > _LONGEST_LIST for table in tables)
        if is_wide and self._estimator.rows(left) > _LONGEST_LIST:
            return False
        return is_correlatable(right, set(left.variables))

    def _is_worth_correlating(self, right: Pattern, left: Pattern) -> bool:
        return not left.certain.isdisjoint(right.certain) and self._may_correlate(right, left)

    def _is_anti_join(self, left: Pattern, right: Pattern) -> bool:
        hidden = walk.mentioned(right).difference(right.variables)
        return hidden.isdisjoint(left.variables) and self._is_worth_correlating(right, left)


def _with(triple: Triple, variable: Variable, term: Term) -> Pattern:
    return Equate(walk.substitute(triple, {variable: term}), variable, term)


def _tested(pattern: Pattern, condition: Expression, bound: _Bound) -> Pattern:
    """pyoxigraph would run an EXISTS before a DISTINCT or a screen drops rows. A LIMIT stops it."""
    is_costly = any(isinstance(part, Exists) for part in walk.subexpressions(condition))
    if is_costly and pattern.variables and not bound and _drops_rows(pattern):
        pattern = Slice(pattern, 0, NO_LIMIT)
    return build.where(pattern, condition)


def _drops_rows(pattern: Pattern) -> bool:
    return isinstance(pattern, SetOf) or any(map(is_screened, walk.descendants(pattern)))


@stack.recursive
def _equated(pattern: Pattern, known: _Bound, as_test: bool) -> Pattern:
    """BIND and VALUES may not bind a known variable again, so they test it or leave it out."""

    def tested(rest: Pattern, *pairs: tuple[Term, Term]) -> Pattern:
        return build.where(rest, build.and_(*starmap(build.same, pairs))) if as_test else rest

    match pattern:
        case Equate(inner, variable, term) if known.issuperset(variables_in([variable, term])):
            rest = _equated(inner, known, as_test)
            # The test comes first, so that the rest is skipped where it fails.
            return Lateral(tested(UNIT, (variable, term)), rest) if as_test else rest
        case Join((part, Values(columns, rows) as table)):
            names = {c: fresh("cell") for c in columns if c in known and c in table.certain}
            renamed = Values(tuple(names.get(column, column) for column in columns), rows)
            return tested(Join((part, renamed)), *names.items())
        case SetOf(inner, columns):
            return SetOf(_equated(inner, known.intersection(columns), as_test), columns)
        case Equate(inner) | Filter(inner):
            return replace(pattern, pattern=_equated(inner, known, as_test))
        case Union(arms):
            return Union(tuple(_equated(arm, known, as_test) for arm in arms))
    return pattern
