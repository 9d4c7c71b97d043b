"""Whether two names of one individual bear on a query, which only the data can tell."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import replace
from typing import Any, NamedTuple

from rdflib import OWL, URIRef, Variable

from rdflib_owlql.answering.session import Session
from rdflib_owlql.answering.strategies import rewriter_for
from rdflib_owlql.rewriting.dependencies import predicates, relevant_gap
from rdflib_owlql.rewriting.schema_atoms import SCHEMA_PREDICATES
from rdflib_owlql.schema.beyond import clauses as c
from rdflib_owlql.schema.beyond.clauses import AUTO, Gap
from rdflib_owlql.schema.beyond.outside import Means
from rdflib_owlql.schema.beyond.values import key_of
from rdflib_owlql.schema.classification import Concept, Role
from rdflib_owlql.schema.vocabulary import AXIOM_PREDICATES, OF_A_CLASS, SAME_AS, THING, TYPE
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import (
    Bgp,
    InGraph,
    Pattern,
    Row,
    Slice,
    Term,
    Triple,
    fresh,
    is_blank,
)
from rdflib_owlql.sparql.parameters import parameterize
from rdflib_owlql.sparql.query import Query
from rdflib_owlql.stores.versions import Versions

_NODE, _OTHER, _OWNER = fresh("alias"), fresh("alias"), fresh("owner")
_FEW_CHANGES = 256


class _Probe:
    """A pattern's first row, kept until the data changes. `reads` are its predicates, if known."""

    def __init__(self, session: Session, pattern: Pattern, reads: Set[Term] | None = None) -> None:
        first = Slice(rewriter_for(session).rewrite(pattern), 0, 1)
        self._whole = session.planned(first)
        self._of_owner = None
        if reads and _OWNER in pattern.variables:
            self._of_owner = session.planned(parameterize(first, [_OWNER]))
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
                    r for n in nodes for r in session.evaluate(self._of_owner, None, {_OWNER: n})
                ]
            self._seen = session.scope, version, versions, rows
        return rows


class _Merger(NamedTuple):
    """`nodes` binds `_NODE` to each node that may have a second name by the gap.

    A node that has a value of `role` may pass that on: its values may be one too.
    """

    gap: Gap | None
    nodes: Pattern
    anywhere: _Probe
    role: Role | None = None


def alias_gap(session: Session, query: Query, pattern: Pattern) -> Gap | None:
    """`pattern` is what the query reads."""
    if session.snapshot.schema_aliases and (found := _in_schema(session, query, pattern)):
        return found
    if query.names_graphs:
        scope = session.scope.narrowed(query.dataset)
        if query.enters_graphs and session.rules.adds_facts:
            if found := _in_any_graph(session) or _in_each_graph(session, query, pattern):
                return found
        elif query.enters_graphs:
            # GRAPH may enter any graph.
            scope = replace(scope, default=scope.of_axioms)
        session = replace(session, scope=scope)
    return _in_active_graph(session, query, pattern)


def _in_schema(session: Session, query: Query, pattern: Pattern) -> Gap | None:
    """Only "auto" reads a second name that `schema` gives to a class or a property."""
    links = session.snapshot.schema_aliases

    def find() -> list[Gap]:
        of, names = session.ontology.classification, _names_read(session, pattern)
        if _reads_far(session, pattern):
            names |= {*of.classes, *of.properties}
        read = (link for link in links if link[0] != link[2] and not names.isdisjoint(link[::2]))
        return [Gap("sameAs in the schema", (link,)) for link in sorted(read, key=str)[:1]]

    return next(iter(session.remembered((_in_schema, query, links), find, query.size)), None)


def _in_active_graph(session: Session, query: Query, pattern: Pattern) -> Gap | None:
    mergers = _known_mergers(session)
    for merger in mergers:
        if merger.gap is not None and session.snapshot.version is None:
            # Where changes cannot be seen, a search would slow every query.
            if _reads_facts(pattern):
                return merger.gap
        elif (rows := merger.anywhere.first(session)) and (
            found := _bearing(session, query, pattern, merger, mergers, rows[0])
        ):
            return found
    return _by_value(session, pattern)


def _in_any_graph(session: Session) -> Gap | None:
    """Rules run in one graph at a time, so the union is searched without them."""
    unused = {merger.gap for merger in _known_mergers(session)}
    if not unused:
        return None
    whole = replace(session.told(), scope=replace(session.scope, default=session.scope.of_axioms))
    own = (each for each in _known_mergers(whole) if each.gap in unused)
    found = ((each, each.anywhere.first(whole)) for each in own)
    return next((each.gap or _told_gap(rows[0]) for each, rows in found if rows), None)


