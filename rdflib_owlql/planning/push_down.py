"""Marks the largest parts of a query that the engine evaluates as rdflib would."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from rdflib import Variable

from rdflib_owlql import stack
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.schema.digraph import connected
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import (
    EMPTY,
    Call,
    Expression,
    Filter,
    InSchema,
    Join,
    Pattern,
    SetOf,
    Slice,
    Triple,
    Unary,
    Union,
)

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

    @stack.recursive
    def split(self, pattern: Pattern, needed: frozenset[Variable] | None = None) -> Pattern:
        """Given `needed`, only the distinct values of those variables matter."""
        if self._fits(pattern):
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
                whole = build.union(*(arm for arm in arms if self._fits(arm)))
                if not self._fits(whole):
                    return build.union(*(self.split(arm, needed) for arm in arms))
                rest = (self.split(arm, needed) for arm in arms if not self._fits(arm))
                return build.union(self._native(whole, needed), *rest)
            case Join(parts) if Optimisation.PUSH_DOWN.on:
                return build.join(*self._split_join(parts, needed))
            case Filter(inner, condition):
                kept = []
                for conjunct in conjuncts(condition):
                    narrowed = self._with_filter(inner, conjunct)
                    kept += [conjunct] * (narrowed is None)
                    inner = narrowed or inner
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

    def _split_join(
        self, parts: Sequence[Pattern], needed: frozenset[Variable] | None
    ) -> Iterable[Pattern]:
        groups = connected(list(filter(self._joins, parts)), lambda part: part.variables)
        pieces = [
            build.join(*g[i : i + MAX_JOINED]) for g in groups for i in range(0, len(g), MAX_JOINED)
        ]
        pieces += [part for part in parts if not self._joins(part)]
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
