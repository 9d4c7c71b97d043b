"""What the test modules share."""

import gzip
import os
import sys
import warnings
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import pyoxigraph
import pytest
from rdflib import OWL, RDF, RDFS, XSD, BNode, Dataset, Graph, Literal, URIRef
from rdflib.util import from_n3

from rdflib_owlql import IncompleteAnswerWarning
from tests.support.oracle import EX

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

ROOT = Path(__file__).parents[2]
NAMESPACES = {"": EX, "rdf": RDF, "rdfs": RDFS, "owl": OWL, "xsd": XSD}
PREFIXES = "".join(f"PREFIX {prefix}: <{iri}>\n" for prefix, iri in NAMESPACES.items())
ENGINES = ["oxigraph", "rdflib"]


def turtle(text, into=None):
    return (Graph() if into is None else into).parse(data=PREFIXES + text, format="turtle")


def trig(text, **settings):
    dataset = Dataset(**settings)
    dataset.parse(data=PREFIXES + text, format="trig")
    return dataset


def plus(graph, triples):
    both = graph + Graph()
    both += triples
    return both


def bag(result, columns=None):
    """The rows with their counts, those that bind nothing too."""
    columns = result.vars if columns is None else columns
    return Counter(tuple(row.get(column) for column in columns) for row in result.bindings)


def run(graph, query, **options):
    return graph.query(PREFIXES + query, processor="owlql", **options)


def rows(graph, query, **options):
    return bag(run(graph, query, **options))


def expect(*lines):
    """Rows written as their terms in Turtle, joined by spaces. `-` is unbound."""
    manager = turtle("").namespace_manager

    def term(text):
        if text[0] == ":":
            return EX[text[1:]]
        return None if text == "-" else from_n3(text, nsm=manager)

    return Counter(tuple(map(term, line.split())) for line in lines)


@contextmanager
def incompleteness_allowed():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", IncompleteAnswerWarning)
        yield


def read_toml(path):
    return tomllib.loads(path.read_text(encoding="utf-8"))


def corpus(*parts):
    folder = os.environ.get("OWLQL_CORPORA")
    if not folder:
        pytest.skip("OWLQL_CORPORA does not name the folder of public test data")
    return Path(folder, *parts)


def load(*paths):
    graph = Graph()
    for path in paths:
        packed = path.suffix == ".gz"
        suffix = Path(path.stem).suffix if packed else path.suffix
        data = gzip.decompress(path.read_bytes()) if packed else path.read_bytes()
        graph.parse(data=data, format={".nt": "nt", ".ttl": "turtle"}.get(suffix, "xml"))
    return graph


def on_plain_oxigraph(graph, text, columns=None):
    """Runs query text on a pyoxigraph store that knows nothing of this package."""

    def there(term):
        if isinstance(term, Literal):
            datatype = term.datatype and pyoxigraph.NamedNode(term.datatype)
            return pyoxigraph.Literal(str(term), language=term.language, datatype=datatype)
        return (pyoxigraph.BlankNode if isinstance(term, BNode) else pyoxigraph.NamedNode)(
            str(term)
        )

    def back(node):
        if isinstance(node, pyoxigraph.Literal):
            plain = node.language or node.datatype.value == str(XSD.string)
            return Literal(
                node.value, lang=node.language, datatype=None if plain else node.datatype.value
            )
        return node and (BNode if isinstance(node, pyoxigraph.BlankNode) else URIRef)(node.value)

    store = pyoxigraph.Store()
    store.extend(pyoxigraph.Quad(*map(there, triple)) for triple in graph)
    result = store.query(text)
    if isinstance(result, pyoxigraph.QueryBoolean):
        return bool(result)
    if isinstance(result, pyoxigraph.QueryTriples):
        return {tuple(map(back, triple)) for triple in result}
    names = (
        [each.value for each in result.variables] if columns is None else list(map(str, columns))
    )
    return Counter(tuple(back(row[name]) for name in names) for row in result)
