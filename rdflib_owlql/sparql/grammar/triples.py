"""Reads triples, with their lists, blank nodes and property paths."""

from __future__ import annotations

import re
from typing import cast

from rdflib import RDF, BNode, URIRef

from rdflib_owlql.sparql import assembly, paths
from rdflib_owlql.sparql.algebra import Fact, Term
from rdflib_owlql.sparql.assembly import Written
from rdflib_owlql.sparql.grammar.terms import CONSTANTS, IRIS, TermReader

NODES = frozenset({*CONSTANTS, "variable", "blank", "[", "("})

_TYPE, _FIRST, _REST, _NIL = RDF.type, RDF.first, RDF.rest, RDF.nil
_VERBS = frozenset({*IRIS, "variable", "a", "^", "!", "("})
_MARKS = frozenset("*+?")
_NUMBER = re.compile(r"\.?[0-9]")
# rdflib reads `:p?1` and `:p?ex:o` as a path and its object.
_MARK_AND_OBJECT = re.compile(r"\?(?:[0-9]+\b|true\b|false\b|[\w-]+:)")
_A_AND_NUMBER = re.compile(r"a[0-9]")


class TripleReader(TermReader):
    def template(self) -> list[Fact]:
        """Triples without paths."""
        triples: list[Written] = []
        while self.kind in NODES:
            self.same_subject(triples, False)
            if not self.accept_dot():
                break
            while self.accept("."):
                pass
        return cast(list[Fact], triples)

    def same_subject(self, triples: list[Written], with_paths: bool) -> None:
        before = len(triples)
        subject = self._node(triples, with_paths)
        if len(triples) == before or self.kind in _VERBS:
            self._properties(subject, triples, with_paths)

    def _properties(self, subject: Term, triples: list[Written], with_paths: bool) -> None:
        while True:
            verb = self._verb(with_paths)
            while True:
                nested: list[Written] = []
                triples.append((subject, verb, self._node(nested, with_paths)))
                triples += nested
                if self.in_data:
                    self.count_data(1)
                if not self.accept(","):
                    break
            if self.kind != ";":
                return
            while self.accept(";"):
                pass
            if self.kind not in _VERBS and not _A_AND_NUMBER.match(self.text):
                return

    def _node(self, triples: list[Written], with_paths: bool) -> Term:
        kind = self.kind
        if kind == "variable":
            return self.variable()
        if kind == "blank":
            node: Term = BNode(self.text[2:])
            self.advance()
        elif kind == "[":
            node = BNode()
            self.advance()
            if self.kind != "]":
                self._properties(node, triples, with_paths)
            self.expect("]")
        elif kind == "(":
            return self._collection(triples, with_paths)
        elif with_paths:
            start, node = self.start, self.constant()
            # An object of its own tells this place from others that have the same IRI.
            node = URIRef(node) if kind in IRIS else node
            self.places[start, self.previous_end] = node
        else:
            return self.constant()
        return node

    def _collection(self, triples: list[Written], with_paths: bool) -> Term:
        self.advance()
        members: list[Term] = []
        nested: list[Written] = []
        while not self.accept(")"):
            members.append(self._node(nested, with_paths))
            if self.in_data:
                self.count_data(2)
        cells: list[Term] = [*(BNode() for _ in members), _NIL]
        for cell, member, rest in zip(cells, members, cells[1:]):
            triples += (cell, _FIRST, member), (cell, _REST, rest)
        triples += nested
        return cells[0]

    def _verb(self, with_paths: bool) -> Term | paths.Compound:
        if self.kind == "variable":
            return self.variable()
        return self._path() if with_paths else self._predicate()

    def _predicate(self) -> URIRef:
        if self.kind in IRIS:
            return self.iri()
        if _A_AND_NUMBER.match(self.text):
            self.cut(1)
        self.expect("a")
        return _TYPE

    def _path(self) -> paths.Path:
        first = self._step()
        if self.kind not in ("/", "|"):
            return first
        options = [[first]]
        while self.kind in ("/", "|"):
            if self.kind == "|":
                options.append([])
            self.advance()
            options[-1].append(self._step())
        return paths.alternative(*(paths.sequence(*steps) for steps in options))

    def _step(self) -> paths.Path:
        backward = self.accept("^")
        if self.accept("("):
            path = self._path()
            self.expect(")")
        else:
            path = self._negated_set() if self.accept("!") else self._predicate()
        if self.start == self.previous_end:
            if _MARK_AND_OBJECT.match(self.source, self.start):
                self.cut(1)
            is_mark = self.kind in _MARKS
        else:
            is_mark = self.kind in _MARKS and not (
                self.kind == "+" and _NUMBER.match(self.source, self.end)
            )
        if is_mark:
            path = paths.Repeat(path, self.kind)
            self.advance()
        return paths.inverse(path) if backward else path

    def _negated_set(self) -> paths.Path:
        if not self.accept("("):
            return assembly.negated_set([self._excluded()])
        steps = [] if self.kind == ")" else [self._excluded()]
        while self.accept("|"):
            steps.append(self._excluded())
        self.expect(")")
        return assembly.negated_set(steps)

    def _excluded(self) -> paths.Path:
        return paths.Inverse(self._predicate()) if self.accept("^") else self._predicate()
