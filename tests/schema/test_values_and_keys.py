"""Literals by value, facets and keys under rules="auto", as OWL 2's datatype map has them."""

import random

import pytest
from rdflib import Graph

from rdflib_owlql import IncompleteAnswerWarning, check
from tests.support.helpers import expect, rows, turtle
from tests.support.oracle import EX

HITS = "SELECT ?s { ?s a :Hit }"


def faceted(datatype, *facets):
    listed = " ".join(f"[xsd:{facet}]" for facet in facets)
    return f"[a rdfs:Datatype; owl:onDatatype xsd:{datatype}; owl:withRestrictions ({listed})]"


def moment(text):
    return f"'{text}'^^xsd:dateTime"


# A data range, some values in it, and some outside.
RANGES = [
    (faceted("integer", "minInclusive 18"), "18, 18.0, '019'^^xsd:byte", "17, 18.5, '18', 2e1"),
    (faceted("decimal", "minExclusive 0", "maxExclusive 1"), "0.5", "0, 1.0, 5e-1"),
    (faceted("double", "maxInclusive 1e0"), "1e0, '-INF'^^xsd:double", "1, 'NaN'^^xsd:double"),
    (faceted("float", "maxInclusive '0.1'^^xsd:float"), "'0.100000001'^^xsd:float", "1e-1"),
    (
        faceted("dateTime", f"minInclusive {moment('2020-01-01T00:00:00Z')}"),
        f"{moment('2019-12-31T23:00:00-01:00')}, {moment('2020-01-02T00:00:00')}",
        f"{moment('2020-01-01T00:30:00+01:00')}, {moment('2020-01-01T01:00:00')}",
    ),
    (faceted("date", "maxExclusive '2020-01-01'^^xsd:date"), "'2019-12-31'^^xsd:date", "2019"),
    (
        faceted("dateTime", f"maxExclusive {moment('0476-09-05T00:00:00')}"),
        f"{moment('-0044-03-15T12:00:00')}, {moment('0000-02-29T00:00:00Z')}",
        f"{moment('0476-09-04T24:00:00')}, {moment('12000-01-01T00:00:00')}",
    ),
    (
        faceted("date", "minInclusive '-0753-04-21'^^xsd:date"),
        "'-0509-01-01'^^xsd:date, '10000-01-01'^^xsd:date",
        "'-0753-04-20'^^xsd:date, '-1200-12-31'^^xsd:date",
    ),
    (faceted("string", "minLength 2", "maxLength 3"), "'ab', 'abc'^^xsd:token", "'a', 'ab'@en"),
    (faceted("string", "pattern '[A-Z]{2}[0-9]+'"), "'AB1'", "'AB1x', 'xAB1'"),
    (
        "[a rdfs:Datatype; owl:oneOf (1 'a' true)]",
        "1.0, 'a'^^xsd:string, '1'^^xsd:boolean",
        "2, '1'",
    ),
    ("[a rdfs:Datatype; owl:unionOf (xsd:integer xsd:boolean)]", "1, true", "1.5"),
    ("[a rdfs:Datatype; owl:datatypeComplementOf xsd:integer]", "1.5, 'a'", "1, 2.0"),
]


@pytest.mark.parametrize("is_named", [False, True])
@pytest.mark.parametrize(("range_", "inside", "outside"), RANGES)
def test_data_ranges(range_, inside, outside, is_named):
    naming = f":Range a rdfs:Datatype; owl:equivalentClass {range_} ." * is_named
    range_ = ":Range" if is_named else range_
    for values, is_in in ((inside, True), (outside, False)):
        for value in values.split(", "):
            data = f"{naming} :v a owl:DatatypeProperty . :a :v {value} ."
            defined = f":Hit owl:equivalentClass [owl:onProperty :v; owl:someValuesFrom {range_}] ."
            assert bool(rows(turtle(data + defined), HITS, rules="auto")) is is_in, value
            only = f":a a [owl:onProperty :v; owl:allValuesFrom {range_}] ."
            for axiom in (f":v rdfs:range {range_} .", only):
                report = check(turtle(data + axiom), rules="auto")
                assert (report.consistent, report.complete) == (is_in, True), (value, axiom)
                plain = check(turtle(data + axiom))
                assert plain.consistent is is_in or (plain.consistent and not plain.complete)


