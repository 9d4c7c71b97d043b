"""`store.load(f)` gives the graph that rdflib's `parse(f)` gives."""

import gzip
import os
import random
import subprocess
import sys
import threading
from collections import Counter
from pathlib import Path

import pytest
import rdflib
from rdflib import RDF, XSD, BNode, Dataset, Graph, Literal
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID

from rdflib_owlql import LimitError, OWLQLError, ParseError, StoreError
from rdflib_owlql.optimisations import Optimisation, without
from tests.support.helpers import PREFIXES, corpus, trig
from tests.support.oracle import EX

SAMPLES = Path(__file__).with_name("samples")
SYNTAXES = {
    **dict.fromkeys([".rdf", ".owl"], "xml"),
    ".ttl": "turtle",
    ".nt": "nt",
    ".nq": "nquads",
    ".trig": "trig",
    ".jsonld": "json-ld",
}
XML = f'<rdf:RDF xmlns:rdf="{RDF}" xmlns:e="{EX}">%s</rdf:RDF>'
TWO_SPELLINGS = ["expr-builtin/lang-case-sensitivity.ttl", "open-world/data-2.ttl"]
# OWLQL_LARGE_FILES asks for the rest too, which takes minutes.
LARGEST = float("inf") if "OWLQL_LARGE_FILES" in os.environ else 120_000


def spelled(dataset):
    """The quads as exact text. A blank node is known by what surrounds it."""

    def exact(term):
        if isinstance(term, Literal):
            return str(term), term.language, term.datatype and str(term.datatype)
        return term if isinstance(term, BNode) else str(term)

    quads = [
        tuple(map(exact, (*triple, graph.identifier)))
        for graph in list(dataset.store.contexts())
        for triple in graph
    ]
    blanks = {term for quad in quads for term in quad if type(term) is BNode}
    colours, count = dict.fromkeys(blanks, 0), 0
    with_blanks = [quad for quad in quads if not blanks.isdisjoint(quad)]
    while count < (count := len(set(colours.values()))):
        around = dict.fromkeys(blanks, 0)
        for quad in with_blanks:
            coloured = tuple(map(colours.get, quad, quad))
            for place, term in enumerate(quad):
                if term in around:
                    around[term] += hash(str((place, coloured)))
        colours = around
    return Counter(tuple(map(colours.get, quad, quad)) for quad in quads)


def parsed(path, syntax):
    graph = Graph(identifier=DATASET_DEFAULT_GRAPH_ID)
    if path.suffix == ".gz":
        return spelled(graph.parse(data=gzip.decompress(path.read_bytes()), format=syntax))
    return spelled(graph.parse(path, format=syntax))


def loaded(*paths):
    dataset = Dataset(store="OWLQL")
    for path in paths:
        dataset.store.load(path)
    return dataset


def written(folder, suffix, text):
    (path := folder / f"data{suffix}").write_bytes(text.encode())
    return path


def assert_same(path):
    assert spelled(loaded(path)) == parsed(path, SYNTAXES[path.suffix]), path.read_text()


@pytest.mark.parametrize("path", sorted(SAMPLES.iterdir()), ids=lambda path: path.name)
def test_files_that_parsers_read_differently(path):
    assert_same(path)


