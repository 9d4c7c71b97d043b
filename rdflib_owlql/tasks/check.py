"""Consistency, and what else is worth knowing about an ontology before trusting its answers."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from rdflib import OWL, Graph, Literal, URIRef

from rdflib_owlql.answering.answers import asserted
from rdflib_owlql.answering.doubts import gaps
from rdflib_owlql.answering.session import Session, open_session
from rdflib_owlql.answering.strategies import rewriter_for
from rdflib_owlql.engines.scope import Scope, scope_of
from rdflib_owlql.errors import InconsistentGraphError
from rdflib_owlql.options import Options, read_options
from rdflib_owlql.rewriting.clashes import ClashPattern, all_clashes
from rdflib_owlql.schema.classification import Role, classes_in, properties_in
from rdflib_owlql.schema.outside import Gap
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
    with open_session(graph, read_options(options), _whole(scope)) as session:
        return _report(session, _findings(session))


def require_consistency(asked: Session) -> None:
    """What each door that answers does first. It raises only if the options ask for that."""
    if not asked.options.check_consistency:
        return
    session = asked.within(_whole(asked.scope))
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


def _whole(scope: Scope) -> Scope:
    return replace(scope, default=scope.of_axioms)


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
            found.setdefault((frozenset(nodes), frozenset(about)), (clash.kind, nodes, about))
    for rule, row in session.derived.violations() if session.derived else ():
        nodes = tuple(dict.fromkeys(row[variable] for variable in rule.named))
        kind = f"violated constraint ({rule}: {rule.text})"
        found.setdefault((frozenset(nodes), rule), (kind, nodes, ()))
    return sorted(
        found.values(),
        key=lambda finding: [str(part) for part in (*finding[1], finding[0], *finding[2])],
    )


def _filled(terms: Iterable[Any], row: Row) -> tuple[Term, ...]:
    return tuple(dict.fromkeys(row.get(term, term) for term in terms))


def _report(session: Session, findings: Sequence[_Finding]) -> Report:
    told = session.told()
    axioms, empty = told.ontology.axioms, session.ontology.hierarchy.disjointness.empty
    loaded = {*axioms.typed(OWL.Ontology), *(iri for _, iri in axioms.links(OWL.versionIRI))}
    present = {
        name.rstrip("#/")
        for name in (*loaded, *(told.engine.graph_names() if told.scope.is_dataset else ()))
    }
    imports = (iri for _, iri in axioms.links(OWL.imports) if iri.rstrip("#/") not in present)
    prover = _Prover(told)
    return Report(
        [prover.clash(told, finding) for finding in findings],
        _own_names(classes_in(empty)),
        _own_names(properties_in(empty, False)),
        _ignored(told, session.rules.modules),
        frozenset(map(URIRef, imports)),
        prover.emptiness,
        session.renderer(),
    )


def _own_names(terms: Iterable[Term]) -> frozenset[URIRef]:
    iris = (term for term in terms if isinstance(term, URIRef))
    return frozenset(iri for iri in iris if not is_reserved(iri) and not is_invented(iri))


def _ignored(session: Session, modules: frozenset[str]) -> dict[str, list[IgnoredAxiom]]:
    outside = gaps(session)
    aliases = (
        Gap("sameAs", (fact,), module="same-as")
        for fact in asserted(session, (None, OWL.sameAs, None))
    )
    ignored: dict[str, list[IgnoredAxiom]] = {}
    for gap in (*outside.gaps, *aliases):
        if gap.module not in modules:
            axiom = IgnoredAxiom(gap.kind, outside.triples(gap), gap.module, session.renderer())
            ignored.setdefault(gap.kind, []).append(axiom)
    return {kind: list(dict.fromkeys(axioms)) for kind, axioms in ignored.items()}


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
