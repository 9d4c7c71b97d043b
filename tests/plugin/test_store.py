"""The OWLQL store, in memory and on disk."""

import copy
import gzip
import pickle
import sqlite3
import subprocess
import sys
from contextlib import closing

import pyoxigraph
import pytest
from rdflib import RDF, XSD, BNode, Dataset, Graph, Literal, URIRef
from rdflib.compare import isomorphic

from rdflib_owlql import ParseError, StoreError
from tests.support.helpers import PREFIXES, bag, expect, trig, turtle
from tests.support.oracle import EX
from tests.support.terms import ODD_TERMS, exactly

ZOO = ':Dog rdfs:subClassOf :Animal . :rex a :Dog ; :n 1.50 , "05"^^xsd:int , "x"@en ; :has [ a :Dog ] .'
ANIMALS = PREFIXES + "SELECT ?x { ?x a :Animal FILTER isIRI(?x) }"


def opened(folder, create=True, kind=Graph):
    graph = kind(store="OWLQL")
    graph.open(str(folder), create=create)
    return graph


def test_queries_reason_and_triples_do_not():
    graph = turtle(ZOO, Graph(store="OWLQL"))
    assert (
        bag(graph.query(ANIMALS))
        == bag(graph.query(ANIMALS, strategy="paths", engine="rdflib"))
        == expect(":rex")
    )
    assert (len(graph), list(graph.subjects(RDF.type, EX.Animal))) == (7, [])
    assert isomorphic(Graph().parse(data=graph.serialize()), turtle(ZOO))


@pytest.mark.parametrize("union", [False, True])
def test_as_a_dataset(union):
    text = (
        ":Dog rdfs:subClassOf :Animal . :a a :Dog . :g { :a a :Dog . :b a :Dog } _:h { :c a :Dog }"
    )
    dataset, plain = trig(text, store="OWLQL", default_union=union), trig(text, default_union=union)
    assert bag(dataset.query(ANIMALS)) == (expect(":a", ":b", ":c") if union else expect(":a"))
    assert len(dataset.query(PREFIXES + "SELECT * { GRAPH ?g { ?x a :Animal } }")) == 3
    assert len(dataset) == len(plain)
    assert sorted(map(len, dataset.graphs())) == sorted(map(len, plain.graphs()))
    dataset.remove_graph(dataset.graph(EX.g))
    assert EX.g not in {graph.identifier for graph in dataset.graphs()}


@pytest.mark.parametrize("syntax", ["turtle", "nt", "xml", "json-ld", "n3"])
def test_bulk_load_gives_what_parse_gives(tmp_path, syntax):
    path = tmp_path / f"zoo.{syntax}.gz"
    path.write_bytes(gzip.compress(turtle(ZOO).serialize(format=syntax, encoding="utf-8")))
    graph = Graph(store="OWLQL")
    assert not graph.query(ANIMALS)
    graph.store.load(path)
    assert isomorphic(graph, Graph().parse(data=gzip.decompress(path.read_bytes()), format=syntax))
    assert bag(graph.query(ANIMALS)) == expect(":rex")
    graph.store.load(path)
    assert len({s for s in graph.subjects() if isinstance(s, BNode)}) == 2


def test_a_bad_file_loads_nothing(tmp_path):
    path = tmp_path / "bad.ttl"
    path.write_text(PREFIXES + ZOO + "\n:a :b .")
    graph = Graph(store="OWLQL")
    with pytest.raises(ParseError, match=r"bad\.ttl, line 7"):
        graph.store.load(path)
    with pytest.raises(StoreError, match="only RDF"):
        graph += [(EX.a, EX.p, EX.b), (Literal(1), EX.p, EX.b)]
    assert not len(graph)


def test_terms_and_prefixes_survive_a_reopen(tmp_path):
    with closing(opened(tmp_path)) as graph:
        turtle(ZOO, graph).bind("zoo", "http://zoo.example/")
        graph += [(EX.a, EX.p, term) for term in ODD_TERMS]
    with closing(opened(tmp_path, create=False)) as graph:
        assert exactly(graph.objects(EX.a, EX.p)) == exactly(ODD_TERMS)
        assert str(dict(graph.namespaces())["zoo"]) == "http://zoo.example/"
        assert bag(graph.query("SELECT ?x { ?x a :Animal ; :has [] }")) == expect(":rex")
    with closing(opened(tmp_path, create=False, kind=Dataset)) as dataset:
        assert bag(dataset.query(ANIMALS)) == expect(":rex")


