"""Finds an axiom that is not used, and could add to a query's answer."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Set
from typing import NamedTuple

from rdflib import OWL, RDF, RDFS, URIRef, Variable

from rdflib_owlql.rewriting.schema_atoms import END_PREDICATES, PROPERTY_PREDICATES
from rdflib_owlql.schema import vocabulary
from rdflib_owlql.schema.beyond.clauses import Gap
from rdflib_owlql.schema.beyond.effects import Edge, Symbol, Wide
from rdflib_owlql.schema.beyond.outside import Means, Outside, View
from rdflib_owlql.schema.expressions import SPELLING
from rdflib_owlql.schema.vocabulary import NOTHING, TYPE
from rdflib_owlql.sparql import paths, walk
from rdflib_owlql.sparql.algebra import Pattern, Term, Triple, fresh, is_blank

_ANY = fresh("any")
_BETWEEN_CLASSES = (RDFS.subClassOf, OWL.equivalentClass)
_OPERANDS = (*vocabulary.FILLERS, RDF.first)
# These hold if supposing otherwise gives a clash.
_NEGATIONS = {OWL.complementOf, OWL.disjointWith, OWL.propertyDisjointWith, OWL.differentFrom}
_NEGATIVE_KINDS = (OWL.AsymmetricProperty, OWL.IrreflexiveProperty)
_POSITIVE_KINDS = (OWL.SymmetricProperty, OWL.ReflexiveProperty)


class Doubt(NamedTuple):
    """`is_helped` says that "auto" is complete for this kind of question."""

    gap: Gap
    is_helped: bool = True


def relevant_gap(
    pattern: Pattern,
    outside: Outside,
    existential: bool,
    means: Means,
    defined: Collection[Term] = (),
) -> Doubt | None:
    """`defined` are the classes that stand for the query's expressions, if all have one."""
    if not outside.gaps:
        return None
    triples = list(walk.user_triples(pattern))
    spelled = {t.subject for t in triples if is_blank(t.subject) and t.predicate in SPELLING}
    has_blanks = existential and any(
        is_blank(end) and end not in spelled for t in triples for end in (t.subject, t.object)
    )
    asking = _Asking(outside, means, spelled, defined, has_blanks)
    return next((doubt for triple in triples for doubt in asking.doubts(triple)), None)


class _Asking(NamedTuple):
    """`spelled` are the query's blank nodes that stand for expressions, not for any name."""

    outside: Outside
    means: Means
    spelled: Set[Term]
    defined: Collection[Term]
    has_blanks: bool

    def doubts(self, triple: Triple) -> Iterator[Doubt]:
        for predicate in predicates(triple.predicate):
            object_ = triple.object if predicate is triple.predicate else _ANY
            for view, symbols in self._reads(triple.subject, predicate, object_):
                reach = self.outside.reach(self.means, view)
                gaps = reach.named if view in (View.FACTS, View.CLASSES) else reach.any
                found = [_first(gaps, reach.shown, each) for each in symbols]
                is_schema = view in (View.CLASSES, View.AXIOMS)
                # What is empty lies below everything.
                found += [reach.any.get(Wide.EVERYTHING), *[reach.any.get(NOTHING)] * is_schema]
                is_helped = view is not View.AXIOMS and not self.has_blanks
                yield from (Doubt(gap, is_helped) for gap in found if gap is not None)
            if predicate in _NEGATIONS or (predicate == TYPE and object_ in _NEGATIVE_KINDS):
                reach = self.outside.reach(self.means, View.AXIOMS)
                gaps_ = (*reach.shown.values(), reach.any.get(Wide.CLASH))
                more = self.outside.gaps if predicate == OWL.differentFrom else ()
                yield from (Doubt(gap, False) for gap in (*gaps_, *more) if gap is not None)

    def _reads(
        self, subject: Term, predicate: Term, object_: Term
    ) -> Iterator[tuple[View, Sequence[Symbol]]]:
        is_open = bool(self.spelled) and not self.defined
        facts = View.UNNAMED if self.has_blanks or is_open else View.FACTS
        if predicate in _NEGATIONS:
            yield View.AXIOMS, []
        elif subject in self.spelled and (predicate in SPELLING or predicate == TYPE):
            read = (
                [Edge(object_)]
                if predicate == OWL.onProperty
                else [object_] * (predicate in _OPERANDS)
            )
            # Where the expression is used says what else is read.
            yield from [(facts, self._classes(*read))] * is_open
        elif predicate in _BETWEEN_CLASSES:
            ends = [object_, *[subject] * (predicate == OWL.equivalentClass)]
            yield (
                (View.AXIOMS, [_ANY, Edge(_ANY)])
                if is_open
                else (View.CLASSES, self._classes(*ends))
            )
        elif predicate in END_PREDICATES:
            yield View.AXIOMS, [_ANY, Edge(_ANY)] if is_open else [object_]
        elif predicate in PROPERTY_PREDICATES:
            yield (
                View.AXIOMS,
                [
                    Edge(_ANY if e in self.spelled else e)
                    for e in (object_, *[subject] * (predicate != RDFS.subPropertyOf))
                ],
            )
        elif predicate == TYPE and object_ in (*_NEGATIVE_KINDS, *_POSITIVE_KINDS):
            yield View.AXIOMS, [Edge(subject)]
        elif predicate == TYPE:
            yield facts, self._classes(object_) if object_ != NOTHING else []
        elif isinstance(predicate, Variable):
            yield facts, [Edge(predicate), *[object_] * (object_ != NOTHING)]
        elif predicate not in vocabulary.AXIOM_PREDICATES:
            yield facts, [Edge(predicate)]

    def _classes(self, *terms: Symbol) -> list[Symbol]:
        named = [term for term in terms if term not in self.spelled]
        return [*named, *(self.defined if len(named) < len(terms) else ())]


def _first(gaps: Mapping[Symbol, Gap], shown: Mapping[Term, Gap], symbol: Symbol) -> Gap | None:
    """A variable stands for any name."""
    if isinstance(symbol, Edge):
        if not isinstance(symbol.property, Variable):
            return gaps.get(symbol) or shown.get(symbol.property)
        edges = (gap for each, gap in gaps.items() if isinstance(each, Edge))
        return next(edges, None) or next(iter(shown.values()), None)
    if not isinstance(symbol, Variable):
        return gaps.get(symbol)
    return next(
        (g for name, g in gaps.items() if isinstance(name, URIRef) and name != NOTHING), None
    )


def predicates(path: Term | paths.Compound) -> Iterable[Term]:
    """The predicates that a path reads. A variable stands for all that a negated set passes."""
    steps = (_ANY if isinstance(part, paths.Negated) else part for part in paths.parts(path))
    named = (step for step in steps if isinstance(step, Term))
    return [each for step in named for each in vocabulary.DIRECT_LINKS.get(step, (step,))]
