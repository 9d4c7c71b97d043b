"""RDF4J's direct links, held to their definitions over the oracle's entailments."""

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from rdflib import RDF, Graph, Namespace

from rdflib_owlql import IncompleteAnswerWarning, UnsupportedError, contained_in, entailed, rewrite
from tests.support import drawing
from tests.support.helpers import ENGINES, PREFIXES, expect, on_plain_oxigraph, rows, turtle
from tests.support.oracle import EX, THING, Chase
from tests.support.spelling import graph_of

SESAME = Namespace("http://www.openrdf.org/schema/sesame#")
PREFIX = f"PREFIX sesame: <{SESAME}> "
ZOO = """:Lion rdfs:subClassOf :Cat , :Animal . :Cat owl:equivalentClass :Feline ; rdfs:subClassOf :Animal .
    :Ghost rdfs:subClassOf :Lion , owl:Nothing . :leo a :Lion , :Animal . :tom a :Cat . :ann a :Keeper .
    :feeds rdfs:subPropertyOf :keeps , :knows . :keeps rdfs:subPropertyOf :knows . :bob :likes :ann ."""


def asked(graph, pattern, **options):
    return rows(graph, f"{PREFIX} SELECT * {{ {pattern} }}", **options)


@pytest.mark.parametrize(
    "options", [*({"engine": each} for each in ENGINES), {"strategy": "paths"}]
)
@pytest.mark.parametrize(
    ("pattern", "answers"),
    [
        (":Lion sesame:directSubClassOf ?c", [":Cat", ":Feline"]),
        ("?c sesame:directSubClassOf :Animal", [":Cat", ":Feline"]),
        ("?c sesame:directSubClassOf :Lion", []),
        ("?c sesame:directSubClassOf owl:Thing", [":Animal", ":Keeper"]),
        (":Lion sesame:directSubClassOf+ ?c", [":Cat", ":Feline", ":Animal", "owl:Thing"]),
        (":leo sesame:directType ?c", [":Lion"]),
        (":tom sesame:directType ?c", [":Cat", ":Feline"]),
        ("?x sesame:directType :Animal", []),
        ("?x sesame:directType owl:Thing", [":bob"]),
        (":feeds sesame:directSubPropertyOf ?p", [":keeps"]),
        ("?p sesame:directSubPropertyOf owl:topObjectProperty", [":knows", ":likes"]),
        (":leo ?p :Lion", ["rdf:type"]),
    ],
)
def test_a_small_zoo(pattern, answers, options):
    assert asked(turtle(ZOO), pattern, **options) == expect(*answers)


@given(drawing.ontologies(data=False, top=False), st.sampled_from(ENGINES))
def test_random_ontologies(axioms, engine):
    assume((chase := Chase(axioms)).consistent)
    names = [*drawing.CLASSES, THING]
    wider = {c: Chase([*axioms, ("type", EX.some, c)]).types[EX.some] for c in names}
    below = {(c, d) for c in names for d in names if d in wider[c] and c not in wider[d]}
    direct = {(c, d) for c, d in below if not any({(c, e), (e, d)} <= below for e in names)}
    graph = turtle(
        ":A a owl:Class . :B a owl:Class . :C a owl:Class . :D a owl:Class .", graph_of(axioms)
    )
    found = asked(graph, "?c sesame:directSubClassOf ?d", engine=engine)
    assert found == dict.fromkeys(direct, 1)
    for node in set(drawing.INDIVIDUALS) & set(chase.types):
        held = chase.types[node] & set(names)
        specific = {(c,) for c in held if not any((d, c) in below for d in held)}
        assert set(asked(graph, f"<{node}> sesame:directType ?c", engine=engine)) == specific


def test_links_follow_edits_and_saturation():
    graph = turtle(""":Owner owl:equivalentClass [ owl:onProperty :owns ; owl:someValuesFrom :Pet ] .
        :CatOwner owl:equivalentClass [ owl:onProperty :owns ; owl:someValuesFrom :Cat ] .
        :Cat rdfs:subClassOf :Pet . :a :owns :t . :t a :Pet .""")
    view = entailed(graph, rules="auto")
    assert list(view.subjects(SESAME.directSubClassOf, EX.Owner)) == [EX.CatOwner]
    assert list(view.objects(EX.a, SESAME.directType)) == [EX.Owner]
    graph.add((EX.t, RDF.type, EX.Cat))
    assert list(view.objects(EX.a, SESAME.directType)) == [EX.CatOwner]
    with pytest.warns(IncompleteAnswerWarning, match="auto"):
        asked(graph, ":CatOwner sesame:directSubClassOf ?c")


def test_an_asserted_link_is_kept():
    graph = Graph().add((EX.a, SESAME.directType, EX.B))
    assert (EX.B,) in asked(graph, ":a sesame:directType ?c")


def test_as_text_and_in_containment():
    query, graph = f"{PREFIXES}{PREFIX} SELECT ?c {{ :leo sesame:directType ?c }}", turtle(ZOO)
    assert on_plain_oxigraph(graph, rewrite(query, graph)) == expect(":Lion")
    with pytest.raises(UnsupportedError, match="schema"):
        rewrite(query)
    assert contained_in(query, query.replace(":leo", "[]"), graph).holds is None


def test_direct_types_in_a_hierarchy_too_deep_to_list():
    chain = " ".join(f":C{n + 1} rdfs:subClassOf :C{n} ." for n in range(400))
    graph = turtle(f"{chain} :p rdfs:domain :C9 ; rdfs:range :C300 . :x a :C400 , :C7 ; :p :y .")
    assert asked(graph, "?x sesame:directType ?c", timeout=20) == expect(":x :C400", ":y :C300")
    assert asked(graph, "?x sesame:directType :C9") == expect()
