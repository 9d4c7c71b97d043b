"""Terms that pyoxigraph would merge or refuse."""

from rdflib import XSD, BNode, Literal, URIRef

ODD_TERMS = [
    *(Literal(text, datatype=XSD.decimal) for text in ("1.0", "1.00", "1.50")),
    *(
        Literal("5", datatype=kind)
        for kind in (XSD.int, XSD.integer, XSD.nonNegativeInteger, XSD.float)
    ),
    Literal("05", datatype=XSD.integer, normalize=False),
    Literal("five", datatype=XSD.integer),
    Literal(10**30),
    Literal(-5),
    Literal(0),
    Literal(False),
    Literal("2020-01-01T00:00:00Z", datatype=XSD.dateTimeStamp),
    Literal(""),
    Literal("x"),
    Literal("x", datatype=XSD.string),
    Literal("x", datatype=URIRef("odd type")),
    Literal("x", lang="en-US"),
    Literal("y", lang="en-us"),
    Literal("x", lang="x"),
    Literal("x", lang="En-abcdefghijk"),
    Literal('tab\tline\n\r"quote"\\ \x00\x0c\x7f\u2028\U0001f600'),
    Literal("lone \ud800"),
    Literal("lone \ud800", lang="en"),
    *map(
        URIRef,
        [
            "http://e/a b",
            "relative",
            "",
            "http://e/%zz#a#b",
            "http://e/../é",
            "urn:owlql:term:blank:b",
        ],
    ),
    *map(BNode, ["b", "a b", "a/b", "-a."]),
]


def exactly(terms):
    return sorted(
        (
            type(t).__name__,
            str(t),
            getattr(t, "language", None) or "",
            getattr(t, "datatype", None) or "",
        )
        for t in terms
    )
