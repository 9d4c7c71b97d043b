"""Property paths (SPARQL 1.1 Query, section 9)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from rdflib.term import URIRef


@dataclass(frozen=True)
class Inverse:
    path: Path


@dataclass(frozen=True)
class Sequence:
    steps: tuple[Path, ...]


@dataclass(frozen=True)
class Alternative:
    options: tuple[Path, ...]


@dataclass(frozen=True)
class Repeat:
    """`path*`, `path+` or `path?`, as `mark` says."""

    path: Path
    mark: str


@dataclass(frozen=True)
class Negated:
    """One forward step along any predicate but these."""

    excluded: tuple[URIRef, ...]


Compound = Inverse | Sequence | Alternative | Repeat | Negated
Path = URIRef | Compound


def inverse(path: Path) -> Path:
    return path.path if isinstance(path, Inverse) else Inverse(path)


def sequence(*steps: Path) -> Path:
    flat = [s for step in steps for s in (step.steps if isinstance(step, Sequence) else [step])]
    return flat[0] if len(flat) == 1 else Sequence(tuple(flat))


def alternative(*options: Path) -> Path:
    flat = [
        o for each in options for o in (each.options if isinstance(each, Alternative) else [each])
    ]
    return flat[0] if len(flat) == 1 else Alternative(tuple(flat))


def star(path: Path) -> Path:
    return Repeat(path, "*")


def plus(path: Path) -> Path:
    return Repeat(path, "+")


def parts(path: object) -> Iterator[object]:
    """The path and all that are inside it."""
    yield path
    match path:
        case Inverse(inner) | Repeat(inner):
            yield from parts(inner)
        case Sequence(members) | Alternative(members):
            yield from (part for member in members for part in parts(member))


def is_nullable(path: Path) -> bool:
    """Whether it matches a walk of no steps."""
    match path:
        case Sequence(steps):
            return all(map(is_nullable, steps))
        case Alternative(options):
            return any(map(is_nullable, options))
        case Repeat(inner, mark):
            return mark != "+" or is_nullable(inner)
        case Inverse(inner):
            return is_nullable(inner)
    return False
