"""One ontology gives the same answers in every syntax.

The OWL API 5.1.20, which Protégé and ROBOT save with, wrote the four farm files, and wrote kit.ofn
from kit.obo.
"""

import codecs
import sys
from pathlib import Path

import pytest
from rdflib import OWL, RDF, RDFS, Graph, Literal, Namespace, URIRef

from rdflib_owlql import LimitError, ParseError, check, read_graph
from tests.support.helpers import corpus

ONTOLOGIES = Path(__file__).with_name("ontologies")
FARM, OBO = Namespace("http://example.org/farm#"), Namespace("http://purl.obolibrary.org/obo/")
IN_OWL = Namespace("http://www.geneontology.org/formats/oboInOwl#")
SAVED = {
    "as it is": str.encode,
    "with a mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "UTF-16 and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-32": lambda text: text.encode("utf-32-be"),
    "CR": lambda text: text.replace("\n", "\r").encode(),
}


def stored(path):
    graph = Graph(store="OWLQL")
    graph.store.load(path)
    return graph


def answers(graph, pattern):
    query = f"PREFIX obo: <{OBO}> SELECT ?x {{ {pattern} }}"
    return {row.x for row in graph.query(query, processor="owlql", rules="auto")}


@pytest.fixture
def read(tmp_path):
    def read(text, **arguments):
        (tmp_path / "saved.owl").write_text(text, encoding="utf-8")
        return read_graph(tmp_path / "saved.owl", imports=False, **arguments)

    return read


def saved_again(name, how, folder):
    (folder / "saved.owl").write_bytes(SAVED[how]((ONTOLOGIES / name).read_text("utf-8")))
    return folder / "saved.owl"


@pytest.mark.parametrize("reader", [read_graph, stored])
@pytest.mark.parametrize("how", SAVED)
@pytest.mark.parametrize("name", ["farm.rdf", "farm.owx", "farm.ofn", "farm.omn"])
def test_the_syntaxes_of_owl(name, how, reader, tmp_path):
    graph = reader(saved_again(name, how, tmp_path))
    assert answers(graph, "?x a :Animal, :Old") == {FARM.zoe}
    assert answers(graph, "?x a :Dairy") == {FARM.ann}
    assert answers(graph, ":zoe rdfs:label|:age ?x") == {Literal('Zoé & "co"', "fr"), Literal(12)}
    assert check(graph, rules="auto").consistent
    graph.add((FARM.odd, RDF.type, FARM.Hen)).add((FARM.odd, RDF.type, FARM.Pig))
    assert not check(graph, rules="auto").consistent


@pytest.mark.filterwarnings("ignore::rdflib_owlql.IncompleteAnswerWarning")
@pytest.mark.parametrize("reader", [read_graph, stored])
@pytest.mark.parametrize("how", SAVED)
@pytest.mark.parametrize("name", ["kit.obo", "kit.ofn"])
def test_obo(name, how, reader, tmp_path):
    graph = reader(saved_again(name, how, tmp_path))
    assert answers(graph, "?x rdfs:subClassOf obo:KIT_5 ; rdfs:label []") == {
        OBO.KIT_2,
        OBO.KIT_5,
        OBO.KIT_7,
    }
    assert answers(graph, "?x rdfs:subClassOf obo:KIT_6 ; rdfs:label []") == {OBO.KIT_6}
    assert answers(graph, "?x a owl:TransitiveProperty") == {OBO.BFO_0000051}
    assert {(p, o) for p, o in graph.predicate_objects(OBO.KIT_2) if isinstance(o, Literal)} == {
        (RDFS.label, Literal("crêpe")),
        (OBO.IAO_0000115, Literal('A "thin" pancake.')),
        (IN_OWL.id, Literal("KIT:2")),
        (IN_OWL.created_by, Literal("ann")),
        (IN_OWL.hasExactSynonym, Literal("galette")),
        (IN_OWL.hasDbXref, Literal("http://example.org/Category:Crepe")),
    }
    assert Literal("http://example.org/a:b") in set(graph.objects(None, IN_OWL.hasDbXref))
    assert (OBO["kit.owl"], OWL.versionIRI, OBO["kit/2024-01-01/kit.owl"]) in graph
    assert "OWLQL" not in graph.serialize(format="nt")


def test_obo_with_instances_and_no_header(read):
    graph = read(
        "! by hand\n[Instance]\nid: T:i\nname: it\ninstance_of: T:1 ! one\nrelationship: r T:j\n\n"
        "[Term]\nid: T:1\nis_a: T:2\ncolour: red\n\n[Typedef]\nid: r\nxref: RO:1\nrange: T:2"
    )
    assert answers(graph, "?x a obo:T_2") == {OBO.T_i, OBO.T_j}
    assert answers(graph, "?x rdfs:label 'it' ; obo:RO_1 obo:T_j") == {OBO.T_i}
    assert set(graph.subjects(RDF.type, OWL.Class)) == {OBO.T_1}


