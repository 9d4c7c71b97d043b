"""No row that HermiT denies, and none missing without a warning. For Horn axioms, no warning."""

import os
import random
import warnings
from itertools import count

import pytest
from rdflib import OWL, RDF, RDFS

from rdflib_owlql import IncompleteAnswerWarning, check
from tests.support import hermit
from tests.support.beyond import (
    CLASSES,
    INDIVIDUALS,
    NARROW,
    PROPERTIES,
    as_class,
    as_pattern,
    declared,
    drawing,
)
from tests.support.helpers import incompleteness_allowed, rows
from tests.support.oracle import EX, NOTHING

pytestmark = [
    pytest.mark.skipif(not hermit.is_installed(), reason="needs a Java compiler and owlready2"),
    pytest.mark.xdist_group("hermit"),
]
SEEDS = range(int(os.environ.get("OWLQL_ONTOLOGIES", "15")))
MODULES = ["transitive", "same-as", "property-chains", "definitions"]
QUESTIONS = [
    *((INDIVIDUALS, RDF.type, [class_]) for class_ in CLASSES),
    *((CLASSES, RDFS.subClassOf, [class_]) for class_ in (*CLASSES, NOTHING)),
    *((INDIVIDUALS, property_, INDIVIDUALS) for property_ in (NARROW, *PROPERTIES, OWL.sameAs)),
]


@pytest.fixture(scope="module")
def judge():
    with hermit.judge() as ask:
        yield ask


def faults(graph, verdict, rules, may_warn):
    """Each difference from HermiT's verdict."""
    report = check(graph, rules=rules)
    if report.consistent != verdict.consistent and (report.complete or verdict.consistent):
        yield "consistent", report.consistent
    if not may_warn and not report.complete:
        yield "unchecked", list(report.ignored)
    with incompleteness_allowed():
        types = rows(graph, "SELECT ?s ?c { ?s a ?c FILTER isBlank(?c) }", rules=rules)
    for node, class_ in types if report.consistent else ():
        if not any(graph.subjects(RDF.type, class_)):
            yield "shown", node, class_
    for subjects, predicate, objects in QUESTIONS if verdict.consistent else ():
        object_ = "?o" if objects[1:] else objects[0].n3()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", IncompleteAnswerWarning)
            found = rows(graph, f"SELECT ?s ?o {{ ?s {predicate.n3()} {object_} }}", rules=rules)
        possible = {
            (s, predicate, o)
            for s in subjects
            for o in objects
            if s != o or predicate != OWL.sameAs
        }
        ours = possible & {(s, predicate, o or objects[0]) for s, o in found}
        theirs = possible & verdict.facts
        if ours - theirs or max(found.values(), default=1) > 1:
            yield "wrong", ours - theirs
        if theirs - ours and not caught:
            yield "missing", theirs - ours
        if caught and not may_warn:
            yield "warned", str(caught[0].message)


def faults_of_expression(judge, axioms, expression):
    """HermiT is asked about a class that is defined as the expression, and we about that itself."""
    defined = declared([*axioms, ("equivalent", EX.Q, expression)])
    verdict, graph = judge(defined.add((EX.Q, RDF.type, OWL.Class))), declared(axioms)
    if verdict.refusal or not verdict.consistent:
        return
    spelled, pattern = as_class(expression), as_pattern("?s", expression, count())
    for text, predicate, subjects, is_existential in (
        (f"?s a {spelled}", RDF.type, INDIVIDUALS, False),
        (f"?s rdfs:subClassOf {spelled}", RDFS.subClassOf, CLASSES, False),
        (pattern, RDF.type, INDIVIDUALS, True),
    ):
        for rules in ([], "auto", MODULES):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", IncompleteAnswerWarning)
                found = rows(
                    graph, f"SELECT ?s {{ {text} }}", rules=rules, existential=is_existential
                )
            ours = {each for each in subjects if (each,) in found}
            theirs = {each for each in subjects if (each, predicate, EX.Q) in verdict.facts}
            if ours - theirs or (theirs - ours and not caught):
                yield "wrong" if ours - theirs else "missing", rules, text, ours ^ theirs


def drawn(judge, features, seeds=SEEDS):
    judged = 0
    for seed in seeds:
        axioms = drawing(random.Random(f"{features} {seed}"), features).ontology()
        verdict = judge(graph := declared(axioms))
        if not verdict.refusal:
            judged += 1
            yield seed, graph, verdict
    assert judged > len(seeds) / 2


@pytest.mark.parametrize(
    "features", ["", "chains counts", "knots chains", "knots counts", "knots chains counts"]
)
def test_horn_ontologies(judge, features):
    for seed, graph, verdict in drawn(judge, features):
        assert not list(faults(graph, verdict, "auto", may_warn=False)), seed


@pytest.mark.parametrize(
    "features",
    [
        "knots chains",
        "knots counts",
        "data counts",
        "knots names",
        "cases counts",
        "chains counts data names cases",
    ],
)
def test_any_ontology_under_any_rules(judge, features):
    for seed, graph, verdict in drawn(judge, features):
        for rules in ([], "auto", MODULES, [MODULES[seed % 4]]):
            assert not list(faults(graph, verdict, rules, may_warn=True)), (seed, rules)


@pytest.mark.parametrize("features", ["knots chains", "knots counts names"])
def test_expressions_and_blank_nodes_in_queries(judge, features):
    for seed in SEEDS:
        maker = drawing(random.Random(f"{features} {seed}"), features)
        assert not list(faults_of_expression(judge, maker.ontology(), maker.question())), seed
