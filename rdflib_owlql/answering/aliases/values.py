"""Keys whose values are written differently but are the same."""

from __future__ import annotations

from collections.abc import Sequence

from rdflib_owlql.answering.aliases.probes import OTHER, OWNER, valued
from rdflib_owlql.answering.session import Session
from rdflib_owlql.answering.strategies import rewriter_for
from rdflib_owlql.schema.beyond import clauses as c
from rdflib_owlql.schema.beyond.clauses import Gap
from rdflib_owlql.schema.beyond.outside import Means
from rdflib_owlql.schema.beyond.values import key_of
from rdflib_owlql.schema.classification import Role
from rdflib_owlql.sparql import build


class _Twins:
    """Whether two values of a property are written differently but are the same."""

    def __init__(self, session: Session, role: Role, gap: Gap | None) -> None:
        literals = build.where(valued(OWNER, role, OTHER), build.not_(build.not_literal(OTHER)))
        self._values = session.planned(
            build.set_of(rewriter_for(session).rewrite(literals), [OTHER])
        )
        self._reads = {each.property for each in session.ontology.classification.roles.below(role)}
        self._seen: tuple[object, bool] = None, False
        self.gap = gap

    def exist(self, session: Session) -> bool:
        versions = session.snapshot.versions
        stamp = session.scope, versions.of(self._reads) if versions else session.snapshot.version
        seen, found = self._seen
        if seen != stamp or session.snapshot.version is None:
            literals = [row[OTHER] for row in session.evaluate(self._values)]
            self._seen = stamp, (found := len(set(map(key_of, literals))) < len(literals))
        return found


def value_gap(session: Session) -> Gap | None:
    """A key that is not used by value, though that would make two nodes, or two classes, one."""
    return next((each.gap for each in known_twins(session) if each.exist(session)), None)


def known_twins(session: Session) -> list[_Twins]:
    def keys() -> list[_Twins]:
        outside, rules = session.ontology.outside, session.rules
        # The module compares terms.
        unused = outside.unused(rules.means if rules.is_auto else Means())
        if session.snapshot.version is None:
            # There, one that is not used at all warns with no search.
            ignored = set(outside.unused(rules.means))
            unused = [each for each in unused if each not in ignored]
        return [_Twins(session, role, each.gap) for each in unused for role in _keyed_by(each)]

    return session.remembered((_Twins, session.snapshot.version is None), keys, levels=10)


def _keyed_by(clause: c.Clause) -> Sequence[Role]:
    if isinstance(clause, c.AtMost) and clause.of_literals:
        return [clause.role.inverse()]
    return clause.roles[:1] if isinstance(clause, c.Key) else ()
