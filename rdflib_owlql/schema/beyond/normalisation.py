"""All the clauses of an ontology."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, reduce
from operator import and_

from rdflib import OWL, RDFS, Literal, URIRef

from rdflib_owlql import deadlines
from rdflib_owlql.schema import datatypes, vocabulary
from rdflib_owlql.schema.axioms import Axioms
from rdflib_owlql.schema.beyond import clauses as c
from rdflib_owlql.schema.beyond.automata import Automata
from rdflib_owlql.schema.beyond.clauses import Clause, Gap
from rdflib_owlql.schema.beyond.reading import ExpressionClauses, Vocabulary
from rdflib_owlql.schema.beyond.samples import Bits, Samples
from rdflib_owlql.schema.beyond.swrl import read_rule, unseen_differences
from rdflib_owlql.schema.classification import Classification, Role, classes_in
from rdflib_owlql.schema.expressions import OneOf
from rdflib_owlql.schema.screening import Defect
from rdflib_owlql.schema.vocabulary import NOTHING, STRUCTURAL_PROPERTIES, SWRL, THING, TYPE
from rdflib_owlql.sparql.algebra import Fact, Term
from rdflib_owlql.sparql.functions import is_reserved

_AXIOM_LINKS = {
    *vocabulary.CLASS_LINKS,
    *vocabulary.PROPERTY_LINKS,
    RDFS.domain,
    RDFS.range,
    OWL.sameAs,
}


def clauses_of(of: Classification, raw: Axioms, defects: Iterable[Defect]) -> list[Clause]:
    terms = Vocabulary(of)
    expressions = ExpressionClauses(of, terms)
    found = [
        *(_of_defect(each, raw) for each in defects),
        *_of_properties(of, terms, expressions),
        *expressions,
    ]
    for node in of.axioms.typed(SWRL.Imp):
        found += read_rule(node, of.axioms, terms)
    found = [_unless_total(clause, of) for clause in found]
    hard = _hard_chains, _merged_loops, _split_values, _forced_values, unseen_differences
    return [*found, *(clause for find in hard for clause in find(found, of))]


def _of_defect(defect: Defect, raw: Axioms) -> Clause:
    # What the vocabularies of RDFS and OWL say about themselves adds nothing to a user's terms.
    terms = [t for s, _, o in raw.spelling(*defect.triples) for t in (s, o)]
    own = tuple(term for term in terms if not is_reserved(term) and not isinstance(term, Literal))
    gap, (subject, predicate, object_) = (
        Gap(defect.kind, defect.triples, is_horn=False),
        defect.triples[0],
    )
    redefines = bool(own) and object_ in STRUCTURAL_PROPERTIES and predicate != OWL.onProperty
    if redefines and predicate == RDFS.subPropertyOf and isinstance(subject, URIRef):
        return c.Copy(replace(gap, is_horn=True), Role(subject), object_)
    is_two_way = predicate in (OWL.equivalentProperty, OWL.inverseOf)
    if own and is_two_way and not {TYPE, *_AXIOM_LINKS}.isdisjoint((subject, object_)):
        return c.Cases(gap, THING, everything=True)
    if (predicate, object_) == (OWL.onProperty, OWL.sameAs) and raw.objects(subject, OWL.hasValue):
        return c.Cases(gap, THING, everything=True)
    return c.Cases(gap, THING, (*own, *map(Role, own)), (*own, *[object_] * redefines))


def _of_properties(
    of: Classification, terms: Vocabulary, expressions: ExpressionClauses
) -> Iterator[Clause]:
    axioms = of.axioms
    for p in axioms.typed(OWL.TransitiveProperty):
        gap = Gap("transitive property", ((p, TYPE, OWL.TransitiveProperty),), "transitive")
        yield c.Chain(gap, (terms.role(p), terms.role(p)), terms.role(p))
    for fact in axioms.using(OWL.propertyChainAxiom):
        if steps := tuple(map(terms.role, axioms.items(fact[2]) or ())):
            yield c.Chain(
                Gap("property chain", (fact,), "property-chains"), steps, terms.role(fact[0])
            )
    for kind, type_, inverted in (
        ("functional property", OWL.FunctionalProperty, False),
        ("inverse functional property", OWL.InverseFunctionalProperty, True),
    ):
        for p in axioms.typed(type_):
            gap, is_data = (
                Gap(kind, ((p, TYPE, type_),), "same-as"),
                p in of.data_properties and not inverted,
            )
            yield from expressions.maximum(gap, THING, terms.role(p, inverted), THING, 1, is_data)
    for fact in axioms.using(OWL.hasKey):
        yield c.Key(
            Gap("key", (fact,)), fact[0], tuple(map(terms.role, axioms.items(fact[2]) or ()))
        )
    for node in axioms.typed(OWL.NegativePropertyAssertion):
        yield _denial(node, axioms, terms)
    for fact in axioms.using(RDFS.subClassOf, OWL.equivalentClass):
        if fact[2] in vocabulary.CHARACTERISTICS and not is_reserved(fact[0]):
            gap = Gap("a subclass of a property characteristic", (fact,), is_horn=False)
            yield c.Cases(gap, THING, everything=True)


def _denial(node: Term, axioms: Axioms, terms: Vocabulary) -> Clause:
    fact: Fact = node, TYPE, OWL.NegativePropertyAssertion
    gap = Gap("negative property assertion", (fact,))
    targets = (*axioms.objects(node, OWL.targetIndividual), *axioms.objects(node, OWL.targetValue))
    match (
        axioms.objects(node, OWL.sourceIndividual),
        axioms.objects(node, OWL.assertionProperty),
        targets,
    ):
        case [source], [property_], [target]:
            return c.Denial(gap, source, terms.role(property_), target)
    return c.Cases(replace(gap, is_horn=False), THING, (NOTHING,))


def _unless_total(clause: Clause, of: Classification) -> Clause:
    """A property that relates everything links any two individuals, which no tree shows."""
    roles = (*getattr(clause, "steps", ()), getattr(clause, "role", None))
    is_total = not of.total.isdisjoint(roles) and not getattr(clause, "is_transitivity", False)
    if clause.gap is None or not is_total:
        return clause
    return c.Cases(replace(clause.gap, module=None, is_horn=False), THING, everything=True)


def _hard_chains(clauses: list[Clause], of: Classification) -> Iterator[Clause]:
    """Those with no automaton still hold between named individuals."""
    if not any(isinstance(each, c.Some) for each in clauses):
        return
    for chain in Automata([each for each in clauses if isinstance(each, c.Chain)], of).irregular:
        assert chain.gap is not None
        gap = replace(
            chain.gap, kind="property chain that is not regular", module=None, is_horn=False
        )
        yield c.Cases(gap, THING, (chain.role, chain.role.inverse()), (chain.role.property,))


def _merged_loops(clauses: list[Clause], of: Classification) -> Iterator[Clause]:
    """Under a maximum, a reflexive property makes each value the individual itself."""
    for limit in clauses:
        if isinstance(limit, c.AtMost) and limit.gap is not None and limit.role in of.reflexive:
            gap = replace(
                limit.gap, kind="a maximum on a reflexive property", module=None, is_horn=False
            )
            yield c.Cases(gap, THING, everything=True)


def _split_values(clauses: list[Clause], of: Classification) -> Iterator[Clause]:
    """A value that must exist may be in one of two ranges, or be one of too few."""
    tests = [each for each in clauses if isinstance(each, c.ValueIn)]
    narrowing = {each.role for each in clauses if isinstance(each, c.OnlyValues | c.OneValue)}
    demands = dict.fromkeys(each for each in clauses if isinstance(each, c.SomeValue))

    @cache
    def sampled(role: Role) -> tuple[Samples, list[tuple[c.ValueIn, Bits]]]:
        wider = of.roles.above(role)
        asked = [test for test in tests if test.role in wider]
        own = (some.values for some in demands if some.role == role)
        samples = Samples([*own, *(test.values for test in asked)])
        return samples, [(test, samples.of(test.values)) for test in asked]

    tested = {test.role for test in tests}
    for some in deadlines.checked(demands):
        wider = of.roles.above(some.role)
        if (tested.isdisjoint(wider) and some.least < 2) or (
            isinstance(some.values, OneOf) and len(some.values.members) == some.least == 1
        ):
            continue
        samples, asked = sampled(some.role)
        space = samples.of(some.values).maybe
        open_ = [
            test
            for test, bits in asked
            if space & bits.maybe and space & ~bits.surely and test.values != some.values
        ]
        pieces = {space & samples.of(test.values).maybe for test in open_}
        covered = 0
        for piece in pieces:
            covered |= piece
        is_narrowed = not narrowing.isdisjoint(wider) or of.value_space(
            some.role.property
        ) != of.value_space(THING)
        is_split = covered == space or (is_narrowed and covered not in (0, *pieces))
        is_scarce = some.least > 1 and space.bit_count() <= some.least
        if is_split or is_scarce:
            origin = some.gap or next((test.gap for test in open_ if test.gap), None)
            facts = origin.facts if origin else tuple(of.axioms.about(some.subject))
            gap = Gap("a value that may be in either of two ranges", facts, is_horn=False)
            heads = [test.head for test in open_ if is_split] + [NOTHING] * is_scarce
            yield c.Cases(gap, some.subject, tuple(heads))


def _forced_values(clauses: list[Clause], of: Classification) -> Iterator[Clause]:
    """A value that must exist may be narrowed down to one literal, which no rule states."""
    by_role: dict[Role, list[c.SomeValue | c.OnlyValues]] = {}
    for clause in dict.fromkeys(clauses):
        if isinstance(clause, c.SomeValue | c.OnlyValues):
            by_role.setdefault(clause.role, []).append(clause)
    limited = {each.role for each in clauses if isinstance(each, c.OneValue)}
    for role, own in deadlines.checked(list(by_role.items())):
        wider = of.roles.above(role)
        # Under a maximum, the demands narrow each other.
        others = [e for r in wider & limited for s in of.roles.below(r) for e in by_role.get(s, ())]
        others += (e for r in wider for e in by_role.get(r, ()) if isinstance(e, c.OnlyValues))
        demands = [each for each in own if isinstance(each, c.SomeValue)]
        if not demands or all(each.gap is None for each in (*demands, *others)):
            continue
        ranges = [d for d in classes_in(of.concepts.above(role.inverse())) if d in datatypes.SPACES]
        samples = Samples([*ranges, *(each.values for each in (*demands, *others))])
        narrowing = [(each, samples.of(each.values).maybe) for each in others]
        for some in deadlines.checked(demands):
            if isinstance(some.values, OneOf) and len(some.values.members) == 1:
                continue
            space = reduce(and_, (samples.of(each).maybe for each in (some.values, *ranges)))
            causes, narrowest = [(some, space), *narrowing], space
            for cause, bits in causes:
                narrowest = narrowest & bits or narrowest
                origin = cause.gap or some.gap
                if origin and (samples.is_one(space & bits) or samples.is_one(narrowest)):
                    gap = Gap("a value that can be only one literal", origin.facts, is_horn=False)
                    yield c.Cases(gap, some.subject, properties=(role.property,))
                    break