def test_the_format_is_version_1(tmp_path):
    """These are the bytes that every later release must read."""
    with closing(opened(tmp_path)) as graph:
        graph += [
            (BNode("b"), EX.p, Literal("5", datatype=XSD.int)),
            (URIRef("a b"), EX.p, Literal("x", "en-GB")),
        ]
    with closing(sqlite3.connect(tmp_path / "owlql.sqlite")) as ledger:
        assert ledger.execute("PRAGMA user_version").fetchone() == (1,)
        assert ledger.execute("SELECT * FROM tags").fetchall() == [('"x"@en-gb', "en-GB")]
    assert sorted(map(str, pyoxigraph.Store.read_only(str(tmp_path / "triples")))) == [
        f'<urn:owlql:term:blank:b> <{EX.p}> "5"^^<urn:owlql:term:datatype:http://www.w3.org/2001/XMLSchema%23int> <urn:x-rdflib:default>',
        f'<urn:owlql:term:iri:a%20b> <{EX.p}> "x"@en-gb <urn:x-rdflib:default>',
    ]


def test_what_cannot_be_opened_says_why(tmp_path):
    with pytest.raises(StoreError, match="create=True"):
        opened(tmp_path / "store", create=False)
    first = turtle(ZOO, opened(tmp_path / "store"))
    unread = first.triples((None, None, None)), first.query(ANIMALS)
    next(unread[0])
    with pytest.raises(StoreError, match="already open"):
        opened(tmp_path / "store")
    with pytest.raises(StoreError, match="other files"):
        opened(tmp_path)
    first.close()
    with pytest.raises(StoreError, match="closed"):
        len(first)
    opened(tmp_path / "store").close()
    with closing(sqlite3.connect(tmp_path / "store" / "owlql.sqlite")) as ledger:
        ledger.execute("PRAGMA user_version = 2")
    with pytest.raises(StoreError, match="format version 2"):
        opened(tmp_path / "store")


WRITER = """
import itertools, sys
from rdflib import RDF, Graph, Literal, URIRef
graph = Graph(store="OWLQL")
graph.open(sys.argv[1], create=True)
for number in itertools.count():
    graph.add((URIRef("urn:a"), RDF.value, Literal(str(number), lang="en-GB")))
    print(number, flush=True)
"""


def test_every_acknowledged_write_survives_a_kill(tmp_path):
    with subprocess.Popen(
        [sys.executable, "-c", WRITER, tmp_path], stdout=subprocess.PIPE, text=True
    ) as writer:
        acknowledged = [writer.stdout.readline() for _ in range(300)]
        with pytest.raises(StoreError, match="already open"):
            opened(tmp_path)
        writer.kill()
        acknowledged += writer.stdout.readlines()
    with closing(opened(tmp_path, create=False)) as graph:
        stored = {(str(value), value.language) for value in graph.objects()}
    assert stored >= {(line.strip(), "en-GB") for line in acknowledged}


def test_a_store_in_memory_pickles_and_one_on_disk_says_why_not(tmp_path):
    graph = turtle(ZOO, Graph(store="OWLQL"))
    for twin in (pickle.loads(pickle.dumps(graph)), copy.deepcopy(graph)):
        assert set(twin) == set(graph)
        twin.add((EX.tom, RDF.type, EX.Dog))
        assert bag(twin.query(ANIMALS)) == expect(":rex", ":tom")
    assert bag(graph.query(ANIMALS)) == expect(":rex")
    with closing(opened(tmp_path)) as on_disk, pytest.raises(StoreError, match="open its folder"):
        pickle.dumps(on_disk)


@pytest.mark.parametrize("syntax", ["turtle", "nt", "xml", "json-ld"])
def test_load_keeps_typed_strings_as_parse_does(syntax, tmp_path):
    (path := tmp_path / "data").write_text(
        turtle(':a :n "x"^^xsd:string ; :m "y" .').serialize(format=syntax)
    )
    graph = Graph(store="OWLQL")
    graph.store.load(path)
    assert set(graph) == set(Graph().parse(path, format=syntax))


@pytest.mark.parametrize(
    "damage",
    [lambda xml: xml.replace("</rdf:RDF>", ""), lambda xml: xml.replace('"en"', '"en_US"')],
)
def test_load_adds_nothing_from_damaged_xml(damage, tmp_path):
    (path := tmp_path / "zoo.rdf").write_text(damage(turtle(ZOO).serialize(format="xml")))
    graph = Graph(store="OWLQL")
    with pytest.raises(ParseError, match=r"zoo\.rdf"):
        graph.store.load(path)
    assert len(graph) == 0
