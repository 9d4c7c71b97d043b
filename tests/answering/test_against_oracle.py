"""Every strategy and engine gives the chase oracle's rows, duplicates included."""

from collections import Counter
from dataclasses import dataclass, field

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from rdflib import Graph

from rdflib_owlql import rewrite
from rdflib_owlql.optimisations import Optimisation, without
from tests.support import drawing
from tests.support.drawing import BLANKS, X, Y, Z, ontologies, pattern_from, patterns, select
from tests.support.helpers import ENGINES, bag, on_plain_oxigraph
from tests.support.oracle import EX, Oracle
from tests.support.spelling import graph_of

fewer = settings(max_examples=max(25, settings().max_examples // 5))


@dataclass
class Case:
    axioms: list
    triples: list
    oracle: Oracle = field(repr=False)
    graph: Graph = field(repr=False)
    existential: bool = False

    def __post_init__(self):
        self.text, self.columns = select(self.triples)
        self.expected = Counter(self.oracle.answers(self.triples, self.columns, self.existential))

    def answered(self, **options):
        result = self.graph.query(
            self.text, processor="owlql", existential=self.existential, **options
        )
        return bag(result, self.columns)

    def answered_as_text(self, schema):
        # pyoxigraph on its own would merge the two ways to write 1.
        assume(not any(drawing.LITERALS[1] in axiom for axiom in self.axioms))
        text = rewrite(self.text, schema, existential=self.existential)
        return on_plain_oxigraph(self.graph, text, self.columns)


@st.composite
def cases(draw, blanks=0, triples=None, variables=True, **kinds):
    axioms = draw(ontologies(existential=1 + blanks, **kinds))
    graph = graph_of(axioms)
    oracle = Oracle(axioms, graph, depth=max(blanks, 1))
    assume(oracle.chase.consistent and len(oracle.chase.types) < 150)
    random = draw(st.randoms(use_true_random=True))
    if triples is None and random.random() < 0.8:
        triples = st.just(pattern_from(oracle, random, 3 + bool(blanks), blanks, variables))
    elif triples is None:
        triples = patterns([X, Y, Z, EX.a, *BLANKS[: max(blanks, 1)] * 2], variables=variables)
    return Case(axioms, draw(triples), oracle, graph, existential=bool(blanks))


@given(cases())
def test_staged(case):
    for engine in ENGINES:
        assert case.answered(engine=engine) == case.expected
    assert case.answered_as_text(case.graph) == case.expected


@fewer
@given(cases(for_paths=True))
def test_paths(case):
    for engine in ENGINES:
        assert case.answered(engine=engine, strategy="paths") == case.expected
    assert case.answered_as_text(None) == case.expected


@given(cases() | cases(blanks=2), st.sets(st.sampled_from(Optimisation), min_size=1))
def test_with_optimisations_off(case, turned_off):
    with without(*turned_off):
        assert case.answered() == case.expected


def schema_cases(**kinds):
    return cases(triples=st.tuples(drawing.schema_triples), negative=True, data=False, **kinds)


@given(schema_cases())
def test_schema_queries(case):
    for engine in ENGINES:
        assert object_rows(case.answered(engine=engine)) == case.expected
    assert object_rows(case.answered_as_text(case.graph)) == case.expected


@fewer
@given(schema_cases(for_paths=True))
def test_schema_queries_by_paths(case):
    assert object_rows(case.answered(strategy="paths")) == case.expected
    assert object_rows(case.answered_as_text(None)) == case.expected


def object_rows(found):
    """The oracle knows no built-in data property; test_expressions_in_queries.py has those."""
    return Counter(
        {row: n for row, n in found.items() if not any("DataProperty" in t for t in row)}
    )


@given(cases(blanks=3, top=False) | cases(blanks=2))
def test_existential(case):
    for engine in ENGINES:
        assert case.answered(engine=engine) == case.expected
    assert case.answered_as_text(case.graph) == case.expected


@fewer
@given(cases(blanks=3, variables=False, for_paths=True, top=False))
def test_existential_by_paths(case):
    assert case.answered(strategy="paths") == case.expected
    assert case.answered_as_text(None) == case.expected


@pytest.mark.parametrize("blanks", [0, 3])
def test_the_generator_often_needs_reasoning(blanks):
    verdicts = []

    @given(cases(blanks=blanks))
    def draw(case):
        named = case.oracle.answers(case.triples, case.columns)
        simpler = named if blanks else bag(case.graph.query(case.text), case.columns)
        verdicts.append(set(simpler) != set(case.expected))

    draw()
    assert sum(verdicts) / len(verdicts) > 0.25
