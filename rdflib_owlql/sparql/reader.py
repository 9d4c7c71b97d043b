"""From text or rdflib's prepared objects to our algebra."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any, cast

from rdflib_owlql.caches import Recent
from rdflib_owlql.errors import ParseError
from rdflib_owlql.sparql import grammar, limits
from rdflib_owlql.sparql.query import Management, Modification, Query

# By text and base: the prefixes that the text took from its caller, and the query.
_texts: Recent[tuple[str, str | None], tuple[dict[str, str | None], Query]] = Recent(512)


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
    if _is_prepared(source, "Query"):
        return _prepared_query(source)
    text, given = _text_of(source), prefixes or {}

    def read() -> tuple[dict[str, str | None], Query]:
        names = grammar.Names(given, base)
        return names.borrowed, grammar.parse_query(text, names)

    def has_same_prefixes(entry: tuple[dict[str, str | None], Query]) -> bool:
        return all(grammar.given_namespace(given, name) == iri for name, iri in entry[0].items())

    if len(text) > limits.MAX_CHARACTERS:  # It is mostly data, and too large to keep.
        return read()[1]
    return _texts.get((text, base), read, has_same_prefixes)[1]


def read_update(
    source: object, prefixes: Mapping[str, object] | None = None, base: str | None = None
) -> list[Modification | Management]:
    if _is_prepared(source, "Update"):
        from rdflib_owlql.sparql.translation import translate_update

        return translate_update(cast(Any, source))
    if source == []:  # What rdflib prepares from an update with no operations.
        return []
    return grammar.parse_update(_text_of(source), grammar.Names(prefixes or {}, base))


def _is_prepared(source: object, kind: str) -> bool:
    """Asks without importing rdflib's SPARQL package, which builds its grammar when imported."""
    return isinstance(source, getattr(sys.modules.get("rdflib.plugins.sparql.sparql"), kind, ()))


def _prepared_query(source: Any) -> Query:
    known = getattr(source, "_owlql", None)
    if not known or known.algebra is not source.algebra:
        from rdflib_owlql.sparql.translation import translate_query

        known = source.__dict__["_owlql"] = _Remembered(source.algebra, translate_query(source))
    return cast(Query, known.query)


def _text_of(source: object) -> str:
    content = source.read() if hasattr(source, "read") else source
    if isinstance(content, bytes):
        try:
            content = content.decode()
        except UnicodeDecodeError as failure:
            raise ParseError(f"the query is not UTF-8: {failure}") from None
    if not isinstance(content, str):
        raise ParseError(f"expected SPARQL text or a prepared query, not {type(source).__name__}")
    return str(content).removeprefix("\ufeff")
