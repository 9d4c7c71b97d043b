"""Guesses how many rows a pattern gives, and from that the order in which to join."""

from __future__ import annotations

import math
from collections.abc import Sequence, Set
from weakref import WeakKeyDictionary

from rdflib import Variable

from rdflib_owlql import stack
from rdflib_owlql.schema.vocabulary import TYPE
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import (
    Call,
    Closure,
    Derived,
    Equate,
    Filter,
    Group,
    Join,
    Lateral,
    LeftJoin,
    Lookup,
    Merged,
    Minus,
    Pattern,
    SetOf,
    Slice,
    Slot,
    Term,
    Triple,
    Unary,
    Union,
    Values,
    variables_in,
)
from rdflib_owlql.sparql.functions import MAY_HOLD
from rdflib_owlql.sparql.paths import Compound

_MANY = 1e6
_SAMPLED_ROWS = 32
_STARTS_TRIED = 6
# How many classes, or properties, a graph is taken to use.
_NAMES = 20
# Looking up a triple pattern costs about as much as reading this many rows.
_PROBE = 3
# People join what belongs together, so a test keeps more rows than chance would.
_LEAST_KEPT = 0.2

Known = Set[Variable]


class Counts:
    """Fixed guesses, for engines where counting costs as much as answering."""

    def matches(self, subject: Term | None, predicate: Term | None, object_: Term | None) -> float:
        if subject is not None:
            return 3 if object_ is None else 1
        if object_ is not None:
            return 300 if predicate == TYPE else 20
        return 1e5 if predicate is None else 2000

    def degree(self, predicate: Term | None, of_subject: bool) -> float:
        """How many triples of this predicate share a subject, or an object."""
        return 20 if predicate is None else 2 if of_subject else 10

    def share_kept(self, screened: Filter) -> float:
        return 1


