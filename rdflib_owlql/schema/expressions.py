"""Class expressions as trees, and their reading from the triples that spell them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal

from rdflib import OWL, RDF, RDFS, XSD, Literal, URIRef

from rdflib_owlql import stack
from rdflib_owlql.errors import ParseError
from rdflib_owlql.schema import datatypes, vocabulary
from rdflib_owlql.schema.classification import Role
from rdflib_owlql.schema.vocabulary import THING, TYPE
from rdflib_owlql.sparql import build, limits
from rdflib_owlql.sparql.algebra import Expression, Fact, Term
from rdflib_owlql.sparql.build import call

MAX_PARTS = 500


@dataclass(frozen=True)
class And:
    operands: tuple[ClassExpression, ...]


@dataclass(frozen=True)
class Or:
    operands: tuple[ClassExpression, ...]


@dataclass(frozen=True)
class Not:
    operand: ClassExpression


@dataclass(frozen=True)
class OneOf:
    members: tuple[Term, ...]


@dataclass(frozen=True)
class HasSelf:
    role: Role


@dataclass(frozen=True)
class Only:
    role: Role
    filler: ClassExpression


@dataclass(frozen=True)
class Count:
    """Between `least` and `most` values in `filler`. `some` and `value` are at least one."""

    role: Role
    filler: ClassExpression
    least: int = 1
    most: int | None = None


@dataclass(frozen=True)
class Faceted:
    datatype: Term
    facets: tuple[tuple[Term, Literal], ...]


# A bare term is a named class or datatype, or a variable for one.
ClassExpression = Term | And | Or | Not | OneOf | HasSelf | Only | Count | Faceted

COMPARING_FACETS = {
    XSD.minInclusive: ">=",
    XSD.minExclusive: ">",
    XSD.maxInclusive: "<=",
    XSD.maxExclusive: "<",
}
LENGTH_FACETS = {XSD.length: "=", XSD.minLength: ">=", XSD.maxLength: "<="}
LANGUAGE_RANGE = URIRef(f"{RDF}langRange")
_DECLARATIONS = (
    OWL.Class,
    OWL.Restriction,
    RDFS.Class,
    RDFS.Datatype,
    OWL.ObjectProperty,
    RDF.List,
)
SPELLING = {
    *vocabulary.CONSTRAINTS,
    *vocabulary.FILLERS,
    *vocabulary.FACETS,
    *(OWL.onProperty, OWL.intersectionOf, OWL.unionOf, OWL.complementOf, OWL.oneOf),
    *(OWL.onDatatype, OWL.withRestrictions, OWL.datatypeComplementOf, OWL.inverseOf),
    *(RDF.first, RDF.rest),
}


def parts(expression: ClassExpression) -> Iterator[ClassExpression]:
    """The expression and all that are inside it."""
    yield expression
    match expression:
        case And(operands) | Or(operands):
            for operand in operands:
                yield from parts(operand)
        case Not(inner) | Only(_, inner) | Count(_, inner):
            yield from parts(inner)


def terms(expression: ClassExpression) -> list[Term]:
    found: list[Term] = []
    for part in parts(expression):
        if isinstance(part, Term):
            found.append(part)
        elif isinstance(part, OneOf):
            found += part.members
        elif isinstance(part, Count | HasSelf | Only):
            found.append(part.role.property)
    return found


def constructor(expression: ClassExpression) -> str:
    """The outermost constructor, as a message names it."""
    match expression:
        case Count(_, _, least, most):
            word = "min" if most is None else "exactly" if least == most != 0 else "max"
            return (
                "'some'"
                if (least, most) == (1, None)
                else f"'{word} {least if most is None else most}'"
            )
        case Not(operand):
            return f"'not' of {constructor(operand)}"
        case Term():
            return "a name"
    words = {OneOf: "{...}", HasSelf: "Self", Faceted: "a datatype with facets"}
    return f"'{words.get(type(expression), type(expression).__name__.lower())}'"


def is_data_range(expression: ClassExpression) -> bool:
    match expression:
        case And(operands) | Or(operands):
            return any(map(is_data_range, operands))
        case Not(operand):
            return is_data_range(operand)
        case OneOf(members):
            return any(isinstance(member, Literal) for member in members)
    return isinstance(expression, Faceted) or (
        isinstance(expression, Term) and datatypes.is_datatype(expression)
    )


def covers(data_range: ClassExpression, space: datatypes.ValueSpace) -> bool:
    """Whether every value of the space is known to be in the range."""
    match data_range:
        case And(operands):
            return all(covers(operand, space) for operand in operands)
        case Or(operands):
            return any(covers(operand, space) for operand in operands)
        case Not(Term() as name) if name in datatypes.SPACES:
            return datatypes.meet([datatypes.SPACES[name], space]) is None
        case Faceted(datatype, facets):
            return covers(datatype, space) and all(_bounds_fit(space, *facet) for facet in facets)
        case Term() if data_range in datatypes.SPACES:
            return datatypes.SPACES[data_range].includes(space)
    return False


def _bounds_fit(space: datatypes.ValueSpace, facet: Term, bound: Literal) -> bool:
    if facet not in COMPARING_FACETS or not isinstance(bound.value, int | Decimal):
        return False
    sign = COMPARING_FACETS[URIRef(facet)]
    margin = space.low - float(bound.value) if sign[0] == ">" else float(bound.value) - space.high
    return margin > 0 or (margin == 0 and "=" in sign)


@stack.recursive
def in_data_range(value: Term, data_range: ClassExpression) -> Expression:
    """True where `value` is in the range, and otherwise false."""
    match data_range:
        case And(operands):
            return build.and_(*(in_data_range(value, operand) for operand in operands))
        case Or(operands):
            return build.or_(*(in_data_range(value, operand) for operand in operands))
        case Not(operand):
            return build.and_(call("isLITERAL", value), build.not_(in_data_range(value, operand)))
        case OneOf(members):
            return build.among(value, members)
        case Faceted(datatype, facets):
            tests = (_meets_facet(value, facet, bound) for facet, bound in facets)
            test = build.and_(in_data_range(value, datatype), *tests)
        case Term() if data_range in datatypes.SPACES:
            test = datatypes.within(value, datatypes.SPACES[data_range])
        case Term():
            test = call("sameTerm", call("DATATYPE", value), data_range)
        case _:
            raise ParseError("a data range cannot hold a restriction on a property")
    return call("COALESCE", test, build.FALSE)


def _meets_facet(value: Term, facet: Term, bound: Literal) -> Expression:
    if facet in COMPARING_FACETS:
        return call(COMPARING_FACETS[URIRef(facet)], value, bound)
    if facet in LENGTH_FACETS:
        return call(LENGTH_FACETS[URIRef(facet)], call("STRLEN", call("STR", value)), bound)
    if facet == XSD.pattern:
        try:
            re.compile(bound)
        except re.error as problem:
            raise ParseError(f"the pattern {str(bound)!r} cannot be used: {problem}") from None
        # The full stop keeps `$` from matching before a final line end.
        text = call("CONCAT", call("STR", value), Literal("."))
        return call("REGEX", text, Literal(f"^({bound})[.]$"))
    return call("LANGMATCHES", call("LANG", value), bound)


def spells(fact: Fact) -> bool:
    """Whether a triple about a blank node is part of the expression that the node stands for."""
    return fact[1] in SPELLING or (fact[1] == TYPE and fact[2] in _DECLARATIONS)


class ExpressionReader:
    """`about` gives the triples of a node that may spell an expression, and none for a name."""

    def __init__(self, about: Callable[[Term], Iterable[Fact]]) -> None:
        self.read_facts: list[Fact] = []
        self._about = about

    @stack.recursive
    def expression(self, node: Term, depth: int = 0) -> ClassExpression:
        limits.require(depth, limits.MAX_BRACKET_DEPTH, "levels in a class expression")
        given = self._parts(node)
        if not given:
            return node

        def inner(predicate: Term) -> ClassExpression:
            return self.expression(given[predicate], depth + 1)

        def operands(predicate: Term) -> tuple[ClassExpression, ...]:
            return tuple(self.expression(item, depth + 1) for item in self._items(given[predicate]))

        if OWL.onProperty in given:
            return self._restriction(given, inner)
        if given.keys() == {OWL.onDatatype, OWL.withRestrictions}:
            facets = (
                self._parts(item).items() for item in self._items(given[OWL.withRestrictions])
            )
            listed = [facet for each in facets for facet in each]
            usable = [
                (f, v) for f, v in listed if f in vocabulary.FACETS and isinstance(v, Literal)
            ]
            if len(usable) == len(listed):
                return Faceted(given[OWL.onDatatype], tuple(usable))
        match list(given):
            case [OWL.intersectionOf]:
                return And(operands(OWL.intersectionOf))
            case [OWL.unionOf]:
                return Or(operands(OWL.unionOf))
            case [OWL.complementOf | OWL.datatypeComplementOf as predicate]:
                return Not(inner(predicate))
            case [OWL.oneOf]:
                return OneOf(tuple(self._items(given[OWL.oneOf])))
        raise ParseError("the triples of a node do not spell one class expression")

    def role(self, node: Term) -> Role:
        inverted = False
        while given := self._parts(node):
            if list(given) != [OWL.inverseOf]:
                raise ParseError("the triples of a node do not spell a property expression")
            node, inverted = given[OWL.inverseOf], not inverted
        return Role(node, inverted)

    def _restriction(
        self, given: Mapping[Term, Term], inner: Callable[[Term], ClassExpression]
    ) -> ClassExpression:
        role = self.role(given[OWL.onProperty])
        qualifier = next((key for key in (OWL.onClass, OWL.onDataRange) if key in given), None)
        constraints = [key for key in given if key not in (OWL.onProperty, qualifier)]
        if len(constraints) != 1 or constraints[0] not in vocabulary.CONSTRAINTS:
            raise ParseError("a restriction needs exactly one constraint")
        constraint, value = constraints[0], given[constraints[0]]
        match constraint:
            case OWL.someValuesFrom:
                return Count(role, inner(constraint))
            case OWL.allValuesFrom:
                return Only(role, inner(constraint))
            case OWL.hasValue:
                return Count(role, OneOf((value,)))
            case OWL.hasSelf:
                return HasSelf(role)
        if not (isinstance(value, Literal) and value.strip().isdecimal()):
            raise ParseError("a cardinality must be a whole number")
        least = 0 if constraint in vocabulary.AT_MOST else int(value)
        most = None if constraint in vocabulary.AT_LEAST else int(value)
        return Count(role, THING if qualifier is None else inner(qualifier), least, most)

    def _items(self, cell: Term) -> list[Term]:
        items = []
        while cell != RDF.nil:
            given = self._parts(cell)
            if given.keys() != {RDF.first, RDF.rest}:
                raise ParseError("a list in a class expression is forked or unfinished")
            items.append(given[RDF.first])
            cell = given[RDF.rest]
        return items

    def _parts(self, node: Term) -> dict[Term, Term]:
        facts = [fact for fact in self._about(node) if spells(fact)]
        given = {predicate: object_ for _, predicate, object_ in facts if predicate != TYPE}
        if len(given) < sum(predicate != TYPE for _, predicate, _ in facts):
            raise ParseError("a class expression gives one of its parts twice")
        if given:
            self.read_facts += facts
            limits.require(len(self.read_facts), 4 * MAX_PARTS, "triples in a class expression")
        return given
