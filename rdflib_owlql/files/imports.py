"""Follows `owl:imports` to files on this machine. Nothing is ever downloaded."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path

from rdflib import OWL, RDF, RDFS, XSD, Graph, URIRef

from rdflib_owlql.files.catalogs import Catalogs
from rdflib_owlql.files.rdf import RdfFile
from rdflib_owlql.sparql.algebra import Term

_BUILT_IN = (OWL, RDF, RDFS, XSD)


def absent(wanted: Iterable[Term], present: Iterable[object]) -> frozenset[URIRef]:
    loaded = {str(name).rstrip("#/") for name in (*present, *_BUILT_IN)}
    return frozenset(URIRef(iri) for iri in wanted if iri.rstrip("#/") not in loaded)


class Importer:
    """Reads files into `graph` by calling `add`, and then what they import.

    `home` is the part of the graph that `add` writes to.
    """

    def __init__(
        self, graph: Graph, add: Callable[[RdfFile], object], home: Graph | None = None
    ) -> None:
        self.graph, self._add, self._home = graph, add, graph if home is None else home
        self._catalogs = Catalogs()
        self._paths: set[str] = set()
        # Old editors write `<import> a owl:Ontology` in the file that imports it.
        self._stubs: set[object] = set()

    def read(self, file: RdfFile) -> None:
        graph = self.graph
        names, links = set(self._declared()), set(graph.subject_objects(OWL.imports))
        self._add(file)
        if self._stubs:
            self._stubs -= _own_names(file)
        imported = {iri for _, iri in set(graph.subject_objects(OWL.imports)) - links}
        self._stubs |= imported.intersection(self._declared()) - names
        if file.path is not None:
            self._paths.add(os.path.realpath(file.path))
            self._catalogs.add_beside(file.path)

    def follow_imports(self, beside: Importer | None = None) -> None:
        """What `beside` has read is queried together with this graph, so it is not read again."""
        readers = [self, beside] if beside else [self]
        count = None
        # A later file may bring the catalog that has an earlier import.
        while count != (count := len(self._paths)):
            for iri in sorted(self.missing(readers)):
                if absent([iri], _names(readers)) and (path := self._catalogs.find(iri)):
                    self._import(iri, path, readers)

    def missing(self, readers: Iterable[Importer] = ()) -> frozenset[URIRef]:
        return absent(self._imports(), _names([self, *readers]))

    def undeclared(self) -> frozenset[URIRef]:
        """Those of the missing imports that the triples alone show to be missing."""
        return absent(self.missing(), self._stubs)

    def _import(self, iri: URIRef, path: Path, readers: list[Importer]) -> None:
        self._stubs.discard(iri)
        if not any(os.path.realpath(path) in reader._paths for reader in readers):
            self.read(RdfFile(path))
        if absent([iri], _names(readers)):
            # The file has another name, or none. As a triple, this lasts in a copy or a store.
            self._home.add((iri, RDF.type, OWL.Ontology))

    def _imports(self) -> list[Term]:
        return [iri for iri in self.graph.objects(None, OWL.imports) if isinstance(iri, Term)]

    def _declared(self) -> Iterable[object]:
        return self.graph.subjects(RDF.type, OWL.Ontology)


def _own_names(file: RdfFile) -> set[object]:
    """The ontologies that a file declares, less those that it imports."""
    if not re.search(rb"[Oo]ntology", file.utf8()):
        return set()
    facts = [fact for facts in file.parse().graphs.values() for fact in facts]
    declared: set[object] = {s for s, p, o in facts if (p, o) == (RDF.type, OWL.Ontology)}
    return declared - {o for _, p, o in facts if p == OWL.imports}


def _names(readers: Iterable[Importer]) -> Iterable[object]:
    for reader in readers:
        yield from (name for name in reader._declared() if name not in reader._stubs)
        yield from reader.graph.objects(None, OWL.versionIRI)
