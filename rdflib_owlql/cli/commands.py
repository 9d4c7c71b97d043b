"""One function for each command. Its docstring is its help."""

from __future__ import annotations

import json
import os
import sys
from argparse import Namespace
from contextlib import ExitStack, suppress
from itertools import islice
from typing import Any

from rdflib import Graph, URIRef, Variable
from rdflib.query import Result

import rdflib_owlql as library
from rdflib_owlql.answering.answers import stream
from rdflib_owlql.answering.session import open_session
from rdflib_owlql.cli import inputs, output, streams, trees
from rdflib_owlql.cli.progress import line
from rdflib_owlql.cli.terminal import say
from rdflib_owlql.errors import OptionError, OWLQLError, ParseError
from rdflib_owlql.files.text import File
from rdflib_owlql.options import read_options
from rdflib_owlql.schema.beyond.clauses import AUTO
from rdflib_owlql.schema.rendering import Renderer, printable
from rdflib_owlql.sparql import walk
from rdflib_owlql.sparql.algebra import Term
from rdflib_owlql.sparql.paths import Compound
from rdflib_owlql.sparql.query import Query
from rdflib_owlql.sparql.reader import read_query
from rdflib_owlql.tasks.check import require_consistency
from rdflib_owlql.tasks.misspellings import unknown_names
from rdflib_owlql.tasks.tree import LINKS, class_named, class_tree

YES, NO, BAD_INPUT, UNDECIDED = range(4)
_MOST_HINTS = 3


def query(arguments: Namespace, resources: ExitStack) -> int:
    """Answer a SPARQL query with reasoning."""
    text = resources.enter_context(inputs.query_text(arguments))
    graph, options = inputs.data(arguments, resources), inputs.options(arguments)
    prefixes = inputs.prefixes(arguments, options.get("schema"), graph)
    asked = read_query(text, prefixes)
    if writer := streams.writer_for(asked, arguments.format):
        with (
            streams.printer(writer, asked) as consume,
            open_session(graph, read_options(options), query=asked) as session,
        ):
            require_consistency(session)
            has_rows = stream(session, asked, {}, consume)
    else:
        result = graph.query(
            text, processor="owlql", initNs=prefixes, use_store_provided=False, **options
        )
        has_rows = bool(result.askAnswer if result.type == "ASK" else len(result))
        output.print_result(result, arguments.format, {**prefixes, **asked.prefixes})
    if not has_rows:
        _say_unknown_names(graph, options, asked, {**prefixes, **asked.prefixes})
    return YES


def _say_unknown_names(
    graph: Graph, options: dict[str, Any], asked: Query, prefixes: dict[str, Any]
) -> None:
    sys.stdout.flush()
    # The answer is whole, so the hint must not turn it into a failure.
    with suppress(OWLQLError), open_session(graph, read_options(options), query=asked) as session:
        for name, nearest in islice(unknown_names(session, asked), _MOST_HINTS):
            say(f"no rows, and <{name}> is nowhere in the graph{_suggestion(nearest, prefixes)}")


def _suggestion(name: Term | None, prefixes: dict[str, Any]) -> str:
    if name is None:
        return ""
    short = Renderer(prefixes).term(name)
    return f"; did you mean <{name}>{'' if short.startswith('<') else f' ({short})'}?"


def classify(arguments: Namespace, resources: ExitStack) -> int:
    """Print the inferred class tree."""
    graph, options = inputs.data(arguments, resources), {"rules": AUTO, **inputs.options(arguments)}
    prefixes = inputs.prefixes(arguments, options.get("schema"), graph)
    with open_session(graph, read_options(options), query=LINKS) as session:
        require_consistency(session)
        root = arguments.root and class_named(arguments.root, session, prefixes)
        tree = class_tree(session, root or None, arguments.depth)
    for text in trees.WRITERS[arguments.format](tree, prefixes):
        print(text)
    return YES


