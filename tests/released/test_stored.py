"""What version 0.1.0 wrote opens, whole. `store-v1.json` lists the content of the store."""

import json
import pickle
import shutil
import tarfile
from contextlib import closing
from pathlib import Path

import pytest
from rdflib import RDF, RDFS, BNode, Dataset, Graph, Literal, URIRef

from tests.support.helpers import PREFIXES, bag, expect, rows, turtle
from tests.support.oracle import EX

HERE = Path(__file__).parent
CONTENT = json.loads((HERE / "store-v1.json").read_text("utf-8"))
ANIMALS = PREFIXES + "SELECT ?x { ?x a :Animal }"


def spelled(term):
    if isinstance(term, Literal):
        return ["Literal", str(term), term.language, term.datatype and str(term.datatype)]
    return [type(term).__name__, str(term)]


def unpickled(name):
    return pickle.loads((HERE / name).read_bytes())


@pytest.fixture
def folder(tmp_path):
    with tarfile.open(HERE / "store-v1.tar.gz") as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (path := tmp_path / member.name).parent.mkdir(parents=True, exist_ok=True)
            with path.open("wb") as target:
                shutil.copyfileobj(archive.extractfile(member), target)
    return str(tmp_path / "store-v1")


def test_a_store_in_format_1_has_every_quad_graph_and_prefix(folder):
    with closing(Dataset(store="OWLQL")) as dataset:
        dataset.open(folder)
        quads = [(*fact, graph.identifier) for graph in dataset.graphs() for fact in graph]
        found = [list(map(spelled, quad)) for quad in quads]
        assert sorted(found, key=str) == sorted(CONTENT["quads"], key=str)
        assert sorted(str(graph.identifier) for graph in dataset.graphs()) == CONTENT["graphs"]
        bound = {prefix: str(iri) for prefix, iri in dataset.namespaces()}
        assert bound.items() >= CONTENT["prefixes"].items()


def test_a_store_in_format_1_reasons_and_takes_writes(folder):
    aged = {(URIRef(s[1]),) for s, p, _, _ in CONTENT["quads"] if p[1] == str(EX.age)}
    with closing(Dataset(store="OWLQL", default_union=True)) as dataset:
        dataset.open(folder)
        assert set(bag(dataset.query(ANIMALS))) == {(EX.rex,), (BNode("b1"),), *aged}
        dataset.add((EX.fido, RDF.type, EX.Dog))
    with closing(Graph(store="OWLQL")) as graph:
        graph.open(folder)
        assert set(graph.subjects(RDF.type, EX.Dog)) == {EX.rex, EX.fido}


def test_a_pickled_graph():
    graph = unpickled("graph-v1.pickle")
    assert set(graph) == {
        (EX.rex, RDF.type, EX.Dog),
        (EX.rex, EX.age, Literal(3)),
        (EX.Dog, RDFS.subClassOf, EX.Animal),
    }
    assert [set(each) for each in graph.store.contexts()] == [set(graph)]
    assert dict(graph.store.namespaces())["csvw"] == URIRef("http://www.w3.org/ns/csvw#")
    assert bag(graph.query(ANIMALS)) == expect(":rex")


def test_pickled_results():
    results = unpickled("results-v1.pickle")
    report = results["report"]
    assert [clash.individuals for clash in report.clashes] == [(EX.tom,)]
    assert (report.empty_classes, list(report.ignored)) == ({EX.Chimera}, ["transitive property"])
    assert ":Cat owl:disjointWith :Dog" in str(report)
    assert results["explanation"].triples == set(
        turtle(":tom a :Cat . :Cat rdfs:subClassOf :Animal .")
    )
    assert results["containment"].holds is False
    pets = rows(
        turtle(":tom a :Cat . :felix a :Cat ."), "SELECT ?x { ?x a :Pet }", rules=[results["rules"]]
    )
    assert pets == expect(":tom")
