"""The endpoint engine, on real servers and on ones that misbehave."""

import base64
import contextlib
import json
import threading
import time
from collections import Counter
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from random import Random
from urllib.parse import parse_qs, unquote_plus

import httpx
import pyoxigraph
import pytest
from rdflib import OWL, RDF, RDFS, Dataset, Graph, Literal
from rdflib.plugins.stores.sparqlstore import SPARQLStore

from rdflib_owlql import EndpointError, OptionError, check, entailed, explain
from rdflib_owlql.cli import main
from rdflib_owlql.optimisations import Optimisation, without
from tests.support import servers
from tests.support.cases import CONSISTENCY_CASES, QUERY_CASES, expected_rows
from tests.support.helpers import PREFIXES, bag, expect, incompleteness_allowed, rows, run, turtle
from tests.support.lubm import lubm_data, lubm_rows, lubm_schema
from tests.support.oracle import EX
from tests.support.queries import QueryMaker

pytestmark = pytest.mark.xdist_group("servers")
ANIMALS = "SELECT ?x { ?x a :Animal }"


@pytest.fixture(scope="module", params=["oxigraph", "virtuoso"])
def server(request, tmp_path_factory):
    with servers.running(request.param, tmp_path_factory.mktemp(request.param)) as started:
        yield started


@pytest.mark.parametrize("case", QUERY_CASES)
def test_cases(server, case):
    remote = server.holding(turtle(case["data"]), returnFormat="json")
    expected = expected_rows(case)
    if case["title"] == "literals come back as they went in":
        # Both servers keep literals by value, so the terms to expect are those that they hold.
        expected = Counter((value,) for value in set(remote.objects(EX.a, EX.q)))
    with incompleteness_allowed():
        assert rows(entailed(remote, **case.get("options", {})), case["query"]) == expected


@pytest.mark.parametrize("case", CONSISTENCY_CASES)
def test_consistency(server, case):
    assert check(server.holding(turtle(case["data"]))).consistent is case["consistent"]


def test_lubm(server):
    remote = entailed(server.holding(lubm_data() + lubm_schema()))
    with incompleteness_allowed():
        for number in range(1, 15):
            assert lubm_rows(number, remote) == lubm_rows(
                number, lubm_data(), schema=lubm_schema()
            ), number


def dense_graph(random):
    """Enough axioms and facts that most patterns become unions, and most joins have rows."""
    classes, properties, nodes = (
        [EX[n] for n in names] for names in ("ABCDEF", "pqrst", "abcefghijk")
    )
    graph = Graph()
    for count, *choices in (
        (6, classes, [RDFS.subClassOf], classes),
        (3, properties, [RDFS.subPropertyOf, RDFS.subPropertyOf, OWL.inverseOf], properties),
        (4, properties, [RDFS.domain, RDFS.range], classes),
        (12, nodes, [RDF.type], classes),
        (25, nodes, properties, nodes),
        (8, nodes, [EX.d], [Literal(1), Literal(2), Literal("x")]),
    ):
        graph += [tuple(map(random.choice, choices)) for _ in range(count)]
    return graph


@pytest.mark.parametrize("seed", range(4))
def test_random_queries(server, seed):
    random = Random(seed)
    graph, maker = dense_graph(random), QueryMaker(random)
    remote = entailed(server.holding(graph))
    joins = ["?x a :A . ?y a :B", "?x :p ?y ; :q ?z . ?y a ?c", "?x a :C ; ?p ?y . ?y a owl:Thing"]
    for query in [*(f"SELECT * {{ {j} }}" for j in joins), *(maker.query() for _ in range(15))]:
        expected = run(graph, query)
        assert bag(run(remote, query), expected.vars) == bag(expected), query
        with without(Optimisation.WHOLE_JOINS):
            assert bag(run(remote, query), expected.vars) == bag(expected), query


