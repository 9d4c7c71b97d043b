"""One function for each command. Its docstring is its help."""

from __future__ import annotations

import json
import os
import sys
from argparse import Namespace
from contextlib import ExitStack
from typing import Any

from rdflib import Graph, URIRef, Variable
from rdflib.query import Result

import rdflib_owlql as library
from rdflib_owlql.answering.answers import stream
from rdflib_owlql.answering.session import open_session
from rdflib_owlql.cli import inputs, output, streams
from rdflib_owlql.errors import OptionError, ParseError
from rdflib_owlql.files.text import File
from rdflib_owlql.options import read_options
from rdflib_owlql.sparql import walk
from rdflib_owlql.sparql.paths import Compound
from rdflib_owlql.sparql.reader import read_query
from rdflib_owlql.tasks.check import require_consistency

YES, NO, BAD_INPUT, UNDECIDED = range(4)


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
            stream(session, asked, {}, consume)
        return YES
    result = graph.query(
        text, processor="owlql", initNs=prefixes, use_store_provided=False, **options
    )
    output.print_result(result, arguments.format, {**prefixes, **asked.prefixes})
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
    print(f"{arguments.store} has {len(dataset):,} triples.", file=sys.stderr)
    return YES
