"""Ways of asking and answering over HTTP: methods, formats, redirects, secrets, forks and time."""

import base64
import logging
import os
import threading
from importlib.metadata import version
from urllib.parse import urlsplit

import pytest
from rdflib import Dataset, Graph
from rdflib.plugins.stores.sparqlstore import SPARQLStore

from rdflib_owlql import EndpointError, entailed
from tests.support.helpers import expect, rows, turtle
from tests.support.oracle import EX
from tests.support.services import CSV, DOGS, JSON, TSV, XML, serving

ANIMALS = "SELECT ?x { ?x a :Animal }"
METHODS = ["GET", "POST", "POST_FORM"]
IN_A_GRAPH = f":g {{ {DOGS} }} :wrong a :Animal ."
SECRETS = {"headers": {"X-Key": "sesame1"}, "params": {"key": "sesame2"}}


def view_of(url, name=None, **settings):
    return entailed(Graph(SPARQLStore(url, **settings), name))


def only(method, status=405):
    return lambda _, asked: asked.method != method and (status, {}, b"not this way")


@pytest.mark.parametrize("own", METHODS)
@pytest.mark.parametrize("taken", METHODS)
@pytest.mark.parametrize("status", [200, 400, 403, 405])
def test_a_service_that_takes_one_method(own, taken, status):
    with serving(IN_A_GRAPH, only(taken, status)) as service:
        view = view_of(f"{service.url}?db=a%2Fb", EX.g, method=own, params={"k": ["1", "2"]})
        assert rows(view, ANIMALS) == expect(":a")
        service.requests.clear()
        assert rows(view, ANIMALS) == expect(":a")
    assert {asked.method for asked in service.requests} == {taken}
    asked = service.requests[-1]
    assert (asked.fields["db"], asked.fields["k"]) == (["a/b"], ["1", "2"])


@pytest.mark.parametrize("method", METHODS)
def test_a_service_that_fails_on_all_but_the_method_of_the_store(method):
    with serving(DOGS, only(method, 500)) as service:
        assert rows(view_of(service.url, method=method), ANIMALS) == expect(":a")


@pytest.mark.parametrize("method", METHODS)
def test_get_is_used_for_short_queries_if_the_store_uses_it(method):
    with serving() as service:
        rows(view_of(service.url, method=method), ANIMALS)
    assert service.requests[-1].method == ("GET" if method == "GET" else "POST_FORM")
    assert all(len(asked.target) < 2_100 for asked in service.requests)


@pytest.mark.parametrize("status", [400, 414])
@pytest.mark.parametrize("kind", [Graph, Dataset])
def test_long_queries_are_split_for_a_service_that_takes_only_short_gets(status, kind):
    def quirk(service, asked):
        return only("GET")(service, asked) or (len(asked.target) > 1_200 and (status, {}, b""))

    data = " ".join(
        f":a{i} a :C{i} ; :n {i} ; :p :b{i} . :b{i} :q :c{i} . :C{i} rdfs:subClassOf :Animal ."
        for i in range(45)
    )
    joined = "SELECT ?z { { ?x :n ?n ; :p ?y FILTER(?n >= 0) } ?y :q ?z }"
    with serving(data, quirk) as service:
        view = entailed(kind(SPARQLStore(service.url)))
        assert rows(view, ANIMALS) == expect(*(f":a{i}" for i in range(45)))
        assert rows(view, joined) == expect(*(f":c{i}" for i in range(45)))


@pytest.mark.parametrize(
    ("media_type", "own"), [(XML, "xml"), (XML, "json"), (TSV, "tsv"), (JSON, "xml")]
)
@pytest.mark.parametrize("is_strict", [False, True])
def test_a_service_with_one_format(media_type, own, is_strict):
    def quirk(service, asked):
        if is_strict and asked.headers["Accept"] != media_type:
            return 406, {}, b""
        return service.answer(asked, media_type)

    data = DOGS + r':a :v "", " é\t<&\"\\n\n", "x"@en, 1, 1.5, true, "y"^^:t, :b . :c a :Dog .'
    query = "SELECT ?x ?v { ?x a :Animal OPTIONAL { ?x :v ?v } }"
    with serving(data, quirk) as service:
        found = rows(view_of(service.url, returnFormat=own), query)
    values = turtle(data).objects(EX.a, EX.v)
    assert set(found) == {(EX.c, None), *((EX.a, value) for value in values)}


@pytest.mark.parametrize("media_type", [JSON, XML, TSV])
@pytest.mark.parametrize("spoil", [lambda body: body[:-9], lambda body: body + b"timed out\n"])
def test_a_spoilt_result_is_an_error(media_type, spoil):
    def quirk(service, asked):
        status, headers, body = service.answer(asked, media_type)
        return status, headers, spoil(body)

    with serving(DOGS, quirk) as service, pytest.raises(EndpointError, match="cut or unreadable"):
        rows(view_of(service.url), ANIMALS)


def test_csv_is_refused():
    with (
        serving(DOGS, lambda service, asked: service.answer(asked, CSV)) as service,
        pytest.raises(EndpointError, match="CSV"),
    ):
        rows(view_of(service.url, returnFormat="csv"), ANIMALS)


