"""Reads expressions."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from dataclasses import dataclass

from rdflib_owlql import stack
from rdflib_owlql.sparql import build, functions
from rdflib_owlql.sparql.algebra import Call, Exists, Expression
from rdflib_owlql.sparql.assembly import MISPLACED_AGGREGATE
from rdflib_owlql.sparql.grammar.terms import IRIS
from rdflib_owlql.sparql.grammar.triples import TripleReader

_BY_ARITY = {
    (0, 0): "RAND NOW UUID STRUUID",
    (0, 1): "BNODE",
    (0, sys.maxsize): "CONCAT COALESCE",
    (1, 1): "STR LANG DATATYPE BOUND IRI URI ABS CEIL FLOOR ROUND STRLEN UCASE LCASE "
    "ENCODE_FOR_URI YEAR MONTH DAY HOURS MINUTES SECONDS TIMEZONE TZ MD5 SHA1 SHA256 SHA384 "
    "SHA512 isIRI isURI isBLANK isLITERAL isNUMERIC",
    (2, 2): "LANGMATCHES CONTAINS STRSTARTS STRENDS STRBEFORE STRAFTER STRLANG STRDT sameTerm",
    (2, 3): "REGEX SUBSTR",
    (3, 3): "IF",
    (3, 4): "REPLACE",
}
_BUILT_INS = {
    name.upper(): (functions.SYNONYMS.get(name, name), *arity)
    for arity, names in _BY_ARITY.items()
    for name in names.split()
}
_AGGREGATES = frozenset({"COUNT", "SUM", "MIN", "MAX", "AVG", "SAMPLE", "GROUP_CONCAT"})
_SIGNS = {"!": "!", "+": "u+", "-": "u-"}

CONSTRAINTS = frozenset({*_BUILT_INS, *_AGGREGATES, *IRIS, "EXISTS", "NOT", "("})


@dataclass(frozen=True)
class AggregateCall(Call):
    """Stands in an expression until the keys of the group have been read."""

    distinct: bool
    separator: str | None


class ExpressionReader(TripleReader, ABC):
    # The aggregates of the current SELECT, or None where there can be none.
    aggregates: list[AggregateCall] | None = None

    @abstractmethod
    def exists(self) -> Exists:
        """Reads the group after EXISTS."""

    @stack.recursive
    def expression(self) -> Expression:
        options = [self._conjunction()]
        while self.accept("||"):
            options.append(self._conjunction())
        return connected("||", options)

    def constraint(self) -> Expression:
        """An expression in brackets, or a call."""
        if self.kind not in CONSTRAINTS:
            raise self.unexpected()
        return self._function(self.iri()) if self.kind in IRIS else self._primary()

    def bracketed(self) -> Expression:
        self.expect("(")
        inner = self.expression()
        self.expect(")")
        return inner

    def _conjunction(self) -> Expression:
        conditions = [self._comparison()]
        while self.accept("&&"):
            conditions.append(self._comparison())
        return connected("&&", conditions)

    def _comparison(self) -> Expression:
        left = self._sum()
        if self.kind == "iri":  # As in `?a<?b&&?c>?d`.
            self.cut(2 if self.text[1] == "=" else 1)
        sign = self.kind
        if sign in functions.COMPARISONS:
            self.advance()
            return Call(sign, (left, self._sum()))
        if sign not in ("IN", "NOT"):
            return left
        self.accept("NOT")
        self.expect("IN")
        self.expect("(")
        test = Call("IN", (left, *self._arguments()))
        return test if sign == "IN" else build.not_(test)

    def _sum(self) -> Expression:
        signs, operands = [], [self._product()]
        while self.kind in ("+", "-"):
            signs.append(self.kind)
            self.advance()
            operands.append(self._product())
        return connected("".join(signs), operands)

    def _product(self) -> Expression:
        signs, operands = [], [self._unary()]
        while self.kind in ("*", "/"):
            signs.append(self.kind)
            self.advance()
            operands.append(self._unary())
        return connected("".join(signs), operands)

    def _unary(self) -> Expression:
        sign = _SIGNS.get(self.kind)
        if sign is None:
            return self._primary()
        self.advance()
        return Call(sign, (self._primary(),))

    def _primary(self) -> Expression:
        kind = self.kind
        if kind == "variable":
            return self.variable()
        if kind == "(":
            return self.bracketed()
        if kind in IRIS:
            iri = self.iri()
            return self._function(iri) if self.kind == "(" else iri
        if kind in _BUILT_INS:
            return self._built_in()
        if kind in _AGGREGATES:
            return self._aggregate()
        if kind in ("EXISTS", "NOT"):
            self.accept("NOT")
            self.expect("EXISTS")
            return self.exists() if kind == "EXISTS" else build.not_(self.exists())
        return self.constant()

    def _function(self, iri: str) -> Call:
        self.expect("(")
        return Call(iri, self._arguments(1 if self.accept("DISTINCT") else 0))

    def _built_in(self) -> Call:
        name, fewest, most = _BUILT_INS[self.kind]
        self.advance()
        self.expect("(")
        if name != "BOUND":
            return Call(name, self._arguments(fewest, most))
        variable = self.variable()
        self.expect(")")
        return Call(name, (variable,))

    def _arguments(self, fewest: int = 0, most: int = sys.maxsize) -> tuple[Expression, ...]:
        """Reads on from an opening bracket, past the closing one."""
        arguments: list[Expression] = []
        while len(arguments) < fewest or (len(arguments) < most and self.kind != ")"):
            if arguments:
                self.expect(",")
            arguments.append(self.expression())
        self.expect(")")
        return tuple(arguments)

    def _aggregate(self) -> Call:
        name, found, separator = self.kind, self.aggregates, None
        if found is None:
            raise self.error(MISPLACED_AGGREGATE)
        self.advance()
        self.expect("(")
        distinct = self.accept("DISTINCT")
        self.aggregates = None
        arguments = () if name == "COUNT" and self.accept("*") else (self.expression(),)
        self.aggregates = found
        if name == "GROUP_CONCAT" and self.accept(";"):
            self.expect("SEPARATOR")
            self.expect("=")
            separator = self.string()
        self.expect(")")
        found.append(AggregateCall(name, arguments, distinct, separator))
        return found[-1]


def connected(name: str, operands: list[Expression]) -> Expression:
    return operands[0] if len(operands) == 1 else Call(name, tuple(operands))
