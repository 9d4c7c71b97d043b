"""OWL 2 QL reasoning for rdflib: `graph.query(q, processor="owlql")`."""

from rdflib_owlql.errors import (
    EndpointError,
    IncompleteAnswerWarning,
    InconsistentGraphError,
    LimitError,
    OptionError,
    OWLQLError,
    OWLQLWarning,
    ParseError,
    RuleError,
    StoreError,
    UnsupportedError,
)
from rdflib_owlql.plugin.view import entailed
from rdflib_owlql.rules.loading import parse_rules
from rdflib_owlql.rules.program import Rules
from rdflib_owlql.tasks.check import check
from rdflib_owlql.tasks.containment.api import Containment, contained_in
from rdflib_owlql.tasks.explain import explain
from rdflib_owlql.tasks.instances.api import class_query, instances
from rdflib_owlql.tasks.proofs import Explanation
from rdflib_owlql.tasks.report import Clash, IgnoredAxiom, Report
from rdflib_owlql.tasks.rewrite import consistency_query, rewrite

__all__ = [
    "Clash",
    "Containment",
    "EndpointError",
    "Explanation",
    "IgnoredAxiom",
    "IncompleteAnswerWarning",
    "InconsistentGraphError",
    "LimitError",
    "OWLQLError",
    "OWLQLWarning",
    "OptionError",
    "ParseError",
    "Report",
    "RuleError",
    "Rules",
    "StoreError",
    "UnsupportedError",
    "check",
    "class_query",
    "consistency_query",
    "contained_in",
    "entailed",
    "explain",
    "instances",
    "parse_rules",
    "rewrite",
]
