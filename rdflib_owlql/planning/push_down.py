"""Marks the largest parts of a query that the engine evaluates as rdflib would."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from rdflib import Variable

from rdflib_owlql import stack
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.planning.node_tests import into_arms
from rdflib_owlql.schema.digraph import connected
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import (
    EMPTY,
    Call,
    Equate,
    Exists,
    Expression,
    Filter,
    InSchema,
    Join,
    Lateral,
    LeftJoin,
    Minus,
    Pattern,
    Project,
    SetOf,
    Slice,
    Triple,
    Unary,
    Union,
    Values,
)
from rdflib_owlql.sparql.functions import MAY_HOLD

# Larger joins run a piece at a time, which bounds the engine's planning time and recursion.
MAX_JOINED = 40


class Abilities(ABC):
    """What an engine can be given."""

    @abstractmethod
    def accepts(self, pattern: Pattern) -> bool:
        """Whether the engine gives rdflib's answer for this node, given that for those below."""

    def joins(self, part: Pattern) -> bool:
        """Whether a pattern that the engine accepts should also be joined there."""
        return True

    def screens(self, condition: Expression) -> bool:
        """Whether the engine can rule out rows for a filter that it does not accept."""
        return False

    def takes_table(self, table: Values, partner: Pattern | None) -> bool:
        """Whether to send a table that is joined with `partner` alone, or with nothing."""
        return True


@dataclass(frozen=True, eq=False)
class Native(Unary):
    """A part of a query that the engine evaluates as a whole."""


@dataclass(frozen=True, eq=False)
class Deferred(Unary):
    """The pattern of an EXISTS, which is split once it is known what the outer row binds."""

    variants: dict[frozenset[Variable], Pattern] = field(default_factory=dict)


def push_down(pattern: Pattern, engine: Abilities) -> Pattern:
    return _Splitter(engine).split(pattern)


@stack.recursive
def conjuncts(condition: Expression) -> list[Expression]:
    if isinstance(condition, Call) and condition.name == "&&":
        return [each for operand in condition.arguments for each in conjuncts(operand)]
    return [condition]