OBJECTS = [
    *('"x"', '"x"@en-GB', '"x"@EN', '"x"@en', '"x"@a', '"x"@en-X', r'"\uD83D\uDE00"', '"x"@toolongatag', r'"\uD800"', r'"\u00e9\t"'),
    *(f'"{text}"^^<{XSD.integer}>' for text in ("5", "-5", "05", "+5", "-0", "x", "9" * 25)),
    *(f'"1"^^<{XSD}{name}>' for name in ("string", r"strin\u0067", "int", "boolean", "double")),
    *("_:b", "<urn:owlql:term:blank:b>", r"<urn:\u006Fwlql:term:blank:b>", "<urn:a|b>"),
    *("<http://e/a/../b>", "<HTTP://E/%7e>", "<http://e/a#b#c>", r'"a \"5\"^^b"'),
]  # fmt: skip
TURTLE_OBJECTS = [
    *("+5", "05", "1.50", ".5", "-0.0", "0.00000001", "1E3", "1.e-9", "true", "( 1 [ :p () ] )"),
    *('"""a\r\nb"""', "'''a\rb'''", "'x'@De", '"x"^^xsd:string', r'"\a"', r":a\.b", r":a\-%41"),
    *('"a", <urn:b>', '"a"@en-us ; :q "b"@en-US', "1 # c\r, 2\n", "<a b>", '"x"^^s:ing'),
]
REFERENCES = [
    *("", "#", "#f", "#a:b", "a", "a/", "/a", "//h/a", "?q", "a?q/r", "a//b", ";p"),
    *(".", "..", "./a", "../a", "../../../a", "a/../b", "/./a", "a/.", "..a", "http:a"),
]
BASES = ["http://e", "http://e/a/b", "http://e/a/", "http://e/a#", "http://e/a?q/r", "sub/"]


@pytest.mark.parametrize("suffix", [".nt", ".nq", ".ttl", ".trig"])
def test_each_kind_of_term(tmp_path, suffix):
    shapes = {".nq": "<urn:s> <urn:p> %s <urn:g> .\n", ".trig": "_:g { <urn:s> <urn:p> %s }\n"}
    for term in OBJECTS:
        assert_same(written(tmp_path, suffix, shapes.get(suffix, "<urn:s> <urn:p> %s .\n") % term))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", " # _:b ^^ <<\n"])
@pytest.mark.parametrize("size", [30, 400])
def test_plain_lines_among_those_that_need_encoding(tmp_path, end, size):
    draw = random.Random(size)
    integers = (f'"{text}"^^<{XSD.integer}>' for text in (0, -7, "07", "9" * 18, "9" * 19, ' \\"1'))
    nodes = ["<urn:a>", "<urn:b>", "_:a", "_:b", "<urn:owlql:term:blank:a>"]
    objects = [*nodes, *integers, '"_:a"', '"x"@en', f'"1.0"^^<{XSD.decimal}>']
    lines = (f"{draw.choice(nodes)} <urn:p{n}> {draw.choice(objects)} ." for n in range(size))
    path = written(tmp_path, ".nt", end.join(lines))
    assert_same(path)
    with without(Optimisation.LOAD_LINES):
        assert_same(path)


@pytest.mark.parametrize("normalize", [True, False])
def test_turtles_own_spellings(tmp_path, monkeypatch, normalize):
    monkeypatch.setattr(rdflib, "NORMALIZE_LITERALS", normalize)
    for term in TURTLE_OBJECTS:
        head = (
            f"PREFIX s: <{XSD}str>\n"
            if "s:ing" in term
            else PREFIXES * (":" in term.replace("urn:", ""))
        )
        assert_same(written(tmp_path, ".ttl", f"{head}<urn:s> <urn:p> {term} .\n"))


@pytest.mark.parametrize("base", [None, *BASES])
def test_relative_iris(tmp_path, base):
    (tmp_path / "other").mkdir()
    for reference in REFERENCES:
        text = f"@base <{base}> .\n" * bool(base) + f"<urn:s> <urn:p> <{reference}> .\n"
        assert_same(written(tmp_path / "other" / "..", ".ttl", text))
        node = f'<e:A xml:base="{base or ""}"><e:p rdf:resource="{reference}"/></e:A>'
        assert_same(written(tmp_path, ".rdf", XML % node))


