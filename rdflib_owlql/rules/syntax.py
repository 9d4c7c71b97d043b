"""Reads rules in the syntax of Nemo.

@prefix ex: <http://example.org/> .
head(?x, !invented) :- body(?x, ?y), ~absent(?y), ?x != ?y .   % a comment
:- never(?x) .
"""

from __future__ import annotations

from collections.abc import Iterator

from rdflib import URIRef, Variable

from rdflib_owlql.errors import ParseError
from rdflib_owlql.rules.program import AXIOM, TRIPLE, Atom, Comparison, Rule
from rdflib_owlql.rules.scanner import Scanner, Token
from rdflib_owlql.sparql import limits
from rdflib_owlql.sparql.algebra import Term, fresh, fresh_blank
from rdflib_owlql.sparql.functions import COMPARISONS
from rdflib_owlql.sparql.grammar import built_in_prefixes

MAX_ATOMS = 100

# Nemo's attributes that only change how it shows a rule.
_DESCRIPTIVE = ("name", "display")


def read_rules(text: str, source: str | None = None) -> tuple[Rule, ...]:
    limits.require(len(text), limits.MAX_CHARACTERS, "characters")
    return tuple(_Reader(text.removeprefix("\ufeff"), source).rules())


class _Reader:
    def __init__(self, text: str, source: str | None) -> None:
        self._scanner = Scanner(text)
        self._source = source
        self._prefixes = dict(built_in_prefixes())
        self._variables: dict[str, Variable] = {}
        # Constants with no prefix: those of the current head or body, those that a rule brings
        # in, and those that a body looks for in the graph.
        self._bare: set[str] = set()
        self._derived: set[str] = set()
        self._sought: list[Token] = []

    def rules(self) -> Iterator[Rule]:
        scanner = self._scanner
        while scanner.next.kind != "end":
            if scanner.accept("@prefix", "PREFIX"):
                self._prefix()
            elif scanner.next.text.startswith("@"):
                message = f"{scanner.next.text} is not supported; the only directive is @prefix"
                raise scanner.error(message, scanner.next)
            else:
                while scanner.next.kind == "attribute":
                    self._attribute()
                yield self._rule()
        for token in self._sought:
            if token.text not in self._derived:
                raise self._bare_name(token)

    def _attribute(self) -> None:
        scanner = self._scanner
        scanner.take()
        name = scanner.take()
        if name.text not in _DESCRIPTIVE:
            message = f"the attribute {name.text} is not supported; only name and display are"
            raise scanner.error(message, name)
        scanner.expect("(")
        scanner.accept("f")
        if scanner.next.kind != "string":
            raise scanner.unexpected("a string")
        scanner.take()
        scanner.expect(")")
        scanner.expect("]")

    def _bare_name(self, token: Token) -> ParseError:
        meant = "rdf:type" if token.text == "a" else f"?{token.text} or a prefixed name"
        return self._scanner.error(
            f"{token.text} would be the relative IRI <{token.text}>; write that, or {meant}", token
        )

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
        self._variables, self._bare = {}, set()
        head: list[Atom] = []
        while scanner.next.text != ":-" and (not head or scanner.accept(",")):
            head.append(self._atom(in_body=False))
        in_head, self._bare = self._bare, set()
        positive, negative, comparisons = [], [], []
        more = scanner.accept(":-")
        while more:
            if scanner.accept("~"):
                negative.append(self._atom(in_body=True))
            elif scanner.next.kind in ("name", "prefixed", "iri") and scanner.follows("("):
                positive.append(self._atom(in_body=True))
            else:
                comparisons.append(self._comparison())
            more = scanner.accept(",")
        scanner.expect(".")
        self._derived |= in_head - self._bare
        limits.require(len(head) + len(positive) + len(negative), MAX_ATOMS, "atoms in a rule")
        invented = tuple(variable for name, variable in self._variables.items() if name[0] == "!")
        text = " ".join(scanner.text[first.start : scanner.position].split())
        parts = tuple(head), tuple(positive), tuple(negative), tuple(comparisons)
        return Rule(*parts, invented, text, scanner.line_of(first), self._source)

    def _atom(self, in_body: bool) -> Atom:
        scanner = self._scanner
        name = scanner.take()
        if name.kind not in ("name", "prefixed", "iri") or name.text[0] == "@":
            raise scanner.error(f"expected a predicate but found {name.text!r}", name)
        scanner.expect("(")
        predicate = str(self._iri(name))
        terms: list[Term] = []
        while not scanner.accept(")"):
            if terms and not scanner.accept(","):
                raise scanner.unexpected("',' or ')'")
            token = scanner.next
            terms.append(self._term())
            if token.kind == "name" and isinstance(terms[-1], URIRef):
                self._bare.add(token.text)
                if predicate == TRIPLE and len(terms) == 2 and token.text == "a":
                    raise self._bare_name(token)
                if in_body and predicate in (TRIPLE, AXIOM):
                    self._sought.append(token)
        if scanner.next.text in COMPARISONS:
            raise self._function(name)
        return Atom(predicate, tuple(terms))

    def _function(self, name: Token) -> ParseError:
        return self._scanner.error(
            f"{name.text}(...) is not supported: rules have no functions or aggregates", name
        )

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
        if scanner.next.kind in ("name", "prefixed", "aggregate") and scanner.follows("("):
            raise self._function(scanner.next)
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
        if token.kind in ("iri", "name") and token.text[0] != "@":
            return URIRef(token.text.strip("<>"))
        if token.kind != "prefixed":
            raise self._scanner.error(f"expected a term but found {token.text!r}", token)
        prefix, _, local = token.text.partition(":")
        if "#" in local:
            message = "a prefixed name cannot hold '#'; write the whole IRI in angle brackets"
            raise self._scanner.error(message, token)
        if prefix not in self._prefixes:
            raise self._scanner.error(f"the prefix '{prefix}:' is not declared", token)
        return URIRef(self._prefixes[prefix] + local)
