"""The texts that engines run: a query with gaps to fill, and a list of changes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from rdflib import Literal, URIRef

from rdflib_owlql.sparql import walk
from rdflib_owlql.sparql.algebra import Pattern, Quad, Slice, Term
from rdflib_owlql.sparql.terms import Spelling
from rdflib_owlql.sparql.writer import AS_PREDICATE, GAP, Writer

# A literal is no predicate, and may not even be written as one.
_NO_PREDICATE = URIRef("urn:owlql:nothing")


@dataclass(frozen=True)
class Statement:
    """A SELECT query with gaps for its parameters and its slot. `names` head its columns."""

    pieces: tuple[str, ...]
    names: tuple[str, ...]
    spelling: Spelling
    is_sliced: bool

    def text(
        self,
        arguments: Mapping[str, Term],
        rows: Iterable[Sequence[Term]] = (),
        limit: int | None = None,
    ) -> str:
        """`limit` is for a caller who takes no more rows than that."""
        text = self._filled(arguments, rows) if self.pieces[1:] else self.pieces[0]
        if limit is None:
            return text
        return (
            f"SELECT {self._head} {{ {text} }} LIMIT {limit}"
            if self.is_sliced
            else f"{text}\nLIMIT {limit}"
        )

    @property
    def _head(self) -> str:
        return " ".join(f"?{name}" for name in self.names) or "*"

    def _filled(self, arguments: Mapping[str, Term], rows: Iterable[Sequence[Term]]) -> str:
        pieces, term = list(self.pieces), self.spelling.term
        texts = {"": " ".join([f"({' '.join(map(term, row))})" for row in rows])}
        for index in range(1, len(pieces), 2):
            if (gap := pieces[index]) not in texts:
                value = arguments[gap.removeprefix(AS_PREDICATE)]
                is_misplaced = isinstance(value, Literal) and gap.startswith(AS_PREDICATE)
                texts[gap] = term(_NO_PREDICATE if is_misplaced else value)
            pieces[index] = texts[gap]
        return "".join(pieces)


def write_statement(pattern: Pattern, spelling: Spelling) -> Statement:
    """A query for the rows of `pattern`, with a column for each of its variables."""
    writer = Writer(spelling, walk.mentioned(pattern))
    text = "\n".join(line.lstrip() for line in writer.select(pattern))
    names = tuple(writer.term(variable)[1:] for variable in pattern.variables)
    return Statement(tuple(text.split(GAP)), names, spelling, isinstance(pattern, Slice))


def write_changes(
    removed: Iterable[Quad], added: Iterable[Quad], graphs: Mapping[Term, bool], spelling: Spelling
) -> str:
    """An update that removes and adds quads, and makes or drops graphs. It has no blank nodes."""
    term = cache(spelling.term)

    def block(quads: Iterable[Quad]) -> str:
        lines = (
            f"GRAPH {term(g)} {{ {term(s)} {term(p)} {spelling.term(o)} }}"
            for (s, p, o), g in quads
        )
        return "\n".join(lines)

    verbs = {True: "CREATE", False: "DROP"}
    operations = [f"DELETE DATA {{ {block(removed)} }}", f"INSERT DATA {{ {block(added)} }}"]
    operations += [f"{verbs[kept]} SILENT GRAPH {term(name)}" for name, kept in graphs.items()]
    return ";\n".join(operations)
