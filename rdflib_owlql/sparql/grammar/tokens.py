"""Cuts SPARQL text into tokens, and holds it to the limits on characters and brackets."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

from rdflib_owlql import deadlines
from rdflib_owlql.errors import ParseError
from rdflib_owlql.sparql import limits
from rdflib_owlql.sparql.grammar.names import Names

# The classes list what names may not hold, which compiles several times faster.
_NEVER = (
    r"\xd7\xf7\u037e\u2000-\u200b\u200e-\u203e\u2041-\u206f\u2190-\u2bff\u2ff0-\u3000"
    r"\ud800-\uf8ff\ufdd0-\ufdef\ufffe\uffff\U000f0000-\U0010ffff{-\xb6\xb8-\xbf\[-^`"
)
_MARKS = r"\xb7\u0300-\u036f\u203f\u2040"
_LETTER = rf"[^\x00-@_{_MARKS}{_NEVER}]"
_IN_VARIABLE = rf"[^\x00-/:-@{_NEVER}]"
_IN_LABEL = rf"[^\x00-,/:-@{_NEVER}]"
_IN_LOCAL = rf"[^\x00-,/;-@{_NEVER}]"
_FIRST = rf"(?![-.{_MARKS}])"
_ESCAPE = r"""%[0-9A-Fa-f]{2}|\\[-_~.!$&"'()*+,;=/?#@%]"""
_NO_LAST_DOT = r"(?:(?<!\.)|(?<=\\\.))"
# Bounded, or each word of `true-true-...` would look to the end of the text for a colon.
_PREFIX = rf"(?:{_LETTER}{_IN_LABEL}{{0,1000}}(?<!\.))?"
_LOCAL = rf"(?:{_FIRST}{_IN_LOCAL}*(?:(?:{_ESCAPE}){_IN_LOCAL}*)*{_NO_LAST_DOT})?"
_ECHAR = r"""\\[tbnrf"'\\]"""
_IRI = r"""<[^<>"{}|^`\\\x00-\x20]*>"""
_STRING = "|".join(
    rf"{q * 3}[^{q}\\]*(?:(?:{_ECHAR}|{q}(?!{q}{q}))[^{q}\\]*)*{q * 3}"
    rf"|{q}[^{q}\\\n\r]*(?:{_ECHAR}[^{q}\\\n\r]*)*{q}(?!{q})"
    for q in "\"'"
)
_TOKEN = re.compile(
    r"[ \t\r\n]*(?:#[^\n]*[ \t\r\n]*)*(?:"
    rf"(?P<variable>[?$]{_FIRST}{_IN_VARIABLE}+)"
    rf"|(?P<iri>{_IRI})"
    r"|(?P<open>[{(\[])|(?P<close>[})\]])"
    rf"|(?P<prefixed>{_PREFIX}:{_LOCAL})"
    r"|(?P<word>[A-Za-z][A-Za-z0-9_]*)"
    rf"|(?P<string>{_STRING})"
    r"|(?P<double>(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)[eE][+-]?[0-9]+)"
    r"|(?P<decimal>[0-9]*\.[0-9]+)|(?P<integer>[0-9]+)"
    rf"|(?P<blank>_:{_FIRST}{_IN_LABEL}+(?<!\.))"
    r"|(?P<language>@[A-Za-z]+(?:-[A-Za-z0-9]+)*)"
    r"|(?P<sign>\^\^|&&|\|\||[<>!]=|[\s\S])|(?P<end>\Z))"
)
# Enough to count the terms of a data block. Those that touch count as one.
_ROUGH_TOKEN = re.compile(
    r"[\s.,;()\[\]]*(?:(?P<open>\{)|(?P<close>\})|#[^\n]*|(?P<term>"
    rf"""(?:{_IRI}|{_STRING}|[^\s<"'#{{}}()\[\],;^\\]+|\\.|\s*(?:\^\^\s*|@))+)|[\s\S]|\Z)"""
)
_CODEPOINT = re.compile(r"\\\\|\\u([0-9A-Fa-f]{4})|\\U([0-9A-Fa-f]{8})")

# rdflib reads `GRAPH:g` as a keyword and a name.
_BEFORE_NAMES = frozenset(
    {"PREFIX", "DESCRIBE", "FROM", "NAMED", "GRAPH", "SERVICE", "SILENT", "FILTER", "BY", "HAVING"}
    | {"DISTINCT", "UNDEF", "TRUE", "FALSE", "LOAD", "ADD", "MOVE", "COPY", "TO", "WITH", "USING"}
)
_DATA_ITEMS = "triples and values in data blocks"
_BETWEEN_CHECKS = 16_384
_SHALLOW_BRACKETS = 12
_SHALLOW_OPERATORS = 100


class NeedsDeepStack(Exception):
    """The text nests too much to be read on a thread that we know nothing about."""


class Scanner:
    """Stands at one token, which is `text`, and lies from `start` to `end` in `source`.

    The `kind` of a sign is the sign, and that of a keyword is the keyword in capitals, but for
    `a`. Any other token has the name of its group in the pattern above. A number has no sign.
    """

    def __init__(self, source: str, names: Names, has_deep_stack: bool) -> None:
        limits.require(len(source), limits.MAX_CHARACTERS_WITH_DATA, "characters")
        self.source = _with_codepoints(source) if "\\" in source else source
        self.names = names
        self.kind = self.text = ""
        self.start = self.end = self.previous_end = 0
        self.in_data = False
        self._has_deep_stack = has_deep_stack
        self._brackets = self._operators = self._data_items = self._data_characters = 0
        self._next_check = _BETWEEN_CHECKS
        self.advance()

    def advance(self) -> None:
        self.previous_end = self.end
        found = _TOKEN.match(self.source, self.end)
        assert found is not None and found.lastgroup is not None
        kind = found.lastgroup
        self.text = text = found[kind]
        self.start, self.end = found.span(kind)
        if kind == "prefixed":
            prefix = text[: text.index(":")]
            if prefix.upper() in _BEFORE_NAMES and self.names.namespace(prefix) is None:
                kind, self.text, self.end = prefix.upper(), prefix, self.start + len(prefix)
        elif kind == "word":
            kind = text if text == "a" else text.upper()
        elif kind == "sign":
            kind = text
        elif kind == "open":
            kind = text
            self._brackets += 1
            if self._brackets > _SHALLOW_BRACKETS:
                self._require_deep_stack()
                limits.require(self._brackets, limits.MAX_BRACKET_DEPTH, "levels of brackets")
        elif kind == "close":
            kind = text
            self._brackets -= 1
        self.kind = kind
        if self.end > self._next_check:
            self._check()

    def cut(self, length: int) -> None:
        """Makes a sign of the token's first characters, where the whole token cannot stand."""
        self.kind = self.text = self.source[self.start : self.start + length]
        self.end = self.start + length

    def accept(self, kind: str) -> bool:
        if self.kind != kind:
            return False
        self.advance()
        return True

    def expect(self, kind: str) -> None:
        if self.kind != kind:
            raise self.unexpected()
        self.advance()

    def accept_dot(self) -> bool:
        if self.text[:1] != ".":
            return False
        self.cut(1)
        self.advance()
        return True

    def unexpected(self) -> ParseError:
        if self.kind in _BEFORE_NAMES and self.source.startswith(":", self.end):
            return self.unknown_prefix(self.text)
        words = self.source[self.start : self.start + 40].split()
        found = "the end of the text" if self.kind == "end" else repr(words[0] if words else " ")
        return self.error(f"SPARQL syntax error at {found}")

    def unknown_prefix(self, prefix: str) -> ParseError:
        return self.error(f"the prefix '{prefix}:' is not declared")

    def error(self, message: str) -> ParseError:
        return _error_at(message, self.source, self.start)

    def count_operator(self) -> None:
        """For those that nest in the algebra though they follow each other in the text."""
        self._operators += 1
        if self._operators > _SHALLOW_OPERATORS:
            self._require_deep_stack()

    def count_data(self, items: int) -> None:
        self._data_items += items
        limits.require(self._data_items, limits.MAX_DATA_ITEMS, _DATA_ITEMS)

    @contextmanager
    def data_block(self, terms_in_an_item: int) -> Iterator[None]:
        """Braces whose content does not count toward the limit on characters."""
        if self.kind == "{" and len(self.source) - self.end > limits.MAX_DATA_ITEMS:
            self._refuse_early(terms_in_an_item)
        start, self.in_data = self.end, True
        self.expect("{")
        yield
        self._data_characters += self.start - start
        self.in_data, self._next_check = False, 0
        self.expect("}")

    def _refuse_early(self, terms_in_an_item: int) -> None:
        """Counts too few items, if anything, but several times faster than reading them does."""
        too_many = limits.MAX_DATA_ITEMS + 1
        room, depth = (too_many - self._data_items) * terms_in_an_item, 1
        for token in deadlines.checked(_ROUGH_TOKEN.finditer(self.source, self.end)):
            kind = token.lastgroup
            if kind == "term":
                room -= 1
                if room < -2:  # The last two may be GRAPH and its name.
                    limits.require(too_many, limits.MAX_DATA_ITEMS, _DATA_ITEMS)
            elif kind == "open":
                room, depth = room + 2, depth + 1
            elif kind == "close" and not (depth := depth - 1):
                return

    def _check(self) -> None:
        deadlines.check()
        self._next_check = self.end + _BETWEEN_CHECKS
        if not self.in_data:
            counted = self.end - self._data_characters
            limits.require(counted, limits.MAX_CHARACTERS, "characters outside data blocks")
            self._next_check = min(self._next_check, self.end + limits.MAX_CHARACTERS - counted)

    def _require_deep_stack(self) -> None:
        if not self._has_deep_stack:
            raise NeedsDeepStack


def _with_codepoints(source: str) -> str:
    def character(escape: re.Match[str]) -> str:
        digits = escape[1] or escape[2]
        try:
            return chr(int(digits, 16)) if digits else escape[0]
        except (ValueError, OverflowError):
            message = f"not valid SPARQL: {escape[0]} names no character"
            raise _error_at(message, source, escape.start()) from None

    return _CODEPOINT.sub(character, source)


def _error_at(message: str, source: str, position: int) -> ParseError:
    line = source.count("\n", 0, position) + 1
    return ParseError(message, line, position - source.rfind("\n", 0, position))
