"""The names and arguments of SPARQL's built-in functions, as rdflib's parser knows them."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from rdflib import OWL, RDF, RDFS, XSD, BNode, Literal, URIRef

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

# Our own functions, each true of the IRIs in some namespaces. The writer spells them out.
IS_RESERVED = "isRESERVED"
IS_INVENTED = "isINVENTED"
INVENTED = "urn:owlql:invented:"
NAMESPACE_TESTS = {IS_RESERVED: (str(RDF), str(RDFS), str(OWL), str(XSD)), IS_INVENTED: (INVENTED,)}
# Holds if its argument does, and perhaps if not. The filter itself is evaluated further up.
MAY_HOLD = "mayHOLD"


def is_reserved(term: object) -> bool:
    return isinstance(term, URIRef) and str.startswith(term, NAMESPACE_TESTS[IS_RESERVED])


def is_invented(term: object) -> bool:
    """Whether rules made the term up. No answer may show it."""
    return isinstance(term, URIRef) and str.startswith(term, INVENTED)


NODE_TESTS: dict[str, Callable[[object], bool]] = {
    "isIRI": lambda term: isinstance(term, URIRef),
    "isBLANK": lambda term: isinstance(term, BNode),
    "isLITERAL": lambda term: isinstance(term, Literal),
    IS_RESERVED: is_reserved,
    IS_INVENTED: is_invented,
}


def is_arithmetic(name: str) -> bool:
    return not name.strip("+-*/")


def argument_names(name: str, count: int) -> Iterable[str]:
    return ARGUMENT_NAMES.get(name) or USUAL_ARGUMENT_NAMES[count > 1 :]
