"""The owlql command."""

import bz2
import codecs
import gzip
import io
import json
import lzma
import os
import pty
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from rdflib import Graph
from rdflib.query import Result

from tests.cli.conftest import ZOO
from tests.support.helpers import PREFIXES, bag, expect, on_plain_oxigraph, trig, turtle
from tests.support.oracle import EX

QUERY = PREFIXES + "SELECT ?x ?n { ?x a :Animal ; :name ?n }"
ANSWER = f'?x\t?n\n<{EX.rex}>\t"Réx"\n'
COMMAND = [sys.executable, "-m", "rdflib_owlql"]


def saved(syntax):
    graph = turtle(ZOO)
    if syntax in ("nquads", "trig", "trix"):
        graph = trig(f":g {{ {ZOO} }}")
    return graph.serialize(format=syntax)


SAVED = {
    **{f"zoo.{name}": saved(name).encode() for name in ("nt", "xml", "n3", "trig", "trix")},
    "zoo.nq": saved("nquads").encode(),
    "zoo.jsonld": saved("json-ld").encode(),
    "ZOO.TTL.GZ": gzip.compress(saved("turtle").encode()),
    "zoo.nt.bz2": bz2.compress(saved("nt").encode()),
    "zoo.owl.xz": lzma.compress(saved("xml").encode()),
    "turtle.owl": saved("turtle").encode(),
    "xml.ttl": saved("xml").encode(),
    "mark.ttl": codecs.BOM_UTF8 + saved("turtle").encode(),
    "wide.nt": saved("nt").replace("\n", "\r\n").encode("utf-16"),
    "wide.rdf": saved("xml").encode("utf-16-be"),
    "latin.rdf": saved("xml").replace("utf-8", "ISO-8859-1").encode("latin-1"),
    "mac.ttl": ("# a comment\n" + saved("turtle")).replace("\n", "\r").encode(),
}


