"""The pass that lets a rewritten query see derived facts and equal nodes.

An arm that rules could add to gets a twin over the derived facts. All other arms stay as they are,
so the engine still takes them whole.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from rdflib import Variable

from rdflib_owlql import stack
from rdflib_owlql.rules.program import TRIPLE, Rule
from rdflib_owlql.schema.vocabulary import TYPE
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import (
    EMPTY,
    Derived,
    Equate,
    Filter,
    InSchema,
    Join,
    Lookup,
    Merged,
    Pattern,
    SetOf,
    Term,
    Triple,
    Union,
    Values,
    fresh,
    is_hidden,
    is_lifted,
)

# The variables whose distinct values matter, or None if each row counts.
_Needed = frozenset[Variable] | None


@dataclass(frozen=True)
class Overlay:
    """`merges` says that some node has several names, and `expands` that rows must show each."""

    makers: Callable[[Term | None, Term | None], frozenset[Rule]]
    merges: bool
    expands: bool = True

    @stack.recursive
    def over(self, pattern: Pattern, needed: _Needed = None) -> Pattern:
        match pattern:
            case InSchema():
                return pattern
            case Triple():
                arms = self._arm(pattern, (), needed)
                is_done = arms is pattern or needed is not None
                return arms if is_done else build.set_of(arms, arms.variables)
            case SetOf(inner, columns):
                return build.set_of(self.over(inner, frozenset(columns)), columns)
            case Union(arms_) if needed is not None:
                return build.union(*(self.over(arm, needed) for arm in arms_))
            case Join((Triple() as triple, *tables)) if needed is not None and all(
                _is_about_names(table, triple) for table in tables
            ):
                return self._arm(triple, tables, needed)
            case Join(parts) if needed is not None:
                return build.join(
                    *(self.over(part, _beside(part, parts, needed)) for part in parts)
                )
            case Filter(inner) | Equate(inner) if (
                needed is not None and len(walk.children(pattern)) == 1
            ):
                read = [pattern.variable] if isinstance(pattern, Equate) else []
                seen = self.over(
                    inner, needed.union(read, *map(walk.mentioned, walk.expressions(pattern)))
                )
                is_split = isinstance(seen, Union) and not isinstance(inner, Union)
                parts = walk.operands(seen) if is_split else (seen,)
                return build.union(*(replace(pattern, pattern=part) for part in parts))
        return walk.rebuild(pattern, self.over)

    def _arm(self, triple: Triple, tables: Sequence[Pattern], needed: _Needed) -> Pattern:
        ends = {
            at: fresh("name")
            for at in (_node_places(triple) if self.merges else ())
            if needed is None or not _is_idle(triple, at, needed)
        }
        assert isinstance(triple.predicate, Term)
        terms = [ends.get(0, triple.subject), triple.predicate, ends.get(2, triple.object)]
        told = build.join(Triple(*terms) if ends else triple, *tables)
        both = build.union(told, self._twin(terms, tables))
        outer = tuple(triple.object if at else triple.subject for at in ends)
        return Merged(both, tuple(ends.values()), outer, self.expands) if ends else both

    def _twin(self, terms: list[Term], tables: Sequence[Pattern]) -> Pattern:
        predicate, class_ = (term if build.is_constant(term) else None for term in terms[1:])
        name, makers = terms[2 if predicate == TYPE else 1], self.makers(predicate, class_)
        kept = list(tables)
        for at, table in enumerate(tables):
            if makers and isinstance(table, Values) and name in table.certain:
                column = table.columns.index(Variable(name))
                found = {
                    term: self.makers(TYPE, term) if predicate else self.makers(term, class_)
                    for term in {row[column] for row in table.rows}
                }
                kept[at] = build.values(table.columns, (r for r in table.rows if found[r[column]]))
                makers = frozenset[Rule]().union(*found.values())
        # Rules put nodes in class expressions, which a row must never show.
        is_listed = class_ is not None or any(terms[2] in table.certain for table in tables)
        return (
            build.join(Derived(TRIPLE, tuple(terms), makers, is_listed), *kept) if makers else EMPTY
        )


def _node_places(triple: Triple) -> tuple[int, ...]:
    """Equal classes and properties are taken care of by derived axioms."""
    return (0,) if triple.predicate == TYPE else (0, 2)


def _is_about_names(table: Pattern, triple: Triple) -> bool:
    nodes = [triple.terms[at] for at in _node_places(triple)]
    is_table = isinstance(table, Values | Lookup) or not _reads_data(table)
    return is_table and not any(variable in nodes for variable in table.variables)


@stack.recursive
def _reads_data(pattern: Pattern) -> bool:
    if isinstance(pattern, InSchema | Triple):
        return isinstance(pattern, Triple)
    return any(map(_reads_data, walk.children(pattern)))


def _is_idle(triple: Triple, at: int, needed: frozenset[Variable]) -> bool:
    """Whether it does not matter which node is at this end."""
    end = triple.terms[at]
    is_own = isinstance(end, Variable) and is_hidden(end) and not is_lifted(end)
    return is_own and end not in needed and triple.terms.count(end) == 1


def _beside(part: Pattern, parts: Sequence[Pattern], needed: frozenset[Variable]) -> _Needed:
    return needed.union(*(other.variables for other in parts if other is not part))
