"""Warns when an answer may be incomplete."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import FrameType

from rdflib import OWL

from rdflib_owlql.engines.push_down import push_down
from rdflib_owlql.errors import IncompleteAnswerWarning
from rdflib_owlql.pipeline import Session
from rdflib_owlql.rewriting.dependencies import aliased_matches, relevant_gap
from rdflib_owlql.schema.outside import Gap
from rdflib_owlql.sparql.algebra import Pattern, Row, Slice, Triple, fresh
from rdflib_owlql.sparql.query import Query

_ALIAS = fresh("node"), fresh("node")
_ANY_ALIAS = Triple(_ALIAS[0], OWL.sameAs, _ALIAS[1])


def warn_if_incomplete(session: Session, query: Query, doubts: Sequence[str] = ()) -> None:
    """Gives at most one warning. `doubts` are reasons that the rewriting has already found."""

    def from_axioms() -> str | None:
        existential = session.options.existential
        gap = relevant_gap(
            query.pattern, session.ontology.outside, existential, session.rules.modules
        )
        return (
            None
            if gap is None
            else session.ontology.outside.describe(gap, session.renderer_for(query.prefixes))
        )

    reason = doubts[0] if doubts else session.remembered((from_axioms.__name__, query), from_axioms)
    reason = reason or _from_aliases(session, query)
    if reason:
        warn(reason)


def warn(reason: str) -> None:
    warnings.warn(
        IncompleteAnswerWarning(f"answers may be missing: {reason}"), stacklevel=_callers_level()
    )


@dataclass
class _Probe:
    """A pattern's first row, kept until the data changes."""

    pattern: Pattern
    seen: tuple[object, Sequence[Row]] = (None, ())

    def first(self, session: Session, query: Query) -> Sequence[Row]:
        version, rows = self.seen
        if version is None or version != (session.version, query.dataset):
            rows = session.evaluate(self.pattern, query)
            self.seen = session.version and (session.version, query.dataset), rows
        return rows


def _from_aliases(session: Session, query: Query) -> str | None:
    """`owl:sameAs` is data, so only the data can tell whether it bears on a query."""
    if "same-as" in session.rules.modules:
        return None

    def probe(key: object, make: Callable[[], Pattern]) -> Sequence[Row]:
        def prepared() -> _Probe:
            return _Probe(push_down(Slice(make(), 0, 1), session.engine))

        return session.remembered((_Probe, key), prepared).first(session, query)

    if not probe(None, lambda: _ANY_ALIAS):
        return None
    for row in probe(
        query, lambda: session.rewriter().rewrite(aliased_matches(query.pattern, _ALIAS))
    ):
        fact = row[_ALIAS[0]], OWL.sameAs, row[_ALIAS[1]]
        return session.ontology.outside.describe(
            Gap("sameAs", (fact,), module="same-as"), session.renderer
        )
    return None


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
