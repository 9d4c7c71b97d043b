"""Invents the values of existential variables, and knows when to stop.

TriQ-Lite never compares an invented value with anything. So two firings of a rule that differ
only in their invented values have the same consequences for named terms, and one of each *kind*
is enough. A query with blank nodes does compare them, so for it each kind is unrolled `depth`
levels further.
"""

from __future__ import annotations

from hashlib import blake2b

from rdflib import URIRef

from rdflib_owlql.rules.program import Rule
from rdflib_owlql.sparql import limits
from rdflib_owlql.sparql.algebra import Row, Term
from rdflib_owlql.sparql.functions import INVENTED

MAX_UNROLLED = 200_000


class Inventor:
    """With no `depth` it never stops, and the caller keeps a budget."""

    def __init__(self, depth: int | None) -> None:
        self.stopped = False
        self._depth = depth
        self._fired: dict[tuple[Rule, tuple[Term, ...]], Row | None] = {}
        self._kinds: set[tuple[Rule, tuple[Term | None, ...]]] = set()
        self._levels_left: dict[Term, int] = {}
        self._unrolled = 0

    def values(self, rule: Rule, row: Row) -> Row | None:
        """The values for this firing, or None if it is not needed."""
        key = rule, tuple(row[variable] for variable in rule.frontier)
        if key not in self._fired:
            self._fired[key] = self._invent(*key)
        return self._fired[key]

    def _invent(self, rule: Rule, frontier: tuple[Term, ...]) -> Row | None:
        levels = self._depth or 0
        kind = rule, tuple(None if term in self._levels_left else term for term in frontier)
        if self._depth is not None and kind in self._kinds:
            levels = (
                min(self._levels_left[term] for term in frontier if term in self._levels_left) - 1
            )
            if levels < 0:
                self.stopped = True
                return None
            self._unrolled += 1
            limits.require(
                self._unrolled, MAX_UNROLLED, "values invented for one existential query"
            )
        self._kinds.add(kind)
        made: Row = {}
        for variable in rule.invented:
            made[variable] = _name(rule, variable, frontier)
            self._levels_left[made[variable]] = levels
        return made


def _name(rule: Rule, variable: Term, frontier: tuple[Term, ...]) -> URIRef:
    """The same firing gives the same name, also after the derivation has started again."""
    text = repr((id(rule), variable, frontier)).encode(errors="surrogatepass")
    return URIRef(f"{INVENTED}{blake2b(text, digest_size=16).hexdigest()}")
