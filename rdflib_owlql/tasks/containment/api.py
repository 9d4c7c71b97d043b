"""`contained_in`: proves containment case by case, or finds a graph on which it fails."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from rdflib import Graph, Literal, URIRef, Variable

from rdflib_owlql import deadlines, stack
from rdflib_owlql.answering.answers import solutions
from rdflib_owlql.answering.session import Session, open_session
from rdflib_owlql.errors import LimitError, OptionError, QueryTimeoutError, UnsupportedError
from rdflib_owlql.options import Options, read_options
from rdflib_owlql.rewriting.dependencies import predicates, relevant_gap
from rdflib_owlql.rewriting.schema_atoms import SCHEMA_PREDICATES
from rdflib_owlql.rules.loading import BUILT_IN
from rdflib_owlql.schema.beyond.outside import Means
from rdflib_owlql.schema.ontology import Ontology
from rdflib_owlql.schema.vocabulary import DIRECT_LINKS, is_axiom
from rdflib_owlql.sparql import limits, paths, walk
from rdflib_owlql.sparql.algebra import Fact, Row, Service, Triple
from rdflib_owlql.sparql.query import Query
from rdflib_owlql.sparql.reader import read_query
from rdflib_owlql.sparql.terms import Spelling
from rdflib_owlql.sparql.writer import write_query
from rdflib_owlql.stores.registry import state_of
from rdflib_owlql.tasks.check import is_consistent
from rdflib_owlql.tasks.containment import saturation
from rdflib_owlql.tasks.containment.asking import has_answer, is_nullable_step, needs_a_node
from rdflib_owlql.tasks.containment.conjunctions import (
    MAX_CASES,
    Conjunction,
    normal_form,
    variables_of,
)
from rdflib_owlql.tasks.containment.freezing import FROZEN, Freezer, Frozen, disguised, realisations
from rdflib_owlql.tasks.containment.unfolding import Case, Unfolder

# How often a counterexample may repeat a `*` or `+`. The longer search is for when there is room.
_ROUNDS = (2, 6)


@dataclass(frozen=True)
class Containment:
    """True comes with a proof, False with a `counterexample`, and None with only a `reason`."""

    holds: bool | None
    reason: str
    counterexample: Graph | None = None

    def __bool__(self) -> bool:
        if self.holds is None:
            raise UnsupportedError(f"containment is undecided: {self.reason}")
        return self.holds


def contained_in(
    q1: object, q2: object, schema: Graph | None = None, **options: Any
) -> Containment:
    """Whether each answer of `q1` is one of `q2`, on all data that is consistent with `schema`.

    If either query has an OPTIONAL, subsumption is meant: the answer of `q2` may bind more.
    """
    settings = read_options({**options, "schema": schema})
    prefixes = {} if schema is None else dict(schema.namespaces())
    try:
        first, second = (read_query(text, prefixes) for text in (q1, q2))
        if first.form != second.form or first.form not in ("SELECT", "ASK"):
            raise OptionError("containment compares two SELECT queries, or two ASK queries")
        with deadlines.limit(settings.timeout):
            return stack.with_deep_stack(lambda: _Decision(first, second, settings).verdict())
    except QueryTimeoutError:
        raise
    except LimitError as limit:
        return Containment(None, str(limit))


class _Decision:
    def __init__(self, first: Query, second: Query, options: Options) -> None:
        self._first, self._second = first, second
        self._narrow, self._wide = normal_form(first), normal_form(second)
        self._subsumption = self._narrow.has_optional or self._wide.has_optional
        self._graph, self._schema = Graph(), Graph()
        self._given = Graph() if options.schema is None else options.schema
        with open_session(
            self._given, Options(engine=state_of(self._given.store).in_place)
        ) as session:
            self._ontology, self._renderer = session.ontology, session.renderer()
        self._options = replace(options, schema=self._schema, engine="rdflib", strategy="staged")
        self._schema += self._ontology.facts
        steps = [t.predicate for t in walk.user_triples(second.pattern)]
        read = [predicate for step in steps for predicate in predicates(step)]
        self._reads_schema = not SCHEMA_PREDICATES.isdisjoint(read)
        self._is_saturated = saturation.needs_saturation(self._ontology)
        if self._is_saturated:
            self._schema += saturation.saturated(self._ontology, self._reads_schema)
            self._options = replace(self._options, rules=(*options.rules, "definitions"))
        modules = frozenset(each for each in options.rules if isinstance(each, str))
        is_el = saturation.is_el(self._ontology)
        self._means = Means(modules, exact=frozenset(["definitions"] * is_el))
        self._has_own_rules = any(each not in BUILT_IN for each in options.rules)
        is_watched = any(isinstance(predicate, Variable) for predicate in read)
        self._freezer = Freezer(self._ontology.classification, options.existential, is_watched)
        self._singled_out = sorted({iri for step in steps for iri in _excluded(step)})
        self._needs_nodes = any(map(needs_a_node, walk.user_triples(second.pattern)))
        self._cases = 0

    def verdict(self) -> Containment:
        queries = self._first, self._second
        patterns = (each for query in queries for each in walk.descendants(query.pattern))
        if any(q.names_graphs for q in queries) or any(isinstance(p, Service) for p in patterns):
            return Containment(None, "GRAPH, FROM and SERVICE are not compared")
        steps = (
            p
            for q in queries
            for t in walk.user_triples(q.pattern)
            for p in paths.parts(t.predicate)
        )
        if any(step in DIRECT_LINKS for step in steps):
            return Containment(None, "direct links are not compared")
        obstacle = self._narrow.obstacle or self._wide.obstacle
        if obstacle and _text(self._first) == _text(self._second):
            return Containment(True, "the queries are the same")
        is_provable = (
            self._narrow.is_relaxed and not self._wide.obstacle and not self._has_own_rules
        )
        unproved = [
            each
            for each in self._narrow.conjunctions
            if not is_provable or not self._is_proved(each)
        ]
        if not unproved:
            relation = "is part of an answer" if self._subsumption else "is an answer"
            return Containment(
                True, f"in each case, an answer of the first query {relation} of the second"
            )
        gap = relevant_gap(
            self._second.pattern,
            self._ontology.outside,
            self._options.existential,
            self._means,
        )
        if gap is not None:
            reason = self._ontology.outside.describe(gap.gap, self._renderer, self._means)
            return Containment(None, f"no proof was found, but {reason}")
        for rounds in _ROUNDS:
            for conjunction in unproved:
                found = self._counterexample(conjunction, rounds)
                if found is not None:
                    return found
        cause = f"with {obstacle}" if obstacle else "for these queries"
        return Containment(
            None,
            f"no method is complete {cause}; neither proof nor counterexample was found",
        )

    def _is_proved(self, conjunction: Conjunction) -> bool:
        repeats = [
            t
            for t in conjunction
            if isinstance(t.predicate, paths.Compound) and _repeats(t.predicate)
        ]
        # An empty walk from a constant leaves no node in the graph, as its stand-in would.
        may_vanish = any(is_nullable_step(t) and len(t.variables) < 2 for t in repeats)
        if repeats and not (may_vanish and self._needs_nodes):
            answer: Row = {v: v for v in variables_of(conjunction) if v in self._narrow.columns}
            plain = tuple(triple for triple in conjunction if triple not in repeats)
            parts = Unfolder(self._singled_out, None).cases(plain, variables_of(conjunction))
            wholes = (_joined(case, repeats, answer) for case in parts)
            if all(map(self._holds_in, wholes)):
                return True
        return all(
            map(
                self._holds_in,
                Unfolder(self._singled_out, None).cases(conjunction, self._narrow.columns),
            )
        )

    def _holds_in(self, case: Case) -> bool:
        for frozen in self._freezer.freeze(case):
            with self._session(*disguised(frozen, self._freezer.is_watched)) as session:
                if not has_answer(
                    session, self._wide, frozen.answer, frozen.walks, self._subsumption
                ) and is_consistent(session):
                    return False
        return True

    def _counterexample(self, conjunction: Conjunction, rounds: int) -> Containment | None:
        try:
            cases = list(
                Unfolder(self._singled_out, rounds).cases(conjunction, self._narrow.columns)
            )
        except LimitError:
            deadlines.check()
            return None
        for frozen in (each for case in cases for each in self._freezer.freeze(case)):
            for index, facts in enumerate(realisations(frozen)):
                # With the axioms the graph stands alone, but a query might match them.
                for whole in ([*facts, *self._ontology.facts], facts)[not self._ontology.facts :]:
                    missing = self._missing_answer(whole, frozen, is_plain=index == 0)
                    if missing is not None:
                        return self._refuted(whole, missing)
        return None

    def _missing_answer(self, facts: list[Fact], frozen: Frozen, is_plain: bool) -> Row | None:
        if any(isinstance(fact[0], Literal) for fact in facts):
            return None
        with self._session(facts) as session:
            if not is_consistent(session):
                return None
            if (
                is_plain
                and not self._narrow.obstacle
                and not self._wide.obstacle
                and not self._has_own_rules
            ):
                found = has_answer(session, self._wide, frozen.answer, {}, self._subsumption)
                return None if found else dict(frozen.answer)
            wide = [row.items() for row in solutions(session, self._second, {}, quietly=True)]
            for row in solutions(session, self._first, {}, quietly=True):
                if self._first.form == "ASK":
                    return None if wide else {}
                if not any(
                    row.items() <= other if self._subsumption else row.items() == other
                    for other in wide
                ):
                    return row
        return None

    def _refuted(self, facts: Iterable[Any], answer: Row) -> Containment:
        graph = Graph()
        for prefix, namespace in (
            *self._given.namespaces(),
            *self._first.prefixes.items(),
            ("example", FROZEN),
        ):
            graph.bind(prefix, namespace)
        graph += facts
        shown = ", ".join(
            f"?{name} = {term.n3(graph.namespace_manager)}" for name, term in answer.items()
        )
        return Containment(
            False,
            f"on the counterexample, only the first query has the answer {shown or 'true'}",
            graph,
        )

    @contextmanager
    def _session(self, facts: Sequence[Any], hidden: Sequence[Any] = ()) -> Iterator[Session]:
        deadlines.check()
        self._cases += 1
        limits.require(self._cases, 4 * MAX_CASES, "cases")
        self._graph.remove((None, None, None))
        self._graph += facts
        assumed = frozenset(filter(is_axiom, (*facts, *hidden))) - self._ontology.facts
        if assumed and self._is_saturated:
            wider = Ontology(self._ontology.facts | assumed)
            hidden = list(saturation.saturated(wider, self._reads_schema))
        extra = [fact for fact in hidden if fact not in self._schema]
        self._schema += extra
        with open_session(self._graph, self._options, query=self._second) as session:
            yield replace(session, rules=session.rules._replace(invents=True))
        self._schema -= extra


def _joined(case: Case, repeats: list[Triple], answer: Row) -> Case:
    """A case of the plain triples, with the repeated paths put back."""
    whole = tuple(walk.substitute(triple, case.answer) for triple in repeats)
    return Case(
        (*case.triples, *whole),
        {variable: case.answer.get(variable, variable) for variable in answer},
    )


def _repeats(path: paths.Path) -> bool:
    return any(isinstance(part, paths.Repeat) and part.mark != "?" for part in paths.parts(path))


def _excluded(path: object) -> list[URIRef]:
    return [
        iri
        for part in paths.parts(path)
        if isinstance(part, paths.Negated)
        for iri in part.excluded
    ]


def _text(query: Query) -> str:
    return write_query(query, Spelling())