def _in_each_graph(session: Session, query: Query, pattern: Pattern) -> Gap | None:
    """What the rules derive in a graph may give a node there a second name."""
    program, mergers = session.rules.program, _known_mergers(session)
    has_own = program is not None and bool(program.own)
    if not (any(each.gap or has_own for each in mergers) or _known_twins(session)):
        return None
    kept = session.remembered((_in_each_graph, query), dict[object, Gap | None], 1)
    version = session.snapshot.version
    if version is not None and version in (seen := kept.copy()):
        return seen[version]
    scope, inner = session.scope.narrowed(query.dataset), replace(query, dataset=None)
    graphs = (replace(scope, default=(name,)) for name in _entered(session, query))
    gaps = (_in_active_graph(session.within(each, inner), query, pattern) for each in graphs)
    found = next(filter(None, gaps), None)
    kept.clear()
    kept[version] = found
    return found


def _entered(session: Session, query: Query) -> Iterable[Term]:
    scope = session.scope.narrowed(query.dataset)
    if not scope.is_dataset:
        return ()
    names = {each.name for each in walk.descendants(query.pattern) if isinstance(each, InGraph)}
    listed = session.engine.graph_names() if scope.named is None else scope.named
    is_open = not all(map(build.is_constant, names))
    return [name for name in listed if name != scope.home and (is_open or name in names)]


def _known_mergers(session: Session) -> list[_Merger]:
    return session.remembered(_Merger, lambda: _mergers(session), levels=10)


def _mergers(session: Session) -> list[_Merger]:
    rules, of = session.rules, session.ontology.classification
    is_other = build.and_(build.not_(build.same(_NODE, _OTHER)), build.not_literal(_OTHER))
    found = []
    if rules.ruleset is None or rules.modules.isdisjoint(["same-as", AUTO]):
        ends = (Triple(_NODE, SAME_AS, _OTHER), Triple(_OTHER, SAME_AS, _NODE))
        linked = build.where(build.union(*ends), build.and_(is_other, build.not_literal(_NODE)))
        found.append(_Merger(None, linked, _Probe(session, linked, {SAME_AS})))
    for clause in dict.fromkeys(session.ontology.outside.unused(rules.means)):
        if isinstance(clause, c.Among):
            is_unlisted = build.not_(build.among(_OTHER, clause.members))
            unlisted = build.where(Bgp((Triple(_OTHER, TYPE, clause.subject),)), is_unlisted)
            either = (
                build.equate(unlisted, _NODE, _OTHER),
                build.join(unlisted, build.one_of(_NODE, *clause.members)),
            )
            found.append(_Merger(clause.gap, build.union(*either), _Probe(session, unlisted)))
        elif isinstance(clause, c.AtMost | c.Key):
            role = (
                clause.role
                if isinstance(clause, c.AtMost)
                else next(iter(clause.roles), Role(TYPE)).inverse()
            )
            first, second = (_valued(_OWNER, role, node) for node in (_NODE, _OTHER))
            has_second = build.exists(build.where(second, is_other))
            nodes = build.where(first, build.and_(build.not_literal(_NODE), has_second))
            reads = {each.property for each in of.roles.below(role)}
            is_local = role not in of.reflexive and role.property != TYPE
            found.append(
                _Merger(
                    clause.gap, nodes, _Probe(session, nodes, reads if is_local else None), role
                )
            )
    return found


def _valued(owner: Term, role: Role, value: Term) -> Bgp:
    subject, object_ = (value, owner) if role.inverted else (owner, value)
    return Bgp((Triple(subject, role.property, object_),))


def _told_gap(row: Row) -> Gap:
    one, other = sorted((row[_NODE], row[_OTHER]), key=str)
    return Gap("sameAs", ((one, SAME_AS, other),), "same-as")


def _bearing(
    session: Session,
    query: Query,
    pattern: Pattern,
    merger: _Merger,
    mergers: Sequence[_Merger],
    example: Row,
) -> Gap | None:
    def probes() -> list[_Probe | None]:
        """None stands for one that always finds something."""
        if _reads_far(session, pattern):
            return [None]
        reads = build.union(
            *_facts_read(pattern),
            build.one_of(_NODE, *_names_read(session, pattern)),
            *_expressions(session),
        )
        parts = reads, *[build.union(*_passing(session, mergers))] * _reads_facts(pattern)
        return [_Probe(session, build.join(merger.nodes, part)) for part in parts]

    for probe in session.remembered((_Probe, query, merger.anywhere), probes, query.size):
        for row in probe.first(session) if probe else [example]:
            return merger.gap or _told_gap(row)
    return None


