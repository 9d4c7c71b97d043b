"""The triples that spell a class expression (OWL 2 Mapping to RDF Graphs)."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from rdflib import OWL, RDF, Literal

from rdflib_owlql.schema.classification import Role
from rdflib_owlql.schema.expressions import (
    And,
    ClassExpression,
    Count,
    Faceted,
    HasSelf,
    Not,
    OneOf,
    Only,
    Or,
    is_data_range,
)
from rdflib_owlql.sparql.algebra import Fact, Term


class Speller:
    """`blank` makes the nodes, and `facts` collects the triples."""

    def __init__(self, blank: Callable[[], Term]) -> None:
        self.facts: list[Fact] = []
        self._blank = blank

    def node(self, expression: ClassExpression) -> Term:
        match expression:
            case Term():
                return expression
            case And(operands) | Or(operands):
                predicate = OWL.intersectionOf if isinstance(expression, And) else OWL.unionOf
                return self._described((predicate, self._list(map(self.node, operands))))
            case Not(operand):
                predicate = OWL.datatypeComplementOf if is_data_range(operand) else OWL.complementOf
                return self._described((predicate, self.node(operand)))
            case OneOf(members):
                return self._described((OWL.oneOf, self._list(members)))
            case Faceted(datatype, facets):
                restrictions = self._list(map(self._described, facets))
                return self._described(
                    (OWL.onDatatype, datatype), (OWL.withRestrictions, restrictions)
                )
            case HasSelf(role):
                return self._restriction(role, (OWL.hasSelf, Literal(True)))
            case Only(role, filler):
                return self._restriction(role, (OWL.allValuesFrom, self.node(filler)))
            case Count(role, OneOf((value,)), 1, None):
                return self._restriction(role, (OWL.hasValue, value))
            case Count(role, filler, 1, None):
                return self._restriction(role, (OWL.someValuesFrom, self.node(filler)))
        least, most = expression.least, expression.most
        kind = (
            "minQualifiedCardinality"
            if most is None
            else "qualifiedCardinality"
            if least
            else "maxQualifiedCardinality"
        )
        qualifier = OWL.onDataRange if is_data_range(expression.filler) else OWL.onClass
        number = Literal(least if most is None else most)
        return self._restriction(
            expression.role, (OWL[kind], number), (qualifier, self.node(expression.filler))
        )

    def _restriction(self, role: Role, *parts: tuple[Term, Term]) -> Term:
        property_ = (
            self._described((OWL.inverseOf, role.property)) if role.inverted else role.property
        )
        return self._described((OWL.onProperty, property_), *parts)

    def _list(self, items: Iterable[Term]) -> Term:
        head: Term = RDF.nil
        for item in reversed(list(items)):
            head = self._described((RDF.first, item), (RDF.rest, head))
        return head

    def _described(self, *parts: tuple[Term, Term]) -> Term:
        node = self._blank()
        self.facts[:0] = [(node, predicate, object_) for predicate, object_ in parts]
        return node
