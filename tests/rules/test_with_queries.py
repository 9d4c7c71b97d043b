"""Whole queries, and the user's own rules, over derived facts and equal nodes."""

import random

import pytest
from rdflib import OWL, RDF, Graph

from rdflib_owlql import IncompleteAnswerWarning, check, entailed, instances
from tests.rules.test_rules import MODULES, program
from tests.support import datalog
from tests.support.helpers import PREFIXES, bag, expect, rows, trig, turtle
from tests.support.oracle import EX

MEMBERS = "SELECT ?x { ?x a :A }"


@pytest.mark.parametrize("holder", [":a", ":b"])
def test_a_node_keeps_what_it_derives_alone_after_a_split(holder):
    graph = turtle(f"""[ owl:intersectionOf (:B :C) ] rdfs:subClassOf :A .
        {holder} a :B, :C . :a owl:sameAs :b .""")
    assert rows(graph, MEMBERS, rules=MODULES) == expect(":a", ":b")
    graph.remove((EX.a, OWL.sameAs, EX.b))
    assert rows(graph, MEMBERS, rules=MODULES) == expect(holder)


def test_a_key_rule_does_not_keep_a_removed_equality():
    key = "triple(?x, owl:sameAs, ?y) :- triple(?x, :mail, ?m), triple(?y, :mail, ?m), ?x != ?y ."
    graph, rules = turtle(":a a :A ; :mail 'm' ; owl:sameAs :b ."), ["same-as", *program(key)]
    assert rows(graph, MEMBERS, rules=rules) == expect(":a", ":b")
    graph.remove((EX.a, OWL.sameAs, EX.b))
    assert rows(graph, MEMBERS, rules=rules) == expect(":a")


def test_a_derived_equality_does_not_replace_the_one_that_gave_it():
    graph = turtle(":f a owl:FunctionalProperty . :a a :A ; :f :b ; owl:sameAs :b . :b :f :c .")
    assert rows(graph, MEMBERS, rules=["same-as"]) == expect(":a", ":b", ":c")
    graph.add((EX.b, OWL.sameAs, EX.c))
    assert rows(graph, MEMBERS, rules=["same-as"]) == expect(":a", ":b", ":c")
    graph.remove((EX.a, OWL.sameAs, EX.b))
    assert rows(graph, MEMBERS, rules=["same-as"]) == expect(":a")


def test_a_reflexive_property_links_equal_nodes():
    graph = turtle(":p a owl:ReflexiveProperty . :a a :A ; owl:sameAs :b .")
    pairs = expect(":a :a", ":a :b", ":b :a", ":b :b")
    assert rows(graph, "SELECT ?x ?y { ?x :p ?y }", rules=["same-as"]) == pairs


@pytest.mark.parametrize(
    ("head", "equality", "query"),
    [("rdf:type, :K", ":K owl:sameAs :A", "a :A"), (":k, ?y", ":k owl:sameAs :q", ":q :b")],
)
def test_a_name_that_only_a_rule_uses_has_its_equals(head, equality, query):
    rules = ["same-as", *program(f"triple(?x, {head}) :- triple(?x, :p, ?y) .")]
    graph = turtle(f"{equality} . :a :p :b .")
    assert rows(graph, f"SELECT ?x {{ ?x {query} }}", rules=rules) == expect(":a")


def test_equal_classes_in_a_named_graph():
    dataset = trig(":g { :K owl:sameAs :L . :a a :K } :h { :b a :L }")
    assert rows(dataset, "SELECT ?x { GRAPH :g { ?x a :L } }", rules=["same-as"]) == expect(":a")
    query = "SELECT ?g ?x { GRAPH ?g { ?x a :L } }"
    with pytest.warns(IncompleteAnswerWarning, match="sameAs in another graph"):
        assert rows(dataset, query, rules=["same-as"]) == expect(":g :a", ":h :b")


@pytest.mark.parametrize(
    "text",
    [
        ":is owl:sameAs rdf:type . :a :is :A .",
        ":under owl:sameAs rdfs:subClassOf . :B :under :A . :a a :B .",
        ":alias owl:sameAs owl:sameAs . :a :alias :b . :b a :A .",
    ],
)
def test_another_name_for_a_built_in_property(text):
    assert (EX.a,) in rows(turtle(text), MEMBERS, rules=["same-as"])


@pytest.mark.parametrize("class_", ["owl:Thing", ":C"])
def test_a_listed_node_is_an_individual(class_):
    graph = turtle("[ owl:oneOf (:a) ] rdfs:subClassOf :A . owl:Thing rdfs:subClassOf :C .")
    assert rows(graph, f"SELECT ?x {{ ?x a {class_} }}", rules=["definitions"]) == expect(":a")


