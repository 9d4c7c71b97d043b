"""An index of the triples that spell axioms."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence

from rdflib import RDF, BNode

from rdflib_owlql.caches import lazy
from rdflib_owlql.schema.vocabulary import TYPE
from rdflib_owlql.sparql import paths
from rdflib_owlql.sparql.algebra import Fact, Term

_Index = dict[Term, dict[Term, list[Term]]]
_FIRST, _REST, _NIL = RDF.first, RDF.rest, RDF.nil


class Axioms:
    def __init__(self, facts: Collection[Fact]) -> None:
        self.facts = facts
        self._forward: _Index = {}
        self._backward: _Index = {}
        for subject, predicate, object_ in facts:
            self._forward.setdefault(predicate, {}).setdefault(subject, []).append(object_)

    def objects(self, subject: Term, predicate: Term) -> Sequence[Term]:
        return self._forward.get(predicate, {}).get(subject, ())

    def subjects(self, predicate: Term, object_: Term) -> Sequence[Term]:
        if predicate not in self._backward:
            index: dict[Term, list[Term]] = {}
            for subject, each in self.links(predicate):
                index.setdefault(each, []).append(subject)
            self._backward[predicate] = index
        return self._backward[predicate].get(object_, ())

    def typed(self, *kinds: Term) -> list[Term]:
        return [node for kind in kinds for node in self.subjects(TYPE, kind)]

    def links(self, predicate: Term) -> Iterator[tuple[Term, Term]]:
        for subject, objects in self._forward.get(predicate, {}).items():
            for object_ in objects:
                yield subject, object_

    def using(self, *predicates: Term) -> Iterator[Fact]:
        return ((s, predicate, o) for predicate in predicates for s, o in self.links(predicate))

    def pairs(self, path: paths.Path) -> Iterable[tuple[Term, Term]]:
        """All the ends of a path that does not begin with a repeat."""
        match path:
            case paths.Inverse(inner):
                return ((end, start) for start, end in self.pairs(inner))
            case paths.Alternative(options):
                return (pair for option in options for pair in self.pairs(option))
            case paths.Sequence((first, *rest)):
                return ((s, o) for s, middle in self.pairs(first) for o in self._walk(middle, rest))
        assert isinstance(path, Term)
        return self.links(path)

    def _walk(self, start: Term, steps: Iterable[paths.Path]) -> Iterable[Term]:
        reached = [start]
        for step in steps:
            if isinstance(step, paths.Repeat):
                seen = set(reached)
                for node in reached:
                    found = [n for n in self._walk(node, [step.path]) if n not in seen]
                    seen.update(found)
                    reached.extend(found)
            else:
                assert isinstance(step, Term)
                reached = [each for node in reached for each in self.objects(node, step)]
        return reached

    def items(self, head: Term) -> list[Term] | None:
        """The items of an RDF list, or None if it is cyclic, forked or unfinished."""
        items: dict[Term, Term] = {}
        while head != _NIL:
            first, rest = self.objects(head, _FIRST), self.objects(head, _REST)
            if len(first) != 1 or len(rest) != 1 or head in items:
                return None
            items[head], head = first[0], rest[0]
        return list(items.values())

    def lists(self, predicate: Term) -> Iterator[tuple[Term, list[Term]]]:
        return ((owner, self.items(head) or []) for owner, head in self.links(predicate))

    def spelling(self, *facts: Fact) -> tuple[Fact, ...]:
        """These triples, with those of every blank node that they lead to."""
        found, seen = list(dict.fromkeys(facts)), set()
        known = set(found)
        for subject, _, object_ in found:
            for node in (subject, object_):
                if isinstance(node, BNode) and node not in seen:
                    seen.add(node)
                    described = sorted(f for f in self._about.get(node, ()) if f not in known)
                    known.update(described)
                    found.extend(described)
        return tuple(found)

    def about(self, node: Term) -> Sequence[Fact]:
        return self._about.get(node, ())

    @lazy
    def _about(self) -> dict[Term, list[Fact]]:
        index: dict[Term, list[Fact]] = {}
        for fact in self.facts:
            index.setdefault(fact[0], []).append(fact)
        return index
