"""Answers at sizes where the hierarchy is no longer listed, and proofs are no longer short."""

import random
from itertools import pairwise

import pytest
from rdflib import OWL, RDF, RDFS

from rdflib_owlql import check, explain
from rdflib_owlql.optimisations import Optimisation, without
from tests.support.helpers import ENGINES, turtle
from tests.support.oracle import EX

SIZE = 60


def each(template, size=SIZE):
    return "".join(f" {template} ".format(n=n, next=n + 1) for n in range(size))


def clashing(text, engine):
    return {frozenset(clash.individuals) for clash in check(turtle(text), engine=engine).clashes}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("consistent", "slip"),
    [
        (
            f"[] a owl:AllDisjointClasses; owl:members ({each(':C{n}')}). {each(':x{n} a :C{n}.')}",
            ":x7 a :C41.",
        ),
        (
            f"[] a owl:AllDisjointProperties; owl:members ({each(':p{n}')})."
            f":q owl:inverseOf :p41. :x7 :q :x7b. :x7b :p41 :x7. {each(':x{n} :p{n} :x{next}.')}",
            ":x7 :q :x7; :p3 :x7.",
        ),
        (
            f"[] a owl:AllDifferent; owl:members ({each(':x{n}')}).",
            f"[] a owl:AllDifferent; owl:members ({each(':x{n}')} :x7).",
        ),
        (
            each(":C{n} rdfs:subClassOf :C{next}. :x{n} a :C{n}.", 1100)
            + ":C1100 owl:disjointWith :D. :y a :D.",
            ":x7 a :D.",
        ),
        (
            each(":p{n} rdfs:subPropertyOf :p{next}. :x{n} :p{n} :x{n}.", 600)
            + ":p600 owl:propertyDisjointWith :q. :x7 :q :x8.",
            ":x7 :q :x7.",
        ),
    ],
    ids=["classes", "properties", "individuals", "deep classes", "deep properties"],
)
def test_the_one_clash_is_found(consistent, slip, engine):
    assert clashing(consistent, engine) == set()
    assert clashing(f"{consistent} {slip}", engine) == {frozenset([EX.x7])}


def test_a_long_proof_has_each_step_in_order():
    graph = turtle(":x a :C0." + each(":C{n} a owl:Class; rdfs:subClassOf :C{next}, :D{n}.", 300))
    steps = [(EX[f"C{n}"], RDFS.subClassOf, EX[f"C{n + 1}"]) for n in range(300)]
    proof = explain(graph, (EX.x, RDF.type, EX.C300))
    assert proof.triples == {(EX.x, RDF.type, EX.C0), *steps}
    assert [line.split()[1] for line in str(proof).splitlines()[3:]] == each(":C{n}", 300).split()


def test_a_long_proof_through_a_restriction():
    needed = turtle(
        ":x a :C0. :C30 rdfs:subClassOf [owl:onProperty :p0; owl:someValuesFrom owl:Thing]."
        + each(":C{n} rdfs:subClassOf :C{next}. :p{n} rdfs:subPropertyOf :p{next}.", 30)
        + ":p30 rdfs:domain :Top."
    )
    graph = needed + turtle(":C9 rdfs:subClassOf :D0." + each(":D{n} rdfs:subClassOf :D{next}."))
    assert explain(graph, (EX.x, RDF.type, EX.Top)).triples == set(needed)


@pytest.mark.parametrize("seed", range(6))
def test_a_proof_among_many_ways_is_one_way(seed):
    draw, graph = random.Random(seed), turtle(":x a :C0.")
    classes = [EX[f"C{n}"] for n in range(40)]
    for one, other in (*pairwise(classes), *(draw.sample(classes, 2) for _ in range(seed))):
        graph.add((one, draw.choice([RDFS.subClassOf, OWL.equivalentClass]), other))

    def leads_there(triples):
        part = turtle("")
        part += triples
        step = "rdfs:subClassOf|owl:equivalentClass|^owl:equivalentClass"
        return part.query(f"ASK {{ <{EX.x}> a/({step})* <{classes[-1]}> }}").askAnswer

    for off in ([], [Optimisation.FOLLOW_CHAINS]):
        with without(*off):
            triples = explain(graph, (EX.x, RDF.type, classes[-1])).triples
        assert leads_there(triples)
        assert not any(leads_there(triples - {triple}) for triple in triples)
