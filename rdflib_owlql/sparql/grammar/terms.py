"""Reads the prologue, IRIs, literals and variables."""

from __future__ import annotations

import re

from rdflib import XSD, Literal, URIRef, Variable

from rdflib_owlql.sparql.algebra import Term
from rdflib_owlql.sparql.assembly import variable_named
from rdflib_owlql.sparql.grammar.names import Names
from rdflib_owlql.sparql.grammar.tokens import Scanner

IRIS = frozenset({"iri", "prefixed"})
NUMBERS = {"integer": XSD.integer, "decimal": XSD.decimal, "double": XSD.double}
CONSTANTS = frozenset({*IRIS, *NUMBERS, "string", "TRUE", "FALSE", "+", "-"})

_ESCAPE = re.compile(r"\\(.)")
_ESCAPED = {"t": "\t", "b": "\b", "n": "\n", "r": "\r", "f": "\f"}


class TermReader(Scanner):
    def __init__(self, source: str, names: Names, has_deep_stack: bool) -> None:
        super().__init__(source, names, has_deep_stack)
        self.used_prefixes: dict[str, str] = {}
        # Every variable so far, and those of them that `SELECT *` would show.
        self.variables: list[Variable] = []
        self.in_scope: list[Variable] = []
        self._iris: dict[str, URIRef] = {}
        # The constant subjects and objects of patterns, by where they start and end.
        self.places: dict[tuple[int, int], Term] = {}

    def prologue(self) -> None:
        while self.kind in ("PREFIX", "BASE"):
            self._iris, self.used_prefixes = {}, {}
            if self.accept("BASE"):
                self.names.base = self._bracketed_iri()
            else:
                self.advance()
                prefix = self._new_prefix()
                self.names.declared[prefix] = self._bracketed_iri()
            self.advance()

    def _new_prefix(self) -> str:
        if self.kind.isupper() and self.source.startswith(":", self.end):
            self.cut(len(self.text) + 1)
        elif self.kind != "prefixed" or self.text.index(":") != len(self.text) - 1:
            raise self.unexpected()
        prefix = self.text[:-1]
        self.advance()
        return prefix

    def _bracketed_iri(self) -> str:
        if self.kind != "iri":
            raise self.unexpected()
        return self.names.absolute(self.text[1:-1])

    def iri(self) -> URIRef:
        iri = self._iris.get(self.text)
        if iri is None:
            spelled = self._expanded() if self.kind == "prefixed" else self._bracketed_iri()
            iri = self._iris[self.text] = URIRef(spelled)
        self.advance()
        return iri

    def _expanded(self) -> str:
        prefix, _, local = self.text.partition(":")
        namespace = self.names.namespace(prefix)
        if namespace is None:
            raise self.unknown_prefix(prefix)
        self.used_prefixes[prefix] = namespace
        return namespace + local.replace("\\", "")

    def variable(self) -> Variable:
        if self.kind != "variable":
            raise self.unexpected()
        variable = variable_named(self.text[1:])
        self.variables.append(variable)
        self.in_scope.append(variable)
        self.advance()
        return variable

    def variable_or_iri(self) -> Term:
        return self.variable() if self.kind == "variable" else self.iri()

    def constant(self) -> Term:
        kind = self.kind
        if kind in IRIS:
            return self.iri()
        if kind == "string":
            return self._literal()
        if kind in ("TRUE", "FALSE"):
            self.advance()
            return Literal(kind == "TRUE")
        return self._number()

    def string(self) -> str:
        text = self.text
        self.expect("string")
        content = text[3:-3] if text[:3] in ('"""', "'''") else text[1:-1]
        if "\\" not in content:
            return content
        return _ESCAPE.sub(lambda escape: _ESCAPED.get(escape[1], escape[1]), content)

    def whole_number(self) -> int:
        if self.kind != "integer":
            raise self.unexpected()
        number = int(self.text)
        self.advance()
        return number

    def _literal(self) -> Literal:
        content = self.string()
        if self.kind == "language":
            language = self.text[1:]
            self.advance()
            return Literal(content, lang=language)
        # Made from another literal, a typed one keeps its spelling, as in rdflib's queries.
        plain = Literal(content)
        return Literal(plain, datatype=self.iri()) if self.accept("^^") else plain

    def _number(self) -> Literal:
        sign = self.kind if self.kind in ("+", "-") else ""
        if sign:
            self.advance()
        if self.kind not in NUMBERS or (sign and self.start != self.previous_end):
            raise self.unexpected()
        kept_sign = sign if sign == "-" or self.kind == "integer" else ""
        number = Literal(kept_sign + self.text, datatype=NUMBERS[self.kind])
        self.advance()
        return number
