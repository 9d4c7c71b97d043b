"""An update is all or nothing, and alone."""

import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from rdflib import RDF, Dataset, Graph, Literal
from rdflib.plugins.stores.auditable import AuditableStore
from rdflib.plugins.stores.memory import Memory
from rdflib.store import TripleAddedEvent

from rdflib_owlql import OWLQLError, ParseError, StoreError
from tests.support.helpers import PREFIXES, expect, rows, trig, turtle
from tests.support.oracle import EX
from tests.support.programs import command

ZOO = ":Dog rdfs:subClassOf :Animal . :rex a :Dog ."


@pytest.fixture(params=["Memory", "SimpleMemory", "OWLQL", "on disk", "unwatched"])
def graph(request, tmp_path):
    stores = {"on disk": "OWLQL", "unwatched": AuditableStore(Memory())}
    with closing(Graph(stores.get(request.param, request.param))) as made:
        if request.param == "on disk":
            made.open(str(tmp_path / "store"), create=True)
        yield made


@pytest.fixture
def busy_threads():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(2e-4)
    yield
    sys.setswitchinterval(interval)


def update(graph, text, **options):
    graph.update(PREFIXES + text, processor="owlql", **options)


@pytest.mark.parametrize(
    "failing", ["LOAD <{folder}/absent.ttl>", "LOAD <{folder}/cut.ttl>", "CLEAR GRAPH :g"]
)
def test_a_failing_operation_undoes_those_before_it(graph, failing, tmp_path):
    (tmp_path / "cut.ttl").write_text(PREFIXES + ":a :b :c . :d :e")
    turtle(ZOO, graph)
    failing = failing.format(folder=tmp_path.as_uri())
    with pytest.raises(OWLQLError):
        update(graph, f"DELETE WHERE {{ ?s ?p ?o }} ; INSERT DATA {{ :a :p :b }} ; {failing}")
    assert set(graph) == set(turtle(ZOO))
    assert rows(graph, "SELECT ?x { ?x a :Animal }") == expect(":rex")
    update(graph, failing.replace(" ", " SILENT ", 1))
    assert set(graph) == set(turtle(ZOO))


def test_a_write_that_fails_midway_is_undone(graph):
    def refuse(event):
        if event.triple[2] == EX.c:
            raise KeyboardInterrupt

    turtle(ZOO, graph)
    store = getattr(graph.store, "store", graph.store)
    if type(store).__name__ == "SimpleMemory":
        pytest.skip("it has no events")
    store.dispatcher.subscribe(TripleAddedEvent, refuse)
    with pytest.raises(KeyboardInterrupt):
        update(graph, "DELETE { ?x a :Dog } INSERT { ?x :p :b , :c } WHERE { ?x a :Animal }")
    assert set(graph) == set(turtle(ZOO))
    assert rows(graph, "SELECT ?x { ?x a :Animal }") == expect(":rex")


@pytest.mark.parametrize("options", [{}, {"engine": "rdflib"}, {"rules": ["transitive"]}])
def test_each_operation_sees_what_those_before_it_entail(graph, options, tmp_path):
    (path := tmp_path / "cats.ttl").write_text(PREFIXES + "PREFIX cat: <urn:cat:> :tom a :Cat .")
    turtle(ZOO, graph)
    update(
        graph,
        f"LOAD <{path.as_uri()}> ; INSERT DATA {{ :Cat rdfs:subClassOf :Animal }} ;"
        "DELETE DATA { :rex a :Dog } ; INSERT { ?x a :Seen } WHERE { ?x a :Animal }",
        **options,
    )
    assert set(graph.subjects(RDF.type, EX.Seen)) == {EX.tom}
    assert "cat" in dict(graph.namespaces())


