"""Reads an RDF4JStore's statements. The store itself makes new blank nodes for each response."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import httpx
from rdflib import BNode, Dataset, Graph, Literal, URIRef
from rdflib.exceptions import ParserError
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID

from rdflib_owlql.engines.endpoint.blanks import (
    ANY_BLANK,
    RENAMED,
    FetchingEngine,
    blanks_in,
    look_counted,
)
from rdflib_owlql.engines.endpoint.waiting import within_deadline
from rdflib_owlql.engines.reference import RdflibEngine
from rdflib_owlql.engines.scope import Active, scope_of
from rdflib_owlql.errors import EndpointError
from rdflib_owlql.sparql.algebra import Fact, Mask, Term

_EVERYTHING = None, None, None
_FLEETING = "fleeting"


class Rdf4jEngine(FetchingEngine):
    """For one session. If the server's labels may not last, the repository is read whole."""

    def __init__(self, graph: Graph) -> None:
        super().__init__()
        self._graph = graph
        self._is_dataset = scope_of(graph).is_dataset
        self._are_labels_kept = False
        self._whole: RdflibEngine | None = None
        self._prefix = f"{_FLEETING}{BNode()}"

    def graph_names(self) -> Iterable[Term]:
        return within_deadline(RdflibEngine(self._graph).graph_names)

    def match(self, mask: Mask, active: Active) -> Iterable[Fact]:
        for term in mask:
            is_fleeting = isinstance(term, BNode) and term.startswith(_FLEETING)
            if is_fleeting and not str(term).startswith(self._prefix):
                raise EndpointError(RENAMED)
        if isinstance(mask[0], Literal) or not isinstance(mask[1], URIRef | None):
            return []
        # As on a SPARQLStore, an unnamed graph stands for the whole service.
        is_unnamed = isinstance(self._graph.identifier, BNode) and not self._is_dataset
        return super().match(mask, None if is_unnamed else active)

    def fetch(self, mask: Mask, active: Active) -> Iterable[Fact]:
        s, p, o = (None if term is ANY_BLANK else term for term in mask)
        if self._whole is not None:
            return self._whole.match((s, p, o), active)
        facts = self._facts((s, p, o), active)
        if not self._are_labels_kept and (blanks := blanks_in(facts)):
            if look_counted(blanks) or blanks.isdisjoint(blanks_in(self._facts((s, p, o), active))):
                self._whole = RdflibEngine(self._statements(_EVERYTHING, None, self._prefix))
                return self.fetch(mask, active)
            self._are_labels_kept = True
        return facts

    def _facts(self, mask: Mask, active: Active) -> list[Fact]:
        found: list[Fact] = []
        for name in [None] if active is None else active:
            # A graph with a blank name cannot be asked for either.
            is_blank = isinstance(name, BNode)
            statements = RdflibEngine(self._statements(mask, None if is_blank else name))
            found += statements.match(_EVERYTHING, (name,) if name and is_blank else None)
        return list(dict.fromkeys(found))

    def _statements(self, mask: Mask, name: Term | None, prefix: str = "") -> Dataset:
        params = {key: t.n3() for key, t in zip(("subj", "pred", "obj"), mask) if t is not None}
        if name is not None:
            params["context"] = "null" if name == DATASET_DEFAULT_GRAPH_ID else name.n3()
        store: Any = self._graph.store
        path = f"/repositories/{store.repo.identifier}/statements"
        headers = {"Accept": "application/n-quads"}
        statements = Dataset(default_union=True)

        def read() -> None:
            response = store.repo.http_client.get(path, params=params, headers=headers)
            if response.status_code != 200:
                raise EndpointError(f"RDF4J answered HTTP {response.status_code} for {path}")
            statements.parse(data=response.text, format="nquads", bnode_context=_Labelled(prefix))

        try:
            within_deadline(read)
        except (httpx.HTTPError, ParserError) as failure:
            raise EndpointError(f"RDF4J gave no whole answer for {path}: {failure}") from None
        return statements


class _Labelled(dict[str, BNode]):
    """Has rdflib's parser keep each label, behind a prefix."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix

    def get(self, label: str, default: Any = None) -> Any:
        return BNode(self._prefix + label)
