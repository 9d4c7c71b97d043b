"""One state for each store: its locks, journal, mirror, ontologies, plans and rule results."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from rdflib import ConjunctiveGraph, Graph

from rdflib_owlql.caches import Recent
from rdflib_owlql.engines.amended import Amendments, amended
from rdflib_owlql.engines.protocol import Engine
from rdflib_owlql.engines.reference import RdflibEngine
from rdflib_owlql.engines.scope import Scope, scope_of
from rdflib_owlql.errors import OptionError
from rdflib_owlql.forks import Gate, Lock
from rdflib_owlql.schema.vocabulary import SAME_AS, is_axiom
from rdflib_owlql.sparql.algebra import Fact, Quad, Term
from rdflib_owlql.stores.history import History
from rdflib_owlql.stores.knowledge import Knowledge, Readings, Source, facts_of, knowledge_of
from rdflib_owlql.stores.versions import Versions

# How long a write waits for the queries that are under way, in seconds.
PATIENCE = 0.1


@dataclass(frozen=True)
class Snapshot:
    """A store at one moment. `version` changes whenever an answer may, if that can be told."""

    engine: Engine
    knowledge: Knowledge
    versions: Versions | None
    version: Hashable | None
    rule_results: Recent[Hashable, Any]
    # The triples of the schema that are no axioms, if they were asked for.
    schema_facts: frozenset[Fact] = frozenset()
    # If they were not, those with `owl:sameAs`, which may be meant as axioms.
    schema_aliases: frozenset[Fact] = frozenset()


class Live(NamedTuple):
    version: int
    engine: Engine


class Changes(NamedTuple):
    """No quad is in both lists. `graphs` says of some graphs whether they are to exist."""

    removed: Sequence[Quad] = ()
    added: Sequence[Quad] = ()
    graphs: Mapping[Term, bool] = {}


class StoreState:
    """As it stands, this is for a store whose changes cannot be seen.

    A writer holds `writing` from its first read to its last write. The `gate` is held only while
    triples change or a snapshot begins, so no query holds up another, or a writer.
    """

    # The engine for one who reads the store through once, which is not worth a copy.
    in_place: str | None = "rdflib"
    # Whether an update can be worked out in full before any of it is written.
    defers_writes = True

    def __init__(self) -> None:
        self.writing, self.gate = Lock(), Gate()
        self.history = History(lambda name: name)
        # The graphs, each with a set of missing imports, that have had their warning.
        self.missing_imports: dict[Hashable, object] = {}
        self._readings: Readings = Recent(4)
        self._rule_results: Recent[Hashable, Any] = Recent(4)

    @contextmanager
    def snapshot(
        self,
        graph: Graph,
        scope: Scope,
        engine: str | None,
        schema: tuple[StoreState, Graph] | None = None,
        pending: Amendments | None = None,
        with_schema_facts: bool = False,
    ) -> Iterator[Snapshot]:
        """Brings everything up to date, and shows it unchanged inside the block.

        `pending` are changes that are not yet written, and are to be seen all the same.
        """
        with self._held(graph, engine) as own:
            with_axioms = own
            if pending is not None and pending.names is not None:
                versions = Versions().frozen()
                own = Source(amended(own.engine, pending), versions, versions.of_axioms)
                with_axioms = own if any(map(is_axiom, pending.homes)) else with_axioms
            sources = [(with_axioms, scope.of_axioms)]
            stated = aliases = frozenset[Fact]()
            if schema is None:
                knowledge, stamp = knowledge_of(self._readings, sources)
            else:
                with schema[0]._held(schema[1], schema[0].in_place) as more:
                    sources.append((more, scope_of(schema[1]).of_axioms))
                    knowledge, stamp = knowledge_of(self._readings, sources)
                    if with_schema_facts:
                        stated = facts_of(*sources[1], knowledge)
                    else:
                        aliases = facts_of(*sources[1], knowledge, SAME_AS)
            version = stamp and own.versions and (own.versions.of_anything, scope, stamp, stated)
            yield Snapshot(
                own.engine, knowledge, own.versions, version, self._rule_results, stated, aliases
            )

    def live(self, graph: Graph) -> Live | None:
        """For a few probes under the gate, which need no snapshot. None if changes go unseen."""
        return None

    @contextmanager
    def _held(self, graph: Graph, engine: str | None) -> Iterator[Source]:
        with self.gate:
            source = self._source(graph, engine)
            reader = source.history.begin(source.engine) if source.history else None
        if reader is None or source.history is None:
            yield source
            return
        try:
            yield source._replace(engine=reader.engine)
        finally:
            source.history.end(reader)

    def _source(self, graph: Graph, engine: str | None) -> Source:
        if engine == "endpoint":
            raise OptionError("engine 'endpoint' needs a graph on a SPARQLStore")
        reference = RdflibEngine(graph)
        if engine == "oxigraph" and not reference.has_formulas():
            # Imported here, so that the rdflib engine runs with no pyoxigraph in the process.
            from rdflib_owlql.stores.mirror import Copy

            names = reference.graph_names() if scope_of(graph).is_dataset else [graph.identifier]
            copy = Copy({each: reference.match((None, None, None), (each,)) for each in names})
            if not copy.filled().misfits:
                return Source(copy)
        return Source(reference, history=self.history)

    def commit(self, graph: Graph, changes: Changes) -> None:
        """Makes all the changes to the store of `graph`, or none."""
        store, graphs = graph.store, _Graphs(graph)
        with self.writing, self.gate, ExitStack() as undo:
            self.history.before(lambda: (*changes.removed, *changes.added))
            known = {each.identifier for each in store.contexts()} if changes.graphs else set()
            for name, is_kept in changes.graphs.items():
                if is_kept and name not in known:
                    undo.callback(_quietly, store.remove_graph, graphs[name])
                    store.add_graph(graphs[name])
            for quads, is_added in ((changes.removed, False), (changes.added, True)):
                for fact, name in quads:
                    target: Any = graphs[name]
                    if (fact in target) != is_added:
                        undo.callback(_quietly, target.remove if is_added else target.add, fact)
                        (target.add if is_added else target.remove)(fact)
            for name, is_kept in changes.graphs.items():
                if not is_kept and name in known:
                    undo.callback(_quietly, store.add_graph, graphs[name])
                    store.remove_graph(graphs[name])
            undo.pop_all()


class _Graphs(dict[Term, Graph]):
    def __init__(self, graph: Graph) -> None:
        super().__init__({} if isinstance(graph, ConjunctiveGraph) else {graph.identifier: graph})
        self._graph = graph

    def __missing__(self, name: Any) -> Graph:
        return self.setdefault(name, Graph(self._graph.store, name, self._graph.namespace_manager))


def _quietly(undo: Any, argument: object) -> None:
    """The write that failed may not be there to undo, and the others must still be."""
    with suppress(Exception):
        undo(argument)
