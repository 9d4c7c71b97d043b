"""Property restrictions, and the part of each that OWL 2 QL can use."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from rdflib import OWL, RDFS

from rdflib_owlql.schema import steps
from rdflib_owlql.schema.axioms import Axioms
from rdflib_owlql.schema.vocabulary import AT_LEAST, CONSTRAINTS, EXACTLY, THING
from rdflib_owlql.sparql.algebra import Term

_QUALIFIERS = (OWL.onClass, OWL.onDataRange)
_QUALIFIED = (OWL.minQualifiedCardinality, OWL.qualifiedCardinality)
_HAS_VALUE = OWL.hasValue
ANYTHING = (THING, RDFS.Literal)


@dataclass(frozen=True, eq=False)
class Restriction:
    """`demands_value` says that each member has a value, which is then in `filler`.

    `is_existential` says the converse too: whatever has such a value is a member.
    """

    node: Term
    property: Term
    constraints: Mapping[Term, Term]
    filler: Term
    demands_value: bool
    is_existential: bool


def read_restrictions(axioms: Axioms) -> dict[Term, Restriction]:
    parts: dict[Term, dict[Term, Term]] = {}
    for node, predicate, value in axioms.using(*CONSTRAINTS, *_QUALIFIERS):
        parts.setdefault(node, {})[predicate] = value
    return {
        node: read_restriction(node, property_, parts[node])
        for node, property_ in axioms.links(steps.PROPERTY)
    }


def read_restriction(node: Term, property_: Term, parts: Mapping[Term, Term]) -> Restriction:
    constraints = {key: value for key, value in parts.items() if key not in _QUALIFIERS}
    least = {key: int(parts[key]) for key in (*AT_LEAST, *EXACTLY) if key in parts}
    filler = parts.get(steps.FILLER)
    if filler is None and any(least.get(key) for key in _QUALIFIED):
        filler = next((parts[key] for key in _QUALIFIERS if key in parts), None)
    demands_value = steps.FILLER in parts or _HAS_VALUE in parts or any(least.values())
    says_some = steps.FILLER in parts or any(least.get(key) == 1 for key in AT_LEAST)
    return Restriction(
        node,
        property_,
        constraints,
        THING if filler is None else filler,
        demands_value,
        is_existential=says_some and len(constraints) == 1,
    )
