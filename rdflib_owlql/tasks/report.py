"""What `check` returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from rdflib import URIRef

from rdflib_owlql.caches import lazy
from rdflib_owlql.schema.rendering import Renderer
from rdflib_owlql.sparql.algebra import Fact, Term
from rdflib_owlql.tasks.proofs import Explanation

_CLASHES_SHOWN = 10
_UNSURE = "No clash found, but what is listed below was not checked."


@dataclass(frozen=True, eq=False)
class Clash:
    """One contradiction. Its proof is worked out when first read, from the graph as it was."""

    kind: str
    individuals: tuple[Term, ...]
    _prove: Callable[[], Explanation] = field(repr=False)

    @lazy
    def explanation(self) -> Explanation:
        return self._prove()

    @property
    def triples(self) -> frozenset[Fact]:
        return self.explanation.triples

    def __str__(self) -> str:
        return str(self.explanation)

    def __getstate__(self) -> dict[str, object]:
        return {"kind": self.kind, "individuals": self.individuals, "explanation": self.explanation}


@dataclass(frozen=True)
class IgnoredAxiom:
    """An axiom of which some or all is not used. `module` is the rule module that would use it."""

    kind: str
    triples: tuple[Fact, ...]
    module: str | None
    _renderer: Renderer = field(repr=False, compare=False)

    def __str__(self) -> str:
        return " ".join(self._renderer.statements(self.triples))


@dataclass(frozen=True, eq=False)
class Report:
    clashes: list[Clash]
    empty_classes: frozenset[URIRef]
    empty_properties: frozenset[URIRef]
    ignored: Mapping[str, list[IgnoredAxiom]]
    missing_imports: frozenset[URIRef]
    _prove_empty: Callable[[URIRef], Explanation] = field(repr=False)
    _renderer: Renderer = field(repr=False)
    # False if an axiom that is ignored, or an import that is not loaded, could hide a clash.
    complete: bool = False

    @property
    def consistent(self) -> bool:
        return not self.clashes

    def why_empty(self, name: URIRef) -> Explanation | None:
        """The proof that a class or property is empty, or None if the report does not list it."""
        return (
            self._prove_empty(name) if name in self.empty_classes | self.empty_properties else None
        )

    def __getstate__(self) -> dict[str, object]:
        """The reasoner does not pickle, so all proofs are worked out first."""
        proofs = {
            name: self._prove_empty(name) for name in self.empty_classes | self.empty_properties
        }
        return {**vars(self), "_prove_empty": proofs.get}

    def __str__(self) -> str:
        count = len(self.clashes)
        found = f"The graph is inconsistent: {count} clash{'es' * (count > 1)}."
        parts = [
            found if count else "The graph is consistent." if self.complete else _UNSURE,
            *map(str, self.clashes[:_CLASHES_SHOWN]),
        ]
        if count > _CLASHES_SHOWN:
            parts.append(f"... and {count - _CLASHES_SHOWN} more.")
        empty = sorted(self.empty_classes) + sorted(self.empty_properties)
        parts += [str(self.why_empty(name)) for name in empty[:_CLASHES_SHOWN]]
        for title, names in (
            ("Also empty", empty[_CLASHES_SHOWN:]),
            ("Imports not loaded", sorted(self.missing_imports)),
        ):
            if names:
                parts.append(f"{title}: {' '.join(map(self._renderer.term, names))}")
        if self.ignored:
            kinds = (
                f"  {len(axioms)} x {kind}, such as {axioms[0]}"
                for kind, axioms in self.ignored.items()
            )
            parts.append("\n".join(["Ignored axioms:", *kinds]))
        return "\n\n".join(parts)