def drawn_xml(draw, depth=0):
    def some(*usual, rare):
        return draw.choice(rare if draw.random() < 0.04 else usual)

    def context():
        return some(
            "",
            "",
            ' xml:lang="en-GB"',
            ' xml:lang=""',
            ' xml:base="b/#"',
            rare=[' xml:space="preserve"'],
        )

    def nodes(count):
        return " ".join(drawn_xml(draw, depth + 1) for _ in range(count if depth < 2 else 0))

    def property_():
        name = some("e:p", "e:q", "rdf:value", rare=["rdf:li", "rdf:about", "p"])
        text = draw.choice(["", " ", "05", "a&amp;<!-- b --><![CDATA[<c>]]>\r\n&#13;"])
        attributes, content = some(
            ("", text), ("", text + nodes(1)), (' rdf:resource="a#"', ""), (' rdf:nodeID="n"', text),
            (f' rdf:datatype="{XSD.string}"', text), (f' rdf:datatype="{XSD.int}"', "05"),
            (' rdf:parseType="Resource"', "<e:r>1</e:r>"), (' rdf:parseType="Collection"', nodes(draw.randrange(3))),
            rare=[(' rdf:ID="r"', text), (' e:r="1"', ""), (' rdf:datatype="d"', text), ("", nodes(2)), (' rdf:parseType="Literal"', "<b/>")],
        )  # fmt: skip
        return f"<{name}{context()}{attributes}>{content}</{name}>"

    name = some("rdf:Description", "e:A", rare=["rdf:li", "A"])
    identity = some("", ' rdf:about="a"', ' rdf:about=""', ' rdf:nodeID="n"', f' rdf:ID="i{draw.randrange(99)}"', rare=[' about="a"', ' rdf:ID="1"', ' rdf:about="a" rdf:ID="b"'])  # fmt: skip
    more = some("", ' e:n="a\nb"', rare=[' rdf:type="T"', ' xmlish="x"'])
    inside = "\n".join(property_() for _ in range(draw.randrange(3)))
    return f"<{name}{context()}{identity}{more}>{inside}</{name}>"


def test_drawn_rdf_xml(tmp_path):
    draw = random.Random(0)
    for _ in range(400):
        path = written(tmp_path, ".rdf", XML % drawn_xml(draw))
        try:
            expected = parsed(path, "xml")
        except (rdflib.exceptions.ParserError, AssertionError):
            with pytest.raises(ParseError):
                loaded(path)
        else:
            assert spelled(loaded(path)) == expected, path.read_text()


@pytest.mark.parametrize(
    "folder", ["lubm", "owl2bench", "qc-bench", "real", "rewriting", "w3c-owl2-ql", "w3c-sparql"]
)
def test_the_corpora(folder):
    for path in sorted(corpus(folder).rglob("*")):
        syntax = SYNTAXES.get(Path(path.name.removesuffix(".gz")).suffix)
        if syntax is None or path.stat().st_size * (20 if path.suffix == ".gz" else 1) > LARGEST:
            continue
        if not any(map(path.match, TWO_SPELLINGS)):
            assert spelled(loaded(path)) == parsed(path, syntax), path


@pytest.mark.xfail(reason="the store keeps one spelling of literals that are equal but for case")
@pytest.mark.parametrize("name", TWO_SPELLINGS)
def test_one_literal_with_its_tag_in_two_cases(name):
    assert_same(corpus("w3c-sparql", "sparql10", name))


@pytest.mark.parametrize(
    "syntax", ["turtle", "n3", "nt", "xml", "json-ld", "trig", "nquads", "trix", "hext"]
)
def test_each_load_has_its_own_blank_nodes(tmp_path, syntax):
    data = trig("_:a :p _:a . _:b :q _:a .")
    data = (
        data
        if syntax in ("trig", "nquads", "trix", "hext")
        else data.graph(DATASET_DEFAULT_GRAPH_ID)
    )
    path = written(tmp_path, f".{syntax}", data.serialize(format=syntax))
    triples = [quad[:3] for quad in loaded(path, path).quads()]
    assert (len(triples), len({s for s, _, _ in triples})) == (4, 4)


