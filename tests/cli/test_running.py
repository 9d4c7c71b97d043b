"""How the command runs: several files, streamed answers, time limits, and what it leaves behind."""

import io
import logging
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stdout
from pathlib import Path

import pytest
from rdflib import Graph, Literal, Variable, plugin
from rdflib.store import Store

from rdflib_owlql.cli import main
from rdflib_owlql.errors import QueryTimeoutError
from tests.cli.test_cli import COMMAND, QUERY
from tests.support.helpers import PREFIXES, turtle

BLANK = {
    "ttl": '_:b0 <urn:p> "%s" .',
    "n3": '_:b0 <urn:p> "%s" .',
    "nt": '_:b0 <urn:p> "%s" .\n',
    "nq": '_:b0 <urn:p> "%s" _:g .\n',
    "trig": '_:g { _:b0 <urn:p> "%s" }',
    "jsonld": '{"@id": "_:b0", "urn:p": "%s"}',
    "hext": '["_:b0", "urn:p", "%s", "urn:d", "", ""]\n',
    "rdf": '<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:u="urn:"><r:Description r:nodeID="b0" u:p="%s"/></r:RDF>',
    "trix": '<TriX xmlns="http://www.w3.org/2004/03/trix/trix-1/"><graph><triple><id>b0</id><uri>urn:p</uri><plainLiteral>%s</plainLiteral></triple></graph></TriX>',
}
ODD = r':a :p :b, 0, -1, 1.50, false, "", "é\t\r\n\\", "a,\"b\"", "x"@en-GB, "x"^^xsd:string . :b :q 1 .'
READING = [
    ["query", "-q", QUERY],
    ["query", "-q", "DESCRIBE :rex"],
    ["query", "-q", "SELECT * { GRAPH ?g { ?s ?p ?o } }", "--rules", "transitive"],
    ["rewrite", "-q", QUERY],
    ["check"],
    ["explain", "-t", ":rex a :Animal"],
    ["instances", "-e", "Animal"],
]


@pytest.mark.parametrize("suffix", BLANK)
def test_files_share_no_blank_nodes_and_lose_no_triples(owlql, suffix):
    one, two = (f"{name}.{suffix}" for name in ("one", "two"))
    for name in (one, two):
        Path(name).write_text(BLANK[suffix] % name)
    count = "SELECT (COUNT(DISTINCT ?s) AS ?n) { :rex a :Animal . ?s <urn:p> ?o }"
    assert owlql("query", "zoo.ttl", one, two, one, "-q", count) == (0, "?n\n3\n", "")
    owlql("load", "zoo.ttl", one, two, one, "--store", "db")
    assert owlql("query", "--store", "db", "-q", count) == (0, "?n\n3\n", "")


def test_schema_files_share_no_blank_nodes(owlql):
    axiom = '{"@id": "%s", "http://www.w3.org/2000/01/rdf-schema#subClassOf": {"@id": "%s"}}'
    Path("one.jsonld").write_text(axiom % ("urn:A", "_:b0"))
    Path("two.jsonld").write_text(axiom % ("_:b0", "urn:B"))
    Path("a.ttl").write_text("<urn:a> a <urn:A> .")
    for files in (["--schema", "one.jsonld"], ["one.jsonld"]):
        arguments = "a.ttl", *files, "--schema", "two.jsonld", "-q", "ASK { ?x a <urn:B> }"
        assert owlql("query", *arguments)[:2] == (0, "false\n")


@pytest.mark.parametrize("format_", ["csv", "json"])
@pytest.mark.parametrize(
    "query",
    [
        "SELECT ?o { ?s :p ?o } ORDER BY STR(?o) DATATYPE(?o)",
        "SELECT ?gap ?s { ?s :q ?o }",
        "SELECT ?gap { ?s :q ?o }",
        "SELECT ?s { ?s owl:sameAs ?o }",
        "SELECT * { :b :q 1 }",
    ],
)
def test_streamed_rows_are_written_as_rdflib_writes_them(owlql, query, format_):
    Path("odd.ttl").write_text(PREFIXES + ODD, encoding="utf-8")
    result = turtle(ODD).query(PREFIXES + query, processor="owlql")
    expected = result.serialize(format=format_).decode() + "\n" * (format_ == "json")
    assert owlql("query", "odd.ttl", "-q", query, "--format", format_) == (0, expected, "")


