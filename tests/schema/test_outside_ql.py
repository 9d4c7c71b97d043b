"""Axioms outside OWL 2 QL, and broken ones: never a wrong answer, and one relevant warning."""

import warnings

import pytest
from rdflib import OWL, RDF

from rdflib_owlql import IncompleteAnswerWarning, UnsupportedError, check, rewrite
from tests.support.helpers import ENGINES, expect, incompleteness_allowed, rows, run, trig, turtle
from tests.support.oracle import EX

SOME = "[ owl:onProperty :p ; owl:someValuesFrom :C ]"


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "axioms",
    [
        "[ owl:unionOf ( :A :Z ) ] rdfs:subClassOf :B .",
        ":B owl:unionOf ( :Z :A ) .",
        ":B owl:disjointUnionOf ( :Z :A ) .",
        ":A owl:intersectionOf ( :Z :B ) .",
        ":A rdfs:subClassOf [ owl:onProperty :p ; owl:minCardinality 2 ] . :p rdfs:domain :B .",
        ":A rdfs:subClassOf [ owl:onProperty :p ; owl:cardinality 1 ] . :p rdfs:domain :B .",
        ":A rdfs:subClassOf [ owl:onProperty :p ; owl:hasValue :c ] . :p rdfs:domain :B .",
        ":A rdfs:subClassOf [ owl:onProperty :p ; owl:minQualifiedCardinality 1 ; owl:onClass :C ] . :p rdfs:domain :B .",
        f":A rdfs:subClassOf {SOME} . [ owl:onProperty :p ; owl:minCardinality 1 ] rdfs:subClassOf :B .",
    ],
)
def test_the_ql_part_is_used(axioms, engine):
    with incompleteness_allowed():
        assert rows(
            turtle(":a a :A . " + axioms), "SELECT ?x { ?x a :B }", engine=engine
        ) == expect(":a")


@pytest.mark.parametrize(
    "axioms",
    [
        ":A rdfs:subClassOf [ owl:unionOf ( :B :C ) ] .",
        "[ owl:intersectionOf ( :A :C ) ] rdfs:subClassOf :B .",
        ":A rdfs:subClassOf [ owl:onProperty :p ; owl:minCardinality 0 ] . :p rdfs:domain :B .",
        ":a :p :b . [ owl:onProperty :p ; owl:minCardinality 2 ] rdfs:subClassOf :B .",
        ":a :p :b . [ owl:onProperty :p ; owl:cardinality 1 ] rdfs:subClassOf :B .",
        ":a :p :b . [ owl:onProperty :p ; owl:allValuesFrom :C ] rdfs:subClassOf :B .",
        ':a :p "x" . [ owl:onProperty :p ; owl:someValuesFrom xsd:integer ] rdfs:subClassOf :B .',
        "[ owl:complementOf :C ] rdfs:subClassOf :B .",
    ],
)
def test_no_wrong_answer(axioms):
    with incompleteness_allowed():
        assert not rows(turtle(":a a :A . " + axioms), "SELECT ?x { ?x a :B }")


