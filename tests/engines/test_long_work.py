"""Work that is done apart, in parts or as a stream gives rdflib's rows all the same."""

import random

import pytest
from rdflib import Graph

from rdflib_owlql.engines.oxigraph import engine
from rdflib_owlql.evaluation import joins
from tests.support.helpers import PREFIXES, bag, run
from tests.support.oracle import EX

QUERIES = [
    "SELECT * { ?a :p ?b . ?b :q ?c . ?c :p ?d }",
    "SELECT (COUNT(*) AS ?n) { ?a :p ?b . ?c :q ?d }",
    "SELECT ?b (COUNT(DISTINCT ?c) AS ?n) { ?a :p ?b OPTIONAL { ?b :q ?c } } GROUP BY ?b",
    "SELECT DISTINCT ?a { ?a :p ?b MINUS { ?b :q ?a } FILTER NOT EXISTS { ?b :p ?c . ?c :q ?a } }",
    "SELECT * { { ?a :p ?b } UNION { ?a :q ?b . ?b :q ?c } FILTER(STR(?a) < STR(?b)) }",
    "SELECT ?a { ?a :p ?b . ?b :p ?c } ORDER BY ?a LIMIT 7 OFFSET 3",
    "SELECT (COUNT(*) AS ?n) { SELECT * { ?a :p ?b . ?b :p ?c } LIMIT 50 OFFSET 3 }",
]


@pytest.mark.parametrize("query", QUERIES)
@pytest.mark.parametrize("limit", ["_BRIEF", "_LONG", "_ROWS_AT_ONCE"])
def test_with_a_low_limit(limit, query, monkeypatch):
    monkeypatch.setattr(engine, limit, 3)
    monkeypatch.setattr(joins, "_LARGEST_BATCH", 50)
    draw, graph = random.Random(1), Graph()
    for _ in range(200):
        s, o = (EX[f"n{draw.randrange(25)}"] for _ in range(2))
        graph.add((s, draw.choice([EX.p, EX.q]), o))
    expected = graph.query(PREFIXES + query)  # For `*`, rdflib orders the columns by their hashes.
    assert bag(run(graph, query), expected.vars) == bag(expected)
