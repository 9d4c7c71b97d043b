"""Our parser, against the W3C syntax tests and against rdflib's."""

import dataclasses
import random
import subprocess
import sys
import threading
from collections.abc import Mapping

import pytest
from rdflib import RDF, BNode, Graph, Literal, URIRef, Variable
from rdflib.plugins.sparql import algebra, prepareQuery, prepareUpdate

from rdflib_owlql import LimitError, ParseError
from rdflib_owlql.deadlines import Deadline
from rdflib_owlql.errors import QueryTimeoutError
from rdflib_owlql.sparql import limits, walk
from rdflib_owlql.sparql.algebra import Group, Service, Term, Values, is_hidden
from rdflib_owlql.sparql.query import Management
from rdflib_owlql.sparql.reader import read_query, read_update
from rdflib_owlql.sparql.terms import Spelling
from rdflib_owlql.sparql.writer import write_query
from tests.support import w3c
from tests.support.helpers import PREFIXES, corpus, expect, rows, turtle
from tests.support.oracle import EX
from tests.support.queries import QueryMaker

BASE = "http://example.org/base/"


@pytest.fixture
def plain_rdflib(monkeypatch):
    """Keeps rdflib from sorting triples, and from dropping `FILTER(false)`."""
    monkeypatch.setattr(algebra, "reorderTriples", list)
    monkeypatch.setattr(algebra, "_simplifyFilters", lambda node: None)


def shape(node, names):
    """Comparable, whatever the names of blank nodes and hidden variables."""
    if isinstance(node, BNode) or (isinstance(node, Variable) and is_hidden(node)):
        return names.setdefault(node, len(names))
    if isinstance(node, Term):
        return repr(node)
    if isinstance(node, Service):  # rdflib gives each clause the text of the first.
        return sorted(node.mentioned)
    if isinstance(node, Group):  # rdflib also samples the variables of an EXISTS, to no end.
        names.update(
            {
                each.result: shape(dataclasses.replace(each, result=None), names)
                for each in node.aggregates
            }
        )
        return shape((node.pattern, node.keys), names)
    if dataclasses.is_dataclass(node):
        parts = {field.name: getattr(node, field.name) for field in dataclasses.fields(node)}
        parts.pop("prefixes", None)
        for name in parts.keys() & {"columns", "described"} if type(node) is not Values else ():
            parts[name] = sorted(
                t for t in parts[name] if isinstance(t, URIRef) or not is_hidden(t)
            )
        return type(node).__name__, shape(parts, names)
    if isinstance(node, Mapping):
        return shape(list(node.items()), names)
    return [shape(each, names) for each in node] if isinstance(node, list | tuple) else node


def both_ways(text, is_update=False):
    """Our reading of the text, and of what rdflib makes of it. None where rdflib fails."""
    read, prepare = (read_update, prepareUpdate) if is_update else (read_query, prepareQuery)
    try:
        theirs = read(prepare(text, base=BASE))
    except Exception:
        return None
    return shape(read(text, base=BASE), {}), shape(theirs, {})


def syntax_tests():
    for path in sorted(corpus("w3c-sparql").glob("sparql1?/*/manifest.ttl")):
        manifest = w3c.parse(path.resolve().as_uri(), Graph())
        for node, kind in manifest.subject_objects(RDF.type):
            if "SyntaxTest" in kind:
                yield w3c.path_of(manifest.value(node, w3c.MF.action)), "Positive" in kind


def accepts(read, text):
    try:
        read(text)
    except Exception:
        return False
    return True


def test_the_w3c_syntax_tests():
    found = list(syntax_tests())
    assert len(found) > 300
    for path, is_valid in found:
        text, is_update = path.read_text(encoding="utf-8"), path.suffix == ".ru"
        try:
            (read_update if is_update else read_query)(text, base=BASE)
        except ParseError:
            assert not is_valid, path
        else:
            assert is_valid or accepts(prepareUpdate if is_update else prepareQuery, text), path


