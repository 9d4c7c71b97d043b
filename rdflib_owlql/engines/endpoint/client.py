"""Sends one SELECT query in a way that the service takes, and returns all of its rows or raises."""

from __future__ import annotations

from collections.abc import Sequence
from urllib.parse import quote_plus

import httpx

from rdflib_owlql.engines.endpoint.connection import PASSING_TROUBLE, Connection
from rdflib_owlql.engines.endpoint.messages import DIRECT, FORM, GET, Message
from rdflib_owlql.engines.endpoint.results import MEDIA_TYPES, Bindings, read_result
from rdflib_owlql.engines.endpoint.settings import Settings
from rdflib_owlql.errors import EndpointError

# Servers and proxies refuse longer URLs, or even cut them.
_LONGEST_SAFE_GET = 2_000
_TOO_LONG = (413, 414, 431)
_WRONG_METHOD = (405, 411, 415, 501)


class CutResult(EndpointError):
    """The service stopped at its cap of `rows`."""

    def __init__(self, message: str, rows: int = 0) -> None:
        super().__init__(message)
        self.rows = rows


class Refusal(EndpointError):
    """A failure that may be due to the way of asking. `status` is 0 if the service hung up."""

    def __init__(self, message: str, status: int = 0) -> None:
        super().__init__(message)
        self.status = status


class TooLong(Refusal):
    """The service may take a shorter query."""


class Client:
    """Learns which methods and formats work."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._connection = Connection(settings)
        own = settings.result_format or "xml"
        own = own if "/" in own else MEDIA_TYPES.get(own, MEDIA_TYPES["tsv"])
        self._formats = list(dict.fromkeys([MEDIA_TYPES["json"], own, MEDIA_TYPES["xml"]]))
        self._working_methods: set[str] = set()
        self._last_method: dict[bool, str] = {}

    def select(self, text: str, graphs: Sequence[str]) -> Bindings:
        named = tuple(("default-graph-uri", graph) for graph in graphs)
        is_long = len(text) > _LONGEST_SAFE_GET or len(quote_plus(text)) > _LONGEST_SAFE_GET
        refusals: list[tuple[str, Refusal]] = []
        for method in self._methods(is_long):
            was_understood = any(refusal.status in (401, 500) for _, refusal in refusals)
            if method == DIRECT != self._settings.method and was_understood:
                break
            for accept in self._formats:
                try:
                    rows = self._ask(Message.of(self._settings, method, accept, text, named))
                except Refusal as refusal:
                    if self._is_final(method, refusal.status):
                        raise
                    refusals.append((method, refusal))
                    if refusal.status in (0, 401, 403, 404, *_WRONG_METHOD, *_TOO_LONG):
                        break
                else:
                    self._formats, self._last_method[is_long] = [accept], method
                    self._working_methods.add(method)
                    return rows
        raise self._most_telling(refusals, is_long)

    def select_as_before(self, text: str) -> Bindings:
        """Asks in one way that has worked, for a query that the service may well refuse."""
        method = next((m for m in (FORM, DIRECT, GET) if m in self._working_methods), FORM)
        return self._ask(Message.of(self._settings, method, self._formats[0], text, ()))

    def cut_at(self, rows: int) -> CutResult:
        problem = f"cut the result at {rows:,} rows; narrow the query or raise the cap"
        return CutResult(f"{self._settings.url} {problem}", rows)

    def _methods(self, is_long: bool) -> list[str]:
        """A direct POST comes last, since Virtuoso never answers one."""
        first = GET if self._settings.method == GET and not is_long else FORM
        return list(dict.fromkeys([self._last_method.get(is_long, first), FORM, GET, DIRECT]))

    def _is_final(self, method: str, status: int) -> bool:
        """Whether asking in another way would only repeat the service's work, or a bad login."""
        if method not in self._working_methods:
            return status == 401 and method == self._settings.method
        return status in (200, 203, 401, 500) or (status == 400 and method != GET)

    def _most_telling(self, refusals: list[tuple[str, Refusal]], is_long: bool) -> EndpointError:
        to_posts = {refusal.status for method, refusal in refusals if method != GET}
        for method, refusal in refusals:
            # Not every server has a status of its own for a long URL.
            may_be_length = method == GET and refusal.status in (0, 400, 403, 404)
            only_gets = refusal.status not in to_posts or (
                is_long and self._working_methods == {GET}
            )
            if refusal.status in _TOO_LONG or (may_be_length and only_gets):
                return TooLong(str(refusal), refusal.status)

        def rank(method: str, refusal: Refusal) -> tuple[bool, bool]:
            return refusal.status in (406, *_WRONG_METHOD), method not in self._working_methods

        return min(refusals, key=lambda each: rank(*each))[1]

    def _ask(self, message: Message) -> Bindings:
        settings = self._settings
        try:
            reply = self._connection.send(message)
        except httpx.TimeoutException:
            problem = f"did not answer within {settings.timeout:g} s"
            raise EndpointError(f"{settings.url} {problem}") from None
        except (httpx.HTTPError, httpx.InvalidURL) as failure:
            kind = EndpointError if isinstance(failure, httpx.ConnectError) else Refusal
            problem = f"could not be reached, or broke off: {settings.scrubbed(str(failure))}"
            raise kind(f"{settings.url} {problem}") from None
        if not reply.is_success:
            problem = f"answered HTTP {reply.status}: {settings.scrubbed(reply.body)[:300].strip()}"
            if reply.status in PASSING_TROUBLE:
                raise EndpointError(f"{settings.url} {problem}")
            raise Refusal(f"{settings.url} {problem}", reply.status)
        if "X-SQL-State" in reply.headers:
            reason = settings.scrubbed(reply.headers.get("X-SQL-Message", ""))
            raise EndpointError(f"{settings.url} gave a partial result: {reason}")
        if reply.media_type == "text/csv":
            problem = "answered in CSV, which does not tell IRIs from literals"
            raise Refusal(f"{settings.url} {problem}", reply.status)
        try:
            rows = read_result(reply.body, reply.media_type)
        except ValueError:
            end = settings.scrubbed(reply.body)[-120:]
            problem = f"gave a cut or unreadable result, ending in {end!r}"
            raise Refusal(f"{settings.url} {problem}", reply.status) from None
        if "X-SPARQL-MaxRows" in reply.headers:
            raise self.cut_at(len(rows))
        return rows
