"""Reads class expressions in the OWL 2 Manchester syntax."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import pyparsing as pp
from rdflib import XSD, Literal
from rdflib.compat import decodeUnicodeEscape

from rdflib_owlql import stack
from rdflib_owlql.errors import ParseError
from rdflib_owlql.schema.classification import Role
from rdflib_owlql.schema.expressions import (
    COMPARING_FACETS,
    LANGUAGE_RANGE,
    And,
    ClassExpression,
    Count,
    Faceted,
    HasSelf,
    Not,
    OneOf,
    Only,
    Or,
)
from rdflib_owlql.schema.vocabulary import THING
from rdflib_owlql.sparql import limits
from rdflib_owlql.sparql.algebra import Term

MAX_CHARACTERS = 20_000

_FACETS = {
    **{sign: facet for facet, sign in COMPARING_FACETS.items()},
    **{name: XSD[name] for name in ("length", "minLength", "maxLength", "pattern")},
    "langRange": LANGUAGE_RANGE,
}
_KEYWORDS = "and that or not some only value Self min max exactly inverse"
_lock = threading.Lock()


@dataclass(frozen=True)
class Name:
    """A name as it was written, with its brackets or quotes."""

    text: str
    line: int
    column: int


# Gives the term for a name of a kind: "class", "property", "individual" or "datatype".
Resolve = Callable[[Name, str], Term]


def read_manchester(text: str, resolve: Resolve) -> ClassExpression:
    limits.require(len(text), MAX_CHARACTERS, "characters in a class expression")
    limits.check_text(text)
    with _lock:
        try:
            (tree,) = stack.with_deep_stack(lambda: _grammar().parse_string(text, parse_all=True))
        except pp.ParseBaseException as failure:
            pointer = f"\n  {failure.line}\n  {' ' * (failure.col - 1)}^"
            message = f"{failure.msg[0].lower()}{failure.msg[1:]}{pointer}"
            raise ParseError(message, failure.lineno, failure.col) from None
    return _Builder(resolve).expression(tree)


def _located(text: str, after: int, tokens: pp.ParseResults) -> Name:
    start = text.index(tokens[0], after)
    return Name(tokens[0], pp.lineno(start, text), pp.col(start, text))


@cache
def _grammar() -> pp.ParserElement:
    """Gives nested tuples, each with its constructor first."""

    def word(*spellings: str) -> pp.ParserElement:
        return pp.MatchFirst(
            pp.CaselessKeyword(each, pp.identbodychars + "-:") for each in spellings
        )

    def node(tag: str, rule: pp.ParserElement) -> pp.ParserElement:
        return rule.copy().add_parse_action(lambda tokens: [(tag, *tokens)])

    def run_of(tag: str, operand: pp.ParserElement, *spellings: str) -> pp.ParserElement:
        rule = operand + pp.ZeroOrMore(word(*spellings).suppress() - operand)
        return rule.add_parse_action(lambda tokens: [(tag, *tokens)] if len(tokens) > 1 else None)

    sign = pp.Suppress
    name = ~word(*_KEYWORDS.split()) + pp.Regex(
        r"<[^<>\s]*>|'(?:[^'\\]|\\.)*'|[\w:](?:[\w:.%-]*[\w:%-])?"
    )
    name = name.set_name("a name")
    name.add_parse_action(_located)
    string = pp.Regex(r'"(?:[^"\\]|\\.)*"') + pp.Opt(
        pp.Regex(r"@[a-zA-Z]+(-[a-zA-Z0-9]+)*") | sign("^^") - name
    )
    number = pp.Regex(r"[+-]?(\d+(\.\d+)?|\.\d+)([eE][+-]?\d+)?[fF]?(?![\w:])")
    literal = (
        node("string", string) | node("number", number) | node("boolean", word("true", "false"))
    )
    value = (literal | name).set_name("an individual or a literal")

    expression, primary, role = pp.Forward(), pp.Forward(), pp.Forward()
    role <<= (
        node("inverse", word("inverse").suppress() - (sign("(") - role - sign(")") | name)) | name
    ).set_name("a property")
    facet = pp.one_of(list(_FACETS)).set_name("a facet") - literal.set_name("a literal")
    count = pp.Regex(r"\d+").set_name("a whole number")
    quantified = word("some", "only") - primary | word("value") - value | word("Self")
    counted = word("min", "max", "exactly") - count - pp.Opt(primary)
    primary <<= (
        node("not", word("not").suppress() - primary)
        | sign("(") - expression - sign(")")
        | node("one of", sign("{") - value - pp.ZeroOrMore(sign(",") - value) - sign("}"))
        | node("restriction", role + (quantified | counted))
        | node("facets", name + sign("[") - facet - pp.ZeroOrMore(sign(",") - facet) - sign("]"))
        | name
    ).set_name("a class expression")
    expression <<= run_of("or", run_of("and", primary, "and", "that"), "or")
    return expression.parse_with_tabs()


@dataclass(frozen=True)
class _Builder:
    resolve: Resolve

    def expression(self, tree: Any) -> ClassExpression:
        match tree:
            case ("and", *operands):
                return And(tuple(map(self.expression, operands)))
            case ("or", *operands):
                return Or(tuple(map(self.expression, operands)))
            case ("not", operand):
                return Not(self.expression(operand))
            case ("one of", *members):
                return OneOf(tuple(map(self._value, members)))
            case ("facets", datatype, *parts):
                facets = zip(map(_FACETS.__getitem__, parts[::2]), map(self._literal, parts[1::2]))
                return Faceted(self.resolve(datatype, "datatype"), tuple(facets))
            case ("restriction", role, word, *rest):
                return self._restriction(self._role(role), word, rest)
        return self.resolve(tree, "class")

    def _restriction(self, role: Role, word: str, rest: list[Any]) -> ClassExpression:
        match word:
            case "Self":
                return HasSelf(role)
            case "value":
                return Count(role, OneOf((self._value(rest[0]),)))
            case "some" | "only":
                return (Count if word == "some" else Only)(role, self.expression(rest[0]))
        number, filler = int(rest[0]), self.expression(rest[1]) if rest[1:] else THING
        return Count(
            role, filler, 0 if word == "max" else number, None if word == "min" else number
        )

    def _role(self, tree: Any) -> Role:
        return (
            Role(self.resolve(tree, "property"))
            if isinstance(tree, Name)
            else self._role(tree[1]).inverse()
        )

    def _value(self, tree: Any) -> Term:
        return self.resolve(tree, "individual") if isinstance(tree, Name) else self._literal(tree)

    def _literal(self, tree: Any) -> Literal:
        kind, text, *suffix = tree
        if kind == "boolean":
            return Literal(text == "true")
        if kind == "number":
            marks = {"f": XSD.float, "e": XSD.double, ".": XSD.decimal}
            datatype = next((marks[mark] for mark in marks if mark in text.lower()), XSD.integer)
            return Literal(text.rstrip("fF"), datatype=datatype)
        try:
            lexical = decodeUnicodeEscape(text[1:-1])
        except (ValueError, OverflowError):
            raise ParseError(f"{text} has an escape that names no character") from None
        if suffix and isinstance(suffix[0], Name):
            return Literal(lexical, datatype=self.resolve(suffix[0], "datatype"))
        return Literal(lexical, lang=suffix[0][1:] if suffix else None)
