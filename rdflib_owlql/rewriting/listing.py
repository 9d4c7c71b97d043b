"""Makes a rewriting fit to be printed: lists each lookup, and names the schema's blank nodes."""

from __future__ import annotations

from dataclasses import replace

from rdflib import BNode, URIRef

from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import Lookup, Pattern, Term, Triple, Values


def list_tables(pattern: Pattern) -> Pattern:
    """A blank node gets an IRI that no data has. It still joins the tables that share it."""
    names: dict[Term, Term] = {}

    def name(term: Term) -> Term:
        if isinstance(term, BNode):
            return names.setdefault(term, URIRef(f"urn:owlql:expression:{len(names)}"))
        return term

    def visit(node: Pattern) -> Pattern:
        if isinstance(node, Lookup):
            rows = sorted(node.match((None,) * len(node.arguments)))
            node = build.table(node.arguments, rows)
        if isinstance(node, Values) and any(isinstance(c, BNode) for row in node.rows for c in row):
            return replace(node, rows=tuple(tuple(None if c is None else name(c) for c in row) for row in node.rows))
        if isinstance(node, Triple):
            return replace(node, subject=name(node.subject), object=name(node.object))
        return walk.rebuild(node, visit, name)

    return visit(pattern)
