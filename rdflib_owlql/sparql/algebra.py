"""The nodes of the query algebra.

Patterns compare by identity, so they are cheap keys for caches. Build them through the
simplifying constructors of `build`, and take them apart with those of `walk`.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass
from operator import itemgetter

from rdflib.term import Identifier, Variable

from rdflib_owlql import stack
from rdflib_owlql.caches import lazy
from rdflib_owlql.sparql.paths import Compound, Path

Term = Identifier
Fact = tuple[Term, Term, Term]
Quad = tuple[Fact, Term]
Mask = tuple[Term | None, Term | None, Term | None]
Row = dict[Variable, Term]

POSITIONS = Variable("s"), Variable("p"), Variable("o")
as_fact: Callable[[Row], Fact] = itemgetter(*POSITIONS)


class Parameter(Identifier):
    """Stands for a term that is given when the query runs."""

    __slots__ = ()

    def n3(self, namespace_manager: object = None) -> str:
        return f"${self}"


_serial = itertools.count()


def fresh(hint: str) -> Variable:
    """A variable that no query can spell. The writer gives it a legal name."""
    return Variable(f"{hint}#{next(_serial)}")


def fresh_blank() -> Variable:
    """The variable that stands for a blank node of a query."""
    return fresh("_")


def is_fresh(term: object, hint: str) -> bool:
    return isinstance(term, Variable) and str.startswith(term, f"{hint}#")


def is_lifted(variable: Variable) -> bool:
    """Whether it stands for a constant of the query's text."""
    return str(variable)[:6] == "given#"


def is_hidden(variable: Variable) -> bool:
    return "#" in variable


def is_blank(term: object) -> bool:
    return isinstance(term, Variable) and str(term)[:2] == "_#"


def variables_in(terms: Iterable[object]) -> tuple[Variable, ...]:
    return tuple(dict.fromkeys(term for term in terms if isinstance(term, Variable)))


@dataclass(frozen=True)
class Call:
    """An operator or built-in by its SPARQL spelling, or a function by its IRI.

    A run such as `a + b - c` is one call named `+-`, because rdflib rounds it as a whole.
    Signs are named `u+` and `u-`.
    """

    name: str
    arguments: tuple[Expression, ...]


@dataclass(frozen=True)
class Exists:
    pattern: Pattern


Expression = Term | Call | Exists


class Pattern:
    """Evaluates to a bag of rows."""

    @lazy
    @stack.recursive
    def variables(self) -> tuple[Variable, ...]:
        """The variables that a row may bind."""
        return variables_in(self._possible())

    @lazy
    @stack.recursive
    def certain(self) -> frozenset[Variable]:
        """The variables that every row binds."""
        return frozenset(self._certain())

    def _possible(self) -> Iterable[object]:
        raise TypeError(f"{type(self).__name__} does not say what it binds")

    def _certain(self) -> Iterable[Variable]:
        return self.variables


@dataclass(frozen=True, eq=False)
class Triple(Pattern):
    """Matches asserted triples; inside a `Bgp`, entailed ones."""

    subject: Term
    predicate: Term | Compound
    object: Term

    @property
    def terms(self) -> tuple[Term, Term | Compound, Term]:
        return self.subject, self.predicate, self.object

    def _possible(self) -> Iterable[Term | Compound]:
        return self.terms


@dataclass(frozen=True, eq=False)
class Bgp(Pattern):
    """A basic graph pattern as the user wrote it. Rewriting replaces every one."""

    triples: tuple[Triple, ...]

    def _possible(self) -> Iterable[object]:
        return (term for triple in self.triples for term in triple.terms)


@dataclass(frozen=True, eq=False)
class Values(Pattern):
    columns: tuple[Variable, ...]
    rows: tuple[tuple[Term | None, ...], ...]

    def _possible(self) -> Iterable[object]:
        return self.columns

    def _certain(self) -> Iterable[Variable]:
        for index, column in enumerate(self.columns):
            if all(row[index] is not None for row in self.rows):
                yield column


@dataclass(frozen=True, eq=False)
class Lookup(Pattern):
    """A table that is too large to list. `match` gives the rows that fit the known columns.

    `degree` is how many rows fit one known column on average, or 0 if nobody knows.
    """

    arguments: tuple[Term, ...]
    match: Callable[[tuple[Term | None, ...]], Collection[tuple[Term, ...]]]
    degree: float = 0

    def _possible(self) -> Iterable[object]:
        return self.arguments


@dataclass(frozen=True, eq=False)
class Derived(Pattern):
    """Matches what rules have derived, once the `makers` have run.

    A class with no name is matched only if `sees_unnamed`. `size` is a guess at the rows.
    """

    relation: str
    arguments: tuple[Term, ...]
    makers: frozenset[Hashable]
    sees_unnamed: bool = True
    size: int = 500

    def _possible(self) -> Iterable[object]:
        return self.arguments


@dataclass(frozen=True, eq=False)
class Slot(Pattern):
    """A table whose rows are given when the query runs."""

    columns: tuple[Variable, ...]

    def _possible(self) -> Iterable[object]:
        return self.columns


@dataclass(frozen=True, eq=False)
class Join(Pattern):
    parts: tuple[Pattern, ...]

    def _possible(self) -> Iterable[object]:
        return (variable for part in self.parts for variable in part.variables)

    def _certain(self) -> Iterable[Variable]:
        return (variable for part in self.parts for variable in part.certain)


