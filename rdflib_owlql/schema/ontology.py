"""One set of axioms, and everything that is worked out from it on demand."""

from __future__ import annotations

from rdflib_owlql.schema.axioms import Axioms
from rdflib_owlql.schema.classification import Classification
from rdflib_owlql.schema.obstacles import find_obstacles
from rdflib_owlql.schema.outside import Outside
from rdflib_owlql.schema.screening import Defect, screen
from rdflib_owlql.schema.staged import StagedHierarchy
from rdflib_owlql.sparql.algebra import Fact


class Ontology:
    def __init__(self, facts: frozenset[Fact]) -> None:
        self.facts = facts
        self.axioms = Axioms(facts)
        usable, self.defects = screen(self.axioms)
        self.classification = Classification(usable)
        self.hierarchy = StagedHierarchy(self.classification)
        self.outside = Outside(self.classification, self.axioms, self.defects)

    def obstacle(self, existential: bool) -> Defect | None:
        """An axiom that rules out the paths strategy."""
        return next(find_obstacles(self.classification, self.defects, existential), None)
