"""Finds a minimal set of asserted statements from which something follows.

The reasoner is asked about ever smaller sets, as in Junker's QuickXplain. So there is no second
calculus to keep in step with the first.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from itertools import chain
from typing import Any, TypeVar

from rdflib import OWL, RDFS, BNode, Graph, Literal, URIRef

from rdflib_owlql import deadlines
from rdflib_owlql.answering.answers import asserted
from rdflib_owlql.answering.session import Session, open_session
from rdflib_owlql.errors import LimitError
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.options import Options
from rdflib_owlql.schema.axioms import Axioms
from rdflib_owlql.schema.classification import Concept, Role
from rdflib_owlql.schema.digraph import reach
from rdflib_owlql.schema.expressions import spells
from rdflib_owlql.schema.ontology import Ontology
from rdflib_owlql.schema.vocabulary import PARTS, SWRL, THING, TYPE, is_axiom
from rdflib_owlql.sparql.algebra import Fact, Term
from rdflib_owlql.sparql.functions import is_reserved
from rdflib_owlql.tasks import chains
from rdflib_owlql.tasks.chains import Statement

MAX_TRIPLES_EXAMINED = 2_000_000
# Among fewer statements, the plain search is quick.
_MANY_STATEMENTS = 24

_KINDS_OF_ATOM = (SWRL.SameIndividualAtom, SWRL.DifferentIndividualsAtom)

Goal = Callable[[Session], bool]
_Item = TypeVar("_Item")


def session_over(facts: Iterable[Any], options: Options) -> AbstractContextManager[Session]:
    graph = Graph(bind_namespaces="none")
    graph += facts
    return open_session(graph, Options(engine="rdflib", rules=options.rules))


def justify(
    goal: Goal, facts: Iterable[Fact], names: Iterable[Term], ontology: Ontology, options: Options
) -> list[Statement] | None:
    """The statements, of these facts and the axioms, that the goal needs. None if too few."""
    axioms = ontology.classification.axioms
    candidates = [statement_of(fact, axioms) for fact in facts if not is_axiom(fact)]
    stated = (
        statement_of(fact, axioms)
        for fact in sorted(axioms.facts, key=_as_text)
        if not _is_part(fact)
    )
    named = dict.fromkeys((*names, *(term for each in candidates for term in each[0][1:])))
    told = len(candidates)
    candidates += stated if options.rules else _relevant(stated, named, ontology)
    # These take away from what is entailed, so a subset must not lose them.
    background = [
        (p, TYPE, OWL.AnnotationProperty) for p in ontology.classification.annotations if p in named
    ]
    examined = 0

    def holds(statements: Sequence[Statement]) -> bool:
        nonlocal examined
        deadlines.check()
        triples = [fact for statement in statements for fact in statement]
        examined += len(triples)
        if examined > MAX_TRIPLES_EXAMINED:
            raise LimitError("the proof is too long to make minimal")
        return follows(triples) and (not background or follows([*background, *triples]))

    def follows(triples: Sequence[Fact]) -> bool:
        with session_over(triples, options) as session:
            return goal(session)

    def flat(runs: Iterable[Iterable[Statement]]) -> list[Statement]:
        return [statement for run in runs for statement in run]

    # A rule may read any step of a chain.
    is_plain = len(candidates) < _MANY_STATEMENTS or not Optimisation.FOLLOW_CHAINS.on
    if options.rules or is_plain:
        shares = () if is_plain else chains.widening(candidates[told:], named)
        tried = chain(([*candidates[:told], *share] for share in shares), [candidates])
        return next((minimal(each, holds) for each in tried if holds(each)), None)
    enough = next(filter(holds, (chains.shortest(candidates, named), candidates)), None)
    if enough is None:
        return None
    return flat(minimal(chains.runs(enough, named), lambda runs: holds(flat(runs))))


def minimal(items: Sequence[_Item], holds: Callable[[Sequence[_Item]], bool]) -> list[_Item]:
    """A subset that holds and has nothing to spare, given that the whole holds."""

    def shrink(kept: list[_Item], untested: bool, rest: Sequence[_Item]) -> list[_Item]:
        if not rest or (untested and holds(kept)):
            return []
        if len(rest) == 1:
            return list(rest)
        first, second = rest[: len(rest) // 2], rest[len(rest) // 2 :]
        of_second = shrink([*kept, *first], True, second)
        return shrink([*kept, *of_second], bool(of_second), first) + of_second

    return shrink([], True, items)


def facts_near(session: Session, nodes: Collection[Term], names: Iterable[Term] = ()) -> list[Fact]:
    """The asserted facts that OWL 2 QL could need for a conclusion about these nodes."""
    touching = [
        (node, fact, other)
        for node in nodes
        for mask, end in (((node, None, None), 2), ((None, None, node), 0))
        for fact in asserted(session, mask)
        if (other := fact[end]) is not None
    ]
    neighbours = Counter(other for _, other in {(node, other) for node, _, other in touching})
    found: dict[object, Fact] = {}
    for node, fact, other in sorted(touching, key=lambda each: _as_text(each[1])):
        # One edge of a property is as good as another, unless it meets a second node of ours.
        special = other in nodes or neighbours[other] > 1 or isinstance(other, Literal)
        is_type = fact[1] == TYPE and fact[0] == node
        found.setdefault(fact if special or is_type else (node, fact[1], fact[0] == node), fact)
    # One use is what makes an undeclared name a class or a property.
    masks = (
        mask
        for name in names
        if isinstance(name, URIRef)
        for mask in ((None, TYPE, name), (None, name, None))
    )
    uses = (fact for mask in masks for fact in asserted(session, mask, limit=1))
    return list(dict.fromkeys((*found.values(), *uses)))


def neighbourhoods(session: Session, nodes: Collection[Term]) -> Iterator[list[Fact]]:
    """The facts within growing distances of the nodes, and at last all. Rules may need any."""
    seen, frontier = set(nodes), set(nodes)
    found: dict[Fact, None] = {}
    while frontier:
        masks = (mask for node in frontier for mask in ((node, None, None), (None, None, node)))
        new = [fact for mask in masks for fact in asserted(session, mask) if fact not in found]
        found.update(dict.fromkeys(sorted(new, key=_as_text)))
        yield list(found)
        frontier = {
            n for s, p, o in new if p != TYPE for n in (s, o) if not isinstance(n, Literal)
        } - seen
        seen |= frontier
    yield list(dict.fromkeys((*found, *asserted(session, (None, None, None)))))


def _is_part(fact: Fact) -> bool:
    return isinstance(fact[0], BNode) and (
        spells(fact)
        or fact[1] in (OWL.members, OWL.distinctMembers, *PARTS)
        or fact[2] in _KINDS_OF_ATOM
    )


def statement_of(fact: Fact, axioms: Axioms) -> Statement:
    def parts(each: Fact) -> list[Fact]:
        blanks = (node for node in (each[0], each[2]) if isinstance(node, BNode))
        return [part for node in blanks for part in axioms.about(node) if _is_part(part)]

    return fact, *sorted(reach([fact], parts) - {fact}, key=_as_text)


def _relevant(
    statements: Iterable[Statement], names: Iterable[Term], ontology: Ontology
) -> list[Statement]:
    """Leaves out the axioms about classes and properties that the names cannot lead to."""
    of = ontology.classification

    def successors(concept: Concept) -> Iterable[Concept]:
        if isinstance(concept, Role):
            return (*of.concepts.parents(concept), concept.inverse(), concept.property)
        generator = of.generators.get(concept)
        return (
            *of.concepts.parents(concept),
            Role(concept),
            *([generator.filler] if generator else []),
        )

    starts: list[Concept] = [*names, THING]
    reached = reach(starts, successors)

    def is_relevant(statement: Statement) -> bool:
        subject, predicate, _ = statement[0]
        if (
            predicate in (RDFS.subClassOf, RDFS.subPropertyOf, RDFS.domain, RDFS.range)
            and subject in reached
        ):
            return True
        ends = {term for s, _, o in statement for term in (s, o) if not is_reserved(term)}
        is_below = predicate == RDFS.subClassOf and subject not in reached
        return not ends or not (reached if not is_below else wanted).isdisjoint(ends)

    wanted = set(names)
    return list(filter(is_relevant, statements))


def _as_text(fact: Fact) -> list[str]:
    """A sort key, so that the same graph gives the same proof."""
    return ["" if isinstance(term, BNode) else str(term) for term in fact]
