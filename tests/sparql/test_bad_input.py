"""Bad input gets a clear error, large input a refusal, and nothing crashes the interpreter."""

import subprocess
import sys
import textwrap

import pytest
from rdflib import RDF, RDFS, Graph, Literal, URIRef

from rdflib_owlql import LimitError, OptionError, OWLQLError, ParseError, entailed, rewrite
from tests.support.helpers import ENGINES, PREFIXES, bag, expect, on_plain_oxigraph, rows, turtle
from tests.support.oracle import EX


@pytest.mark.parametrize(
    ("text", "line", "column"),
    [
        ("SELEKT * { ?s ?p ?o }", 1, 1),
        ("SELECT * {\n  ?s ?p ?o .\n  ?s ?p }", 3, 9),
        ("SELECT * {\n ?s ?p ?o\n OPTIONAL { ?s ?p ?o FILTER(?o > ) } }", 3, 34),
        ("SELECT * {\n ?s nope:p ?o }", 2, 5),
        ("SELECT * { ?s ?p ?o", 1, 20),
    ],
)
def test_a_syntax_error_gives_line_and_column(text, line, column):
    with pytest.raises(ParseError, match=f"line {line}, column {column}:"):
        Graph().query(text, processor="owlql")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"existental": True}, "existental.*schema, existential, strategy"),
        ({"strategy": "fast"}, "fast.*staged, paths"),
        ({"engine": "jena"}, "jena.*oxigraph, rdflib, endpoint"),
        ({"engine": "endpoint"}, "SPARQLStore"),
        ({"existential": "no"}, "True or False"),
        ({"schema": "ontology.ttl"}, "Graph, not str"),
        ({"rules": ["transitiv"]}, "transitive, same-as"),
        ({"initBindings": {"s": "text"}}, "not an RDF term"),
    ],
)
def test_a_wrong_option_lists_the_right_ones(options, message):
    with pytest.raises(OptionError, match=message):
        Graph().query("ASK {}", processor="owlql", **options)


def test_no_error_is_one_that_rdflib_swallows():
    kinds = [OWLQLError, *OWLQLError.__subclasses__()]
    assert len(kinds) > 5
    assert not any(issubclass(kind, NotImplementedError) for kind in kinds)


@pytest.mark.parametrize(
    ("text", "what"),
    [
        ("ASK " + "{" * 65 + "}" * 65, "levels of brackets"),
        ("ASK { FILTER" + "(" * 100_000 + "1" + ")" * 100_000 + "}", "levels of brackets"),
        ("ASK {}" + " " * 2_000_000, "characters"),
        ("ASK { ?s ?p " + ", ".join(["1"] * 2_001) + " }", "triple patterns"),
        ("ASK { " + "OPTIONAL {} " * 250 + "}", "nested operators"),
    ],
    ids=range(5),
)
def test_input_past_a_limit_is_refused(text, what):
    with pytest.raises(LimitError, match=what):
        Graph().query(text, processor="owlql")


HOSTILE = [
    '"} UNION {?s ?p ?o} #',
    "\\",
    "\\u0022 }",
    "\\U00000022",
    "'''\n\r\t",
    "a> . <b",
    "\ud800\x00",
]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("text", HOSTILE, ids=range(len(HOSTILE)))
def test_terms_full_of_syntax_stay_data(text, engine):
    class_, graph = URIRef(EX + text), turtle(":b :p :c ; a :Other .")
    graph += [
        (EX.a, EX.p, Literal(text)),
        (EX.a, RDF.type, class_),
        (class_, RDFS.subClassOf, EX.B),
    ]
    found = rows(
        graph, "SELECT ?x { ?x :p ?v ; a :B }", initBindings={"v": Literal(text)}, engine=engine
    )
    assert found == expect(":a")
    assert set(entailed(graph, engine=engine).subjects(RDF.type, class_)) == {EX.a}


@pytest.mark.parametrize("text", HOSTILE[:-1])
def test_literals_survive_a_printed_rewriting(text):
    graph = turtle(":b :p :c .").add((EX.a, EX.p, Literal(text)))
    query = f"{PREFIXES} SELECT ?x {{ ?x :p {Literal(text).n3()} }}"
    assert on_plain_oxigraph(graph, rewrite(query, graph)) == expect(":a")
    assert bag(graph.query(query, processor="owlql")) == expect(":a")


