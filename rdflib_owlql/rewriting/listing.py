"""Makes a rewriting fit to be printed: lists each lookup, and names the schema's blank nodes."""

from __future__ import annotations

from dataclasses import replace

from rdflib import BNode, URIRef

from rdflib_owlql import stack
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import Equate, Lookup, Pattern, Term, Triple, Values


class Skolemiser:
    """Gives a blank node an IRI that no data has. It still joins the tables that share it."""

    def __init__(self) -> None:
        self.iris: dict[Term, Term] = {}

    @stack.recursive
    def named(self, pattern: Pattern) -> Pattern:
        if isinstance(pattern, Lookup):
            rows = pattern.match((None,) * len(pattern.arguments))
            pattern = build.table(
                pattern.arguments, sorted(rows, key=lambda row: list(map(str, row)))
            )
        if isinstance(pattern, Values) and any(
            isinstance(c, BNode) for row in pattern.rows for c in row
        ):
            named = (
                tuple(None if c is None else self._iri(c) for c in row) for row in pattern.rows
            )
            return replace(pattern, rows=tuple(named))
        if isinstance(pattern, Triple):
            return replace(
                pattern, subject=self._iri(pattern.subject), object=self._iri(pattern.object)
            )
        if isinstance(pattern, Equate):
            pattern = replace(pattern, term=self._iri(pattern.term))
        return walk.rebuild(pattern, self.named, self._iri)

    def _iri(self, term: Term) -> Term:
        if isinstance(term, BNode):
            return self.iris.setdefault(term, URIRef(f"urn:owlql:expression:{len(self.iris)}"))
        return term
