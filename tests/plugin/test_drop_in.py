"""What a program can do with rdflib's processor, it can do with ours."""

import copy
import io
import pickle
import subprocess
import sys

import pytest
from rdflib import (
    RDF,
    RDFS,
    BNode,
    ConjunctiveGraph,
    Dataset,
    Graph,
    Literal,
    Variable,
)
from rdflib.compare import isomorphic
from rdflib.graph import ReadOnlyGraphAggregate
from rdflib.plugins.sparql import prepareQuery
from rdflib.plugins.sparql.operators import register_custom_function, unregister_custom_function
from rdflib.query import Result

from rdflib_owlql import UnsupportedError
from tests.support.helpers import ENGINES, PREFIXES, bag, expect, rows, run, trig, turtle
from tests.support.oracle import EX
from tests.support.terms import ODD_TERMS, exactly

AXIOMS = ":Dog rdfs:subClassOf :Animal . :bites rdfs:subPropertyOf :meets . "
FACTS = ':rex a :Dog ; :bites :tom , _:x ; :age 3 ; :name "Rex" . :tom a :Animal ; :age 5 . _:x a :Dog . '
INFERRED = ":rex a :Animal ; :meets :tom , _:x . _:x a :Animal ."


@pytest.fixture
def closure():
    return turtle(AXIOMS + FACTS + INFERRED)


@pytest.fixture
def graph(closure):
    asserted = turtle("")
    asserted += (
        t for t in closure if t[1] != EX.meets and (t[2] != EX.Animal or t[0] in (EX.tom, EX.Dog))
    )
    return asserted


def test_the_processor_is_found_with_no_import():
    program = "import rdflib, sys; print(bool(rdflib.Graph().query('ASK {}', processor='owlql', engine='rdflib')), 'pyoxigraph' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "True False\n"


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "query",
    [
        "SELECT ?y { ?x :meets ?y }",
        "SELECT ?x ?y { ?x :meets ?y }",
        "SELECT (COUNT(*) AS ?n) { ?x a :Animal }",
        "SELECT ?x (COUNT(?y) AS ?n) { OPTIONAL { ?x :meets ?y } } GROUP BY ?x",
        "SELECT ?y { ?y a :Animal FILTER(?y != ?x) }",
        "SELECT ?y { { SELECT ?y { ?x :meets ?y } } }",
        "SELECT ?b ?y { BIND(BOUND(?x) AS ?b) BIND(?x AS ?y) }",
        "SELECT ?x { BIND(1 AS ?x) }",
        "SELECT ?x ?y { VALUES (?x ?y) { (:rex 1) (:tom 2) (UNDEF 3) } }",
        "SELECT ?x ?a { ?x a :Animal OPTIONAL { ?x :age ?a } }",
        "SELECT ?x { ?x a :Animal MINUS { ?x :age 5 } }",
        "SELECT ?y { ?y a :Animal FILTER NOT EXISTS { ?x :meets ?y } }",
        "SELECT ?y { ?x :meets* ?y }",
        "SELECT ?s ?o { ?s ?x ?o }",
        "SELECT ?s { ?s a ?x }",
        "SELECT ?x { :tom :age ?a }",
    ],
)
def test_init_bindings(graph, closure, query, engine):
    blank = next(node for node in graph.subjects() if isinstance(node, BNode))
    prepared = prepareQuery(PREFIXES + query)
    for value in (EX.rex, EX.tom, blank, EX.meets, EX.Animal, Literal(3)):
        expected = bag(closure.query(prepared, initBindings={"x": value}))
        assert (
            bag(graph.query(prepared, processor="owlql", initBindings={"?x": value}, engine=engine))
            == expected
        )


def test_a_prepared_query_still_pickles(graph):
    prepared = prepareQuery(PREFIXES + "SELECT ?x { ?x :meets :tom }")
    assert bag(graph.query(prepared, processor="owlql")) == expect(":rex")
    assert b"rdflib_owlql" not in pickle.dumps(prepared)


def test_prefixes_and_base(graph):
    def found(text, **given):
        return bag(graph.query(text, processor="owlql", **given))

    text = "SELECT ?x { ?x zoo:meets zoo:tom }"
    assert found(text, initNs={"zoo": EX, "odd": "not an iri", "rdf": RDF}) == expect(":rex")
    assert not found(text, initNs={"zoo": "http://elsewhere.example/"})
    graph.bind("zoo", EX)
    assert found(text) == expect(":rex")
    assert found('SELECT ?x ?i { ?x <meets> <tom> BIND(IRI("i") AS ?i) }', base=str(EX)) == expect(
        ":rex :i"
    )
    assert found(f"PREFIX a: <{EX}> PREFIX b: <{EX}> SELECT ?x {{ ?x a:meets b:tom }}") == expect(
        ":rex"
    )


