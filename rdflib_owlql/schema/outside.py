"""What lies outside OWL 2 QL, and which answers it could add to."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from rdflib import OWL, RDFS, BNode, Literal, URIRef

from rdflib_owlql.caches import lazy
from rdflib_owlql.schema import datatypes, steps, vocabulary
from rdflib_owlql.schema.axioms import Axioms
from rdflib_owlql.schema.classification import Classification, Concept, Role
from rdflib_owlql.schema.digraph import reach
from rdflib_owlql.schema.rendering import Renderer
from rdflib_owlql.schema.restrictions import ANYTHING, Restriction
from rdflib_owlql.schema.screening import Defect
from rdflib_owlql.schema.vocabulary import AT_LEAST, AT_MOST, EXACTLY, TYPE
from rdflib_owlql.sparql.algebra import Fact, Term
from rdflib_owlql.sparql.functions import is_invented, is_reserved

_LONGEST_AXIOM = 400
_AXIOM_LINKS = {
    *vocabulary.CLASS_LINKS,
    *vocabulary.PROPERTY_LINKS,
    RDFS.domain,
    RDFS.range,
    OWL.sameAs,
}
_CONSTRUCTORS = (OWL.onProperty, OWL.intersectionOf, OWL.unionOf, OWL.complementOf, OWL.oneOf)


@dataclass(frozen=True, eq=False)
class Gap:
    """An axiom, or a part of one, that is not used.

    It could add members to `concepts`, and pairs to `properties`. `module` names the rule
    module that covers it. Any two values of the role `merges` are one individual.
    `needs_member` is an expression in no axiom, which says nothing until it has a member.
    """

    kind: str
    facts: tuple[Fact, ...]
    concepts: Sequence[Concept] = ()
    properties: Sequence[Term] = ()
    module: str | None = None
    everything: bool = False
    merges: Role | None = None
    needs_member: Term | None = None


@dataclass(frozen=True)
class Reach:
    """For each class and property, a gap that could add to it."""

    classes: dict[Term, Gap] = field(default_factory=dict)
    properties: dict[Term, Gap] = field(default_factory=dict)


class Outside:
    def __init__(self, classification: Classification, raw: Axioms, defects: list[Defect]) -> None:
        self._of = classification
        self._axioms = classification.axioms
        self._raw = raw
        self._defects = defects
        self._reaches: dict[tuple[frozenset[str], bool], Reach] = {}
        self._narrowed: tuple[frozenset[Term], Outside | None] = frozenset(), None

    @lazy
    def gaps(self) -> list[Gap]:
        found = [*map(self._of_defect, self._defects), *self._of_properties(), *self._of_classes()]
        return sorted(found, key=lambda gap: (gap.kind, _named_parts(gap.facts)))

    @lazy
    def loose_expressions(self) -> set[Term]:
        return {gap.needs_member for gap in self.gaps if gap.needs_member is not None}

    def without(self, idle: frozenset[Term]) -> Outside:
        """The gaps that are left when these loose expressions have no member."""
        if idle and idle != self._narrowed[0]:
            narrowed = Outside(self._of, self._raw, self._defects)
            vars(narrowed)["gaps"] = [gap for gap in self.gaps if gap.needs_member not in idle]
            self._narrowed = idle, narrowed
        return (self._narrowed[1] or self) if idle else self

    @lazy
    def negated(self) -> set[Term]:
        """The classes whose members an axiom bars from some class."""
        listed = self._of.listed(OWL.AllDisjointClasses)
        opposed = (node for node, _ in self._axioms.pairs(steps.DISJOINT_CLASS))
        return {OWL.Nothing, *opposed}.union(*listed)

    def triples(self, gap: Gap) -> tuple[Fact, ...]:
        return self._raw.spelling(*gap.facts)

    def describe(self, gap: Gap, renderer: Renderer) -> str:
        axiom = textwrap.shorten(" ".join(renderer.statements(self.triples(gap))), _LONGEST_AXIOM)
        advice = f' Add rules=["{gap.module}"] to use it.' if gap.module else ""
        return f"this axiom is ignored ({gap.kind}): {axiom}{advice}"

    def reach(self, modules: frozenset[str], through_witnesses: bool) -> Reach:
        """What the gaps that `modules` leave could add to."""
        key = modules, through_witnesses
        if key not in self._reaches:
            self._reaches[key] = self._find_reach(modules, through_witnesses)
        return self._reaches[key]

    def _find_reach(self, modules: frozenset[str], through_witnesses: bool) -> Reach:
        found, seen = Reach(), set(self._of.universal)
        covered = {gap: self._terms(gap) for gap in self.gaps if gap.module in modules}
        pending = [(gap, gap) for gap in self.gaps if gap not in covered]
        while pending:
            for gap, cause in pending:
                self._spread(gap, cause, found, seen, through_witnesses)
            # An axiom that a module covers passes on whatever it would gain.
            reached = found.classes | found.properties
            causes = ((gap, terms & reached.keys()) for gap, terms in covered.items())
            pending = [(gap, reached[min(terms)]) for gap, terms in causes if terms]
            for gap, _ in pending:
                del covered[gap]
        return found

    def _terms(self, gap: Gap) -> set[Term]:
        return {term for subject, _, object_ in self.triples(gap) for term in (subject, object_)}

    def _spread(
        self, gap: Gap, cause: Gap, found: Reach, seen: set[Concept], through_witnesses: bool
    ) -> None:
        of = self._of
        roles = [Role(property_) for property_ in gap.properties]
        pending = list(gap.concepts)
        while pending:
            concept = pending.pop()
            if concept in seen:
                continue
            seen.add(concept)
            pending.extend(of.concepts.parents(concept))
            if isinstance(concept, Role):
                roles += [concept] * through_witnesses
            else:
                found.classes[concept] = cause
                pending.extend(of.witness_seeds.get(concept, ()) * through_witnesses)
        for role in roles:
            for wider in of.roles.above(role):
                found.properties.setdefault(wider.property, cause)

    def _of_defect(self, defect: Defect) -> Gap:
        # What the vocabularies of RDFS and OWL say about themselves adds nothing to a user's terms.
        terms = [t for s, _, o in self._raw.spelling(*defect.triples) for t in (s, o)]
        own = [term for term in terms if not is_reserved(term) and not isinstance(term, Literal)]
        first = defect.triples[0]
        redefined = first[2] in vocabulary.STRUCTURAL_PROPERTIES and first[1] != OWL.onProperty
        if own and _makes_axioms(first):
            return Gap(defect.kind, defect.triples, everything=True)
        if own and redefined:
            return Gap(defect.kind, defect.triples, properties=[first[2]])
        return Gap(defect.kind, defect.triples, [*own, *map(Role, own)], own)

    def _of_properties(self) -> Iterator[Gap]:
        axioms = self._axioms
        for p in axioms.typed(OWL.TransitiveProperty):
            fact: Fact = (p, TYPE, OWL.TransitiveProperty)
            yield Gap("transitive property", (fact,), properties=[p], module="transitive")
        for fact in axioms.using(OWL.propertyChainAxiom):
            ends = [Role(fact[0]), Role(fact[0], True)]
            yield Gap("property chain", (fact,), ends, [fact[0]], "property-chains")
        for kind, type_, inverted in (
            ("functional property", OWL.FunctionalProperty, False),
            ("inverse functional property", OWL.InverseFunctionalProperty, True),
        ):
            for p in axioms.typed(type_):
                gap = self._merging(kind, (p, TYPE, type_), Role(p, inverted), "same-as")
                yield replace(gap, merges=Role(p, inverted)) if gap.module else gap
        for fact in axioms.using(OWL.hasKey):
            yield Gap("key", (fact,), self._subclasses(fact[0]), [OWL.sameAs])
        for node in axioms.typed(OWL.NegativePropertyAssertion):
            yield Gap("negative property assertion", ((node, TYPE, OWL.NegativePropertyAssertion),))
        for node in axioms.typed(vocabulary.SWRL_RULE):
            yield Gap("SWRL rule", ((node, TYPE, vocabulary.SWRL_RULE),), everything=True)
        for fact in axioms.using(RDFS.subClassOf, OWL.equivalentClass):
            if fact[2] in vocabulary.CHARACTERISTICS and not is_reserved(fact[0]):
                yield Gap("a subclass of a property characteristic", (fact,), everything=True)

    def _merging(self, kind: str, fact: Fact, role: Role, module: str | None = None) -> Gap:
        """An axiom by which two values of a role are one individual, and so share their facts."""
        of = self._of
        if role.property in of.data_properties and not role.inverted:
            return Gap(kind, (fact,))
        fillers = [g.filler for sub in of.roles.below(role) for g in of.generators_on.get(sub, ())]
        ends = self._axioms.objects(role.property, RDFS.domain if role.inverted else RDFS.range)
        narrower = [class_ for end in ends for class_ in self._subclasses(end)]
        return Gap(kind, (fact,), [*fillers, *narrower], [role.property, OWL.sameAs], module)

    def _subclasses(self, class_: Term) -> list[Concept]:
        if class_ in self._of.universal:
            return []
        return [c for c in self._of.concepts.below(class_) if isinstance(c, URIRef) and c != class_]

    def _of_classes(self) -> Iterator[Gap]:
        """Follows each axiom into its class expressions, minding the side that each is on."""
        expressions = {subject for subject, _, _ in self._axioms.using(*_CONSTRUCTORS)}
        uses = [u for u in self._uses() if isinstance(u[0], BNode) and not is_invented(u[2][0])]
        unclaimed = {node for node in expressions if isinstance(node, BNode)}.difference(
            (o for s, p, o in self._axioms.facts if p != TYPE and not is_invented(s)),
            (node for node, _, _ in uses),
        )
        # A named expression is a definition, whatever uses it.
        for fact in self._axioms.using(*_CONSTRUCTORS):
            if isinstance(fact[0], URIRef):
                uses += [(fact[0], True, fact), (fact[0], False, fact)]
        for node, on_left, axiom in uses:
            yield from self._within(node, on_left, axiom)
        for node in unclaimed:
            gaps = self._within(node, False, min(self._axioms.about(node), key=lambda f: f[1]))
            yield from (replace(gap, needs_member=node) for gap in gaps)
        for fact in self._axioms.using(OWL.disjointUnionOf):
            yield Gap("union on the right", (fact,), self._axioms.items(fact[2]) or ())

    def _within(self, expression: Term, on_left: bool, axiom: Fact) -> Iterator[Gap]:
        def inside(part: tuple[Term, bool]) -> list[tuple[Term, bool]]:
            return [each for each in self._parts(*part) if isinstance(each[0], BNode)]

        for node, side in reach([(expression, on_left)], inside):
            yield from (self._left if side else self._right)(node, axiom)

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
            yield from ((item, True, fact) for item in axioms.items(fact[2]) or ())

    def _listed(self, node: Term, predicate: Term) -> list[Term]:
        heads = self._axioms.objects(node, predicate)
        return [item for head in heads for item in self._axioms.items(head) or ()]

    def _parts(self, node: Term, on_left: bool) -> Iterator[tuple[Term, bool]]:
        """The expressions directly inside. A rule module may need them on the same side."""
        for predicate in (OWL.intersectionOf, OWL.unionOf):
            yield from ((item, on_left) for item in self._listed(node, predicate))
        for predicate in vocabulary.FILLERS:
            yield from ((filler, on_left) for filler in self._axioms.objects(node, predicate))
        yield from ((each, not on_left) for each in self._axioms.objects(node, OWL.complementOf))

    def _left(self, node: Term, axiom: Fact) -> Iterator[Gap]:
        def gap(construct: str, module: str | None = None) -> Gap:
            return Gap(f"{construct} on the left", (axiom,), [node], module=module)

        restriction = self._of.restrictions.get(node)
        is_data_range = node in self._of.data_ranges
        if restriction is not None and not self._is_exact_on_left(restriction):
            (constraint, *others) = restriction.constraints
            covered = not others and constraint in (OWL.someValuesFrom, OWL.hasValue)
            covered &= restriction.filler not in self._of.data_ranges
            yield gap(_local_name(constraint), "definitions" if covered else None)
        if self._axioms.objects(node, OWL.intersectionOf) and not is_data_range:
            yield gap("intersection", "definitions")
        if self._axioms.objects(node, OWL.oneOf) and not is_data_range:
            yield gap("oneOf", "definitions")
        if self._axioms.objects(node, OWL.complementOf):
            yield gap("complement")

    def _is_exact_on_left(self, restriction: Restriction) -> bool:
        by_value = any(each.node == restriction.node for each in self._of.value_restrictions)
        return restriction.is_existential and (restriction.filler in ANYTHING or by_value)

    def _right(self, node: Term, axiom: Fact) -> Iterator[Gap]:
        restriction = self._of.restrictions.get(node)
        for constraint, value in restriction.constraints.items() if restriction else ():
            assert restriction is not None
            kind, role = f"{_local_name(constraint)} on the right", Role(restriction.property)
            if constraint == OWL.allValuesFrom:
                is_data = value in self._of.data_ranges or datatypes.is_datatype(value)
                yield Gap(kind, (axiom,), [value], module=None if is_data else "definitions")
            elif constraint == OWL.hasValue:
                yield Gap(kind, (axiom,), [role.inverse()], [role.property], "definitions")
            elif constraint == OWL.hasSelf:
                yield Gap(kind, (axiom,), [role, role.inverse()], [role.property])
            elif constraint in (*AT_MOST, *EXACTLY):
                yield (
                    self._merging(kind, axiom, role)
                    if int(value)
                    else Gap(kind, (axiom,), [OWL.Nothing])
                )
            elif constraint in AT_LEAST and int(value) > 1:
                yield Gap(kind, (axiom,))
        if self._axioms.objects(node, OWL.unionOf):
            yield Gap("union on the right", (axiom,), self._listed(node, OWL.unionOf))
        if self._axioms.objects(node, OWL.oneOf):
            merged = [] if node in self._of.data_ranges else [OWL.sameAs]
            yield Gap("oneOf on the right", (axiom,), properties=merged)


def _makes_axioms(fact: Fact) -> bool:
    """Whether by this triple the pairs of a user's property become axioms, or equalities."""
    subject, predicate, object_ = fact
    ends = {
        RDFS.subPropertyOf: [object_],
        OWL.equivalentProperty: [subject, object_],
        OWL.inverseOf: [subject, object_],
    }
    return not _AXIOM_LINKS.isdisjoint(ends.get(URIRef(predicate), ()))


def _local_name(predicate: Term) -> str:
    return str(predicate).removeprefix(str(OWL))


def _named_parts(facts: Iterable[Fact]) -> list[str]:
    """A sort key that does not depend on the labels of blank nodes."""
    return [str(term) for fact in facts for term in fact if not isinstance(term, BNode)]
