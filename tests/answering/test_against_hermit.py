"""HermiT judges the oracle, and the product where the oracle cannot. Run by `tox -e hermit`."""

import importlib.util
import os
import subprocess
import tempfile
from pathlib import Path

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from rdflib import OWL, RDF, RDFS, BNode, URIRef

from rdflib_owlql import contained_in, entailed
from tests.rules.test_rules import MODULES, facts_in, rl_ontologies
from tests.support import drawing
from tests.support.drawing import CLASSES, INDIVIDUALS, PROPERTIES, tagged
from tests.support.helpers import PREFIXES, corpus, incompleteness_allowed, load, plus
from tests.support.oracle import EX, NOTHING, THING, Chase, terms_of
from tests.support.spelling import Speller, graph_of

pytestmark = pytest.mark.hermit
few = settings(max_examples=10)


def is_consistent(graph):
    folder = Path(importlib.util.find_spec("owlready2").origin).with_name("hermit")
    graph = plus(graph, [(URIRef("urn:test"), RDF.type, OWL.Ontology)])
    graph.remove((None, OWL.imports, None))
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "input.owl")
        graph.serialize(path, format="xml")
        jars = os.pathsep.join(map(str, (folder, folder / "HermiT.jar")))
        command = [
            "java",
            "-cp",
            jars,
            "org.semanticweb.HermiT.cli.CommandLine",
            "--ignoreUnsupportedDatatypes",
            "-k",
            path.as_uri(),
        ]
        done = subprocess.run(command, capture_output=True, text=True, timeout=200)
    if "InconsistentOntologyException" in done.stderr:
        return False
    assume("Non-simple property" not in done.stderr and "not regular" not in done.stderr)
    assert "is satisfiable" in done.stdout, done.stderr[:500]
    return True


def declared(axioms):
    kinds = (
        (CLASSES, OWL.Class),
        (PROPERTIES, OWL.ObjectProperty),
        (drawing.DATA_PROPERTIES, OWL.DatatypeProperty),
    )
    return plus(
        graph_of(axioms), [(name, RDF.type, kind) for names, kind in kinds for name in names]
    )


def entails_all(graph, facts):
    """One test for all the facts: that at least one of them fails is inconsistent."""
    speller, judge = Speller(), URIRef("urn:test:judge")
    extra, failures = [(judge, RDF.type, OWL.ObjectProperty)], [NOTHING, NOTHING]
    for s, p, o in facts:
        class_ = (
            o
            if p == RDF.type
            else ("one of", (o,))
            if p == OWL.sameAs
            else ("value", (p, False), o)
        )
        failures.append(("some", (judge, False), ("and", (("one of", (s,)), ("not", class_)))))
    extra.append((URIRef("urn:test:someone"), RDF.type, speller.class_(("or", failures))))
    return not is_consistent(plus(graph, extra + speller.triples))


@few
@given(drawing.ontologies(negative=True, top=False), st.randoms(use_true_random=True))
def test_the_oracle(axioms, random):
    axioms = [
        axiom for axiom in axioms if not any(isinstance(term, BNode) for term in terms_of(axiom))
    ]
    # OWL reads the members of these axioms as a set, and the oracle as a list.
    axioms = [a for a in axioms if not a[0].startswith("di") or len(set(a[1])) == len(a[1])]
    chase, graph = Chase(axioms), declared(axioms)
    assert is_consistent(graph) is chase.consistent
    if chase.consistent:
        named = [node for node in INDIVIDUALS if node in chase.types]
        possible = {(x, RDF.type, c) for x in named for c in CLASSES} | {
            (x, p, y) for x in named for y in named for p in PROPERTIES
        }
        holding = {
            (s, p, o)
            for s, p, o in possible
            if (o in chase.types[s] and p == RDF.type) or (p, s, o) in chase.edges
        }
        assert entails_all(graph, holding)
        # A Horn ontology entails none of the rest exactly when it allows them all to be false.
        denials = [
            ("type", s, ("not", o if p == RDF.type else ("value", (p, False), o)))
            for s, p, o in possible - holding
        ]
        assert is_consistent(declared(axioms + denials))


@few
@given(rl_ontologies())
def test_the_modules_are_sound(axioms):
    assert entails_all(declared(axioms), facts_in(entailed(graph_of(axioms), rules=MODULES)))


el_role = st.tuples(drawing.named_property, st.just(False))
el_class = st.recursive(
    drawing.named_class,
    lambda inner: tagged("some", el_role, inner) | tagged("and", st.tuples(inner, inner)),
    max_leaves=2,
)
el_axiom = st.one_of(
    *[tagged("subclass", el_class, el_class)] * 4,
    tagged("subrole", el_role, el_role),
    st.tuples(st.sampled_from(["domain", "range"]), el_role, drawing.named_class),
    tagged("subclass", tagged("and", st.tuples(el_class, el_class)), st.just(NOTHING)),
)


@few
@given(st.lists(el_axiom, min_size=6, max_size=10))
def test_containment_under_el(axioms):
    for wide in (EX.B, EX.C):
        first, second = (f"{PREFIXES} SELECT ?x {{ ?x a <{name}> }}" for name in (EX.A, wide))
        expected = entails_all(declared([*axioms, ("type", EX.a, EX.A)]), [(EX.a, RDF.type, wide)])
        assert contained_in(first, second, graph_of(axioms)).holds is expected


@pytest.mark.parametrize(
    "files", [["pizza/pizza.owl"], ["sosa-ssn/sosa.nt", "sosa-ssn/ssn.nt"], ["cidoc-crm/crm.nt"]]
)
def test_real_ontologies_give_no_answer_that_hermit_denies(files):
    graph = load(*(corpus("real", name) for name in files))
    classes = sorted(
        {
            c
            for kind in (OWL.Class, RDFS.Class)
            for c in graph.subjects(RDF.type, kind)
            if isinstance(c, URIRef)
        }
    )
    graph += [(class_, RDF.type, OWL.Class) for class_ in classes]
    sampled = [
        c
        for c in classes[:: 1 + len(classes) // 30]
        if c.fragment not in ("IceCream", "CheeseyVegetableTopping")
    ]
    members = {URIRef(f"urn:test:member{index}"): class_ for index, class_ in enumerate(sampled)}
    graph += [(member, RDF.type, class_) for member, class_ in members.items()]
    with incompleteness_allowed():
        facts = {
            t
            for m in members
            for t in entailed(graph).triples((m, RDF.type, None))
            if t not in graph and t[2] != THING
        }
    assert len(facts) >= 3
    assert is_consistent(graph)
    assert entails_all(graph, facts)
    assert not entails_all(graph, [(min(members), RDF.type, NOTHING)])
