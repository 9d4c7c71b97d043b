"""Imports are followed through catalogs, and only to files."""

import copy
import warnings
from pathlib import Path

import pytest
from rdflib import OWL, RDF, Graph, URIRef

from rdflib_owlql import (
    MissingImportWarning,
    OptionError,
    OWLQLWarning,
    ParseError,
    check,
    read_graph,
)
from rdflib_owlql.cli import main
from tests.support.helpers import PREFIXES
from tests.support.oracle import EX

QUERY = PREFIXES + "ASK { :rex a :Animal }"
MAIN = "<urn:main> a owl:Ontology ; owl:imports <urn:base> . :rex a :Dog ."
AXIOM = ":Dog rdfs:subClassOf :Animal , [ owl:onProperty :eats ; owl:someValuesFrom :Food ] ."
BASE = f"<urn:base> a owl:Ontology . {AXIOM}"
ENTRY = '<uri name="urn:base" uri="base.ttl"/>'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("main.ttl", MAIN)


def write(name, turtle):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(PREFIXES + turtle)


def catalog(entries, name="catalog-v001.xml", encoding="utf-8"):
    text = f'<?xml version="1.0"?>\n<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog">{entries}</catalog>'
    Path(name).write_text(text, encoding)


def holds(graph, **options):
    return bool(graph.query(QUERY, processor="owlql", **options))


def copies_of_the_axiom(graph):
    return len(list(graph.subjects(OWL.onProperty, EX.eats)))


@pytest.mark.parametrize(
    "entries",
    [
        '<uri id="User Entered Import Resolution" name="urn:base" uri="im%20ports/base"/>',
        '<group xml:base=""><uri name="urn:base" uri="./im ports/base"/></group>',
        '<group xml:base="im%20ports/"><uri name="urn:base" uri="base"/></group>',
        r'<uri name="urn:base" uri="im ports\base"/>',
        '<uri name="urn:base" uri="HERE/im%20ports/base"/>',
        '<uri name="urn:base" uri="gone"/><uri name="urn:base" uri="file:im%20ports/base"/>',
        '<rewriteURI uriStartString="urn:" rewritePrefix="im%20ports/"/>',
        '<nextCatalog catalog="catalog-v001.xml"/><nextCatalog catalog="im%20ports/more.xml"/>',
    ],
)
def test_the_entries_of_a_catalog(entries, tmp_path, monkeypatch):
    write("im ports/base", BASE)
    catalog(entries.replace("HERE", tmp_path.as_uri()), encoding="utf-16")
    catalog('<uri name="urn:base" uri="base"/>', "im ports/more.xml")
    monkeypatch.chdir(tmp_path.parent)
    assert holds(read_graph(tmp_path / "main.ttl"))


def test_imports_of_imports_in_other_syntaxes_and_a_cycle():
    write("sub/base.ttl", "<urn:base> a owl:Ontology ; owl:imports <urn:top> .")
    Path("sub/top.ofn").write_text(
        f"Ontology(<urn:top> Import(<urn:main>) Import(<urn:top>) SubClassOf(<{EX.Dog}> <{EX.Animal}>))"
    )
    catalog('<uri name="urn:base" uri="sub/base.ttl"/><uri name="urn:main" uri="main.ttl"/>')
    catalog('<uri name="urn:top" uri="top.ofn"/>', "sub/catalog-v001.xml")
    assert holds(read_graph("main.ttl", format="turtle"))


