"""The names and arguments of SPARQL's built-in functions, as rdflib's parser knows them."""

from __future__ import annotations

from collections.abc import Iterable

from rdflib import OWL, RDF, RDFS, XSD

ARGUMENT_NAMES = {
    "REGEX": ("text", "pattern", "flags"),
    "SUBSTR": ("arg", "start", "length"),
    "REPLACE": ("arg", "pattern", "replacement", "flags"),
}
USUAL_ARGUMENT_NAMES = ("arg", "arg1", "arg2", "arg3")
VARIADIC = frozenset({"CONCAT", "COALESCE"})
SYNONYMS = {"URI": "IRI", "isURI": "isIRI"}
COMPARISONS = frozenset({"=", "!=", "<", ">", "<=", ">="})
SIGNS = {"UnaryNot": "!", "UnaryPlus": "u+", "UnaryMinus": "u-"}
VOLATILE = frozenset({"RAND", "BNODE", "UUID", "STRUUID"})

# Our one function: true of an IRI in a namespace that OWL reserves. The writer spells it out.
IS_RESERVED = "isRESERVED"
RESERVED_NAMESPACES = (str(RDF), str(RDFS), str(OWL), str(XSD))


def is_arithmetic(name: str) -> bool:
    return not name.strip("+-*/")


def argument_names(name: str, count: int) -> Iterable[str]:
    return ARGUMENT_NAMES.get(name) or USUAL_ARGUMENT_NAMES[count > 1 :]