@pytest.mark.parametrize(
    ("axioms", "pattern", "named"),
    [
        (":p a owl:TransitiveProperty ; rdfs:subPropertyOf :q .", "?x :q ?y", "TransitiveProperty"),
        (":p a owl:TransitiveProperty ; owl:inverseOf :q .", "?x :r/:q* ?y", "transitive"),
        (":p a owl:TransitiveProperty .", "?x ?p ?y", "transitive"),
        (":q owl:propertyChainAxiom ( :p :p ) ; rdfs:range :B .", "?x a :B", r"\( :p :p \)"),
        (f":A owl:equivalentClass {SOME} ; rdfs:subClassOf :B .", "?x a :B", "someValuesFrom :C"),
        (f":A owl:equivalentClass {SOME} .", "?x a ?c", "definitions"),
        (
            ":A owl:intersectionOf ( :B :C ) .",
            "?x :r ?y FILTER NOT EXISTS { ?x a :A }",
            "intersection",
        ),
        (
            ":A rdfs:subClassOf [ owl:onProperty :p ; owl:allValuesFrom :B ] .",
            "?x a :B",
            "allValuesFrom",
        ),
        (":a a [ owl:onProperty :p ; owl:hasValue :c ] .", "?x :p ?y", "hasValue"),
        (
            ":A rdfs:subClassOf [ owl:unionOf ( :C :D ) ] . :C rdfs:subClassOf :B .",
            "?x a :B",
            "union",
        ),
        (f":A owl:equivalentClass {SOME} .", "?x a []", "definitions"),
        (":p a owl:FunctionalProperty .", "?x :p ?y", "same-as"),
        (":a owl:sameAs :b ; a :A . :A rdfs:subClassOf :B .", "?x a :B", ":a owl:sameAs :b"),
        (":isA rdfs:subPropertyOf rdf:type .", "?x a :B", "OWL's own vocabulary"),
        (":broader rdfs:subPropertyOf rdfs:subClassOf .", "?x a :B", "OWL's own vocabulary"),
        (":alias rdfs:subPropertyOf owl:sameAs .", "?x a :B", "OWL's own vocabulary"),
        (":Mutual rdfs:subClassOf owl:SymmetricProperty .", "?x :p ?y", "characteristic"),
        (":p a owl:InverseFunctionalProperty . :a :p 1 ; :n 2 . :b :p 1 .", ":b :n ?n", "same-as"),
        (
            ":p a owl:FunctionalProperty ; owl:inverseOf :q . :a :q :c ; a :B . :c :p :b .",
            "?x a :B",
            "same-as",
        ),
        (
            ":p a owl:FunctionalProperty . :a :p 1 . :b :p 2 .",
            ":a owl:differentFrom ?x",
            "functional",
        ),
        (
            ":A rdfs:subClassOf [ owl:onProperty :p ; owl:maxCardinality 0 ] .",
            ":A rdfs:subClassOf owl:Nothing",
            "maxCardinality",
        ),
        (f":D owl:disjointWith {SOME} .", "?x a [ owl:complementOf :D ]", "someValuesFrom"),
    ],
)
def test_one_warning_for_a_related_query(axioms, pattern, named):
    with pytest.warns(IncompleteAnswerWarning, match=named) as caught:
        rows(turtle(axioms), f"SELECT * {{ {pattern} {{ {pattern} }} }}")
    assert [warning.filename.endswith("helpers.py") for warning in caught] == [True]


@pytest.mark.parametrize(
    ("axioms", "pattern"),
    [
        (":p a owl:TransitiveProperty . :q rdfs:subPropertyOf :p .", "?x :q ?y"),
        (":p a owl:TransitiveProperty ; rdfs:domain :B .", "?x a :B"),
        (f":A owl:equivalentClass {SOME} . :B rdfs:subClassOf :A .", "?x a :B ; :p ?y . ?y a :C"),
        (":p a owl:FunctionalProperty , owl:DatatypeProperty .", "?x :p ?y"),
        (":a owl:sameAs :b . :c a :B .", "?x a :B"),
        (":p a owl:InverseFunctionalProperty . :a :p 1 ; :n 2 . :b :p 2 .", "?x :n ?n"),
    ],
)
def test_no_warning_for_an_unrelated_query(axioms, pattern):
    graph = turtle(axioms)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", IncompleteAnswerWarning)
        rows(graph, f"SELECT * {{ {pattern} }}")
    assert not [each for each in caught if each.category is IncompleteAnswerWarning]
    assert check(graph).ignored


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("broken", "kind"),
    [
        (":A owl:intersectionOf _:l . _:l rdf:first :Z ; rdf:rest _:l .", "cyclic"),
        (":A owl:intersectionOf [ rdf:first :Z ] .", "unfinished"),
        (":A owl:intersectionOf [ rdf:first :Z , :Y ; rdf:rest rdf:nil ] .", "forked"),
        (":A rdfs:subClassOf [ owl:someValuesFrom :Z ] .", "no property"),
        (":A rdfs:subClassOf [ a owl:Restriction ] .", "no property"),
        (":A rdfs:subClassOf [ owl:onProperty :p , :q ; owl:someValuesFrom :C ] .", "several"),
        (":A rdfs:subClassOf [ owl:onProperty :p ] .", "no constraint"),
        (':A rdfs:subClassOf [ owl:onProperty :p ; owl:minCardinality "many" ] .', "whole number"),
        (':A rdfs:subClassOf "Z" .', "a literal as a class"),
        (':A owl:intersectionOf ( :Z "Z" ) .', "a literal as a class"),
    ],
)
def test_a_malformed_axiom_is_skipped_and_reported(broken, kind, engine):
    graph = turtle(":a a :A . :A rdfs:subClassOf :B . :p rdfs:domain :Z . " + broken)
    with incompleteness_allowed():
        assert rows(graph, "SELECT ?c { :a a ?c }", engine=engine) == expect(
            ":A", ":B", "owl:Thing"
        )
    assert [
        found for found in check(graph).ignored if found.startswith("malformed") and kind in found
    ]
    with pytest.raises(UnsupportedError, match="malformed"):
        rows(graph, "SELECT ?c { :a a ?c }", strategy="paths")


