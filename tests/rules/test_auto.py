"""rules="auto" on each door and in each task."""

import random
from contextlib import suppress

import pytest
from rdflib import OWL, RDF, RDFS, Graph, URIRef
from rdflib.plugins.stores.sparqlstore import SPARQLStore

from rdflib_owlql import (
    IncompleteAnswerWarning,
    InconsistentGraphError,
    LimitError,
    QueryTimeoutError,
    check,
    contained_in,
    entailed,
    explain,
    instances,
    parse_rules,
    rewrite,
)
from rdflib_owlql.cli import main
from tests.support.beyond import declared, drawing
from tests.support.helpers import (
    ENGINES,
    PREFIXES,
    expect,
    incompleteness_allowed,
    on_plain_oxigraph,
    rows,
    trig,
    turtle,
)
from tests.support.oracle import EX
from tests.support.services import serving

# A cow eats some plant, which only the next axioms show to be green.
AXIOMS = """
:Cow rdfs:subClassOf :Animal, [owl:onProperty :eats; owl:someValuesFrom :Plant],
    [owl:onProperty :eats; owl:allValuesFrom :Green] .
:Leafy owl:equivalentClass [owl:intersectionOf (:Plant :Green)] .
:Grazer owl:equivalentClass [owl:intersectionOf
    (:Animal [owl:onProperty :eats; owl:someValuesFrom :Leafy])] .
"""
FACTS = ":daisy a :Cow . :bun a :Animal; :eats :kale . :kale a :Plant, :Green . :rex a :Animal ."
GRAZERS = "SELECT ?x { ?x a :Grazer }"
BOTH = expect(":daisy", ":bun")
EATS_LEAVES = "[owl:onProperty :eats; owl:someValuesFrom :Leafy]"


@pytest.fixture
def farm():
    return turtle(AXIOMS + FACTS)


def test_doors(farm):
    stored = turtle(AXIOMS + FACTS, Graph(store="OWLQL"))
    assert rows(farm, GRAZERS, rules="auto") == rows(stored, GRAZERS, rules="auto") == BOTH
    assert rows(turtle(FACTS), GRAZERS, schema=turtle(AXIOMS), rules="auto") == BOTH
    assert rows(turtle(""), GRAZERS, schema=farm, rules="auto") == BOTH
    view = entailed(farm, rules="auto")
    assert set(view.subjects(RDF.type, EX.Grazer)) == {EX.daisy, EX.bun}
    assert (EX.Cow, RDFS.subClassOf, EX.Grazer) in view
    assert instances(view, "Grazer") == {EX.daisy, EX.bun}


def test_no_class_of_saturation_shows(farm):
    transitive = ":eats a owl:TransitiveProperty . :eats a owl:SymmetricProperty ."
    graph = turtle(transitive, farm)
    known = {term for triple in graph for term in triple}
    for pattern in ("?s ?p ?o", "?s a ?o", "?s rdfs:subClassOf ?o", "?s owl:equivalentClass ?o"):
        found = rows(graph, f"SELECT ?s ?o {{ {pattern} }}", rules="auto")
        assert {term for row in found for term in row} <= {*known, OWL.Thing, OWL.Nothing}


def test_an_update_sees_its_earlier_steps(farm):
    steps = "INSERT DATA { :rex :eats :kale }; INSERT { ?x :fed true } WHERE { ?x a :Grazer }"
    farm.update(PREFIXES + steps, processor="owlql", rules="auto")
    assert set(farm.subjects(EX.fed)) == {EX.daisy, EX.bun, EX.rex}
    assert not set(farm.subjects(RDF.type, EX.Grazer))


def test_each_graph_of_a_dataset_has_its_own_facts():
    text = f":s {{ {AXIOMS} }} :g {{ {FACTS} }} :h {{ :rex :eats :kale . :moo a :Cow }}"
    each = rows(trig(text), "SELECT ?g ?x { GRAPH ?g { ?x a :Grazer } }", rules="auto")
    assert each == expect(":g :daisy", ":g :bun", ":h :moo")
    assert rows(trig(text), "SELECT ?x FROM :g { ?x a :Grazer }", rules="auto") == BOTH
    union = rows(trig(text, default_union=True), GRAZERS, rules="auto")
    assert union == BOTH + expect(":rex", ":moo")


