"""A plan that is shared, and a triple that is looked up, give what the plain query gives."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rdflib import OWL, RDF, RDFS, XSD, Dataset, Graph, Literal

from rdflib_owlql import IncompleteAnswerWarning, ParseError, entailed
from rdflib_owlql.answering.shapes import read_shaped
from rdflib_owlql.optimisations import Optimisation, without
from tests.support.drawing import ontologies
from tests.support.helpers import PREFIXES, bag, expect, incompleteness_allowed, rows, turtle
from tests.support.oracle import EX, Oracle
from tests.support.spelling import graph_of

SHAPES = [
    "SELECT * {{ {0} :p ?y . ?y :q {1} }}",
    "SELECT * {{ {0} ?p {1} }}",
    "SELECT * {{ ?x ?p {1} MINUS {{ {0} :q {1} }} }}",
    "SELECT * {{ {0} :p ?y ; a :A OPTIONAL {{ ?y :q {1} , ?z }} }}",
    "SELECT (COUNT(*) AS ?n) {{ {{ SELECT DISTINCT * {{ {0} :p|^:q ?y }} }} FILTER NOT EXISTS {{ ?y :q {1} }} }}",
    "SELECT * {{ {0} :p ?y FILTER(?y != {1} ) }}",
    "SELECT * {{ {0} :p ?y ; :q ?z ; a :A }}",
    "SELECT ?y {{ {0} :p ?y ; ?r {1} }}",
    "SELECT DISTINCT ?r {{ {0} ?r ?y . {1} :q ?z FILTER(?y != ?z) }}",
    "SELECT * {{ {0} :p ?y ; :q ?y }}",
]
CONSTANTS = [":a", ":b", f"<{EX.c}>", ":A", ":p", ":absent", "1", '"x"', "'x'@en", '"1"^^xsd:int']


@settings(max_examples=settings().max_examples // 4)
@given(ontologies(top=False), st.sampled_from(SHAPES), st.randoms(use_true_random=True))
def test_texts_of_one_shape_give_rdflibs_rows(axioms, shape, random):
    graph, closure = graph_of(axioms), Graph()
    closure += Oracle(axioms, graph).closure
    for _ in range(12):
        text = shape.format(*random.choices(CONSTANTS, [4, 4, 4, *[1] * 7], k=2))
        expected = closure.query(PREFIXES + text)
        found = graph.query(PREFIXES + text, processor="owlql")
        assert bag(found, expected.vars) == bag(expected), text


def test_what_is_shared_and_what_is_not():
    def read(text, **prefixes):
        return read_shaped(f"SELECT ?shared {{ {text} }}", {"": EX, **prefixes}, None)

    assert not read(":a :p ?shared ; a :A")[1]
    (one, first), (other, second) = read(":b :p ?shared ; a :A"), read("<urn:c> :p ?shared ; a :A")
    assert one is other
    assert (set(first.values()), set(map(str, second.values()))) == ({EX.b}, {"urn:c"})
    assert not read(":b :q ?shared ; a :A")[1]
    assert not read(":b :p ?shared ; a :B")[1]
    assert not read(":c :p ?shared ; a :A", **{"": "urn:other:"})[1]
    with pytest.raises(ParseError, match="column 18: the prefix 'no:'"):
        read("no:b :p ?shared ; a :A")


def test_a_path_of_no_steps_reaches_a_constant_that_is_absent():
    graph = turtle(":a :p :b .")
    for name, found in (("a", [":a", ":b"]), ("b", [":b"]), ("z", [":z"])):
        assert rows(graph, f"SELECT ?y {{ :{name} :p* ?y }}") == expect(*found)


def test_a_parameter_warns_as_its_constant_would():
    graph = turtle("[ owl:intersectionOf ( :A :B ) ] rdfs:subClassOf :C . :a :p :b .")
    assert rows(graph, "SELECT ?s { ?s ?warns :a }") == expect()
    assert rows(graph, "SELECT ?s { ?s ?warns :b }") == expect(":a")
    with pytest.warns(IncompleteAnswerWarning):
        rows(graph, "SELECT ?s { ?s ?warns :C }")


ODD = [
    (EX.a, RDFS.label, Literal("x")),
    (RDFS.label, RDFS.domain, EX.B),
    (EX.note, RDF.type, OWL.AnnotationProperty),
    (EX.d, EX.note, EX.e),
    (EX.note, RDFS.range, EX.C),
    (EX.p, RDFS.range, XSD.integer),
    (EX.a, EX.p, Literal(0)),
    (EX.e, RDF.type, OWL.NamedIndividual),
    *((EX[f"sub{i}"], RDFS.subPropertyOf, EX.q) for i in range(8)),
]


@settings(max_examples=settings().max_examples // 3)
@given(
    ontologies(),
    st.sets(st.sampled_from(ODD)),
    st.sampled_from(["Memory", "OWLQL"]),
    st.randoms(use_true_random=True),
)
def test_lookups_give_what_the_query_gives(axioms, odd, store, random):
    graph = Graph(store)
    graph += [*graph_of(axioms), *odd, *ODD[-8:] * random.randrange(2)]
    nodes = sorted({EX.absent, OWL.Thing, *graph.all_nodes()}, key=str)
    individuals = [EX[name] for name in "abcde"]
    predicates = [None, None, RDF.type, RDF.type, EX.p, EX.q, EX.r, EX.note, RDFS.label]
    view, reference = entailed(graph), entailed(graph)
    for predicate in predicates:
        for _ in range(4):
            subject, object_ = (
                random.choice(random.choice([[None], nodes, individuals])) for _ in "so"
            )
            mask = subject, predicate, object_
            with incompleteness_allowed():
                with without(Optimisation.LOOK_UP):
                    expected = sorted(reference.triples(mask), key=str)
                for _ in range(2):
                    assert sorted(view.triples(mask), key=str) == expected, mask


@pytest.mark.parametrize("kind", [Graph, Dataset])
@pytest.mark.parametrize("store", ["Memory", "OWLQL"])
def test_lookups_on_a_node_with_many_triples_follow_each_change(kind, store):
    graph, schema = turtle(":hub a :A .", kind(store)), turtle("")
    view = entailed(graph, schema=schema)
    for i, j in itertools.product(range(10), range(20)):
        graph.add((EX[f"n{j}"], EX[f"p{i}"], EX.hub))
        schema.add((EX[f"p{i}"], RDFS.range, EX.B)).add((EX[f"p{i}"], OWL.inverseOf, EX[f"q{i}"]))
    for _ in range(2):
        assert set(view.objects(EX.hub, RDF.type)) == {EX.A, EX.B, OWL.Thing}
        assert len(list(view.predicate_objects(EX.hub))) == 202
    schema.add((EX.B, RDFS.subClassOf, EX.C))
    assert EX.C in set(view.objects(EX.hub, RDF.type))
    graph.add((EX.hub, OWL.sameAs, EX.twin))
    for _ in range(2):
        with pytest.warns(IncompleteAnswerWarning, match="sameAs"):
            list(view.objects(EX.hub, RDF.type))
