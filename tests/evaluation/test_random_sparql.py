"""Random full queries give rdflib's answer over the oracle's closure."""

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from rdflib import XSD, Graph, Literal
from rdflib.plugins.sparql import evaluate

from rdflib_owlql import rewrite
from rdflib_owlql.optimisations import Optimisation, without
from tests.support.drawing import ontologies
from tests.support.helpers import ENGINES, PREFIXES, bag, on_plain_oxigraph, rows, turtle
from tests.support.oracle import EX, Oracle
from tests.support.queries import QueryMaker
from tests.support.spelling import graph_of


@pytest.fixture(autouse=True)
def joins_keep_duplicates(monkeypatch):
    """rdflib makes a set of the right side of some joins, against the specification."""

    def join(context, node):
        left, right = (list(evaluate.evalPart(context, side)) for side in (node.p1, node.p2))
        return (one.merge(other) for one in left for other in right if one.compatible(other))

    monkeypatch.setattr(evaluate, "evalJoin", join)


@st.composite
def cases(draw):
    axioms = draw(ontologies(top=False)) + draw(ontologies(top=False))[-4:]
    graph, closure = graph_of(axioms), Graph()
    closure += Oracle(axioms, graph).closure
    maker = QueryMaker(draw(st.randoms(use_true_random=True)))
    return graph, closure, [PREFIXES + maker.query() for _ in range(3)]


@given(cases(), st.sets(st.sampled_from(Optimisation)))
def test_rows_are_rdflibs(case, turned_off):
    graph, closure, queries = case
    for query in queries:
        result = closure.query(query)
        expected = bag(result)
        for engine in ENGINES:
            assert (
                bag(graph.query(query, processor="owlql", engine=engine), result.vars) == expected
            ), query
        with without(*turned_off):
            assert bag(graph.query(query, processor="owlql"), result.vars) == expected, query


@given(cases())
def test_printed_rewritings_give_the_same_rows(case):
    graph, closure, queries = case
    # pyoxigraph on its own merges literals by value, and has no text for a blank node.
    assume(all(not isinstance(o, Literal) or o.datatype != XSD.int for o in graph.objects()))
    for query in (each for each in queries if "STR(" not in each and " > 0)" not in each):
        result = closure.query(query)
        assert on_plain_oxigraph(graph, rewrite(query, graph), result.vars) == bag(result), query


@given(ontologies(top=False), st.randoms(use_true_random=True))
def test_repeated_paths(axioms, random):
    """Against sets of pairs, since rdflib's own paths repeat rows."""
    graph = graph_of(axioms)
    closure = Oracle(axioms, graph).closure
    nodes = {node for s, _, o in closure for node in (s, o)}

    def path(depth):
        kind = random.choice("*+?/|^" if depth else "ppp!")
        if kind in "p!":
            name = random.choice("pqr")
            return "!" * (kind == "!") + f":{name}", {
                (s, o) for s, p, o in closure if (p == EX[name]) == (kind == "p")
            }
        (one, first), (two, second) = path(depth - 1), path(random.randrange(depth))
        if kind == "^":
            return f"^({one})", {(o, s) for s, o in first}
        if kind == "|":
            return f"({one}|{two})", first | second
        if kind == "/":
            return f"({one}/{two})", {(s, o) for s, m in first for n, o in second if m == n}
        while kind != "?" and (
            more := {(s, o) for s, m in first for n, o in first if m == n} - first
        ):
            first = first | more
        return f"({one}){kind}", first | {(node, node) for node in nodes if kind != "+"}

    text, pairs = path(2)
    assume(EX.a in nodes)
    for engine in ENGINES:
        assert set(rows(graph, f"SELECT ?s ?o {{ ?s {text} ?o }}", engine=engine)) == pairs
        assert set(rows(graph, f"SELECT ?s {{ ?s {text} :a }}", engine=engine)) == {
            (s,) for s, o in pairs if o == EX.a
        }
        assert set(rows(graph, f"SELECT ?s {{ ?s {text} ?s }}", engine=engine)) == {
            (s,) for s, o in pairs if s == o
        }
        seeded = rows(
            graph, f"SELECT ?o {{ VALUES ?s {{ :a :absent }} ?s {text} ?o }}", engine=engine
        )
        assert set(seeded) == {(o,) for s, o in pairs if s == EX.a}


@pytest.mark.parametrize("path", ["(:q*)+", "(:q?)+", "(:q*|:p)+"])
def test_a_repeat_of_an_empty_walk_reaches_a_node_that_is_absent(path):
    graph, query = turtle(":b :q :c ."), f"SELECT ?y {{ :a {path} ?y }}"
    assert set(rows(graph, query)) == set(bag(graph.query(PREFIXES + query))) == {(EX.a,)}
