"""The axioms that put each `rdf:_n` in use below `rdfs:member`."""

from __future__ import annotations

import re
from typing import Any

from rdflib import RDF, RDFS, Graph

from rdflib_owlql.engines.scope import Active, Scope
from rdflib_owlql.evaluation.evaluator import evaluate
from rdflib_owlql.evaluation.expressions import Environment
from rdflib_owlql.planning.push_down import push_down
from rdflib_owlql.rules.facts import PROPERTIES
from rdflib_owlql.sparql.algebra import POSITIONS, Fact, Term
from rdflib_owlql.stores.state import Snapshot

_NUMBERED = re.compile(f"{re.escape(str(RDF))}_[1-9][0-9]*")


def container_axioms(told: Snapshot, active: Active) -> frozenset[Fact]:
    """The store is searched once. One that is no longer in use does no harm."""

    def search() -> list[Term]:
        pattern, axioms = push_down(PROPERTIES, told.engine), told.knowledge.ontology.axioms
        rows = evaluate(pattern, told.engine, Scope(active), axioms, Environment(Graph()))
        return [row[POSITIONS[1]] for row in rows if _NUMBERED.fullmatch(row[POSITIONS[1]])]

    def axioms() -> frozenset[Fact]:
        versions, stated = told.versions, {predicate for _, predicate, _ in told.schema_facts}
        found: Any = (
            search()
            if versions is None
            else kept.get((search.__name__, versions.origin, active), search)
        )
        used = (*found, *stated, *(versions.changed_predicates() if versions else ()))
        return frozenset(
            (p, RDFS.subPropertyOf, RDFS.member) for p in used if _NUMBERED.fullmatch(p)
        )

    kept = told.knowledge.derived
    last: Any = kept.get(container_axioms, dict)
    version, found = last.get(active, (None, None))
    if version is None or version != told.version:
        last[active] = told.version, (found := axioms())
    return frozenset(found)
