"""Consistency, and what else is worth knowing about an ontology before trusting its answers."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from rdflib import OWL, RDFS, BNode, Graph, Literal, URIRef

from rdflib_owlql.answering.answers import asserted
from rdflib_owlql.answering.doubts import gaps
from rdflib_owlql.answering.imports import missing_imports
from rdflib_owlql.answering.session import Session, open_session
from rdflib_owlql.answering.strategies import rewriter_for
from rdflib_owlql.engines.scope import scope_of
from rdflib_owlql.errors import InconsistentGraphError
from rdflib_owlql.options import Options, read_options
from rdflib_owlql.rewriting.clashes import ClashPattern, all_clashes
from rdflib_owlql.schema.beyond.clauses import AUTO, Gap
from rdflib_owlql.schema.beyond.effects import Wide
from rdflib_owlql.schema.beyond.outside import View
from rdflib_owlql.schema.classification import Role, classes_in, properties_in
from rdflib_owlql.schema.vocabulary import NOTHING, SAME_AS
from rdflib_owlql.sparql import build
from rdflib_owlql.sparql.algebra import EMPTY, Fact, Row, Term
from rdflib_owlql.sparql.functions import is_invented, is_reserved
from rdflib_owlql.tasks.justification import Goal, facts_near, justify, neighbourhoods, session_over
from rdflib_owlql.tasks.proofs import Explanation, as_proof
from rdflib_owlql.tasks.report import Clash, IgnoredAxiom, Report
from rdflib_owlql.tasks.views import beneath_view

# A kind, the nodes involved, and the classes or properties.
_Finding = tuple[str, tuple[Term, ...], tuple[Term, ...]]


def check(graph: Graph, **options: Any) -> Report:
    """Looks for contradictions. A dataset is checked as the union of its graphs."""
    graph, options = beneath_view(graph, options)
    scope = scope_of(graph)
    with open_session(graph, read_options(options), scope.widened()) as session:
        return _report(session, _findings(session))


def require_consistency(asked: Session) -> None:
    """What each door that answers does first. It raises only if the options ask for that."""
    if not asked.options.check_consistency:
        return
    session = asked.within(asked.scope.widened())
    last: dict[str, Any] = session.remembered(require_consistency, dict)
    version, report = last.get("verdict", (None, None))
    if version is None or version != session.snapshot.version:
        findings = _findings(session)
        report = _report(session, findings) if findings else None
        last["verdict"] = session.snapshot.version, report
    if report is not None:
        raise InconsistentGraphError(report)


def is_consistent(session: Session) -> bool:
    return not _findings(session)


def _findings(session: Session) -> list[_Finding]:
    def prepared() -> list[ClashPattern]:
        return [
            replace(
                each,
                pattern=session.planned(build.set_of(each.pattern, (*each.nodes, *each.about))),
            )
            for each in all_clashes(rewriter_for(session).facts)
            if each.pattern is not EMPTY
        ]

    found: dict[Hashable, _Finding] = {}
    for clash in session.remembered(all_clashes, prepared):
        for row in session.evaluate(clash.pattern):
            nodes, about = _filled(clash.nodes, row), _filled(clash.about, row)
            if session.rules.is_auto:
                # Saturation makes up classes, which have other names in another run.
                about = tuple(each for each in about if not isinstance(each, BNode))
            found.setdefault((frozenset(nodes), frozenset(about)), (clash.kind, nodes, about))
    for rule, row in session.derived.violations() if session.derived else ():
        nodes = tuple(dict.fromkeys(row[variable] for variable in rule.named))
        kind = f"violated constraint ({rule}: {rule.text})" if rule.line else rule.text
        if not rule.line:
            ends = (
                term
                for atom in rule.positive
                for term in atom.terms[: 3 - len(atom.names) // 2 * 2 : 2]
            )
            nodes = _filled(ends, row)
        found.setdefault((frozenset(nodes), kind), (kind, nodes, ()))
    for nodes in _merged_members(session) if session.rules.is_auto else ():
        found.setdefault((frozenset(nodes), frozenset()), ("different from itself", nodes, ()))
    return sorted(
        found.values(),
        key=lambda finding: [str(part) for part in (*finding[1], finding[0], *finding[2])],
    )


def _merged_members(session: Session) -> Iterator[tuple[Term, Term]]:
    """Two names of one individual in an `owl:AllDifferent`, found without listing its pairs."""
    axioms, derived = session.ontology.axioms, session.derived
    if derived is None or not session.rules.has_equals:
        return
    for owner in axioms.typed(OWL.AllDifferent):
        for head in (
            h for p in (OWL.members, OWL.distinctMembers) for h in axioms.objects(owner, p)
        ):
            members, first = axioms.items(head) or [], dict[Term, Term]()
            names = derived.names(session.scope.default, members)
            for node in (each for each in members if each in names):
                if (other := first.setdefault(names[node][0], node)) != node:
                    yield other, node


def _filled(terms: Iterable[Any], row: Row) -> tuple[Term, ...]:
    return tuple(dict.fromkeys(row.get(term, term) for term in terms))


def _report(session: Session, findings: Sequence[_Finding]) -> Report:
    told, empty = session.told(), session.ontology.hierarchy.disjointness.empty
    prover, missing = _Prover(told), missing_imports(session)
    ignored, unchecked = _ignored(session)
    return Report(
        [prover.clash(told, finding) for finding in findings],
        _own_names(classes_in(empty)),
        _own_names(properties_in(empty, False)),
        ignored,
        missing,
        prover.emptiness,
        session.renderer(),
        complete=not unchecked and not missing,
    )


def _own_names(terms: Iterable[Term]) -> frozenset[URIRef]:
    iris = (term for term in terms if isinstance(term, URIRef))
    return frozenset(iri for iri in iris if not is_reserved(iri) and not is_invented(iri))


def _ignored(session: Session) -> tuple[dict[str, list[IgnoredAxiom]], bool]:
    """The axioms that are not fully used, by kind, and whether they could hide a clash."""
    outside, means, told = gaps(session), session.rules.means, session.told()
    reach, unused = outside.reach(means, View.FACTS), outside.unused(means)
    is_merging = session.derived is not None and not means.modules.isdisjoint(["same-as", AUTO])
    links = [] if is_merging else asserted(told, (None, SAME_AS, None))
    hiding = [reach.any.get(each) for each in (NOTHING, Wide.CLASH, Wide.EVERYTHING)]
    listed = [
        *(clause.gap for clause in unused),
        *(gap for gap in reach.partial if session.rules.is_auto or gap in hiding),
        *(Gap("sameAs", (fact,), "same-as") for fact in links),
    ]
    ignored: dict[str, dict[IgnoredAxiom, None]] = {}
    for gap in filter(None, dict.fromkeys(listed)):
        axiom = IgnoredAxiom(gap.kind, outside.triples(gap), gap.module, session.renderer())
        ignored.setdefault(gap.kind, {})[axiom] = None
    may_merge = bool(links or reach.shown or Wide.EVERYTHING in reach.any)
    hides = any(hiding) or (may_merge and _forbids_anything(session))
    return {kind: list(axioms) for kind, axioms in ignored.items()}, hides


def _forbids_anything(session: Session) -> bool:
    """Whether making two individuals one could ever be a contradiction."""
    ontology, derived = session.ontology, session.derived
    axioms = ontology.axioms
    return (
        any(axioms.subjects(RDFS.subClassOf, NOTHING))
        or any(axioms.typed(OWL.AllDifferent, OWL.IrreflexiveProperty, OWL.AsymmetricProperty))
        or any(ontology.hierarchy.disjointness.classes.groups)
        or any(ontology.hierarchy.disjointness.roles.groups)
        or bool(derived and derived.ruleset.constraints)
        or bool(asserted(session, (None, OWL.differentFrom, None), limit=1))
    )


class _Prover:
    """Takes from the session what a proof may need, so that the proof can wait until it is read."""

    def __init__(self, session: Session) -> None:
        self._ontology, self._renderer = session.ontology, session.renderer()
        self._options = Options(rules=session.options.rules)
        self._everything: list[Fact] | None = None

    def clash(self, session: Session, finding: _Finding) -> Clash:
        kind, nodes, about = finding
        named = tuple(node for node in nodes if not is_invented(node))
        individuals = tuple(node for node in named if not isinstance(node, Literal))
        if self._options.rules and self._everything is None:
            self._everything = asserted(session, (None, None, None))
        near = [] if self._options.rules else facts_near(session, individuals)

        def goal(part: Session) -> bool:
            # Invented values have other names in another run.
            same = (
                f for f in _findings(part) if {n for n in f[1] if not is_invented(n)} == set(named)
            )
            return any(
                set(other[2]) == set(about) and (bool(about) or other[0] == kind) for other in same
            )

        def candidates() -> Iterator[list[Fact]]:
            if self._everything is None:
                yield near
            else:
                with session_over(self._everything, Options()) as whole:
                    yield from neighbourhoods(whole, named)

        title = " ".join(
            [f"Clash ({kind}){':' * bool(individuals)}", *map(self._renderer.term, individuals)]
        )
        return Clash(
            kind, individuals, lambda: self._prove(title, goal, candidates(), (*nodes, *about))
        )

    def emptiness(self, name: URIRef) -> Explanation:
        def goal(session: Session) -> bool:
            return not session.ontology.hierarchy.disjointness.empty.isdisjoint([name, Role(name)])

        return self._prove(f"{self._renderer.term(name)} is empty", goal, [[]], [name])

    def _prove(
        self, title: str, goal: Goal, candidates: Iterable[list[Fact]], names: Sequence[Term]
    ) -> Explanation:
        for facts in candidates:
            statements = justify(goal, facts, names, self._ontology, self._options)
            if statements is not None:
                return as_proof(title, goal, statements, self._renderer, self._options)
        raise AssertionError(f"no statements were found for: {title}")
