"""Opens a session with everything that the options ask for."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from rdflib import BNode, Graph
from rdflib.plugins.stores.sparqlstore import SPARQLStore

from rdflib_owlql.engines.scope import Scope, scope_of
from rdflib_owlql.engines.selection import schema_engine_name
from rdflib_owlql.errors import OptionError
from rdflib_owlql.options import Options
from rdflib_owlql.pipeline import Session, open_session
from rdflib_owlql.rules.application import with_rules
from rdflib_owlql.rules.loading import load_program
from rdflib_owlql.sparql import walk
from rdflib_owlql.sparql.algebra import is_blank
from rdflib_owlql.sparql.query import Query


@contextmanager
def session_with_rules(
    graph: Graph, options: Options, scope: Scope | None = None, query: Query | None = None
) -> Iterator[Session]:
    if query is not None and isinstance(graph.store, SPARQLStore) and query.names_graphs:
        # An unnamed graph stands for the whole service, which would follow FROM and GRAPH.
        scope = scope or scope_of(graph)
        if not scope.is_dataset and isinstance(graph.identifier, BNode):
            scope = replace(scope, home=graph.identifier)
    if not options.rules:
        with open_session(graph, options, scope) as session:
            yield session
        return
    if isinstance(graph.store, SPARQLStore):
        raise OptionError("rules need a copy of the data, so they cannot run on a remote endpoint")
    program = load_program(options.rules)
    # The rules work on a copy of their own, so a mirror would be a second one.
    reading = replace(options, engine=schema_engine_name(graph))
    with open_session(graph, reading, scope) as session:
        blanks = set(filter(is_blank, walk.mentioned(query.pattern))) if query else ()
        yield with_rules(replace(session, options=options), program, len(blanks))
