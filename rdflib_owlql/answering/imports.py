"""Finds the imports that are not loaded. Nothing is ever downloaded."""

from __future__ import annotations

from rdflib import OWL, Graph, URIRef

from rdflib_owlql.answering.session import Session
from rdflib_owlql.engines.scope import scope_of
from rdflib_owlql.errors import MissingImportWarning
from rdflib_owlql.files.imports import absent
from rdflib_owlql.stores.registry import state_of

_NAMED = 3


def missing_imports(session: Session) -> frozenset[URIRef]:
    """In a dataset, a graph with the name of an import counts too."""
    told = session.told()

    def find() -> frozenset[URIRef]:
        axioms = told.ontology.axioms
        loaded = (*axioms.typed(OWL.Ontology), *(iri for _, iri in axioms.links(OWL.versionIRI)))
        return absent((iri for _, iri in axioms.links(OWL.imports)), loaded)

    missing = told.remembered(missing_imports, find, 1)
    return (
        absent(missing, told.engine.graph_names()) if missing and told.scope.is_dataset else missing
    )


def new_warning(session: Session) -> MissingImportWarning | None:
    """None if nothing is missing, or if the graph has been told so."""
    if not session.ontology.has_imports:
        return None
    missing, told = missing_imports(session), state_of(session.graph.store).missing_imports
    key, mark = (session.scope.of_axioms, missing), object()
    return warning_of(missing) if missing and told.setdefault(key, mark) is mark else None


def mark_as_told(graph: Graph, missing: frozenset[URIRef]) -> None:
    state_of(graph.store).missing_imports[scope_of(graph).of_axioms, missing] = object()


def warning_of(missing: frozenset[URIRef]) -> MissingImportWarning:
    names = [f"<{iri}>" for iri in sorted(missing)]
    more = f" and {len(names) - _NAMED} more" * (len(names) > _NAMED)
    return MissingImportWarning(
        f"answers may be missing: these imports are not loaded: {', '.join(names[:_NAMED])}{more}. "
        "Nothing is downloaded, so load them into the graph or the schema."
    )
