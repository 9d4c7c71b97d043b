"""For the rules that random ontologies seldom need, a case that HermiT confirms."""

import pytest
from rdflib import RDF, RDFS

from rdflib_owlql import entailed
from tests.support import hermit
from tests.support.beyond import declared
from tests.support.oracle import EX

A, B, C, D, E, F = (EX[name] for name in "ABCDEF")
OH, P, Q = ((EX[name], False) for name in "opq")
BACK_BY_P = EX.p, True
BELOW_Q = [("subrole", OH, Q), ("subrole", P, Q)]
# Each says that an A which is an E is an F, and that not every A is.
CASES = {
    "down": [("subclass", E, ("only", P, C)), ("subclass", ("some", P, ("and", (B, C))), F)],
    "twins": [
        *BELOW_Q,
        ("subclass", A, ("some", OH, C)),
        ("subclass", E, ("max", Q, 1, None)),
        ("subclass", ("some", P, ("and", (B, C))), F),
    ],
    "twins that count by what comes down": [
        *BELOW_Q,
        ("subclass", A, ("and", (("some", OH, C), ("max", Q, 1, D)))),
        ("subclass", E, ("only", Q, D)),
        ("subclass", ("some", OH, B), F),
    ],
    "the parent's class": [
        ("subclass", B, ("and", (("some", BACK_BY_P, F), ("max", BACK_BY_P, 1, E)))),
        ("subclass", F, E),
    ],
    "the parent's roles": [
        ("subrole", OH, P),
        ("subclass", B, ("and", (("some", (EX.o, True), E), ("max", BACK_BY_P, 1, E)))),
        ("subclass", ("some", OH, B), F),
    ],
}


def graph_of(case):
    given = [("subclass", A, ("some", P, B)), ("subclass", EX.Both, ("and", (A, E)))]
    facts = [("type", EX.a, A), ("type", EX.a, E), ("type", EX.b, A)]
    return declared([*given, *CASES[case], *facts])


def is_as_stated(facts):
    wanted = (EX.a, RDF.type, F), (EX.Both, RDFS.subClassOf, F)
    return all(fact in facts for fact in wanted) and (EX.b, RDF.type, F) not in facts


@pytest.mark.parametrize("case", CASES)
def test_rules(case):
    assert is_as_stated(entailed(graph_of(case), rules="auto"))


@pytest.mark.skipif(not hermit.is_installed(), reason="needs a Java compiler and owlready2")
@pytest.mark.xdist_group("hermit")
def test_hermit_agrees():
    with hermit.judge() as judge:
        assert [case for case in CASES if not is_as_stated(judge(graph_of(case)).facts)] == []
