"""The rows of the predicates other than `triple`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from rdflib import Variable

from rdflib_owlql.rules.program import Atom
from rdflib_owlql.sparql import build
from rdflib_owlql.sparql.algebra import Pattern, Term

_Tuple = tuple[Term, ...]


class Tables:
    def __init__(self) -> None:
        self._rows: dict[str, dict[_Tuple, None]] = {}
        self._indexes: dict[str, dict[tuple[int, ...], dict[_Tuple, list[_Tuple]]]] = {}

    def add(self, predicate: str, row: _Tuple) -> bool:
        """Whether the row is new."""
        rows = self._rows.setdefault(predicate, {})
        if row in rows:
            return False
        rows[row] = None
        for places, index in self._indexes.get(predicate, {}).items():
            index.setdefault(tuple([row[place] for place in places]), []).append(row)
        return True

    def matching(self, atom: Atom) -> Sequence[_Tuple]:
        """The rows that have the atom's constants."""
        places = tuple(
            index for index, term in enumerate(atom.terms) if not isinstance(term, Variable)
        )
        indexes = self._indexes.setdefault(atom.predicate, {})
        if places not in indexes:
            indexes[places] = {}
            for row in self._rows.get(atom.predicate, ()):
                indexes[places].setdefault(tuple([row[place] for place in places]), []).append(row)
        return indexes[places].get(tuple(atom.terms[place] for place in places), ())

    def pattern(self, atom: Atom) -> Pattern:
        rows: Iterable[_Tuple] = self.matching(atom)
        places = [index for index, term in enumerate(atom.terms) if isinstance(term, Variable)]
        if len(places) > len(atom.variables):
            return build.table(atom.terms, rows)
        return build.values(
            atom.variables, (tuple([row[place] for place in places]) for row in rows)
        )

    def __bool__(self) -> bool:
        return bool(self._rows)