def test_forms_that_rdflibs_parser_gets_wrong(graph):
    graph.add((EX["a-b"], EX.name, Literal("a\tb")))
    assert rows(graph, 'SELECT ?x { ?x :name "a\tb" . :a\\-b :name ?n }') == expect(":a-b")
    assert rows(graph, "SELECT ?x { " + " . ".join(["?x :meets :tom"] * 400) + " }") == expect(
        ":rex"
    )
    assert rows(graph, "SELECT ?x { :tom !^:bites ?x }") == expect(":rex")
    assert not rows(graph, "SELECT ?x { ?x a :Dog FILTER(false) }")
    assert not rows(graph, "SELECT ?x { VALUES ?x {} }")


def test_custom_functions_see_rdflibs_terms(graph):
    register_custom_function(EX.double, lambda number: Literal(2 * number.value))
    register_custom_function(EX.size, lambda call, row: Literal(len(row.ctx.graph)), raw=True)
    try:
        query = "SELECT ?d ?n ?u { ?x :meets :tom ; :age ?a BIND(:double(?a) AS ?d) BIND(:size() AS ?n) BIND(:unknown(1) AS ?u) }"
        assert rows(graph, query) == expect(f"6 {len(graph)} -")
    finally:
        unregister_custom_function(EX.double)
        unregister_custom_function(EX.size)


@pytest.mark.parametrize("levels", [1, 150])
def test_a_custom_function_may_edit_and_query_the_graph(levels):
    graph = turtle(":A rdfs:subClassOf :B .")

    def enrol(node):
        graph.add((node, RDF.type, EX.A))
        return Literal(len(run(graph, "SELECT ?x { ?x a :B }")))

    register_custom_function(EX.enrol, enrol)
    try:
        padding = "".join(f"BIND(1 + {n} AS ?v{n}) " for n in range(levels))
        assert rows(graph, f"SELECT ?n {{ {padding} BIND(:enrol(:a) AS ?n) }}") == expect("1")
    finally:
        unregister_custom_function(EX.enrol)


@pytest.mark.parametrize("syntax", ["json", "xml", "csv", "txt"])
def test_results_serialise_alike(graph, closure, syntax):
    query = PREFIXES + "SELECT ?x ?n { ?x a :Animal OPTIONAL { ?x :name ?n } } ORDER BY ?x"
    ours, rdflibs = graph.query(query, processor="owlql"), closure.query(query)
    assert ours.serialize(format=syntax) == rdflibs.serialize(format=syntax)
    assert ours == rdflibs or bag(ours) == bag(
        Result.parse(io.BytesIO(rdflibs.serialize(format="json")), "json")
    )


def test_rows_are_read_as_rdflibs_are(graph):
    result = run(graph, "SELECT ?x ?n { ?x :age 5 OPTIONAL { ?x :name ?n } }")
    assert [(row.x, row["n"], row.asdict()) for row in result] == [(EX.tom, None, {"x": EX.tom})]
    (bound,) = result.bindings
    assert bound["x"] == bound.get("x") == bound[Variable("x")] == EX.tom
    assert (len(result), len({bound, copy.copy(bound)}), bound.get("n")) == (1, 1, None)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "query",
    [
        "CONSTRUCT { ?y :metBy [ :is ?x ] } { ?x :meets ?y }",
        "CONSTRUCT WHERE { ?x a :Animal }",
        "DESCRIBE :rex",
        "DESCRIBE ?x { ?x :meets :tom }",
    ],
)
def test_graph_forms(graph, closure, query, engine):
    assert isomorphic(run(graph, query, engine=engine).graph, closure.query(PREFIXES + query).graph)


@pytest.mark.parametrize("store", ["Memory", "SimpleMemory", "OWLQL"])
@pytest.mark.parametrize("queried_before", [False, True])
def test_terms_come_back_as_they_went_in(store, queried_before):
    graph = Graph(store=store).add((EX.q, RDFS.subPropertyOf, EX.p))
    if queried_before:
        assert not rows(graph, "SELECT ?v { :a :p ?v }")
    graph += [(EX.a, EX.q, term) for term in ODD_TERMS]
    assert exactly(row.v for row in run(graph, "SELECT ?v { :a :p ?v }")) == exactly(ODD_TERMS)
    blanks = run(graph, "SELECT ?v { :a :p ?v FILTER(isBlank(?v) && !isIRI(?v)) }")
    assert exactly(row.v for row in blanks) == exactly(ODD_TERMS[-4:])
    for count, term in enumerate(ODD_TERMS):
        assert rows(graph, "SELECT ?x { ?x :p ?v }", initBindings={"v": term}) == expect(":a")
        graph.remove((EX.a, EX.q, term))
        assert len(run(graph, "SELECT ?v { :a :p ?v }")) == len(ODD_TERMS) - count - 1


