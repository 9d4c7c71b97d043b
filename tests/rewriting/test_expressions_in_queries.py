"""Schema queries that the oracle does not cover, and class expressions written in a query."""

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from rdflib_owlql import IncompleteAnswerWarning, LimitError, instances, rewrite
from tests.support import drawing
from tests.support.helpers import (
    ENGINES,
    PREFIXES,
    expect,
    incompleteness_allowed,
    on_plain_oxigraph,
    plus,
    rows,
    run,
    turtle,
)
from tests.support.oracle import THING, Chase, Oracle, is_named
from tests.support.spelling import Speller, graph_of

positive = st.recursive(
    drawing.named_class,
    lambda inner: st.one_of(
        drawing.tagged("some", drawing.role, inner | st.just(THING)),
        drawing.tagged("some", drawing.role, inner),
        drawing.tagged("and", st.tuples(inner, inner)),
        drawing.tagged("or", st.tuples(inner, inner)),
    ),
    max_leaves=3,
)


def spelled(*expressions):
    speller = Speller()
    nodes = [speller.class_(expression).n3() for expression in expressions]
    return *nodes, " ".join(
        " ".join(term.n3() for term in triple) + " ." for triple in speller.triples
    )


def depth(expression):
    if not isinstance(expression, tuple):
        return 0
    return 1 + depth(expression[2]) if expression[0] == "some" else max(map(depth, expression[1]))


@given(
    drawing.ontologies(existential=3, data=False, top=False),
    positive | drawing.tagged("data", drawing.data_property, drawing.datatype),
)
def test_members_of_an_expression(axioms, expression):
    axioms = [
        *axioms,
        ("edge", drawing.INDIVIDUALS[0], drawing.DATA_PROPERTIES[0], drawing.LITERALS[0]),
    ]
    levels = 1 if expression[0] == "data" else depth(expression)
    assume(levels <= 3)
    chase, graph = Chase(axioms, max(levels, 1)), graph_of(axioms)
    expected = {
        node for node in list(chase.types) if is_named(node) and chase.is_member(node, expression)
    }
    node, triples = spelled(expression)
    for engine in ENGINES:
        found = run(graph, f"SELECT ?x {{ ?x a {node} . {triples} }}", engine=engine)
        assert sorted(row.x for row in found) == sorted(expected)
    speller = Speller()
    root = speller.class_(expression)
    # An expression in the graph might be the class of an assertion, and a union there is not QL.
    with incompleteness_allowed():
        assert instances(plus(graph, speller.triples), root) == expected


@given(
    drawing.ontologies(negative=True, data=False, top=False),
    drawing.named_class
    | drawing.tagged("some", drawing.role, drawing.named_class | st.just(THING)),
)
def test_a_complement_is_provably_not(axioms, expression):
    oracle = Oracle(axioms, ())
    assume(oracle.chase.consistent)
    named = [node for node in oracle.chase.types if is_named(node)]
    expected = {
        (node,) for node in named if not oracle.assuming(("type", node, expression)).consistent
    }
    node, triples = spelled(("not", expression))
    assert set(rows(graph_of(axioms), f"SELECT ?x {{ ?x a {node} . {triples} }}")) == expected


@given(drawing.ontologies(negative=True, existential=2, data=False, top=False), positive)
def test_subclasses_of_an_expression(axioms, expression):
    assume(isinstance(expression, tuple) and depth(expression) <= 2)
    oracle = Oracle(axioms, ())
    assume(oracle.chase.consistent)
    models = {c: oracle.assuming(("type", oracle.A, c), depth=2) for c in oracle.classes}
    expected = {
        (c,)
        for c, model in models.items()
        if not model.consistent or model.is_member(oracle.A, expression)
    }
    node, triples = spelled(expression)
    found = rows(
        graph_of(axioms), f"SELECT ?c {{ ?c rdfs:subClassOf {node} . {triples} FILTER isIRI(?c) }}"
    )
    assert set(found) == expected


FAMILY = """:Mother rdfs:subClassOf :Woman , [ owl:onProperty :hasChild ; owl:someValuesFrom :Person ] .
    :hasChild rdfs:domain :Parent ; owl:inverseOf :hasParent ; rdfs:subPropertyOf :knows .
    :Woman owl:disjointWith :Man . :ann a :Mother ."""


@pytest.mark.parametrize("strategy", ["staged", "paths"])
@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        (
            "[ owl:onProperty :hasChild ; owl:someValuesFrom :Man ] rdfs:subClassOf ?x",
            [":Parent", "owl:Thing"],
        ),
        ("[ owl:unionOf ( :Mother :Parent ) ] owl:equivalentClass ?x", [":Parent"]),
        ("?x owl:disjointWith [ owl:intersectionOf ( :Mother :Person ) ]", [":Man", "owl:Nothing"]),
        (
            ":hasParent rdfs:range [ owl:onProperty ?x ; owl:someValuesFrom owl:Thing ]",
            [":hasChild", ":knows"],
        ),
        (
            "[ owl:inverseOf :hasParent ] rdfs:subPropertyOf ?x",
            [":hasChild", ":knows", "owl:topObjectProperty"],
        ),
        (":ann a [ owl:onProperty :knows ; owl:someValuesFrom ?x ]", [":Person", "owl:Thing"]),
        (":Mother rdfs:subClassOf ?r . ?r owl:onProperty ?x", [":hasChild"]),
    ],
)
def test_expressions_in_axioms(pattern, expected, strategy):
    found = rows(turtle(FAMILY), f"SELECT ?x {{ {pattern} FILTER isIRI(?x) }}", strategy=strategy)
    assert found == expect(*expected)


