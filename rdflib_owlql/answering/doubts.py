"""Warns when an answer may be incomplete."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Sequence, Set
from dataclasses import replace
from types import FrameType

from rdflib import OWL, Variable

from rdflib_owlql.answering.session import Session
from rdflib_owlql.answering.strategies import rewriter_for
from rdflib_owlql.engines.protocol import Request, Seeds
from rdflib_owlql.errors import IncompleteAnswerWarning
from rdflib_owlql.rewriting.dependencies import ALIAS, OWNER, aliased_matches, aliases, relevant_gap
from rdflib_owlql.rules import safety
from rdflib_owlql.rules.program import TRIPLE
from rdflib_owlql.schema.outside import Gap, Outside
from rdflib_owlql.schema.rendering import Renderer
from rdflib_owlql.schema.vocabulary import TYPE
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import POSITIONS, Bgp, Pattern, Row, Slice, Term, Triple, is_lifted
from rdflib_owlql.sparql.parameters import parameterize
from rdflib_owlql.sparql.query import Query
from rdflib_owlql.stores.versions import Versions

_FEW_CHANGES = 256
_CLASSES_IN_USE = Triple(POSITIONS[0], TYPE, POSITIONS[2])
_ANY_TRIPLE = Bgp((Triple(*POSITIONS),))


def warn_if_incomplete(
    session: Session, query: Query, doubts: Sequence[str] = (), given: Row | None = None
) -> None:
    """Gives at most one warning. `doubts` are reasons that the rewriting has already found."""
    if reason := next(iter(doubts), None) or why_incomplete(session, query, given):
        warn(reason)


def why_incomplete(session: Session, query: Query, given: Row | None = None) -> str | None:
    """`given` has the values of the query's parameters."""
    reason = _from_axioms(session, query)
    if (
        reason
        and given
        and any(isinstance(t.predicate, Variable) for t in walk.user_triples(query.pattern))
    ):
        # Beside a predicate variable, a parameter might have been any class.
        reason = _from_axioms(session, _with_constants(query, given))
    return _from_rules(session) or reason or _from_aliases(session, query)


def _with_constants(query: Query, given: Row) -> Query:
    constants = {variable: term for variable, term in given.items() if is_lifted(variable)}
    triples = (walk.substitute(triple, constants) for triple in walk.user_triples(query.pattern))
    return replace(query, pattern=Bgp(tuple(triples))) if constants else query


def gaps(session: Session) -> Outside:
    """What the ontology has beyond QL, less the expressions that nothing uses."""
    outside = session.ontology.outside
    loose = outside.loose_expressions
    return outside.without(frozenset(loose - _inhabited(session, loose)))


def _inhabited(session: Session, classes: Set[Term]) -> Set[Term]:
    """Those with an asserted member. All, where asking on each query would cost too much."""
    if session.snapshot.version is None or not classes:
        return classes
    seeds = Seeds((POSITIONS[2],), [(class_,) for class_ in classes])
    request = Request(_CLASSES_IN_USE, session.scope.of_axioms, seeds, {}, lazily=False)
    return classes & {row[POSITIONS[2]] for row in session.engine.run(request)}


def _from_rules(session: Session) -> str | None:
    if session.derived is None or not session.derived.program.own:
        return None
    program, told = session.derived.program, session.told()
    if (
        session.rules.invents
        and (told.ontology.facts or program.modules)
        and session.derived.is_cut()
    ):
        join = safety.join_on_invented(program.rules, by_property=False)
        if join:
            return f"the rules invent values without end, which axioms may lead to a join ({join})"
    read = (atom for rule in program.own for atom in (*rule.positive, *rule.negative))
    block = Bgp(tuple(Triple(*atom.terms) for atom in read if atom.predicate == TRIPLE))
    gap = relevant_gap(block, gaps(told), True, program.modules)
    if gap is None:
        return None
    ignored = told.ontology.outside.describe(gap, session.renderer())
    return f"a rule reads what an axiom could add to, and {ignored}"


def _from_axioms(session: Session, query: Query) -> str | None:
    def among(outside: Outside) -> tuple[Gap | None, str | None]:
        def find() -> tuple[Gap | None, str | None]:
            existential, modules = session.options.existential, session.rules.modules
            gap = relevant_gap(_read_by(query), outside, existential, modules)
            if gap is None:
                return None, None
            return gap, outside.describe(gap, Renderer({**session.prefixes(), **query.prefixes}))

        return session.remembered((outside, query), find, query.size)

    gap, reason = among(session.ontology.outside)
    if gap and gap.needs_member and not _inhabited(session, {gap.needs_member}):
        _, reason = among(gaps(session))
    return reason


