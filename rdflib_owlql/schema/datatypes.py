"""The value spaces of datatypes (OWL 2 Structural Specification, section 4)."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from rdflib import OWL, RDF, RDFS, XSD, Literal, URIRef

from rdflib_owlql.sparql import build
from rdflib_owlql.sparql.algebra import Expression, Term
from rdflib_owlql.sparql.build import call


@dataclass(frozen=True)
class ValueSpace:
    """The values of the last of `lineage`, each a subset of the one before, within bounds.

    Two spaces are disjoint unless one lineage continues the other.
    """

    lineage: tuple[URIRef, ...] = ()
    low: float = -math.inf
    high: float = math.inf

    def includes(self, other: ValueSpace) -> bool:
        continues = other.lineage[: len(self.lineage)] == self.lineage
        return continues and self.low <= other.low and other.high <= self.high


def meet(spaces: Iterable[ValueSpace]) -> ValueSpace | None:
    """The values that all the spaces share, or None if there are none."""
    result = ValueSpace()
    for space in spaces:
        short, long = sorted((result.lineage, space.lineage), key=len)
        result = ValueSpace(long, max(result.low, space.low), min(result.high, space.high))
        if long[: len(short)] != short or result.low > result.high:
            return None
    return result


_NUMBERS = (OWL.real, OWL.rational, XSD.decimal, XSD.integer)
_STRINGS = (
    RDF.PlainLiteral,
    XSD.string,
    XSD.normalizedString,
    XSD.token,
    XSD.NMTOKEN,
    XSD.Name,
    XSD.NCName,
    XSD.language,
)
_LINEAGES = (
    _NUMBERS,
    _STRINGS,
    (RDF.PlainLiteral, RDF.langString),
    (XSD.dateTime, XSD.dateTimeStamp),
    *((name,) for name in (XSD.double, XSD.float, XSD.boolean, XSD.anyURI, RDF.XMLLiteral)),
    *((name,) for name in (XSD.hexBinary, XSD.base64Binary, XSD.date, XSD.time)),
)
_BOUNDS = {
    XSD.nonNegativeInteger: (0, math.inf),
    XSD.positiveInteger: (1, math.inf),
    XSD.nonPositiveInteger: (-math.inf, 0),
    XSD.negativeInteger: (-math.inf, -1),
    XSD.long: (-(2**63), 2**63 - 1),
    XSD.int: (-(2**31), 2**31 - 1),
    XSD.short: (-(2**15), 2**15 - 1),
    XSD.byte: (-(2**7), 2**7 - 1),
    XSD.unsignedLong: (0, 2**64 - 1),
    XSD.unsignedInt: (0, 2**32 - 1),
    XSD.unsignedShort: (0, 2**16 - 1),
    XSD.unsignedByte: (0, 2**8 - 1),
}

SPACES: dict[Term, ValueSpace] = {
    RDFS.Literal: ValueSpace(),
    **{name: ValueSpace(line[: i + 1]) for line in _LINEAGES for i, name in enumerate(line)},
    **{name: ValueSpace(_NUMBERS, *bounds) for name, bounds in _BOUNDS.items()},
}

WIDER = [(d, e) for d in SPACES for e in SPACES if SPACES[e].includes(SPACES[d])]
DISJOINT = [(d, e) for d in SPACES for e in SPACES if meet([SPACES[d], SPACES[e]]) is None]

_NAME_START = "A-Za-z_\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u02ff\u0370-\ud7ff"
_NAME_PART = _NAME_START + "0-9.\u00b7\u0300-\u036f"
_DATE = "-?[0-9]{4,}-((0[1-9]|1[0-2])-(0[1-9]|[12][0-9])|(0[13-9]|1[0-2])-30|(0[13578]|1[02])-31)"
_TIME = "(([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]|24:00:00)([.][0-9]+)?"
_ZONE = "(Z|[+-][0-9]{2}:[0-9]{2})?"
_LONG_NUMBER = Literal("^[+-]?[0-9.]{19,}$")
LEXICAL_FORMS = {
    XSD.normalizedString: "^[^\t\n\r]*$",
    XSD.token: "^([^ \t\n\r]+( [^ \t\n\r]+)*)?$",
    XSD.NMTOKEN: f"^[:{_NAME_PART}-]+$",
    XSD.Name: f"^[:{_NAME_START}][:{_NAME_PART}-]*$",
    XSD.NCName: f"^[{_NAME_START}][{_NAME_PART}-]*$",
    XSD.language: "^[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*$",
    XSD.dateTime: f"^{_DATE}T{_TIME}{_ZONE}$",
    XSD.dateTimeStamp: "T.*(Z|[+-][0-9]{2}:[0-9]{2})$",
    XSD.date: f"^{_DATE}{_ZONE}$",
    XSD.time: f"^{_TIME}{_ZONE}$",
}


_XSD = str(XSD)


def is_datatype(term: Term) -> bool:
    return term in SPACES or (isinstance(term, URIRef) and str.startswith(term, _XSD))


def within(value: Term, space: ValueSpace) -> Expression:
    """True where `value` is a literal in the space. Otherwise false, or an error."""
    if not space.lineage:
        return call("isLITERAL", value)
    narrowest = space.lineage[-1]
    if space.lineage[0] == OWL.real:
        return _number_within(value, space)
    family = space.lineage[:2] if XSD.string in space.lineage else space.lineage[-1:]
    if narrowest == RDF.langString:
        family = space.lineage
    elif narrowest == XSD.dateTimeStamp:
        family = space.lineage[:1]
    form = LEXICAL_FORMS.get(narrowest)
    fits = build.TRUE if form is None else call("REGEX", call("STR", value), Literal(form))
    return build.and_(_typed_within(value, ValueSpace(family)), fits)


def outside(value: Term, space: ValueSpace) -> Expression:
    """True where `value` is known not to be in the space. A datatype of unknown meaning is not."""
    known = call("IN", call("DATATYPE", value), *(name for name in SPACES if name != OWL.rational))
    # Many engines fail on a long number as they do on an ill-typed one.
    is_long = call("REGEX", call("STR", value), _LONG_NUMBER)
    return build.and_(known, build.not_(call("COALESCE", within(value, space), is_long)))


def same_value(left: Term, right: Term) -> Expression:
    """True of two terms that denote one thing, such as `1` and `1.0`."""

    def both(datatype: URIRef, test: Expression) -> Expression:
        space = SPACES[datatype]
        return build.and_(_typed_within(left, space), _typed_within(right, space), test)

    return build.or_(
        build.same(left, right),
        both(XSD.decimal, call("=", left, right)),
        both(XSD.string, call("=", call("STR", left), call("STR", right))),
    )


def _typed_within(value: Term, space: ValueSpace) -> Expression:
    names = (name for name, other in SPACES.items() if space.includes(other))
    return call("IN", call("DATATYPE", value), *names)


def _number_within(value: Term, space: ValueSpace) -> Expression:
    whole = XSD.integer in space.lineage
    tests = [
        _typed_within(value, SPACES[XSD.decimal]),
        # An ill-typed number makes either comparison fail.
        call("=", value, call("FLOOR", value))
        if whole
        else call(">=", value, call("FLOOR", value)),
        *([call(">=", value, Literal(int(space.low)))] if space.low > -math.inf else []),
        *([call("<=", value, Literal(int(space.high)))] if space.high < math.inf else []),
    ]
    if XSD.decimal in space.lineage:
        return build.and_(*tests)
    return build.or_(build.and_(*tests), call("IN", call("DATATYPE", value), OWL.rational))
