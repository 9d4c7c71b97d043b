"""Cuts a rule program into tokens. Terms are written as in Turtle."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass

from rdflib import XSD, Literal, URIRef
from rdflib.compat import decodeUnicodeEscape

from rdflib_owlql.errors import ParseError

# To Nemo `#` starts an attribute or an aggregate. Elsewhere it starts a comment, as in Turtle.
_ATTRIBUTE = r"\#!?\[(?=\s*[^\W\d][\w-]*\s*[(\]=])"
_AGGREGATE = r"\#(?i:count|sum|min|max)(?=[ \t]*\()"
_SKIPPED = re.compile(rf"(?:\s+|/\*[\s\S]*?\*/|(?:%|(?!{_ATTRIBUTE}|{_AGGREGATE})#)[^\n\r]*)*")
_PERCENT = "%[0-9A-Fa-f]{2}"
_LOCAL = rf"(?:\w|{_PERCENT})(?:\.?(?:[\w-]|{_PERCENT}))*"
_NAME = r"(?:[^\W\d][\w-]*(?:\.[\w-]+)*)"
_TOKEN = re.compile(
    rf"""(?P<iri><[^<>"{{}}|^`\\\s]*>)
    |(?P<string>"(?:[^"\\\n]|\\.)*")(?:@(?P<language>[a-zA-Z]+(?:-[a-zA-Z0-9]+)*))?
    |(?P<number>[+-]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][+-]?\d+)?(?![\w:]))
    |(?P<variable>(?:[?!]|_:)\w+)
    |(?P<prefixed>(?!:-){_NAME}?:(?:{_LOCAL})?(?:\#\w+)?)
    |(?P<attribute>{_ATTRIBUTE})
    |(?P<aggregate>{_AGGREGATE})
    |(?P<name>@?{_NAME})
    |(?P<sign>:-|\^\^|[<>!]=|\S)""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Token:
    """`kind` is the name of a group of the pattern above, or "end"."""

    kind: str
    text: str
    start: int
    language: str | None = None


class Scanner:
    def __init__(self, text: str) -> None:
        self.text = text
        self.position = 0
        self.next = self._scan(0)

    def _scan(self, start: int) -> Token:
        skipped = _SKIPPED.match(self.text, start)
        start = skipped.end() if skipped else start
        found = _TOKEN.match(self.text, start)
        self._after = found.end() if found else start
        if found is None:
            return Token("end", "", start)
        kind = "string" if found["string"] else found.lastgroup or "sign"
        return Token(kind, found[kind], start, found["language"])

    def take(self) -> Token:
        token, self.position = self.next, self._after
        self.next = self._scan(self._after)
        return token

    def follows(self, text: str) -> bool:
        """Whether this comes after the next token."""
        return self.text[self._after : self._after + 80].lstrip().startswith(text)

    def accept(self, *texts: str) -> str | None:
        return self.take().text if self.next.text in texts else None

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.unexpected(f"'{text}'")

    def unexpected(self, wanted: str) -> ParseError:
        found = repr(self.next.text) if self.next.text else "the end of the text"
        return self.error(f"expected {wanted} but found {found}", self.next)

    def error(self, message: str, token: Token) -> ParseError:
        return ParseError(
            message, self.line_of(token), token.start - self.text.rfind("\n", 0, token.start)
        )

    def line_of(self, token: Token) -> int:
        return self.text.count("\n", 0, token.start) + 1

    def literal(self, datatype: Callable[[], URIRef]) -> Literal | None:
        """Takes a literal if one comes next. `datatype` reads what follows `^^`."""
        token = self.next
        if token.kind == "string":
            self.take()
            kind = datatype() if not token.language and self.accept("^^") else None
            try:
                return Literal(decodeUnicodeEscape(token.text[1:-1]), token.language, kind)
            except (ValueError, OverflowError):
                raise self.error("an escape that names no character", token) from None
        if token.kind == "number":
            text = self.take().text.lower()
            marks = {"e": XSD.double, ".": XSD.decimal}
            return Literal(text, datatype=next((marks[m] for m in marks if m in text), XSD.integer))
        return Literal(token.text == "true") if self.accept("true", "false") else None
