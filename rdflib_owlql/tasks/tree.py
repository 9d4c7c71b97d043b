"""The inferred class tree, as `owlql classify` shows it."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from rdflib import RDFS, SKOS, Literal, URIRef, Variable

from rdflib_owlql.answering.answers import asserted, solutions
from rdflib_owlql.answering.session import Session
from rdflib_owlql.errors import OptionError, ParseError
from rdflib_owlql.files.obo import OBO
from rdflib_owlql.schema.vocabulary import NOTHING, SESAME, THING
from rdflib_owlql.sparql.algebra import Bgp, Term, Triple
from rdflib_owlql.sparql.query import Query
from rdflib_owlql.tasks.check import require_consistency
from rdflib_owlql.tasks.instances.manchester import Name
from rdflib_owlql.tasks.instances.names import Names
from rdflib_owlql.tasks.misspellings import local_name, nearest_among

_NARROW, _WIDE = Variable("narrow"), Variable("wide")
LINKS = Query("SELECT", Bgp((Triple(_NARROW, SESAME.directSubClassOf, _WIDE),)))


@dataclass(eq=False)
class Group:
    """Equivalent classes. Each child comes with whether an axiom says that it is one."""

    names: tuple[Term, ...]
    children: list[tuple[Group, bool]] = field(default_factory=list)


@dataclass
class Tree:
    """`groups` are those within reach of the root, which is first, each with its distance."""

    groups: dict[Group, int]
    depth: int | None
    empty: list[Term]
    labels: dict[Term, Literal]

    def shown_children(self, group: Group) -> list[tuple[Group, bool]]:
        return [] if self.groups[group] == self.depth else group.children


def class_tree(session: Session, root: Term | None, depth: int | None) -> Tree:
    taxonomy, told = session.ontology.class_taxonomy, session.told().ontology.classification
    if THING in taxonomy.empty:
        # Every class is then both the top and empty. The check says why.
        require_consistency(
            replace(session, options=replace(session.options, check_consistency=True))
        )
    labels, groups = _labels(session), dict[Term, Group]()

    def order(name: Term) -> tuple[bool, str, str]:
        return name != THING, str(labels.get(name, local_name(name))).casefold(), str(name)

    def group_of(name: Term) -> Group:
        if name not in groups:
            same = taxonomy.top if name in taxonomy.top else taxonomy.equivalents(name) or [name]
            groups.update(dict.fromkeys(same, Group(tuple(sorted(same, key=order)))))
        return groups[name]

    top = group_of(THING)
    rows = solutions(session, LINKS, {})
    links = {(group_of(row[_NARROW]), group_of(row[_WIDE])) for row in rows}
    for child, parent in sorted(links, key=lambda link: order(link[0].names[0])):
        said = (wide for name in child.names for wide in told.axioms.objects(name, RDFS.subClassOf))
        parent.children.append((child, parent is top or any(wide in parent.names for wide in said)))
    if root is not None and root not in groups:
        raise _rootless(root, session, groups)
    reached = {groups[root] if root else top: 0}
    for group in (pending := list(reached)):
        for child, _ in group.children if reached[group] != depth else ():
            if child not in reached:
                reached[child] = reached[group] + 1
                pending.append(child)
    empty = (name for name in taxonomy.empty if name != NOTHING)
    below = (
        name
        for name in empty
        if root is None or root in session.ontology.classification.concepts.above(name)
    )
    return Tree(reached, depth, sorted(below, key=order), labels)


def _rootless(root: Term, session: Session, classes: Collection[Term]) -> OptionError:
    term = session.renderer().term
    if root in session.ontology.class_taxonomy.empty:
        return OptionError(f"{term(root)} is empty, so it has no tree")
    near = nearest_among(classes, root)
    hint = "" if near is None else f"; did you mean {term(near)}?"
    return OptionError(f"{term(root)} is not a class of this graph{hint}")


def class_named(text: str, session: Session, prefixes: Mapping[str, object]) -> Term:
    """By an IRI, a prefixed or local name, an OBO id or a label, which need nothing round them."""
    prefix, colon, local = text.partition(":")
    if re.fullmatch(r"<\S+:\S*>", text):
        return URIRef(text[1:-1])
    try:
        if colon and prefix in prefixes and " " not in text:
            return URIRef(f"{prefixes[prefix]}{local}")
        return Names(session).resolve(Name(_as_manchester(text), 1, 1), "class")
    except ParseError as problem:
        if not colon or " " in text:
            raise OptionError(problem.message) from None
    is_obo_id = re.fullmatch(r"\w+", prefix) and re.fullmatch(r"\w+", local)
    in_obo = URIRef(f"{OBO}{prefix}_{local}")
    is_own = URIRef(text) in session.ontology.class_taxonomy.names
    return in_obo if is_obo_id and not is_own else URIRef(text)


def _as_manchester(text: str) -> str:
    if re.fullmatch(r"[\w.-]+|'.+'", text):
        return text
    return "'" + re.sub(r"['\\]", r"\\\g<0>", text) + "'"


def _labels(session: Session) -> dict[Term, Literal]:
    """For each name its label in English or in no language. Another language would mislead."""
    schema, found = session.options.schema, dict[Term, Literal]()
    for predicate in (SKOS.prefLabel, RDFS.label):
        more: Iterable[Any] = () if schema is None else schema.triples((None, predicate, None))
        facts = (*asserted(session.told(), (None, predicate, None)), *more)
        for name, _, label in sorted(facts, key=lambda fact: str(fact[2]), reverse=True):
            if isinstance(name, URIRef) and isinstance(label, Literal) and label.strip():
                is_english = (label.language or "en").lower().partition("-")[0] == "en"
                found.update({name: label} if is_english else {})
    return found