RDFLIB_MISREADS = {
    "syn-pname-05.rq": "rdflib keeps the backslash of an escape in a name",
    "syn-pname-06.rq": "rdflib keeps the backslash of an escape in a name",
    "syn-pname-07.rq": "rdflib keeps the backslash of an escape in a name",
    "syntax-bindings-02a.rq": "rdflib gives `VALUES () {}` a row",
    "syntax-bindings-03a.rq": "rdflib gives `VALUES () { () }` no row",
}


def test_agreement_with_rdflib_on_the_corpora(plain_rdflib):
    folders = corpus("qc-bench").glob("*projection/*"), corpus("qc-bench").glob("rdfs/Q*")
    paths = {*corpus().rglob("*.r[qu]"), *corpus().rglob("*.sparql"), *folders[0], *folders[1]}
    readings = {p: both_ways(p.read_text(encoding="utf-8"), p.suffix == ".ru") for p in paths}
    compared = {path: pair for path, pair in readings.items() if pair}
    assert len(compared) > 900
    differing = {path.name for path, (ours, theirs) in compared.items() if ours != theirs}
    assert differing == RDFLIB_MISREADS.keys()


@pytest.mark.parametrize("seed", range(4))
def test_generated_queries_agree_with_rdflib_and_survive_printing(seed, plain_rdflib):
    maker = QueryMaker(random.Random(seed))
    for _ in range(25):
        text = PREFIXES + maker.query()
        ours, theirs = both_ways(text)
        assert ours == theirs, text
        printed = write_query(read_query(text), Spelling())
        ours, theirs = both_ways(printed)
        assert ours == theirs, printed
        if "COUNT" not in text:  # The writer puts each grouping in one more sub-select.
            assert write_query(read_query(printed), Spelling()) == printed, text


@pytest.mark.parametrize(
    "text",
    [
        "PREFIX:<urn:x:> SELECT*FROM:g{GRAPH:g{?s a1;:p+1,+1;:q +1.5;:r?1}FILTER:f(DISTINCT?s)}",
        "PREFIX graph: <urn:g:> ASK { graph:s graph:p graph:o }",
        "ASK { FILTER(?a<?b&&?c>?d || ?a<=1&&?b>'x>') }",
        "ASK { FILTER(- -1 = 1-2*+3/4 && TRUE && ?a NOT IN ()) }",
        "ASK { ?s ?p '01'^^xsd:integer, 01, -1e0, 'a'@en-GB, '''a'b''', '\\u0041\\n' }",
        "ASK { [ :p ( 1 [ :q 2 ] () ) ; ] :r [] ;; . ( ?x ) . ?s ?p ?o.5 ?p _:a.b.}",
        "ASK { ?a :p ?b FILTER(?b) ?b :p ?c OPTIONAL { { ?c :p ?d FILTER(?a) } } }",
        "SELECT * { VALUES (?a ?b ?c) { (1) () (1 UNDEF) } BIND(?z AS ?y) {SELECT * { ?s ?p ?o }} }",
        "SELECT ?s ?s (STR(?s) AS ?s) { ?s ?p ?o BIND(1 AS ?o) }",
        "SELECT ?o (SUM(?n) + ?s AS ?t) {} GROUP BY (?o) STR(?p) (1 AS ?k) ?s HAVING(?p) (MIN(?q))",
        "SELECT (GROUP_CONCAT(DISTINCT ?o; SEPARATOR='') AS ?all) {} ORDER BY ?s DESC(COUNT(*))",
        "SELECT (EXISTS { ?s :p/:q ?o FILTER(?o) } AS ?e) {} GROUP BY ?s OFFSET 1 LIMIT 0",
        "CONSTRUCT WHERE { ?s :p [] . . ?s :q 1 } LIMIT 1",
        "DESCRIBE ?x <y> { { SELECT ?z {} } }",
    ],
)
def test_corners_and_leniencies_agree_with_rdflib(text, plain_rdflib):
    ours, theirs = both_ways(f"PREFIX : <{EX}> {text}")
    assert ours == theirs


