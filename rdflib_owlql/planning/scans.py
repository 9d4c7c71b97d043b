"""Spares a scan the tests that can be decided for a whole predicate.

    ?s ?p ?o FILTER(test(?p))    becomes    VALUES ?p { ... } FILTER(test(?p)) LATERAL { ?s ?p ?o }

And `!isLITERAL(?o)` is dropped for a predicate that has no literals. Finding out costs one scan,
so this is done after the joins are ordered, and only where all triples would be read anyway. The
result holds while the store uses its predicates as it does; `Uses` is expected to watch for that.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from rdflib import URIRef, Variable

from rdflib_owlql import stack
from rdflib_owlql.optimisations import Optimisation
from rdflib_owlql.planning.agreement import literal_refused
from rdflib_owlql.planning.join_order import NO_LIMIT
from rdflib_owlql.planning.push_down import conjuncts
from rdflib_owlql.sparql import build, walk
from rdflib_owlql.sparql.algebra import (
    Binary,
    Exists,
    Expression,
    Filter,
    Lateral,
    Pattern,
    Slice,
    Term,
    Triple,
    Unary,
    Union,
)

_MOST_LISTED = 1_000


class Uses(Protocol):
    """Both may err towards more."""

    def predicates(self, of_resources: bool) -> Sequence[Term]:
        """All that the store has, or those with an object that is no literal."""

    def has_literals(self, predicate: Term) -> bool: ...


@stack.recursive
def lighten_scans(pattern: Pattern, uses: Uses) -> Pattern:
    match pattern:
        case Filter(Triple(Variable(), _, Variable()) as triple, condition):
            return _scan(triple, conjuncts(condition), uses)
        case Union(arms):
            return build.union(*(lighten_scans(arm, uses) for arm in arms))
        case Binary(left):
            return replace(pattern, left=lighten_scans(left, uses))
        case Slice(_, _, int(limit)) if limit < NO_LIMIT:
            return pattern
        case Unary(inner):
            return replace(pattern, pattern=lighten_scans(inner, uses))
    return pattern


def _scan(triple: Triple, tests: list[Expression], uses: Uses) -> Pattern:
    scan: Pattern = triple
    predicate = triple.predicate
    predicates: Sequence[Term] = [predicate] if isinstance(predicate, URIRef) else []
    guards = [test for test in tests if literal_refused(test) == triple.object]
    if isinstance(predicate, Variable) and Optimisation.LIST_PREDICATES.on:
        own = [test for test in tests if _reads_only(test, predicate)]
        if own and 0 < len(found := uses.predicates(bool(guards))) <= _MOST_LISTED:
            scan = Lateral(build.where(build.one_of(predicate, *found), build.and_(*own)), triple)
            predicates, tests = found, _without(tests, own)
    may_skip = guards and predicates and Optimisation.SKIP_GUARDS.on
    if may_skip and not any(map(uses.has_literals, predicates)):
        tests = _without(tests, guards)
    return build.where(scan, build.and_(*tests))


def _reads_only(test: Expression, variable: Variable) -> bool:
    has_pattern = any(isinstance(part, Exists) for part in walk.subexpressions(test))
    return not has_pattern and walk.mentioned(test) == {variable}


def _without(tests: Sequence[Expression], dropped: Sequence[Expression]) -> list[Expression]:
    return [test for test in tests if not any(test is each for each in dropped)]
