"""SWRL under rules="auto". The values are those of the examples in XPath Functions and Operators."""

import re

import pytest
from rdflib import RDF, Literal

from rdflib_owlql import IncompleteAnswerWarning, LimitError, check, explain
from tests.support.helpers import expect, rows, turtle
from tests.support.oracle import EX

SWRL = """PREFIX swrl: <http://www.w3.org/2003/11/swrl#>
PREFIX swrlb: <http://www.w3.org/2003/11/swrlb#>
:x a swrl:Variable . :y a swrl:Variable . :z a swrl:Variable . :w a swrl:Variable .
"""


def atom(text):
    """`name(a, b)`, in which :x, :y, :z and :w are variables."""
    name, inside = re.fullmatch(r"(\[.*\]|[\w:]+)\((.*)\)", text.strip()).groups()
    terms = inside.split(", ")
    ends = "; ".join(f"swrl:argument{at} {term}" for at, term in enumerate(terms, 1))
    if name.startswith("swrlb:"):
        return f"[a swrl:BuiltinAtom; swrl:builtin {name}; swrl:arguments ({' '.join(terms)})]"
    if name in ("Same", "Different"):
        return f"[a swrl:{name}Individual{'s' * (name == 'Different')}Atom; {ends}]"
    if "xsd:" in name and "onProperty" not in name:
        return f"[a swrl:DataRangeAtom; swrl:dataRange {name}; {ends}]"
    if len(terms) == 1:
        return f"[a swrl:ClassAtom; swrl:classPredicate {name}; {ends}]"
    return f"[a swrl:IndividualPropertyAtom; swrl:propertyPredicate {name}; {ends}]"


def ruled(data, *rules):
    def listed(side):
        return " ".join(atom(each) for each in side.split(" ^ ") if each.strip())

    sides = (map(listed, rule.split("->")) for rule in rules)
    texts = (f"[a swrl:Imp; swrl:body ({body}); swrl:head ({head})] ." for body, head in sides)
    return turtle(SWRL + data + "\n".join(texts))


def members(graph, class_=":Hit"):
    return rows(graph, f"SELECT ?s {{ ?s a {class_} }}", rules="auto")


@pytest.mark.parametrize(
    ("call", "values"),
    [
        ("add(:y, 1, 2, 3)", [6]),
        ("add(:y, 1, 0.5)", [1.5]),
        ("add(:y, 1, 'a')", []),
        ("subtract(:y, 1, 2.5e0)", [-1.5]),
        ("multiply(:y, 3, 4)", [12]),
        ("divide(:y, 1, 4)", [0.25]),
        ("divide(:y, 1, 0)", []),
        ("divide(:y, -1e0, 0)", [float("-inf")]),
        ("integerDivide(:y, -3, 2)", [-1]),
        ("mod(:y, -7, 2)", [-1]),
        ("mod(:y, 4.5, 1.5)", [0]),
        ("pow(:y, 2, -2)", [0.25]),
        ("pow(:y, 4, 0.5)", [2]),
        ("pow(:y, -8e0, 0.5e0)", []),
        ("abs(:y, -10.5)", [10.5]),
        ("ceiling(:y, -10.5)", [-10]),
        ("floor(:y, -10.5)", [-11]),
        ("round(:y, -2.5)", [-2]),
        ("roundHalfToEven(:y, 2.5)", [2]),
        ("booleanNot(:y, true)", [False]),
        ("booleanNot(:y, 1)", []),
        ("stringConcat(:y, 'un', 'grateful')", ["ungrateful"]),
        ("substring(:y, 'metadata', 4, 3)", ["ada"]),
        ("substring(:y, '12345', 1.5, 2.6)", ["234"]),
        ("substring(:y, '12345', 2e0, 2.5)", ["234"]),
        ("substring(:y, '12345', -3, 5)", ["1"]),
        ("stringLength(:y, 'Harp')", [4]),
        ("normalizeSpace(:y, ' a   b ')", ["a b"]),
        ("upperCase(:y, 'abCd0')", ["ABCD0"]),
        ("translate(:y, '--aaa--', 'abc-', 'ABC')", ["AAA"]),
        ("substringBefore(:y, 'tattoo', 'attoo')", ["t"]),
        ("substringAfter(:y, 'tattoo', 'tat')", ["too"]),
        ("replace(:y, 'abracadabra', 'a(.)', 'a$1$1')", ["abbraccaddabbra"]),
        ("tokenize(:y, '1;15;24', ';')", ["1", "15", "24"]),
        ("tokenize(:y, 'a-b', '(-)')", ["a", "b"]),
    ],
)
def test_functions(call, values):
    graph = ruled(":a a :A .", f":A(:x) ^ swrlb:{call} -> :v(:x, :y)")
    found = rows(graph, "SELECT ?v { :a :v ?v }", rules="auto")
    assert sorted(value.value for (value,) in found) == values