def test_the_columns_of_a_star_are_in_the_order_of_the_text():
    result = Graph().query("SELECT * { ?z ?a $m { SELECT ?y ?b {} } }", processor="owlql")
    assert list(map(str, result.vars)) == list("zamyb")


def test_each_service_keeps_its_text():
    clauses = ["service silent :a { ?s :p '}' }", "SERVICE ?b {\t?s ?p ?o # }\n}"]
    query = read_query(f"ASK {{ {' . '.join(clauses)} }}", {"": EX})
    services = [part for part in walk.descendants(query.pattern) if isinstance(part, Service)]
    assert [(each.text, each.prefixes) for each in services] == [
        (c, {"": str(EX)}) for c in clauses
    ]


def test_where_rdflib_misreads_the_standard_holds():
    graph = turtle(":a :p -1.5 .")
    assert rows(graph, "SELECT ?s { ?s :p -1.5 ; :p?o VALUES () { () } }") == expect(":a")


@pytest.mark.parametrize("prepare", [str, prepareUpdate])
@pytest.mark.parametrize(
    ("text", "fields"),
    [
        ("LOAD :a", ("LOAD", EX.a, "DEFAULT", False)),
        ("load silent :a into graph :b", ("LOAD", EX.a, EX.b, True)),
        ("clear named", ("CLEAR", None, "NAMED", False)),
        ("DROP SILENT ALL", ("DROP", None, "ALL", True)),
        ("CREATE GRAPH :a", ("CREATE", None, EX.a, False)),
        ("ADD DEFAULT TO :a", ("ADD", "DEFAULT", EX.a, False)),
        ("MOVE GRAPH :a TO default", ("MOVE", EX.a, "DEFAULT", False)),
        ("COPY :a TO GRAPH :b", ("COPY", EX.a, EX.b, False)),
    ],
)
def test_operations_on_whole_graphs(text, fields, prepare):
    assert read_update(prepare(PREFIXES + text)) == [Management(*fields)]


def test_a_prepared_update_reads_the_same_each_time():
    where = "{ { SELECT (EXISTS { ?s ?p ?o FILTER(?o) } AS ?e) {} } }"
    update = prepareUpdate(f"INSERT {{}} WHERE {where}")
    assert shape(read_update(update), {}) == shape(read_update(update), {})


def test_data_blocks_are_not_patterns():
    iris = [f"<{EX}some/rather/long/name/{i}>" for i in range(50_000)]
    data = " ".join(f"{iri} <{EX.p}> <{EX.o}> ." for iri in iris)
    assert len(data) > len(" ".join(iris)) > limits.MAX_CHARACTERS
    graph = Graph()
    graph.update(f"INSERT DATA {{ {data} }}", processor="owlql")
    query = f"SELECT (COUNT(*) AS ?n) {{ VALUES ?s {{ {' '.join(iris)} }} ?s :p :o }}"
    assert rows(graph, query) == {(Literal(50_000),): 1}
    graph.update(f"DELETE DATA {{ {data} }}", processor="owlql")
    assert not graph


@pytest.mark.parametrize(
    "text",
    [
        "INSERT DATA { :s :p 1, 2 } ; DELETE DATA { GRAPH :g { :s :p 1, 2 } }",
        "INSERT DATA { :s :p (1 2) }",
        "INSERT {} WHERE { VALUES (?a ?b) { (1 2) (3 UNDEF) } }",
        "INSERT {} WHERE { VALUES () { () () () () } }",
    ],
)
def test_data_blocks_have_a_limit(text, monkeypatch):
    monkeypatch.setattr(limits, "MAX_DATA_ITEMS", 3)
    with pytest.raises(LimitError, match="in data blocks"):
        read_update(PREFIXES + text)


