"""What a user of Nemo or Datalog might type either works, or is refused with its line."""

import pytest

from rdflib_owlql import ParseError, parse_rules
from tests.support.helpers import expect, rows, turtle
from tests.support.oracle import EX

PET = "triple(?x, rdf:type, :Pet)"
CAT = "triple(?x, rdf:type, :Cat)"


def pets(*texts):
    rules = [parse_rules(f"@prefix : <{EX}> .\n{text}") for text in texts]
    graph = turtle(":tom a :Cat ; :a%20b 1 . :rex a :Dog .")
    return rows(graph, "SELECT ?x { ?x a :Pet }", rules=rules)


@pytest.mark.parametrize(
    "text",
    [
        f'#[name("cats")] {PET} :- {CAT} .',
        f'#[name("a ] b")]\n#[display(f"{{?x}} is a cat")]\n{PET} :- {CAT} .',
        f"# a comment\n#[1] another\n#count them\n{PET} :- {CAT} . # and one more",
        f"/* two\nlines */ {PET} :- /* here too */ {CAT} .",
        f"% an old line end\r{PET} :- {CAT} .",
        f"{PET} :- triple(?x, :a%20b, 1) .",
        f"contains(:box, ?x) :- {CAT} . {PET} :- contains(:box, ?x) .",
        f"triple(?x, :mood, calm) :- {CAT} . {PET} :- triple(?x, :mood, calm) .",
    ],
)
def test_it_works(text):
    assert pets(text) == expect(":tom")


def test_one_module_may_define_what_another_uses():
    using, defining = f"{PET} :- cat(?x) .", f"cat(?x) :- {CAT} ."
    assert pets(using, defining) == pets(defining, using) == expect(":tom")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{PET} :- cats(?x) . cat(:tom) .", "defines cats .did you mean cat"),
        (f"{PET} :- {CAT}, ~wild(?x) .", "defines wild"),
        (f"{PET} :- TRIPLE(?x, rdf:type, :Cat) .", "did you mean triple"),
        (f"{PET} :- :Cat(?x) .", "the graph is read with triple"),
        (":- wild(?x) .", "defines wild"),
        (f"{PET} :- {CAT}, isIri(?x) .", "isIri .built-in tests are not supported"),
        (f"{PET} :- {CAT}, ~isNull(?x) .", "isNull .built-in"),
        (f'{PET} :- {CAT}, STRSTARTS(?x, "h") .', "STRSTARTS .built-in"),
        (f"{PET} :- {CAT}, STRLEN(?x) > 1 .", "STRLEN.* no functions"),
        (f"{PET} :- {CAT}, ?y = STR(?x) .", "STR.* no functions"),
        (f"total(#count(?x)) :- {CAT} .\np(1) .", "#count.* or aggregates"),
        ("p(?n + 1) :- triple(?x, :age, ?n) .", "found '\\+'"),
        (f"#[external(?x)] {PET} :- {CAT} .", "attribute external"),
        ('#[name("last")]', "expected a predicate"),
        ('@import p :- csv { resource = "p.csv" } .', "@import is not supported"),
        ("@base <http://example.org/> .", "@base is not supported"),
        (f"{PET} :- triple(?x, $property, _) .", "found '\\$'"),
        (f"{PET} :- triple(?x, a, :Cat) .", "rdf:type"),
        (f"triple(?x, a, :Pet) :- {CAT} .", "rdf:type"),
        ("triple(X, rdf:type, :Pet) :- triple(X, rdf:type, :Cat) .", r"\?X"),
        (f"{PET} :- {CAT}, ?x != :zoo#tom\n.", "cannot hold '#'"),
        (f"/* {PET} :- {CAT} .", "found '/'"),
    ],
)
def test_it_is_refused_with_its_line(text, message):
    with pytest.raises(ParseError, match=f"line 2[,:].*{message}"):
        pets(text)
