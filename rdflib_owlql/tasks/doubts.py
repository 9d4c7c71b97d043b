"""Warns when an answer may be incomplete."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from types import FrameType

from rdflib import OWL

from rdflib_owlql.engines.push_down import push_down
from rdflib_owlql.errors import IncompleteAnswerWarning
from rdflib_owlql.pipeline import Session
from rdflib_owlql.rewriting.dependencies import ALIAS, aliased_matches, aliases, relevant_gap
from rdflib_owlql.schema.outside import Gap
from rdflib_owlql.sparql import build
from rdflib_owlql.sparql.algebra import POSITIONS, Bgp, Pattern, Row, Slice, Term, Triple
from rdflib_owlql.sparql.query import Query

_ANY_TRIPLE = Bgp((Triple(*POSITIONS),))


def warn_if_incomplete(session: Session, query: Query, doubts: Sequence[str] = ()) -> None:
    """Gives at most one warning. `doubts` are reasons that the rewriting has already found."""

    def from_axioms() -> str | None:
        existential = session.options.existential
        gap = relevant_gap(_read_by(query), session.outside, existential, session.rules.modules)
        return (
            None
            if gap is None
            else session.ontology.outside.describe(gap, session.renderer_for(query.prefixes))
        )

    reason = doubts[0] if doubts else session.remembered((session.outside, query), from_axioms)
    reason = reason or _from_aliases(session, query)
    if reason:
        warn(reason)


def warn(reason: str) -> None:
    warnings.warn(
        IncompleteAnswerWarning(f"answers may be missing: {reason}"), stacklevel=_callers_level()
    )


@dataclass
class _Probe:
    """A pattern's first row, kept until the data changes. `reads` are its predicates, if known."""

    pattern: Pattern
    reads: Collection[Term] | None = None
    seen: tuple[object, Sequence[Row]] = (None, ())

    @classmethod
    def of(
        cls, session: Session, pattern: Pattern, reads: Collection[Term] | None = None
    ) -> _Probe:
        rewritten = session.rewriter().rewrite(pattern)
        return cls(push_down(Slice(rewritten, 0, 1), session.engine), reads)

    def first(self, session: Session, query: Query) -> Sequence[Row]:
        version, versions = session.version, session.engine.versions
        if version is not None and versions is not None and self.reads is not None:
            version = versions.of(self.reads), session.scope
        stamp, rows = self.seen
        if version is None or stamp != (version, query.dataset):
            rows = session.evaluate(self.pattern, query)
            self.seen = (version, query.dataset), rows
        return rows


def _from_aliases(session: Session, query: Query) -> str | None:
    """Only the data can tell whether two names of one individual bear on a query."""
    if "same-as" in session.rules.modules:
        return None
    is_watched = session.version is not None
    for gap, anywhere in session.remembered(
        (_Probe, is_watched), lambda: _alias_probes(session, is_watched)
    ):
        for row in _read_aliases(session, query, gap) if anywhere.first(session, query) else ():
            told = Gap("sameAs", ((row[ALIAS[0]], OWL.sameAs, row[ALIAS[1]]),), module="same-as")
            return session.ontology.outside.describe(gap or told, session.renderer)
    return None


def _alias_probes(session: Session, is_watched: bool) -> list[tuple[Gap | None, _Probe]]:
    """Where changes cannot be seen, a search of each functional property would slow every query."""
    probes: list[tuple[Gap | None, _Probe]] = [
        (None, _Probe.of(session, aliases(None), [OWL.sameAs]))
    ]
    for gap in session.ontology.outside.gaps if is_watched else ():
        if gap.merges is not None:
            reads = [
                role.property for role in session.ontology.classification.roles.below(gap.merges)
            ]
            probes.append((gap, _Probe.of(session, aliases(gap.merges), reads)))
    return probes


def _read_aliases(session: Session, query: Query, gap: Gap | None) -> Sequence[Row]:
    def prepared() -> _Probe:
        return _Probe.of(session, aliased_matches(_read_by(query), gap.merges if gap else None))

    return session.remembered((_Probe, query, gap), prepared).first(session, query)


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