@pytest.mark.parametrize("strategy", ["staged", "paths"])
def test_annotation_properties_have_subproperties_but_make_no_individuals(strategy):
    graph = turtle(""":nick a owl:AnnotationProperty ; rdfs:subPropertyOf rdfs:label .
        :about a owl:AnnotationProperty ; rdfs:domain :Note .
        :a :nick "A" . :n :about :a . :b a owl:NamedIndividual . :C a owl:Class .""")
    assert rows(graph, "SELECT ?x { ?x rdfs:label [] }", strategy=strategy) == expect(":a")
    assert rows(graph, "SELECT ?x { ?x a owl:Thing }", strategy=strategy) == expect(":n", ":b")


def test_a_warning_follows_the_data():
    graph = turtle(":p a owl:FunctionalProperty . :a :p :b . :b a :B . _:u owl:unionOf ( :A :C ) .")
    assert rows(graph, "SELECT ?x { { ?x a :B } UNION { ?x a :A } }") == expect(":b")
    assert list(check(graph).ignored) == ["functional property"]
    turtle(":a :p :c .", graph)
    with pytest.warns(IncompleteAnswerWarning, match="functional"):
        rows(graph, "SELECT ?x { ?x a :B }")
    assert not rows(graph, "SELECT ?x { ?x a :A }")
    graph.add((EX.d, RDF.type, next(graph.subjects(OWL.unionOf))))
    with pytest.warns(IncompleteAnswerWarning, match="union"):
        rows(graph, "SELECT ?x { ?x a :A }")


def test_each_axiom_that_shares_an_expression_is_listed():
    graph = turtle(
        "_:r owl:onProperty :p ; owl:hasValue :v . :A rdfs:subClassOf _:r . :B rdfs:subClassOf _:r ."
    )
    listed = check(graph).ignored["hasValue on the right"]
    assert [axiom.triples[0][0] for axiom in listed] == [EX.A, EX.B]


def test_a_description_warns_and_cannot_be_rewritten():
    with pytest.warns(IncompleteAnswerWarning, match="transitive"):
        run(turtle(":p a owl:TransitiveProperty . :a :p :b . :b :p :c ."), "DESCRIBE :a")
    with pytest.raises(UnsupportedError, match="CONSTRUCT"):
        rewrite("DESCRIBE <urn:a>")


@pytest.mark.parametrize("alias", [":b owl:sameAs :c", ":a :m :b , :c"])
@pytest.mark.parametrize("query", ["FROM :g { ?x a :B }", "{ GRAPH :g { ?x a :B } }"])
def test_two_names_in_a_named_graph(alias, query):
    dataset = trig(f":m a owl:FunctionalProperty . :g {{ {alias} . :b a :B }}")
    with pytest.warns(IncompleteAnswerWarning, match="same-as"):
        rows(dataset, f"SELECT ?x {query}")


def test_a_new_member_of_an_enumeration_may_be_any_of_those_listed():
    graph = turtle(f"""{SOME} rdfs:subClassOf :One . :One owl:equivalentClass [ owl:oneOf (:a) ] .
        :a a :Hit . :b :p :c . :c a :C .""")
    query = "SELECT ?x { ?x a :Hit }"
    with pytest.warns(IncompleteAnswerWarning, match="someValuesFrom"):
        assert rows(graph, query) == expect(":a")
    with incompleteness_allowed():
        assert rows(graph, query, rules="auto") == expect(":a", ":b")


def test_a_warning_names_the_nearest_axiom_that_auto_would_use():
    graph = turtle(f"""[ owl:onProperty :p ; owl:allValuesFrom :C ] rdfs:subClassOf :Hit .
        :Far rdfs:subClassOf [ owl:onProperty :q ; owl:allValuesFrom :C ] .
        {SOME} rdfs:subClassOf :Hit .""")
    with pytest.warns(IncompleteAnswerWarning, match='someValuesFrom on the left.*rules="auto"'):
        rows(graph, "SELECT ?x { ?x a :Hit }")