def test_a_file_may_name_the_graph_that_takes_its_default(tmp_path):
    graph = Graph(store="OWLQL", identifier=EX.g)
    graph.store.load(
        written(tmp_path, ".trig", PREFIXES + ':a :p "x"^^xsd:string . :g { :a :p 2 }')
    )
    assert len(graph) == 2


@pytest.mark.parametrize(
    ("suffix", "text", "error"),
    [
        (".nt", "<urn:a> <urn:b> <<( <urn:a> <urn:b> <urn:c> )>> .", ParseError),
        (".nt", '<urn:a> <urn:b> "x"@en--ltr .', ParseError),
        (".nt", "<a> <b> <c> .", ParseError),
        (".ttl", "1 <urn:b> <urn:c> .", StoreError),
        (".n3", "{ <urn:a> <urn:b> <urn:c> } <urn:b> <urn:c> .", StoreError),
    ],
)
def test_what_is_not_rdf_adds_nothing(tmp_path, suffix, text, error):
    dataset = loaded()
    with pytest.raises(error):
        dataset.store.load(written(tmp_path, suffix, f"<urn:a> <urn:b> <urn:c> .\n{text}\n"))
    assert len(dataset) == 0


def nested(depth):
    """Suffix and text, for files of `depth + 1` triples."""
    brackets = "<urn:a> <urn:p> " + "[ <urn:p> " * depth + "%s" + " ]" * depth + " ."
    return [
        (".ttl", brackets % 1),
        (".ttl", brackets % f'"x"^^<{XSD.string}>'),
        (
            ".rdf",
            XML
            % ("<rdf:Description><e:p>" * (depth + 1) + "</e:p></rdf:Description>" * (depth + 1)),
        ),
        (".jsonld", '{"urn:p": ' * (depth + 1) + "1" + "}" * (depth + 1)),
        (".n3", brackets % 1),
    ]


def test_deep_files_load_under_the_usual_recursion_limit(tmp_path):
    limit = sys.getrecursionlimit()
    for depth, count in ((60, 5), (200, 4), (2_000, 3)):
        for suffix, text in nested(depth)[:count]:
            assert len(loaded(written(tmp_path, suffix, text))) == depth + 1
    assert sys.getrecursionlimit() == limit


def test_deeper_files_load_or_are_refused(tmp_path):
    depth = 30_000
    for suffix, text in nested(depth):
        try:
            assert len(loaded(written(tmp_path, suffix, text))) == depth + 1
        except LimitError as refusal:
            assert f"data{suffix}: the input is nested too deeply" in str(refusal)
    terms = "<urn:a> <urn:p> " + "<<( <urn:a> <urn:p> " * depth + "1" + " )>>" * depth + " ."
    with pytest.raises(OWLQLError):
        loaded(written(tmp_path, ".ttl", terms))


def test_a_usual_file_needs_no_thread(tmp_path, monkeypatch):
    monkeypatch.setattr(threading.Thread, "start", None)
    for suffix, text in nested(20):
        loaded(written(tmp_path, suffix, text))


INTERRUPTED = """
import os, signal, sys, rdflib
signal.signal(signal.SIGINT, signal.default_int_handler)
rdflib.term.bind(rdflib.URIRef("urn:stop"), bytes, lambda _: os.kill(os.getpid(), signal.SIGINT), datatype_specific=True)
graph = rdflib.Graph(store="OWLQL")
try:
    graph.store.load(sys.argv[1])
except KeyboardInterrupt:
    print(len(graph))
"""


@pytest.mark.parametrize("syntax", ["nt", "xml", "json-ld"])
def test_ctrl_c_stops_a_load(tmp_path, syntax):
    graph = Graph().add((EX.a, EX.p, EX.b)).add((EX.a, EX.q, Literal("x", datatype="urn:stop")))
    path = written(tmp_path, f".{syntax}", graph.serialize(format=syntax))
    assert subprocess.check_output([sys.executable, "-c", INTERRUPTED, path]) == b"0\n"
