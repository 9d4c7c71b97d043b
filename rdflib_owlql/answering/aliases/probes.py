"""Searches of the data for nodes with a second name."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence, Set

from rdflib_owlql.answering.session import Session
from rdflib_owlql.answering.strategies import rewriter_for
from rdflib_owlql.schema.beyond.clauses import Gap
from rdflib_owlql.schema.classification import Role
from rdflib_owlql.schema.vocabulary import SAME_AS
from rdflib_owlql.sparql import build
from rdflib_owlql.sparql.algebra import Bgp, Pattern, Row, Slice, Term, Triple, fresh
from rdflib_owlql.sparql.parameters import parameterize
from rdflib_owlql.stores.versions import Versions

NODE, OTHER, OWNER = fresh("alias"), fresh("alias"), fresh("owner")
IS_OTHER = build.and_(build.not_(build.same(NODE, OTHER)), build.not_literal(OTHER))
LINKED = build.where(
    build.union(Triple(NODE, SAME_AS, OTHER), Triple(OTHER, SAME_AS, NODE)),
    build.and_(IS_OTHER, build.not_literal(NODE)),
)
_FEW_CHANGES = 256


class Probe:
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


def valued(owner: Term, role: Role, value: Term) -> Bgp:
    subject, object_ = (value, owner) if role.inverted else (owner, value)
    return Bgp((Triple(subject, role.property, object_),))


def told_gap(row: Row) -> Gap:
    one, other = sorted((row[NODE], row[OTHER]), key=str)
    return Gap("sameAs", ((one, SAME_AS, other),), "same-as")


def until_changed(session: Session, key: Hashable, find: Callable[[], Gap | None]) -> Gap | None:
    """Keeps what was found for as long as the store stays as it is."""
    kept = session.remembered(key, dict[object, Gap | None], 1)
    version = session.snapshot.version
    if version is not None and version in (seen := kept.copy()):
        return seen[version]
    found = find()
    kept.clear()
    kept[version] = found
    return found
