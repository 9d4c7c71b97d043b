"""One set of axioms, and everything that is worked out from it on demand."""

from __future__ import annotations

from rdflib import OWL, RDFS

from rdflib_owlql.caches import lazy
from rdflib_owlql.schema import taxonomy
from rdflib_owlql.schema.axioms import Axioms
from rdflib_owlql.schema.beyond.normalisation import clauses_of
from rdflib_owlql.schema.beyond.outside import Outside
from rdflib_owlql.schema.beyond.saturation import Saturation
from rdflib_owlql.schema.classification import Classification
from rdflib_owlql.schema.obstacles import find_obstacles
from rdflib_owlql.schema.rendering import Renderer
from rdflib_owlql.schema.screening import Defect, screen
from rdflib_owlql.schema.staged import StagedHierarchy
from rdflib_owlql.schema.taxonomy import Taxonomy
from rdflib_owlql.sparql.algebra import Fact


class Ontology:
    """One that is made by saturating another has that as its `source`."""

    def __init__(self, facts: frozenset[Fact], source: Ontology | None = None) -> None:
        self.facts, self._source = facts, source
        self.axioms = Axioms(facts)
        self.defects: list[Defect]
        usable, self.defects = (
            (self.axioms, []) if source and not source.defects else screen(self.axioms)
        )
        self.classification = Classification(usable)
        self.hierarchy = StagedHierarchy(self.classification)

    @lazy
    def has_imports(self) -> bool:
        return any(self.axioms.links(OWL.imports))

    @lazy
    def mentions_members(self) -> bool:
        member = RDFS.member
        return any(member in (subject, object_) for subject, _, object_ in self.facts)

    @lazy
    def outside(self) -> Outside:
        if self._source is not None:
            return self._source.outside
        of = self.classification
        clauses = clauses_of(of, self.axioms, self.defects)
        return Outside(of, self.hierarchy.disjointness, self.axioms, clauses)

    @lazy
    def saturation(self) -> Saturation | None:
        """None if no axiom beyond OWL 2 QL is Horn."""
        outside = self.outside
        if not any(gap.is_horn for gap in outside.gaps):
            return None
        return Saturation(
            self.classification,
            self.hierarchy.disjointness,
            outside.clauses,
            lambda gap: outside.written(gap, Renderer({})),
        )

    @lazy
    def class_taxonomy(self) -> Taxonomy:
        return taxonomy.of_classes(self.classification, self.hierarchy.disjointness.empty)

    @lazy
    def property_taxonomy(self) -> Taxonomy:
        return taxonomy.of_properties(self.classification, self.hierarchy.disjointness.empty)

    def saturated(self) -> Ontology:
        more = self.saturation.axioms - self.facts if self.saturation else None
        return Ontology(self.facts | more, self) if more else self

    def obstacle(self, existential: bool) -> Defect | None:
        """An axiom that rules out the paths strategy."""
        return next(find_obstacles(self.classification, self.defects, existential), None)
