"""Lays out a justification as a proof that a person can follow."""

from __future__ import annotations

import heapq
import html
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, replace

from rdflib import BNode

from rdflib_owlql.answering.answers import matching, solutions
from rdflib_owlql.answering.session import Session
from rdflib_owlql.options import Options
from rdflib_owlql.rules.application import apply_rules
from rdflib_owlql.rules.derivation import Step
from rdflib_owlql.rules.program import TRIPLE, Atom
from rdflib_owlql.schema.axioms import Axioms
from rdflib_owlql.schema.rendering import Renderer, printable
from rdflib_owlql.schema.vocabulary import SAME_AS, TYPE, is_axiom
from rdflib_owlql.sparql.algebra import Bgp, Fact, Term, Triple
from rdflib_owlql.sparql.functions import is_invented, is_reserved
from rdflib_owlql.sparql.query import Query
from rdflib_owlql.tasks.chains import Statement
from rdflib_owlql.tasks.justification import Goal, minimal, session_over, statement_of

_MOST_CONSEQUENCES = 3
_LONGEST_TRACED = 40


@dataclass(frozen=True, repr=False)
class Explanation:
    """`triples` are asserted, suffice for the conclusion, and have no statement to spare."""

    triples: frozenset[Fact]
    _conclusion: str
    # Each line is a statement and a remark on it.
    _lines: tuple[tuple[str, str], ...]

    def __str__(self) -> str:
        if not self._lines:
            return f"{self._conclusion}\n  holds in every graph"
        text = [self._conclusion, "because"]
        for number, (statement, remark) in enumerate(self._lines, 1):
            text.append(f"  {number}. {statement}")
            text += [f"       {remark}"] * bool(remark)
        return "\n".join(text)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        items = (
            f"<li><code>{html.escape(statement)}</code> <em>{html.escape(remark)}</em></li>"
            for statement, remark in self._lines
        )
        link = "because" if self._lines else "holds in every graph"
        return (
            f"<p><code>{html.escape(self._conclusion)}</code> {link}</p><ol>{''.join(items)}</ol>"
        )


def as_proof(
    conclusion: str,
    goal: Goal,
    statements: Sequence[Statement],
    renderer: Renderer,
    options: Options,
) -> Explanation:
    ordered = _in_reading_order(statements)
    facts = [fact for statement in ordered for fact in statement]
    remarks = (
        _consequences(ordered, renderer) if len(ordered) <= _LONGEST_TRACED else [""] * len(ordered)
    )
    told = (fact for fact in facts if not is_axiom(fact))
    individuals = {node for s, p, o in told for node in ((s,) if p == TYPE else (s, o))}
    lines = [
        (" ".join(renderer.statements(each, individuals)), remark)
        for each, remark in zip(ordered, remarks)
    ]
    for step in _rule_steps(goal, facts, options) if options.rules else ():
        if shown := _shown(step.conclusion, renderer, facts, individuals):
            lines.append((shown, printable(f"by {step.rule}: {step.rule.text}")))
    return Explanation(frozenset(facts), conclusion, tuple(lines))


def _in_reading_order(statements: Sequence[Statement]) -> list[Statement]:
    """The facts, and then each axiom as soon as something that it speaks of has been named."""

    def names(statement: Statement) -> set[Term]:
        return {term for fact in statement for term in fact if not is_reserved(term)}

    axioms = [statement for statement in statements if is_axiom(statement[0])]
    ordered = [statement for statement in statements if not is_axiom(statement[0])]
    objects = {statement[0][2] for statement in axioms}
    named = set[Term]().union(*map(names, ordered))
    pending = dict(enumerate(map(names, axioms)))
    users: dict[Term, list[int]] = {}
    for at, terms in pending.items():
        for term in terms:
            users.setdefault(term, []).append(at)

    def rank(at: int) -> tuple[bool, bool, bool, int]:
        subject = axioms[at][0][0]
        return subject not in named, named.isdisjoint(pending[at]), subject in objects, at

    # A rank only ever falls, so an axiom's newest entry comes out first.
    queue = sorted(map(rank, pending))
    while pending:
        if (nearest := heapq.heappop(queue)[-1]) in pending:
            ordered.append(axioms[nearest])
            new = pending.pop(nearest) - named
            named |= new
            for at in {at for term in new for at in users[term] if at in pending}:
                heapq.heappush(queue, rank(at))
    return ordered


def _consequences(ordered: Sequence[Statement], renderer: Renderer) -> Iterator[str]:
    facts: list[Fact] = []
    known: set[Fact] = set()
    for statement in ordered:
        facts += statement
        with session_over(facts, Options()) as session:
            new = set(matching(session, (None, None, None), quietly=True)).difference(facts, known)
        known |= new
        shown = sorted(map(renderer.fact, new))[:_MOST_CONSEQUENCES]
        yield f"so {' '.join(shown)}" if shown else ""


def _rule_steps(goal: Goal, facts: Sequence[Fact], options: Options) -> list[Step]:
    """The steps that the goal rests on, found by walking back from it."""
    steps: list[Step] = []
    with session_over(facts, options) as session:
        assert session.derived is not None
        told, program = session.derived.told, session.derived.program
        apply_rules(told, session.scope.default, program, steps=steps).derive_all()

    def support(wanted: Goal, earlier: Sequence[Step]) -> list[Step]:
        def holds(chosen: Sequence[Step]) -> bool:
            derived = (step.conclusion.terms for step in chosen)
            with session_over([*facts, *derived], Options()) as plain:
                return wanted(plain)

        triples = [step for step in earlier if step.conclusion.predicate == TRIPLE]
        return minimal(triples, holds) if holds(triples) else triples

    needed = support(goal, steps)
    for step in needed:
        earlier = steps[: steps.index(step)]
        premises = Bgp(
            tuple(Triple(*atom.terms) for atom in step.premises if atom.predicate == TRIPLE)
        )

        def is_met(plain: Session, premises: Bgp = premises) -> bool:
            asked = replace(plain, options=replace(plain.options, existential=True))
            return bool(solutions(asked, Query("ASK", premises), {}, quietly=True))

        found = [
            each
            for each in earlier
            if each.conclusion in step.premises and each.conclusion.predicate != TRIPLE
        ]
        needed += [each for each in (*found, *support(is_met, earlier)) if each not in needed]
    # The built-in modules' own tables are bookkeeping.
    return [s for s in steps if s in needed and not s.conclusion.predicate.startswith("urn:owlql:")]


def _shown(atom: Atom, renderer: Renderer, facts: Sequence[Fact], individuals: Set[Term]) -> str:
    """Empty for what tells nothing, such as a class that saturation has made up."""
    if atom.predicate != TRIPLE:
        return f"{atom.predicate}({', '.join(map(renderer.term, atom.terms))}) ."
    subject, predicate, object_ = fact = atom.terms[0], atom.terms[1], atom.terms[2]
    if predicate == TYPE and isinstance(object_, BNode) and not is_invented(object_):
        spelled = statement_of(fact, Axioms(frozenset(facts)))
        if spelled[1:]:
            return " ".join(renderer.statements(spelled, individuals))
        if not any(object_ in each for each in facts):
            return ""
    return "" if predicate == SAME_AS and subject == object_ else renderer.fact(fact)
