"""Limits on the size of a query."""

from __future__ import annotations

from rdflib_owlql.errors import LimitError

MAX_CHARACTERS = 2_000_000
MAX_BRACKET_DEPTH = 64
MAX_TRIPLE_PATTERNS = 2_000
MAX_OPERATOR_DEPTH = 200

# VALUES, INSERT DATA and DELETE DATA cost linear time, so they have limits of their own.
MAX_DATA_ITEMS = 500_000
MAX_CHARACTERS_WITH_DATA = 200_000_000


def require(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise LimitError(f"too many {what}: {amount:,}, and the limit is {limit:,}")
