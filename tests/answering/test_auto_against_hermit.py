"""No row that HermiT denies, and none missing without a warning. For Horn axioms, no warning."""

import os
import random
import warnings

import pytest
from rdflib import OWL, RDF, RDFS

from rdflib_owlql import IncompleteAnswerWarning, check
from tests.support import hermit
from tests.support.beyond import CLASSES, INDIVIDUALS, PROPERTIES, Drawing, declared
from tests.support.helpers import rows
from tests.support.oracle import NOTHING

pytestmark = [
    pytest.mark.skipif(not hermit.is_installed(), reason="needs a Java compiler and owlready2"),
    pytest.mark.xdist_group("hermit"),
]
SEEDS = range(int(os.environ.get("OWLQL_ONTOLOGIES", "15")))
MODULES = ["transitive", "same-as", "property-chains", "definitions"]
QUESTIONS = [
    *((INDIVIDUALS, RDF.type, [class_]) for class_ in CLASSES),
    *((CLASSES, RDFS.subClassOf, [class_]) for class_ in (*CLASSES, NOTHING)),
    *((INDIVIDUALS, property_, INDIVIDUALS) for property_ in (*PROPERTIES, OWL.sameAs)),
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


def drawn(judge, features, seeds=SEEDS):
    judged = 0
    for seed in seeds:
        axioms = Drawing(random.Random(f"{features} {seed}"), set(features.split())).ontology()
        verdict = judge(graph := declared(axioms))
        if not verdict.refusal:
            judged += 1
            yield seed, graph, verdict
    assert judged > len(seeds) / 2


@pytest.mark.parametrize("features", ["", "chains", "counts", "chains counts"])
def test_horn_ontologies(judge, features):
    for seed, graph, verdict in drawn(judge, features):
        assert not list(faults(graph, verdict, "auto", may_warn=False)), seed


@pytest.mark.parametrize(
    "features",
    ["chains", "counts", "data counts", "names", "cases counts", "chains counts data names cases"],
)
def test_any_ontology_under_any_rules(judge, features):
    for seed, graph, verdict in drawn(judge, features):
        for rules in ([], "auto", MODULES, [MODULES[seed % 4]]):
            assert not list(faults(graph, verdict, rules, may_warn=True)), (seed, rules)