def rewrite(arguments: Namespace, resources: ExitStack) -> int:
    """Print the rewriting of a query: filled in from the data, or else schema-agnostic."""
    text = resources.enter_context(inputs.query_text(arguments))
    if arguments.store or arguments.endpoint:
        if arguments.schema:
            raise OptionError("a rewriting is filled in from one source, so leave out --schema")
        options = {**inputs.options(arguments), "schema": inputs.data(arguments, resources)}
    else:
        arguments.schema += arguments.files
        options = inputs.options(arguments)
    print(library.rewrite(text, **options), end="")
    return YES


def check(arguments: Namespace, resources: ExitStack) -> int:
    """Report contradictions, empty classes, ignored axioms and missing imports."""
    report = library.check(inputs.data(arguments, resources), **inputs.options(arguments))
    as_json = arguments.format == "json"
    print(
        json.dumps(output.report_as_json(report), indent=2, ensure_ascii=False)
        if as_json
        else report
    )
    return YES if report.consistent else NO


def explain(arguments: Namespace, resources: ExitStack) -> int:
    """Prove that a triple is entailed."""
    graph, options = inputs.data(arguments, resources), inputs.options(arguments)
    problem = ParseError(
        f"expected one triple in Turtle, such as ':rex a :Animal', not {arguments.triple!r}"
    )
    try:
        # One triple in Turtle is also one triple pattern.
        asked = read_query(
            f"ASK {{{arguments.triple}\n}}",
            inputs.prefixes(arguments, options.get("schema"), graph),
        )
    except ParseError as error:
        raise ParseError(f"{problem}: {error.message}") from None
    triples: list[Any] = list(walk.user_triples(asked.pattern))
    if len(triples) != 1 or triples[0].variables or isinstance(triples[0].predicate, Compound):
        raise problem
    explanation = library.explain(graph, triples[0].terms, **options)
    print("Not entailed." if explanation is None else explanation)
    return NO if explanation is None else YES


def instances(arguments: Namespace, resources: ExitStack) -> int:
    """List the members of a class expression."""
    graph, options = inputs.data(arguments, resources), inputs.options(arguments)
    members: Any = library.instances(graph, arguments.expression, arguments.closed_world, **options)
    result, column = Result("SELECT"), Variable("x")
    result.vars, result.bindings = [column], [{column: member} for member in sorted(members)]
    output.print_result(
        result, arguments.format, inputs.prefixes(arguments, options.get("schema"), graph)
    )
    return YES


def contains(arguments: Namespace, resources: ExitStack) -> int:
    """Decide whether every answer of the first query is an answer of the second."""
    options, texts = inputs.options(arguments), []
    for given in (arguments.first, arguments.second):
        is_text = "{" in given and not os.path.exists(given)
        texts.append(given if is_text else File(given).text())
        try:
            read_query(texts[-1], inputs.prefixes(arguments, options.get("schema")))
        except ParseError as problem:
            raise problem if is_text else problem.in_file(given) from None
    verdict = library.contained_in(texts[0], texts[1], **options)
    word, status = {
        True: ("Contained", YES),
        False: ("Not contained", NO),
        None: ("Undecided", UNDECIDED),
    }[verdict.holds]
    print(f"{word}: {verdict.reason}.")
    if verdict.counterexample is not None:
        print("\n" + verdict.counterexample.serialize(format="turtle").strip())
    return status


def load(arguments: Namespace, resources: ExitStack) -> int:
    """Add files to a store on disk."""
    files = list(inputs.rdf_files(arguments, inputs.data_files(arguments)))
    dataset: Any = inputs.opened_store(arguments.store, resources, to_write=True)
    target = Graph(dataset.store, URIRef(arguments.graph)) if arguments.graph else None
    inputs.load(arguments, files, dataset, target)
    summary = f"{arguments.store} has {len(dataset):,} triples."
    with line.erased(for_good=True):
        print(printable(summary), file=sys.stderr)
    return YES
