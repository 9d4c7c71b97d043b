"""Sends whole joins to a service that answers them rightly, in the order the client would take."""

from __future__ import annotations

from collections.abc import Iterable

from rdflib import BNode

from rdflib_owlql.engines.endpoint import shapes
from rdflib_owlql.engines.endpoint.client import CutResult, Refusal, TooLong
from rdflib_owlql.engines.endpoint.engine import EndpointEngine, Service
from rdflib_owlql.engines.protocol import Declined, Engine, Request
from rdflib_owlql.engines.scope import Active
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.planning.agreement import compares_only_terms
from rdflib_owlql.sparql import walk
from rdflib_owlql.sparql.algebra import Equate, Fact, Join, Pattern, Row, Term, Values


def engine_for(service: Service) -> Engine:
    """The service is probed only once a query needs it, so until then it is taken to pass."""
    may_join = Optimisation.WHOLE_JOINS.on and service.join_probe.verdict is not False
    return _JoiningEngine(service) if may_join else EndpointEngine(service)


class _JoiningEngine(Engine):
    """Whatever cannot go whole after all is left to the careful engine."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._careful = EndpointEngine(service)
        self._passes: bool | None = None

    def graph_names(self) -> Iterable[Term]:
        return self._careful.graph_names()

    def axioms(self, active: Active) -> frozenset[Fact]:
        return self._careful.axioms(active)

    def accepts(self, pattern: Pattern) -> bool:
        return shapes.is_trusted(pattern, whole_joins=True) and compares_only_terms(pattern)

    def joins(self, part: Pattern) -> bool:
        return shapes.is_joinable_whole(part)

    def run(self, request: Request) -> Iterable[Row]:
        is_plain, joins_blanks = self._service.remembered(
            request.pattern, "traits", lambda: _traits(request.pattern)
        )
        if is_plain:
            return self._careful.run(request)
        # Once some rows have been handed on, it would be too late to fall back.
        if not (request.lazily or joins_blanks) and self._has_passed():
            try:
                return list(self._careful.run(request, in_order=True))
            except (Declined, CutResult, TooLong):
                pass
            except Refusal as refusal:
                if refusal.status not in (400, 500):
                    raise
        raise Declined(self._careful)

    def _has_passed(self) -> bool:
        """A probe that settles nothing is repeated in the next session, not in this one."""
        if self._passes is None:
            self._passes = self._service.join_probe.passes()
        return self._passes


def _traits(pattern: Pattern) -> tuple[bool, bool]:
    """Whether any service may have it, and whether it joins on a blank node of the schema."""
    joins = (each for each in walk.descendants(pattern) if isinstance(each, Join))
    parts = (part for join in joins if not shapes.is_trusted(join) for part in join.parts)
    return shapes.is_trusted(pattern), any(map(_gives_blanks, parts))


def _gives_blanks(part: Pattern) -> bool:
    """Text has only a stand-in for such a node, which would match no triple."""
    below = list(walk.descendants(part))
    shown = {*part.variables, *(each.term for each in below if isinstance(each, Equate))}
    tables = (each for each in below if isinstance(each, Values))
    cells = (c for t in tables for row in t.rows for v, c in zip(t.columns, row) if v in shown)
    return any(isinstance(term, BNode) for term in (*shown, *cells))
