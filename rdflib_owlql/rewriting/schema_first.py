"""Puts the schema half of each arm before its data half, for text that another engine will plan.

An engine that joins in the order written then looks up only the classes and properties that the
axioms name, and skips the data of an arm whose test on the axioms fails.
"""

from __future__ import annotations

from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import InSchema, Join, Pattern


def schema_first(pattern: Pattern) -> Pattern:
    pattern = walk.rebuild(pattern, schema_first)
    if isinstance(pattern, Join):
        return build.join(*sorted(pattern.parts, key=lambda part: not isinstance(part, InSchema)))
    return pattern