def test_class_expressions(farm):
    assert instances(farm, "eats some (Plant and Green)", rules="auto") == {EX.daisy, EX.bun}
    assert instances(farm, "Animal and not Grazer", closed_world=True, rules="auto") == {EX.rex}
    assert rows(farm, f"SELECT ?x {{ ?x a {EATS_LEAVES} }}", rules="auto") == BOTH
    below = f"SELECT ?c {{ ?c rdfs:subClassOf {EATS_LEAVES} FILTER isIRI(?c) }}"
    assert rows(farm, below, rules="auto") == expect(":Cow", ":Grazer", "owl:Nothing")


def test_existential_queries_are_complete_or_warn(farm, recwarn):
    found = rows(farm, "SELECT ?x { ?x :eats [a :Leafy] }", rules="auto", existential=True)
    assert found == BOTH or (found < BOTH and recwarn.pop(IncompleteAnswerWarning))


def test_a_rewriting_and_an_endpoint_use_the_axioms_and_warn_of_the_rules(farm):
    with pytest.warns(IncompleteAnswerWarning, match="Rules cannot run here"):
        text = rewrite(PREFIXES + GRAZERS, turtle(AXIOMS), rules="auto")
    assert on_plain_oxigraph(turtle(FACTS), text) == expect(":daisy")
    with serving(AXIOMS + FACTS) as service:
        remote = entailed(Graph(SPARQLStore(service.url)), rules="auto")
        with pytest.warns(IncompleteAnswerWarning, match="Rules cannot run here"):
            assert rows(remote, GRAZERS) == expect(":daisy")
        assert (EX.Cow, RDFS.subClassOf, EX.Grazer) in remote
        assert rows(remote, "SELECT ?x { ?x :eats [] }") == expect(":bun")
        assert EX.Cow in {term for _, _, term in explain(remote, GRAZING).triples}


GRAZING = EX.daisy, RDF.type, EX.Grazer


def test_containment():
    def verdict(narrow, wide):
        queries = (f"{PREFIXES} SELECT ?x {{ {each} }}" for each in (narrow, wide))
        return contained_in(*queries, turtle(AXIOMS), rules="auto").holds

    assert verdict("?x a :Cow", "?x a :Grazer") is True
    assert verdict("?x a :Cow; :eats ?y", "?x :eats [a :Green]") is True
    assert verdict("?x a :Animal", "?x a :Grazer") is False


