"""A join goes to a service whole only if the service has answered the probe rightly."""

import json
import re

import pytest
from rdflib import Graph
from rdflib.plugins.stores.sparqlstore import SPARQLStore

from rdflib_owlql import EndpointError, entailed
from tests.support.helpers import expect, rows
from tests.support.services import serving

DATA = """
    :Dog rdfs:subClassOf :Animal . :eats rdfs:domain :Animal .
    :Keeper rdfs:subClassOf :Person . :employs rdfs:range :Person . :fedBy owl:inverseOf :feeds .
    :rex a :Dog ; :eats :meat ; :fedBy :ann , :robot . :tom :eats :fish . :stone :fedBy :ann .
    :ann a :Keeper ; :feeds :rex . :zoo :employs :ann , :bob . :bob :feeds :tom .
"""
JOIN = "SELECT ?x ?y { ?x a :Person ; :feeds ?y . ?y a :Animal }"
ANSWER = expect(":ann :rex", ":bob :tom")


def view_of(service):
    return entailed(Graph(SPARQLStore(service.url, retries=0)))


def is_probe(asked):
    return "<urn:owlql:a>" in asked.query


def is_whole(asked):
    return all(re.search(rf"\b{name}>", asked.query) for name in ("Keeper", "fedBy", "Dog"))


def counts(service):
    return tuple(sum(map(test, service.requests)) for test in (is_probe, is_whole))


def test_a_sound_service_is_probed_once_and_only_for_a_join():
    with serving(DATA) as service:
        view = view_of(service)
        assert rows(view, "SELECT ?x { ?x a :Animal }") == expect(":rex", ":tom")
        assert counts(service) == (0, 0)
        assert rows(view, JOIN) == rows(view, JOIN) == ANSWER
        assert counts(service) == (1, 2)


@pytest.mark.parametrize("fault", ["loses", "repeats", "refuses"])
def test_a_service_that_fails_the_probe_gets_no_whole_join(fault):
    def quirk(service, asked):
        if "LATERAL" not in asked.query:
            return None
        if fault == "refuses":
            return 400, {}, b"syntax error"
        status, headers, body = service.answer(asked)
        found = (result := json.loads(body))["results"]["bindings"]
        found[:1] = [] if fault == "loses" else found[:1] * 2
        return status, headers, json.dumps(result).encode()

    with serving(DATA, quirk) as service:
        view = view_of(service)
        assert rows(view, JOIN) == rows(view, JOIN) == ANSWER
        assert counts(service) == (1, 0)


@pytest.mark.parametrize("status", [429, 500, 503])
def test_a_probe_that_meets_trouble_is_repeated(status):
    trouble = [(status, {}, b"not now")]
    with serving(DATA, lambda _, asked: is_probe(asked) and trouble and trouble.pop()) as service:
        view = view_of(service)
        assert rows(view, JOIN) == ANSWER
        assert counts(service) == (1, 0)
        assert rows(view, JOIN) == ANSWER
        assert counts(service) == (2, 1)


@pytest.mark.parametrize("status", [400, 413, 500])
def test_a_join_that_is_refused_goes_in_parts(status):
    with serving(DATA, lambda _, asked: is_whole(asked) and (status, {}, b"no")) as service:
        assert rows(view_of(service), JOIN) == ANSWER
        assert counts(service)[1]


def test_a_refused_login_is_not_hidden_by_asking_in_parts():
    with (
        serving(DATA, lambda _, asked: is_whole(asked) and (401, {}, b"no")) as service,
        pytest.raises(EndpointError, match="HTTP 401"),
    ):
        rows(view_of(service), JOIN)


def test_a_whole_join_needs_no_labels_of_blank_nodes():
    with serving(DATA.replace(":bob", "_:bob")) as service:
        found = rows(view_of(service), JOIN.replace("?x ?y", "?y", 1))
        assert found == expect(":rex", ":tom")
        assert not any("BNODE" in asked.query for asked in service.requests)
