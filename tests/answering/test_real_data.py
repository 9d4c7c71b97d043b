"""Public ontologies, with answers from their authors or from plain graph search."""

import re
from collections import Counter

import pytest
from rdflib import OWL, RDF, RDFS, Graph, Namespace

from rdflib_owlql import IncompleteAnswerWarning, check, rewrite
from tests.support.helpers import (
    ENGINES,
    bag,
    corpus,
    incompleteness_allowed,
    load,
    on_plain_oxigraph,
)
from tests.support.lubm import lehighs_rows, lubm_data, lubm_rows, lubm_schema

BRICK = Namespace("https://brickschema.org/schema/Brick#")


@pytest.mark.parametrize("number", [*range(1, 11), 13, 14])
def test_lubm(number):
    with incompleteness_allowed():
        assert lubm_rows(number, lubm_data(), schema=lubm_schema()) == lehighs_rows(number)


def test_lubm_11_needs_transitivity():
    with pytest.warns(
        IncompleteAnswerWarning, match="ub:subOrganizationOf a owl:TransitiveProperty"
    ):
        assert not lubm_rows(11, lubm_data(), schema=lubm_schema())


def test_lubm_12_is_empty_under_the_ql_ontology():
    with incompleteness_allowed():
        assert not lubm_rows(12, lubm_data(), schema=lubm_schema())


@pytest.mark.parametrize("number", range(1, 15))
def test_lubm_with_rules_and_the_original_ontology(number):
    options = {"schema": lubm_schema("univ-bench.owl"), "rules": ["transitive", "definitions"]}
    assert lubm_rows(number, lubm_data(), **options) == lehighs_rows(number)


def test_brick_points():
    graph = load(corpus("real", "brick", "Brick-1.4.ttl"), corpus("real", "brick", "bldg37.ttl"))
    step = RDFS.subClassOf | OWL.equivalentClass | ~OWL.equivalentClass
    kinds = set(graph.subjects(step * "*", BRICK.Point))
    points = {point for kind in kinds for point in graph.subjects(RDF.type, kind)}
    with incompleteness_allowed():
        found = bag(graph.query("SELECT ?x { ?x a brick:Point }", processor="owlql"))
    assert len(kinds) > 900
    assert found == Counter((point,) for point in points)
    assert check(graph).consistent


def with_blank_nodes(text):
    """The benchmarks mean their unprojected variables to be existential."""
    head, brace, body = text.partition("{")
    projected = re.findall(r"\?\w+", head[head.upper().rindex("SELECT") :])
    return (
        head
        + brace
        + re.sub(
            r"\?(\w+)", lambda v: v[0] if v[0] in projected or not projected else f"_:{v[1]}", body
        )
    )


def test_requiem_queries_are_rewritten_to_text_that_runs():
    queries = sorted(corpus("rewriting", "requiem", "queries").glob("*.rq"))
    assert len(queries) == 45
    for path in queries:
        schema = load(path.parent.with_name(path.stem.partition("-")[0] + ".owl"))
        text = path.read_text()
        # The query's own body is data on which it must find itself.
        body = re.sub(r"\?(\w+)", r"<urn:x:\1>", text[text.index("{") + 1 : text.rindex("}")])
        data = Graph().parse(
            data="\n".join(re.findall(r"PREFIX.*", text)) + body.rstrip(" \n.") + " ."
        )
        with incompleteness_allowed():
            rewritten = rewrite(with_blank_nodes(text), schema, existential=True)
            expected = data.query(
                with_blank_nodes(text),
                processor="owlql",
                schema=schema,
                existential=True,
                engine="rdflib",
            )
        assert on_plain_oxigraph(data, rewritten) == bag(expected), path.name
        assert set(bag(data.query(text))) <= set(bag(expected)), path.name


def first_department(graph):
    part = Graph()
    part += (
        triple for triple in graph if "Department0." in triple[0] or "Department" not in triple[0]
    )
    return part


@pytest.mark.parametrize("suite", ["ex20", "iswc2014"])
def test_engines_agree_on_harder_lubm_queries(suite):
    if suite == "ex20":
        graph = first_department(load(corpus("lubm", "ex20", "ex20-uni1.nt.gz")))
        graph += load(corpus("lubm", "ex20", "LUBM-ex-20.owl"))
        texts = [
            with_blank_nodes(path.read_text())
            for path in sorted(corpus("lubm", "ex20", "queries").glob("*.rq"))
        ]
    else:
        graph = first_department(lubm_data()) + lubm_schema()
        texts = [
            path.read_text() for path in sorted(corpus("lubm", "iswc2014-queries").glob("*.rq"))
        ]
    answered = 0
    for text in texts:
        with incompleteness_allowed():
            fast, reference = (
                bag(graph.query(text, processor="owlql", existential=True, engine=e))
                for e in ENGINES
            )
        assert fast == reference, text
        answered += bool(fast)
    assert answered >= 5