class Estimator:
    def __init__(self, counts: Counts | None = None) -> None:
        self._counts = counts or Counts()
        self._rows: WeakKeyDictionary[Pattern, dict[Known, float]] = WeakKeyDictionary()
        self._orders: WeakKeyDictionary[Join, dict[Known, list[Pattern]]] = WeakKeyDictionary()

    def rows(self, pattern: Pattern, known: Known = frozenset()) -> float:
        """The rows for each value of the known variables."""
        shared = frozenset(variable for variable in pattern.variables if variable in known)
        found = self._rows.setdefault(pattern, {})
        if shared not in found:
            found[shared] = min(self._estimate(pattern, shared), _MANY**3)
        return found[shared]

    def order(self, join: Join, known: Known) -> Sequence[Pattern]:
        shared = frozenset(variable for variable in join.variables if variable in known)
        found = self._orders.setdefault(join, {})
        if shared not in found:
            starts = sorted(join.parts, key=lambda part: self.rows(part, shared))
            tried = starts[: _STARTS_TRIED if len(starts) < 20 else 1]
            plans = (self._greedy(start, join.parts, shared) for start in tried)
            found[shared] = min(plans, key=lambda plan: plan[0])[1]
        return found[shared]

    def _greedy(
        self, start: Pattern, parts: Sequence[Pattern], known: Known
    ) -> tuple[float, list[Pattern]]:
        """Takes the connected part with the fewest rows next. Returns the work and the order."""
        bound = set(known)
        pending = {index: self.rows(part, bound) for index, part in enumerate(parts)}
        probes = list(map(_probing, parts))
        index, order, rows, work = parts.index(start), [], 1.0, 0.0

        def is_product(at: int) -> bool:
            return pending[at] > 1 and bound.isdisjoint(parts[at].variables)

        while True:
            part, growth = parts[index], pending.pop(index)
            order.append(part)
            read = self.rows(walk.operands(part)[0], bound) if is_screened(part) else growth
            work += rows * (probes[index] + read)
            match part:
                case SetOf(Union(arms), (node,)) if node not in bound:
                    # The later parts meet each node once, however many triples name it.
                    growth = sum(self.rows(arm) / max(self.rows(arm, {node}), 1) for arm in arms)
            rows = min(max(rows * max(growth, _LEAST_KEPT), 1.0), _MANY**3)
            if not pending:
                return work, order
            new = part.certain - bound
            bound |= new
            for other in pending:
                if not new.isdisjoint(parts[other].variables):
                    pending[other] = self.rows(parts[other], bound)
            index = min(pending, key=lambda at: (is_product(at), pending[at]))

    @stack.recursive
    def _estimate(self, pattern: Pattern, known: Known) -> float:
        match pattern:
            case Triple():
                return self._triple(pattern, known)
            case Slot():
                return 0.0
            case Values(columns, rows):
                return float(len(rows) ** (1 - len(known) / len(columns)) if columns else len(rows))
            case Lookup(arguments):
                unknown = set(variables_in(arguments)) - known
                if len(unknown) == len(arguments):
                    return _MANY
                return max(4, pattern.degree) if unknown else 0.5
            case Derived(_, arguments):
                unknown = set(variables_in(arguments)) - known
                is_anchored = not arguments or _is_known(arguments[0], known) or bool(known)
                return 0.5 if not unknown else min(3, pattern.size) if is_anchored else pattern.size
            case Merged(inner, variables, outer):
                anchors = {v for v, term in zip(variables, outer) if _is_known(term, known)}
                return self.rows(inner, anchors.union(known))
            case Closure(start, end, _, step, source, target):
                anchors = {v for v, t in ((source, start), (target, end)) if _is_known(t, known)}
                return 5 * self.rows(step, anchors) + (
                    _MANY if not anchors and pattern.mark != "+" else 0
                )
            case Union(arms):
                return sum(self.rows(arm, known) for arm in arms)
            case Join():
                return self._join(pattern, known)
            case Lateral(left, right):
                return self.rows(left, known) * self.rows(right, known | left.certain)
            case LeftJoin(left) | Minus(left):
                return self.rows(left, known)
            case Group(inner, keys):
                return math.sqrt(self.rows(inner)) if keys else 1
            case Slice(inner, _, limit):
                return self.rows(inner) if limit is None else limit
            case Equate(inner, variable, term) if variable in known and build.is_constant(term):
                return self.rows(inner, known) / _NAMES
            case Filter(inner) if is_screened(pattern):
                return self.rows(inner, known) * self._counts.share_kept(pattern)
            case Unary(inner):
                below = self.rows(inner, known)
                return min(below, 1) if len(known) == len(pattern.variables) else below
        return _MANY**2  # A remote service goes last, when most is known.

    def _join(self, join: Join, known: Known) -> float:
        match join.parts:
            case [Triple() as triple, Values(columns, rows)] if known.isdisjoint(columns) and rows:
                sample = rows[:: max(1, len(rows) // _SAMPLED_ROWS)]
                filled = ({c: t for c, t in zip(columns, row) if t is not None} for row in sample)
                total = sum(self._triple(walk.substitute(triple, row), known) for row in filled)
                scaled = float(total) * len(rows) / len(sample)
                # A table of pairs lists all classes or properties, and one node has few of them.
                return min(scaled, self._triple(triple, known)) if known and columns[1:] else scaled
            case [Triple(), Values((_, column), rows)] if column in known and rows:
                return self.rows(join, known - {column}) / len({row[1] for row in rows})
            case [part, Values((column,), [_])] if column in known:
                return self.rows(part, known) / _NAMES
        bound, total = set(known), 1.0
        for part in self.order(join, known):
            total = min(total * max(self.rows(part, bound), _LEAST_KEPT), _MANY**3)
            bound |= part.certain
        return total

    def _triple(self, triple: Triple, known: Known) -> float:
        subject, predicate, object_ = triple.terms
        by_subject, by_object = _is_known(subject, known), _is_known(object_, known)
        if isinstance(predicate, Compound):
            return _MANY / math.pow(1000, by_subject + by_object)
        s, p, o = (
            term if build.is_constant(term) else None for term in (subject, predicate, object_)
        )
        counts = self._counts
        rows: float = counts.matches(s, p, o)
        if (by_subject and s is None) or (by_object and o is None):
            everything = max(counts.matches(None, p, None), 1)
            for is_known, constant, of_subject in ((by_subject, s, True), (by_object, o, False)):
                if is_known and constant is None:
                    rows *= counts.degree(p, of_subject) / everything
        return rows / _NAMES if p is None and _is_known(predicate, known) else rows


def is_screened(pattern: Pattern) -> bool:
    test = pattern.condition if isinstance(pattern, Filter) else None
    return isinstance(test, Call) and test.name == MAY_HOLD


def _probing(pattern: Pattern) -> float:
    """The work of evaluating the pattern for one outer row, apart from the rows that it gives."""
    return sum(
        _PROBE if isinstance(each, Triple) else len(each.rows) / 4
        for each in walk.descendants(pattern)
        if isinstance(each, Triple | Values)
    )


def _is_known(term: Term, known: Known) -> bool:
    return not isinstance(term, Variable) or term in known
