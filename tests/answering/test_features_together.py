"""What follows only from several axioms at once is found or warned of, under any rules."""

import warnings

import pytest
from rdflib import OWL, RDF, Graph
from rdflib.plugins.stores.auditable import AuditableStore

from rdflib_owlql import IncompleteAnswerWarning, entailed
from tests.support.helpers import expect, rows, run, trig, turtle
from tests.support.oracle import EX

MODULES = ["transitive", "same-as", "property-chains", "definitions"]
KEYED = ":K owl:hasKey (:k) . :a a :K ; :k 1 . :b a :K ; :k 1 ."
EITHER = "[ owl:unionOf (:B :C) ]"
BOTH_BELOW = ":B rdfs:subClassOf :F . :C rdfs:subClassOf :F ."
BOTH = "[ owl:intersectionOf (:A :B) ] rdfs:subClassOf :C ."
IN_GRAPH = f":C owl:oneOf (:m :n) . {BOTH} :g {{ :m a :F . :n a :F . :x a :A }}"


def outcome(graph, pattern, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", IncompleteAnswerWarning)
        holds = bool(run(graph, f"ASK {{ {pattern} }}", **options))
    warned = any(each.category is IncompleteAnswerWarning for each in caught)
    return "yes" if holds else "warned" if warned else "no"


@pytest.mark.parametrize(
    ("data", "entailed"),
    [
        (f"{KEYED} :p a owl:FunctionalProperty . :a :p :c . :b :p :d . :c a :F .", ":d a :F"),
        (
            ":C owl:oneOf (:m :n) . :p a owl:FunctionalProperty ."
            ":x a :C ; :p :z . :m :p :y . :n :p :y . :y a :F .",
            ":z a :F",
        ),
        (":p owl:sameAs :q . :q a owl:FunctionalProperty . :a :p :b, :c . :b a :F .", ":c a :F"),
        (":A owl:sameAs :B . :B owl:oneOf (:b) . :a a :A . :b a :F .", ":a a :F"),
        (f":Z owl:sameAs {EITHER} . {BOTH_BELOW} :a a :Z .", ":a a :F"),
        (
            ":Z owl:sameAs [ owl:onProperty :p ; owl:someValuesFrom :F ] . :a :p :b . :b a :F .",
            ":a a :Z",
        ),
        (f":isa rdfs:subPropertyOf rdf:type . :a :isa {EITHER} . {BOTH_BELOW}", ":a a :F"),
        ("owl:sameAs owl:propertyChainAxiom (:p :q) . :a :p :z . :z :q :b . :b a :F .", ":a a :F"),
        ("rdf:type owl:propertyChainAxiom (:p :q) . :a :p :z . :z :q :F .", ":a a :F"),
        (f":r owl:propertyChainAxiom (rdf:type :q) . {BOTH} :a a :A, :B . :C :q :b .", ":a :r :b"),
        (":a a [ owl:onProperty owl:sameAs ; owl:hasValue :b ] . :b a :F .", ":a a :F"),
        (":A owl:oneOf (:v) . owl:Thing rdfs:subClassOf :F .", ":v a :F"),
        (":a a [ owl:onProperty :p ; owl:hasValue :v ] . :r a owl:ReflexiveProperty .", ":v :r :v"),
        (f"{IN_GRAPH} :g {{ :x a :B }}", "GRAPH :g { :x a :F }"),
        (
            ":k a owl:InverseFunctionalProperty . :g { :a :k 1 . :b :k 1.0 ; a :F }",
            "GRAPH ?g { :a a :F }",
        ),
    ],
)
def test_what_is_entailed_is_found_or_warned_of(data, entailed):
    graph = trig(data) if "{" in data else turtle(data)
    for rules in ([], *([each] for each in MODULES), MODULES, "auto"):
        assert outcome(graph, entailed, rules=rules) != "no", rules


def test_a_warning_about_a_named_graph_follows_its_edits():
    dataset, pattern = trig(IN_GRAPH), "GRAPH ?g { :x a :F }"
    assert outcome(dataset, pattern, rules="auto") == "no"
    for verb, expected in (("INSERT", "warned"), ("DELETE", "no")):
        dataset.update(f"{verb} DATA {{ GRAPH :g {{ :x a :B }} }}", processor="owlql")
        assert outcome(dataset, pattern, rules="auto") == expected


def test_values_written_differently_on_a_store_that_is_not_watched():
    graph = Graph(AuditableStore(Graph().store))
    turtle(":k a owl:InverseFunctionalProperty . :a :k 1 . :b a :F .", graph)
    assert outcome(graph, ":a a :F", rules=["same-as"]) == "no"
    assert outcome(turtle(":b :k 1.0 .", graph), ":a a :F", rules=["same-as"]) == "warned"


def test_the_schema_gives_an_expression_its_member():
    schema = turtle(f":a a {EITHER} . {BOTH_BELOW}")
    assert outcome(Graph(), ":a a :F", rules="auto", schema=schema) == "warned"


@pytest.mark.parametrize(
    ("axioms", "entailed"),
    [
        ("rdfs:member rdfs:range :F .", ":b a :F"),
        (":z :q :a . :p owl:propertyChainAxiom (:q rdfs:member) .", ":z :p :b"),
        (":a a [ owl:onProperty rdfs:member ; owl:allValuesFrom :F ] .", ":b a :F"),
        (":b a :A .", ":a a [ owl:onProperty rdfs:member ; owl:someValuesFrom :A ]"),
    ],
)
def test_numbered_members_reach_each_use_of_rdfs_member(axioms, entailed):
    assert outcome(turtle(f":a rdf:_1 :b . {axioms}"), entailed, rules="auto") == "yes"


@pytest.mark.parametrize("rules", [[], ["same-as"]])
@pytest.mark.parametrize(
    ("link", "pattern"), [(":A owl:sameAs :B .", "?x a :C"), (":q owl:sameAs :p .", "?x :q []")]
)
def test_a_second_name_for_a_class_or_property_in_the_schema(link, pattern, rules):
    graph, schema = turtle(":a a :A; :p :b ."), turtle(":B rdfs:subClassOf :C . :x owl:sameAs :y .")
    query = f"SELECT ?x {{ {pattern} }}"
    assert not rows(graph, query, schema=schema, rules=rules)
    schema += turtle(link)
    with pytest.warns(IncompleteAnswerWarning, match='sameAs.*rules="auto"'):
        rows(graph, query, schema=schema, rules=rules)
    assert not rows(graph, "SELECT ?x { ?x a :Other }", schema=schema, rules=rules)
    assert rows(graph, query, schema=schema, rules="auto") == expect(":a")


@pytest.mark.parametrize("rules", [[], ["same-as"], "auto"])
@pytest.mark.parametrize("home", ["{}", ":data {{ {} }}"])
@pytest.mark.parametrize(
    ("link", "pattern"),
    [
        (":A owl:sameAs :B", "?x a :C"),
        (":q owl:sameAs :p", "?x :q []"),
        (":Z owl:sameAs :A", ":a a ?x"),
        (":z owl:sameAs :p", ":a ?x :b"),
    ],
)
def test_a_second_name_for_a_class_or_property_in_another_graph(link, pattern, home, rules):
    def inside(text):
        return f"SELECT ?x {{ {'GRAPH ' * (':data' in home)}{home.format(text)} }}"

    axioms = ":ontology { :B rdfs:subClassOf :C }"
    dataset = trig(f"{axioms} {home.format(':a a :A ; :p :b .')}")
    quiet = rows(dataset, inside(pattern), rules=rules)
    dataset += trig(f":ontology {{ {link} }}").quads()
    with pytest.warns(IncompleteAnswerWarning, match="sameAs"):
        assert rows(dataset, inside(pattern), rules=rules) == quiet
    assert not rows(dataset, inside("?x a :Other"), rules=rules)


def test_a_lookup_warns_of_a_second_name_in_another_graph():
    dataset = trig(":a a :A . :other { :a owl:sameAs :b }")
    view = entailed(dataset, rules="auto")
    assert (EX.a, RDF.type, EX.B) not in view
    dataset.add((EX.A, OWL.sameAs, EX.B, EX.other))
    with pytest.warns(IncompleteAnswerWarning, match="another graph.*owl:equivalentClass"):
        assert (EX.a, RDF.type, EX.B) not in view


@pytest.mark.parametrize("rules", [[], MODULES, "auto"])
def test_two_classes_with_one_value_of_a_key(rules):
    graph = turtle(
        ":K owl:hasKey (:k) . :A a :K ; :k 1 . :B a :K ; :k 1.0 . :B rdfs:subClassOf :C ."
    )
    assert outcome(graph, ":A rdfs:subClassOf :C", rules=rules) in ("yes", "warned")