class _Splitter:
    def __init__(self, engine: Abilities) -> None:
        self._engine = engine
        self._accepted: dict[Pattern, bool] = {}
        self._kept: dict[Pattern, bool] = {}

    @stack.recursive
    def split(self, pattern: Pattern, needed: frozenset[Variable] | None = None) -> Pattern:
        """Given `needed`, only the distinct values of those variables matter."""
        if self._fits(pattern) and not self._keeps_table(pattern):
            return self._native(pattern, needed)
        match pattern:
            case InSchema():
                return pattern
            case SetOf(inner, columns):
                return replace(pattern, pattern=self.split(inner, frozenset(columns)))
            case Slice(inner, offset, int(limit)) if self._fits(
                head := Slice(inner, 0, offset + limit)
            ):
                return replace(pattern, pattern=self._native(head, None))
            case Union(arms) if Optimisation.PUSH_DOWN.on:
                sent = [arm for arm in arms if self._fits(arm) and not self._keeps_table(arm)]
                whole = build.union(*sent)
                if not self._fits(whole):
                    return build.union(*(self.split(arm, needed) for arm in arms))
                rest = (self.split(arm, needed) for arm in arms if arm not in sent)
                return build.union(self._native(whole, needed), *rest)
            case Join(parts) if self._keeps_table(pattern):
                return Lateral(*self._split_pieces(parts, needed))
            case Join(parts) if Optimisation.PUSH_DOWN.on:
                return build.join(*self._split_join(parts, needed))
            case Filter(inner, condition) if (
                self._keeps_table(inner) or not self._fits(inner)
            ) and (spread := into_arms(inner, conjuncts(condition))):
                return self.split(spread, needed)
            case Filter(inner, condition):
                kept = []
                for conjunct in conjuncts(condition):
                    is_split = self._keeps_table(inner)
                    narrowed = None if is_split else self._with_filter(inner, conjunct)
                    kept += [conjunct] * (narrowed is None)
                    inner = narrowed or inner
                if Optimisation.SCREEN.on and not self._keeps_table(inner):
                    for conjunct in filter(self._screens, kept):
                        inner = self._with_screen(inner, conjunct)
                rest_of_it = build.and_(*kept)
                wanted = None if needed is None else needed | walk.mentioned(rest_of_it)
                test = walk.map_expression(rest_of_it, Deferred, lambda term: term)
                return build.where(self.split(inner, wanted), test)
        operands = walk.operands(pattern)
        return walk.rebuild(pattern, lambda p: self.split(p) if p in operands else Deferred(p))

    @stack.recursive
    def _with_filter(self, pattern: Pattern, condition: Expression) -> Pattern | None:
        """The pattern with the filter inside a part that the engine takes, if it can go there."""
        filtered = Filter(pattern, condition)
        if self._fits(filtered):
            return filtered
        if isinstance(pattern, Join):
            read = walk.mentioned(condition).intersection(pattern.variables)
            for index, part in enumerate(pattern.parts):
                narrowed = self._with_filter(part, condition) if read <= part.certain else None
                if narrowed is not None:
                    return Join((*pattern.parts[:index], narrowed, *pattern.parts[index + 1 :]))
        return None

    def _screens(self, condition: Expression) -> bool:
        has_pattern = any(isinstance(part, Exists) for part in walk.subexpressions(condition))
        return not has_pattern and self._engine.screens(condition)

    @stack.recursive
    def _with_screen(self, pattern: Pattern, condition: Expression) -> Pattern:
        """The screen goes as near to the triples as it can, so that joins can start from it."""
        read = walk.mentioned(condition)
        match pattern:
            case Join(parts) if any(read <= part.certain for part in parts):
                at = next(index for index, part in enumerate(parts) if read <= part.certain)
                screened = self._with_screen(parts[at], condition)
                return Join((*parts[:at], screened, *parts[at + 1 :]))
            case LeftJoin(left) | Minus(left) if read <= left.certain:
                return replace(pattern, left=self._with_screen(left, condition))
            case Filter(inner):
                return replace(pattern, pattern=self._with_screen(inner, condition))
        screened = Filter(pattern, Call(MAY_HOLD, (condition,)))
        return screened if self._fits(screened) and not isinstance(pattern, Values) else pattern

    @stack.recursive
    def _keeps_table(self, pattern: Pattern) -> bool:
        """Whether the pattern gives the rows of a table that is better kept from the engine."""
        if pattern not in self._kept:
            match pattern:
                case Values():
                    keeps = not self._engine.takes_table(pattern, None)
                case Join((partner, Values() as table)):
                    keeps = not self._engine.takes_table(table, partner)
                case Union() | Project() | Filter() | Equate():
                    keeps = any(map(self._keeps_table, walk.operands(pattern)))
                case _:
                    keeps = False
            self._kept[pattern] = keeps and Optimisation.KEEP_TABLES.on
        return self._kept[pattern]

    def _split_join(
        self, parts: Sequence[Pattern], needed: frozenset[Variable] | None
    ) -> Iterable[Pattern]:
        groups = connected(list(filter(self._joins, parts)), lambda part: part.variables)
        pieces = [
            build.join(*g[i : i + MAX_JOINED]) for g in groups for i in range(0, len(g), MAX_JOINED)
        ]
        pieces += [part for part in parts if not self._joins(part)]
        return self._split_pieces(pieces, needed)

    def _split_pieces(
        self, pieces: Sequence[Pattern], needed: frozenset[Variable] | None
    ) -> Iterable[Pattern]:
        for index, piece in enumerate(pieces):
            others = (v for at, other in enumerate(pieces) if at != index for v in other.variables)
            wanted = None if needed is None else needed.union(others)
            if isinstance(piece, Join) and not self._fits(piece):
                yield from (self.split(part) for part in piece.parts)
            else:
                yield self.split(piece, wanted)

    def _native(self, pattern: Pattern, needed: frozenset[Variable] | None) -> Pattern:
        if not any(isinstance(each, Triple) for each in walk.descendants(pattern)):
            # Nothing to ask the engine, but the evaluator still expects EXISTS to be deferred.
            operands = walk.operands(pattern)
            return walk.rebuild(
                pattern, lambda p: self._native(p, None) if p in operands else Deferred(p)
            )
        if needed is not None and Optimisation.PUSH_DOWN.on:
            narrowed = build.set_of(pattern, [v for v in pattern.variables if v in needed])
            pattern = narrowed if self._fits(narrowed) else pattern
        return Native(pattern)

    def _joins(self, part: Pattern) -> bool:
        return self._fits(part) and self._engine.joins(part)

    def _is_joined_whole(self, join: Join) -> bool:
        return len(join.parts) <= MAX_JOINED and all(map(self._engine.joins, join.parts))

    @stack.recursive
    def _fits(self, pattern: Pattern) -> bool:
        if pattern not in self._accepted:
            self._accepted[pattern] = pattern is EMPTY or (
                (Optimisation.PUSH_DOWN.on or isinstance(pattern, Triple))
                and (not isinstance(pattern, Join) or self._is_joined_whole(pattern))
                and all(map(self._fits, walk.children(pattern)))
                and self._engine.accepts(pattern)
            )
        return self._accepted[pattern]
