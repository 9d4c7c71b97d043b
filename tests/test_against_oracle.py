"""Every strategy and engine gives the chase oracle's rows, duplicates included."""

from collections import Counter

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from rdflib_owlql import rewrite
from rdflib_owlql.optimisations import Optimisation, without
from tests import drawing
from tests.drawing import BLANKS, X, Y, Z, ontologies, patterns, select
from tests.helpers import ENGINES, bag, on_plain_oxigraph
from tests.oracle import EX, Oracle
from tests.spelling import graph_of

named_patterns = patterns([X, X, Y, Y, Z, EX.a, BLANKS[0]])
existential_patterns = patterns([X, Y, EX.a, *BLANKS, *BLANKS], size=4)
fewer = settings(max_examples=max(25, settings().max_examples // 5))


def expected_rows(axioms, triples, existential=False):
    graph = graph_of(axioms)
    oracle = Oracle(axioms, graph, depth=3 if existential else 1)
    assume(oracle.chase.consistent)
    text, columns = select(triples)
    return graph, text, columns, Counter(oracle.answers(triples, columns, existential))


def assert_engines_agree(axioms, triples, **options):
    graph, text, columns, expected = expected_rows(axioms, triples, options.get("existential", False))
    for engine in ENGINES:
        result = graph.query(text, processor="owlql", engine=engine, **options)
        assert bag(result, columns) == expected, engine


def assert_text_agrees(axioms, triples, filled_in, **options):
    # pyoxigraph on its own would merge the two ways to write 1.
    axioms = [axiom for axiom in axioms if drawing.LITERALS[1] not in axiom]
    graph, text, columns, expected = expected_rows(axioms, triples, options.get("existential", False))
    rewritten = rewrite(text, graph if filled_in else None, **options)
    assert on_plain_oxigraph(graph, rewritten, columns) == expected


@given(ontologies(), named_patterns)
def test_staged(axioms, triples):
    assert_engines_agree(axioms, triples)


@given(ontologies(for_paths=True), named_patterns)
def test_paths(axioms, triples):
    assert_engines_agree(axioms, triples, strategy="paths")


@given(ontologies(for_paths=True), named_patterns)
def test_schema_agnostic_text(axioms, triples):
    assert_text_agrees(axioms, triples, filled_in=False)


@given(ontologies(), named_patterns)
def test_filled_in_text(axioms, triples):
    assert_text_agrees(axioms, triples, filled_in=True)


@given(ontologies(), named_patterns, st.sets(st.sampled_from(Optimisation), min_size=1))
def test_with_optimisations_off(axioms, triples, turned_off):
    with without(*turned_off):
        assert_engines_agree(axioms, triples)


@given(ontologies(negative=True, data=False), drawing.schema_triples)
def test_schema_queries(axioms, triple):
    graph, text, columns, expected = expected_rows(axioms, [triple])
    for engine in ENGINES:
        assert object_rows(bag(graph.query(text, processor="owlql", engine=engine), columns)) == expected


@fewer
@given(ontologies(negative=True, data=False, for_paths=True), drawing.schema_triples)
def test_schema_queries_by_paths(axioms, triple):
    graph, text, columns, expected = expected_rows(axioms, [triple])
    assert object_rows(bag(graph.query(text, processor="owlql", strategy="paths"), columns)) == expected
    assert object_rows(on_plain_oxigraph(graph, rewrite(text), columns)) == expected


def object_rows(found):
    """The oracle knows no built-in data property; test_schema_queries.py has those."""
    return Counter({row: n for row, n in found.items() if not any("DataProperty" in t for t in row)})


@given(ontologies(existential=3), existential_patterns)
def test_existential(axioms, triples):
    assert_engines_agree(axioms, triples, existential=True)


@fewer
@given(ontologies(existential=3), existential_patterns)
def test_existential_filled_in_text(axioms, triples):
    assert_text_agrees(axioms, triples, filled_in=True, existential=True)


@fewer
@given(ontologies(existential=3, for_paths=True, top=False), patterns([X, *BLANKS[:2] * 2], variables=False))
def test_existential_by_paths(axioms, triples):
    assert_engines_agree(axioms, triples, existential=True, strategy="paths")
    assert_text_agrees(axioms, triples, filled_in=False, existential=True)


@pytest.mark.parametrize("existential", [False, True])
def test_the_generator_often_needs_reasoning(existential):
    verdicts = []

    @given(ontologies(existential=1 + 2 * existential), existential_patterns if existential else named_patterns)
    def draw(axioms, triples):
        graph, text, columns, expected = expected_rows(axioms, triples, existential)
        simpler = Oracle(axioms, graph).answers(triples, columns) if existential else bag(graph.query(text), columns)
        verdicts.append(set(simpler) != set(expected))

    draw()
    assert sum(verdicts) / len(verdicts) > (0.1 if existential else 0.2)
