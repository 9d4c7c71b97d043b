"""The small inputs of cases.toml, on every engine and strategy."""

import pytest

from rdflib_owlql import UnsupportedError, check, consistency_query, rewrite
from tests.support.cases import CONSISTENCY_CASES, QUERY_CASES, expected_rows
from tests.support.helpers import (
    ENGINES,
    PREFIXES,
    bag,
    expect,
    incompleteness_allowed,
    on_plain_oxigraph,
    rows,
    turtle,
)

NEED_A_SIDE_CONDITION = {
    "symmetric property": "owl:SymmetricProperty",
    "allValuesFrom does not say that a value exists": "owl:allValuesFrom",
    "maxCardinality does not say that a value exists": "owl:maxCardinality",
    "some C is not some Thing": "owl:someValuesFrom :C",
    "hasValue is not some Thing": "owl:hasValue",
}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("strategy", ["staged", "paths"])
@pytest.mark.parametrize("case", QUERY_CASES)
def test_rows(case, strategy, engine):
    graph = turtle(case["data"])
    options = {**case.get("options", {}), "strategy": strategy, "engine": engine}
    if strategy == "paths" and case["title"] in NEED_A_SIDE_CONDITION:
        with pytest.raises(UnsupportedError, match=NEED_A_SIDE_CONDITION[case["title"]]):
            rows(graph, case["query"], **options)
    else:
        with incompleteness_allowed():
            assert rows(graph, case["query"], **options) == expected_rows(case)


@pytest.mark.parametrize("case", [case for case in QUERY_CASES if "literals" not in case.id])
def test_filled_in_text_on_another_engine(case):
    graph = turtle(case["data"])
    with incompleteness_allowed():
        text = rewrite(PREFIXES + case["query"], graph, **case.get("options", {}))
    assert on_plain_oxigraph(graph, text) == expected_rows(case)


@pytest.mark.parametrize("case", CONSISTENCY_CASES)
def test_consistency(case):
    graph = turtle(case["data"])
    for engine in ENGINES:
        assert check(graph, engine=engine).consistent is case["consistent"]
    assert on_plain_oxigraph(graph, consistency_query()) is not case["consistent"]


def test_rdflib_itself_can_run_the_schema_agnostic_text():
    graph = turtle(":a :p :b . :p owl:inverseOf :q . :q rdfs:range :B . :B rdfs:subClassOf :C .")
    assert bag(graph.query(rewrite(PREFIXES + "SELECT ?x { ?x a :C }"))) == expect(":a")


def test_a_repeated_step_has_no_schema_agnostic_form():
    with pytest.raises(UnsupportedError, match="give `schema`"):
        rewrite(PREFIXES + "SELECT ?y { :a :in+ ?y }")


def test_filled_in_text_refuses_to_lose_a_member_of_an_expression():
    graph = turtle(":a a [ owl:onProperty :p ; owl:someValuesFrom :C ] . :p rdfs:domain :B .")
    assert rows(graph, "SELECT ?x { ?x a :B }") == expect(":a")
    with pytest.raises(UnsupportedError, match="cannot name"):
        rewrite(PREFIXES + "SELECT ?x { ?x a :B }", graph)
