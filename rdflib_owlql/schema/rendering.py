"""Triples as short Turtle, for messages."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping

from rdflib import OWL, RDF, RDFS, BNode, URIRef

from rdflib_owlql.errors import UnsupportedError
from rdflib_owlql.schema.vocabulary import TYPE
from rdflib_owlql.sparql.algebra import Fact, Term
from rdflib_owlql.sparql.functions import is_invented
from rdflib_owlql.sparql.grammar import built_in_prefixes
from rdflib_owlql.sparql.terms import Spelling

_DEEPEST = 12
_IMPLIED_TYPES = (OWL.Restriction, OWL.Class)
_LAST = (RDFS.subClassOf, OWL.equivalentClass, OWL.disjointWith)
# What a terminal acts on, and what turns the direction of text.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(text: str, kept: str = "") -> str:
    """The text with its control codes as Turtle's escapes, but for those that are `kept`."""
    return _CONTROLS.sub(
        lambda code: code[0] if code[0] in kept else f"\\u{ord(code[0]):04X}", text
    )


class Renderer:
    def __init__(self, prefixes: Mapping[str, object], built_in: bool = True) -> None:
        given = {prefix: str(namespace) for prefix, namespace in prefixes.items()}
        self._spelling = Spelling({**built_in_prefixes(), **given} if built_in else given)

    @property
    def used(self) -> Mapping[str, str]:
        """The prefixes of the terms so far."""
        return self._spelling.used

    def term(self, term: Term) -> str:
        if is_invented(term):
            return "[]"
        try:
            return printable(self._spelling.term(term))
        except UnsupportedError:
            return printable(f"<{term}>" if isinstance(term, URIRef) else f"_:{term}")

    def fact(self, fact: Fact) -> str:
        subject, predicate, object_ = fact
        return f"{self.term(subject)} {self._verb(predicate)} {self.term(object_)} ."

    def statements(self, facts: Iterable[Fact], labelled: Collection[Term] = ()) -> list[str]:
        """A line for each statement, with lists and unlabelled blank nodes written in place."""
        listed = list(dict.fromkeys(facts))
        uses = Counter(object_ for _, _, object_ in listed)
        about: dict[Term, list[Fact]] = {}
        for fact in listed:
            about.setdefault(fact[0], []).append(fact)
        nested = {node for node in about if isinstance(node, BNode) and uses[node] == 1}
        written: set[Term] = set(labelled)

        def value(node: Term, depth: int) -> str:
            if node not in nested or node in written or depth > _DEEPEST:
                return "()" if node == RDF.nil else self.term(node)
            items = list_items(node)
            if items is not None:
                return f"( {' '.join(value(item, depth + 1) for item in items)} )"
            return f"[ {described(node, depth + 1)} ]"

        def list_items(cell: Term) -> list[Term] | None:
            items: dict[Term, Term] = {}
            while cell != RDF.nil:
                parts = {predicate: object_ for _, predicate, object_ in about.get(cell, ())}
                plain = len(about.get(cell, ())) == 2 and parts.keys() == {RDF.first, RDF.rest}
                if not plain or cell in items or cell not in nested:
                    return None
                items[cell], cell = parts[RDF.first], parts[RDF.rest]
            written.update(items)
            return list(items.values())

        def described(node: Term, depth: int) -> str:
            written.add(node)
            shown = [f for f in about[node] if f[1] != TYPE or f[2] not in _IMPLIED_TYPES]
            shown.sort(key=lambda fact: (fact[1] != OWL.onProperty, fact[1] in _LAST, fact[1]))
            return " ; ".join(
                f"{self._verb(p)} {value(o, depth)}" for _, p, o in shown or about[node]
            )

        lines = []
        for subject, predicate, object_ in listed:
            if not isinstance(subject, BNode) or subject in labelled:
                lines.append(f"{self.term(subject)} {self._verb(predicate)} {value(object_, 0)} .")
            elif not uses[subject] and subject not in written:
                lines.append(f"[ {described(subject, 0)} ] .")
        for node in about:
            if isinstance(node, BNode) and node not in written:
                lines.append(f"{self.term(node)} {described(node, 0)} .")
        return lines

    def _verb(self, predicate: Term) -> str:
        return "a" if predicate == TYPE else self.term(predicate)