def test_one_range_lies_within_another():
    def aged(name, *facets):
        some = f"[owl:onProperty :age; owl:someValuesFrom {faceted('integer', *facets)}]"
        return f"{name} owl:equivalentClass {some} ."

    graph = turtle(
        aged(":Hit", "minInclusive 18")
        + aged(":Same", "minExclusive 17")
        + aged(":Old", "minInclusive 65")
        + aged(":Teen", "minInclusive 13", "maxInclusive 19")
        + aged(":Never", "minExclusive 1", "maxExclusive 2")
        + ":a a :Old . :b a :Teen ."
    )
    below = rows(graph, "SELECT ?c { ?c rdfs:subClassOf :Hit FILTER isIRI(?c) }", rules="auto")
    assert below == expect(":Hit", ":Same", ":Old", ":Never", "owl:Nothing")
    assert rows(graph, HITS, rules="auto") == expect(":a")


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        ("1", "1.0", True),
        ("1", "1e0", False),
        ("true", "1", False),
        ("'1999'^^xsd:gYear", "'2000'^^xsd:gYear", False),
        (moment("1999-12-31T24:00:00Z"), moment("2000-01-01T01:30:00+01:30"), True),
        (moment("-0001-12-31T23:00:00-01:00"), moment("0000-01-01T00:00:00Z"), True),
        (moment("-0001-01-01T00:00:00Z"), moment("-0401-01-01T00:00:00Z"), False),
        ("'a'@en", "'a'@EN", True),
        ("'a'@en", "'a'", False),
        ("'a'", "'a'^^xsd:string", True),
        ("'0.1'^^xsd:float", "'0.100000001'^^xsd:float", True),
        ("'0F'^^xsd:hexBinary", "'0f'^^xsd:hexBinary", True),
        ("'0F'^^xsd:hexBinary", "'10'^^xsd:hexBinary", False),
    ],
)
def test_values_in_axioms(one, other, is_same):
    def is_hit(text):
        return (expect(":a") <= rows(turtle(text), HITS, rules="auto")) is is_same

    assert is_hit(
        f":Hit owl:equivalentClass [owl:onProperty :v; owl:hasValue {one}]. :a :v {other}."
    )
    assert is_hit(f":K owl:hasKey (:v) . :a a :K; :v {one} . :b a :K, :Hit; :v {other} .")
    assert is_hit(f":v a owl:InverseFunctionalProperty . :a :v {one} . :b a :Hit; :v {other} .")
    functional = turtle(f":v a owl:FunctionalProperty . :a :v {one}, {other} .")
    assert check(functional, rules="auto").consistent is is_same
    denial = f"""[a owl:NegativePropertyAssertion; owl:sourceIndividual :a;
        owl:assertionProperty :v; owl:targetValue {one}] . :a :v {other} ."""
    assert check(turtle(denial), rules="auto").consistent is not is_same


def test_values_of_unknown_meaning_leave_the_check_incomplete():
    graph = turtle(":v a owl:FunctionalProperty . :a :v 'P1D'^^xsd:duration, 'P2D'^^xsd:duration .")
    report = check(graph, rules="auto")
    assert not (report.consistent and report.complete)


KEYED = """:K owl:hasKey (:id :in) . :Sub rdfs:subClassOf :K . :code rdfs:subPropertyOf :id .
    :a a :K, :Hit; :id 1; :in :x . :x owl:sameAs :y .
    :b a :Sub; :code 1, 7; :in :y .
    :c a :K; :id 7; :in :x .
    :d a :K; :id 1; :in :z .
    :e :id 1; :in :x ."""


def test_a_key_needs_the_class_and_each_property():
    assert rows(turtle(KEYED), HITS, rules="auto") == expect(":a", ":b", ":c")


@pytest.mark.parametrize("rules", [[], ["same-as"]])
def test_a_key_that_is_not_used_warns(rules):
    with pytest.warns(IncompleteAnswerWarning, match='rules="auto"'):
        assert rows(turtle(KEYED), HITS, rules=rules) == expect(":a")


@pytest.mark.parametrize("rules", [[], ["same-as"]])
@pytest.mark.parametrize("key", [":id a owl:InverseFunctionalProperty", ":K owl:hasKey (:id)"])
def test_a_key_warns_once_one_value_has_two_spellings(key, rules):
    graph = turtle(f"{key} . :a a :K, :Hit; :id 'x' . :b a :K; :id 'y' .")
    assert rows(graph, HITS, rules=rules) == expect(":a")
    graph += turtle(":b :id 'x'^^xsd:string .")
    with pytest.warns(IncompleteAnswerWarning, match='rules="auto"'):
        assert rows(graph, HITS, rules=rules) == expect(":a")