def test_streamed_triples_are_rdflibs_and_come_once(owlql):
    Path("odd.ttl").write_text(PREFIXES + ODD, encoding="utf-8")
    query = PREFIXES + "CONSTRUCT { ?s :r ?o, ?gap, :c } { ?s :p ?o, ?other }"
    expected = turtle(ODD).query(query).graph.serialize(format="nt").strip().split("\n")
    _, out, _ = owlql("query", "odd.ttl", "-q", query, "--format", "nt")
    assert sorted(out.strip().split("\n")) == sorted(expected)
    _, out, _ = owlql(
        "query", "odd.ttl", "-q", "CONSTRUCT { [] :r 1 } { :a :p ?o }", "--format", "nt"
    )
    assert len(Graph().parse(data=out, format="nt")) == 10


@pytest.mark.parametrize("format_", ["tsv", "csv", "json", "nt"])
def test_rows_are_printed_before_an_error_midway(owlql, monkeypatch, format_):
    def rows():
        yield {Variable("n"): Literal("early")}
        raise QueryTimeoutError("too late")

    def stream(session, query, bindings, consume):
        with ThreadPoolExecutor() as pool:
            pool.submit(consume, rows()).result()

    monkeypatch.setattr("rdflib_owlql.cli.commands.stream", stream)
    query = "CONSTRUCT { :a :p ?n } {}" if format_ == "nt" else "SELECT ?n {}"
    status, out, err = owlql("query", "zoo.ttl", "-q", query, "--format", format_)
    assert (status, "early" in out, err) == (2, True, "owlql: error: too late\n")


@pytest.mark.parametrize("format_", ["csv", "json", "nt"])
def test_a_closed_pipe_ends_each_stream_quietly(tmp_path, format_):
    (path := tmp_path / "a.ttl").write_text(PREFIXES + f":a :p {str(list(range(150)))[1:-1]} .")
    head = "CONSTRUCT { [] :p ?o }" if format_ == "nt" else "SELECT *"
    command = [*COMMAND, "query", path, "-q", head + " { ?s ?p ?o, ?v }", "--format", format_]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(1)
        process.stdout.close()
        assert (process.wait(), process.stderr.read()) == (141, b"")


@pytest.mark.parametrize(
    "arguments",
    [*READING, ["contains", "ASK {}", "ASK {}", "--schema"]],
    ids=lambda given: given[0],
)
def test_timeout_reaches_the_library(owlql, arguments):
    assert [owlql(*arguments, "zoo.ttl", "--timeout", seconds)[0] for seconds in ("99", "0")] == [
        0,
        0,
    ]
    status, _, err = owlql(*arguments, "zoo.ttl", "--timeout", "-1")
    assert (status, "timeout must be a positive number" in err) == (2, True)


def test_reading_verbs_write_nothing_to_a_store(owlql, monkeypatch):
    owlql("load", "zoo.ttl", "--store", "db")
    store, opened, written = plugin.get("OWLQL", Store), [], []
    usual = store.open
    monkeypatch.setattr(
        store,
        "open",
        lambda *given, **named: opened.append(named["read_only"]) or usual(*given, **named),
    )
    for method in ("bind", "add_graph", "addN"):
        monkeypatch.setattr(store, method, lambda *given, **_: written.append(given))
    assert [owlql(*arguments, "--store", "db")[0] for arguments in READING] == [0] * len(READING)
    assert (opened, written) == ([True] * len(READING), [])


def test_main_leaves_the_process_as_it_was(tmp_path):
    (path := tmp_path / "a.ttl").write_text('<urn:a> <urn:p> "é" .', encoding="utf-8")
    arguments = ["query", str(path), "-q", "SELECT ?o { ?s ?p ?o }"]

    def settings():
        level = logging.getLogger("rdflib").level
        return signal.getsignal(signal.SIGINT), level, sys.stdout.encoding, sys.stdout.errors

    with (
        redirect_stdout(io.TextIOWrapper(io.BytesIO(), "ascii")) as out,
        ThreadPoolExecutor() as pool,
    ):
        before = settings()
        assert (main(arguments), pool.submit(main, arguments).result(), settings()) == (
            0,
            0,
            before,
        )
    assert out.buffer.getvalue().decode() == '?o\n"é"\n' * 2
