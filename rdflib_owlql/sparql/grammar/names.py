"""Prefixes and the base IRI."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache

from rdflib import Graph, URIRef


class Names:
    """Resolves prefixes and relative IRIs, and notes which given prefixes it asked for."""

    def __init__(self, given: Mapping[str, object], base: str | None) -> None:
        self.base = base or ""
        self.declared: dict[str, str] = {}
        self.borrowed: dict[str, str | None] = {}
        self._given = given

    def still_hold_with(self, given: Mapping[str, object]) -> bool:
        """Whether other given prefixes would have made the text mean the same."""
        return all(given_namespace(given, name) == iri for name, iri in self.borrowed.items())

    def with_given(self, given: Mapping[str, object]) -> Names:
        other = Names(given, self.base)
        other.declared = self.declared
        return other

    def copy(self) -> Names:
        """Declarations in the copy stay there, but what it borrows is noted here."""
        other = Names(self._given, self.base)
        other.declared, other.borrowed = dict(self.declared), self.borrowed
        return other

    def absolute(self, iri: str) -> str:
        return iri if ":" in iri else str(URIRef(iri, base=self.base))

    def namespace(self, prefix: str) -> str | None:
        namespace = self.declared.get(prefix)
        if namespace is None:
            given = self.borrowed[prefix] = given_namespace(self._given, prefix)
            return built_in_prefixes().get(prefix) if given is None else given
        return namespace


def given_namespace(given: Mapping[str, object], prefix: str) -> str | None:
    namespace = given.get(prefix)
    return None if namespace is None else str(namespace)


@cache
def built_in_prefixes() -> dict[str, str]:
    return {prefix: str(namespace) for prefix, namespace in Graph().namespaces()}
