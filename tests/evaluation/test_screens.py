"""Filters that pyoxigraph screens give rdflib's rows, however odd the terms."""

import random
from collections import Counter

import pytest
from rdflib import XSD, Graph, Literal, Namespace, URIRef

from tests.support.terms import ODD_TERMS

EX = Namespace("http://e/")
TEXTS = [
    *("", "a", "ab", "Ab", "a b", "ab\n", "a\nb", "a\rb", "a\x1cb", "a.b", "a-b", "a_1", "%ED"),
    *(
        "é",
        "É",
        "ß",
        "\u017f",
        "\u212a",
        "\u0130",
        "\u0663",
        "a\u0301",
        "\U0001f600",
        "\uffff",
        "5",
    ),
]
NUMERALS = ["5", "5.0", "05", "-5", "4.99999999999999999999", "5e0", "NaN", "1_0", "3000000000"]
NUMERIC = [XSD.integer, XSD.decimal, XSD.double, XSD.float, XSD.int, XSD.long, XSD.byte]
TERMS = [
    *ODD_TERMS,
    *map(Literal, TEXTS),
    *(Literal(text, datatype=XSD.string) for text in TEXTS),
    *(Literal("ab", lang=tag) for tag in ("en", "EN-gb", "eng", "de-Latn-DE", "en-abcdefghijk")),
    *(Literal(text, datatype=kind, normalize=False) for text in NUMERALS for kind in NUMERIC),
    *map(URIRef, ["http://e/ab", "urn:owlql:term:ab"]),
]
PIECES = [
    *"abABks.^$|é-_ 5}]",
    *("a*", "b+", ".?", "a{2}", "a{,2}", ".{1,}", "(a|b)", "(?:ab)*?", "(?=a)", "(?i:A)", "a*+"),
    *("[a-c]", "[^a]", "[A-z]", "[a-]", "[a&&b]", "[[:alpha:]]", r"[\w.]", r"[^\d]", r"\w{99}"),
    *(r"\w", r"\W", r"\d", r"\s", r"\S", r"\b", r"\B", r"\.", r"\-", r"\Z", r"\n", r"\<"),
]
SIGNS = ["=", "!=", "<", "<=", ">", ">="]


def condition(draw, depth=2):
    def string(texts=TEXTS):
        escaped = "".join(f"\\U{ord(c):08X}" if c > "~" else c for c in draw.choice(texts))
        for plain, written in (("\n", r"\n"), ("\r", r"\r")):
            escaped = escaped.replace(plain, written)
        return f'"{escaped}"' + draw.choice(["", "", "", "", "@en", f"^^<{XSD.string}>"])

    text = draw.choice(["?o", "?o", "STR(?o)", "LCASE(?o)", "UCASE(STR(?o))"])
    sign = draw.choice(SIGNS)
    match draw.randrange(9 if depth else 7):
        case 0:
            name = draw.choice(["CONTAINS", "STRSTARTS", "STRENDS"])
            return f"{name}({text}, {draw.choice([string(), string(['b', ' ', 'urn']), '?o'])})"
        case 1 | 2:
            regex = "".join(draw.choices(PIECES, k=draw.randint(1, 3))).replace("\\", "\\\\")
            flags = draw.choice(["", "", ', "i"', ', "s"', ', "m"', ', "x"'])
            return f'REGEX({text}, "{regex}"{flags})'
        case 3:
            return f"{text} {sign} {string()}" if draw.random() < 0.7 else f"{string()} {sign} ?o"
        case 4:
            number = draw.choice(["5", "0", "5.0", "4.99999999999999999999", "5e0", "1" + "0" * 30])
            return draw.choice([f"?o {sign} {number}", f"{number} {sign} ?o"])
        case 5:
            return f"LANG(?o) {sign} {string(['', 'en', 'EN-gb', 'en-US', 'en-us', 'x'])}"
        case 6:
            ranges = ["*", "en", "EN-GB", "de-latn", "de-*", "x", " en", ""]
            return f"LANGMATCHES(LANG(?o), {string(ranges)})"
        case 7:
            return f"!({condition(draw, depth - 1)})"
    return f"({condition(draw, depth - 1)}) {draw.choice(['&&', '||'])} ({condition(draw, 0)})"


@pytest.fixture(scope="module")
def graph():
    graph = Graph()
    graph += ((EX[f"s{index}"], EX.p, term) for index, term in enumerate(TERMS))
    return graph


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(8))
def test_rows_are_rdflibs(graph, seed):
    draw = random.Random(seed)
    for _ in range(40):
        test = draw.choice(["{}", "{}", "!({})"]).format(condition(draw))
        query = f"SELECT ?s {{ ?s <{EX.p}> ?o FILTER({test}) }}"
        try:
            expected = Counter(graph.query(query))
        except Exception:  # rdflib lets the errors of a bad regex, or of NaN, escape.
            expected = Counter(graph.query(query, processor="owlql", engine="rdflib"))
        assert Counter(graph.query(query, processor="owlql")) == expected, test


@pytest.mark.parametrize(
    "body",
    [
        "?s :p ?o OPTIONAL { ?s :q ?v } FILTER(CONTAINS(?o, ?part))",
        "?s :p ?o OPTIONAL { ?s :q ?v FILTER(?o < 'b') } FILTER(!BOUND(?v) || STRSTARTS(?o, 'a'))",
        "{ ?s :p ?o } UNION { ?s :p ?v } FILTER(!STRENDS(?o, ?part))",
        "?s :p ?o . ?t :p ?o FILTER(REGEX(?o, '^a')) FILTER NOT EXISTS { ?t :p 'ab' }",
        "?s :p ?o FILTER EXISTS { ?t :p ?v FILTER(?v = 'ab' && STRSTARTS(?v, ?o)) }",
    ],
)
def test_screens_within_larger_queries(graph, body):
    query, given = f"PREFIX : <{EX}> SELECT ?s {{ {body} }}", {"part": Literal("b")}
    expected = Counter(graph.query(query, initBindings=given))
    assert Counter(graph.query(query, processor="owlql", initBindings=given)) == expected
