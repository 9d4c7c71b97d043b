"""The W3C SPARQL suites: evaluation, update and entailment."""

import re
import warnings

import pytest
import rdflib.plugins.sparql
from rdflib import URIRef
from rdflib.compare import isomorphic

from rdflib_owlql import UnsupportedError, rewrite
from tests.support import w3c
from tests.support.helpers import ENGINES
from tests.support.w3c import MF, SD, entries, outcome, parameters, same

ENTAILS_MORE = dict.fromkeys(
    ["basic/term-3", "algebra/join-combo-1", "algebra/join-combo-2"],
    "a class variable also matches owl:Thing",
)

NEEDS_MORE_THAN_QL = {
    "entailment/parent7": "owl:maxQualifiedCardinality",
    "entailment/parent8": "owl:qualifiedCardinality",
    "entailment/simple6": "owl:allValuesFrom",
    "entailment/sparqldl-10": "owl:sameAs, which is reflexive",
    "entailment/sparqldl-13": "owl:sameAs",
}


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    monkeypatch.setattr(rdflib.plugins.sparql, "SPARQL_LOAD_GRAPHS", False)
    warnings.simplefilter("ignore")


def dataset_for(entry):
    dataset = entry.dataset()
    for name in re.findall(r"FROM\s+(?:NAMED\s+)?<([^>]*)>", entry.text):
        iri = URIRef(name, base=entry.source)
        if not len(dataset.graph(iri)):
            w3c.parse(iri, dataset.graph(iri))
    return dataset


EVALUATION = entries(
    MF.QueryEvaluationTest, lambda folder: folder not in ("entailment", "csv-tsv-res")
)


@pytest.mark.parametrize("entry", parameters(EVALUATION, ENTAILS_MORE))
def test_evaluation(entry):
    """Our answer is the suite's. Only where rdflib's is not may ours be rdflib's, or another."""
    dataset, expected = dataset_for(entry), entry.expected()
    try:
        rdflibs = outcome(dataset.query(entry.text, base=str(entry.source)))
    except Exception:
        rdflibs = None
    is_ordered = "ORDER BY" in entry.text and same(rdflibs, expected, ordered=True)
    fast, reference = (
        outcome(dataset.query(entry.text, processor="owlql", base=str(entry.source), engine=engine))
        for engine in ENGINES
    )
    if "REDUCED" in entry.text:
        assert {frozenset(row.items()) for row in fast} == {
            frozenset(row.items()) for row in rdflibs
        }
    elif same(rdflibs, expected):
        assert same(fast, expected, is_ordered)
        assert same(reference, expected, is_ordered)
    else:
        assert same(fast, reference)
        assert rdflibs is None or same(fast, expected) or same(fast, rdflibs)


@pytest.mark.parametrize("entry", parameters(EVALUATION, {}))
def test_the_written_query_means_the_same(entry):
    """With an empty schema a rewriting is the query again, now in the writer's words."""
    dataset = dataset_for(entry)
    text = f"BASE <{entry.source}> {entry.text}"
    try:
        written = rewrite(text, rdflib.Graph())
    except UnsupportedError as refusal:
        assert "no SPARQL path" in str(refusal)
        return
    original = outcome(dataset.query(text, processor="owlql"))
    again = outcome(dataset.query(written, processor="owlql"))
    assert same(again, original) or (
        re.search(r"(?i)uuid|rand\(|now\(|limit|sample", text) and len(again) == len(original)
    )


@pytest.mark.parametrize(
    "entry", parameters(entries(MF.UpdateEvaluationTest, lambda name: name != "update-silent"), {})
)
def test_update(entry):
    def matches_expected(dataset):
        expected = entry.dataset(entry.result)
        names = {graph.identifier for each in (dataset, expected) for graph in each.graphs()}
        return all(isomorphic(dataset.graph(name), expected.graph(name)) for name in names)

    ours = entry.dataset()
    ours.update(entry.text, processor="owlql")
    assert matches_expected(ours)


DIRECT = [
    entry
    for entry in entries(MF.QueryEvaluationTest, lambda folder: folder == "entailment")
    if any(regime.endswith("OWL-Direct") for regime in entry.listed(SD.entailmentRegime))
]


@pytest.mark.parametrize("entry", parameters(DIRECT, NEEDS_MORE_THAN_QL))
def test_entailment(entry):
    for engine in ENGINES:
        result = entry.dataset().query(entry.text, processor="owlql", engine=engine)
        assert same(outcome(result), entry.expected())


NEEDS_CASES = {name: why for name, why in NEEDS_MORE_THAN_QL.items() if "sameAs" not in why}


@pytest.mark.parametrize("entry", parameters(DIRECT, NEEDS_CASES))
def test_entailment_under_auto(entry):
    result = entry.dataset().query(entry.text, processor="owlql", rules="auto")
    assert same(outcome(result), entry.expected())


@pytest.mark.skipif(not DIRECT, reason="OWLQL_CORPORA is not set")
def test_entailment_tally():
    ql = [e.name for e in DIRECT if any(p.endswith("QL") for p in e.listed(SD.EntailmentProfile))]
    assert (len(ql), len(DIRECT)) == (21, 47)
    assert NEEDS_MORE_THAN_QL.keys().isdisjoint(ql)
    assert len(DIRECT) - len(NEEDS_MORE_THAN_QL) >= 36