def warn(reason: str) -> None:
    warn_caller(IncompleteAnswerWarning(f"answers may be missing: {reason}"))


def warn_caller(warning: Warning) -> None:
    warnings.warn(warning, stacklevel=_callers_level())


class _Probe:
    """A pattern's first row, kept until the data changes. `reads` are its predicates, if known."""

    def __init__(self, session: Session, pattern: Pattern, reads: Set[Term] | None = None) -> None:
        first = Slice(rewriter_for(session).rewrite(pattern), 0, 1)
        self._whole = session.planned(first)
        self._of_owner = None
        if reads and OWNER in pattern.variables:
            self._of_owner = session.planned(parameterize(first, [OWNER]))
        self._reads = reads
        self._seen: tuple[object, object, Versions | None, Sequence[Row]] = None, None, None, ()

    def first(self, session: Session) -> Sequence[Row]:
        version, versions = session.snapshot.version, session.snapshot.versions
        if version is not None and versions is not None and self._reads is not None:
            version = versions.of(self._reads)
        scope, old_version, old_versions, rows = self._seen
        if version is None or (scope, old_version) != (session.scope, version):
            changed = None
            if versions and self._reads and not rows and scope == session.scope:
                changed = versions.differences(old_versions)
            changed = changed and [fact for fact in changed if fact[1] in (self._reads or ())]
            if changed is None or self._of_owner is None or len(changed) > _FEW_CHANGES:
                rows = session.evaluate(self._whole)
            else:
                nodes = {node for subject, _, object_ in changed for node in (subject, object_)}
                rows = [
                    r for n in nodes for r in session.evaluate(self._of_owner, None, {OWNER: n})
                ]
            self._seen = session.scope, version, versions, rows
        return rows


def _from_aliases(session: Session, query: Query) -> str | None:
    """Only the data can tell whether two names of one individual bear on a query."""
    if "same-as" in session.rules.modules:
        return None
    is_watched = session.snapshot.version is not None
    if query.names_graphs:
        scope = session.scope.narrowed(query.dataset)
        # GRAPH may enter any graph.
        merged = (
            scope.of_axioms if query.enters_graphs and not session.options.rules else scope.default
        )
        session = replace(session, scope=replace(scope, default=merged))
    for gap, anywhere in session.remembered(
        (_Probe, is_watched), lambda: _alias_probes(session, is_watched), levels=10
    ):
        for row in _read_aliases(session, query, gap) if anywhere.first(session) else ():
            cause = gap or Gap(
                "sameAs", ((row[ALIAS[0]], OWL.sameAs, row[ALIAS[1]]),), module="same-as"
            )
            return session.ontology.outside.describe(cause, session.renderer())
    return None


def _alias_probes(session: Session, is_watched: bool) -> list[tuple[Gap | None, _Probe]]:
    """Where changes cannot be seen, a search of each functional property would slow every query."""
    probes: list[tuple[Gap | None, _Probe]] = [(None, _Probe(session, aliases(None), {OWL.sameAs}))]
    for gap in session.ontology.outside.gaps if is_watched else ():
        if gap.merges is not None:
            reads = {
                role.property for role in session.ontology.classification.roles.below(gap.merges)
            }
            probes.append((gap, _Probe(session, aliases(gap.merges), reads)))
    return probes


def _read_aliases(session: Session, query: Query, gap: Gap | None) -> Sequence[Row]:
    def prepared() -> _Probe:
        return _Probe(session, aliased_matches(_read_by(query), gap.merges if gap else None))

    return session.remembered((_Probe, query, gap), prepared, query.size).first(session)


def _read_by(query: Query) -> Pattern:
    return build.join(query.pattern, _ANY_TRIPLE) if query.form == "DESCRIBE" else query.pattern


def _callers_level() -> int:
    """The stack level of the first frame that is the application's own."""
    frame: FrameType | None = sys._getframe(1)
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in (
        "rdflib_owlql",
        "rdflib",
    ):
        frame, level = frame.f_back, level + 1
    return level
