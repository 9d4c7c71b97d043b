"""The pass that lets a rewritten query see derived facts and equal nodes.

An arm that rules could add to gets a twin over the derived facts. All other arms stay as they are,
so the engine still takes them whole.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

from rdflib import Variable

from rdflib_owlql import stack
from rdflib_owlql.rules.program import TRIPLE, Rule
from rdflib_owlql.schema.vocabulary import TYPE
from rdflib_owlql.sparql import build, paths, walk
from rdflib_owlql.sparql.algebra import (
    EMPTY,
    Closure,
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
    is_fresh,
    is_hidden,
    is_lifted,
    variables_in,
)

# The variables whose distinct values matter, or None if each row counts.
_Needed = frozenset[Variable] | None


@dataclass(frozen=True)
class Overlay:
    """`merges` says that some node has several names, and `expands` that rows must show each.

    The engine follows the paths of the `walked` properties itself, from a known end, where rules
    add no step.
    `count` tells the planner how many derived facts there are.
    """

    makers: Callable[[Term | None, Term | None], frozenset[Rule]]
    merges: bool
    expands: bool = True
    walked: Collection[Term] = ()
    count: Callable[[Derived], int] | None = None

    @stack.recursive
    def over(self, pattern: Pattern, needed: _Needed = None) -> Pattern:
        match pattern:
            case InSchema():
                return pattern
            case Join(parts) if needed is None and self.walked:
                ends = [end for part in parts for end in _ends_of(part, parts)]
                return build.join(*map(self.over, (*parts, *ends)))
            case Triple():
                arms = self._arm(pattern, (), needed)
                is_done = arms is pattern or needed is not None
                return arms if is_done else build.set_of(arms, arms.variables)
            case Closure(start, end, "+", step, source, target) if (
                needed is not None
                and start != end
                and any(isinstance(each, Variable) and each not in needed for each in (start, end))
            ):
                # Where some path starts or ends, so does a single step.
                return self.over(
                    build.equate(build.equate(step, start, source), end, target), needed
                )
            case Closure(start, end, "+", step, path=paths.Repeat(steps) as path) if (
                len(variables_in((start, end))) < 2
                and start != end
                and self._is_walked(steps, step)
            ):
                return build.set_of(Triple(start, path, end), (start, end))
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

    def _is_walked(self, steps: paths.Path, step: Pattern) -> bool:
        options = steps.options if isinstance(steps, paths.Alternative) else (steps,)
        is_plain = options[0] in self.walked and all(isinstance(each, Term) for each in options)
        parts = walk.descendants(self.over(step)) if is_plain else ()
        return is_plain and not any(isinstance(part, Derived | Merged | Closure) for part in parts)

    def _arm(self, triple: Triple, tables: Sequence[Pattern], needed: _Needed) -> Pattern:
        ends = {
            at: fresh("name")
            for at in (_node_places(triple) if self.merges else ())
            if needed is None or not _is_idle(triple, at, needed)
        }
        assert isinstance(triple.predicate, Term)
        terms = [ends.get(0, triple.subject), triple.predicate, ends.get(2, triple.object)]
        told = build.join(Triple(*terms) if ends else triple, *tables)
        both = build.union(self._twin(terms, tables, needed), told)
        outer = tuple(triple.object if at else triple.subject for at in ends)
        return Merged(both, tuple(ends.values()), outer, self.expands) if ends else both

    def _twin(self, terms: list[Term], tables: Sequence[Pattern], needed: _Needed) -> Pattern:
        predicate, class_ = (term if build.is_constant(term) else None for term in terms[1:])
        name, makers = terms[2 if predicate == TYPE else 1], self.makers(predicate, class_)
        kept = list(tables)
        for at, table in enumerate(tables):
            if makers and isinstance(table, Values) and name in table.certain:
                place = table.columns.index(Variable(name))
                found = {
                    term: self.makers(TYPE, term) if predicate else self.makers(term, class_)
                    for term in {row[place] for row in table.rows}
                }
                kept[at] = build.values(table.columns, (r for r in table.rows if found[r[place]]))
                makers = frozenset[Rule]().union(*found.values())
        if not makers:
            return EMPTY
        # Rules put nodes in class expressions, which a row must never show.
        is_listed = (
            class_ is not None
            or is_fresh(terms[2], "class")
            or any(terms[2] in table.certain for table in tables)
        )
        match kept:
            case [Values((column,), ((Term() as only,),))] if terms.count(column) == 1:
                filled = [only if term == column else term for term in terms]
                twin = self._counted(Derived(TRIPLE, tuple(filled), makers, is_listed))
                return (
                    build.equate(twin, column, only) if needed is None or column in needed else twin
                )
        return build.join(self._counted(Derived(TRIPLE, tuple(terms), makers, is_listed)), *kept)

    def _counted(self, derived: Derived) -> Derived:
        return replace(derived, size=self.count(derived)) if self.count else derived


def _ends_of(path: Pattern, parts: Sequence[Pattern]) -> list[Pattern]:
    """Where a path between two variables can end, which the engine can join with the rest."""
    if not isinstance(path, Closure) or path.mark != "+" or len(path.variables) < 2:
        return []
    if not any(path.end in part.variables for part in parts if part is not path):
        return []
    return [build.set_of(build.equate(path.step, path.end, path.target), [path.end])]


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