def test_a_restriction_read_as_plain_triples_keeps_its_matches():
    only = "[ owl:onProperty :p ; owl:allValuesFrom :C ]"
    with pytest.warns(IncompleteAnswerWarning, match="'only'"):
        assert rows(
            turtle(f":A rdfs:subClassOf {only} ."), f"SELECT ?x {{ ?x rdfs:subClassOf {only} }}"
        ) == expect(":A")
    some = only.replace("all", "some")
    graph = turtle(f":A rdfs:subClassOf {some} , {some} . :B rdfs:subClassOf :A .")
    assert rows(graph, f"SELECT ?x {{ ?x rdfs:subClassOf {some} }}") == expect(
        ":A", ":A", ":B", "owl:Nothing"
    )


@pytest.mark.parametrize("strategy", ["staged", "paths"])
@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        (
            ":age rdfs:range ?x",
            ["xsd:integer", "xsd:decimal", "owl:rational", "owl:real", "rdfs:Literal"],
        ),
        (":age rdfs:subPropertyOf ?x", [":age", "owl:topDataProperty"]),
        (":nick rdfs:subPropertyOf ?x", [":nick", "owl:topDataProperty"]),
        (":note rdfs:subPropertyOf ?x", [":note"]),
        (":age owl:propertyDisjointWith ?x", [":name", "owl:bottomDataProperty"]),
        (":a owl:topDataProperty ?x", ['"A"']),
        ("?x rdfs:subClassOf owl:Nothing", [":Odd", "owl:Nothing"]),
    ],
)
def test_data_properties_in_schema_queries(pattern, expected, strategy):
    graph = turtle(""":age rdfs:range xsd:integer . :name rdfs:range xsd:string . :a :nick "A" .
        :note a owl:AnnotationProperty .
        :Odd rdfs:subClassOf [ owl:onProperty :age ; owl:someValuesFrom xsd:string ] .""")
    assert rows(graph, f"SELECT ?x {{ {pattern} }}", strategy=strategy) == expect(*expected)


def test_one_variable_as_class_property_and_individual():
    graph = turtle(
        ":a a :B ; :q :b . :B rdfs:subClassOf :X . :q rdfs:subPropertyOf :X . :X :p :c . :p rdfs:domain :K ."
    )
    assert rows(graph, "SELECT ?v { :a a ?v ; ?v :b . ?v a :K }") == expect(":X")


def test_the_schema_agnostic_form_takes_three_existential_variables():
    graph = turtle(":a a :P . :P rdfs:subClassOf [ owl:onProperty :f ; owl:someValuesFrom :P ] .")
    for pattern, holds in (
        ("_:u :f _:v . _:v :f _:w", True),
        ("_:u :f _:v . _:v :f _:w . _:w :f _:u", False),
    ):
        assert (
            on_plain_oxigraph(graph, rewrite(f"{PREFIXES} ASK {{ {pattern} }}", existential=True))
            is holds
        )
    longer = "SELECT ?x { ?x :f [ :f [ :f [ :f [] ] ] ] }"
    with pytest.raises(LimitError, match="3 connected existential variables"):
        rewrite(PREFIXES + longer, existential=True)
    assert rows(graph, longer, existential=True) == expect(":a")


def test_a_long_existential_chain_stays_factored():
    graph = turtle(":a a :P . :P rdfs:subClassOf [ owl:onProperty :f ; owl:someValuesFrom :P ] .")
    query = "SELECT ?x { ?x" + " :f [" * 12 + "]" * 12 + " }"
    assert rows(graph, query, existential=True) == expect(":a")
    assert rewrite(PREFIXES + query, graph, existential=True).count(":f") < 2**9


def test_a_variable_in_one_member_of_a_union_is_always_bound():
    found = rows(turtle(":a a :A . :b a :B ."), "SELECT ?x ?c { ?x a [ owl:unionOf ( :A ?c ) ] }")
    assert found == expect(
        ":a :A", ":a :B", ":a owl:Thing", ":a owl:Nothing", ":b :B", ":b owl:Thing"
    )


@pytest.mark.parametrize(
    "pattern",
    [
        "?x :p [ owl:differentFrom :z ]",
        "?x a [ owl:onProperty :p ; owl:someValuesFrom [ owl:complementOf [ owl:oneOf ( :z ) ] ] ]",
    ],
)
def test_a_witness_is_not_compared_with_names_and_the_query_is_told(pattern):
    with pytest.warns(IncompleteAnswerWarning):
        rows(turtle(":z a :Z ."), f"SELECT ?x {{ {pattern} }}", existential=True)
