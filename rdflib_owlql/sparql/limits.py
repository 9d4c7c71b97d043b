"""Limits on the size of a query."""

from __future__ import annotations

import re

from rdflib_owlql.errors import LimitError

MAX_CHARACTERS = 2_000_000
MAX_BRACKET_DEPTH = 64
MAX_TRIPLE_PATTERNS = 2_000
MAX_OPERATOR_DEPTH = 200

_TOKEN = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*"""|\'\'\'(?:[^'\\]|\\.|'(?!\'\'))*\'\'\''''
    r"""|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|<[^<>"{}|^`\\\s]*>|\\.|#[^\n]*"""
    r"""|(?P<open>[({\[])|(?P<close>[)}\]])""",
    re.DOTALL,
)


def require(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise LimitError(f"too many {what}: {amount:,}, and the limit is {limit:,}")


def check_text(text: str) -> None:
    """Refuses text that is too long or too deeply bracketed, before any parser sees it."""
    require(len(text), MAX_CHARACTERS, "characters")
    level = 0
    for token in _TOKEN.finditer(text):
        level += (token.lastgroup == "open") - (token.lastgroup == "close")
        require(level, MAX_BRACKET_DEPTH, "levels of brackets")
