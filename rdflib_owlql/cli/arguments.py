"""The commands and their flags."""

from __future__ import annotations

from argparse import ArgumentParser
from collections.abc import Callable
from importlib.metadata import version

from rdflib_owlql.cli import commands
from rdflib_owlql.cli.output import FORMATS
from rdflib_owlql.options import ENGINES, STRATEGIES
from rdflib_owlql.rules.loading import BUILT_IN


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="owlql", description="OWL 2 QL reasoning over RDF files, stores and endpoints."
    )
    parser.add_argument("--version", action="version", version=f"owlql {version('rdflib-owlql')}")
    choices = parser.add_subparsers(metavar="COMMAND", required=True)

    def command(
        run: Callable[..., int], *parts: Callable[[ArgumentParser], None]
    ) -> ArgumentParser:
        added = choices.add_parser(run.__name__, help=run.__doc__, description=run.__doc__)
        added.set_defaults(run=run, declared={})
        for part in parts:
            part(added)
        return added

    query = command(commands.query, _data, _query, _reasoning, _running)
    query.add_argument(
        "--format",
        choices=FORMATS,
        help="default: table on a terminal, else tsv; turtle for a graph",
    )
    command(commands.rewrite, _data, _query, _reasoning).add_argument(
        "--strategy", choices=STRATEGIES
    )
    check = command(commands.check, _data, _reasoning, _running)
    check.add_argument("--format", choices=("text", "json"), default="text")
    check.add_argument(
        "--json", dest="format", action="store_const", const="json", help="short for --format json"
    )
    explain = command(commands.explain, _data, _reasoning, _running)
    explain.add_argument(
        "-t", "--triple", required=True, help="in Turtle, such as ':rex a :Animal'"
    )
    instances = command(commands.instances, _data, _reasoning, _running)
    instances.add_argument("-e", "--expression", required=True, help="in Manchester syntax")
    instances.add_argument(
        "--closed-world", action="store_true", help="take the entailed graph as complete"
    )
    instances.add_argument("--format", choices=("table", "csv", "tsv", "json", "xml"))
    contains = command(commands.contains, _reasoning)
    for name in ("first", "second"):
        contains.add_argument(
            name, metavar=name.upper(), help="a query file, or the text of a query"
        )
    load = command(commands.load, _files)
    load.add_argument("--store", metavar="DIR", required=True, help="made if it does not exist")
    load.add_argument("--graph", metavar="IRI", help="the named graph to load into")
    return parser


def _files(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", metavar="FILE", help="RDF in any syntax; - is standard input"
    )
    parser.add_argument(
        "--input-format", metavar="SYNTAX", help="an rdflib parser, if it is not detected"
    )


def _data(parser: ArgumentParser) -> None:
    _files(parser)
    parser.add_argument("--store", metavar="DIR", help="a store made by `owlql load`")
    remote = parser.add_argument_group("a SPARQL service")
    remote.add_argument(
        "--endpoint", metavar="URL", help="with user:password from OWLQL_AUTH, if set"
    )
    remote.add_argument("--graph", metavar="IRI", help="the graph to query")


def _query(parser: ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("-q", "--query", metavar="TEXT")
    source.add_argument("-f", "--query-file", metavar="FILE", help="- is standard input")


def _reasoning(parser: ArgumentParser) -> None:
    parser.add_argument("--schema", action="append", default=[], metavar="FILE", help="more axioms")
    parser.add_argument(
        "--existential", action="store_true", help="blank nodes may match unnamed individuals"
    )
    parser.add_argument(
        "--timeout",
        type=float,
        metavar="SECONDS",
        help="for the reasoning; 0 is no limit. Default: none, and 60 for a request to an endpoint",
    )


def _running(parser: ArgumentParser) -> None:
    parser.add_argument("--strategy", choices=STRATEGIES)
    parser.add_argument("--engine", choices=ENGINES)
    parser.add_argument(
        "--check-consistency", action="store_true", help="refuse an inconsistent graph"
    )
    parser.add_argument(
        "--rules",
        action="append",
        default=[],
        metavar="MODULE",
        help=f"a file, or {', '.join(BUILT_IN)}",
    )
