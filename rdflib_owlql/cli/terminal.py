"""Writes for a person. Nothing in the data can act on their terminal."""

from __future__ import annotations

import io
import re
import sys
from typing import TextIO

from rdflib_owlql.cli import progress
from rdflib_owlql.schema.rendering import printable


class Terminal(io.StringIO):
    """Stands for standard output, where even CSV and XML are only looked at."""

    def __init__(self, out: TextIO) -> None:
        super().__init__()
        self._out = out

    def isatty(self) -> bool:
        return True

    def write(self, text: str) -> int:
        with progress.line.erased(for_good=True):
            return self._out.write(printable(text.replace("\r\n", "\n"), kept="\n\t"))

    def flush(self) -> None:
        self._out.flush()


def say(message: str) -> None:
    """Messages name the library's options, which are flags here."""
    message = re.sub(r'rules=\[?"(.*?)"\]?', r"--rules \1", message)
    message = message.replace("open it with create=True", "run `owlql load`")
    message = printable(message.replace("closed_world=True", "--closed-world"), kept="\n")
    with progress.line.erased():
        print(f"owlql: {message}", file=sys.stderr)