@pytest.mark.parametrize(
    ("test", "passing"),
    [
        ("swrlb:greaterThan(:y, 17)", "bc"),
        ("swrlb:lessThanOrEqual(:y, 18.0)", "ab"),
        ("swrlb:equal(:y, 18.0)", "b"),
        ("swrlb:add(:y, 9, 9)", "b"),
        ("swrlb:lessThan(:z, 30) ^ swrlb:multiply(:z, :y, 2)", "a"),
        ("swrlb:lessThan(:y, '2021-01-01'^^xsd:date)", "e"),
        ("swrlb:startsWith(:y, 'Ab')", "d"),
        ("swrlb:matches(:y, '^a.*l$', 'i')", "d"),
        ("xsd:integer(:y)", "ab"),
        ("[owl:onDatatype xsd:integer; owl:withRestrictions ([xsd:minInclusive 10])](:y)", "b"),
    ],
)
def test_tests(test, passing):
    data = ":a :v 9 . :b :v 18 . :c :v 4e1 . :d :v 'Abel' . :e :v '2020-05-05'^^xsd:date ."
    graph = ruled(data, f":v(:x, :y) ^ {test} -> :Hit(:x)")
    assert members(graph) == expect(*(f":{name}" for name in passing))


def test_class_expressions_on_both_sides():
    graph = ruled(
        ":a :p :b; :q :c . :b a :B . :d :p :c . :e a [owl:onProperty :p; owl:someValuesFrom :B] .",
        "[owl:onProperty :p; owl:someValuesFrom :B](:x) -> :Hit(:x)",
        ":Hit(:x) -> [owl:onProperty :q; owl:allValuesFrom :C](:x)",
    )
    assert members(graph) == expect(":a", ":e")
    assert members(graph, ":C") == expect(":c")
    assert rows(graph, "SELECT ?c { :a a ?c }", rules="auto") == expect(":Hit", "owl:Thing")


def test_variables_stand_for_named_individuals_only():
    data = ":a a [owl:onProperty :p; owl:someValuesFrom :B] . :b :p :c . :c a :B ."
    assert members(ruled(data, ":p(:x, :y) ^ :B(:y) -> :Hit(:x)")) == expect(":b")


def test_a_join_on_literals_is_by_value():
    graph = ruled(":a :v 1 . :b :u 1.0 . :c :u 2 .", ":v(:x, :z) ^ :u(:y, :z) -> :Hit(:y)")
    assert members(graph) == expect(":b")


def test_same_as_in_the_head_and_in_the_body():
    graph = ruled(
        ":a :id 1; a :A . :b :id 1 . :c :id 2; a :A . :d :id 3 .",
        ":id(:x, :z) ^ :id(:y, :z) -> Same(:x, :y)",
        ":A(:x) ^ Same(:x, :y) -> :Hit(:y)",
    )
    assert members(graph, ":A") == members(graph) == expect(":a", ":b", ":c")


@pytest.mark.parametrize(
    "telling",
    [
        ":b owl:differentFrom :a .",
        "[a owl:AllDifferent; owl:distinctMembers (:a :b)] .",
        ":a a :M . :b a :F . :M owl:disjointWith :F .",
    ],
)
def test_different_from_in_the_body(telling):
    graph = ruled(
        f":m :child :a, :b, :c . {telling}",
        ":child(:z, :x) ^ :child(:z, :y) ^ Different(:x, :y) -> :sibling(:x, :y)",
    )
    assert rows(graph, "SELECT ?s ?o { ?s :sibling ?o }", rules="auto") == expect(":a :b", ":b :a")


