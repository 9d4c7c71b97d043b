"""This process's connections to a service: redirects, retries and time limits."""

from __future__ import annotations

import time
import weakref
from collections.abc import Iterator
from email.utils import parsedate_to_datetime
from typing import NamedTuple

import httpx

from rdflib_owlql import deadlines, forks
from rdflib_owlql.engines.endpoint.messages import Message
from rdflib_owlql.engines.endpoint.settings import Settings
from rdflib_owlql.engines.endpoint.waiting import pause, within_deadline

PASSING_TROUBLE = (429, 502, 503, 504)
_LONGEST_WAIT = 60
_MOST_REDIRECTS = 10


class Reply(NamedTuple):
    status: int
    headers: httpx.Headers
    body: bytes

    @property
    def media_type(self) -> str:
        return str(self.headers.get("Content-Type", "")).partition(";")[0].strip().lower()

    @property
    def is_success(self) -> bool:
        return self.status in (200, 203)


class Connection:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._opening = forks.Lock()
        self._opened: tuple[httpx.Client, weakref.finalize[[], Connection]] | None = None
        forks.tell(self)

    def after_fork(self) -> None:
        """The sockets are the parent's, and so is the job of closing them."""
        if self._opened is not None:
            self._opened[1].detach()
            self._opened = None

    def send(self, message: Message) -> Reply:
        """The last reply, after any redirects and retries. Raises httpx's error if none came."""
        for attempt in range(int(self._settings.retries)):
            wait = min(0.25 * 2.0 ** min(attempt, 10), _LONGEST_WAIT)
            try:
                reply = self._followed(message, iter(range(_MOST_REDIRECTS)))
            except (httpx.NetworkError, httpx.ProtocolError, httpx.ProxyError, httpx.DecodingError):
                pass
            else:
                wait = _retry_after(reply, wait)
                if reply.status not in PASSING_TROUBLE or wait > _LONGEST_WAIT:
                    return reply
            pause(wait)
        return self._followed(message, iter(range(_MOST_REDIRECTS)))

    def _followed(self, message: Message, allowance: Iterator[int]) -> Reply:
        reply = within_deadline(lambda: self._exchange(message))
        if reply.status not in (301, 302, 303, 307, 308) or "Location" not in reply.headers:
            return reply
        if next(allowance, None) is None:
            raise httpx.TooManyRedirects(f"more than {_MOST_REDIRECTS} redirects")
        failures = []
        for following in message.redirected(reply.status, reply.headers["Location"]):
            reply = self._followed(following, allowance)
            # Asked without a query, many services give a page with a form.
            is_result = reply.is_success and reply.media_type != "text/html"
            if is_result or reply.status in PASSING_TROUBLE:
                return reply
            failures.append((following.text is None, reply))
        return min(failures, key=lambda failure: failure[0])[1]

    def _exchange(self, message: Message) -> Reply:
        http, limits = self._http(), (self._settings.timeout, deadlines.remaining())
        seconds = min(filter(None, limits), default=None)
        end = time.monotonic() + (seconds or float("inf"))
        try:
            response = http.send(message.request(http, seconds), stream=True)
            try:
                chunks = []
                for chunk in response.iter_bytes():
                    # httpx times each read, and a service that trickles would never run out.
                    deadlines.check()
                    if time.monotonic() > end:
                        raise httpx.ReadTimeout("")
                    chunks.append(chunk)
            finally:
                response.close()
        except httpx.TimeoutException:
            deadlines.check()
            raise
        return Reply(response.status_code, response.headers, b"".join(chunks))

    def _http(self) -> httpx.Client:
        with self._opening:
            if self._opened is None:
                http = httpx.Client()
                self._opened = http, weakref.finalize(self, http.close)
            return self._opened[0]


def _retry_after(reply: Reply, otherwise: float) -> float:
    value = reply.headers.get("Retry-After", "").strip()
    try:
        return (
            float(value)
            if value.isdecimal()
            else max(parsedate_to_datetime(value).timestamp() - time.time(), 0)
        )
    except ValueError:
        return otherwise
