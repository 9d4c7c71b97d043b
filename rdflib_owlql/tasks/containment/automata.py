"""Inclusion of the languages of two paths, by Antimirov's partial derivatives."""

from __future__ import annotations

from collections.abc import Iterator

from rdflib import URIRef

from rdflib_owlql.schema.classification import Role
from rdflib_owlql.schema.digraph import Digraph
from rdflib_owlql.sparql import paths
from rdflib_owlql.sparql.paths import Path

_MOST_STATES = 2_000

# A state of the automaton is what remains to be walked.
_State = tuple[Path, ...]


def forward_only(path: Path, inverted: bool = False) -> Path:
    """The same path, with `^` only directly before an IRI or a negated set."""
    match path:
        case paths.Inverse(inner):
            return forward_only(inner, not inverted)
        case paths.Sequence(steps):
            return paths.sequence(
                *(forward_only(step, inverted) for step in steps[:: -1 if inverted else 1])
            )
        case paths.Alternative(options):
            return paths.alternative(*(forward_only(option, inverted) for option in options))
        case paths.Repeat(inner, mark):
            return paths.Repeat(forward_only(inner, inverted), mark)
    return paths.Inverse(path) if inverted else path


def is_included(narrow: Path, wide: Path, roles: Digraph[Role]) -> bool:
    """Whether each walk along `narrow` is sure to be one along `wide`."""

    def implies(step: Path, other: Path) -> bool:
        one, two = _role(step), _role(other)
        return step == other or (one is not None and two in roles.above(one))

    start: tuple[_State, frozenset[_State]] = (
        (forward_only(narrow),),
        frozenset([(forward_only(wide),)]),
    )
    pending, seen = [start], {start}
    while pending:
        state, rivals = pending.pop()
        accepted = any(all(map(paths.is_nullable, rival)) for rival in rivals)
        if len(seen) > _MOST_STATES or (all(map(paths.is_nullable, state)) and not accepted):
            return False
        for step, rest in _moves(state):
            moved = (
                after for rival in rivals for other, after in _moves(rival) if implies(step, other)
            )
            pair = rest, frozenset(moved)
            if pair not in seen:
                seen.add(pair)
                pending.append(pair)
    return True


def _role(step: Path) -> Role | None:
    inner = step.path if isinstance(step, paths.Inverse) else step
    return Role(inner, inner is not step) if isinstance(inner, URIRef) else None


def _moves(state: _State) -> Iterator[tuple[Path, _State]]:
    """Each first step, with what remains after it."""
    for index, path in enumerate(state):
        rest = state[index + 1 :]
        match path:
            case paths.Sequence(steps):
                yield from ((step, (*after, *rest)) for step, after in _moves(steps))
            case paths.Alternative(options):
                yield from (
                    (step, (*after, *rest)) for each in options for step, after in _moves((each,))
                )
            case paths.Repeat(inner, mark):
                again = () if mark == "?" else (paths.star(inner),)
                yield from ((step, (*after, *again, *rest)) for step, after in _moves((inner,)))
            case _:
                yield path, rest
        if not paths.is_nullable(path):
            return