def test_oxigraph_gets_whole_joins_and_virtuoso_does_not(server, monkeypatch):
    data = ":p rdfs:domain :A . :q rdfs:range :B . :a :p :b ; :q :a . :c a :A , :B . :d a :A ."
    remote = entailed(server.holding(turtle(data), method="POST_FORM"))
    query = "SELECT ?x { ?x a :A , :B }"
    assert rows(remote, query) == expect(":a", ":c")
    sent, send = [], httpx.Client.send

    def noting(client, request, **options):
        sent.append(unquote_plus(request.read().decode()))
        return send(client, request, **options)

    monkeypatch.setattr(httpx.Client, "send", noting)
    assert rows(remote, query) == expect(":a", ":c")
    (asking_for_a,) = (text for text in sent if f"<{EX.A}>" in text)
    assert (f"<{EX.B}>" in asking_for_a) == (server.name == "oxigraph")


@pytest.mark.parametrize(
    "query",
    [
        "SELECT ?s { ?s a :Bug } LIMIT 10 OFFSET 10",
        "SELECT ?s { ?s a :Bug } LIMIT 10 OFFSET 200",
        "SELECT ?s { ?s a :Bug } OFFSET 5",
        "SELECT ?s { { SELECT ?s { ?s a :Bug } LIMIT 10 } FILTER isIRI(?s) }",
        'SELECT ?s { ?s :tag ?t FILTER sameTerm(?t, "t") }',
        "SELECT * { { ?s :tag [] } UNION { ?t a :Bug } FILTER(?s != :a1) }",
        "SELECT * { ?s :tag [] FILTER(!isIRI(?unbound)) }",
        'SELECT * { ?s ?p "t" }',
        "SELECT * { ?s ?p ?s }",
        "SELECT * { ?s :tag [] BIND(true AS ?b) FILTER sameTerm(?b, true) }",
    ],
)
def test_shapes_that_virtuoso_gets_wrong(server, query):
    ants = " ".join(f":a{i} a :Ant ." for i in range(120))
    graph = turtle(
        ants
        + ':a1 :p :a2 . :p rdfs:subPropertyOf :q , :r . :Ant rdfs:subClassOf :Bug . :knows a owl:ReflexiveProperty . :a1 :tag "t" . :a2 :tag "t" .'
    )
    assert rows(entailed(server.holding(graph)), query).total() == rows(graph, query).total()


def test_a_graph_of_the_service_may_be_named_in_any_way(server):
    name = server.holding(turtle(":one a :Gnu . :Gnu rdfs:subClassOf :Grazer .")).identifier
    server.holding(turtle(":other a :Gnu ."))
    whole = entailed(Graph(SPARQLStore(server.url)))
    for query in (f"FROM <{name}> {{ ?x a :Grazer }}", f"{{ GRAPH <{name}> {{ ?x a :Grazer }} }}"):
        assert rows(whole, f"SELECT ?x {query}") == expect(":one")
    by_parameter = view_of(server.url, params={"default-graph-uri": str(name)})
    assert rows(by_parameter, "SELECT ?x { ?x a :Grazer }") == expect(":one")


def test_other_doors(server, capsys, monkeypatch):
    remote, schema = (
        server.holding(turtle(":rex a :Dog ; :has [ :n 1 ] .")),
        turtle(":Dog rdfs:subClassOf :Animal ."),
    )
    for strategy in ("staged", "paths"):
        assert rows(
            remote, ANIMALS, schema=schema, strategy=strategy, use_store_provided=False
        ) == expect(":rex")
    view = entailed(remote, schema=schema)
    assert view.value(view.value(EX.rex, EX.has), EX.n) == Literal(1)
    assert len(explain(remote, (EX.rex, RDF.type, EX.Animal), schema=schema).triples) == 2
    named = f"SELECT ?x {{ GRAPH <{remote.identifier}> {{ ?x a :Animal }} }}"
    assert rows(entailed(Dataset(remote.store), schema=schema), named) == expect(":rex")
    monkeypatch.setattr("signal.signal", lambda *_: None)
    assert (
        main(
            [
                "query",
                "--endpoint",
                server.url,
                "--graph",
                remote.identifier,
                "-q",
                PREFIXES + "ASK { :rex a owl:Thing }",
            ]
        )
        == 0
    )
    assert capsys.readouterr().out == "true\n"