@pytest.mark.parametrize("name", sorted(SAVED))
def test_files_as_people_save_them(owlql, name):
    Path(name).write_bytes(SAVED[name])
    Path("q.RQ").write_bytes(QUERY.replace("\n", "\r\n").encode("utf-16"))
    assert owlql("query", name, "-f", "q.RQ") == (0, ANSWER, "")
    assert owlql("load", name, "--store", "db")[0] == 0
    assert owlql("query", "--store", "db", "-q", QUERY) == (0, ANSWER, "")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "a.owl",
            '<?xml version="1.0"?>\n<Ontology xmlns="http://www.w3.org/2002/07/owl#"/>',
            "OWL/XML.*robot convert",
        ),
        ("a.owl", "Prefix(:=<urn:a#>)\nOntology(SubClassOf(:A :B))", "functional syntax.*Protégé"),
        ("a.ttl", "# by hand\nPrefix: : <urn:a#>\nOntology:\nClass: A", "Manchester"),
        ("a.ttl", "<!DOCTYPE html><html>Not found</html>", "web page"),
        ("a.ttl", "@prefix : <urn:a#> .\n:a :b :c .\n:a :b .\n", "a.ttl, line 3"),
        ("a.ttl", "@prefix : <urn:a#> .\n:a :b :c .\n:a :b", "a.ttl, line 3"),
        ("a.nt", "<urn:a> <urn:b> <urn:c> .\n<urn:a> <urn:b> .\n", "a.nt, line 2"),
        (
            "a.rdf",
            '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">\n<rdf:Description>\n</rdf:RDF>',
            "line 3",
        ),
        ("a.jsonld", '{"@id": "urn:a",\n"urn:b" 1}', "line 2"),
        ("a.jsonld", '{"@context": "http://127.0.0.1:9/context", "@id": "urn:a"}', "not fetched"),
        ("a.ttl", b'<urn:a> <urn:b> "a" .\n<urn:a> <urn:b> "\xe9" .', "line 2: not valid utf-8"),
        ("a.ttl.gz", gzip.compress(b"<urn:a> <urn:b> 1 ." * 99)[:-9], "damaged gzip"),
        ("absent.ttl", None, "absent.ttl: No such file"),
    ],
    ids=lambda value: str(value)[:20] if not isinstance(value, bytes) else "bytes",
)
def test_a_bad_file_gets_a_message(owlql, name, content, message, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyhornedowl", None)
    if content is not None:
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    status, out, err = owlql("query", name, "-q", QUERY)
    assert (status, out) == (2, "")
    assert re.search(message, err), err


def test_an_empty_file_gets_a_warning(owlql):
    Path("empty.ttl").touch()
    assert owlql("query", "zoo.ttl", "empty.ttl", "-q", QUERY) == (
        0,
        ANSWER,
        "owlql: warning: empty.ttl adds no triples\n",
    )


def test_a_bad_query_names_its_file(owlql):
    Path("q.rq").write_text("SELECT *\n{ ?s ?p }")
    assert owlql("query", "zoo.ttl", "-f", "q.rq") == (
        2,
        "",
        "owlql: error: q.rq, line 2, column 9: SPARQL syntax error at '}'\n",
    )


def test_formats(owlql):
    def printed(query, format_):
        status, out, _ = owlql("query", "zoo.ttl", "-q", query, "--format", format_)
        return out if status == 0 else status

    assert printed(QUERY, "table") == '?x    ?n\n----  -----\n:rex  "Réx"\n(1 row)\n'
    assert printed(QUERY, "csv") == f"x,n\r\n{EX.rex},Réx\r\n"
    for format_ in ("json", "xml", "tsv"):
        assert bag(Result.parse(io.BytesIO(printed(QUERY, format_).encode()), format_)) == expect(
            ':rex "Réx"'
        )
    for format_ in ("turtle", "nt", "xml", "json-ld", "nquads", "trig"):
        text = printed("CONSTRUCT WHERE { ?x a :Animal }", format_)
        assert set(Graph().parse(data=text, format=format_.replace("nquads", "nt"))) == set(
            turtle(":rex a :Animal .")
        )
    assert (printed("ASK { :rex a :Animal }", "tsv"), printed(QUERY, "turtle")) == ("true\n", 2)


def test_options_are_flags(owlql):
    Path("more.ttl").write_text(PREFIXES + ":in a owl:TransitiveProperty ; rdfs:domain :Animal .")
    Path("in.ttl").write_text(PREFIXES + ":a :in :b . :b :in :c .")
    arguments = "query", "in.ttl", "--schema", "more.ttl", "-q", "ASK { :a a :Animal ; :in :c }"
    status, out, err = owlql(*arguments, "--engine", "rdflib")
    assert (status, out) == (0, "false\n")
    assert re.fullmatch("owlql: warning: .*Use --rules auto, or --rules transitive .*\n", err)
    assert owlql(*arguments, "--rules", "transitive", "--existential", "--strategy", "paths") == (
        0,
        "true\n",
        "",
    )


def test_rewrite(owlql):
    for files in ([], ["zoo.ttl"]):
        status, text, _ = owlql("rewrite", *files, "-q", QUERY)
        assert (status, on_plain_oxigraph(turtle(ZOO), text)) == (0, expect(':rex "Réx"'))
        assert "\n  " in text
        assert "<" not in text.partition("SELECT")[2]


def test_check_explain_instances_and_contains(owlql):
    assert owlql("check", "zoo.ttl") == (0, "The graph is consistent.\n", "")
    Path("cat.ttl").write_text(PREFIXES + ":rex a :Cat .")
    status, out, _ = owlql("check", "zoo.ttl", "cat.ttl", "--format", "json")
    assert (status, json.loads(out)["clashes"][0]["individuals"]) == (1, [str(EX.rex)])
    assert owlql("query", "zoo.ttl", "cat.ttl", "-q", QUERY, "--check-consistency")[:2] == (1, "")
    status, out, _ = owlql("explain", "zoo.ttl", "-t", ":rex a :Animal")
    assert (status, ":Dog rdfs:subClassOf :Animal" in out) == (0, True)
    assert [
        owlql("explain", "zoo.ttl", "-t", triple)[0]
        for triple in (":rex a :Cat .", ":rex a", "?x a :Cat")
    ] == [1, 2, 2]
    assert owlql("instances", "zoo.ttl", "-e", "Animal and not Cat") == (0, f"?x\n<{EX.rex}>\n", "")
    assert "--closed-world" in owlql("instances", "zoo.ttl", "-e", "name max 1")[2]
    dogs, animals = ("SELECT ?x { ?x a :%s }" % name for name in ("Dog", "Animal"))  # noqa: UP031
    assert owlql("contains", dogs, animals, "--schema", "zoo.ttl")[0] == 0
    status, out, _ = owlql("contains", animals, dogs, "--schema", "zoo.ttl")
    assert (status, "a :Animal" in out) == (1, True)


def test_standard_input_and_a_closed_pipe():
    data = (PREFIXES + ":a :p " + ", ".join(map(str, range(300))) + " .").encode()
    command = [*COMMAND, "query", "-q", "SELECT * { ?s ?p ?o . ?s ?p ?v }"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdin.write(data)
        process.stdin.close()
        assert process.stdout.readline().startswith(b"?")
        process.stdout.close()
        assert (process.wait(), process.stderr.read()) == (141, b"")


def test_a_terminal_gets_a_bar_and_ctrl_c_ends_a_long_query(tmp_path):
    path = tmp_path / "many.ttl"
    path.write_text(PREFIXES + "".join(f":n{i} :p {i} .\n" for i in range(60_000)))
    ours, theirs = pty.openpty()
    query = "SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i }"
    with subprocess.Popen(
        [*COMMAND, "query", path, "-q", query], stdout=theirs, stderr=theirs
    ) as process:
        seen = b""
        while b"answering" not in seen:
            seen += os.read(ours, 4096)
        time.sleep(2)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=30) == -signal.SIGINT
    assert b"many.ttl" in seen
    assert b"Traceback" not in seen


@pytest.mark.parametrize("stored", [False, True])
def test_the_files_prefixes_come_before_rdflibs(owlql, stored):
    Path("a.ttl").write_text(
        "@prefix schema: <http://schema.org/> .\n@prefix dc: <http://purl.org/dc/terms/> .\n<urn:a> a schema:Person ; dc:title 1 ."
    )
    if stored:
        owlql("load", "a.ttl", "--store", "db")
    source = ["--store", "db"] if stored else ["a.ttl"]
    query = "SELECT * { ?x a schema:Person ; dc:title ?t }"
    assert owlql("query", *source, "-q", query) == (0, "?x\t?t\n<urn:a>\t1\n", "")


def test_two_files_may_name_one_namespace_differently(owlql):
    Path("more.ttl").write_text(f"@prefix z: <{EX}> .\n@prefix : <urn:other:> .\n:a z:p :b .")
    assert owlql("explain", "zoo.ttl", "more.ttl", "-t", ":rex a z:Animal")[0] == 0


def test_xml_results_keep_zero_and_false(owlql):
    _, printed, _ = owlql(
        "query", "zoo.ttl", "-q", "SELECT ?n { VALUES ?n { 0 false } }", "--format", "xml"
    )
    assert bag(Result.parse(io.BytesIO(printed.encode()), "xml")) == expect("0", "false")


def test_rewrite_from_a_store(owlql):
    owlql("load", "zoo.ttl", "--store", "db")
    _, text, _ = owlql("rewrite", "--store", "db", "-q", PREFIXES + "SELECT ?x { ?x a :Animal }")
    assert on_plain_oxigraph(turtle(":tom a :Dog ."), text) == expect(":tom")


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ('<urn:a> <urn:p> 1 .\n<urn:a> <urn:p> "x"^^ .\n<urn:a> <urn:p> 2 .', [], "line 2"),
        ('<urn:a> <urn:p> 1 .\n<urn:a> <urn:p> "x"@1 .\n<urn:a> <urn:p> 2 .', [], "line 2"),
        ('{"@context": "urn:nowhere"}', ["--input-format", "application/ld+json"], "not fetched"),
        (
            '<Ontology xmlns="http://www.w3.org/2002/07/owl#"><!-- rdf:about --></Ontology>',
            [],
            "OWL/XML",
        ),
    ],
)
def test_more_bad_files(owlql, content, flags, message, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyhornedowl", None)
    Path("bad").write_text(content)
    status, _, said = owlql("check", "bad", *flags)
    assert (status, message in said) == (2, True), said


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize(
    "content",
    [
        '@prefix x: <urn:x:> . @prefix ex: <urn:e:> . ex:a a ex:A ; ex:q ( "x"^^<http://www.w3.org/2001/XMLSchema#string> """\nPREFIX ex: <urn:other:>""" ) .',
        '{"@context": {"ex": "urn:e:"}, "@id": "ex:a", "@type": "ex:A", "ex:q": "xsd:string"}',
    ],
)
def test_prefixes_are_those_that_the_parser_finds(owlql, content, stored):
    Path("data").write_text(content)
    if stored:
        owlql("load", "data", "--store", "db")
    source = ["--store", "db"] if stored else ["data"]
    assert owlql("query", *source, "-q", "SELECT ?x { ?x a ex:A }") == (0, "?x\n<urn:e:a>\n", "")
