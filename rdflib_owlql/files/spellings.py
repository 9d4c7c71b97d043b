"""Quick scans of Turtle and its relatives, for what rdflib and pyoxigraph would read differently.

The scans do not tell strings and comments from the rest. So they may find too much, which only
costs time, and never too little.
"""

from __future__ import annotations

import re

_REST_OF_IRI = rb'[^<>\s"]*>'
# Each pattern starts with fixed text, which `re` finds quickly.
_DIFFERENT_ANYWHERE = [
    # To pyoxigraph "x"^^xsd:string is "x", and to rdflib it is another term.
    re.compile(rb"""\^\^\s*(?:#|[^\s"^]*string\b)"""),
    # An escape in an IRI could hide anything from the other scans.
    re.compile(rb"\\(?:u|U0000)00[2-7]" + _REST_OF_IRI),
]
_DIFFERENT_IN_TURTLE = [
    # A prefix for part of xsd:string.
    re.compile(rb"#s(?:t|tr|tri|trin|tring)?>"),
    # rdflib drops an escaped dot at the end of a name, and reads a comment past a lone CR.
    re.compile(rb"\\(?<!\\\\)\."),
    re.compile(rb"\r(?!\n)"),
    # It removes only some of the dot segments in an IRI.
    re.compile(rb"\.(?<=[</:]\.)\.?(?:>|[/?#]" + _REST_OF_IRI + rb")"),
]
_RELATIVE_IRI = re.compile(rb"<(?![A-Za-z][A-Za-z0-9+.-]*:)" + _REST_OF_IRI)
_UNUSUAL_REFERENCE = re.compile(rb"[:?\\]|//")
_BASE = re.compile(rb"base(?<![\w:]base)\s*(#|<[^>]*>)")
_USUAL_BASE = re.compile(rb"<[a-z]+://[^?#]*>")
_TAG = re.compile(rb"""@(?<=["']@)([A-Za-z][A-Za-z0-9-]*)""")
_IRI = rb'<[A-Za-z][A-Za-z0-9+.-]*:[^\s"<>]*>'
_NODE = rb"(?:%b|_:[A-Za-z0-9_]+)" % _IRI
_LITERAL = rb'"[^"\\\r\n]*(?:\\.[^"\\\r\n]*)*"(?:@[A-Za-z]+(?:-[A-Za-z0-9]+)*|\^\^%b)?' % _IRI
_STATEMENT = rb"%b %b (?:%b|%b)(?: %b)? ?\." % (_NODE, _IRI, _NODE, _LITERAL, _NODE)
_OTHER_LINE = re.compile(rb"^(?!(?:%b|#.*|)\r?$)" % _STATEMENT, re.M)
_SURROGATE = re.compile(rb"\\(?:u|U0000)[Dd][89A-Fa-f]")


def has_only_plain_lines(data: bytes) -> bool:
    """Whether this is well-formed N-Triples or N-Quads, though IRIs and tags may be invalid."""
    return not _OTHER_LINE.search(data) and not _SURROGATE.search(data)


def is_read_alike(data: bytes, is_turtle: bool) -> bool:
    """Whether the two parsers give the same terms if both accept the text, but for tags' case."""
    patterns = _DIFFERENT_ANYWHERE + _DIFFERENT_IN_TURTLE * is_turtle
    if any(pattern.search(data) for pattern in patterns):
        return False
    relative = set(_RELATIVE_IRI.findall(data)) if is_turtle else None
    return not relative or (
        not any(map(_UNUSUAL_REFERENCE.search, relative))
        and all(map(_USUAL_BASE.fullmatch, _BASE.findall(data.lower())))
    )


def tag_spellings(data: bytes) -> dict[str, str] | None:
    """The language tags that have capitals, by their lower case. None if one has two spellings."""
    written = {tag.decode() for tag in set(_TAG.findall(data))}
    spellings = {tag.lower(): tag for tag in written}
    # Two hyphens give a direction, which rdflib does not have.
    if len(spellings) < len(written) or any("--" in tag for tag in written):
        return None
    return {lower: tag for lower, tag in spellings.items() if lower != tag}