def test_the_command(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    (path := tmp_path / "farm.ttl").write_text(PREFIXES + AXIOMS + FACTS)
    assert main(["query", "--rules", "auto", "-q", GRAZERS, str(path)]) == 0
    shown, complaints = capsys.readouterr()
    assert ("daisy" in shown, "bun" in shown, "rex" in shown, complaints) == (True, True, False, "")
    path.write_text(PREFIXES + AXIOMS + FACTS + ":Cow owl:disjointWith :Grazer .")
    assert main(["check", str(path)]) == 0
    assert capsys.readouterr().out.startswith("No clash found")
    assert main(["check", "--rules", "auto", str(path)]) == 1


def test_own_rules_with_negation(farm):
    own = parse_rules(f"""@prefix : <{EX}> .
        triple(?x, rdf:type, :Hungry) :- triple(?x, rdf:type, :Animal), ~triple(?x, rdf:type, :Grazer) .
        triple(?x, rdf:type, :Cow) :- triple(?x, :says, :moo) .""")
    hungry = "SELECT ?x { ?x a :Hungry }"
    assert rows(farm, hungry, rules=["auto", own]) == expect(":rex")
    farm.add((EX.rex, EX.says, EX.moo)).remove((EX.kale, RDF.type, EX.Green))
    assert rows(farm, hungry, rules=["auto", own]) == expect(":bun")


def is_sound(proof, graph, holds):
    return (
        proof.triples <= set(graph)
        and "_:" not in str(proof)
        and holds(Graph().__iadd__(proof.triples))
    )


@pytest.mark.parametrize(
    "fact", [GRAZING, (EX.bun, RDF.type, EX.Grazer), (EX.Cow, RDFS.subClassOf, EX.Grazer)]
)
def test_explanations(farm, fact):
    proof = explain(farm, fact, rules="auto")
    assert is_sound(proof, farm, lambda part: fact in entailed(part, rules="auto"))
    assert explain(farm, (EX.rex, RDF.type, EX.Grazer), rules="auto") is None


def test_clashes_and_empty_classes_are_proved(farm):
    report = check(turtle(":Cow owl:disjointWith :Grazer .", farm), rules="auto")
    clash = report.clashes[0]
    assert clash.individuals == (EX.daisy,)
    assert is_sound(clash, farm, lambda part: not check(part, rules="auto").consistent)
    proof = report.why_empty(EX.Cow)
    assert is_sound(proof, farm, lambda part: EX.Cow in check(part, rules="auto").empty_classes)
    with pytest.raises(InconsistentGraphError):
        rows(farm, GRAZERS, rules="auto", check_consistency=True)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("features", ["knots chains counts", "knots counts names data"])
def test_answers_under_edits_are_those_of_a_fresh_graph(features, engine):
    def state(graph):
        with incompleteness_allowed():
            found = rows(
                graph, "SELECT * { ?s ?p ?o FILTER isIRI(?s) }", rules="auto", engine=engine
            )
        return {frozenset(row) for row in found}, check(graph, rules="auto").consistent

    for seed in range(3):
        chance = random.Random(seed)
        maker = drawing(chance, features)
        graph = declared(maker.ontology())
        for _ in range(6):
            added = maker.fact() if chance.random() < 0.8 else maker.axiom()
            graph += declared([added])
            named = sorted(t for t in graph if all(isinstance(term, URIRef) for term in t))
            graph.remove(chance.choice([t for t in named if t[0] in (EX.a, EX.b, EX.c)]))
            assert state(graph) == state(graph + Graph()), seed


def counter(bits):
    """Each individual has a successor whose number is one more, so there are 2 ** bits kinds."""

    def step(parts, head):
        only = f"[owl:onProperty :next; owl:allValuesFrom {head}]"
        return f"[owl:intersectionOf (:N {' '.join(parts)})] rdfs:subClassOf {only} ."

    lines = [
        ":N rdfs:subClassOf [owl:onProperty :next; owl:someValuesFrom :N] . :Zero rdfs:subClassOf :N ."
    ]
    for at in range(bits):
        on, off, carry = f":On{at}", f":Off{at}", [f":On{low}" for low in range(at)]
        lines += [
            f":Zero rdfs:subClassOf {off} .",
            step([*carry, off], on),
            step([*carry, on], off),
        ]
        lines += [step([f":Off{low}", bit], bit) for low in range(at) for bit in (on, off)]
    return turtle("\n".join([*lines, ":zero a :Zero ."]))


def test_saturation_stops_at_its_limit():
    graph = counter(20)
    for _ in range(2):
        with pytest.raises(LimitError, match=r"limit of 10,000.*owl:allValuesFrom"):
            rows(graph, "SELECT ?x { ?x a :N }", rules="auto")


def test_a_timeout_in_saturation_leaves_no_trace():
    graph, query = counter(11), "SELECT ?x { ?x a :Deep }"
    turtle("[owl:onProperty :next; owl:someValuesFrom :Deep] rdfs:subClassOf :Deep .", graph)
    turtle(":On10 rdfs:subClassOf :Deep .", graph)
    with pytest.raises(QueryTimeoutError):
        rows(graph, query, rules="auto", timeout=0.001)
    for seconds in (0.05, 0.1, 0.2):
        with suppress(QueryTimeoutError):
            rows(graph, query, rules="auto", timeout=seconds)
    assert rows(graph, query, rules="auto") == expect(":zero")


@pytest.mark.parametrize("rules", ["auto", ["definitions"]])
def test_an_enumeration_inside_a_restriction_does_not_show(rules):
    graph = turtle("[owl:onProperty :p; owl:someValuesFrom [owl:oneOf (:b)]] rdfs:subClassOf :B .")
    assert not rows(graph, "SELECT ?c { :b a ?c FILTER isBlank(?c) }", rules=rules)