def _passing(session: Session, mergers: Sequence[_Merger]) -> Iterator[Pattern]:
    """Binds `_NODE` to the nodes whose second name could make yet other nodes one."""
    of, outside = session.ontology.classification, session.ontology.outside
    roles, names = {each.role: None for each in mergers if each.role}, set[Concept]()
    unused = set(outside.unused(session.rules.means))
    for clause in outside.clauses:
        if isinstance(clause, c.Among):
            names |= of.concepts.below(clause.subject)
        elif isinstance(clause, c.AtMost | c.Key):
            own = clause.roles if isinstance(clause, c.Key) else (clause.role,)
            names.update(narrower for role in own for narrower in of.roles.below(role))
            # No search stands for one that is used, so a class gained at either end counts too.
            if clause not in unused:
                roles |= dict.fromkeys((*own, *map(Role.inverse, own)))
                ends = clause.subject, clause.filler if isinstance(clause, c.AtMost) else THING
                names.update(e for end in ends if end != THING for e in of.concepts.below(end))
    yield from (_valued(_NODE, role, fresh("value")) for role in roles)
    yield build.one_of(_NODE, *_iris(names))


def _reads_facts(pattern: Pattern) -> bool:
    steps = (step for triple in walk.user_triples(pattern) for step in predicates(triple.predicate))
    return any(step not in AXIOM_PREDICATES for step in steps)


def _reads_far(session: Session, pattern: Pattern) -> bool:
    """Whether the query may rest on facts about other nodes than its own."""
    triples, existential = list(walk.user_triples(pattern)), session.options.existential
    if any(
        t.predicate in (OWL.onProperty, OWL.complementOf, OWL.oneOf, OWL.differentFrom)
        for t in triples
    ):
        return _reads_facts(pattern)
    if existential and any(is_blank(end) for t in triples for end in (t.subject, t.object)):
        return True
    program = session.rules.program
    if program is None or session.derived is None or not _reads_facts(pattern):
        return False
    return bool(
        program.own or relevant_gap(pattern, session.ontology.outside, existential, Means())
    )


def _facts_read(pattern: Pattern) -> Iterator[Pattern]:
    other, parts = fresh("node"), list[tuple[Term, Term, Term]]()
    for triple in walk.user_triples(pattern):
        for predicate in predicates(triple.predicate):
            step = fresh("property") if isinstance(predicate, Variable) else predicate
            if step == TYPE and build.is_constant(triple.object) and step is triple.predicate:
                parts.append((_NODE, step, triple.object))
            elif step not in AXIOM_PREDICATES:
                parts += [(_NODE, step, other), (other, step, _NODE)]
            if isinstance(step, Variable):
                parts.append((other, _NODE, fresh("node")))
    return (Bgp((Triple(*fact),)) for fact in dict.fromkeys(parts))


def _names_read(session: Session, pattern: Pattern) -> set[Term]:
    """The classes and properties that lead to those of the query."""
    of, names = session.ontology.classification, set[Any]()
    for triple in walk.user_triples(pattern):
        for step in predicates(triple.predicate):
            class_ = triple.object if step is triple.predicate else _OTHER
            if step in SCHEMA_PREDICATES or isinstance(class_ if step == TYPE else step, Variable):
                names.update(of.classes, of.properties, triple.terms)
            elif step == TYPE:
                names.update(of.concepts.below(class_) if class_ != THING else ())
            else:
                names.update(of.roles.below(Role(step)))
    return _iris(names)


def _expressions(session: Session) -> Iterator[Pattern]:
    """Binds `_NODE` to the classes that have no name. A second name is a definition."""
    if session.ontology.classification.blank_classes:
        described = build.union(*(Triple(_NODE, each, fresh("part")) for each in OF_A_CLASS))
        yield build.where(described, build.call("isBLANK", _NODE))


def _iris(names: Iterable[Concept]) -> set[Term]:
    terms = {name.property if isinstance(name, Role) else name for name in names}
    return {term for term in terms if isinstance(term, URIRef)}


class _Twins:
    """Whether two values of a property are written differently but are the same."""

    def __init__(self, session: Session, role: Role, gap: Gap | None) -> None:
        valued = build.where(_valued(_OWNER, role, _OTHER), build.not_(build.not_literal(_OTHER)))
        self._values = session.planned(
            build.set_of(rewriter_for(session).rewrite(valued), [_OTHER])
        )
        self._reads = {each.property for each in session.ontology.classification.roles.below(role)}
        self._seen: tuple[object, bool] = None, False
        self.gap = gap

    def exist(self, session: Session) -> bool:
        versions = session.snapshot.versions
        stamp = session.scope, versions.of(self._reads) if versions else session.snapshot.version
        seen, found = self._seen
        if seen != stamp or session.snapshot.version is None:
            literals = [row[_OTHER] for row in session.evaluate(self._values)]
            self._seen = stamp, (found := len(set(map(key_of, literals))) < len(literals))
        return found


def _by_value(session: Session, pattern: Pattern) -> Gap | None:
    """A key that is not used by value, though that would make two nodes one."""
    found = next((each.gap for each in _known_twins(session) if each.exist(session)), None)
    return found if found and _reads_facts(pattern) else None


def _known_twins(session: Session) -> list[_Twins]:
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
