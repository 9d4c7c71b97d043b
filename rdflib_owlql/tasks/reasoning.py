"""The session that every door opens."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from rdflib import Graph

from rdflib_owlql.engines.scope import Scope
from rdflib_owlql.options import Options
from rdflib_owlql.pipeline import Session
from rdflib_owlql.sparql.query import Query
from rdflib_owlql.tasks.check import require_consistency
from rdflib_owlql.tasks.sessions import session_with_rules


@contextmanager
def reasoning(
    graph: Graph, options: Options, scope: Scope | None = None, query: Query | None = None
) -> Iterator[Session]:
    if options.check_consistency:
        require_consistency(graph, options)
    with session_with_rules(graph, options, scope, query) as session:
        yield session
