"""Finds the names of a query that the graph does not have, and what may have been meant."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator

from rdflib import OWL, RDF, RDFS, URIRef

from rdflib_owlql.answering.answers import asserted
from rdflib_owlql.answering.session import Session
from rdflib_owlql.rewriting.assertions import Assertions
from rdflib_owlql.rewriting.schema_atoms import SCHEMA_PREDICATES, SchemaAtoms
from rdflib_owlql.schema.expressions import SPELLING
from rdflib_owlql.schema.vocabulary import DIRECT_LINKS, SESAME, TYPE
from rdflib_owlql.sparql import build, paths, walk
from rdflib_owlql.sparql.algebra import Mask, Term, Values, fresh
from rdflib_owlql.sparql.functions import is_reserved
from rdflib_owlql.sparql.query import Query

_NAME = fresh("name")
_MOST_TRIED = 50
_BUILT_IN = frozenset(
    URIRef(str(name)) for names in (*map(dir, (RDF, RDFS, OWL)), DIRECT_LINKS) for name in names
)
_BUILT_IN_SPACES = tuple(map(str, (RDF, RDFS, OWL, SESAME)))


def unknown_names(session: Session, query: Query) -> Iterator[tuple[Term, Term | None]]:
    """Each class or property that is in no triple, with the nearest that is."""
    derived = {name for names in session.rules.derives for name in names}
    whole = session.told_anywhere()
    known = {term for fact in whole.ontology.facts for term in fact} | derived
    for name in list(dict.fromkeys(_names(query)))[:_MOST_TRIED]:
        masks: list[Mask] = [(None, name, None), (None, None, name), (name, None, None)]
        schema = session.options.schema
        if name in known or (schema is not None and any(mask in schema for mask in masks)):
            continue
        if not any(asserted(whole, mask, limit=1) for mask in masks):
            yield name, nearest_name(whole, name)


def _names(query: Query) -> Iterator[Term]:
    tables = [each for each in walk.descendants(query.pattern) if isinstance(each, Values)]
    for triple in walk.user_triples(query.pattern):
        steps = list(paths.parts(triple.predicate))
        is_between = any(s in SCHEMA_PREDICATES or s in DIRECT_LINKS for s in steps)
        is_typing = any(step in (TYPE, SESAME.directType) or step in SPELLING for step in steps)
        ends = [triple.object] if is_typing else [triple.subject, triple.object] * is_between
        for place in (*steps, *ends):
            listed = (
                term
                for table in tables
                if place in table.columns
                for row in table.rows
                for column, term in zip(table.columns, row)
                if column == place
            )
            for name in (place, *listed):
                if isinstance(name, URIRef) and not _is_built_in(name):
                    yield name


def _is_built_in(name: URIRef) -> bool:
    """`rdfs:subclassOf` is not."""
    if not str(name).startswith(_BUILT_IN_SPACES):
        return is_reserved(name)
    return name in _BUILT_IN or name.startswith(f"{RDF}_")


def nearest_name(session: Session, name: Term) -> Term | None:
    if str(name).startswith(_BUILT_IN_SPACES):
        return nearest_among(_BUILT_IN, name)
    schema = SchemaAtoms(Assertions(session.ontology.hierarchy))
    either = session.prepared(
        nearest_name, lambda: build.union(schema.classes(_NAME), schema.properties(_NAME))
    )
    return nearest_among({row[_NAME] for row in session.evaluate(either)}, name)


def nearest_among(names: Iterable[Term], name: Term) -> Term | None:
    """A wrong namespace is the commonest slip, so the local names are compared first."""
    by_local: dict[str, list[Term]] = {}
    for each in sorted(names):
        by_local.setdefault(local_name(each).casefold(), []).append(each)
    close = difflib.get_close_matches(local_name(name).casefold(), by_local, n=1)
    options = by_local[close[0]] if close else []
    return max(
        options,
        key=lambda e: difflib.SequenceMatcher(None, str(e), str(name)).ratio(),
        default=None,
    )


def local_name(name: Term) -> str:
    text = str(name).rstrip("#/")
    return text[max(map(text.rfind, "#/:")) + 1 :]
