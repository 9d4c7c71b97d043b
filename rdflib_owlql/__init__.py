"""OWL 2 QL reasoning for rdflib: `graph.query(q, processor="owlql")`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import rdflib_owlql.startup

# isort: split
# Now, while most programs have one thread: their own imports of that package may come in any order.
import rdflib_owlql.rdflib_sparql  # noqa: F401
from rdflib_owlql.errors import (
    EndpointError,
    IncompleteAnswerWarning,
    InconsistentGraphError,
    LimitError,
    MissingImportWarning,
    OptionError,
    OWLQLError,
    OWLQLWarning,
    ParseError,
    QueryTimeoutError,
    RuleError,
    StoreError,
    UnsupportedError,
)

if TYPE_CHECKING:
    from rdflib_owlql.plugin.view import entailed
    from rdflib_owlql.rules.loading import parse_rules
    from rdflib_owlql.rules.program import Rules
    from rdflib_owlql.tasks.check import check
    from rdflib_owlql.tasks.containment.api import Containment, contained_in
    from rdflib_owlql.tasks.explain import explain
    from rdflib_owlql.tasks.instances.api import class_query, instances
    from rdflib_owlql.tasks.proofs import Explanation
    from rdflib_owlql.tasks.reading import read_graph
    from rdflib_owlql.tasks.report import Clash, IgnoredAxiom, Report
    from rdflib_owlql.tasks.rewrite import consistency_query, rewrite

# These are imported on first use. A thread that imports a module holds that module's lock while it
# runs this file, so from here two threads could each wait for a module of the other's.
_HOMES = {
    "Clash": "tasks.report",
    "Containment": "tasks.containment.api",
    "Explanation": "tasks.proofs",
    "IgnoredAxiom": "tasks.report",
    "Report": "tasks.report",
    "Rules": "rules.program",
    "check": "tasks.check",
    "class_query": "tasks.instances.api",
    "consistency_query": "tasks.rewrite",
    "contained_in": "tasks.containment.api",
    "entailed": "plugin.view",
    "explain": "tasks.explain",
    "instances": "tasks.instances.api",
    "parse_rules": "rules.loading",
    "read_graph": "tasks.reading",
    "rewrite": "tasks.rewrite",
}

__all__ = [
    "Clash",
    "Containment",
    "EndpointError",
    "Explanation",
    "IgnoredAxiom",
    "IncompleteAnswerWarning",
    "InconsistentGraphError",
    "LimitError",
    "MissingImportWarning",
    "OWLQLError",
    "OWLQLWarning",
    "OptionError",
    "ParseError",
    "QueryTimeoutError",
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
    "read_graph",
    "rewrite",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return globals().setdefault(name, getattr(import_module(f"{__name__}.{_HOMES[name]}"), name))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
