"""Query containment."""

import json

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from rdflib import Graph

from rdflib_owlql import OptionError, UnsupportedError, contained_in
from tests.support import drawing
from tests.support.helpers import PREFIXES, corpus, incompleteness_allowed, turtle
from tests.support.oracle import Oracle
from tests.support.spelling import graph_of


def answers(graph, query, **options):
    result = graph.query(query, processor="owlql", **options)
    return (
        {frozenset(row.items()) for row in result.bindings}
        if result.type == "SELECT"
        else {frozenset()}
        if result
        else set()
    )


def lacks_an_answer(graph, first, second, **options):
    narrow, wide = (answers(graph, query, **options) for query in (first, second))
    if "OPTIONAL" in first + second:
        return any(not any(row <= other for other in wide) for row in narrow)
    return not narrow <= wide


def verdict(first, second, schema="", **options):
    """The verdict, once any counterexample has been run."""
    first, second = (
        PREFIXES + (q if q.startswith(("SELECT", "ASK")) else f"SELECT ?x {{ {q} }}")
        for q in (first, second)
    )
    result = contained_in(first, second, turtle(schema), **options)
    assert (result.counterexample is not None) is (result.holds is False)
    if result.holds is False:
        with incompleteness_allowed():
            assert lacks_an_answer(
                result.counterexample, first, second, schema=turtle(schema), **options
            )
    return result.holds


def some(property_, filler):
    return f"[ owl:onProperty {property_} ; owl:someValuesFrom {filler} ]"


PARENT = f":Parent rdfs:subClassOf {some(':child', ':Person')} ."
EL = f""":A rdfs:subClassOf {some(":p", ":B")} . :p rdfs:range :C . :B rdfs:subClassOf {some(":q", ":D")} .
    [ owl:intersectionOf ( :C {some(":q", ":D")} ) ] rdfs:subClassOf :E . {some(":p", ":E")} rdfs:subClassOf :F ."""


@pytest.mark.parametrize(
    ("narrow", "wide", "schema"),
    [
        ("?x a :A", "?x a :B", ":A rdfs:subClassOf :B ."),
        ("?x :p ?y . ?y :p ?z", "?x :p []", ""),
        ("?y :p ?x", "?x a :B", ":p rdfs:range :B ."),
        ("?x a :A", "{ ?x a :A } UNION { ?x a :B }", ""),
        ("?x a :Parent", f"?x a {some(':child', ':Person')} ; a ?c", PARENT),
        ("?x a :A , :B", "?x :p :nowhere", ":A owl:disjointWith :B ."),
        (
            "SELECT * { ?p owl:equivalentProperty :train }",
            "SELECT * { ?p rdfs:subPropertyOf :train }",
            "",
        ),
        ("?x :p ?y", "?x ?any ?y", ""),
        ("?x a :A", "?x a :F", EL),
        ("?x :p/:q ?y", "?x (:p|:r)/:q? ?y", ""),
        ("?x !(:p|:q) ?y", "?x !:p ?y", ""),
        ("?x :p+ :a", "?x :q* :a", ":p rdfs:subPropertyOf :q ."),
        ("?x (:p/:p)+ :a", "?x :p+ :a", ""),
        ("?x ^:p+ :a", "?x (:q|:r)+ :a", ":p owl:inverseOf :q ."),
        ("?x :p+ ?y", "?x a :B", ":p rdfs:domain :B ."),
        ("SELECT * { ?x :p ?y }", "SELECT * { ?x :p ?y OPTIONAL { ?x :q ?z } }", ""),
        (
            "SELECT * { ?x a :A OPTIONAL { ?x :p ?y } }",
            "SELECT * { ?x a :A OPTIONAL { ?x :q ?y } }",
            ":p rdfs:subPropertyOf :q .",
        ),
        ("ASK { :a :p :b }", "ASK { ?x :p ?y }", ""),
    ],
)
def test_contained_one_way_only(narrow, wide, schema):
    assert verdict(narrow, wide, schema) is True
    assert verdict(wide, narrow, schema) is False


