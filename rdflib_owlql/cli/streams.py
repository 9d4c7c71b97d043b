"""Writes rows as they come, so that an answer of any size fits in memory."""

from __future__ import annotations

import hashlib
import json
import re
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from rdflib import BNode, Literal

from rdflib_owlql.answering.answers import instantiate
from rdflib_owlql.errors import OptionError
from rdflib_owlql.schema.rendering import Renderer
from rdflib_owlql.sparql.algebra import Row, Term
from rdflib_owlql.sparql.query import Query

_BATCH_CHARACTERS = 8_192
_REMEMBERED_BYTES = 32 << 20
_BYTES_FOR_A_TERM = 300
_REMEMBERED_TRIPLES = 500_000
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_NT_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r"})
_as_json = json.JSONEncoder(ensure_ascii=False).encode

Writer = Callable[[Query, Iterator[Row]], Iterable[str]]


def writer_for(query: Query, format_: str | None) -> Writer | None:
    """None for a format that needs the whole answer."""
    if query.form == "SELECT":
        usual = "table" if sys.stdout.isatty() else "tsv"
        return {"tsv": _tsv, "csv": _csv, "json": _json}.get(format_ or usual)
    return _ntriples if query.form == "CONSTRUCT" and format_ in ("nt", "ntriples") else None


@contextmanager
def printer(writer: Writer, query: Query) -> Iterator[Callable[[Iterator[Row]], None]]:
    """A function that prints rows from any thread, and prints no more once the block is left."""
    writing, is_over = threading.Lock(), False

    def write(texts: list[str]) -> None:
        with writing:
            if is_over:
                raise BrokenPipeError
            sys.stdout.write("".join(texts))

    def consume(rows: Iterator[Row]) -> None:
        most = 0 if sys.stdout.isatty() else _BATCH_CHARACTERS
        batch: list[str] = []
        size = 0
        try:
            for text in writer(query, rows):
                batch.append(text)
                size += len(text)
                if size > most:
                    full, batch, size = batch, [], 0
                    write(full)
        finally:
            write(batch)

    try:
        yield consume
    finally:
        # A thread that is still writing when Python exits would abort the process.
        is_over = True
        with writing:
            pass


def _remembering(spell: Callable[[Term], str]) -> Callable[[Term | None], str]:
    """Terms are known by identity: that is quick, and equal ones may be spelled differently."""
    known: dict[int, tuple[str, Term | None]] = {}
    size = 0

    def text_of(term: Term | None) -> str:
        nonlocal size
        entry = known.get(id(term))
        if entry is None:
            if size > _REMEMBERED_BYTES:
                known.clear()
                size = 0
            entry = known[id(term)] = "" if term is None else spell(term), term
            size += 2 * len(entry[0]) + _BYTES_FOR_A_TERM
        return entry[0]

    return text_of


def _tsv(query: Query, rows: Iterator[Row]) -> Iterator[str]:
    # TSV has no prefixes, and its terms are otherwise Turtle's.
    cell, columns = _remembering(Renderer({}, built_in=False).term), query.columns
    yield "\t".join(f"?{column}" for column in columns) + "\n"
    for row in rows:
        yield "\t".join([cell(row.get(column)) for column in columns]) + "\n"


def _csv(query: Query, rows: Iterator[Row]) -> Iterator[str]:
    cell, columns = _remembering(_csv_cell), query.columns
    # An empty line would be taken for no row.
    lone_gap = '""' if columns else ""
    yield ",".join(columns) + "\r\n"
    for row in rows:
        yield (",".join([cell(row.get(column)) for column in columns]) or lone_gap) + "\r\n"


def _csv_cell(term: Term) -> str:
    text = f"_:{term}" if isinstance(term, BNode) else str(term)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _json(query: Query, rows: Iterator[Row]) -> Iterator[str]:
    key, value, separator = _remembering(_as_json), _remembering(_json_term), ""
    yield '{"results": {"bindings": ['
    for row in rows:
        members = ", ".join([f"{key(name)}: {value(term)}" for name, term in row.items()])
        yield f"{separator}{{{members}}}"
        separator = ", "
    yield f']}}, "head": {{"vars": {_as_json(query.columns)}}}}}\n'


def _json_term(term: Term) -> str:
    if not isinstance(term, Literal):
        return _as_json({"type": "bnode" if isinstance(term, BNode) else "uri", "value": term})
    parts = {"type": "literal", "value": term, "datatype": term.datatype, "xml:lang": term.language}
    return _as_json({name: part for name, part in parts.items() if part is not None})


def _ntriples(query: Query, rows: Iterator[Row]) -> Iterator[str]:
    text = _remembering(_ntriples_term)
    recent: set[bytes] = set()
    older: set[bytes] = set()
    for row in rows:
        for subject, predicate, object_ in filter(None, instantiate(query.template, row)):
            line = f"{text(subject)} {text(predicate)} {text(object_)} .\n"
            digest = hashlib.blake2s(line.encode(errors="surrogatepass"), digest_size=15).digest()
            if digest in recent:
                continue
            if digest not in older:
                yield line
            if len(recent) >= _REMEMBERED_TRIPLES:
                older, recent = recent, set()
            recent.add(digest)
    if not recent:
        yield "\n"


def _ntriples_term(term: Term) -> str:
    if isinstance(term, Literal):
        tag, datatype = term.language, term.datatype
        suffix = f"@{tag}" if tag else f"^^<{datatype}>" if datatype else ""
        return f'"{term.translate(_NT_ESCAPES)}"{suffix}'
    try:
        return term.n3()
    except Exception as problem:
        raise OptionError(f"the result cannot be written as nt: {problem}") from None
