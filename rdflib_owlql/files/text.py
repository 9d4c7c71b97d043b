"""The bytes and the text of a file."""

from __future__ import annotations

import codecs
import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from rdflib_owlql.errors import LimitError, OWLQLError, ParseError
from rdflib_owlql.files import archives

_HEAD_BYTES = 65_536
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARATION = re.compile(r"\s*<\?xml[^>]*\?>")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


class File:
    """A file, or the `content` of a stream that `path` then only names."""

    def __init__(self, path: str | os.PathLike[str], content: bytes | None = None) -> None:
        self.name = os.fspath(path)
        self.path = Path(path) if content is None else None
        self._content = content
        self._raw: IO[bytes] | None = None
        with self._errors_named():
            if content is None and not Path(path).is_file():
                _require_file(self.name)
                self._content = Path(path).read_bytes()  # A pipe can be read only once.
            self.size = Path(path).stat().st_size if self._content is None else len(self._content)
            with self._unpacked() as stream:
                self._head = stream.read(_HEAD_BYTES)
                self._inner_name = archives.inner_name(stream, self.name)
                archives.inspect(stream, self._head)
            self._raw = None
        self._encoding = _encoding_of(self._head)

    @property
    def bytes_read(self) -> int:
        try:
            return self._raw.tell() if self._raw else 0
        except ValueError:
            return self.size

    def text(self) -> str:
        return self._decoded().replace("\r\n", "\n")

    def utf8(self) -> bytes:
        with self.opened() as stream:
            return stream.read()

    def _decoded(self) -> str:
        with self._errors_named(), self._unpacked() as stream:
            data = stream.read()
            try:
                return _unmarked(data.decode(self._encoding))
            except UnicodeDecodeError as problem:
                line = data.count(b"\n", 0, problem.start) + 1
                raise ParseError(
                    f"not valid {problem.encoding}; save the file as UTF-8", line
                ) from None
            except LookupError:
                raise ParseError(f"unknown encoding {self._encoding!r}", 1) from None

    @contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        """The contents in plain UTF-8, streamed if they need no mending.

        CRLF stays, since it is part of a string that runs over several lines.
        """
        head = self._head
        is_plain = (
            self._encoding == "utf-8" and b"\r" not in head and not head.lstrip().startswith(b"<?")
        )
        with (
            self._errors_named(),
            self._unpacked() if is_plain else io.BytesIO(self._decoded().encode()) as stream,
        ):
            yield stream

    @contextmanager
    def _unpacked(self) -> Iterator[IO[bytes]]:
        with open(self.name, "rb") if self._content is None else io.BytesIO(self._content) as raw:
            self._raw = raw
            with archives.unpacked(raw) as stream:
                yield stream

    @contextmanager
    def _errors_named(self) -> Iterator[None]:
        try:
            yield
        except ParseError as problem:
            raise problem.in_file(self.name) from None
        except LimitError as refusal:
            reason = str(refusal).removeprefix(f"{self.name}: ")
            raise type(refusal)(f"{self.name}: {reason}") from None
        except OWLQLError:
            raise
        except OSError as problem:
            raise ParseError(problem.strerror or str(problem)).in_file(self.name) from None


def _require_file(name: str) -> None:
    if os.path.isdir(name):
        raise ParseError("this is a folder; name the file to read")
    if re.match(r"(https?|ftp):/", name, re.I):
        raise ParseError("nothing is downloaded; save the file, and give its path")


def _encoding_of(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head[:4].count(0) == 3:
        return "utf-32-be" if head[0] == 0 else "utf-32-le"
    if 0 in head[:2]:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    declared = _DECLARED_ENCODING.match(head)
    name = declared[1].decode().lower() if declared else "utf-8"
    # A declaration that could be read as single bytes is wrong to say UTF-16.
    return "utf-8" if name.startswith("utf") else name


def tidied(text: str) -> str:
    """With plain line ends, and without the marks and declarations of an encoding now undone."""
    return _unmarked(text).replace("\r\n", "\n")


def _unmarked(text: str) -> str:
    text = text.lstrip("\ufeff").rstrip("\x1a")
    text = text if "\n" in text else text.replace("\r", "\n")
    declaration = _DECLARATION.match(text)
    return "\n" * declaration[0].count("\n") + text[declaration.end() :] if declaration else text