@pytest.mark.parametrize(
    ("first", "second", "schema", "holds"),
    [
        ("?x :p* :a", "?x (:p/:p)*|:p/(:p/:p)* :a", "", True),
        ("?x :p ?y . ?y :p* :a", "?x :p+ :a", "", True),
        ("?x :p+ :a", "?x :p ?y . ?y :p* :a", "", True),
        (
            "?p owl:equivalentProperty :train . ?x ?p :Berlin",
            "?p rdfs:subPropertyOf :train . :train rdfs:subPropertyOf ?p . ?x ?p :Berlin",
            "",
            True,
        ),
        ("?x :p* :a", "?x :p?/:p?/:p?/:p? :a", "", False),
        ("?x ?p ?y", "?x a owl:Thing", "", False),
        (":a :p* ?x", "?x :q* ?y", "", False),
        ("?y :p ?x", "?x a owl:Thing", "", False),
        ("?x a ?c", "?x ?p ?o", "", False),
        ("?x ?p ?y", "?x !:p ?y", "", False),
        ("?x a owl:Thing", "?s ?p ?x", "", False),
        ("?x a ?c", "?x a owl:Thing", "", False),
        ("?x owl:differentFrom ?y", "?x ?p ?y", "", False),
        ("?x ?p ?y . ?p :label ?l", "?x a owl:Thing", "", False),
        (f"?x a {some(':p', ':B')}", "?x a ?c . ?c owl:onProperty :p", "", None),
        (f"?x a {some(':p', ':B')}", f"?x a {some(':p', 'owl:Thing')}", "", True),
        (
            "?x rdfs:subClassOf :C , [ owl:onProperty :q ; owl:someValuesFrom :D ]",
            "?x rdfs:subClassOf :E",
            EL,
            True,
        ),
        (
            "?x rdfs:subClassOf :A , :B",
            "?x rdfs:subClassOf :C",
            ":C owl:intersectionOf ( :A :B ) .",
            True,
        ),
        ("ASK {}", "ASK { :A rdfs:subClassOf :F }", EL, True),
        ("ASK {}", "ASK { :F rdfs:subClassOf :A }", EL, False),
        (f"?x a {some(':p', ':B')}", "?x a :F", EL, True),
        (":a (:q*)+ ?x", ":a :q/:q ?x", ":q a owl:ReflexiveProperty .", False),
        (*[" ".join(f"{{ ?x :a{i} ?y }} UNION {{ ?x :b{i} ?y }}" for i in range(6))] * 2, "", True),
        (
            *[" ".join(f"?v{i} :p ?v{j} ." for i in range(n) for j in range(i)) for n in (8, 9)],
            "",
            None,
        ),
        ("?x rdfs:subClassOf :B", "?x ?p :B", "", False),
        ("?x a :Parent", "?x :child []", PARENT, False),
        ("?x :p ?y FILTER(?y > 1)", "?x :p ?y", "", True),
        ("?x :p ?y", "?x :p ?y FILTER(isIRI(?y))", "", False),
        ("?x :p ?y FILTER(?y > 2)", "?x :p ?y FILTER(?y > 2)", "", True),
        ("?x :p ?y FILTER(?y > 2)", "?x :p ?y FILTER(?y > 1)", "", None),
        ("?x :p/:p :a", "?x :p :a", ":p a owl:TransitiveProperty .", None),
        ("?x " + " ; ".join(f":p ?v{i}" for i in range(41)), "?x :p ?y", "", None),
        ("?x " + "/".join(["(:p|:q)"] * 30) + " ?y", "?x :p|:q ?y", "", None),
        (
            "?x " + " ; ".join(f":p ?v{i}" for i in range(20)),
            "?x " + " ; ".join(f":p ?w{i}" for i in range(30)),
            "",
            True,
        ),
    ],
    ids=lambda value: str(value)[:40],
)
def test_verdicts(first, second, schema, holds):
    assert verdict(first, second, schema) is holds


def test_options():
    assert verdict("?x a :Parent", "?x :child [ a :Person ]", PARENT, existential=True) is True
    assert verdict("?x :child []", "?x :child ?y", PARENT, existential=True) is False
    assert verdict("?x :p [ :q [] ]", "?x :p/:q []", existential=True) is False
    assert verdict("?x a :A", "?x :p [ a :E ]", EL, existential=True) is True
    assert (
        verdict("?x :p/:p :a", "?x :p :a", ":p a owl:TransitiveProperty .", rules=["transitive"])
        is True
    )


def test_an_undecided_result_is_not_a_boolean():
    result = contained_in("SELECT ?x { GRAPH ?g { ?x ?p ?o } }", "SELECT ?x { ?x ?p ?o }")
    with pytest.raises(UnsupportedError, match="GRAPH"):
        bool(result)
    assert contained_in("ASK { ?s ?p ?o }", "ASK {}")
    with pytest.raises(OptionError, match="two SELECT"):
        contained_in("ASK {}", "DESCRIBE <urn:a>")


def test_the_containment_benchmark():
    cases = json.loads(corpus("qc-bench", "index.json").read_text())
    disagreements = set()
    for case in cases:
        first, second = (
            corpus("qc-bench", case[side]).read_text() for side in ("source", "target")
        )
        schema = Graph().parse(corpus("qc-bench", case["schema"])) if case["schema"] else Graph()
        result = contained_in(first, second, schema)
        if result.holds is not case["contained"]:
            disagreements.add(case["id"])
            graph = result.counterexample
            assert not set(map(frozenset, (r.items() for r in graph.query(first).bindings))) <= set(
                map(frozenset, (r.items() for r in graph.query(second).bindings))
            )
    assert len(cases) == 76
    # In rdfs21 a query has the wrong prefix. In p24 an answer binds variables that none of the
    # second query's does. Plain rdflib has confirmed both counterexamples above.
    assert disagreements == {"rdfs21", "p24"}


def random_pattern(random):
    def triple(subject):
        step = random.choice([":p", ":q", "^:p", ":p/:q", "(:p|:r)", ":q?", ":p+", "a", "a", "a"])
        return f"{subject} {step} {random.choice([':A', ':B', ':C'] if step == 'a' else ['?y', '?z', '?x', ':a'])} ."

    base = triple("?x")
    return random.choice(
        [
            base,
            f"{base} {triple('?y')}",
            f"{{ {base} }} UNION {{ {triple('?x')} }}",
            f"{base} OPTIONAL {{ ?x :r ?w }}",
        ]
    )


@given(drawing.ontologies(negative=True, data=False, top=False), st.randoms(use_true_random=True))
def test_counterexamples_run_and_proofs_hold_on_random_data(axioms, random):
    schema = [axiom for axiom in axioms if axiom[0] not in ("type", "edge", "different")]
    assume(Oracle(axioms, ()).chase.consistent)
    wide = random_pattern(random)
    narrow = random.choice(
        [random_pattern(random), wide.replace(":p", ":q"), f"{{ {wide} }} ?x a :D"]
    )
    first, second = (f"{PREFIXES} SELECT ?x ?w {{ {pattern} }}" for pattern in (narrow, wide))
    result = contained_in(first, second, graph_of(schema))
    assert result.holds is not None or "+" in first + second
    if result.holds is False:
        assert lacks_an_answer(result.counterexample, first, second)
    elif result.holds:
        closure = Graph()
        closure += Oracle(axioms, graph_of(axioms)).closure
        assert not lacks_an_answer(closure, first, second, engine="rdflib")