@pytest.mark.parametrize("header", ["<urn:base> a owl:Ontology", "[] owl:versionIRI <urn:base>"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_given_file_comes_before_the_catalog(header, order):
    write("mine.ttl", f"{header} . {AXIOM}")
    write("base.ttl", BASE)
    catalog(ENTRY)
    assert copies_of_the_axiom(read_graph(*["main.ttl", "mine.ttl"][::order])) == 1


@pytest.mark.parametrize("header", ["", "<urn:other> a owl:Ontology ."])
@pytest.mark.parametrize("given", [[], ["base.ttl"]])
def test_an_import_counts_as_loaded_whatever_its_file_calls_itself(header, given):
    write("base.ttl", header + AXIOM)
    catalog(ENTRY)
    graph = read_graph("main.ttl", *given)
    assert copies_of_the_axiom(graph) == 1
    assert holds(graph) and holds(copy.deepcopy(graph)) and holds(Graph(), schema=graph) is False
    assert not check(graph).missing_imports


def test_an_import_is_not_loaded_just_because_the_importer_declares_it():
    write("main.ttl", MAIN + "<urn:base> a owl:Ontology .")
    write("base.ttl", BASE)
    with pytest.warns(MissingImportWarning, match="urn:base"):
        read_graph("main.ttl")
    assert holds(read_graph("main.ttl", "base.ttl"))
    catalog(ENTRY)
    assert holds(read_graph("main.ttl"))


@pytest.mark.parametrize("place", ["gone.ttl", ".", "http://example.invalid/base.ttl", "urn:x", ""])
def test_what_is_not_found_gets_one_warning(place, monkeypatch):
    catalog(f'<uri name="urn:base" uri="{place}"/>')
    monkeypatch.setattr("socket.socket", None)
    monkeypatch.setattr("socket.getaddrinfo", None)
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always", OWLQLWarning)
        graph = read_graph("main.ttl")
        assert [(each.category, each.filename) for each in given] == [
            (MissingImportWarning, __file__)
        ]
        assert not holds(graph)
    assert [each.category for each in given] == [MissingImportWarning]
    assert check(graph).missing_imports == {URIRef("urn:base")}


def test_with_imports_off_only_a_query_warns():
    write("base.ttl", BASE)
    catalog(ENTRY)
    graph = read_graph("main.ttl", imports=False)
    assert (URIRef("urn:base"), RDF.type, OWL.Ontology) not in graph
    with pytest.warns(MissingImportWarning):
        assert not holds(graph)


def test_a_bad_catalog_is_a_warning_and_only_if_it_is_needed():
    write("base.ttl", BASE)
    catalog("<uri>")
    assert holds(read_graph("main.ttl", "base.ttl"))
    with pytest.warns(OWLQLWarning) as given:
        read_graph("main.ttl")
    assert "catalog-v001.xml, line 2: not a valid catalog" in str(given.pop(OWLQLWarning).message)


def test_a_bad_import_is_an_error_that_names_it():
    write("base.ttl", ":a :b")
    catalog(ENTRY)
    with pytest.raises(ParseError, match=r"base\.ttl, line"):
        read_graph("main.ttl")


@pytest.mark.parametrize("paths", [[], [["main.ttl"]], [3]])
def test_the_arguments_are_paths(paths):
    with pytest.raises(OptionError, match="path"):
        read_graph(*paths)


def test_the_command_follows_imports(capsys):
    write("base.ttl", AXIOM)
    write("data.ttl", ":rex a :Dog .")
    catalog(ENTRY)
    for _ in range(2):
        assert main(["load", "main.ttl", "--store", "db"]) == 0
    capsys.readouterr()
    for source in (["main.ttl"], ["data.ttl", "--schema", "main.ttl"], ["--store", "db"]):
        assert main(["query", *source, "-q", QUERY]) == 0
        assert capsys.readouterr() == ("true\n", "")
    main(["query", "--store", "db", "-q", "SELECT (COUNT(*) AS ?n) { ?r owl:onProperty ?p }"])
    assert capsys.readouterr().out == "?n\n1\n"


@pytest.mark.parametrize("files", [("main.ttl", "mine.ttl"), ("mine.ttl", "main.ttl")])
def test_data_and_schema_satisfy_each_others_imports(files, capsys):
    write("mine.ttl", BASE + ":rex a :Dog .")
    write("base.ttl", "not Turtle")
    catalog(ENTRY)
    assert main(["query", files[0], "--schema", files[1], "-q", QUERY]) == 0
    assert capsys.readouterr() == ("true\n", "")
