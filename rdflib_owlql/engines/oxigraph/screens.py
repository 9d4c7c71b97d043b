"""Native tests that drop rows which a filter would drop too, before they cross into Python.

A screen reads the encoded terms. It keeps each row on which pyoxigraph could differ from rdflib,
and the filter itself then decides the rows that are left. So `CONTAINS(?x, "a")` is screened by

    CONTAINS(STR(?x), "a") || the text of ?x is stored in escaped form
"""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from rdflib import XSD, Literal, URIRef, Variable

from rdflib_owlql import stack
from rdflib_owlql.engines.oxigraph import codec
from rdflib_owlql.sparql import functions, walk
from rdflib_owlql.sparql.algebra import Call, Expression, Filter, Pattern, Term
from rdflib_owlql.sparql.build import FALSE, TRUE, and_, call, is_constant, not_, or_, where

_OPPOSITE = {"=": "!=", "!=": "=", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
_MIRRORED = {"=": "=", "!=": "!=", "<": ">", ">": "<", "<=": ">=", ">=": "<="}
# Rounding to a double keeps the order of two numbers, but may make them equal.
_AFTER_ROUNDING = {"=": "=", "<": "<=", "<=": "<=", ">": ">=", ">=": ">="}
_NUMERAL, _SHORT_INTEGER = "^-?[0-9]+([.][0-9]+)?$", "^-?[0-9]{1,9}$"
_FRACTIONS = XSD.decimal, XSD.double, XSD.float
_LANGUAGE_RANGE = re.compile(r"\*|[A-Za-z0-9]+(-[A-Za-z0-9]+)*")

# The regular expressions that Python and Rust read alike.
_ESCAPE = r"\\[-\\.^$*+?{}\[\]|()dDwWsS]"
_CLASS = rf"\[\^?(?:[A-Za-z0-9]-[A-Za-z0-9]|[^-\\\[\]^&~|]|{_ESCAPE})+-?\]"
_REPEAT = r"(?:[*+?]|\{[0-9]{1,2}(?:,[0-9]{0,2})?\})\??"
_ATOM = rf"[^\\^$*+?{{}}\[\]|(]|{_ESCAPE}|{_CLASS}"
_PORTABLE = re.compile(rf"(?:(?:{_ATOM})(?:{_REPEAT})?|\((?:\?:)?|[|^$]|\\b)*")
_UNICODE_CLASS = re.compile(r"\\[dDwWsSb]")
_BEYOND_ASCII = "[^ -~]"
_LONGEST_REGEX = 200


class _Text(NamedTuple):
    """`native` is the string that rdflib would see, unless `doubt` holds."""

    native: Expression
    doubt: Expression


def spelled_out(pattern: Pattern, is_worth_it: bool) -> Pattern:
    """The pattern with a screen in place of each `MAY_HOLD`, or else with nothing."""

    @stack.recursive
    def spell(test: Expression) -> Expression:
        match test:
            case Call(functions.MAY_HOLD, (condition,)):
                return screen(condition) if is_worth_it else TRUE
            case Call("&&", operands):
                return and_(*map(spell, operands))
        return test

    def visit(node: Pattern) -> Pattern:
        node = walk.rebuild(node, visit)
        return where(node.pattern, spell(node.condition)) if isinstance(node, Filter) else node

    return visit(pattern)


@stack.recursive
def screen(condition: Expression, outcome: bool = True) -> Expression:
    """Holds of each row for which the condition has this outcome. TRUE if nothing is known."""
    if not isinstance(condition, Call) or isinstance(condition.name, URIRef):
        return TRUE
    match condition.name, condition.arguments:
        case "!", (inner,):
            return screen(inner, not outcome)
        case "&&" | "||" as name, operands:
            combine = and_ if (name == "&&") == outcome else or_
            return combine(*(screen(operand, outcome) for operand in operands))
        case "CONTAINS" | "STRSTARTS" | "STRENDS" as name, (left, right):
            return _on_texts(partial(_substring, name, outcome), left, right)
        case "REGEX", (subject, Literal() as source, *rest):
            flags = rest[0] if rest else Literal("")
            if isinstance(flags, Literal) and _is_portable(str(source), str(flags)):
                return _on_texts(partial(_regex, str(source), str(flags), outcome), subject)
        case "LANGMATCHES", (Call("LANG", (Term() as term,)), Literal() as wanted):
            if _LANGUAGE_RANGE.fullmatch(wanted):
                test = call("LANGMATCHES", call("LANG", term), Literal(str(wanted)))
                return or_(_is(test, outcome), _has_hidden_language(term))
        case name, (left, right) if name in _OPPOSITE:
            sign = name if outcome else _OPPOSITE[name]
            if isinstance(right, Literal):
                return _comparison(left, sign, right)
            if isinstance(left, Literal):
                return _comparison(right, _MIRRORED[sign], left)
    return TRUE


def _is(test: Expression, outcome: bool) -> Expression:
    return test if outcome else not_(test)


def _on_texts(test: Callable[..., Expression], *arguments: Expression) -> Expression:
    """Tries the terms as they are, which is quickest, and fails unless they are native strings.

    A row on which every try fails is kept, since Rust refuses a regex that compiles to too much.
    """
    texts = list(map(_text, arguments))
    if None in texts:
        return TRUE
    direct = [_Text(a, FALSE) if isinstance(a, Variable) else t for a, t in zip(arguments, texts)]
    return call("COALESCE", *[test(*direct)] * (direct != texts), test(*texts), Literal(1))


@stack.recursive
def _text(expression: Expression) -> _Text | None:
    match expression:
        case Term() if is_constant(expression):
            is_safe = codec.is_speakable(expression)
            return _Text(Literal(str(expression)), FALSE) if is_safe else None
        case Term():
            return _Text(call("STR", expression), _datatype_starts(expression, codec.UNSPEAKABLE))
        case Call("STR", (Term() as term,)) if text := _text(term):
            is_renamed = call("STRSTARTS", text.native, Literal(codec.PRIVATE))
            return _Text(text.native, or_(text.doubt, is_renamed))
        case Call("LCASE" | "UCASE" as name, (inner,)) if text := _text(inner):
            return _Text(
                call(name, text.native), or_(text.doubt, _matches(text.native, _BEYOND_ASCII))
            )
    return None


def _substring(name: str, outcome: bool, whole: _Text, part: _Text) -> Expression:
    return or_(_is(call(name, whole.native, part.native), outcome), whole.doubt, part.doubt)


def _regex(source: str, flags: str, outcome: bool, text: _Text) -> Expression:
    # Within one line, `$` means the same to both, and the flags but `i` mean nothing.
    differs = _BEYOND_ASCII if "i" in flags or _UNICODE_CLASS.search(source) else "\n"
    portable = f"(?i:{source})" if "i" in flags else source
    if outcome:
        return or_(_matches(text.native, f"(?:{portable})|{differs}"), text.doubt)
    return or_(not_(_matches(text.native, portable)), _matches(text.native, differs), text.doubt)


def _matches(text: Expression, regex: str) -> Expression:
    return call("REGEX", text, Literal(regex))


def _is_portable(source: str, flags: str) -> bool:
    if (
        len(source) > _LONGEST_REGEX
        or flags.strip("ism")
        or ("i" in flags and not source.isascii())
    ):
        return False
    return codec.is_speakable(source) and _PORTABLE.fullmatch(source) is not None


def _comparison(left: Expression, sign: str, right: Literal) -> Expression:
    if right.datatype not in (None, XSD.string):
        return _numeric(left, sign, right) if isinstance(left, Term) else TRUE
    if not codec.is_speakable(right):
        return TRUE
    match left:
        # Tags are stored in lower case, so two that differ may look the same.
        case Call("LANG", (Term() as term,)) if sign == "=" or (sign, right) == ("!=", Literal("")):
            return or_(call(sign, left, Literal(str(right).lower())), _has_hidden_language(term))
    text = _text(left)
    if text is None or (sign != "=" and right.language):
        return TRUE
    test = or_(call(sign, text.native, Literal(str(right))), text.doubt)
    if sign == "=" or (isinstance(left, Call) and left.name == "STR"):
        return test
    # rdflib orders literals of different kinds by their kinds.
    return or_(test, _is_no_string(left)) if isinstance(left, Term) else TRUE


def _numeric(term: Term, sign: str, number: Literal) -> Expression:
    is_number = number.datatype in (XSD.integer, *_FRACTIONS) and not number.ill_typed
    if not is_number or not re.fullmatch(_NUMERAL, number) or sign not in _AFTER_ROUNDING:
        return TRUE
    text = call("STR", term)
    rounded = call(XSD.double, text), call(XSD.double, Literal(str(number)))
    is_well_formed = or_(
        call("=", call("DATATYPE", term), XSD.integer),
        and_(_has_datatype(term, *_FRACTIONS), _matches(text, _NUMERAL)),
        and_(_has_datatype(term, XSD.int, XSD.long), _matches(text, _SHORT_INTEGER)),
    )
    return or_(call(_AFTER_ROUNDING[sign], *rounded), not_(is_well_formed))


def _is_no_string(term: Term) -> Expression:
    is_string = or_(call("=", call("DATATYPE", term), XSD.string), _has_datatype(term, XSD.string))
    return or_(not_(call("isLITERAL", term)), not_(is_string))


def _has_hidden_language(term: Term) -> Expression:
    return or_(_datatype_starts(term, codec.LANGUAGE), _datatype_starts(term, codec.UNSPEAKABLE))


def _has_datatype(term: Term, *datatypes: URIRef) -> Expression:
    stored = (Literal(codec.private_datatype(datatype)) for datatype in datatypes)
    return call("IN", call("STR", call("DATATYPE", term)), *stored)


def _datatype_starts(term: Term, prefix: str) -> Expression:
    return call("STRSTARTS", call("STR", call("DATATYPE", term)), Literal(prefix))
