"""Parses SPARQL 1.1 by recursive descent, straight into the algebra.

Each reader extends the one before: tokens, terms, triples, expressions, patterns, and then queries
or updates. They accept what rdflib accepts beyond the standard, with the meaning that it gives.
"""

from rdflib_owlql.sparql.grammar.names import Names, built_in_prefixes
from rdflib_owlql.sparql.grammar.requests import Parsed, parse_constant, parse_query, parse_update

__all__ = ["Names", "Parsed", "built_in_prefixes", "parse_constant", "parse_query", "parse_update"]
