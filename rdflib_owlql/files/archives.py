"""Unpacks gzip, bzip2, xz and zip as a stream. Each is known by its first bytes."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import PurePosixPath
from typing import IO, Any

from rdflib_owlql.errors import LimitError, OWLQLError, ParseError

# RDF packs to between a tenth and a hundredth of its size, and one repeated byte to a thousandth.
_ALLOWANCE, _RATIO = 100_000_000, 500
# Enough of an archive for repeated bytes to pass the limit, even in gzip.
_SAMPLED_BYTES = 262_144
_CHUNK = 262_144
_KIND = re.compile(
    rb"(?P<gzip>\x1f\x8b)|(?P<bzip2>BZh[1-9](?:1AY&SY|\x17rE8P))|(?P<xz>\xfd7zXZ\0)"
    rb"|(?P<zip>PK\x03\x04|PK\x05\x06)"
)
# Python may have been built without some of these.
_MODULES = {"gzip": "gzip", "bzip2": "bz2", "xz": "lzma"}
_PACKED_SUFFIX = re.compile(r"\.(gz|bz2|xz|zip)$", re.I)
_RDF_NAME = re.compile(
    r"\.(ttl|nt|nq|nquads|n3|trig|trix|rdfs?|xml|jsonld|json|hext|owl|owx|ofn|omn|obo)$", re.I
)
_NOT_CONTENT = re.compile(r"(^|/)(__MACOSX/|\.[^/.]|catalog-v\d+\.xml$)|/$")
_TAR_MARK, _TAR_MARK_PLACE = (b"ustar\0", b"ustar  \0"), 257
_LISTED = 3


@contextmanager
def unpacked(raw: IO[bytes]) -> Iterator[IO[bytes]]:
    """The stream itself, unless it is an archive."""
    kind = _KIND.match(raw.read(16))
    raw.seek(0)
    if kind is None:
        yield raw
        return
    name = str(kind.lastgroup)
    with ExitStack() as opened:
        with _damage_explained(name):
            stream = _only_member(raw) if name == "zip" else import_module(_MODULES[name]).open(raw)
        opened.enter_context(stream)
        yield io.BufferedReader(_Bounded(stream, raw.tell, name), _CHUNK)


def inner_name(stream: IO[bytes], name: str) -> str:
    """The name that the contents of the file `name` would have, once unpacked."""
    bounded = getattr(stream, "raw", None)
    is_member = isinstance(bounded, _Bounded) and bounded.member
    return is_member or _PACKED_SUFFIX.sub("", name)


def inspect(stream: IO[bytes], head: bytes) -> None:
    """Refuses what it can before a parser spends minutes on it. `head` has been read."""
    if _KIND.match(head):
        raise ParseError("this is an archive in an archive; unpack it first")
    if head.startswith(_TAR_MARK, _TAR_MARK_PLACE):
        raise ParseError("this is a tar archive; unpack it first")
    if isinstance(bounded := getattr(stream, "raw", None), _Bounded):
        while bounded.packed_bytes < _SAMPLED_BYTES and stream.read(_CHUNK):
            pass


class _Bounded(io.RawIOBase):
    """Counts the bytes as they come, since the size that an archive states may be false."""

    def __init__(self, stream: Any, position: Callable[[], int], kind: str) -> None:
        self.member: str = stream.name if kind == "zip" else ""
        self._stream, self._position, self._kind = stream, position, kind
        self._start, self._given = position(), 0

    @property
    def packed_bytes(self) -> int:
        return self._position() - self._start

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._next(min(len(buffer), _CHUNK))
        buffer[: len(data)] = data
        return len(data)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self._next(_CHUNK), b""))

    def _next(self, size: int) -> bytes:
        with _damage_explained(self._kind):
            data: bytes = self._stream.read(size)
        self._given += len(data)
        if self._given > _ALLOWANCE + _RATIO * self.packed_bytes:
            raise LimitError(
                f"an archive may unpack to {_ALLOWANCE // 10**6} MB plus {_RATIO} times its size, "
                "and this one goes past that; if you trust it, unpack it first"
            )
        return data


def _only_member(raw: IO[bytes]) -> IO[bytes]:
    """A licence or a README may lie beside it."""
    zipfile = import_module("zipfile")
    archive = zipfile.ZipFile(raw)
    members = [each for each in archive.infolist() if not _NOT_CONTENT.search(each.filename)]
    members = [each for each in members if _RDF_NAME.search(each.filename)] or members
    if not members:
        raise ParseError("the zip file is empty")
    if len(members) > 1:
        names = ", ".join(repr(PurePosixPath(each.filename).name) for each in members[:_LISTED])
        raise ParseError(
            f"the zip file has {len(members)} files ({names}{', ...' * (len(members) > _LISTED)}); "
            "unpack it, and name those to read"
        )
    if members[0].flag_bits & 1:
        raise ParseError("the zip file has a password; unpack it first")
    # zipfile unpacks the other methods with no bound on one step.
    if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ParseError("the zip file uses another method than deflate; unpack it first")
    member: IO[bytes] = archive.open(members[0])
    return member


@contextmanager
def _damage_explained(kind: str) -> Iterator[None]:
    try:
        yield
    except (OWLQLError, MemoryError):
        raise
    except ImportError:
        raise ParseError(f"this Python was built without {kind}; unpack the file first") from None
    except Exception as problem:  # Each module has errors of its own.
        reason = getattr(problem, "strerror", None) or f"a damaged {kind} file ({problem})"
        raise ParseError(reason) from None
