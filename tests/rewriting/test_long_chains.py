"""Existential queries with many connected blank nodes."""

import pytest

from tests.support.helpers import turtle
from tests.support.oracle import EX

LENGTH = 40
# :y{n} has 50 - n named steps before it, and :z{n} has 5 - n and then whatever a :C has.
DATA = " ".join(
    [*(f":y{n} :p :y{n + 1}." for n in range(50)), *(f":z{n} :p :z{n + 1}." for n in range(5))]
)


def some(class_, filler):
    return f"{class_} rdfs:subClassOf [owl:onProperty :p; owl:someValuesFrom {filler}]."


@pytest.mark.parametrize(
    ("axioms", "unnamed_steps"),
    [
        ("", 0),
        (some(":C", ":C"), LENGTH),
        (some(":C", ":D0") + " ".join(some(f":D{n}", f":D{n + 1}") for n in range(36)), 37),
    ],
    ids=["none", "endless", "finite"],
)
def test_a_chain_goes_on_among_the_unnamed(axioms, unnamed_steps):
    graph = turtle(f"{DATA} :z5 a :C. {axioms}")
    query = "SELECT ?x { ?x " + f"<{EX.p}> [" * LENGTH + "]" * LENGTH + "}"
    found = [x for (x,) in graph.query(query, processor="owlql", existential=True)]
    expected = [EX[f"y{n}"] for n in range(51) if 50 - n >= LENGTH]
    expected += [EX[f"z{n}"] for n in range(6) if 5 - n + unnamed_steps >= LENGTH]
    assert sorted(found) == sorted(expected)
