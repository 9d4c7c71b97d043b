"""`timeout=` and Ctrl-C end any call, and the work with it. None of these calls would end itself."""

import threading
import time

import pytest
from rdflib import RDF, RDFS, Graph, Literal

import rdflib_owlql
from rdflib_owlql import OptionError, QueryTimeoutError, entailed, parse_rules
from tests.support.helpers import PREFIXES, expect, rows, run
from tests.support.oracle import EX
from tests.support.programs import output_of

CUBE = "?a a :Animal . ?b a :Animal . ?c a :Animal"
ENDLESS = [
    f"SELECT (COUNT(*) AS ?n) {{ {CUBE} }}",
    f"SELECT DISTINCT ?c {{ {CUBE} FILTER(?a != ?b || ?b != ?c) }}",
    f"ASK {{ {CUBE} FILTER(sameTerm(?a, ?b) && sameTerm(?b, ?c) && !sameTerm(?a, ?c) || ?a = :none && ?b != ?c) }}",
    f"SELECT * {{ {CUBE} }} LIMIT 1 OFFSET 2000000000",
    "SELECT (COUNT(*) AS ?n) { ?a :in ?zoo . ?b :in ?zoo . ?c :in ?zoo }",
    "SELECT ?a { ?a :n ?n FILTER EXISTS { ?b :n ?m . ?c :n ?k FILTER(?n + ?m + ?k < 0) } }",
    "SELECT (COUNT(*) AS ?n) { ?a :in ?zoo OPTIONAL { ?b :in ?zoo OPTIONAL { ?c :in ?zoo } } }",
]
ENDLESS_RULES = parse_rules(
    PREFIXES
    + "triple(?a, :p, ?c) :- triple(?a, :n, ?i), triple(?b, :n, ?j), triple(?c, :n, ?k), ?i < ?j, ?j < ?k ."
    + ":- triple(?a, :p, :none) ."
)


def zoo(store="Memory"):
    graph = Graph(store).add((EX.Dog, RDFS.subClassOf, EX.Animal))
    graph.bind("", EX)
    for i in range(3_000):
        dog = EX[f"dog{i}"]
        graph += [(dog, RDF.type, EX.Dog), (dog, EX["in"], EX.zoo), (dog, EX.n, Literal(i))]
    return graph


@pytest.fixture(scope="module", params=["Memory", "OWLQL"])
def graph(request):
    return zoo(request.param)


def assert_the_work_has_stopped():
    for thread in threading.enumerate():
        if thread.name == "owlql":
            thread.join(30)
            assert not thread.is_alive()


@pytest.mark.parametrize("engine", ["oxigraph", "rdflib"])
@pytest.mark.parametrize("query", ENDLESS, ids=range(len(ENDLESS)))
def test_a_query_is_stopped_and_the_graph_works_on(graph, query, engine):
    with pytest.raises(QueryTimeoutError, match=r"0\.2 s"):
        run(graph, query, timeout=0.2, engine=engine)
    graph.set((EX.tom, EX.eats, Literal(query)))
    assert rows(graph, "SELECT ?q { :tom :eats ?q }", timeout=60) == {(Literal(query),): 1}
    assert_the_work_has_stopped()


@pytest.mark.parametrize(
    "door",
    [
        lambda g, **o: g.update(
            f"{PREFIXES} DELETE WHERE {{ ?x :n ?n }} ; INSERT {{ :a :p ?n }} WHERE {{ {ENDLESS[0]} }}",
            processor="owlql",
            **o,
        ),
        lambda g, **o: entailed(g, **o).query(PREFIXES + ENDLESS[0]),
        lambda g, **o: entailed(g, rules=[ENDLESS_RULES], **o).value(None, EX.p, EX.none),
        lambda g, **o: rdflib_owlql.check(g, rules=[ENDLESS_RULES], **o),
        lambda g, **o: rdflib_owlql.explain(
            g, (EX.dog9, EX.p, EX.dog1), rules=[ENDLESS_RULES], **o
        ),
        lambda g, **o: rdflib_owlql.instances(g, f"<{EX.p}> some Dog", rules=[ENDLESS_RULES], **o),
    ],
    ids=range(6),
)
def test_every_door_that_reads_data(graph, door):
    size = len(graph)
    with pytest.raises(QueryTimeoutError):
        door(graph, timeout=0.2)
    assert len(graph) == size
    assert_the_work_has_stopped()


@pytest.mark.parametrize(
    "door",
    [
        lambda **o: rdflib_owlql.rewrite(
            PREFIXES + "ASK { ?x :p [ :p [ :p [] ] ] }", existential=True, **o
        ),
        lambda **o: rdflib_owlql.contained_in("ASK { ?s ?p ?o }", "ASK { ?s ?p ?s }", **o),
        lambda **o: rdflib_owlql.class_query("owl:Thing", **o),
    ],
    ids=range(3),
)
def test_every_other_door(door):
    with pytest.raises(QueryTimeoutError):
        door(timeout=1e-6)
    assert door(timeout=600) is not None


def test_a_first_copy_goes_on_where_a_timeout_stopped_it():
    graph, deadline = zoo(), time.monotonic() + 60
    graph += [(EX.a, EX.p, Literal(i)) for i in range(40_000)]
    while True:
        try:
            assert rows(graph, "SELECT ?x { ?x a :Animal ; :n 7 }", timeout=0.05) == expect(":dog7")
            break
        except QueryTimeoutError:
            assert time.monotonic() < deadline


@pytest.mark.parametrize("timeout", [0, -1, "1", True, float("nan")])
def test_a_wrong_timeout(timeout):
    with pytest.raises(OptionError, match="positive number"):
        run(Graph(), "ASK {}", timeout=timeout)


@pytest.mark.parametrize("options", ["{}", "{'timeout': 600}"])
def test_ctrl_c_stops_a_query_and_the_process_can_exit(options):
    program = f"""
        graph = Graph(store="OWLQL").add((EX.Dog, RDFS.subClassOf, EX.Animal))
        graph += [(EX[f"dog{{i}}"], RDF.type, EX.Dog) for i in range(3_000)]
        threading.Timer(1, os.kill, [os.getpid(), signal.SIGINT]).start()
        try:
            ask(graph, {ENDLESS[0]!r}, **{options})
        except KeyboardInterrupt:
            print(len(ask(graph.add((EX.tom, RDF.type, EX.Dog)), "SELECT ?x {{ ?x a :Animal }}")))
    """
    assert output_of(program) == ["3001"]