def test_a_key_with_no_shared_value_is_quiet():
    graph = turtle(":K owl:hasKey (:id) . :a a :K, :Hit; :id 1 . :b a :K; :id 2 .")
    assert rows(graph, HITS) == expect(":a")


def test_a_key_can_hide_a_clash():
    graph = turtle(KEYED + ":a owl:differentFrom :c .")
    plain, report = check(graph), check(graph, rules="auto")
    assert plain.consistent
    assert not plain.complete
    assert str(plain).startswith("No clash found")
    assert "owl:hasKey" in str(plain)
    assert not report.consistent
    assert report.clashes[0].triples < set(graph)


@pytest.mark.parametrize(
    ("text", "by_default", "under_auto"),
    [
        (":A owl:disjointWith :B . :a a :A .", True, True),
        (":p a owl:TransitiveProperty . :a :p :b .", True, True),
        (":p a owl:TransitiveProperty, owl:IrreflexiveProperty . :a :p :b .", False, True),
        (":A rdfs:subClassOf [owl:unionOf (:B :C)] .", True, True),
        (":A rdfs:subClassOf [owl:unionOf (:B :C)]; owl:disjointWith :B, :C .", False, False),
        (":a a [owl:onProperty :v; owl:maxCardinality 2]; :v 1, 2, 3 .", False, False),
        (":o owl:imports :absent .", False, False),
    ],
)
def test_complete(text, by_default, under_auto):
    for rules, is_complete in (([], by_default), ("auto", under_auto)):
        report = check(turtle(text), rules=rules)
        assert report.consistent
        assert report.complete is is_complete
        assert str(report).startswith(
            "The graph is consistent" if is_complete else "No clash found"
        )


def test_keys_and_listed_values_follow_edits():
    graph = turtle(KEYED + ":Seven owl:equivalentClass [owl:onProperty :id; owl:hasValue 7.0] .")
    facts = sorted(fact for fact in graph if fact[0] in (EX.a, EX.b, EX.c, EX.x))
    chance, query = random.Random(0), "SELECT ?s ?c { ?s a ?c FILTER isIRI(?s) }"
    for fact in (each for _ in range(3) for each in chance.sample(facts, len(facts))):
        for edit in (graph.remove, graph.add):
            edit(fact)
            assert rows(graph, query, rules="auto") == rows(graph + Graph(), query, rules="auto")


def test_a_value_with_one_holder_warns_a_query_about_classes():
    graph = turtle(""":p a owl:InverseFunctionalProperty . :a a :Hit; :p :v .
        :B rdfs:subClassOf [owl:onProperty :p; owl:hasValue :v] .""")
    with pytest.warns(IncompleteAnswerWarning):
        rows(graph, "SELECT ?c { ?c rdfs:subClassOf :Hit }", rules="auto")


@pytest.mark.parametrize(
    "telling",
    [
        f":a a [owl:onProperty :v; owl:someValuesFrom {faceted('integer', 'minInclusive 3', 'maxExclusive 4')}] .",
        ":a a [owl:onProperty :v; owl:someValuesFrom [a rdfs:Datatype; owl:oneOf (3)]] .",
        ":a a [owl:onProperty :v; owl:someValuesFrom xsd:integer] . "
        ":v rdfs:range [a rdfs:Datatype; owl:oneOf (3)] .",
    ],
)
@pytest.mark.parametrize("rules", [[], "auto"])
def test_a_value_that_can_be_only_one_is_found_or_warned_of(telling, rules, recwarn):
    found = rows(turtle(f"{telling} :b :v 3 ."), "SELECT ?s { ?s :v 3 }", rules=rules)
    assert found == expect(":a", ":b") or recwarn.pop(IncompleteAnswerWarning)


def test_a_bound_beyond_all_floats():
    some = faceted("integer", f"minInclusive {10**400}")
    text = f":Hit owl:equivalentClass [owl:onProperty :v; owl:someValuesFrom {some}] ."
    assert rows(turtle(f"{text} :a :v {10**401} . :b :v 1 ."), HITS, rules="auto") == expect(":a")


@pytest.mark.parametrize("merging", [":x owl:sameAs :z .", ":K owl:hasKey (:id) ."])
def test_equal_members_of_all_different_clash(merging):
    listed = "[a owl:AllDifferent; owl:members (:x :y :z)] . :x a :K; :id 1 . :z a :K; :id 1 ."
    graph = turtle(listed + merging)
    (clash,) = check(graph, rules="auto").clashes
    assert set(clash.individuals) == {EX.x, EX.z}
    assert clash.triples <= set(graph)
