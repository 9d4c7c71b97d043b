"""A copy in pyoxigraph of an rdflib store, brought up to date before each query."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

import pyoxigraph as ox
from rdflib import BNode, Graph, URIRef
from rdflib.store import Store

from rdflib_owlql.engines.oxigraph import codec
from rdflib_owlql.engines.oxigraph.engine import OxigraphEngine
from rdflib_owlql.sparql.algebra import Fact, Term
from rdflib_owlql.stores.journal import Journal
from rdflib_owlql.stores.versions import Versions

# For the triples that are in no graph, as all are in a store without contexts.
_NO_GRAPH = URIRef("urn:owlql:graph:none")
_FEW_EDITS = 1_000
_LINES_AT_ONCE = 4_000


class Copy(OxigraphEngine):
    """`misfits` are the triples that are not RDF, which pyoxigraph cannot hold."""

    def __init__(self) -> None:
        super().__init__(ox.Store(), codec.Decoder())
        self.misfits: set[Fact] = set()
        self.size = 0
        self._names: dict[Term, None] = {}

    def graph_names(self) -> Iterable[Term]:
        return [name for name in self._names if name is not _NO_GRAPH]

    def fill(self, graphs: Mapping[Term, Iterable[Any]]) -> None:
        """Replaces the contents. Results will hold the very objects that the triples have."""
        self.use(ox.Store(), codec.Decoder())
        self.misfits, self.size, self._names = set(), 0, dict.fromkeys(graphs)
        tokens = _Tokens(self.decoder)
        for name, facts in graphs.items():
            remaining = iter(facts)
            while batch := list(islice(remaining, _LINES_AT_ONCE)):
                text = "".join(self._lines(batch, tokens))
                self.store.load(
                    text, ox.RdfFormat.N_TRIPLES, to_graph=self.graph_of(name), lenient=True
                )
                self.size += len(batch)
        self.changed_much(self.size)

    def _lines(self, facts: list[Any], tokens: _Tokens) -> Iterable[str]:
        known, add = tokens.by_iri.get, tokens.add
        for fact in facts:
            s, p, o = fact
            # The first query spends most of its time here, so the common case makes no call.
            subject = (type(s) is URIRef and known(str(s))) or add(s)
            predicate = (type(p) is URIRef and known(str(p))) or add(p)
            object_ = (type(o) is URIRef and known(str(o))) or add(o)
            if subject[0] == predicate[0] == "<" and object_ != "?":
                yield f"{subject} {predicate} {object_} .\n"
            else:
                self.misfits.add(fact)

    def put(self, fact: Fact, graphs: Iterable[Term]) -> None:
        """Makes these, and no others, the graphs that have the triple."""
        names = list(graphs)
        try:
            nodes = codec.resource(fact[0]), codec.resource(fact[1]), codec.node(fact[2])
        except codec.Unencodable:
            (self.misfits.add if names else self.misfits.discard)(fact)
            return
        wanted = {ox.Quad(*nodes, self.graph_of(name)) for name in names}
        present = set(self.store.quads_for_pattern(*nodes, None))
        for quad in present - wanted:
            self.store.remove(quad)
        for quad in wanted - present:
            self.store.add(quad)
            self.added(fact)
        if names:
            self.decoder.note(fact[2])
        self._names.update(dict.fromkeys(names))
        self.size += len(wanted) - len(present)


class _Tokens:
    """Encodes each node once. The keys are plain text, because rdflib's equality is slow."""

    def __init__(self, decoder: codec.Decoder) -> None:
        self.by_iri: dict[str, str] = {}
        self._known: dict[type, dict[str, str]] = {URIRef: self.by_iri, BNode: {}}
        self._decoder = decoder

    def add(self, term: Any) -> str:
        """The token, or `?` for what is no RDF term."""
        known = self._known.get(type(term))
        text = known.get(str(term)) if known else None
        if text is None:
            try:
                text = codec.token(term)
            except codec.Unencodable:
                return "?"
            if known is None:
                self._decoder.note(term)
            else:
                known[str(term)] = text
            self._decoder[text] = term
        return text


class Mirror(Copy):
    def __init__(self, journal: Journal, has_graphs: bool) -> None:
        self.versions = Versions()
        self._has_graphs = has_graphs
        self._journal = journal
        self._source_size = 0
        self._churn = 0
        super().__init__()

    def graph_of(self, name: Any) -> ox.NamedNode:
        return codec.resource(name if self._has_graphs else _NO_GRAPH)

    def is_behind(self, source: Store) -> bool:
        return not self._has_seen_all() or self._journal.graphs_changed or self._missed(source)

    def catch_up(self, source: Store) -> None:
        journal = self._journal
        with journal.lock:
            if self._has_seen_all() and self._missed(source):
                journal.note_unknown_change()
            # If this is interrupted, the next query starts from a new copy.
            touched, journal.touched, self.versions = journal.touched, None, Versions()
            self._churn += len(touched or ())
            # pyoxigraph never frees what is removed, so after much churn a new copy is smaller.
            if touched is None or self._churn > 2 * self.size + 10 * _FEW_EDITS:
                self.fill(self._contents(source))
                self._churn = 0
            else:
                for fact in touched:
                    self.put(fact, self._graphs_with(fact, source))
                if journal.graphs_changed:
                    self._names = dict.fromkeys(graph.identifier for graph in source.contexts())
            journal.touched, journal.capacity = set(), self.size // 4 + _FEW_EDITS
            journal.graphs_changed = False
            self.versions = journal.versions.snapshot()
            self._source_size = len(source) if self._has_graphs else 0

    def _has_seen_all(self) -> bool:
        return self._journal.versions.of_anything == self.versions.of_anything

    def _missed(self, source: Store) -> bool:
        """Catches a write that had passed every hook when the journal began."""
        return self._has_graphs and len(source) != self._source_size

    def _contents(self, source: Store) -> dict[Term, Iterable[Any]]:
        def facts(graph: Graph | None) -> list[Any]:
            return [fact for fact, _ in source.triples((None, None, None), graph)]

        graphs = list(source.contexts()) if self._has_graphs else []
        contents: dict[Term, Any] = {graph.identifier: facts(graph) for graph in graphs}
        if len(graphs) != 1 or len(contents[graphs[0].identifier]) != len(source):
            everything = source.triples((None, None, None), None)
            contents[_NO_GRAPH] = [fact for fact, homes in everything if next(homes, None) is None]
        return contents

    def _graphs_with(self, fact: Fact, source: Store) -> list[Term]:
        for _, graphs in source.triples(fact, None):
            return [graph.identifier for graph in graphs if graph is not None] or [_NO_GRAPH]
        return []
