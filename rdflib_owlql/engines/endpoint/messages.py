"""A query as an HTTP request, and what becomes of that request at a redirect."""

from __future__ import annotations

from dataclasses import dataclass, replace
from importlib import metadata
from urllib.parse import unquote_plus, urlencode

import httpx

from rdflib_owlql.engines.endpoint.settings import Pairs, Settings, bare

# The protocol's three ways to send a query, by rdflib's names for them.
GET, FORM, DIRECT = "GET", "POST_FORM", "POST"
_CONTENT_TYPES = {FORM: "application/x-www-form-urlencoded", DIRECT: "application/sparql-query"}
# These say which data is meant, so an answer without them would be wrong.
_DATASET_FIELDS = ("default-graph-uri", "named-graph-uri")

try:
    _USER_AGENT = f"rdflib-owlql/{metadata.version('rdflib-owlql')}"
except metadata.PackageNotFoundError:
    _USER_AGENT = "rdflib-owlql"


@dataclass(frozen=True, repr=False)
class Message:
    """Fields are kept encoded, as `name=value`. `text` is None where only a result is fetched."""

    settings: Settings
    method: str
    accept: str
    url: httpx.URL
    in_url: tuple[str, ...]
    fields: tuple[str, ...]
    text: str | None

    @classmethod
    def of(cls, settings: Settings, method: str, accept: str, text: str, graphs: Pairs) -> Message:
        ours = {"query", *(name for name, _ in graphs)}
        in_url = _without(_split(settings.query_string), ours)
        fields = _without(_encoded(settings.params), ours) + _encoded(graphs)
        return cls(settings, method, accept, httpx.URL(settings.url), in_url, fields, text)

    def request(self, http: httpx.Client, timeout: float | None) -> httpx.Request:
        is_home = _is_same_origin(httpx.URL(self.settings.url), self.url)
        given = {n: v for n, v in self.settings.headers.items() if is_home or n == "user-agent"}
        headers = {"user-agent": _USER_AGENT, "cache-control": "no-cache", **given}
        headers["accept"] = self.accept
        in_url, fields, body = self.in_url, self.fields, None
        if not is_home:
            in_url, fields = self._public(in_url), self._public(fields)
        if self.text is not None and self.method != DIRECT:
            fields += _encoded((("query", self.text),))
        if self.method == FORM:
            body = "&".join(fields)
        else:
            # A redirect may have repeated them.
            in_url += _without(fields, set(map(_name, in_url)))
            body = self.text if self.method == DIRECT else None
        if body is not None:
            headers["content-type"] = _CONTENT_TYPES[self.method]
        verb = "GET" if body is None else "POST"
        request = http.build_request(verb, self.url, content=body, headers=headers, timeout=timeout)
        request.url = _UnloggedQuery(self.url, "&".join(in_url))
        if not is_home:
            # A cookie jar does not tell one port or scheme from another.
            request.headers.pop("cookie", None)
        return request

    def redirected(self, status: int, location: str) -> list[Message]:
        """What to try next, in order: the service may have moved, or only put the result there."""
        target = self.url.join(location)
        there = _split(target.query.decode())
        fetch = replace(self, method=GET, url=bare(target), in_url=there, fields=(), text=None)
        if self.text is None:
            return [fetch]
        in_url = there + _without(self.in_url, set(map(_name, there)))
        moved = replace(self, url=fetch.url, in_url=in_url)
        if "query" in map(_name, there):
            return [replace(moved, method=GET)]
        return {303: [fetch, moved], 307: [moved], 308: [moved]}.get(status, [moved, fetch])

    def _public(self, fields: tuple[str, ...]) -> tuple[str, ...]:
        """Any field that the user gave may be a key, even if a redirect repeats it."""
        given = _split(self.settings.query_string) + _encoded(self.settings.params)
        private = {unquote_plus(each) for each in given if _name(each) not in _DATASET_FIELDS}
        return tuple(each for each in fields if unquote_plus(each) not in private)


class _UnloggedQuery(httpx.URL):
    """httpx logs a URL's text, and sends its `raw_path`. Only that has the query string."""

    def __init__(self, url: httpx.URL, query_string: str) -> None:
        super().__init__(url)
        self._suffix = f"?{query_string}".encode() if query_string else b""

    @property
    def raw_path(self) -> bytes:
        return super().raw_path + self._suffix


def _is_same_origin(home: httpx.URL, other: httpx.URL) -> bool:
    """A move from http to https on the usual ports counts as staying."""
    is_as_safe = other.scheme == home.scheme or (other.scheme == "https" and other.port is None)
    return is_as_safe and (other.host, other.port) == (home.host, home.port)


def _split(query_string: str) -> tuple[str, ...]:
    return tuple(filter(None, query_string.split("&")))


def _encoded(pairs: Pairs) -> tuple[str, ...]:
    return _split(urlencode(pairs))


def _name(field: str) -> str:
    return unquote_plus(field.partition("=")[0])


def _without(fields: tuple[str, ...], names: set[str]) -> tuple[str, ...]:
    return tuple(each for each in fields if _name(each) not in names)