def test_data_up_to_the_limit_is_read(monkeypatch):
    monkeypatch.setattr(limits, "MAX_DATA_ITEMS", 6)
    quads = "GRAPH :g { :s :p 'a } b' ^^ :t . :s :p 'c' @en } GRAPH :h {} # } a b c d e f\n"
    assert read_update(f"{PREFIXES} INSERT DATA {{ {quads * 3} }}")
    with pytest.raises(LimitError, match="in data blocks"):
        read_update(f"{PREFIXES} INSERT DATA {{ {quads * 4} }}")


def test_text_after_a_data_block_counts_again():
    with pytest.raises(LimitError, match="characters"):
        read_query("ASK { VALUES ?x { 1 } }" + " " * limits.MAX_CHARACTERS)


def test_a_long_text_minds_the_deadline():
    with pytest.raises(QueryTimeoutError), Deadline(0):
        read_query("ASK { VALUES ?x {" + " <a>" * 10_000 + " } }")


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("ASK {\n ?s ?p '\\UFFFFFFFF' }", "line 2, column 9"),
        ("ASK {\n ?s graph:p ?o }", "line 2, column 5: the prefix 'graph:'"),
        ("ASK {\n FILTER(SUM(?x)) }", "line 2, column 9: an aggregate"),
        ("SELECT (SUM(MAX(?x)) AS ?y) {}", "line 1, column 13: an aggregate"),
        ("BASE <http://e/> ASK { <//[> ?p ?o }", "line 1, column 24"),
    ],
)
def test_other_errors_have_a_place_too(text, place):
    with pytest.raises(ParseError, match=place):
        read_query(text)


def test_a_shallow_query_needs_no_thread(monkeypatch):
    monkeypatch.delattr(threading.Thread, "start")
    assert read_query("ASK { " + "{ ?a ?b [ ?c ?d ] FILTER(!BOUND(?e)) } " * 100 + "}")


@pytest.mark.parametrize(
    "pattern",
    [
        "?s ?p ?o OPTIONAL { ?s ?p ?o } " * 99,
        "OPTIONAL { ?s ?p ?o } " * 198,
        "?s ?p " + "[ ?p " * 63 + "1" + "]" * 63,
        "?s " + "^(<p>/" * 63 + "<p>" + ")*" * 63 + "?o",
        "FILTER(" + "?a || ?b && 1 < 1 + 1 * -STR(" * 62 + "1" + ")" * 63,
        "{ SELECT (SUM(?n) AS ?n) {" * 31 + "}}" * 31,
        "{SELECT (" + "?a || ?b && 1 < 1 + 1 * -STR(" * 60 + "SUM(1)" + ")" * 60 + " AS ?n) {} }",
        "FILTER EXISTS {" * 63 + "}" * 63,
    ],
    ids=range(8),
)
def test_all_within_the_limits_fits_the_recursion_limit(pattern):
    assert read_query(f"SELECT * {{ {pattern} }}")
    assert read_update(f"INSERT {{}} WHERE {{ {pattern} }}")


def test_a_long_prepared_query_fits_the_recursion_limit():
    assert read_query(prepareQuery("ASK { " + "OPTIONAL { ?s ?p ?o } " * 150 + "}"))


def test_whitespace_is_read_whatever_else_was_imported():
    program = """
import rdflib, rdflib.plugins.sparql.results.tsvresults, rdflib_owlql
graph = rdflib.Graph().parse(data="<urn:a> a <urn:A> .", format="turtle")
assert graph.query("ASK\\t{\\r\\n?s a\\t<urn:A>\\r\\n}", processor="owlql")
assert rdflib_owlql.instances(graph, "<urn:A>\\tand\\r\\n<urn:A>")
"""
    subprocess.run([sys.executable, "-c", program], check=True, timeout=60)
