"""How a SPARQLStore says that its service is to be asked, and which parts of that are secret."""

from __future__ import annotations

import base64
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl, quote_plus, unquote, urlsplit

import httpx

from rdflib_owlql.errors import OptionError

Pairs = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Settings:
    """`url` has no login and no query string, so it may be shown. Times are in seconds."""

    url: str
    query_string: str = field(repr=False)
    headers: Mapping[str, str] = field(repr=False)
    params: Pairs = field(repr=False)
    method: str
    result_format: str | None
    has_graphs: bool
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
        url, headers = _checked_url(str(store.query_endpoint)), dict(given.get("headers", {}))
        for name, value in headers.items():
            if not str(value).isprintable() or not str(value).isascii() or value != value.strip():
                raise OptionError(f"the header {name} has a line end or another stray character")
        headers = {name.lower(): value for name, value in headers.items()}
        if url.username or url.password:
            login = base64.b64encode(f"{url.username}:{url.password}".encode()).decode()
            headers["authorization"] = f"Basic {login}"
        return cls(
            str(bare(url)),
            url.query.decode(),
            headers,
            tuple(httpx.QueryParams(dict(given.get("params", {}))).multi_items()),
            store.method,
            store.returnFormat,
            store.context_aware,
            **numbers,
        )

    def scrubbed(self, text: str | bytes) -> str:
        """Without anything that might be a credential, in case a service repeats it."""
        text = text.decode(errors="replace") if isinstance(text, bytes) else text
        secrets = [value for _, value in (*parse_qsl(self.query_string), *self.params)]
        for value in self.headers.values():
            scheme, _, token = value.rpartition(" ")
            secrets.append(token)
            if scheme == "Basic":
                with suppress(ValueError):
                    secrets.append(base64.b64decode(token).decode().partition(":")[2])
        spellings = {
            spell(s) for s in secrets if len(s) > 1 for spell in (str, quote_plus, unquote)
        }
        for secret in sorted(spellings, key=len, reverse=True):
            text = text.replace(secret, "***")
        return text


def bare(url: httpx.URL) -> httpx.URL:
    return url.copy_with(userinfo=b"", query=None, fragment=None)


def _checked_url(text: str) -> httpx.URL:
    # The messages do not show it, since it may hold a credential.
    if not text.lower().startswith(("http://", "https://")):
        raise OptionError("the store's query endpoint must be an http or https URL")
    try:
        parts = urlsplit(text)
        if "@" in parts.path + parts.fragment and parts.port is not None:
            raise ValueError
        return httpx.URL(text)
    except (ValueError, httpx.InvalidURL):
        raise OptionError("the endpoint is not a valid URL; percent-encode any password") from None
