"""Consistency, and proofs."""

import pickle

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from rdflib import OWL, RDF, RDFS, Literal, URIRef, Variable

from rdflib_owlql import InconsistentGraphError, OptionError, check, consistency_query, explain
from rdflib_owlql.tasks import check as check_module
from tests.support.drawing import CLASSES, PROPERTIES, ontologies
from tests.support.helpers import ENGINES, expect, on_plain_oxigraph, rows, trig, turtle
from tests.support.oracle import EX, Chase, Oracle, is_named
from tests.support.spelling import Speller, graph_of

fewer = settings(max_examples=max(25, settings().max_examples // 5))


@given(ontologies(negative=True))
def test_verdicts_are_the_oracles(axioms):
    oracle, graph = Oracle(axioms, ()), graph_of(axioms)
    for engine in ENGINES:
        report = check(graph, engine=engine)
        assert report.consistent is oracle.chase.consistent
    if report.consistent:
        a, b = oracle.A, oracle.B
        assert report.empty_classes == {
            c for c in CLASSES if not oracle.assuming(("type", a, c)).consistent
        }
        empty = {p for p in PROPERTIES if not oracle.assuming(("edge", a, p, b)).consistent}
        assert report.empty_properties.intersection(PROPERTIES) == empty


@fewer
@given(ontologies(negative=True, for_paths=True))
def test_the_fixed_query_gives_the_oracles_verdict(axioms):
    assert on_plain_oxigraph(graph_of(axioms), consistency_query()) is not Chase(axioms).consistent


def by_axiom(axioms):
    """A graph, and the triples that spell each axiom in it."""
    graph, spelled = turtle(""), {}
    for axiom in axioms:
        speller = Speller()
        spelled[axiom] = {tuple(speller.axiom(*axiom)), *speller.triples}
        graph += spelled[axiom]
    return graph, spelled


def assert_minimal(triples, spelled, holds):
    used = [axiom for axiom, its in spelled.items() if its <= triples]
    assert set().union(*(spelled[axiom] for axiom in used)) == triples
    assert holds(used)
    for axiom in used:
        assert not holds([other for other in used if other != axiom])


def without_twins(axioms):
    return list(dict.fromkeys(axioms))


@given(ontologies(negative=True).map(without_twins), st.randoms(use_true_random=True))
def test_explanations_are_asserted_sufficient_and_minimal(axioms, random):
    graph, spelled = by_axiom(axioms)
    oracle = Oracle(axioms, graph)
    assume(oracle.chase.consistent)
    predicate = random.choice(
        [Variable("p"), Variable("p"), RDFS.subClassOf, OWL.disjointWith, OWL.differentFrom]
    )

    def entailed_by(some):
        return Oracle(some, ()).facts_for(predicate, None)

    inferred = {f for f in entailed_by(axioms) if all(map(is_named, f)) and f not in graph}
    assume(inferred)
    triple = random.choice(sorted(inferred))
    explanation = explain(graph, triple)
    assert_minimal(explanation.triples, spelled, lambda some: triple in entailed_by(some))
    assert "because" in str(explanation) or not explanation.triples
    absent = EX.a, RDF.type, random.choice(CLASSES)
    assert (explain(graph, absent) is None) is (absent not in oracle.closure)


@given(ontologies(negative=True).map(without_twins))
def test_clashes_have_sufficient_proofs(axioms):
    graph, spelled = by_axiom(axioms)
    report = check(graph)
    for clash in report.clashes[:2]:
        assert clash.triples <= set(graph)
        assert not Chase(
            [axiom for axiom, its in spelled.items() if its <= clash.triples]
        ).consistent
    for class_ in sorted(report.empty_classes)[: report.consistent]:
        is_empty = lambda some, c=class_: not Chase([*some, ("type", EX.z, c)]).consistent  # noqa: E731
        assert_minimal(report.why_empty(class_).triples, spelled, is_empty)


def test_a_proof_reads_well():
    graph = turtle(""":rex a :Dog ; :name "Rex" . :Pet rdfs:subClassOf :Animal . :Cat rdfs:subClassOf :Pet .
        :Dog rdfs:subClassOf [ owl:onProperty :owner ; owl:someValuesFrom :Person ] . :owner rdfs:domain :Pet .""")
    explanation = explain(graph, (EX.rex, RDF.type, EX.Animal))
    assert str(explanation).splitlines() == [
        ":rex a :Animal .",
        "because",
        "  1. :rex a :Dog .",
        "  2. :Dog rdfs:subClassOf [ owl:onProperty :owner ; owl:someValuesFrom :Person ] .",
        "  3. :owner rdfs:domain :Pet .",
        "       so :rex a :Pet .",
        "  4. :Pet rdfs:subClassOf :Animal .",
        "       so :rex a :Animal .",
    ]
    marked_up = EX.rex, EX.name, Literal("<b>")
    assert "&lt;b&gt;" in explain(graph.add(marked_up), marked_up)._repr_html_()
    with pytest.raises(OptionError, match="three RDF terms"):
        explain(graph, (EX.rex, RDF.type, None))


@pytest.mark.parametrize(
    ("range_", "value", "fits"),
    [
        ("xsd:integer", "1.0", True),
        ("xsd:integer", "1.5", False),
        ("xsd:integer", '"1"', False),
        ("xsd:integer", '"one"^^xsd:integer', False),
        ("xsd:integer", '"1"^^:custom', True),
        ("xsd:decimal", '"7"^^xsd:byte', True),
        ("xsd:decimal", "1e0", False),
        ("xsd:nonNegativeInteger", "-1", False),
        ("xsd:byte", "128", False),
        ("xsd:string", '"x"^^xsd:token', True),
        ("xsd:string", '"x"@en', False),
        ("rdf:PlainLiteral", '"x"@en', True),
        ("xsd:token", '"a  b"', False),
        ("xsd:NCName", '"a:b"', False),
        ("xsd:Name", '"a:b"', True),
        ("xsd:dateTimeStamp", '"2020-01-01T00:00:00Z"^^xsd:dateTime', True),
        ("xsd:dateTimeStamp", '"2020-01-01T00:00:00"^^xsd:dateTime', False),
        ("xsd:boolean", "true", True),
        ("rdfs:Literal", "true", True),
        (":custom", "1", True),
    ],
)
def test_literals_and_their_ranges(range_, value, fits):
    graph = turtle(f":q rdfs:subPropertyOf :p . :p rdfs:range {range_} . :a :q {value} .")
    report = check(graph)
    assert report.consistent is fits
    assert [(clash.individuals, clash.triples) for clash in report.clashes] == [
        ((EX.a,), set(graph))
    ] * (not fits)
    assert on_plain_oxigraph(graph, consistency_query()) is not fits


def test_the_report():
    graph = turtle("""<urn:o> a owl:Ontology ; owl:imports <urn:here> , <urn:elsewhere> . <urn:here> a owl:Ontology .
        :p a owl:TransitiveProperty . :Both rdfs:subClassOf :A , :B . :A owl:disjointWith :B .
        :q rdfs:domain :Both . :a a :A , :B ; :r :b .""")
    report = check(graph)
    (clash,) = report.clashes
    graph.remove((None, None, None))
    assert clash.individuals == (EX.a,)
    assert clash.triples == set(turtle(":a a :A , :B . :A owl:disjointWith :B ."))
    assert (report.empty_classes, report.empty_properties) == ({EX.Both}, {EX.q})
    assert report.missing_imports == {URIRef("urn:elsewhere")}
    assert {kind: list(map(str, found)) for kind, found in report.ignored.items()} == {
        "transitive property": [":p a owl:TransitiveProperty ."]
    }
    assert all(
        part in str(report)
        for part in ("1 clash", ":Both is empty", ":q is empty", "urn:elsewhere")
    )


def test_a_dataset_is_checked_whole():
    assert not check(trig(":g { :a a :A } :h { :a a :B } :A owl:disjointWith :B .")).consistent


def test_check_consistency_raises_and_checks_again_only_after_a_change(monkeypatch):
    runs, findings = [], check_module._findings
    monkeypatch.setattr(
        check_module, "_findings", lambda session: runs.append(1) or findings(session)
    )
    graph, query = turtle(":a a :A . :A owl:disjointWith :B ."), "SELECT ?x { ?x a :A }"
    for _ in range(3):
        assert rows(graph, query, check_consistency=True) == expect(":a")
    assert len(runs) == 1
    graph.add((EX.a, RDF.type, EX.B))
    with pytest.raises(InconsistentGraphError, match="disjoint classes") as caught:
        rows(graph, query, check_consistency=True)
    assert not caught.value.report.consistent
    assert rows(graph, query) == expect(":a")
    assert rows(graph.remove((EX.a, RDF.type, EX.B)), query, check_consistency=True) == expect(":a")


@pytest.mark.parametrize(
    ("datatype", "text", "fits"),
    [
        ("integer", "1" + "0" * 26, True),
        ("unsignedLong", str(2**64 - 1), True),
        ("date", "2020-02-29Z", True),
        ("date", "2020-13-45", False),
        ("dateTime", "2020-04-31T10:00:00", False),
        ("dateTime", "2020-04-30T23:59:59.5+01:00", True),
    ],
)
def test_lexical_forms(datatype, text, fits):
    graph = turtle(f':p rdfs:range xsd:{datatype} . :a :p "{text}"^^xsd:{datatype} .')
    assert check(graph).consistent is fits
    assert on_plain_oxigraph(graph, consistency_query()) is not fits


def test_a_blank_individual_has_one_label_in_a_proof():
    graph = turtle("[] a :A , :B . :A owl:disjointWith :B .")
    (clash,) = check(graph).clashes
    assert str(clash).count(f"_:{next(graph.subjects(RDF.type))}") == 3


def test_the_error_crosses_to_another_process_with_its_proofs():
    graph = turtle(":a a :A . :A rdfs:subClassOf owl:Nothing .")
    with pytest.raises(InconsistentGraphError) as caught:
        rows(graph, "SELECT * {}", check_consistency=True)
    report = pickle.loads(pickle.dumps(caught.value)).report
    assert report.clashes[0].triples == set(graph)
    assert report.why_empty(EX.A).triples == {(EX.A, RDFS.subClassOf, OWL.Nothing)}
