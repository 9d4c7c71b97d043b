"""After each edit, the rules give what a naive chase gives on a fresh graph."""

import random
import threading

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from rdflib import OWL, RDF, Dataset, Graph, URIRef

from rdflib_owlql import LimitError, RuleError, check, deadlines, entailed
from rdflib_owlql.optimisations import Optimisation, without
from tests.rules.test_rules import (
    MODULES,
    as_text,
    naive_chase,
    program,
    random_program,
    rl_ontologies,
)
from tests.support import datalog, drawing
from tests.support.helpers import bag, expect, incompleteness_allowed, rows, run, trig, turtle
from tests.support.oracle import EX
from tests.support.spelling import graph_of

NODES = [*drawing.INDIVIDUALS, EX.m, EX.n]
HOMES = ["memory", "reference", "store", "dataset"]
some = settings(max_examples=max(60, settings().max_examples // 2))


def made(home):
    """The graph to ask, the graphs to edit, and the options."""
    if home == "dataset":
        dataset = Dataset(default_union=True)
        return dataset, [dataset.graph(EX.g), dataset.graph(EX.h)], {}
    graph = Graph(store="OWLQL" if home == "store" else "default")
    return graph, [graph], {"engine": "rdflib"} if home == "reference" else {}


def edits(draw, parts, fact, steps=10):
    """Changes a few triples at a time, and gives the triples that are then there."""
    held = []
    for step in range(steps):
        for _ in range(draw.choice([1, 1, 2, 3]) if step else 7):
            if step and held and draw.random() < 0.5:
                part, triple = held.pop(draw.randrange(len(held)))
                if (part, triple) not in held:
                    parts[part].remove(triple)
            else:
                held.append((draw.randrange(len(parts)), fact()))
                parts[held[-1][0]].add(held[-1][1])
        yield {triple for _, triple in held}


def random_fact(draw):
    subject, object_, kind = draw.choice(NODES), draw.choice(NODES), draw.random()
    if kind < 0.3:
        return subject, RDF.type, draw.choice(drawing.CLASSES)
    return subject, OWL.sameAs if kind < 0.4 else draw.choice(drawing.PROPERTIES), object_


def assert_agrees(draw, graph, facts, **options):
    """Asks for a little at a time, so that some rules fall behind."""
    name = draw.choice([*drawing.CLASSES, *drawing.PROPERTIES, OWL.sameAs, EX.Late, EX.Late, None])
    start, end = (draw.choice([*NODES, *[None] * 8]) for _ in range(2))
    is_class = name in (*drawing.CLASSES, EX.Late)
    mask = (start, RDF.type, name) if is_class else (start, name, end)
    text = " ".join(term.n3() if term else f"?v{at}" for at, term in enumerate(mask))
    with incompleteness_allowed():
        found = run(graph, f"SELECT ?v0 ?v1 ?v2 {{ {text} }}", **options)
    triples = [
        tuple(term or cell for term, cell in zip(mask, row)) for row in bag(found).elements()
    ]
    wanted = [f for f in facts if all(term in (None, cell) for term, cell in zip(mask, f))]
    assert sorted(triple for triple in triples if triple[0] in NODES) == sorted(wanted)


@some
@given(rl_ontologies(), st.randoms(use_true_random=True), st.sampled_from(HOMES))
def test_the_modules_beside_a_negation(axioms, draw, home):
    axioms = [axiom for axiom in axioms if axiom[0] not in ("type", "edge")]
    rules = [*datalog.EQUALITY, *(rule for each in axioms for rule in datalog.rules_of(*each))]
    present, absent = draw.choice(drawing.PROPERTIES), draw.choice(drawing.CLASSES)
    late = [("?x", RDF.type, EX.Late)], [("?x", present, "?y")], [("?y", RDF.type, absent)]
    text = f"triple(?x, rdf:type, :Late) :- triple(?x, <{present}>, ?y), ~triple(?y, rdf:type, <{absent}>) ."
    graph, parts, options = made(home)
    parts[0] += graph_of(axioms)
    off = draw.sample(list(Optimisation), draw.choice([0, 0, 3]))
    with without(*off):
        for facts in edits(draw, parts, lambda: random_fact(draw)):
            expected = datalog.closure([late], datalog.closure(rules, facts))
            for _ in range(2):
                assert_agrees(draw, graph, expected, rules=[*MODULES, *program(text)], **options)


@some
@given(st.randoms(use_true_random=True), st.sampled_from(HOMES))
def test_random_programs_with_invented_values(draw, home):
    rules = random_program(draw)
    try:
        parsed = program(as_text(rules) + "u(?x), v(?x, ?y) :- triple(?x, :absent, ?y) .")
    except RuleError:
        assume(False)

    def fact():
        subject, object_ = draw.choice(NODES[:3]), draw.choice(NODES[:3])
        return draw.choice(
            [(subject, RDF.type, EX.A), (subject, EX.p, object_), (subject, EX.q, object_)]
        )

    graph, parts, options = made(home)
    for facts in edits(draw, parts, fact, steps=6):
        told = {(o[-1], s) if p == RDF.type else (p[-1], s, o) for s, p, o in facts}
        expected = {
            (f[1], RDF.type, EX[f[0]]) if len(f) == 2 else (f[1], EX[f[0]], f[2])
            for f in naive_chase(rules, told, depth=4)
            if f[0] not in "uv" and all(isinstance(term, URIRef) for term in f[1:])
        }
        assert set(rows(graph, "SELECT ?s ?p ?o { ?s ?p ?o }", rules=parsed, **options)) == expected


SPREADING = "triple(?y, rdf:type, :A) :- triple(?x, rdf:type, :A), triple(?x, :p, ?y) ."
MEMBERS = "SELECT ?x { ?x a :A }"


def test_a_cycle_does_not_support_itself():
    graph, rules = turtle(":a a :A ; :p :b . :b :p :c . :c :p :a ."), program(SPREADING)
    assert rows(graph, MEMBERS, rules=rules) == expect(":a", ":b", ":c")
    graph.remove((EX.a, RDF.type, EX.A))
    assert not rows(graph, MEMBERS, rules=rules)


def test_an_equality_does_not_support_itself():
    graph = turtle(":f a owl:FunctionalProperty . :a :f :a ; a :A ; owl:sameAs :b . :b :f :b .")
    assert rows(graph, MEMBERS, rules=["same-as"]) == expect(":a", ":b")
    graph.remove((EX.a, OWL.sameAs, EX.b))
    assert rows(graph, MEMBERS, rules=["same-as"]) == expect(":a")


def test_a_derived_axiom_does_not_support_itself():
    rules = program("triple(:B, rdfs:subClassOf, :A) :- triple(_, rdf:type, :A) .")
    graph = turtle(":a a :A . :b a :B .")
    assert rows(graph, MEMBERS, rules=rules) == expect(":a", ":b")
    graph.remove((EX.a, RDF.type, EX.A))
    assert not rows(graph, MEMBERS, rules=rules)


def test_a_name_becomes_a_class_after_it_is_made_equal():
    graph = turtle(":K owl:sameAs :A .")
    assert not rows(graph, MEMBERS, rules=["same-as"])
    assert rows(turtle(":x a :K .", graph), MEMBERS, rules=["same-as"]) == expect(":x")


def test_an_edit_reaches_a_rule_through_an_unnamed_individual():
    graph = turtle("""[ owl:onProperty :p ; owl:someValuesFrom :B ] rdfs:subClassOf :A .
        :C rdfs:subClassOf [ owl:onProperty :p ; owl:someValuesFrom :D ] . :D rdfs:subClassOf :B .""")
    with incompleteness_allowed():
        for change, members in ((None, []), (graph.add, [":x"]), (graph.remove, [])):
            if change:
                change((EX.x, RDF.type, EX.C))
            assert rows(graph, MEMBERS, rules=["definitions"]) == expect(*members)


def test_constraints_follow_the_edits():
    rules = program(SPREADING + ":- triple(?x, rdf:type, :A), triple(?x, rdf:type, :B) .")
    graph = turtle(":a a :A . :b a :B .")
    for change, consistent in ((graph.add, False), (graph.remove, True), (graph.add, False)):
        change((EX.a, EX.p, EX.b))
        assert check(graph, rules=rules).consistent is consistent


def chain(length):
    graph = Graph().add((EX.n0, RDF.type, EX.A))
    graph += [(EX[f"n{i}"], EX.p, EX[f"n{i + 1}"]) for i in range(length)]
    return graph


def test_a_query_runs_only_the_rules_that_can_feed_it():
    rules = program(SPREADING + "triple(?x, rdf:type, :B) :- triple(?x, :p, :n1) .", budget=5)
    graph = chain(20)
    assert rows(graph, "SELECT ?x { ?x a :B }", rules=rules) == expect(":n0")
    with pytest.raises(LimitError, match="budget of 5"):
        rows(graph, MEMBERS, rules=rules)
    graph.remove((EX.n2, EX.p, None))
    assert rows(graph, MEMBERS, rules=rules) == expect(":n0", ":n1", ":n2")


def test_closures_are_not_stored():
    graph = turtle(":p a owl:TransitiveProperty .", chain(60))
    graph += [(EX[f"m{i}"], OWL.sameAs, EX[f"m{i + 1}"]) for i in range(60)]
    rules = ["transitive", "same-as", *program(SPREADING, budget=100)]
    assert len(rows(graph, "SELECT * { ?x :p ?y }", rules=rules)) == 60 * 61 // 2
    assert len(rows(graph, "SELECT * { ?x owl:sameAs ?y }", rules=rules)) == 61 * 61


@pytest.mark.parametrize("stop", [KeyboardInterrupt, TimeoutError])
def test_the_next_query_is_right_after_a_stop_at_any_step(stop, monkeypatch):
    graph, rules, left = chain(6), program(SPREADING), [0]
    everyone, link = {(EX[f"n{i}"],) for i in range(7)}, (EX.n0, EX.p, EX.n1)

    def remaining():
        left[0] -= 1
        if not left[0]:
            raise stop

    monkeypatch.setattr(deadlines, "remaining", remaining)
    stops = 0
    for steps in range(1, 80):
        for change, members in ((graph.add, everyone), (graph.remove, {(EX.n0,)})):
            change(link)
            left[0] = steps
            try:
                rows(graph, MEMBERS, rules=rules)
            except stop:
                stops += 1
            left[0] = 0
            assert set(rows(graph, MEMBERS, rules=rules)) == members
    assert stops > 20


def test_threads_at_different_versions_each_see_one():
    graph, rules, sizes = chain(30), program(SPREADING), []
    query = "SELECT * { { ?x a :A } UNION { ?y a :A } }"

    def read():
        sizes.extend(len(run(graph, query, rules=rules)) for _ in range(15))

    readers = [threading.Thread(target=read) for _ in range(3)]
    for reader in readers:
        reader.start()
    draw = random.Random(1)
    while any(reader.is_alive() for reader in readers):
        draw.choice([graph.add, graph.remove])((EX.n9, EX.p, EX.n10))
        sizes.append(len(run(graph, query, rules=rules)))
    assert len(sizes) > 45
    assert set(sizes) <= {20, 62}


def test_derived_facts_stay_out_of_the_graphs_and_the_folder(tmp_path):
    dataset, rules = Dataset(store="OWLQL"), program(SPREADING)
    dataset.open(str(tmp_path / "store"), create=True)
    dataset.graph(EX.g).__iadd__(chain(2))
    query = "SELECT ?g ?x { GRAPH ?g { ?x a :A } }"
    assert rows(dataset, query, rules=rules) == expect(":g :n0", ":g :n1", ":g :n2")
    assert rows(dataset, query) == expect(":g :n0")
    assert set(entailed(dataset.graph(EX.g))) == set(chain(2))
    dataset.close()


def test_from_names_a_graph_with_derived_axioms():
    rules = program("triple(?a, rdfs:subClassOf, ?b) :- triple(?a, :broader, ?b) .")
    dataset = trig(":g { :B :broader :A . :b a :B } :c a :B .")
    assert rows(dataset, "SELECT ?x FROM :g { ?x a :A }", rules=rules) == expect(":b")
    assert not rows(dataset, MEMBERS, rules=rules)
