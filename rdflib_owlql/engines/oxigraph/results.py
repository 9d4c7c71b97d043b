"""Reads the rows of a native query in such a way that the caller can always stop.

pyoxigraph cannot be cancelled, but it gives up when its output cannot be written. So a query is
either cut off by a LIMIT, or writes to a queue from a thread of its own.
"""

from __future__ import annotations

import queue
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, repeat
from typing import Any, NamedTuple

import pyoxigraph as ox
from rdflib import Variable

from rdflib_owlql import deadlines, stack
from rdflib_owlql.engines.oxigraph.codec import Decoder
from rdflib_owlql.engines.protocol import Solution
from rdflib_owlql.forks import called_back, natively
from rdflib_owlql.sparql.algebra import Row

_LARGEST_BLOCK = 1 << 20
_PAUSE = 0.05

Start = Callable[[], ox.QuerySolutions]


class Reader(NamedTuple):
    decoder: Decoder
    columns: tuple[Variable, ...]
    all_bound: bool

    def at_once(self, start: Start) -> bytes:
        """One table of text crosses into Python faster than an object for each cell."""
        table = natively(start().serialize, format=ox.QueryResultsFormat.TSV)
        assert table is not None
        return table.partition(b"\n")[2]

    def rows(self, lines: bytes) -> list[Row]:
        body = lines.decode()
        count, columns = body.count("\n"), self.columns
        terms: Any = map(self.decoder.__getitem__, body.replace("\t", "\n").split("\n"))
        if self.all_bound:
            return list(map(Solution, map(zip, repeat(columns, count), repeat(terms))))
        return [
            Solution([p for p in zip(columns, terms) if p[1] is not None]) for _ in range(count)
        ]

    def one_by_one(self, solutions: ox.QuerySolutions) -> Iterator[Row]:
        decoder: Any = self.decoder
        for solution in deadlines.checked(iter(partial(natively, next, solutions, None), None)):
            yield {c: decoder[str(n)] for c, n in zip(self.columns, solution) if n is not None}

    def streamed(self, start: Start) -> Iterator[Row]:
        """The query has begun when this returns, and it ends when the rows are dropped."""
        pipe = _Pipe()
        worker = stack.Worker(lambda: pipe.fill(start))
        blocks = pipe.blocks(worker)
        next(blocks)
        return chain.from_iterable(map(self.rows, blocks))


class _Pipe:
    """Carries whole lines, in blocks that start small for a caller who may stop early."""

    def __init__(self) -> None:
        self._queue: queue.Queue[bytes | None] = queue.Queue(2)
        self._text, self._size = bytearray(), 0
        self._has_head = True

    def fill(self, start: Start) -> None:
        try:
            solutions = start()
            self._put(b"")
            natively(solutions.serialize, self, ox.QueryResultsFormat.TSV)
            self._send()
        finally:
            self._put(None)

    def write(self, text: bytes) -> int:
        called_back(partial(self._take, text))
        return len(text)

    def flush(self) -> None:
        """pyoxigraph asks for this of any file."""

    def _take(self, text: bytes) -> None:
        deadlines.check()
        self._text += text
        if len(self._text) > self._size:
            self._send()
            self._size = min(2 * self._size + len(text), _LARGEST_BLOCK)

    def _send(self) -> None:
        if end := self._text.rfind(b"\n") + 1:
            first = self._text.index(b"\n") + 1 if self._has_head else 0
            self._put(bytes(self._text[first:end]))
            self._has_head = False
            del self._text[:end]

    def _put(self, block: bytes | None) -> None:
        while True:
            deadlines.check()
            with suppress(queue.Full):
                return self._queue.put(block, timeout=_PAUSE)

    def blocks(self, worker: stack.Worker[None]) -> Iterator[bytes]:
        try:
            worker.start()
            while True:
                deadlines.check()
                try:
                    block = self._queue.get(timeout=_PAUSE)
                except queue.Empty:
                    continue
                if block is None:
                    return worker.result()
                yield block
        finally:
            worker.cancel()
