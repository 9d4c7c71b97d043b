"""Finds the term that a name in a class expression means."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from rdflib import OWL, RDFS, SKOS, XSD, URIRef

from rdflib_owlql.answering.answers import asserted
from rdflib_owlql.answering.session import Session
from rdflib_owlql.answering.strategies import rewriter_for
from rdflib_owlql.caches import lazy
from rdflib_owlql.errors import ParseError
from rdflib_owlql.rewriting.schema_atoms import SchemaAtoms
from rdflib_owlql.schema import datatypes
from rdflib_owlql.sparql.algebra import Pattern, Term, fresh
from rdflib_owlql.sparql.grammar import built_in_prefixes
from rdflib_owlql.tasks.instances.manchester import Name

_DATATYPES = {*datatypes.SPACES, XSD.duration, XSD.gYear}
_NAME = fresh("name")
_ALIKE = 0.75


class Names:
    def __init__(self, session: Session) -> None:
        self._session, self._renderer = session, session.renderer()
        self._prefixes = {**built_in_prefixes(), **session.prefixes()}
        self._known: dict[str, set[Term]] = {"datatype": set(_DATATYPES)}

    def resolve(self, name: Name, kind: str) -> Term:
        text = name.text
        if text[0] == "<":
            return URIRef(text[1:-1])
        if text[0] != "'" and ":" in text:
            return self._prefixed(name, kind)
        text = re.sub(r"\\(.)", r"\1", text.removeprefix("'").removesuffix("'"))
        # The user's own names come before the datatypes, which may stand wherever a class may.
        for terms in (self._of_kind(kind), self._of_kind("datatype") if kind == "class" else set()):
            by_name = {term for term in terms if _local_name(term) == text}
            found = (
                (self._labelled(text) & terms or by_name)
                if name.text[0] == "'"
                else (by_name or self._labelled(text) & terms)
            )
            if len(found) == 1:
                return found.pop()
            if found:
                raise _error(name, f"{name.text} is ambiguous; write {self._listed(found, ' or ')}")
        raise self._unknown(name, kind, self._near(text, kind, 0.6))

    def _prefixed(self, name: Name, kind: str) -> Term:
        prefix, _, local = name.text.partition(":")
        if prefix not in self._prefixes:
            raise _error(name, f"the prefix '{prefix}:' is not bound in the graph")
        iri = URIRef(self._prefixes[prefix] + local)
        if iri.startswith(str(XSD)) and iri not in XSD:
            raise self._unknown(name, "datatype", self._near(local, "datatype", _ALIKE))
        # A name with no facts is a fair question, unless it looks like a slip.
        if (
            kind != "individual"
            and not datatypes.is_datatype(iri)
            and iri not in self._of_kind(kind)
        ):
            near = self._near(local, kind, _ALIKE)
            if near and not asserted(self._session, (None, iri, None), limit=1):
                raise self._unknown(name, kind, near)
        return iri

    def _unknown(self, name: Name, kind: str, near: list[str]) -> ParseError:
        return _error(
            name,
            f"no {kind} is called {name.text}"
            + (f"; did you mean {' or '.join(near)}?" if near else ""),
        )

    def _near(self, text: str, kind: str, cutoff: float) -> list[str]:
        terms = self._of_kind(kind)
        spellings = {_local_name(term).lower(): self._renderer.term(term) for term in terms}
        labels = (
            label for label, labelled in self._labels.items() if not labelled.isdisjoint(terms)
        )
        spellings = {**{label.lower(): f"'{label}'" for label in labels}, **spellings}
        return [
            spellings[each]
            for each in difflib.get_close_matches(text.lower(), spellings, 3, cutoff)
        ]

    def _listed(self, terms: Iterable[Term], link: str) -> str:
        return link.join(sorted(map(self._renderer.term, terms)))

    def _of_kind(self, kind: str) -> set[Term]:
        if kind not in self._known:
            session = self._session

            def make() -> Pattern:
                facts = rewriter_for(session).facts
                schema = SchemaAtoms(facts)
                finders = {
                    "class": schema.classes,
                    "property": schema.properties,
                    "individual": facts.individuals,
                }
                return finders[kind](_NAME)

            found = {row[_NAME] for row in session.evaluate(session.prepared((Names, kind), make))}
            if kind == "individual":
                axioms = session.ontology.axioms
                found.update(o for _, _, o in axioms.using(OWL.hasValue))
                found.update(item for _, items in axioms.lists(OWL.oneOf) for item in items)
            length = {"property": 1, "class": 2}.get(kind)
            found.update(names[-1] for names in session.rules.derives if len(names) == length)
            built_in = (RDFS.label, RDFS.comment) if kind == "property" else ()
            self._known[kind] = {term for term in (*found, *built_in) if isinstance(term, URIRef)}
        return self._known[kind]

    def _labelled(self, text: str) -> set[Term]:
        return self._labels.get(text, set())

    @lazy
    def _labels(self) -> dict[str, set[Term]]:
        session, found = self._session, dict[str, set[Term]]()
        for predicate in (RDFS.label, SKOS.prefLabel):
            mask = None, predicate, None
            schema: Any = session.options.schema
            anywhere = replace(session, scope=session.scope.widened())
            for subject, _, label in (
                *asserted(anywhere, mask),
                *(() if schema is None else schema.triples(mask)),
            ):
                found.setdefault(str(label), set()).add(subject)
        return found


def _local_name(iri: Term) -> str:
    return re.split(r"[#/:]", iri)[-1]


def _error(name: Name, message: str) -> ParseError:
    return ParseError(message, name.line, name.column)