def test_owl_xml_with_entities_and_a_base_that_ends_inside_a_segment(read):
    graph = read(
        f'<!DOCTYPE Ontology [<!ENTITY e "urn:e:">]><o:Ontology xmlns:o="{OWL}" xml:base="http://e/o">'
        '<o:SubClassOf><o:Class IRI="/A"/><o:Class IRI="&e;B"/></o:SubClassOf><o:AnnotationAssertion>'
        '<o:AnnotationProperty abbreviatedIRI="rdfs:label"/><o:IRI>/A</o:IRI><o:Literal> a\nb </o:Literal>'
        "</o:AnnotationAssertion></o:Ontology>"
    )
    assert set(graph.predicate_objects(URIRef("http://e/o/A"))) == {
        (RDFS.subClassOf, URIRef("urn:e:B")),
        (RDFS.label, Literal(" a\nb ")),
    }


def test_an_ontology_with_no_name_keeps_its_imports_and_annotations(read):
    graph = read(
        'Ontology(Import(<urn:i>) DisjointClasses(Annotation(rdfs:label "x"^^xsd:string) <urn:a> <urn:b> <urn:c>))',
        format="functional",
    )
    assert list(graph.objects(None, OWL.imports)) == [URIRef("urn:i")]
    assert list(graph.subjects(RDFS.label, Literal("x"))) == list(
        graph.subjects(RDF.type, OWL.AllDisjointClasses)
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Ontology(\nSubClassOf(<urn:a>))", "line 2: not valid OWL functional syntax"),
        ("Ontology(\n\nSubClassOf(x:a x:b))", "line 3: .*undefined prefix in 'x:a'"),
        ("Ontology:\nClass: <urn:a>\n  Colour: red", "line 3: not valid OWL Manchester syntax"),
        (f'<Ontology xmlns="{OWL}">\n<SubClassOf>\n</Ontology>', "line 3: not valid OWL/XML"),
        (f'<Ontology xmlns="{OWL}">\n<Declaration><Class/></Declaration>\n</Ontology>', "OWL/XML"),
        (f'<Ontology xmlns="{OWL}">\n<Colour/>\n</Ontology>', "not valid OWL/XML"),
        ("[Term]\nid: T:1\nis_a:\n", "line 3: not valid OBO"),
    ],
)
def test_a_bad_file_gets_a_message(read, text, message):
    with pytest.raises(ParseError, match=f"saved.owl.*{message}"):
        read(text)


@pytest.mark.parametrize(
    "nested",
    [
        lambda n: f"Ontology(SubClassOf(<urn:a> {'ObjectComplementOf(' * n}<urn:b>{')' * n}))",
        lambda n: f"Ontology: Class: <urn:a> SubClassOf: {'<urn:p> some ' * n}<urn:b>",
        lambda n: f"Ontology: Class: <urn:a> SubClassOf: {'(' * n}<urn:b>{')' * n}",
        lambda n: (
            f'<Ontology xmlns="{OWL}"><SubClassOf><Class IRI="urn:a"/>{"<ObjectComplementOf>" * n}<Class IRI="urn:b"/>{"</ObjectComplementOf>" * n}</SubClassOf></Ontology>'
        ),
        lambda n: (
            f"ontology: o\nowl-axioms: Ontology(SubClassOf(<urn:a> {'ObjectComplementOf(' * n}<urn:b>{')' * n}))"
        ),
    ],
)
def test_deep_nesting_is_refused(read, nested):
    assert (URIRef("urn:a"), RDFS.subClassOf, None) in read(nested(90))
    with pytest.raises(LimitError, match=r"saved\.owl: the input is nested too deeply"):
        read(nested(50_000))


@pytest.mark.parametrize(("name", "library"), [("farm.owx", "pyhornedowl"), ("kit.obo", "fastobo")])
def test_without_the_extra_the_refusal_says_how_to_install_it(name, library, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ParseError, match=r"pip install 'rdflib-owlql\[formats\]'"):
        read_graph(ONTOLOGIES / name)


def test_the_w3c_premises_are_consistent_or_not_alike_in_both_syntaxes():
    compared = 0
    for path in sorted(corpus("w3c-owl2-ql").glob("cases/*/premise.ofn")):
        if (other := path.with_suffix(".rdf")).exists():
            ours, theirs = read_graph(path, imports=False), Graph().parse(other)
            assert check(ours).consistent == check(theirs).consistent, path
            compared += 1
    assert compared > 10
