"""From text or rdflib's prepared objects to our algebra."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, cast

from rdflib_owlql.caches import Recent
from rdflib_owlql.errors import ParseError
from rdflib_owlql.rdflib_sparql import PreparedQuery, PreparedUpdate
from rdflib_owlql.sparql import grammar, limits
from rdflib_owlql.sparql.query import Management, Modification, Query

_Operations = list[Modification | Management]
_texts: Recent[tuple[str, str | None], grammar.Parsed] = Recent(512)
_updates: Recent[tuple[str, str | None], tuple[grammar.Names, _Operations]] = Recent(128)
# A longer update is mostly data, and is not sent twice.
_LONGEST_KEPT_UPDATE = 10_000


class _Remembered:
    """What was read from a prepared query. A copy of that query starts with nothing."""

    def __init__(self, algebra: object = None, query: Query | None = None) -> None:
        self.algebra = algebra
        self.query = query

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, ()


def read_query(
    source: object, prefixes: Mapping[str, object] | None = None, base: str | None = None
) -> Query:
    """Reads a query. The same source gives the same object, so plans can be kept by it."""
    if isinstance(source, PreparedQuery):
        return _prepared_query(source)
    return parsed(text_of(source), prefixes or {}, base).query


def parsed(text: str, given: Mapping[str, object], base: str | None) -> grammar.Parsed:
    def read() -> grammar.Parsed:
        return grammar.parse_query(text, grammar.Names(given, base))

    if len(text) > limits.MAX_CHARACTERS:  # It is mostly data, and too large to keep.
        return read()
    return _texts.get((text, base), read, lambda kept: kept.names.still_hold_with(given))


def already_parsed(text: str, given: Mapping[str, object], base: str | None) -> Query | None:
    kept = _texts.peek((text, base))
    return kept.query if kept and kept.names.still_hold_with(given) else None


def read_update(
    source: object, prefixes: Mapping[str, object] | None = None, base: str | None = None
) -> _Operations:
    if isinstance(source, PreparedUpdate):
        from rdflib_owlql.sparql.translation import translate_update

        return translate_update(cast(Any, source))
    if source == []:  # What rdflib prepares from an update with no operations.
        return []
    text, given = text_of(source), prefixes or {}

    def read() -> tuple[grammar.Names, _Operations]:
        names = grammar.Names(given, base)
        return names, grammar.parse_update(text, names)

    if len(text) > _LONGEST_KEPT_UPDATE:
        return read()[1]
    return _updates.get((text, base), read, lambda kept: kept[0].still_hold_with(given))[1]


def _prepared_query(source: Any) -> Query:
    known = getattr(source, "_owlql", None)
    if not known or known.algebra is not source.algebra:
        from rdflib_owlql.sparql.translation import translate_query

        known = source.__dict__["_owlql"] = _Remembered(source.algebra, translate_query(source))
    return cast(Query, known.query)


def text_of(source: object) -> str:
    content = source.read() if hasattr(source, "read") else source
    if isinstance(content, bytes):
        try:
            content = content.decode()
        except UnicodeDecodeError as failure:
            raise ParseError(f"the query is not UTF-8: {failure}") from None
    if not isinstance(content, str):
        raise ParseError(f"expected SPARQL text or a prepared query, not {type(source).__name__}")
    return str(content).removeprefix("\ufeff")