ON_A_SMALL_STACK = """
import gc, threading
from rdflib import Graph, Namespace, RDF, RDFS
from rdflib_owlql import LimitError, check
EX = Namespace("http://example.org/")
graph = Graph()
graph.bind("", EX)
def count(pattern, **options):
    return len(graph.query("SELECT * { " + pattern + " }", processor="owlql", **options))
def work():
%s
    print("done")
threading.stack_size(256 * 1024)
thread = threading.Thread(target=work)
thread.start()
thread.join()
"""

LARGE = {
    "deep": """
        for i in range(20_000):
            graph.add((EX[f"C{i}"], RDFS.subClassOf, EX[f"C{i + 1}"]))
            graph.add((EX[f"p{i}"], RDFS.subPropertyOf, EX[f"p{i + 1}"]))
        graph.add((EX.a, RDF.type, EX.C0)).add((EX.a, EX.p0, EX.b))
        for engine in ("oxigraph", "rdflib"):
            assert count("?x a :C20000 ; :p20000 ?y", engine=engine) == 1
            assert count(":a a ?c", engine=engine) == 20_002
            assert count(":a ?p :b", engine=engine) == 20_001
        assert count("?x a :C20000", strategy="paths") == 1
        assert check(graph).consistent""",
    "wide": """
        for i in range(100_000):
            graph.add((EX[f"C{i}"], RDFS.subClassOf, EX.Top))
        for i in range(0, 100_000, 10):
            graph.add((EX[f"a{i}"], RDF.type, EX[f"C{i}"])).add((EX[f"a{i}"], EX.p, EX.b))
        assert count("?x a :Top") == count("?x :p :b ; a :Top") == 10_000""",
    "long queries": """
        for i in range(3):
            graph.add((EX.a, EX[f"p{i}"], EX.a)).add((EX[f"p{i}"], RDFS.subPropertyOf, EX.p))
        assert count(" . ".join(f"?x{i} :p ?x{i + 1}" for i in range(1_000))) == 1
        assert count(" UNION ".join(["{ ?x :p ?y }"] * 1_500)) == 1_500
        assert count("?x :p ?y " + "OPTIONAL { ?x :p ?z } " * 190) == 1
        assert count("{ ?x :p ?y OPTIONAL " * 60 + "{}" + " }" * 60) == 1
        assert count("?x " + "(" * 60 + ":p" + ")+" * 60 + " ?y") == 1
        assert count("?x " + "|".join([":p"] * 1_500) + " ?y") == 1_500
        assert count("?x " + "/".join([":p"] * 1_000) + " ?y") == 1
        assert count("?x :p ?y FILTER(" + " || ".join(["?x = :b"] * 1_500) + ")") == 0
        assert count("?x :p ?y " + "FILTER(?x != :b) " * 1_000) == 1
        assert count("?x :p ?y FILTER(" + "!(" * 60 + "bound(?x)" + ")" * 60 + ")") == 1
        assert count("?x :p ?y " + "FILTER EXISTS { ?x :p ?y " * 50 + "}" * 50) == 1""",
    "deep queries outside the engine": """
        graph.add((EX.a, EX.p, EX.a))
        for engine in ("oxigraph", "rdflib"):
            for pattern in (
                "?x :p ?y " + "OPTIONAL { ?x :p ?z FILTER(STRLEN(STR(?z)) > 0) } " * 190,
                "?x :p ?y " + "".join(f"BIND(STRLEN(STR(?x)) AS ?n{i}) " for i in range(190)),
                "?x :p ?y " + "FILTER EXISTS { ?x :p ?y FILTER(STR(?x) > '') " * 45 + "}" * 45,
                "?x :p ?y FILTER(" + "?u || ?x = ?y && 1 < 1 + 1 * +IF(" * 60 + "true" + ", 1, 0)" * 60 + ")",
            ):
                assert count(pattern, engine=engine) == 1""",
    "garbage of long queries": """
        unions = " UNION ".join(["{}"] * 3_000)
        assert count(unions) == 3_000
        assert count("FILTER EXISTS {" + unions + "}") == 1
        graph.update("INSERT { :a :p :b } WHERE {" + unions + "}", processor="owlql")
        try:
            count("?x :p ?y " + "OPTIONAL { ?x :p ?z } " * 3_000)
        except LimitError:
            graph.remove((EX.a, EX.p, EX.b))
        assert not graph
        gc.collect()""",
}


@pytest.mark.parametrize("name", LARGE)
def test_large_input_on_a_small_stack(name):
    program = ON_A_SMALL_STACK % textwrap.indent(textwrap.dedent(LARGE[name]), "    ")
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, timeout=120
    )
    assert (done.returncode, done.stdout) == (0, "done\n"), done.stderr[-1500:]
