"""Opens a session with everything that the options ask for."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from rdflib import Graph

from rdflib_owlql.options import Options
from rdflib_owlql.pipeline import Session, open_session


@contextmanager
def reasoning(graph: Graph, options: Options) -> Iterator[Session]:
    with open_session(graph, options) as session:
        yield session
