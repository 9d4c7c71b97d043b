"""Reads the axioms as clauses, minding the side of an axiom that each expression is on."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from rdflib import OWL, RDFS, BNode, Literal, URIRef

from rdflib_owlql import deadlines
from rdflib_owlql.caches import lazy
from rdflib_owlql.errors import LimitError, ParseError
from rdflib_owlql.schema import datatypes
from rdflib_owlql.schema.beyond import clauses as c
from rdflib_owlql.schema.beyond.clauses import Clause, Gap
from rdflib_owlql.schema.beyond.values import is_decidable
from rdflib_owlql.schema.classification import Classification, Role
from rdflib_owlql.schema.digraph import reach
from rdflib_owlql.schema.expressions import ClassExpression, ExpressionReader, Not, OneOf, spells
from rdflib_owlql.schema.restrictions import ANYTHING, Restriction
from rdflib_owlql.schema.vocabulary import AT_LEAST, AT_MOST, EXACTLY, NOTHING, SWRL, THING, TYPE
from rdflib_owlql.sparql.algebra import Fact, Term

_CONSTRUCTORS = (OWL.onProperty, OWL.intersectionOf, OWL.unionOf, OWL.complementOf, OWL.oneOf)
_QUALIFIERS = (OWL.onClass, OWL.onDataRange)
_SOME, _ALL, _VALUE, _SELF = OWL.someValuesFrom, OWL.allValuesFrom, OWL.hasValue, OWL.hasSelf
_ONE_OF = OWL.oneOf
_DEFINITIONS = "definitions"
_UNKNOWN_RANGE = URIRef("urn:owlql:unknown")


class Vocabulary:
    """Reads the roles and data ranges that the nodes of axioms stand for."""

    def __init__(self, of: Classification) -> None:
        self._of, self._axioms = of, of.axioms

    def role(self, node: Term, inverted: bool = False) -> Role:
        seen = set()
        while isinstance(node, BNode) and node not in seen:
            seen.add(node)
            for other in self._axioms.objects(node, OWL.inverseOf)[:1]:
                node, inverted = other, not inverted
        return Role(node, inverted)

    def is_data(self, node: Term) -> bool:
        return node in self._data_ranges or datatypes.is_datatype(node)

    def values(self, node: Term) -> ClassExpression:
        def defined(each: Term) -> Term:
            """A named datatype is read as its definition."""
            is_own = isinstance(each, URIRef) and each not in datatypes.SPACES
            aliases = self._axioms.objects(each, OWL.equivalentClass) if is_own else ()
            return aliases[0] if aliases else each

        def about(each: Term) -> Iterable[Fact]:
            facts = () if each in datatypes.SPACES else filter(spells, self._axioms.about(each))
            return [(s, p, defined(o)) for s, p, o in facts]

        try:
            return (
                RDFS.Literal if node == THING else ExpressionReader(about).expression(defined(node))
            )
        except (ParseError, LimitError):
            deadlines.check()
            return _UNKNOWN_RANGE

    def listed(self, node: Term, predicate: Term) -> list[Term]:
        heads = self._axioms.objects(node, predicate)
        return [item for head in heads for item in self._axioms.items(head) or ()]

    @lazy
    def _data_ranges(self) -> set[object]:
        axioms = self._axioms
        found: set[object] = {node for node, _ in axioms.links(OWL.datatypeComplementOf)}
        for predicate in (OWL.oneOf, OWL.unionOf):
            for node, items in axioms.lists(predicate):
                if any(isinstance(i, Literal) or i in self._of.data_ranges for i in items):
                    found.add(node)
        return found | reach(found, self._of.concepts.children) | self._of.data_ranges  # type: ignore[arg-type]


class ExpressionClauses:
    def __init__(self, of: Classification, terms: Vocabulary) -> None:
        self._of, self._axioms, self._terms = of, of.axioms, terms

    def __iter__(self) -> Iterator[Clause]:
        axioms = self._axioms
        uses = [use for use in self._uses() if isinstance(use[0], BNode)]
        unclaimed = {s for s, _, _ in axioms.using(*_CONSTRUCTORS) if isinstance(s, BNode)}
        if unclaimed:
            unclaimed -= {o for _, p, o in axioms.facts if p != TYPE}.union(n for n, _, _ in uses)
        # A named expression is a definition, whatever uses it.
        for fact in axioms.using(*_CONSTRUCTORS):
            if isinstance(fact[0], URIRef):
                uses += [(fact[0], True, fact), (fact[0], False, fact)]
        for node, on_left, axiom in deadlines.checked(uses):
            yield from self._within(node, on_left, Gap("", (axiom,)))
        for node in unclaimed:
            axiom = min(axioms.about(node), key=lambda fact: fact[1])
            yield from self._within(node, False, Gap("", (axiom,), needs_member=node))
        for fact in axioms.using(OWL.disjointUnionOf):
            gap = Gap("union on the right", (fact,))
            yield from self._union(fact[0], axioms.items(fact[2]) or [], gap)
        for fact in axioms.using(RDFS.range):
            if fact[2] not in datatypes.SPACES and self._terms.is_data(fact[2]):
                values = self._terms.values(fact[2])
                if not isinstance(values, Term) and self._of.defined_space(fact[2]) is None:
                    gap = Gap("a data range with facets or listed values", (fact,))
                    yield from _on_values(c.OnlyValues(gap, THING, Role(fact[0]), values))

    def _uses(self) -> Iterator[tuple[Term, bool, Fact]]:
        """Each class in an axiom, whether it is on the left, and the axiom."""
        axioms = self._axioms
        for fact in axioms.using(RDFS.subClassOf, OWL.equivalentClass):
            yield from ((fact[0], True, fact), (fact[2], False, fact))
        for fact in axioms.using(OWL.equivalentClass):
            yield from ((fact[0], False, fact), (fact[2], True, fact))
        for fact in axioms.using(OWL.disjointWith):
            yield from ((fact[0], True, fact), (fact[2], True, fact))
        for fact in axioms.using(RDFS.domain, RDFS.range):
            yield fact[2], False, fact
        for fact in axioms.using(OWL.members, OWL.disjointUnionOf):
            items = axioms.items(fact[2]) or ()
            sides = (True, False) if fact[1] == OWL.disjointUnionOf else (True,)
            yield from ((item, side, fact) for item in items for side in sides)
        yield from ((fact[0], True, fact) for fact in axioms.using(OWL.hasKey))
        for fact in axioms.using(SWRL.body, SWRL.head):
            for atom in axioms.items(fact[2]) or ():
                classes = axioms.objects(atom, SWRL.classPredicate)
                yield from ((class_, fact[1] == SWRL.body, fact) for class_ in classes)

    def _within(self, expression: Term, on_left: bool, origin: Gap) -> Iterator[Clause]:
        def inside(part: tuple[Term, bool]) -> list[tuple[Term, bool]]:
            return [each for each in self._parts(*part) if isinstance(each[0], BNode)]

        for node, side in reach([(expression, on_left)], inside):
            if not self._terms.is_data(node):
                yield from (self._left if side else self._right)(node, origin)

    def _parts(self, node: Term, on_left: bool) -> Iterator[tuple[Term, bool]]:
        """The expressions directly inside. A complement or a maximum changes the side."""
        if restriction := self._of.restrictions.get(node):
            for key, value in restriction.constraints.items():
                if key in (_SOME, _ALL):
                    yield value, on_left
                elif key not in (_VALUE, _SELF):
                    sides = [on_left] * (key not in AT_MOST) + [not on_left] * (key not in AT_LEAST)
                    yield from ((self._qualifier(node), side) for side in sides)
        for predicate in (OWL.intersectionOf, OWL.unionOf):
            yield from ((item, on_left) for item in self._terms.listed(node, predicate))
        yield from ((each, not on_left) for each in self._axioms.objects(node, OWL.complementOf))

    def _qualifier(self, node: Term) -> Term:
        return next((o for key in _QUALIFIERS for o in self._axioms.objects(node, key)), THING)

    def _is_data(self, restriction: Restriction, filler: Term) -> bool:
        return restriction.property in self._of.data_properties or self._terms.is_data(filler)

    def _left(self, node: Term, origin: Gap) -> Iterator[Clause]:
        def gap(construct: str, module: str | None = None, is_horn: bool = True) -> Gap:
            return Gap(
                f"{construct} on the left", origin.facts, module, is_horn, origin.needs_member
            )

        if restriction := self._of.restrictions.get(node):
            (key, *others) = restriction.constraints
            if others:
                yield c.Cases(gap(_local_name(key), is_horn=False), THING, (node,))
            else:
                yield from self._restriction_left(restriction, key, gap(_local_name(key)))
        for head in self._axioms.objects(node, OWL.intersectionOf):
            parts = tuple(self._axioms.items(head) or [THING])
            yield c.Both(gap("intersection", _DEFINITIONS), parts, node)
        if members := self._terms.listed(node, _ONE_OF):
            listing = gap("oneOf", _DEFINITIONS)
            yield from (c.Listed(listing, each, node) for each in members)
        for operand in self._axioms.objects(node, OWL.complementOf):
            yield c.Cases(gap("complement", is_horn=False), THING, (node, operand))

    def _restriction_left(self, restriction: Restriction, key: Term, gap: Gap) -> Iterator[Clause]:
        node, value, role = (
            restriction.node,
            restriction.constraints[key],
            self._terms.role(restriction.property),
        )
        filler = value if key in (_SOME, _ALL) else self._qualifier(node)
        covered, cases = replace(gap, module=_DEFINITIONS), replace(gap, is_horn=False)
        if key == _VALUE and isinstance(value, Literal):
            # The module matches the term, and so misses another spelling of the value.
            yield from _on_values(c.ValueIn(gap, role, OneOf((value,)), node))
        elif key == _VALUE:
            yield c.WithValue(covered, role, value, node)
        elif key == _SELF:
            yield c.WithLoop(gap, role, node)
        elif key in AT_LEAST and not int(value):
            yield c.Both(gap, (THING,), node)
        elif restriction.is_existential and filler in ANYTHING:
            return
        elif restriction.is_existential and self._is_data(restriction, filler):
            is_ql = any(each.node == node for each in self._of.value_restrictions)
            yield from _on_values(
                c.ValueIn(None if is_ql else gap, role, self._terms.values(filler), node)
            )
        elif restriction.is_existential:
            yield c.Only(covered if key == _SOME else gap, filler, role.inverse(), node, True)
        else:
            # Whatever is not a member has another value, or fewer.
            is_data = self._is_data(restriction, filler)
            yield c.Cases(cases, THING, (node,), (role.property,) * is_data)
            if key not in AT_LEAST:
                told = THING if key == _ALL or is_data else filler
                yield c.Some(cases, THING, role, told, 2)
            if key in (*AT_LEAST, *EXACTLY) and int(value) > 1 and not is_data:
                yield c.AtMost(cases, THING, role, filler, int(value) - 1)

    def _right(self, node: Term, origin: Gap) -> Iterator[Clause]:
        restriction = self._of.restrictions.get(node)
        for key in restriction.constraints if restriction else ():
            assert restriction is not None
            kind = f"{_local_name(key)} on the right"
            gap = Gap(kind, origin.facts, needs_member=origin.needs_member)
            yield from self._restriction_right(restriction, key, gap)
        for head in self._axioms.objects(node, OWL.unionOf):
            gap = replace(origin, kind="union on the right")
            yield from self._union(node, self._axioms.items(head) or [], gap)
        for head in self._axioms.objects(node, OWL.oneOf):
            members = tuple(dict.fromkeys(self._axioms.items(head) or ()))
            gap = replace(origin, kind="oneOf on the right", is_horn=len(members) < 2)
            yield c.Among(gap, node, members) if members else c.Both(gap, (node,), NOTHING)

    def _union(self, node: Term, options: list[Term], gap: Gap) -> Iterator[Clause]:
        """With no more than one option that is not a complement, there is no choice."""
        barred = {each: self._axioms.objects(each, OWL.complementOf) for each in options}
        open_ = [each for each in barred if not barred[each]]
        if len(open_) > 1:
            yield c.Cases(replace(gap, is_horn=False), node, tuple(barred))
        else:
            parts = (node, *(operands[0] for operands in barred.values() if operands))
            yield c.Both(gap, parts, open_[0] if open_ else NOTHING)

    def _restriction_right(self, restriction: Restriction, key: Term, gap: Gap) -> Iterator[Clause]:
        node, value, role = (
            restriction.node,
            restriction.constraints[key],
            self._terms.role(restriction.property),
        )
        filler = value if key in (_SOME, _ALL) else self._qualifier(node)
        is_data = self._is_data(restriction, filler)
        values = self._terms.values(filler) if is_data else RDFS.Literal
        if key == _VALUE:
            yield c.HasValue(replace(gap, module=_DEFINITIONS), node, role, value)
        elif key == _SELF:
            yield c.HasLoop(gap, node, role)
        elif key == _ALL and is_data:
            yield from _on_values(c.OnlyValues(gap, node, role, values))
        elif key == _ALL:
            yield c.Only(replace(gap, module=_DEFINITIONS), node, role, filler)
        else:
            least = 1 if key == _SOME else 0 if key in AT_MOST else int(value)
            beyond = gap if least > 1 and key in AT_LEAST else None
            if least and is_data:
                is_ql = isinstance(values, Term) or self._of.defined_space(filler) is not None
                yield from _on_values(
                    c.SomeValue(beyond if is_ql else gap, node, role, values, least)
                )
                if isinstance(values, OneOf) and len(values.members) == 1:
                    yield c.HasValue(gap, node, role, values.members[0])
            elif least:
                yield c.Some(beyond, node, role, filler, least)
            if key in (*AT_MOST, *EXACTLY):
                yield from self.maximum(gap, node, role, filler, int(value), is_data)

    def maximum(
        self, gap: Gap, node: Term, role: Role, filler: Term, most: int, is_data: bool
    ) -> Iterator[Clause]:
        """An undeclared property may have values of both kinds."""
        values = self._terms.values(filler) if is_data else RDFS.Literal
        is_declared = role.property in self._object_properties
        counts_values = is_data or not (role.inverted or is_declared or filler != THING)
        if most > 1:
            cases = replace(gap, is_horn=False)
            yield (
                c.Cases(cases, node, (NOTHING,), (role.property,))
                if is_data
                else c.AtMost(cases, node, role, filler, most)
            )
            yield from [c.Cases(cases, node, may_clash=True)] * counts_values
        elif most == 0 and filler in ANYTHING:
            valued = BNode()
            yield c.Only(gap, THING, role.inverse(), valued, True)
            yield c.Both(gap, (node, valued), NOTHING)
            yield from [c.OnlyValues(gap, node, role, Not(values))] * (not role.inverted)
        elif most == 0 and is_data:
            yield from _on_values(c.OnlyValues(gap, node, role, Not(values)))
        elif most == 0:
            yield c.Only(gap, filler, role.inverse(), valued := BNode(), True)
            yield c.Both(gap, (node, valued), NOTHING)
        else:
            if not is_data:
                of_literals = role.inverted and node == THING and not is_declared
                yield c.AtMost(gap, node, role, filler, of_literals=of_literals)
            if counts_values:
                yield from _on_values(
                    c.OneValue(replace(gap, module=None) if is_data else gap, node, role, values)
                )

    @lazy
    def _object_properties(self) -> set[Term]:
        return set(self._axioms.typed(OWL.ObjectProperty))


def _on_values(clause: c.SomeValue | c.OnlyValues | c.OneValue | c.ValueIn) -> Iterator[Clause]:
    """The clause, and one for what it may entail of a datatype that is not well known."""
    yield clause
    if clause.gap is not None and not is_decidable(clause.values):
        gap = replace(clause.gap, kind="a datatype or facet of unknown meaning", is_horn=False)
        yield c.Cases(gap, THING, (clause.head if isinstance(clause, c.ValueIn) else NOTHING,))


def _local_name(predicate: Term) -> str:
    return str(predicate).rpartition("#")[2]