def test_triples_that_are_not_rdf_still_match():
    graph = turtle(":p rdfs:domain :B . :a :p :b .")
    odd = Literal("odd"), EX.p, EX.b
    assert rows(graph.add(odd), "SELECT ?x { ?x :p :b }") == expect(":a", '"odd"')
    assert rows(graph, "SELECT ?x { ?x a :B }") == expect(":a")
    assert rows(graph.remove(odd), "SELECT ?x { ?x :p :b }") == expect(":a")
    graph.parse(data=f"{{ ?x <{EX.p}> 1 }} => {{ ?x <{EX.p}> 2 }} .", format="n3")
    assert rows(graph, "SELECT ?x { ?x a :B }") == expect(":a")


GRAPHS = ":a a :Dog . :g { :a a :Dog . :b a :Dog } :h { :b a :Dog . :c a :Animal } :empty {} "
CLOSED_GRAPHS = GRAPHS.replace(":Dog", ":Dog , :Animal")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("strategy", ["staged", "paths"])
@pytest.mark.parametrize("union", [False, True])
@pytest.mark.parametrize(
    "query",
    [
        "SELECT ?x { ?x a :Animal , :Dog }",
        "SELECT (COUNT(*) AS ?n) { ?x a :Dog }",
        "SELECT ?g ?x { GRAPH ?g { ?x a :Animal } }",
        "SELECT ?x { GRAPH :h { ?x a :Animal } }",
        "SELECT ?g ?x { ?x a :Animal OPTIONAL { GRAPH ?g { ?x a :Animal } } }",
        "SELECT ?x FROM :g FROM :h { ?x a :Animal , :Dog }",
        "SELECT ?x FROM NAMED :g { ?x a :Animal }",
        "SELECT ?g ?x FROM :g FROM NAMED :h { GRAPH ?g { ?x a :Animal } }",
        "SELECT ?x FROM :g { GRAPH :h { ?x a :Animal } }",
    ],
)
def test_datasets(query, union, strategy, engine):
    dataset = trig(GRAPHS + ":schema { :Dog rdfs:subClassOf :Animal }", default_union=union)
    expected = bag(trig(CLOSED_GRAPHS, default_union=union).query(PREFIXES + query))
    assert rows(dataset, query, engine=engine, strategy=strategy) == expected


@pytest.mark.parametrize("engine", ENGINES)
def test_other_kinds_of_graph(engine):
    query = "SELECT ?x { ?x a :Animal }"
    dataset = trig(GRAPHS + ":schema { :Dog rdfs:subClassOf :Animal }")
    g, h, schema = (dataset.graph(name) for name in (EX.g, EX.h, EX.schema))
    assert rows(ConjunctiveGraph(dataset.store), query, engine=engine) == expect(":a", ":b", ":c")
    assert rows(ReadOnlyGraphAggregate([g, h, schema]), query, engine=engine) == expect(
        ":a", ":b", ":c"
    )
    assert not rows(g, query, engine=engine)
    assert rows(g, query, schema=schema, engine=engine) == expect(":a", ":b")
    assert rows(g, "SELECT ?x FROM :h { ?x a :Dog }", engine=engine) == expect(":a", ":b")
    with pytest.raises(UnsupportedError, match="Dataset"):
        rows(g, "SELECT ?x { GRAPH ?g { ?x a :Dog } }", engine=engine)


def test_nothing_is_fetched_for_from(tmp_path):
    path = tmp_path / "data.ttl"
    path.write_text(PREFIXES + ":a a :Dog .")
    assert not rows(Dataset(), f"SELECT ?x FROM <{path.as_uri()}> {{ ?x a :Dog }}")


def test_schema_gives_axioms_and_is_not_written_to():
    graph, schema = turtle(":a a :Dog ."), turtle(":Dog rdfs:subClassOf :Animal . :b a :Dog .")
    assert rows(graph, "SELECT ?x { ?x a :Animal }", schema=schema) == expect(":a")
    assert (len(graph), len(schema)) == (1, 2)
