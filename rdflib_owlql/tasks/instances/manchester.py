"""Reads class expressions in the OWL 2 Manchester syntax."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from rdflib import XSD, Literal, URIRef
from rdflib.compat import decodeUnicodeEscape

from rdflib_owlql.errors import ParseError
from rdflib_owlql.schema.classification import Role
from rdflib_owlql.schema.expressions import (
    COMPARING_FACETS,
    LANGUAGE_RANGE,
    MAX_PARTS,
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
_SPACE = re.compile(r"[ \t\r\n]*")
_KEYWORD = re.compile(
    r"(?ai:and|that|or|not|some|only|value|self|min|max|exactly|inverse)(?![\w:-])"
)
_NAME = re.compile(
    rf"(?!{_KEYWORD.pattern})(?:<[^<>\s]*>|'(?:[^'\\]|\\.)*'|[\w:](?:[\w:.%-]*[\w:%-])?)"
)
_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')
_LANGUAGE = re.compile(r"@[a-zA-Z]+(?:-[a-zA-Z0-9]+)*")
_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][+-]?\d+)?[fF]?(?![\w:])")
_BOOLEAN = re.compile(r"(?ai:true|false)(?![\w:-])")
_COUNT = re.compile(r"\d{1,4000}")  # Python converts no longer ones.
_FACET = re.compile("|".join(sorted(map(re.escape, _FACETS), key=len, reverse=True)))
_PRIMARY = re.compile(rf"[({{]|(?ai:not|inverse)(?![\w:-])|{_NAME.pattern}")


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
    # A first reading looks no name up, so that an error of syntax is the one reported.
    _Reader(text, lambda name, kind: THING).whole()
    return _Reader(text, resolve).whole()


# What `not` or a restriction makes of the class expression after it.
_Prefix = Callable[[ClassExpression], ClassExpression]


class _Reader:
    """Recurses only at brackets, so it needs little stack."""

    def __init__(self, text: str, resolve: Resolve) -> None:
        self._text = text
        self._resolve = resolve
        self._position = self._brackets = self._prefixes = 0
        self._skip(0)

    def whole(self) -> ClassExpression:
        expression = self._expression()
        if self._position < len(self._text):
            raise self._expected("end of text")
        return expression

    def _expression(self) -> ClassExpression:
        options = [[self._primary()]]
        while word := self._keyword("and", "that", "or"):
            if word == "or":
                options.append([])
            options[-1].append(self._primary())
        joined = [And(tuple(parts)) if parts[1:] else parts[0] for parts in options]
        return Or(tuple(joined)) if joined[1:] else joined[0]

    def _primary(self) -> ClassExpression:
        prefixes: list[_Prefix] = []
        while callable(read := self._prefix_or_operand()):
            prefixes.append(read)
            self._prefixes += 1
            limits.require(self._prefixes, MAX_PARTS, "parts in a class expression")
        for prefix in reversed(prefixes):
            read = prefix(read)
        return read

    def _prefix_or_operand(self) -> _Prefix | ClassExpression:
        if self._keyword("not"):
            return Not
        if self._open("("):
            inner = self._expression()
            self._close(")")
            return inner
        if self._open("{"):
            members = [self._value()]
            while self._sign(","):
                members.append(self._value())
            self._close("}")
            return OneOf(tuple(members))
        if self._keyword("inverse"):
            return self._restriction(self._inverted())
        name = self._name("a class expression")
        if self._open("["):
            return self._faceted(name)
        if self._next_keyword() in ("some", "only", "value", "self", "min", "max", "exactly"):
            return self._restriction(Role(self._resolve(name, "property")))
        return self._resolve(name, "class")

    def _inverted(self) -> Role:
        if not self._open("("):
            return self._property().inverse()
        role = self._inverted() if self._keyword("inverse") else self._property()
        self._close(")")
        return role.inverse()

    def _property(self) -> Role:
        return Role(self._resolve(self._name("a property"), "property"))

    def _restriction(self, role: Role) -> _Prefix | ClassExpression:
        if self._keyword("self"):
            return HasSelf(role)
        if self._keyword("value"):
            return Count(role, OneOf((self._value(),)))
        if word := self._keyword("some", "only"):
            return partial(Count, role) if word == "some" else partial(Only, role)
        word = self._keyword("min", "max", "exactly")
        if not word:
            raise self._expected("some, only, value, Self, min, max or exactly")
        number = int(self._required(_COUNT, "a whole number"))

        def counted(filler: ClassExpression) -> ClassExpression:
            return Count(
                role, filler, 0 if word == "max" else number, None if word == "min" else number
            )

        return counted if _PRIMARY.match(self._text, self._position) else counted(THING)

    def _faceted(self, name: Name) -> ClassExpression:
        datatype = self._resolve(name, "datatype")
        facets: list[tuple[URIRef, Literal]] = []
        while not facets or self._sign(","):
            facet, bound = _FACETS[self._required(_FACET, "a facet")], self._literal()
            if bound is None:
                raise self._expected("a literal")
            facets.append((facet, bound))
        self._close("]")
        return Faceted(datatype, tuple(facets))

    def _value(self) -> Term:
        literal = self._literal()
        if literal is not None:
            return literal
        return self._resolve(self._name("an individual or a literal"), "individual")

    def _literal(self) -> Literal | None:
        if text := self._take(_BOOLEAN):
            return Literal(text.lower() == "true")
        if text := self._take(_NUMBER):
            marks = {"f": XSD.float, "e": XSD.double, ".": XSD.decimal}
            datatype = next((marks[mark] for mark in marks if mark in text.lower()), XSD.integer)
            return Literal(text.rstrip("fF"), datatype=datatype)
        if not (text := self._take(_STRING)):
            return None
        try:
            lexical = decodeUnicodeEscape(text[1:-1])
        except (ValueError, OverflowError):
            raise ParseError(f"{text} has an escape that names no character") from None
        if self._sign("^^"):
            return Literal(lexical, datatype=self._resolve(self._name("a name"), "datatype"))
        return Literal(lexical, lang=self._take(_LANGUAGE)[1:] or None)

    def _name(self, wanted: str) -> Name:
        line, column = self._place()
        return Name(self._required(_NAME, wanted), line, column)

    def _next_keyword(self) -> str:
        found = _KEYWORD.match(self._text, self._position)
        return found[0].lower() if found else ""

    def _keyword(self, *words: str) -> str:
        return self._take(_KEYWORD).lower() if self._next_keyword() in words else ""

    def _open(self, bracket: str) -> bool:
        opens = self._sign(bracket)
        self._brackets += opens
        limits.require(self._brackets, limits.MAX_BRACKET_DEPTH, "levels of brackets")
        return opens

    def _close(self, bracket: str) -> None:
        if not self._sign(bracket):
            raise self._expected(f"'{bracket}'")
        self._brackets -= 1

    def _sign(self, sign: str) -> bool:
        found = self._text.startswith(sign, self._position)
        if found:
            self._skip(len(sign))
        return found

    def _required(self, pattern: re.Pattern[str], wanted: str) -> str:
        if text := self._take(pattern):
            return text
        raise self._expected(wanted)

    def _take(self, pattern: re.Pattern[str]) -> str:
        found = pattern.match(self._text, self._position)
        if found is None:
            return ""
        self._skip(len(found[0]))
        return found[0]

    def _skip(self, length: int) -> None:
        space = _SPACE.match(self._text, self._position + length)
        assert space is not None
        self._position = space.end()

    def _place(self) -> tuple[int, int]:
        line = self._text.count("\n", 0, self._position) + 1
        return line, self._position - self._text.rfind("\n", 0, self._position)

    def _expected(self, wanted: str) -> ParseError:
        line, column = self._place()
        written = self._text.split("\n")[line - 1]
        return ParseError(f"expected {wanted}\n  {written}\n  {' ' * (column - 1)}^", line, column)