def test_a_name_that_is_no_longer_a_class_leaves_the_hierarchy():
    graph, query = turtle(":K owl:sameAs :L . :a a :K ."), "SELECT ?c { :K rdfs:subClassOf ?c }"
    assert rows(graph, query, rules=["same-as"])
    graph.remove((EX.a, RDF.type, EX.K))
    assert rows(graph, query, rules=["same-as"]) == rows(graph + Graph(), query, rules=["same-as"])


NODES = [EX.a, EX.b, EX.c, EX.d, EX.e]
AXIOMS = """:p a owl:TransitiveProperty ; owl:inverseOf :r . :q a owl:SymmetricProperty .
    :s owl:propertyChainAxiom (:q :p) ."""
OWN = """near(?x, ?y) :- triple(?x, :s, ?y), triple(?y, :q, _:z) .
    triple(?x, rdf:type, :B) :- near(?x, ?y), triple(?y, rdf:type, :A) .
    triple(?x, :t, :a) :- triple(?x, :r, :b) .
    triple(?x, rdf:type, :C) :- triple(?x, :q, _), ~triple(?x, rdf:type, :B), ~triple(?x, :t, _) ."""
P, Q = (EX.p, False), (EX.q, False)
FIRST = [
    *datalog.EQUALITY,
    *datalog.rules_of("transitive", EX.p),
    *datalog.rules_of("inverse", EX.p, EX.r),
    *datalog.rules_of("inverse", EX.q, EX.q),
    *datalog.rules_of("chain", (Q, P), EX.s),
    ([("?x", RDF.type, EX.B)], [("?x", EX.s, "?y"), ("?y", EX.q, "?z"), ("?y", RDF.type, EX.A)]),
    ([("?x", EX.t, EX.a)], [("?x", EX.r, EX.b)]),
]
LAST = (
    [("?x", RDF.type, EX.C)],
    [("?x", EX.q, "?y")],
    [("?x", RDF.type, EX.B)],
    [("?x", EX.t, "?z")],
)
QUERIES = [
    "SELECT ?x ?y { ?x a :C OPTIONAL { ?x :p ?y } }",
    "SELECT ?x ?y { ?x :r ?y MINUS { ?y a :B } }",
    "SELECT ?x ?y { ?x :q ?y FILTER NOT EXISTS { ?x :s ?y } }",
    "SELECT ?x ?y { ?x :t ?y FILTER EXISTS { ?x :p/:q ?z } }",
    "SELECT ?x ?y { ?x (:s|:t)+ ?y }",
    "SELECT ?x (COUNT(*) AS ?n) { ?x :p ?y . ?y :q ?z } GROUP BY ?x",
    "SELECT ?x { { ?x a :B } UNION { ?x a :C } UNION { :a :s ?x } }",
]


@pytest.mark.parametrize("seed", range(8))
def test_queries_see_what_rdflib_sees_in_the_closure(seed):
    draw, rules, held = random.Random(seed), [*MODULES, *program(OWN)], []
    graph = turtle(AXIOMS, Graph(store=draw.choice(["default", "OWLQL"])))
    for step in range(6):
        if step % 2:
            graph.remove(held.pop(draw.randrange(len(held))))
        for _ in range(0 if step % 2 else 2 if step else 6):
            subject, object_ = draw.sample(NODES, 2)
            name = draw.choice([EX.p, EX.r, EX.q, EX.q, OWL.sameAs, RDF.type])
            if (fact := (subject, name, EX.A if name == RDF.type else object_)) not in held:
                held.append(fact)
                graph.add(fact)
        closed = Graph()
        closed += datalog.closure([LAST], datalog.closure(FIRST, held))
        for query in draw.sample(QUERIES, 3):
            options = draw.choice([{}, {"timeout": 600}, {"existential": True}])
            expected = bag(closed.query(PREFIXES + query))
            del expected[None, None]  # For no groups, rdflib gives one empty row.
            assert rows(graph, query, rules=rules, **options) == expected


def test_an_update_a_view_and_the_tasks_follow_a_split():
    graph = turtle(""":p a owl:TransitiveProperty, owl:IrreflexiveProperty .
        :a :p :b . :b owl:sameAs :c . :c :p :a .""")
    view, reaching = entailed(graph, rules=MODULES), f"<{EX.p}> value <{EX.b}>"
    assert set(view.objects(EX.c, EX.p)) == {EX.a, EX.b, EX.c}
    assert not check(graph, rules=["transitive", "same-as"]).consistent
    change = "DELETE WHERE { ?x owl:sameAs ?y } ; INSERT { ?x :q :a } WHERE { ?x :p :a }"
    graph.update(PREFIXES + change, processor="owlql", rules=MODULES)
    assert set(graph.subjects(EX.q)) == {EX.c}
    assert set(view.objects(EX.c, EX.p)) == {EX.a, EX.b}
    assert set(instances(graph, reaching, rules=MODULES)) == {EX.a, EX.c}
    assert check(graph, rules=["transitive", "same-as"]).consistent
