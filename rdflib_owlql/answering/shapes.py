"""Gives one query, and so one plan, to all texts that differ only in their subjects and objects.

A text is cut at whatever looks like a constant. The parser has told, for the first text with those
pieces, which of the cuts are subjects and objects. For later texts they become parameters, as
`initBindings` do. Classes, predicates and all else stay part of the shape.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate

from rdflib import OWL, Variable

from rdflib_owlql import stack
from rdflib_owlql.caches import Recent, lazy
from rdflib_owlql.errors import ParseError
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.rewriting.dependencies import predicates
from rdflib_owlql.schema.expressions import SPELLING
from rdflib_owlql.schema.vocabulary import AXIOM_PREDICATES, TYPE
from rdflib_owlql.sparql import grammar, paths, reader, walk
from rdflib_owlql.sparql.algebra import Bgp, Pattern, Row, Term, Triple, fresh
from rdflib_owlql.sparql.query import Query

_LONGEST_TEXT = 20_000
_MOST_KINDS = 8
_IRI = r"""<[^<>"{}|^`\\\x00-\x20]*>|(?:[A-Za-z][\w-]{0,40})?:\w(?:[\w.:-]{0,200}[\w-])?"""
_LITERAL = rf"""(?:"[^"\\\n\r]*"|'[^'\\\n\r]*')(?:@[A-Za-z0-9-]+|\^\^(?:{_IRI}))?|[0-9]+"""
# Only between signs that end a token, so that another constant there leaves the rest as it is.
_CONSTANT = re.compile(rf"(?<=[\s{{,])({_IRI}|{_LITERAL})(?=[\s,;}}\]]|\.[\s}}])")
_OF_THE_SCHEMA = AXIOM_PREDICATES | SPELLING | {OWL.differentFrom}

# For the pieces between the constants: each choice of those that are parameters.
_kinds: Recent[Hashable, list[tuple[int, ...]]] = Recent(1024)
_shapes: Recent[Hashable, _Shape] = Recent(1024)


class _Shape:
    """`terms` are the constants of the first text that become parameters."""

    def __init__(self, first: grammar.Parsed, terms: Sequence[Term]) -> None:
        self.names = first.names
        self._query = first.query
        self._terms = terms

    @lazy
    def lifted(self) -> tuple[Query, list[tuple[Variable, int]]]:
        """The query, and for each of its parameters which of the constants that stands for."""
        numbers = {id(term): number for number, term in enumerate(self._terms)}
        parameters: list[tuple[Variable, int]] = []

        def end(term: Term) -> Term:
            if id(term) not in numbers:
                return term
            # One for each use, since a shared variable would mean something to MINUS.
            parameters.append((fresh("given"), numbers[id(term)]))
            return parameters[-1][0]

        def visit(node: Pattern) -> Pattern:
            if not isinstance(node, Bgp):
                return walk.rebuild(node, visit)
            return Bgp(
                tuple(Triple(end(t.subject), t.predicate, end(t.object)) for t in node.triples)
            )

        pattern = stack.with_room(self._query.size, lambda: visit(self._query.pattern))
        return replace(self._query, pattern=pattern), parameters


def read_shaped(
    source: object, prefixes: Mapping[str, object] | None, base: str | None
) -> tuple[Query, Row]:
    """The query, and the values of its parameters. The first text of a shape keeps its own plan."""
    if (
        not isinstance(source, str)
        or len(source) > _LONGEST_TEXT
        or not Optimisation.SHARE_SHAPES.on
    ):
        return reader.read_query(source, prefixes, base), {}
    text, given = reader.text_of(source), prefixes or {}
    if (query := reader.already_parsed(text, given, base)) is not None:
        return query, {}
    parts = _CONSTANT.split(text)
    pieces, constants = (*parts[::2], base), parts[1::2]
    kinds = _kinds.get(pieces, list)
    for kind in kinds:
        shape = _shapes.peek(_key(pieces, constants, kind))
        if shape is not None and shape.names.still_hold_with(given):
            # A fault is reported where it is in the whole text.
            with suppress(ParseError, ValueError):
                names = shape.names.with_given(given)
                terms = [grammar.parse_constant(constants[index], names) for index in kind]
                query, parameters = shape.lifted
                return query, {variable: terms[number] for variable, number in parameters}
    first = reader.parsed(text, given, base)
    ends = list(accumulate(map(len, parts)))
    found = (first.places.get(span) for span in zip(ends[::2], ends[1::2]))
    free = _free_constants(first.query.pattern) if first.places else set()
    lifted = {
        index: term for index, term in enumerate(found) if term is not None and id(term) in free
    }
    if lifted:
        if tuple(lifted) not in kinds and len(kinds) < _MOST_KINDS:
            kinds.append(tuple(lifted))
        _shapes.put(_key(pieces, constants, tuple(lifted)), _Shape(first, list(lifted.values())))
    return first.query, {}


def _key(pieces: Hashable, constants: list[str], kind: tuple[int, ...]) -> Hashable:
    kept = list(constants)
    for index in kind:
        kept[index] = ""
    return pieces, *kept


def _free_constants(pattern: Pattern) -> set[int]:
    """By identity, the subjects and objects that the rewriting treats as it would a variable."""
    free, fixed = set[int](), set[int]()
    for block in walk.descendants(pattern):
        if isinstance(block, Bgp):
            steps = [predicates(triple.predicate) for triple in block.triples]
            has_expressions = any(not SPELLING.isdisjoint(each) for each in steps)
            for triple, each in zip(block.triples, steps):
                is_path = isinstance(triple.predicate, paths.Compound)
                is_plain = not has_expressions and _OF_THE_SCHEMA.isdisjoint(each)
                has_class = TYPE in each
                (free if is_plain and not (is_path and has_class) else fixed).add(
                    id(triple.subject)
                )
                (free if is_plain and not has_class else fixed).add(id(triple.object))
    return free - fixed
