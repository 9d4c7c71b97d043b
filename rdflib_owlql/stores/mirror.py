"""A copy in pyoxigraph of an rdflib store, brought up to date before each query."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import pyoxigraph as ox
from rdflib import BNode, Graph, URIRef
from rdflib.graph import QuotedGraph
from rdflib.store import Store

from rdflib_owlql import deadlines, forks, progress
from rdflib_owlql.engines.oxigraph import codec
from rdflib_owlql.engines.oxigraph.engine import OxigraphEngine
from rdflib_owlql.sparql.algebra import Fact, Quad, Term
from rdflib_owlql.stores.history import History
from rdflib_owlql.stores.journal import NO_GRAPH, Journal, name_of
from rdflib_owlql.stores.state import PATIENCE

_FEW_EDITS = 1_000
_LINES_AT_ONCE = 4_000


class Copy(OxigraphEngine):
    """`misfits` are the triples that are not RDF, which pyoxigraph cannot hold."""

    def __init__(
        self, graphs: Mapping[Term, Iterable[Any]], name_of: Callable[[Term], Term] = lambda n: n
    ) -> None:
        super().__init__(ox.Store(), codec.Decoder(), name_of)
        self.misfits: set[Fact] = set()
        self.size = 0
        self.names = dict.fromkeys(graphs)
        self._waiting = [(name, list(facts)[::-1]) for name, facts in graphs.items()]

    def graph_names(self) -> Iterable[Term]:
        return [name for name in list(self.names) if name is not NO_GRAPH]

    def filled(self) -> Copy:
        """Goes on from where a timeout stopped it. Results will hold the triples' very objects."""
        tokens = _Tokens(self.decoder)
        while self._waiting:
            name, facts = self._waiting[-1]
            while batch := facts[-_LINES_AT_ONCE:]:
                deadlines.check()
                progress.report("indexing", self.size / (self.size + len(facts)))
                text = "".join(self._lines(batch[::-1], tokens))
                self.store.load(
                    text, ox.RdfFormat.N_TRIPLES, to_graph=self.graph_of(name), lenient=True
                )
                self.size += len(batch)
                del facts[-_LINES_AT_ONCE:]
            self.changed_much(self.size)
            self._waiting.pop()
        return self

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
        if names:
            self.decoder.note(fact[2])
        for quad in wanted - present:
            self.store.add(quad)
            self.added(fact)
        self.names.update(dict.fromkeys(names))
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


class Mirror:
    """Used under the store's gate. A new `copy` leaves the old one to those who read it."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._use({})
        self.has_formulas = False
        self._version = self._source_size = -1
        forks.tell(self)

    @property
    def store(self) -> ox.Store:
        return self.copy.store

    @property
    def decoder(self) -> codec.Decoder:
        return self.copy.decoder

    def after_fork(self) -> None:
        # A thread that is gone may have held a lock of pyoxigraph's, which a write would wait for.
        if forks.had_threads():
            self._churn = sys.maxsize

    def catch_up(self, source: Store) -> None:
        journal, size = self._journal, len(source) if source.context_aware else 0
        if journal.versions.of_anything == self._version and not journal.graphs_changed:
            if size == self._source_size:
                return
            # This write had passed every hook when the journal began.
            journal.note_unknown_change()
        self._version = -1
        touched = journal.touched
        # pyoxigraph never frees what is removed, so after much churn a new copy is smaller.
        if touched is None or self._churn + len(touched) > 2 * self.copy.size + 10 * _FEW_EDITS:
            contents = _contents(source)
            self._use(contents)
            journal.graphs_changed, journal.touched = True, (touched := set())
            journal.capacity = sum(map(len, contents.values())) // 4 + _FEW_EDITS
        self.copy.filled()
        self._put({fact: _graphs_with(fact, source) for fact in touched})
        if journal.graphs_changed and source.context_aware:
            self.copy.names = dict.fromkeys(map(name_of, source.contexts()))
            self.has_formulas = any(isinstance(each, QuotedGraph) for each in source.contexts())
        journal.touched, journal.capacity = set(), self.copy.size // 4 + _FEW_EDITS
        journal.graphs_changed = False
        self._version, self._source_size = journal.versions.of_anything, size

    def _use(self, contents: Mapping[Term, list[Any]]) -> None:
        same = self._journal.history.name_of
        self.copy, self.history, self._churn = Copy(contents, same), History(same), 0

    def _put(self, homes: dict[Fact, list[Term]]) -> None:
        def changing() -> Iterator[Quad]:
            for fact, names in homes.items():
                yield from self.copy.quads(fact, None)
                yield from ((fact, name) for name in names)

        self.history.wait(PATIENCE * bool(homes))
        self.history.before(changing)
        # If this is interrupted, the next query starts from a new copy.
        churn, self._churn = self._churn, sys.maxsize
        for fact, names in homes.items():
            self.copy.put(fact, names)
        self._churn = churn + len(homes)


def _contents(source: Store) -> dict[Term, list[Any]]:
    def facts(graph: Graph) -> list[Any]:
        return [fact for fact, _ in source.triples((None, None, None), graph)]

    graphs = list(source.contexts()) if source.context_aware else []
    contents: dict[Term, list[Any]] = {graph.identifier: facts(graph) for graph in graphs}
    if len(graphs) != 1 or len(contents[graphs[0].identifier]) != len(source):
        everything = source.triples((None, None, None), None)
        contents[NO_GRAPH] = [fact for fact, homes in everything if next(homes, None) is None]
    return contents


def _graphs_with(fact: Fact, source: Store) -> list[Term]:
    for _, graphs in source.triples(fact, None):
        return [graph.identifier for graph in graphs if graph is not None] or [NO_GRAPH]
    return []
