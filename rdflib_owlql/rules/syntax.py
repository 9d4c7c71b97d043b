"""Reads rules in the syntax of Nemo.

@prefix ex: <http://example.org/> .
head(?x, !invented) :- body(?x, ?y), ~absent(?y), ?x != ?y .   % a comment
:- never(?x) .
"""

from __future__ import annotations

from collections.abc import Iterator

from rdflib import URIRef, Variable

from rdflib_owlql.rules.program import Atom, Comparison, Rule
from rdflib_owlql.rules.scanner import Scanner, Token
from rdflib_owlql.sparql import limits
from rdflib_owlql.sparql.algebra import Term, fresh, fresh_blank
from rdflib_owlql.sparql.functions import COMPARISONS
from rdflib_owlql.sparql.grammar import built_in_prefixes

MAX_ATOMS = 100


def read_rules(text: str, source: str | None = None) -> tuple[Rule, ...]:
    limits.require(len(text), limits.MAX_CHARACTERS, "characters")
    return tuple(_Reader(text.removeprefix("\ufeff"), source).rules())


class _Reader:
    def __init__(self, text: str, source: str | None) -> None:
        self._scanner = Scanner(text)
        self._source = source
        self._prefixes = dict(built_in_prefixes())
        self._variables: dict[str, Variable] = {}

    def rules(self) -> Iterator[Rule]:
        scanner = self._scanner
        while scanner.next.kind != "end":
            if scanner.accept("@prefix", "PREFIX"):
                self._prefix()
            else:
                yield self._rule()

    def _prefix(self) -> None:
        scanner = self._scanner
        if scanner.next.kind != "prefixed" or not scanner.next.text.endswith(":"):
            raise scanner.unexpected("a prefix such as ex:")
        prefix = scanner.take().text[:-1]
        if scanner.next.kind != "iri":
            raise scanner.unexpected("an IRI in angle brackets")
        self._prefixes[prefix] = scanner.take().text[1:-1]
        scanner.accept(".")

    def _rule(self) -> Rule:
        scanner, first = self._scanner, self._scanner.next
        self._variables = {}
        head: list[Atom] = []
        while scanner.next.text != ":-" and (not head or scanner.accept(",")):
            head.append(self._atom(scanner.take()))
        positive, negative, comparisons = [], [], []
        more = scanner.accept(":-")
        while more:
            if scanner.accept("~"):
                negative.append(self._atom(scanner.take()))
            elif scanner.next.kind in ("name", "prefixed", "iri") and scanner.follows("("):
                positive.append(self._atom(scanner.take()))
            else:
                comparisons.append(self._comparison())
            more = scanner.accept(",")
        scanner.expect(".")
        limits.require(len(head) + len(positive) + len(negative), MAX_ATOMS, "atoms in a rule")
        invented = tuple(variable for name, variable in self._variables.items() if name[0] == "!")
        text = " ".join(scanner.text[first.start : scanner.position].split())
        parts = tuple(head), tuple(positive), tuple(negative), tuple(comparisons)
        return Rule(*parts, invented, text, scanner.line_of(first), self._source)

    def _atom(self, name: Token) -> Atom:
        scanner = self._scanner
        if name.kind not in ("name", "prefixed", "iri") or name.text[0] == "@":
            raise scanner.error(f"expected a predicate but found {name.text!r}", name)
        scanner.expect("(")
        terms: list[Term] = []
        while not scanner.accept(")"):
            if terms and not scanner.accept(","):
                raise scanner.unexpected("',' or ')'")
            terms.append(self._term())
        return Atom(str(self._iri(name)), tuple(terms))

    def _comparison(self) -> Comparison:
        left, sign = self._term(), self._scanner.accept(*COMPARISONS)
        if sign is None:
            raise self._scanner.unexpected("an atom or a comparison")
        return Comparison(sign, left, self._term())

    def _term(self) -> Term:
        scanner = self._scanner
        literal = scanner.literal(lambda: self._iri(scanner.take()))
        if literal is not None:
            return literal
        if scanner.accept("_"):
            return fresh("any")
        if scanner.next.kind != "variable":
            return self._iri(scanner.take())
        name = scanner.take().text
        if name not in self._variables:
            made = (
                fresh_blank()
                if name[0] == "_"
                else Variable(name[1:])
                if name[0] == "?"
                else fresh(name[1:])
            )
            self._variables[name] = made
        return self._variables[name]

    def _iri(self, token: Token) -> URIRef:
        if token.kind in ("iri", "name"):
            return URIRef(token.text.strip("<>"))
        if token.kind != "prefixed":
            raise self._scanner.error(f"expected a term but found {token.text!r}", token)
        prefix, _, local = token.text.partition(":")
        if prefix not in self._prefixes:
            raise self._scanner.error(f"the prefix '{prefix}:' is not declared", token)
        return URIRef(self._prefixes[prefix] + local)
