"""Finds the lines of valid N-Triples whose terms the codec might change.

The scans do not tell strings and comments from the rest, so they may find too much, and never too
little.
"""

from __future__ import annotations

import re
from itertools import islice

from rdflib import XSD

# A look-behind has a fixed width, so there is one for each length of a plain integer.
_INTEGERS = ["0", *(f"{sign}[1-9][0-9]{{{more}}}" for sign in ("", "-") for more in range(18))]
_AFTER_INTEGER = "|".join(rf'(?<= "{integer}"\^\^)' for integer in _INTEGERS)
# Each mark starts with fixed text, which `re` finds quickly. The key is a byte of it, found sooner.
_MARKS = {
    b"_": rb"_:",
    b"<": rb"<<",
    b"q": rb"urn:owlql:",
    b"^": rf"\^\^(?!(?=<{re.escape(XSD.integer)}>)(?:{_AFTER_INTEGER}))".encode(),
}
# With marks in more than about a third of the lines, parting them saves nothing.
_FEW_MARKS, _BYTES_FOR_A_MARK = 100, 400


def plain_and_other_lines(data: bytes) -> tuple[list[memoryview], bytes] | None:
    """Runs of lines that need no encoding, and all the other lines. None if those are many."""
    most = _FEW_MARKS + len(data) // _BYTES_FOR_A_MARK
    matches = (m for key, mark in _MARKS.items() if key in data for m in re.finditer(mark, data))
    places = sorted(match.start() for match in islice(matches, most))
    if len(places) == most:
        return None
    view, plain, other, end = memoryview(data), [], [], 0
    for place in places:
        if place >= end:
            start = data.rfind(b"\n", 0, place) + 1
            plain.append(view[end:start])
            end = data.find(b"\n", place) + 1 or len(data)
            other.append(view[start:end])
    return [*plain, view[end:]], b"".join(other)