@pytest.mark.parametrize(
    "telling",
    [
        ":v a owl:FunctionalProperty . :a :v 1 . :b :v 2 .",
        ":v a owl:FunctionalProperty . :a :v :c . :b :v :d . :c owl:differentFrom :d .",
        ":v a owl:IrreflexiveProperty . :a :v :b .",
        ":a a :M . :b a :F . [owl:intersectionOf (:M :F)] rdfs:subClassOf owl:Nothing .",
    ],
)
def test_different_from_that_follows_in_other_ways_is_found_or_warned_of(telling, recwarn):
    graph = ruled(f":a :p :b . {telling}", ":p(:x, :y) ^ Different(:x, :y) -> :Hit(:x)")
    assert members(graph) == expect(":a") or recwarn.pop(IncompleteAnswerWarning)


def test_different_from_that_follows_through_the_same_rule_is_warned_of():
    # Were :a and :b one, the rule would make that one a :Hit, which :b cannot be.
    data = ":a :q :c . :b :p :d; a :Miss . :c owl:differentFrom :d . :Hit owl:disjointWith :Miss ."
    rule = ":q(:x, :y) ^ :p(:x, :z) ^ Different(:y, :z) -> :Hit(:x)"
    with pytest.warns(IncompleteAnswerWarning):
        members(ruled(f"{data} :e :q :a; :p :b .", rule))


@pytest.mark.parametrize("head", ["", "Different(:x, :y)", "owl:Nothing(:x)"])
def test_a_rule_can_give_a_clash(head):
    graph = ruled(":a :p :b . :a owl:sameAs :b .", f":p(:x, :y) -> {head}")
    assert not check(graph).complete
    report = check(graph, rules="auto")
    assert not report.consistent
    assert report.clashes[0].triples <= set(graph)


def test_a_rule_with_no_body_states_its_head():
    assert members(ruled("", " -> :Hit(:a)")) == expect(":a")


def test_computing_that_ends():
    rule = ":v(:x, :y) ^ swrlb:lessThan(:y, 200) ^ swrlb:add(:z, :y, 1) -> :v(:x, :z)"
    found = rows(ruled(":a :v 0 .", rule), "SELECT ?v { :a :v ?v }", rules="auto")
    assert set(found) == {(Literal(number),) for number in range(201)}


@pytest.mark.parametrize(
    "call", ["add(:z, :y, 1)", "multiply(:z, :y, :y)", "stringConcat(:z, :y, :y)"]
)
def test_computing_without_end_is_stopped(call):
    graph = ruled(":a :v 2; a :Hit .", f":v(:x, :y) ^ swrlb:{call} -> :v(:x, :z)")
    with pytest.raises(LimitError, match="SWRL"):
        rows(graph, "SELECT ?v { :a :v ?v }", rules="auto")
    assert members(graph) == expect(":a")


@pytest.mark.parametrize(
    "test", ["swrlb:yearMonthDuration(:z, :y, 1)", "swrlb:add(:y, :z, 1)", "swrlb:lessThan(:z, 1)"]
)
def test_a_rule_that_cannot_run_warns_only_of_its_head(test):
    graph = ruled(":a :v 2; a :A .", f":v(:x, :y) ^ {test} -> :Hit(:x)")
    with pytest.warns(IncompleteAnswerWarning, match="SWRL"):
        assert not members(graph)
    assert members(graph, ":A") == expect(":a")


def test_the_default_warns_and_auto_explains():
    graph = ruled(":a :v 20 . :b :v 2 .", ":v(:x, :y) ^ swrlb:greaterThan(:y, 17) -> :Hit(:x)")
    with pytest.warns(IncompleteAnswerWarning, match='rules="auto"'):
        assert not rows(graph, "SELECT ?s { ?s a :Hit }")
    proof = explain(graph, (EX.a, RDF.type, EX.Hit), rules="auto")
    assert (EX.a, EX.v, Literal(20)) in proof.triples
    assert proof.triples < set(graph)


@pytest.mark.parametrize("listed", [":a :b", ":a :z", ":a :aa"])
def test_different_from_under_another_name(listed):
    graph = ruled(
        f":a :p :b . :b owl:sameAs :z, :aa . [a owl:AllDifferent; owl:members ({listed})] .",
        ":p(:x, :y) ^ Different(:x, :y) -> :Hit(:x)",
    )
    assert members(graph) == expect(":a")
