"""Warns when an answer may be incomplete."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Sequence, Set
from dataclasses import replace
from types import FrameType

from rdflib import OWL, RDFS, URIRef, Variable

from rdflib_owlql.answering import imports
from rdflib_owlql.answering.aliases.individuals import individual_gap
from rdflib_owlql.answering.aliases.vocabulary import vocabulary_gap
from rdflib_owlql.answering.session import Session
from rdflib_owlql.engines.protocol import Request, Seeds
from rdflib_owlql.errors import IncompleteAnswerWarning
from rdflib_owlql.rewriting.dependencies import relevant_gap
from rdflib_owlql.rules import safety
from rdflib_owlql.rules.program import TRIPLE
from rdflib_owlql.schema.beyond.clauses import Gap
from rdflib_owlql.schema.beyond.outside import Outside
from rdflib_owlql.schema.classification import Role, name_of
from rdflib_owlql.schema.rendering import Renderer
from rdflib_owlql.schema.vocabulary import TYPE
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import POSITIONS, Bgp, Pattern, Row, Term, Triple, is_lifted
from rdflib_owlql.sparql.functions import is_reserved
from rdflib_owlql.sparql.query import Query

_BY_NAME = (OWL.differentFrom, OWL.oneOf, OWL.complementOf)
_CLASSES_IN_USE = Triple(POSITIONS[0], TYPE, POSITIONS[2])
_ANY_TRIPLE = Bgp((Triple(*POSITIONS),))


def warn_if_incomplete(
    session: Session, query: Query, doubts: Sequence[str] = (), given: Row | None = None
) -> None:
    """Gives at most one warning about axioms. `doubts` are those that the rewriting has found."""
    if reason := next(iter(doubts), None) or why_incomplete(session, query, given):
        warn(reason)


def why_incomplete(session: Session, query: Query, given: Row | None = None) -> str | None:
    """`given` has the values of the query's parameters. A missing import is told of at once."""
    if missing := imports.new_warning(session):
        warn_caller(missing)
    reason = _from_axioms(session, query)
    if (
        reason
        and given
        and any(isinstance(t.predicate, Variable) for t in walk.user_triples(query.pattern))
    ):
        # Beside a predicate variable, a parameter might have been any class.
        reason = _from_axioms(session, _with_constants(query, given))
    return (
        _from_rules(session)
        or reason
        or _from_aliases(session, query)
        or (_from_options(session, query) if session.rules.program else None)
    )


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
    program = session.rules.program
    if program and (program.own or session.ontology.outside.has_copies):
        # A rule may give any of them a member.
        return classes
    stated = session.snapshot.schema_facts
    of_schema = session.remembered(
        (_inhabited, stated),
        lambda: {o for _, p, o in stated if p == TYPE} & session.ontology.outside.loose_expressions,
        1,
    )
    seeds = Seeds((POSITIONS[2],), [(class_,) for class_ in classes])
    request = Request(_CLASSES_IN_USE, session.scope.of_axioms, seeds, {}, lazily=False)
    return classes & of_schema.union(row[POSITIONS[2]] for row in session.engine.run(request))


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
    doubt = relevant_gap(block, gaps(session), True, session.rules.means)
    if doubt is None:
        return None
    ignored = told.ontology.outside.describe(doubt.gap, session.renderer(), session.rules.means)
    return f"a rule reads what an axiom could add to, and {ignored}"


def _from_axioms(session: Session, query: Query) -> str | None:
    def among(outside: Outside) -> tuple[Gap | None, str | None]:
        def find() -> tuple[Gap | None, str | None]:
            rules, existential = session.rules, session.options.existential
            defined = rules.definitions.classes.values() if rules.definitions else ()
            doubt = relevant_gap(_read_by(query), outside, existential, rules.means, defined)
            if doubt is None:
                return None, None
            renderer = Renderer({**session.prefixes(), **query.prefixes})
            return doubt.gap, outside.describe(doubt.gap, renderer, rules.means, doubt.is_helped)

        return session.remembered((outside, query), find, query.size)

    gap, reason = among(session.ontology.outside)
    if gap and gap.needs_member and not _inhabited(session, {gap.needs_member}):
        _, reason = among(gaps(session))
    return reason


def warn(reason: str) -> None:
    warn_caller(IncompleteAnswerWarning(f"answers may be missing: {reason}"))


def warn_caller(warning: Warning) -> None:
    warnings.warn(warning, stacklevel=_callers_level())


def _from_aliases(session: Session, query: Query) -> str | None:
    read = _read_by(query)
    gap = individual_gap(session, query, read) or vocabulary_gap(session, query, read)
    if gap is None:
        return None
    return session.ontology.outside.describe(gap, session.renderer(), session.rules.means)


def _from_options(session: Session, query: Query) -> str | None:
    """What "auto" promises of the data, but cannot keep everywhere."""
    rules, steps = session.rules, walk.user_triples(query.pattern)
    if (
        rules.ruleset is not None
        and rules.has_equals
        and any(t.predicate in _BY_NAME for t in steps)
    ):
        return "what a node is not, or is listed in, is not worked out for each of its names"
    if not rules.is_auto:
        return None
    if session.derived is not None:
        has_copies = any(
            rule.is_own and not rule.line for rule in session.derived.ruleset.feeding.foremost
        )
        if has_copies and session.scope.default != session.scope.of_axioms:
            return "a subproperty of OWL's vocabulary is read in one graph only; set default_union"
        return None
    reads_members = query.may_read(RDFS.member) or session.ontology.mentions_members
    if session.snapshot.schema_facts or reads_members:
        stated = {name for _, p, o in session.snapshot.schema_facts for name in (p, o)}
        told = {term for triple in walk.user_triples(query.pattern) for term in triple.terms}
        if not told.isdisjoint(_fed_by_members(session)) or any(
            not is_reserved(name) for name in stated if isinstance(name, URIRef)
        ):
            return "rules cannot run here, so rdf:_n and the facts of the schema are not used"
    return None


def _fed_by_members(session: Session) -> set[Term]:
    above = session.ontology.classification.concepts.above
    fed = (*above(Role(RDFS.member)), *above(Role(RDFS.member, True)))
    return set(map(name_of, fed))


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
