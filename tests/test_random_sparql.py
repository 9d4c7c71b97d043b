"""Random full queries give rdflib's answer over the oracle's closure."""

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from rdflib import XSD, Graph, Literal
from rdflib.plugins.sparql import evaluate

from rdflib_owlql import rewrite
from rdflib_owlql.optimisations import Optimisation, without
from tests.drawing import ontologies
from tests.helpers import ENGINES, PREFIXES, bag, on_plain_oxigraph, rows, turtle
from tests.oracle import EX, Oracle
from tests.spelling import graph_of


class QueryMaker:
    """Keeps clear of rdflib's own faults, which the manual lists.

    Chief among them: it evaluates the right side of a join with the left side's values already
    in place. So a nested group reads, and a sub-select hides, only variables of its own.
    """

    def __init__(self, random):
        self.random = random
        self.count = 0

    def pick(self, *options):
        return self.random.choice(options)

    def fresh(self):
        self.count += 1
        return f"?v{self.count}"

    def triple(self, known):
        subject = self.pick(*known, *known, *known, ":a")
        if self.random.random() < 0.35:
            return f"{subject} a {self.pick(':A', ':B', ':C')} .", [subject]
        object_ = self.pick(self.fresh(), self.fresh(), self.pick(*known))
        one, two = self.pick(":p", ":q", ":r"), self.pick(":p", ":q", ":d")
        step = self.pick(one, one, one, two, f"^{one}", f"{one}/{two}", f"({one}|{two})")
        return f"{subject} {step} {object_} .", [subject, object_]

    def condition(self, variables, depth):
        one, two = self.pick(*variables), self.pick(*variables)
        if depth and self.random.random() < 0.4:
            return f"{self.pick('', 'NOT ')}EXISTS {{ {self.group([one], 0)[0]} }}"
        return self.pick(
            f"{one} != {two}",
            f"{one} = :b || !bound({two})",
            f"isIRI({one}) && !sameTerm({one}, :a)",
            f"isLiteral({one}) || isBlank({two})",
            f"{one} > 0",
            f"{one} NOT IN (:a, :c)",
            f"CONTAINS(STR({one}), '/a')",
        )

    def group(self, known, depth):
        """The text of a group, and the variables that it is sure to bind."""
        text, terms = self.triple(known)
        sure = [term for term in terms if term[0] == "?"]
        if not sure:
            return self.group(known, depth)
        maybe = []
        for _ in range(self.random.randint(0, 2)):
            kind = self.pick(
                "triple",
                "triple",
                "values",
                *(["union", "optional", "minus", "select"] * bool(depth)),
            )
            inner, bound = (
                self.triple(sure) if kind in ("triple", "values") else self.group(sure, depth - 1)
            )
            bound = [term for term in bound if term[0] == "?"]
            if kind == "triple":
                text, sure = f"{text} {inner}", sure + bound
            elif kind == "values":
                text += f" VALUES {self.pick(*sure)} {{ :a :b 1 }}"
            elif kind == "union":
                text, maybe = (
                    f"{text} {{ {inner} }} UNION {{ {self.group(sure, depth - 1)[0]} }}",
                    maybe + bound,
                )
            elif kind == "optional":
                text, maybe = f"{text} OPTIONAL {{ {inner} }}", maybe + bound
            elif kind == "minus" and depth == 2:
                text += f" MINUS {{ {inner} }}"
            elif kind == "select":
                own = self.fresh()
                inner = (
                    self.group([own], depth - 1)[0]
                    .replace(f"{own} ", f"{sure[0]} ")
                    .replace(f"{own})", f"{sure[0]})")
                    .replace(f"{own},", f"{sure[0]},")
                )
                text += f" {{ SELECT DISTINCT {sure[0]} {{ {sure[0]} ?any{self.count} [] . {inner} }} }}"
        if self.random.random() < 0.4:
            text += f" FILTER({self.condition(sure + (maybe if depth == 2 else []), depth)})"
        return text, sure

    def query(self):
        text, sure = self.group(["?x"], 2)
        one, two = self.pick(*sure), self.pick(*sure, f"?v{self.count}")
        return self.pick(
            f"SELECT * {{ {text} }}",
            f"SELECT {one} {{ {text} }}",
            f"SELECT DISTINCT {two} {{ {text} }}",
            f"SELECT (COUNT(*) AS ?n) (COUNT(DISTINCT {one}) AS ?m) {{ {text} }}",
            f"SELECT {one} (COUNT({two}) AS ?n) {{ {text} }} GROUP BY {one} HAVING(COUNT(*) > 0)",
            f"SELECT ?s {{ {text} BIND(STR({one}) AS ?s) }} ORDER BY DESC(?s) LIMIT 3",
        )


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