def moved(status, to, keeps_query):
    def quirk(_, asked):
        rest = f"?{urlsplit(asked.target).query}" * keeps_query
        headers = {"Location": to + rest, "Set-Cookie": "session=sesame5"}
        return asked.path == "/sparql" and (status, headers, b"")

    return quirk


@pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("keeps_query", [False, True])
def test_credentials_follow_a_redirect_only_within_the_origin(status, method, keeps_query):
    def ask(service):
        url = service.url.replace("//", "//ann:sesame3@") + "?token=sesame4"
        assert rows(view_of(url, EX.g, method=method, **SECRETS), ANIMALS) == expect(":a")

    with serving(IN_A_GRAPH, moved(status, "/new", keeps_query)) as service:
        ask(service)
    last = service.requests[-1]
    assert last.headers["Authorization"] == f"Basic {base64.b64encode(b'ann:sesame3').decode()}"
    assert last.headers["X-Key"] == "sesame1"
    assert (last.fields["key"], last.fields["token"]) == (["sesame2"], ["sesame4"])
    with serving(IN_A_GRAPH) as other, serving("", moved(status, other.url, keeps_query)) as first:
        ask(first)
    for asked in other.requests:
        assert "Authorization" not in asked.headers
        assert "sesame" not in f"{asked.target} {asked.headers} {asked.body}"


@pytest.mark.parametrize("status", [302, 303])
def test_a_redirect_to_the_result(status):
    results = []

    def quirk(service, asked):
        if asked.path == "/result":
            return only("GET")(service, asked) or results[-1]
        results.append(service.answer(asked))
        return only("POST")(service, asked) or (status, {"Location": "/result"}, b"")

    with serving(DOGS, quirk) as service:
        assert rows(view_of(service.url, method="POST"), ANIMALS) == expect(":a")


def test_a_loop_of_redirects():
    with (
        serving(DOGS, moved(307, "/sparql", False)) as service,
        pytest.raises(EndpointError, match="redirects"),
    ):
        rows(view_of(service.url), ANIMALS)


@pytest.mark.parametrize("method", METHODS)
def test_no_secret_is_logged(method, caplog):
    with caplog.at_level(logging.DEBUG), serving() as service:
        url = service.url.replace("//", "//ann:sesame3@") + "?token=sesame4"
        assert rows(view_of(url, method=method, **SECRETS), ANIMALS) == expect(":a")
    assert service.url in caplog.text
    assert "sesame" not in caplog.text + repr([record.args for record in caplog.records])


def test_the_user_agent():
    with serving() as service:
        for headers, sent in (
            ({}, f"rdflib-owlql/{version('rdflib-owlql')}"),
            ({"USER-agent": "zoo/2"}, "zoo/2"),
        ):
            rows(view_of(service.url, headers=headers), ANIMALS)
            assert service.requests[-1].headers.get_all("User-Agent") == [sent]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_has_a_connection_of_its_own():
    with serving() as service:
        view = view_of(service.url)
        rows(view, ANIMALS)
        asked_before = len(service.requests)
        if not (child := os.fork()):
            is_right = False
            try:
                is_right = rows(view, ANIMALS) == expect(":a")
            finally:
                os._exit(not is_right)
        assert os.waitpid(child, 0)[1] == 0
        in_child = {asked.port for asked in service.requests[asked_before:]}
        assert rows(view, ANIMALS) == expect(":a")
    assert service.requests[0].port == service.requests[-1].port not in in_child


def trickle(service, start, drop):
    yield start
    while not service.stopped.wait(0.05):
        yield drop


@pytest.mark.parametrize(
    "stall",
    [
        lambda service: trickle(service, b"", b""),
        lambda service: trickle(service, b"HTTP/1.1 200 OK\r\nX-Slow: ", b"x"),
        lambda service: trickle(service, b"HTTP/1.1 200 OK\r\n\r\n", b" "),
        lambda _: (503, {"Retry-After": "59"}, b""),
        lambda _: iter([b""]),
    ],
    ids=["silence", "slow headers", "slow body", "long wait", "hanging up"],
)
@pytest.mark.timeout(30)
def test_the_timeout_option_ends_any_wait(stall):
    is_stalled = [True]
    with serving(DOGS, lambda service, _: is_stalled and stall(service)) as service:
        graph = Graph(SPARQLStore(service.url, retries=100))
        with pytest.raises(TimeoutError, match=r"timeout of 0\.3 s"):
            rows(entailed(graph, timeout=0.3), ANIMALS)
        is_stalled.clear()
        assert rows(entailed(graph, timeout=20), ANIMALS) == expect(":a")


def test_a_shallow_query_starts_no_thread(monkeypatch):
    with serving() as service:
        view = view_of(service.url, schema_ttl=0)
        rows(view, ANIMALS)
        monkeypatch.setattr(threading.Thread, "start", lambda _: pytest.fail("a thread"))
        assert rows(view, ANIMALS) == expect(":a")


@pytest.mark.parametrize(
    "query",
    [
        "SELECT ?x { ?x a :Animal " + "OPTIONAL { ?x :p ?y } " * 150 + "}",
        "SELECT ?x { { " * 12 + "?x a :Animal" + " } FILTER(?x != :b) }" * 12,
    ],
    ids=["optionals", "sub-selects"],
)
def test_deep_queries(query):
    with serving() as service:
        assert rows(view_of(service.url), query) == expect(":a")