@dataclass(frozen=True, eq=False)
class Union(Pattern):
    arms: tuple[Pattern, ...]

    def _possible(self) -> Iterable[object]:
        return (variable for arm in self.arms for variable in arm.variables)

    def _certain(self) -> Iterable[Variable]:
        return frozenset.intersection(*(arm.certain for arm in self.arms))


@dataclass(frozen=True, eq=False)
class Binary(Pattern):
    left: Pattern
    right: Pattern

    def _possible(self) -> Iterable[object]:
        return self.left.variables + self.right.variables

    def _certain(self) -> Iterable[Variable]:
        return self.left.certain


@dataclass(frozen=True, eq=False)
class LeftJoin(Binary):
    condition: Expression | None = None


@dataclass(frozen=True, eq=False)
class Minus(Binary):
    def _possible(self) -> Iterable[object]:
        return self.left.variables


@dataclass(frozen=True, eq=False)
class Lateral(Binary):
    """Evaluates `right` once for each row of `left`. Not standard: only in plans."""

    def _certain(self) -> Iterable[Variable]:
        return self.left.certain | self.right.certain


@dataclass(frozen=True, eq=False)
class Unary(Pattern):
    pattern: Pattern

    def _possible(self) -> Iterable[object]:
        return self.pattern.variables

    def _certain(self) -> Iterable[Variable]:
        return self.pattern.certain


@dataclass(frozen=True, eq=False)
class Filter(Unary):
    condition: Expression


@dataclass(frozen=True, eq=False)
class Extend(Unary):
    variable: Variable
    expression: Expression

    def _possible(self) -> Iterable[object]:
        return (*self.pattern.variables, self.variable)


@dataclass(frozen=True, eq=False)
class Equate(Unary):
    """Binds `variable` to a term that is always there. Unlike `Extend`, it states an equality."""

    variable: Variable
    term: Term

    def _possible(self) -> Iterable[object]:
        return (*self.pattern.variables, self.variable)

    def _certain(self) -> Iterable[Variable]:
        return self.pattern.certain | {self.variable}


@dataclass(frozen=True, eq=False)
class Merged(Unary):
    """The distinct rows in which each of `outer` is the same individual as its `inner` variable.

    Unless it `expands`, a variable takes one name of each individual.
    """

    inner: tuple[Variable, ...]
    outer: tuple[Term, ...]
    expands: bool

    def _possible(self) -> Iterable[object]:
        return (*self.outer, *(v for v in self.pattern.variables if v not in self.inner))

    def _certain(self) -> Iterable[Variable]:
        return self.pattern.certain.difference(self.inner).union(variables_in(self.outer))


@dataclass(frozen=True, eq=False)
class InGraph(Unary):
    name: Term

    def _possible(self) -> Iterable[object]:
        return (self.name, *self.pattern.variables)

    def _certain(self) -> Iterable[Variable]:
        return self.pattern.certain.union(variables_in([self.name]))


@dataclass(frozen=True, eq=False)
class InSchema(Unary):
    """Matches against the axioms, which need not be in the active graph."""


@dataclass(frozen=True, eq=False)
class Project(Unary):
    columns: tuple[Variable, ...]

    def _possible(self) -> Iterable[object]:
        return self.columns

    def _certain(self) -> Iterable[Variable]:
        return self.pattern.certain.intersection(self.columns)


@dataclass(frozen=True, eq=False)
class SetOf(Project):
    """A projection that gives each row once."""


@dataclass(frozen=True, eq=False)
class Slice(Unary):
    offset: int
    limit: int | None


@dataclass(frozen=True)
class OrderKey:
    expression: Expression
    descending: bool


@dataclass(frozen=True, eq=False)
class OrderBy(Unary):
    keys: tuple[OrderKey, ...]


@dataclass(frozen=True)
class Aggregate:
    """`expression` is None in `COUNT(*)`."""

    function: str
    expression: Expression | None
    result: Variable
    distinct: bool = False
    separator: str | None = None


@dataclass(frozen=True, eq=False)
class Group(Unary):
    """Binds its keys and the results of its aggregates. With no keys there is one group."""

    keys: tuple[Variable, ...]
    aggregates: tuple[Aggregate, ...]

    def _possible(self) -> Iterable[object]:
        return (*self.keys, *(aggregate.result for aggregate in self.aggregates))

    def _certain(self) -> Iterable[Variable]:
        counts = (each.result for each in self.aggregates if each.function == "COUNT")
        return self.pattern.certain.intersection(self.keys).union(counts)


@dataclass(frozen=True, eq=False)
class Closure(Pattern):
    """A `*`, `+` or `?` path whose one step is a pattern from `source` to `target`.

    `nodes` binds `source` to each node of the graph, for the match of length zero. `path` is
    the same relation as a plain SPARQL path, where there is one.
    """

    start: Term
    end: Term
    mark: str
    step: Pattern
    source: Variable
    target: Variable
    nodes: Pattern
    path: Path | None

    def _possible(self) -> Iterable[object]:
        return self.start, self.end


@dataclass(frozen=True, eq=False)
class Service(Pattern):
    """A SERVICE clause, kept as it was written, with the prefixes that it may use."""

    text: str
    prefixes: Mapping[str, str]
    mentioned: tuple[Variable, ...]

    def _possible(self) -> Iterable[object]:
        return self.mentioned

    def _certain(self) -> Iterable[Variable]:
        return ()


EMPTY = Values((), ())
UNIT = Values((), ((),))
