"""The inferred class tree, as `owlql classify` shows it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from rdflib import RDFS, SKOS, Literal, URIRef, Variable

from rdflib_owlql.answering.answers import asserted, solutions
from rdflib_owlql.answering.session import Session
from rdflib_owlql.errors import OptionError, ParseError
from rdflib_owlql.schema.vocabulary import NOTHING, SESAME, THING
from rdflib_owlql.sparql.algebra import Bgp, Term, Triple
from rdflib_owlql.sparql.query import Query
from rdflib_owlql.tasks.instances.manchester import read_manchester
from rdflib_owlql.tasks.instances.names import Names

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
        problem = "is empty" if root in taxonomy.empty else "is not a class of this graph"
        raise OptionError(f"{session.renderer().term(root)} {problem}, so it has no tree")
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


def class_named(text: str, session: Session, prefixes: Mapping[str, object]) -> Term:
    """By a name as in Manchester syntax, or by a whole IRI or label with nothing round it."""
    prefix, colon, local = text.partition(":")
    if colon and prefix in prefixes:
        return URIRef(f"{prefixes[prefix]}{local}")
    spelled = (
        f"<{text}>"
        if colon and text[0] not in "<'" and " " not in text
        else f"'{text}'"
        if " " in text and text[0] != "'"
        else text
    )
    try:
        found = read_manchester(spelled, Names(session).resolve)
    except ParseError as problem:
        raise OptionError(problem.message) from None
    if not isinstance(found, URIRef):
        raise OptionError(f"{text!r} is not the name of a class")
    return found


def local_name(name: Term) -> str:
    text = str(name).rstrip("#/")
    return text[max(map(text.rfind, "#/:")) + 1 :]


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