@pytest.mark.parametrize("method", ["GET", "POST", "POST_FORM"])
def test_each_method(server, method):
    graph = turtle(":a a :Dog . :Dog rdfs:subClassOf :Animal .")
    assert rows(entailed(server.holding(graph, method=method, timeout=5)), ANIMALS) == expect(":a")


def test_a_member_of_a_class_expression(server):
    remote = server.holding(
        turtle(":a a [ owl:onProperty :p ; owl:someValuesFrom :C ] . :p rdfs:domain :Animal .")
    )
    assert rows(entailed(remote), ANIMALS) == expect(":a")


def test_more_than_the_row_cap(server):
    graph, size = turtle(":a a :C0 . :b a :C11000 . :c a :Other ."), servers.ROW_CAP + 2_000
    graph += [(EX[f"C{i}"], RDFS.subClassOf, EX.Animal) for i in range(size)]
    view = entailed(server.holding(graph))
    assert rows(view, ANIMALS) == expect(":a", ":b")
    everything = "SELECT * { ?s ?p :Animal }"
    if server.name == "virtuoso":
        with pytest.raises(EndpointError, match="cut the result at 10,000 rows"):
            rows(view, everything)
    else:
        assert rows(view, everything).total() == size + 2


def test_a_timeout_is_an_error(server):
    graph = Graph()
    graph += [(EX[f"n{i}"], EX.p, EX[f"m{i % 2}"]) for i in range(2_000)]
    slow = "SELECT (COUNT(*) AS ?n) { ?a :p ?m . ?b :p ?m . ?c :p ?m FILTER(?a != ?b && ?b != ?c) }"
    settings = {"params": {"timeout": "1500"}} if server.name == "virtuoso" else {}
    with contextlib.ExitStack() as stack:
        if server.name == "oxigraph":
            (folder := server.folder / "impatient").mkdir()
            server = stack.enter_context(servers.running("oxigraph", folder, "--timeout-s", "1"))
        with pytest.raises(EndpointError, match=r"partial|cut or unreadable|HTTP 500"):
            rows(entailed(server.holding(graph, **settings)), slow)


def test_a_stopped_server(tmp_path):
    with servers.running("oxigraph", tmp_path) as server:
        view = entailed(server.holding(turtle(":a a :Animal ."), retries=1))
        assert rows(view, ANIMALS) == expect(":a")
    with pytest.raises(EndpointError, match="could not be reached"):
        rows(view, ANIMALS)


