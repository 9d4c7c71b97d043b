"""Finds out whether a service joins rightly, by a query that brings its own data."""

from __future__ import annotations

from collections import Counter

from rdflib import URIRef, Variable

from rdflib_owlql.engines.endpoint.client import Client, Refusal
from rdflib_owlql.errors import EndpointError
from rdflib_owlql.sparql import build
from rdflib_owlql.sparql.algebra import UNIT, Lateral, Pattern, SetOf, Union
from rdflib_owlql.sparql.statements import write_statement
from rdflib_owlql.sparql.terms import Spelling

_W, _X, _Y, _Z = map(Variable, "wxyz")
_A, _B, _C, _D = (URIRef(f"urn:owlql:{name}") for name in "abcd")
_EXPECTED = Counter([(_A, _B), (_A, _C), (_B, _C)])


class JoinProbe:
    """`verdict` is None until the service has answered the probe, or has refused its syntax."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self.verdict: bool | None = None

    def passes(self) -> bool:
        if self.verdict is None:
            self.verdict = self._ask()
        return bool(self.verdict)

    def _ask(self) -> bool | None:
        try:
            rows = self._client.select_as_before(write_statement(_joins(), Spelling()).text({}))
        except EndpointError as failure:
            return False if isinstance(failure, Refusal) and failure.status == 400 else None
        return Counter((row.get("x"), row.get("y")) for row in rows) == _EXPECTED


def _joins() -> Pattern:
    """Sets of unions, joined in each way that `order_joins` writes. Each way drops a row."""

    def either(columns: tuple[Variable, ...], *arms: list[tuple[URIRef, ...]]) -> Union:
        return Union(tuple(build.values(columns, rows) for rows in arms))

    starts = SetOf(either((_X,), [(_A,), (_B,)], [(_A,), (_C,)]), (_X,))
    others = SetOf(either((_X,), [(_A,), (_B,)], [(_B,), (_D,)]), (_X,))
    # Inside LATERAL a table may not bind ?x again, so it has a column of its own, and a test.
    pairs = either((_W, _Y), [(_A, _B), (_A, _D)], [(_A, _B), (_B, _C), (_C, _B), (_D, _B)])
    listed = build.where(pairs, build.same(_W, _X))
    guard = build.where(UNIT, build.same(_X, _A))
    links = build.union(listed, Lateral(guard, build.one_of(_Y, _C)))
    # The sub-select hides ?z, so it must not meet the ?z outside.
    steps = SetOf(build.join(links, build.one_of(_Z, _B, _C)), (_X, _Y))
    joined = Lateral(build.join(starts, others, build.one_of(_Z, _A)), steps)
    ends = either((_Y,), [(_B,)], [(_B,), (_C,)])
    return build.project(build.where(joined, build.exists(ends)), (_X, _Y))
