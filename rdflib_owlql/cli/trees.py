"""A class tree as text, as a diagram, or as triples."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping

from rdflib import OWL, RDFS

from rdflib_owlql.schema.rendering import Renderer, printable
from rdflib_owlql.schema.vocabulary import NOTHING, TYPE
from rdflib_owlql.sparql.algebra import Fact, Term
from rdflib_owlql.tasks.misspellings import local_name
from rdflib_owlql.tasks.tree import Group, Tree

_MARK = "*"


def _is_telling(label: str, name: Term) -> bool:
    def plain(text: str) -> str:
        return re.sub(r"[\W_]", "", text).casefold()

    return plain(label) != plain(local_name(name))


def _as_text(tree: Tree, prefixes: Mapping[str, object]) -> Iterator[str]:
    renderer = Renderer(prefixes)

    def named(name: Term) -> str:
        label = tree.labels.get(name)
        is_shown = label is not None and _is_telling(label, name)
        return renderer.term(name) + (f' "{printable(str(label))}"' if is_shown else "")

    # A class with several parents is opened once, where it is nearest to the root.
    opened, has_marks = set[Group](), False
    pending = [(next(iter(tree.groups)), True, 0, "", "")]
    while pending:
        group, is_told, level, branch, indent = pending.pop()
        has_marks |= not is_told
        is_here = group not in opened and level == tree.groups[group]
        children = tree.shown_children(group) if is_here else []
        opened.update([group] * is_here)
        ending = f" {_MARK}" * (not is_told) + " ..." * bool(group.children and not children)
        yield f"{branch}{' = '.join(map(named, group.names))}{ending}"
        for at, (child, is_said) in enumerate(reversed(children)):
            fork, bar = ("├── ", "│   ") if at else ("└── ", "    ")
            pending.append((child, is_said, level + 1, indent + fork, indent + bar))
    if tree.empty:
        yield from ("", "Empty:", *(f"  {named(name)}" for name in tree.empty))
    if has_marks:
        yield from ("", f"{_MARK} inferred")


def _captions(tree: Tree, names: tuple[Term, ...]) -> str:
    return " = ".join(printable(str(tree.labels.get(name, local_name(name)))) for name in names)


def _links(tree: Tree) -> Iterator[tuple[int, int, bool]]:
    numbers = {group: number for number, group in enumerate(tree.groups)}
    for parent in tree.groups:
        for child, is_told in tree.shown_children(parent):
            yield numbers[parent], numbers[child], is_told


def _as_mermaid(tree: Tree, _prefixes: Mapping[str, object]) -> Iterator[str]:
    def caption(*names: Term) -> str:
        """Mermaid reads HTML, Markdown and its own syntax, so each sign goes by its number."""
        return re.sub(r"[^\w ,.=-]|_", lambda sign: f"#{ord(sign[0])};", _captions(tree, names))

    yield "flowchart LR"
    yield from (f'    c{at}["{caption(*group.names)}"]' for at, group in enumerate(tree.groups))
    for parent, child, is_told in _links(tree):
        yield f"    c{parent} {'---' if is_told else '-.-'} c{child}"
    if tree.empty:
        yield "    subgraph Empty"
        yield from (f'        e{at}["{caption(name)}"]' for at, name in enumerate(tree.empty))
        yield "    end"


def _as_dot(tree: Tree, _prefixes: Mapping[str, object]) -> Iterator[str]:
    def caption(*names: Term) -> str:
        return re.sub(r'["\\]', r"\\\g<0>", _captions(tree, names)).replace("&", "&amp;")

    yield "digraph classes {"
    yield "    rankdir=LR; nodesep=0.1; ranksep=1;"
    yield '    node [shape=box, style=rounded, height=0.3, fontname="sans-serif"];'
    yield "    edge [dir=back, arrowtail=empty, tailport=e, headport=w];"
    yield from (f'    c{at} [label="{caption(*g.names)}"];' for at, g in enumerate(tree.groups))
    for parent, child, is_told in _links(tree):
        yield f"    c{parent} -> c{child}{'' if is_told else ' [style=dashed, color=blue]'};"
    if tree.empty:
        yield '    subgraph cluster_empty { label="Empty"; fontname="sans-serif"; color=red;'
        yield from (f'        e{at} [label="{caption(n)}"];' for at, n in enumerate(tree.empty))
        yield "    }"
    yield "}"


def _as_turtle(tree: Tree, prefixes: Mapping[str, object]) -> Iterator[str]:
    renderer, lines = Renderer(prefixes), []

    def state(fact: Fact, is_told: bool = True) -> None:
        lines.append(renderer.fact(fact) + "  # inferred" * (not is_told))

    for group in tree.groups:
        for name in group.names:
            state((name, TYPE, OWL.Class))
            if name in tree.labels:
                state((name, RDFS.label, tree.labels[name]))
        for name in group.names[1:]:
            state((name, OWL.equivalentClass, group.names[0]))
        for child, is_told in tree.shown_children(group):
            state((child.names[0], RDFS.subClassOf, group.names[0]), is_told)
    for name in tree.empty:
        state((name, OWL.equivalentClass, NOTHING))
    yield from (f"@prefix {p}: <{printable(iri)}> ." for p, iri in sorted(renderer.used.items()))
    yield from ("", *lines)


WRITERS: dict[str, Callable[[Tree, Mapping[str, object]], Iterator[str]]] = {
    "tree": _as_text,
    "mermaid": _as_mermaid,
    "dot": _as_dot,
    "turtle": _as_turtle,
}
