"""Sends one SELECT query, and returns all of its rows or raises."""

from __future__ import annotations

import base64
import json
import time
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

from rdflib import BNode, Literal, URIRef

from rdflib_owlql.errors import EndpointError, OptionError
from rdflib_owlql.sparql.algebra import Term

try:
    import httpx
except ImportError:
    raise OptionError(
        'a SPARQL endpoint needs the remote extra: install "rdflib-owlql[remote]"'
    ) from None

_PASSING_TROUBLE = (429, 502, 503, 504)
_LONGEST_WAIT = 60


class CutResult(EndpointError):
    """The service stopped at its cap of `rows`."""

    def __init__(self, message: str, rows: int = 0) -> None:
        super().__init__(message)
        self.rows = rows


@dataclass(frozen=True)
class Settings:
    """What a SPARQLStore was given as keyword arguments. Times are in seconds."""

    url: str
    headers: Mapping[str, str]
    params: Mapping[str, Any]
    timeout: float
    retries: int
    schema_ttl: float

    @classmethod
    def of(cls, store: Any) -> Settings:
        given = store.kwargs
        numbers = {
            name: given.get(name, usual)
            for name, usual in (("timeout", 60), ("retries", 3), ("schema_ttl", 60))
        }
        for name, number in numbers.items():
            if not isinstance(number, int | float) or not 0 <= number < 1e9:
                raise OptionError(f"{name} must be finite and not negative, not {number!r}")
        url = str(store.query_endpoint)
        if not url.lower().startswith(("http://", "https://")):
            raise OptionError("the store's query endpoint must be an http or https URL")
        # Neither is shown in the message, since it may hold a credential.
        try:
            httpx.URL(url)
            parts = urlsplit(url)
            if "@" in parts.path + parts.fragment and parts.port is not None:
                raise ValueError
        except (ValueError, httpx.InvalidURL):
            raise OptionError(
                "the endpoint is not a valid URL; percent-encode any password"
            ) from None
        headers = dict(given.get("headers", {}))
        for name, value in headers.items():
            if not str(value).isprintable() or not str(value).isascii() or value != value.strip():
                raise OptionError(f"the header {name} has a line end or another stray character")
        return cls(url, headers, dict(given.get("params", {})), **numbers)


class Client:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._http = httpx.Client(timeout=settings.timeout or None)
        weakref.finalize(self, self._http.close)
        parts = urlsplit(settings.url)
        self._where = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"
        self._secrets = _secrets(settings)

    def select(self, text: str, graphs: Sequence[str]) -> list[dict[str, Term]]:
        named = {"default-graph-uri": list(graphs)} if graphs else {}
        response, body = self._post({**self._settings.params, **named, "query": text})
        if "X-SQL-State" in response.headers:
            raise self._error(f"gave a partial result: {response.headers.get('X-SQL-Message', '')}")
        try:
            bindings = json.loads(body)["results"]["bindings"]
            rows = [{name: _term(value) for name, value in row.items()} for row in bindings]
        except (ValueError, KeyError, TypeError, AttributeError):
            raise self._error(
                f"gave a cut or unreadable result, ending in {self._scrubbed(body)[-120:]!r}"
            ) from None
        if "X-SPARQL-MaxRows" in response.headers:
            raise self.cut_at(len(rows))
        return rows

    def cut_at(self, rows: int) -> CutResult:
        return CutResult(
            f"{self._where} cut the result at {rows:,} rows; narrow the query or raise the cap",
            rows,
        )

    def _post(self, form: Mapping[str, Any]) -> tuple[httpx.Response, bytes]:
        settings = self._settings
        for attempt in range(int(settings.retries) + 1):
            wait = 0.25 * 2.0**attempt
            try:
                response, body = self._exchange(form)
            except httpx.TimeoutException:
                problem = f"did not answer within {settings.timeout:g} s"
                break
            except (httpx.HTTPError, httpx.InvalidURL) as failure:
                problem = f"could not be reached, or broke off: {failure}"
            else:
                if response.status_code == 200:
                    return response, body
                problem = (
                    f"answered HTTP {response.status_code}: {self._scrubbed(body)[:300].strip()}"
                )
                problem += " (give the URL that it redirects to)" * response.is_redirect
                wait = _retry_after(response, wait)
                if response.status_code not in _PASSING_TROUBLE or wait > _LONGEST_WAIT:
                    break
            if attempt < settings.retries:
                time.sleep(wait)
        raise self._error(problem)

    def _exchange(self, form: Mapping[str, Any]) -> tuple[httpx.Response, bytes]:
        settings = self._settings
        headers = {**settings.headers, "Accept": "application/sparql-results+json"}
        deadline = time.monotonic() + (settings.timeout or float("inf"))
        with self._http.stream("POST", settings.url, data=form, headers=headers) as response:
            chunks = []
            for chunk in response.iter_bytes():
                # httpx times each read, and a service that trickles would never run out.
                if time.monotonic() > deadline:
                    raise httpx.ReadTimeout("")
                chunks.append(chunk)
            return response, b"".join(chunks)

    def _error(self, problem: str) -> EndpointError:
        return EndpointError(f"{self._where} {self._scrubbed(problem)}")

    def _scrubbed(self, text: str | bytes) -> str:
        text = text.decode(errors="replace") if isinstance(text, bytes) else text
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text


def _secrets(settings: Settings) -> list[str]:
    """All that might be a credential, in case a service repeats it."""
    parts = urlsplit(settings.url)
    found = [
        parts.password or "",
        *(value for _, value in parse_qsl(parts.query)),
        *settings.params.values(),
    ]
    if parts.password:
        pair = f"{unquote(parts.username or '')}:{unquote(parts.password)}"
        found += [unquote(parts.password), base64.b64encode(pair.encode()).decode()]
    for value in settings.headers.values():
        scheme, _, token = value.rpartition(" ")
        found.append(token)
        if scheme == "Basic":
            with suppress(ValueError):
                found.append(base64.b64decode(token).decode().partition(":")[2])
    return sorted((str(each) for each in found if len(str(each)) > 1), key=len, reverse=True)


def _retry_after(response: httpx.Response, otherwise: float) -> float:
    value = response.headers.get("Retry-After", "").strip()
    try:
        return (
            float(value)
            if value.isdecimal()
            else max(parsedate_to_datetime(value).timestamp() - time.time(), 0)
        )
    except ValueError:
        return otherwise


def _term(value: Mapping[str, str]) -> Term:
    kind, text = value["type"], value["value"]
    if kind in ("literal", "typed-literal"):
        language = value.get("xml:lang")
        return Literal(text, language, None if language else value.get("datatype"))
    node: Term = {"uri": URIRef, "bnode": BNode}[kind](text)
    return node
