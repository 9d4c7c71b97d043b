"""The commands and their flags."""

from __future__ import annotations

from argparse import ArgumentParser, ArgumentTypeError, RawDescriptionHelpFormatter
from collections.abc import Callable
from importlib.metadata import version

from rdflib_owlql.cli import commands
from rdflib_owlql.cli.output import FORMATS
from rdflib_owlql.cli.trees import WRITERS
from rdflib_owlql.options import ENGINES, STRATEGIES
from rdflib_owlql.rules.loading import BUILT_IN

# They run in the examples folder.
_EXAMPLES = {
    "query": "zoo.ttl -q 'SELECT ?x { ?x a :Animal }' --rules auto",
    "rewrite": "zoo.ttl -q 'SELECT ?x { ?x a :Animal }'",
    "check": "zoo.ttl --rules auto",
    "classify": "zoo.ttl --root Animal --format mermaid",
    "explain": "zoo.ttl -t ':pip a :Animal'",
    "instances": "zoo.ttl -e 'Cat and keptBy some Keeper'",
    "contains": "'ASK { [] a :Lion }' 'ASK { [] a :Animal }' --schema zoo.ttl",
    "load": "zoo.ttl --store zoo.db",
}
_FOR_ROWS = "default: table on a terminal, else tsv"


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="owlql",
        description="OWL 2 reasoning over RDF files, stores and endpoints.",
        epilog=f"example:\n  owlql query {_EXAMPLES['query']}",
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"owlql {version('rdflib-owlql')}")
    choices = parser.add_subparsers(
        metavar="COMMAND", required=True, help="each has its own --help"
    )

    def command(
        run: Callable[..., int], *parts: Callable[[ArgumentParser], None]
    ) -> ArgumentParser:
        added = choices.add_parser(
            run.__name__,
            help=run.__doc__,
            description=run.__doc__,
            epilog=f"example:\n  owlql {run.__name__} {_EXAMPLES[run.__name__]}",
            formatter_class=RawDescriptionHelpFormatter,
        )
        added.set_defaults(run=run, declared={})
        for part in parts:
            part(added)
        return added

    query = command(commands.query, _data, _query, _reasoning, _running)
    query.add_argument("--format", choices=FORMATS, help=f"{_FOR_ROWS}; turtle for a graph")
    rewrite = command(commands.rewrite, _data, _query, _reasoning, _strategy)
    _rules(rewrite, "auto, to use what follows from the axioms without rules")
    check = command(commands.check, _data, _reasoning, _running)
    check.add_argument("--format", choices=("text", "json"), default="text", help="default: text")
    check.add_argument(
        "--json", dest="format", action="store_const", const="json", help="short for --format json"
    )
    classify = command(commands.classify, _data, _schema, _time)
    _rules(classify, f"a file, or {', '.join(BUILT_IN)}; default: auto")
    classify.add_argument(
        "--root", metavar="CLASS", help="an IRI, a name, an OBO id or a label; default: owl:Thing"
    )
    classify.add_argument(
        "--depth", type=_count, metavar="N", help="levels below the root; default: all"
    )
    classify.add_argument("--format", choices=WRITERS, default="tree", help="default: tree")
    explain = command(commands.explain, _data, _reasoning, _running)
    explain.add_argument(
        "-t", "--triple", required=True, help="in Turtle, such as ':rex a :Animal'"
    )
    instances = command(commands.instances, _data, _reasoning, _running)
    instances.add_argument("-e", "--expression", required=True, help="in Manchester syntax")
    instances.add_argument(
        "--closed-world", action="store_true", help="take the entailed graph as complete"
    )
    instances.add_argument(
        "--format", choices=("table", "csv", "tsv", "json", "xml"), help=_FOR_ROWS
    )
    contains = command(commands.contains, _reasoning, _imports, _rules)
    for name in ("first", "second"):
        contains.add_argument(
            name, metavar=name.upper(), help="a query file, or the text of a query"
        )
    load = command(commands.load, _files)
    load.add_argument("--store", metavar="DIR", required=True, help="made if it does not exist")
    load.add_argument("--graph", metavar="IRI", help="the named graph to load into")
    return parser


def _count(text: str) -> int:
    if not text.isdecimal():
        raise ArgumentTypeError(f"{text!r} is not a whole number")
    return int(text)


def _files(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", metavar="FILE", help="RDF or OWL in any syntax; - is standard input"
    )
    parser.add_argument(
        "--input-format", metavar="SYNTAX", help="the syntax of the files, if it is not detected"
    )
    _imports(parser)


def _imports(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--no-imports",
        dest="imports",
        action="store_false",
        help="do not follow owl:imports through catalog-v001.xml",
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
    source.add_argument(
        "-q", "--query", metavar="TEXT", help="it may use the prefixes of the files"
    )
    source.add_argument("-f", "--query-file", metavar="FILE", help="- is standard input")


def _reasoning(parser: ArgumentParser) -> None:
    _schema(parser)
    parser.add_argument(
        "--existential", action="store_true", help="blank nodes may match unnamed individuals"
    )
    _time(parser)


def _schema(parser: ArgumentParser) -> None:
    parser.add_argument("--schema", action="append", default=[], metavar="FILE", help="more axioms")


def _time(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--timeout",
        type=float,
        metavar="SECONDS",
        help="for the reasoning; 0 is no limit. Default: none, and 60 for a request to an endpoint",
    )


def _strategy(parser: ArgumentParser) -> None:
    parser.add_argument("--strategy", choices=STRATEGIES, help="paths is the schema-agnostic form")


def _rules(parser: ArgumentParser, help_: str = f"a file, or {', '.join(BUILT_IN)}") -> None:
    parser.add_argument("--rules", action="append", default=[], metavar="MODULE", help=help_)


def _running(parser: ArgumentParser) -> None:
    _strategy(parser)
    parser.add_argument("--engine", choices=ENGINES, help="default: the fastest for the data")
    parser.add_argument(
        "--check-consistency", action="store_true", help="refuse an inconsistent graph"
    )
    _rules(parser)
