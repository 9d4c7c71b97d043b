"""What we use of rdflib's SPARQL package, which no other module imports.

rdflib enters that package by `processor`. A thread that came in by another module could meet one
of rdflib's halfway, and both would fail. Our `__init__` cannot settle this for the rest: while one
thread runs it, Python lets others run our submodules.
"""

from rdflib.plugins.sparql.processor import SPARQLResult

# isort: split
from rdflib.plugins import sparql as sparql_settings
from rdflib.plugins.sparql import operators
from rdflib.plugins.sparql.aggregates import Average, Sum
from rdflib.plugins.sparql.algebra import translateGroupGraphPattern, translatePath, traverse
from rdflib.plugins.sparql.evaluate import evalServiceQuery
from rdflib.plugins.sparql.parserutils import CompValue, Expr
from rdflib.plugins.sparql.sparql import FrozenBindings, Prologue, QueryContext, SPARQLError
from rdflib.plugins.sparql.sparql import Query as PreparedQuery
from rdflib.plugins.sparql.sparql import Update as PreparedUpdate

__all__ = [
    "Average",
    "CompValue",
    "Expr",
    "FrozenBindings",
    "PreparedQuery",
    "PreparedUpdate",
    "Prologue",
    "QueryContext",
    "SPARQLError",
    "SPARQLResult",
    "Sum",
    "evalServiceQuery",
    "operators",
    "sparql_settings",
    "translateGroupGraphPattern",
    "translatePath",
    "traverse",
]