@pytest.mark.parametrize("store", ["Memory", "OWLQL"])
def test_graphs_come_and_go_with_the_update(store):
    def names():
        return {each.identifier for each in dataset.graphs()} - {dataset.default_graph.identifier}

    dataset = trig(":g { :a :p :b }", store=store)
    moves = "CREATE GRAPH :empty ; MOVE :g TO :h ; INSERT { ?g a :G } WHERE { GRAPH ?g {} }"
    with pytest.raises(ParseError, match="LOAD"):
        update(dataset, f"{moves} ; LOAD <file:///absent.ttl>")
    assert (names(), len(dataset)) == ({EX.g}, 1)
    update(dataset, moves)
    assert names() == set(dataset.subjects(RDF.type, EX.G)) == {EX.h, EX.empty}
    with pytest.raises(StoreError, match="already exists"):
        update(dataset, "CREATE GRAPH :h")


@pytest.mark.parametrize("engine", [None, "rdflib"])
def test_two_threads_count_to_200(graph, engine, busy_threads):
    turtle(":counter :n 0 ; :twin 0 .", graph)
    done = threading.Event()

    def count():
        for _ in range(100):
            update(
                graph,
                "DELETE { :counter :n ?n } INSERT { :counter :n ?m } WHERE { :counter :n ?n BIND(?n + 1 AS ?m) } ;"
                "DELETE WHERE { :counter :twin ?n } ; INSERT { :counter :twin ?n } WHERE { :counter :n ?n }",
            )

    def watch():
        seen = []
        while not done.is_set():
            query = "SELECT ?n ?twin { :counter :n ?n BIND(?n + 0 AS ?m) :counter :twin ?twin }"
            seen.append(list(rows(graph, query, engine=engine).elements()))
        return seen

    with ThreadPoolExecutor(3) as pool:
        watcher, counters = pool.submit(watch), [pool.submit(count) for _ in range(2)]
        try:
            [counter.result() for counter in counters]
        finally:
            done.set()
    assert set(graph.objects()) == {Literal(200)}
    assert all(len(found) == 1 and found[0][0] == found[0][1] for found in watcher.result())


KILLED = """
    graph = Graph(store="OWLQL")
    graph.open(sys.argv[1])
    print(flush=True)
    if sys.argv[2] == "update":
        change(graph, "DELETE { ?x :p ?n } INSERT { ?x :q ?n } WHERE { ?x :p ?n } ; INSERT { ?x :r ?n } WHERE { ?x :q ?n }")
    else:
        graph.store.load(sys.argv[2])
    print(flush=True)
    time.sleep(60)
"""


@pytest.mark.parametrize("work", ["update", "load"])
def test_a_kill_leaves_all_or_nothing(work, tmp_path):
    def with_predicates(*names):
        return {(EX[f"n{i}"], EX[name], Literal(i)) for i in range(5_000) for name in names}

    (path := tmp_path / "more.nt").write_text(
        "".join(f"{s.n3()} {p.n3()} {o.n3()} .\n" for s, p, o in with_predicates("q", "r"))
    )
    before, after = with_predicates("p"), with_predicates("q", "r", *["p"] * (work == "load"))
    whole = None
    for share in (None, 0.6, 0.9):
        with closing(Graph(store="OWLQL")) as graph:
            graph.open(folder := str(tmp_path / str(share)), create=True)
            graph += before
        arguments = command(KILLED, folder, path if work == "load" else work)
        with subprocess.Popen(arguments, stdout=subprocess.PIPE) as writer:
            writer.stdout.readline()
            start = time.monotonic()
            time.sleep(whole * share) if share else writer.stdout.readline()
            whole = whole or time.monotonic() - start
            writer.kill()
        with closing(Graph(store="OWLQL")) as graph:
            graph.store.open(folder, read_only=True)
            assert set(graph) in ([before, after] if share else [after])


@pytest.mark.parametrize(("name", "size"), [("load.nq", 1), ("load.nq.part", 0)])
def test_a_load_counts_from_the_renaming_of_its_file(name, size, tmp_path):
    with closing(Dataset(store="OWLQL")) as dataset:
        dataset.open(str(tmp_path), create=True)
    (tmp_path / name).write_text("<urn:a> <urn:b> <urn:c> <urn:g> .\n")
    with closing(Dataset(store="OWLQL")) as dataset:
        dataset.open(str(tmp_path))
        assert len(dataset) == size
    assert not (tmp_path / name).exists()