@contextmanager
def mock_service(data=":a a :Dog . :Dog rdfs:subClassOf :Animal .", answer=None):
    """A service over pyoxigraph. `answer` may replace its status, headers and body."""
    store, requests = pyoxigraph.Store(), []
    store.load(PREFIXES + data, pyoxigraph.RdfFormat.TURTLE)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            (text,) = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())[
                "query"
            ]
            requests.append((time.monotonic(), self.headers, text))
            body = store.query(text).serialize(format=pyoxigraph.QueryResultsFormat.JSON)
            status, headers, body = (answer and answer(len(requests), self.headers, body)) or (
                200,
                {},
                body,
            )
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            with contextlib.suppress(OSError):
                self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as service:
        threading.Thread(target=service.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{service.server_port}/", store, requests
        service.shutdown()


def view_of(url, **settings):
    return entailed(Graph(SPARQLStore(url, **settings)))


def test_retries_are_bounded_and_honour_retry_after():
    with mock_service(answer=lambda n, *_: n == 1 and (429, {"Retry-After": "1"}, b"")) as (
        url,
        _,
        requests,
    ):
        assert rows(view_of(url), ANIMALS) == expect(":a")
        assert requests[1][0] - requests[0][0] >= 1
    with mock_service(answer=lambda *_: (503, {"Retry-After": "0"}, b"busy")) as (url, _, requests):
        with pytest.raises(EndpointError, match="HTTP 503: busy"):
            rows(view_of(url, retries=2), ANIMALS)
        assert len(requests) == 3


def test_a_slow_service_times_out():
    with (
        mock_service(answer=lambda *_: time.sleep(1)) as (url, _, _),
        pytest.raises(EndpointError, match=r"within 0\.2 s"),
    ):
        rows(view_of(url, timeout=0.2), ANIMALS)


@pytest.mark.parametrize("in_url", [False, True])
def test_credentials_are_sent_and_never_shown(in_url):
    token = base64.b64encode(b"ann:sesame").decode()
    with mock_service(
        answer=lambda _, headers, __: (401, {}, f"sesame? {headers['Authorization']}".encode())
    ) as (url, _, requests):
        view = (
            view_of(url.replace("//", "//ann:sesame@"))
            if in_url
            else view_of(url, auth=("ann", "sesame"))
        )
        with pytest.raises(EndpointError, match="HTTP 401") as caught:
            rows(view, ANIMALS)
    assert requests[0][1]["Authorization"] == f"Basic {token}"
    assert "sesame" not in str(caught.value)
    assert token not in str(caught.value)


def test_a_malformed_credential_is_refused_and_not_shown():
    with mock_service() as (url, _, requests):
        for view in (
            view_of(url, headers={"Authorization": "Bearer sesame\n"}),
            view_of(url.replace("//", "//ann:sesame/x@")),
        ):
            with pytest.raises(OptionError) as caught:
                rows(view, ANIMALS)
            assert "sesame" not in str(caught.value)
    assert not requests


def test_a_silent_cap_is_noticed():
    def capped(_number, _headers, body):
        result = json.loads(body)
        del result["results"]["bindings"][100:]
        return 200, {}, json.dumps(result).encode()

    data = " ".join(f":a{i} a :C{i} . :C{i} rdfs:subClassOf :Animal ." for i in range(150))
    with mock_service(data, capped) as (url, _, _):
        assert rows(view_of(url), "SELECT (COUNT(*) AS ?n) { ?x a :Animal }") == expect("150")
        assert rows(view_of(url), "SELECT ?x { ?x a :Animal VALUES ?x { :a0 :a149 } }") == expect(
            ":a0", ":a149"
        )
        assert rows(view_of(url), ANIMALS + " LIMIT 20").total() == 20
        with pytest.raises(EndpointError, match="cut the result at 100 rows"):
            rows(view_of(url), ANIMALS)


def test_blank_nodes_that_are_renamed_in_each_result_are_not_joined():
    def relabelled(_number, _headers, body):
        result, labels = json.loads(body), {}
        for term in (term for row in result["results"]["bindings"] for term in row.values()):
            if term["type"] == "bnode":
                term["value"] = labels.setdefault(term["value"], f"b{len(labels)}")
        return 200, {}, json.dumps(result).encode()

    with mock_service("[] :p 1 . [] :q 2 .", relabelled) as (url, _, _):
        assert not rows(view_of(url), "SELECT * { ?x :p ?v ; :q ?w }")
        with pytest.raises(EndpointError, match="renames them"):
            rows(view_of(url), "SELECT * { { ?x :p ?v FILTER(?v > 0) } ?x :q ?w }")


def test_the_schema_is_kept_for_the_stated_time_and_the_data_never():
    with mock_service() as (url, store, _):
        kept, fresh = view_of(url), view_of(url, schema_ttl=0)
        assert rows(kept, ANIMALS) == rows(fresh, ANIMALS) == expect(":a")
        store.load(
            PREFIXES + ":b a :Dog . :c a :Cat . :Cat rdfs:subClassOf :Animal .",
            pyoxigraph.RdfFormat.TURTLE,
        )
        assert (rows(kept, ANIMALS), rows(fresh, ANIMALS)) == (
            expect(":a", ":b"),
            expect(":a", ":b", ":c"),
        )
