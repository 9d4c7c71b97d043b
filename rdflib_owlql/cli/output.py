"""Results, on standard output."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rdflib import BNode, Dataset, Literal
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.query import Result

from rdflib_owlql.engines.scope import default_graph_of
from rdflib_owlql.errors import OptionError
from rdflib_owlql.schema.rendering import Renderer
from rdflib_owlql.sparql.algebra import Fact, Term
from rdflib_owlql.tasks.report import Report

_ROW_FORMATS = ("table", "csv", "tsv", "json", "xml")
_GRAPH_FORMATS = ("turtle", "nt", "xml", "json-ld", "n3", "trig", "nquads", "trix", "hext")
_SYNONYMS = {"ttl": "turtle", "ntriples": "nt", "rdfxml": "xml"}
FORMATS = tuple(dict.fromkeys((*_ROW_FORMATS, *_GRAPH_FORMATS, *_SYNONYMS)))


def print_result(result: Result, format_: str | None, prefixes: dict[str, Any]) -> None:
    if result.graph is not None:
        _print_graph(result.graph, format_ or "turtle", prefixes)
        return
    format_ = format_ or ("table" if sys.stdout.isatty() else "tsv")
    if format_ not in _ROW_FORMATS:
        raise OptionError(f"{format_} is for graphs; print rows as {', '.join(_ROW_FORMATS)}")
    if format_ == "xml" and result.type == "SELECT":
        result.bindings = [{v: _kept(term) for v, term in row.items()} for row in result.bindings]
    if format_ in ("json", "xml") or (format_ == "csv" and result.type == "SELECT"):
        text = (result.serialize(format=format_) or b"").decode()
        print(text, end="" if text.endswith("\n") else "\n")
    elif result.type == "ASK":
        print("true" if result.askAnswer else "false")
    else:
        # TSV has no prefixes, and its terms are otherwise Turtle's.
        renderer = Renderer(prefixes) if format_ == "table" else Renderer({}, built_in=False)
        columns = result.vars or []
        cells = [
            [renderer.term(row[v]) if v in row else "" for v in columns] for row in result.bindings
        ]
        head = [f"?{variable}" for variable in columns]
        for line in _table(head, cells) if format_ == "table" else map("\t".join, [head, *cells]):
            print(line)


class _TruthyLiteral(Literal):
    def __bool__(self) -> bool:
        return True


def _kept(term: Term) -> Term:
    """rdflib's XML writer leaves out the text of a literal that is false to Python, such as 0."""
    if isinstance(term, Literal) and not term:
        return _TruthyLiteral(str(term), term.language, term.datatype, normalize=False)
    return term


def _print_graph(graph: Any, format_: str, prefixes: dict[str, Any]) -> None:
    format_ = {**_SYNONYMS, "json": "json-ld", "table": "turtle"}.get(format_, format_)
    if format_ not in _GRAPH_FORMATS:
        raise OptionError(f"{format_} is for rows; print a graph as {', '.join(_GRAPH_FORMATS)}")
    if format_ in ("trig", "nquads", "trix", "hext"):
        graph, triples = Dataset(), graph
        home = default_graph_of(graph)
        graph.addN((*triple, home) for triple in triples)
    for prefix, namespace in prefixes.items():
        graph.bind(prefix, namespace)
    try:
        text = graph.serialize(format=format_)
    except Exception as problem:
        raise OptionError(f"the result cannot be written as {format_}: {problem}") from None
    if format_ == "nquads":
        # Early versions of rdflib write out their name for the default graph.
        text = text.replace(f"<{DATASET_DEFAULT_GRAPH_ID}> .\n", " .\n")
    print(text.rstrip("\n"))


def _table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterable[str]:
    widths = [max(map(len, column)) for column in zip(head, *rows)]
    for row in (head, ["-" * width for width in widths], *rows):
        yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip()
    yield f"({len(rows)} row{'s' * (len(rows) != 1)})"


def report_as_json(report: Report) -> dict[str, object]:
    term = Renderer({}, built_in=False).term

    def triples(facts: Iterable[Fact]) -> list[list[str]]:
        return sorted([term(each) for each in fact] for fact in facts)

    return {
        "consistent": report.consistent,
        "complete": report.complete,
        "clashes": [
            {
                "kind": clash.kind,
                "individuals": [
                    term(n) if isinstance(n, BNode) else str(n) for n in clash.individuals
                ],
                "triples": triples(clash.triples),
                "proof": str(clash),
            }
            for clash in report.clashes
        ],
        "empty_classes": sorted(report.empty_classes),
        "empty_properties": sorted(report.empty_properties),
        "ignored": {
            kind: [{"triples": triples(axiom.triples), "module": axiom.module} for axiom in axioms]
            for kind, axioms in report.ignored.items()
        },
        "missing_imports": sorted(report.missing_imports),
    }
