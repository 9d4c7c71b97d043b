"""What the evaluator needs of a place that holds triples."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from rdflib import Variable

from rdflib_owlql import deadlines
from rdflib_owlql.engines.scope import Active
from rdflib_owlql.planning.estimates import Estimator
from rdflib_owlql.planning.push_down import Abilities
from rdflib_owlql.schema.vocabulary import LIST_LINKS
from rdflib_owlql.sparql.algebra import POSITIONS, Fact, Mask, Pattern, Row, Term, Triple, as_fact


class Solution(dict[Variable, Term]):
    """A row that, like rdflib's own, is hashable and can be read by a variable's name."""

    __slots__ = ()

    def __missing__(self, key: object) -> Term:
        if type(key) is str:
            return self[Variable(key)]
        raise KeyError(key)

    def get(self, key: Any, default: Any = None) -> Any:
        try:
            return self[key]
        except KeyError:
            return default

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


@dataclass(frozen=True)
class Seeds:
    """Distinct values of some variables. Rows that have other values are not needed."""

    columns: tuple[Variable, ...] = ()
    rows: Sequence[tuple[Term, ...]] = ()

    def on(self, variables: Iterable[Variable]) -> Seeds:
        wanted = set(variables)
        places = [index for index, column in enumerate(self.columns) if column in wanted]
        if len(places) == len(self.columns):
            return self
        if not places:
            return NO_SEEDS
        rows = dict.fromkeys(tuple([row[index] for index in places]) for row in self.rows)
        return Seeds(tuple(self.columns[index] for index in places), list(rows))


NO_SEEDS = Seeds()
_LIST_TRIPLES = {link: Triple(POSITIONS[0], link, POSITIONS[2]) for link in LIST_LINKS}


class Request(NamedTuple):
    """`lazily` says that the caller may stop before the last row.

    An engine that reads from a snapshot calls `confirm` once it has taken it.
    """

    pattern: Pattern
    active: Active
    seeds: Seeds
    arguments: Mapping[str, Term]
    lazily: bool
    confirm: Callable[[], None] = deadlines.check


class Declined(Exception):
    """An engine cannot run this request whole. `engine` takes it in smaller parts."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine


class Engine(Abilities):
    # Whether a triple may have a literal as its subject.
    odd_subjects = False
    # Whether matching one triple is cheap, as it is not over a network.
    has_indexes = False
    estimator = Estimator()

    @property
    def kind(self) -> Hashable:
        """Engines of one kind accept the same patterns."""
        return type(self)

    @abstractmethod
    def graph_names(self) -> Iterable[Term]: ...

    @abstractmethod
    def run(self, request: Request) -> Iterable[Row]: ...

    @abstractmethod
    def axioms(self, active: Active) -> frozenset[Fact]: ...

    def list_facts(self, cells: Iterable[Term], active: Active) -> set[Fact]:
        """The `rdf:first` and `rdf:rest` triples of these nodes."""
        subject, _, object_ = POSITIONS
        wanted = set(cells)
        seeds = Seeds((subject,), [(cell,) for cell in wanted])
        return {
            (row[subject], link, row[object_])
            for link, triple in (_LIST_TRIPLES.items() if wanted else ())
            for row in self.run(Request(triple, active, seeds, {}, lazily=False))
            if row[subject] in wanted
        }

    def match(self, mask: Mask, active: Active) -> Iterable[Fact]:
        """The asserted triples that fit, each once."""
        given = {variable: term for variable, term in zip(POSITIONS, mask) if term is not None}
        triple = Triple(*(given.get(variable, variable) for variable in POSITIONS))
        rows = self.run(Request(triple, active, NO_SEEDS, {}, lazily=False))
        return [as_fact({**given, **row}) for row in rows]

    def some(self, mask: Mask, active: Active, limit: int) -> list[Fact]:
        """As `match`, but no more than so many."""
        return list(islice(self.match(mask, active), limit))
