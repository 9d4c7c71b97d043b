"""Reads the manifests of the W3C SPARQL test suites, and compares results as they do."""

import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from urllib.request import url2pathname

import pytest
from rdflib import RDF, RDFS, BNode, Dataset, Graph, Literal, Namespace, URIRef, Variable
from rdflib.compare import isomorphic
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.query import Result

MF = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
QT = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-query#")
UT = Namespace("http://www.w3.org/2009/sparql/tests/test-update#")
RS = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/result-set#")
SD = Namespace("http://www.w3.org/ns/sparql-service-description#")


def path_of(iri):
    return Path(url2pathname(iri.removeprefix("file://")))


def parse(iri, into):
    syntax = {".rdf": "xml", ".nt": "nt"}.get(path_of(iri).suffix, "turtle")
    return into.parse(data=path_of(iri).read_bytes(), format=syntax, publicID=str(iri))


@dataclass
class Entry:
    name: str
    manifest: Graph
    node: URIRef

    def __post_init__(self):
        self.action = self.manifest.value(self.node, MF.action)
        self.result = self.manifest.value(self.node, MF.result)
        self.source = self.manifest.value(self.action, QT.query | UT.request)
        self.text = path_of(self.source).read_text(encoding="utf-8")

    def listed(self, predicate):
        found = self.manifest.value(self.action, predicate)
        return [] if found is None else list(self.manifest.items(found)) or [found]

    def dataset(self, node=None):
        dataset, manifest, node = Dataset(), self.manifest, node or self.action
        for iri in manifest.objects(node, QT.data | UT.data):
            parse(iri, dataset.graph(DATASET_DEFAULT_GRAPH_ID))
        for iri in manifest.objects(node, QT.graphData):
            parse(iri, dataset.graph(iri))
        for part in manifest.objects(node, UT.graphData):
            parse(
                manifest.value(part, UT.graph),
                dataset.graph(URIRef(manifest.value(part, RDFS.label))),
            )
        return dataset

    def expected(self):
        kind = {".srx": "xml", ".srj": "json"}.get(path_of(self.result).suffix)
        if kind:
            with path_of(self.result).open("rb") as stream:
                return outcome(Result.parse(stream, format=kind))
        graph = parse(self.result, Graph())
        results = graph.value(None, RDF.type, RS.ResultSet)
        if results is None:
            return graph
        if (results, RS.boolean, None) in graph:
            return graph.value(results, RS.boolean).value
        solutions = sorted(
            graph.objects(results, RS.solution),
            key=lambda s: graph.value(s, RS["index"]) or Literal(0),
        )
        return [
            {
                Variable(graph.value(b, RS.variable)): graph.value(b, RS.value)
                for b in graph.objects(s, RS.binding)
            }
            for s in solutions
        ]


def entries(kind, wanted=lambda folder: True):
    """Parameters for a test: the entries of that kind, or one skip if the suites are not there."""
    root = os.environ.get("OWLQL_CORPORA")
    if not root:
        return []
    found = []
    for path in sorted(Path(root).resolve().glob("w3c-sparql/sparql1?/*/manifest.ttl")):
        if wanted(path.parent.name):
            manifest = parse(path.as_uri(), Graph())
            listed = (
                node for head in manifest.objects(None, MF.entries) for node in manifest.items(head)
            )
            nodes = (node for node in listed if (node, RDF.type, kind) in manifest)
            found += [
                Entry(f"{path.parent.name}/{node.fragment}", manifest, node) for node in nodes
            ]
    return found


def parameters(found, failures):
    if not found:
        return [pytest.param(None, marks=pytest.mark.skip(reason="OWLQL_CORPORA is not set"))]
    known = {name: pytest.mark.xfail(reason=reason) for name, reason in failures.items()}
    assert known.keys() <= {entry.name for entry in found}
    return [pytest.param(entry, id=entry.name, marks=known.get(entry.name, ())) for entry in found]


def outcome(result):
    if result.type == "SELECT":
        return [
            {v: row[v] for v in result.vars if row.get(v) is not None} for row in result.bindings
        ]
    return result.askAnswer if result.type == "ASK" else result.graph


def same(one, other, ordered=False):
    """Equal, but for the labels of blank nodes."""
    if isinstance(one, Graph) and isinstance(other, Graph):
        return isomorphic(one, other)
    if not isinstance(one, list) or not isinstance(other, list):
        return one is other
    if not any(isinstance(term, BNode) for row in one for term in row.values()):
        frozen = [[frozenset(row.items()) for row in rows] for rows in (one, other)]
        return frozen[0] == frozen[1] if ordered else Counter(frozen[0]) == Counter(frozen[1])
    return isomorphic(_as_graph(one, ordered), _as_graph(other, ordered))


def _as_graph(rows, ordered):
    graph = Graph()
    counted = (
        [(row.items(), 1) for row in rows]
        if ordered
        else Counter(frozenset(r.items()) for r in rows).items()
    )
    for index, (row, count) in enumerate(counted):
        node = BNode()
        graph.add((node, RS["index"], Literal(index if ordered else count)))
        graph += [(node, RS[f"variable-{name}"], _plain(term)) for name, term in row]
    return graph


def _plain(term):
    """Language tags are equal whatever their case, but `isomorphic` compares their text."""
    return Literal(str(term), term.language.lower()) if getattr(term, "language", None) else term
