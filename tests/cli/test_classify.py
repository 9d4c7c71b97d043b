"""`owlql classify`."""

import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from rdflib import OWL, RDFS, Graph, Literal

from tests.support.helpers import PREFIXES
from tests.support.oracle import EX

PETS = """
    :Cat rdfs:subClassOf :Pet ; owl:equivalentClass :Feline ; rdfs:label "house cat"@en , "Katze"@de .
    :Pet rdfs:label "pet" ; owl:disjointWith :Stone . :PetRock rdfs:subClassOf :Pet , :Stone .
    :Owner owl:equivalentClass [ owl:onProperty :owns ; owl:someValuesFrom :Pet ] .
    :CatOwner owl:equivalentClass [ owl:onProperty :owns ; owl:someValuesFrom :Cat ] ; rdfs:subClassOf :Pet .
    :Breeder rdfs:subClassOf :CatOwner ."""
NASTY = 'x"]; evil --> c0 [label="\\ <b>&amp;`#35;%%{init}%%\n\x1b[2J\x9b\u202e'


@pytest.fixture
def classify(owlql):
    def run(*flags, label=None):
        more = f" :Stone rdfs:label {Literal(label).n3()} ." if label else ""
        Path("pets.ttl").write_text(PREFIXES + PETS + more, encoding="utf-8")
        status, out, err = owlql("classify", "pets.ttl", *flags)
        return out if (status, err) == (0, "") else (status, err)

    return run


def test_the_tree(classify):
    assert classify().splitlines() == [
        "owl:Thing",
        "├── :Owner",
        "│   └── :CatOwner *",
        "│       └── :Breeder",
        "├── :Pet",
        "│   ├── :CatOwner ...",
        '│   └── :Feline = :Cat "house cat"',
        "└── :Stone",
        "",
        "Empty:",
        "  :PetRock",
        "",
        "* inferred",
    ]


@pytest.mark.parametrize("root", ["Owner", ":Owner", str(EX.Owner), f"<{EX.Owner}>"])
def test_root_and_depth(classify, root):
    assert classify("--root", root, "--depth", "1") == ":Owner\n└── :CatOwner * ...\n\n* inferred\n"


def test_a_root_by_its_label(classify):
    assert classify("--root", "house cat") == ':Feline = :Cat "house cat"\n'


@pytest.mark.parametrize(
    ("root", "message"),
    [
        ("Onwer", "did you mean :Owner"),
        (":Onwer", "did you mean :Owner"),
        ("http://wrong/Owner", "did you mean :Owner"),
        (":PetRock", "is empty"),
        (":owns", "not a class"),
    ],
)
def test_a_bad_root(classify, root, message):
    status, err = classify("--root", root)
    assert (status, message in err) == (2, True)


def test_turtle(classify):
    text = classify("--format", "turtle", label=NASTY)
    graph = Graph().parse(data=text)
    assert set(graph.objects(EX.CatOwner, RDFS.subClassOf)) == {EX.Owner, EX.Pet}
    assert (EX.PetRock, OWL.equivalentClass, OWL.Nothing) in graph
    assert graph.value(EX.Stone, RDFS.label) == Literal(NASTY)
    assert [line for line in text.splitlines() if "# inferred" in line] == [
        ":CatOwner rdfs:subClassOf :Owner .  # inferred"
    ]


def test_a_label_stays_inside_its_mermaid_node(classify):
    plain, nasty = (
        classify("--format", "mermaid", label=each).splitlines() for each in ("x", NASTY)
    )
    (changed,) = set(nasty) - set(plain)
    assert re.fullmatch(r'    c\d\["([\w ,.=-]|#\d+;)*"\]', changed)
    assert sum("-.-" in line for line in plain) == 1


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_a_label_stays_inside_its_dot_node(classify):
    source = classify("--format", "dot", label=NASTY)
    picture = subprocess.run(
        ["dot", "-Tsvg"], input=source.encode(), capture_output=True, check=True
    )
    texts = {each.text for each in ElementTree.fromstring(picture.stdout).iterfind(".//{*}text")}
    shown = NASTY.split("\n")[0] + r"\u000A\u001B[2J\u009B\u202E"
    assert texts == {
        "Thing",
        "Owner",
        "pet",
        "CatOwner",
        "Breeder",
        "Feline = house cat",
        "Empty",
        "PetRock",
        shown,
    }


def test_a_deep_and_tangled_hierarchy_gives_a_line_for_each_link(owlql):
    levels = range(300)
    links = (f":{a}{i + 1} rdfs:subClassOf :{b}{i} ." for i in levels for a in "AB" for b in "AB")
    Path("deep.ttl").write_text(PREFIXES + "".join(links))
    assert len(owlql("classify", "deep.ttl")[1].splitlines()) == 1 + 2 + 4 * len(levels)


@pytest.mark.parametrize(
    "label", ["Crohn's disease", "T-cell(x)", "not", "a/b", "5'", "CD4:CD8", "a\\b", "<new term>"]
)
def test_a_root_by_a_label_with_signs(classify, label):
    assert classify("--root", label, label=label).startswith(":Stone ")


def test_a_root_by_its_obo_id(owlql):
    cell = "<http://purl.obolibrary.org/obo/CL_0000000>"
    Path("cl.ttl").write_text(f"{PREFIXES} :Neuron rdfs:subClassOf {cell} .")
    assert owlql("classify", "cl.ttl", "--root", "CL:0000000") == (0, f"{cell}\n└── :Neuron\n", "")


def test_axioms_that_contradict_each_other_have_no_tree(owlql):
    axioms = "owl:Thing rdfs:subClassOf :A , :B . :A owl:disjointWith :B ."
    Path("none.ttl").write_text(PREFIXES + axioms)
    status, out, err = owlql("classify", "none.ttl")
    assert (status, out, "inconsistent" in err) == (1, "", True)
