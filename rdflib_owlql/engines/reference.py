"""The rdflib engine: asks the graph itself for one triple pattern at a time. Nothing is copied."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from rdflib import ConjunctiveGraph, Graph, Variable
from rdflib.graph import QuotedGraph, ReadOnlyGraphAggregate

from rdflib_owlql import deadlines
from rdflib_owlql.engines.protocol import Engine, Request
from rdflib_owlql.engines.scope import Active, default_graph_of
from rdflib_owlql.schema import vocabulary
from rdflib_owlql.schema.axioms import Axioms
from rdflib_owlql.schema.digraph import reach
from rdflib_owlql.sparql import paths
from rdflib_owlql.sparql.algebra import Fact, Mask, Parameter, Pattern, Row, Term, Triple

_Match = Callable[[Mask], Iterable[Fact]]


class TripleEngine(Engine):
    """An engine that can only match single triples."""

    @abstractmethod
    def match(self, mask: Mask, active: Active) -> Iterable[Fact]: ...

    def accepts(self, pattern: Pattern) -> bool:
        return isinstance(pattern, Triple)

    def axioms(self, active: Active) -> frozenset[Fact]:
        masks: list[Mask] = [(None, predicate, None) for predicate in vocabulary.AXIOM_PREDICATES]
        masks += [(None, vocabulary.TYPE, kind) for kind in vocabulary.AXIOM_TYPES]
        return frozenset(fact for mask in masks for fact in self.match(mask, active))

    def run(self, request: Request) -> Iterator[Row]:
        triple, seeds = request.pattern, request.seeds
        assert isinstance(triple, Triple)
        terms: list[Any] = [
            request.arguments[str(t)] if isinstance(t, Parameter) else t for t in triple.terms
        ]
        places = [(index, term) for index, term in enumerate(terms) if isinstance(term, Variable)]
        repeated = len(places) > len(triple.variables)
        walker = _PathWalker(lambda mask: self.match(mask, request.active))
        for seed in deadlines.checked(seeds.rows if seeds.columns else [()]):
            given = dict(zip(seeds.columns, seed))
            s, p, o = (given.get(term) if isinstance(term, Variable) else term for term in terms)
            found: Iterable[Any]
            if isinstance(p, paths.Compound):
                found = ((start, None, end) for start, end in walker.pairs(s, p, o))
            else:
                found = self.match((s, p, o), request.active)
            for fact in deadlines.checked(found):
                row: Row = {variable: fact[index] for index, variable in places}
                if not repeated or all(row[variable] == fact[index] for index, variable in places):
                    yield row


class RdflibEngine(TripleEngine):
    odd_subjects = True
    has_indexes = True

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._is_plain = not isinstance(graph, ConjunctiveGraph)

    def graph_names(self) -> Iterable[Term]:
        return list(dict.fromkeys(map(_name_of, self._members())))

    def has_formulas(self) -> bool:
        return any(isinstance(member, QuotedGraph) for member in self._members())

    def _members(self) -> list[Any]:
        graph = self._graph
        if isinstance(graph, ReadOnlyGraphAggregate):
            return graph.graphs
        # Some stores do not list their default graph.
        return [default_graph_of(graph), *(graph.store.contexts() or ())]

    def match(self, mask: Mask, active: Active) -> Iterable[Fact]:
        if self._is_plain:
            return self._graph.triples(mask)  # type: ignore[return-value]
        sources: list[Iterable[Any]] = [graph.triples(mask) for graph in self._graphs(active)]
        if len(sources) == 1:
            return sources[0]
        return dict.fromkeys(fact for source in sources for fact in source)

    def _graphs(self, active: Active) -> list[Graph]:
        graph = self._graph
        if isinstance(graph, ReadOnlyGraphAggregate):
            return [each for each in graph.graphs if active is None or each.identifier in active]
        if active is None and graph.default_union:
            return [graph]
        # A formula only quotes its triples, so it is no part of the union of all graphs.
        stated = (
            (each for each in self._members() if not isinstance(each, QuotedGraph))
            if active is None
            else ()
        )
        names: Iterable[Any] = active or dict.fromkeys(map(_name_of, stated))
        return [Graph(graph.store, name) for name in names]


def _name_of(member: Any) -> Any:
    return getattr(member, "identifier", member)


class AxiomEngine(TripleEngine):
    """Matches against the axioms alone."""

    def __init__(self, axioms: Axioms) -> None:
        self._axioms = axioms

    def graph_names(self) -> Iterable[Term]:
        return ()

    def match(self, mask: Mask, active: Active) -> Iterable[Fact]:
        s, p, o = mask
        found: Iterable[Fact]
        if p is not None and s is not None:
            found = ((s, p, each) for each in self._axioms.objects(s, p))
        elif p is not None and o is not None:
            found = ((each, p, o) for each in self._axioms.subjects(p, o))
        else:
            found = self._axioms.facts if p is None else self._axioms.using(p)
        return (
            fact for fact in found if (s is None or fact[0] == s) and (o is None or fact[2] == o)
        )


class _PathWalker:
    """Walks the schema paths. rdflib's own paths recurse, and mistake `0` for a wildcard."""

    def __init__(self, match: _Match) -> None:
        self._match = match
        self._known: dict[tuple[int, Term, bool], set[Term]] = {}

    def pairs(
        self, start: Term | None, path: paths.Path, end: Term | None
    ) -> Iterable[tuple[Term, Term]]:
        if start is None and end is not None:
            return ((each, end) for each in self._ends(end, path, False))
        starts = [start] if start is not None else self._nodes()
        return (
            (s, o) for s in starts for o in self._ends(s, path, True) if end is None or o == end
        )

    def _nodes(self) -> set[Term]:
        return {node for s, _, o in self._match((None, None, None)) for node in (s, o)}

    def _ends(self, node: Term, path: paths.Path, forward: bool) -> set[Term]:
        key = id(path), node, forward
        if key not in self._known:
            self._known[key] = self._find_ends(node, path, forward)
        return self._known[key]

    def _find_ends(self, node: Term, path: paths.Path, forward: bool) -> set[Term]:
        match path:
            case paths.Inverse(inner):
                return self._ends(node, inner, not forward)
            case paths.Alternative(options):
                return {end for option in options for end in self._ends(node, option, forward)}
            case paths.Sequence(steps):
                reached = {node}
                for step in steps if forward else reversed(steps):
                    reached = {end for each in reached for end in self._ends(each, step, forward)}
                return reached
            case paths.Repeat(inner, mark):
                first = [node] if mark == "*" else self._ends(node, inner, forward)
                return reach(first, lambda each: self._ends(each, inner, forward))
        assert isinstance(path, Term)
        if forward:
            return {o for _, _, o in self._match((node, path, None))}
        return {s for s, _, _ in self._match((None, path, node))}
