"""An iteration over the OWLQL store shows the triples of its start, whatever happens after."""

from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import pytest
from rdflib import Dataset, Graph, Literal

from rdflib_owlql.stores.paging import FIRST_PAGE
from tests.support.oracle import EX


def facts(count):
    return [(EX[f"x{n % 7}"], EX.p, Literal(n)) for n in range(count)]


@pytest.fixture(params=["memory", "disk"])
def graph(request, tmp_path):
    graph = Graph(store="OWLQL")
    if request.param == "disk":
        graph.open(str(tmp_path / "store"), create=True)
    yield graph
    graph.close()


@pytest.mark.parametrize("count", [0, FIRST_PAGE - 1, FIRST_PAGE, FIRST_PAGE + 1, 600])
def test_each_triple_comes_once(graph, count):
    graph += facts(count)
    assert sorted(graph) == sorted(facts(count))


@pytest.mark.parametrize("taken", [1, FIRST_PAGE, FIRST_PAGE + 1])
@pytest.mark.parametrize(
    "event",
    [
        lambda graph: graph.add((EX.x0, EX.p, EX.new)),
        lambda graph: graph.remove((None, None, None)),
        Graph.close,
    ],
    ids=["add", "remove", "close"],
)
def test_what_happens_later_is_not_seen(graph, taken, event):
    graph += facts(600)
    remaining = iter(graph)
    first = list(islice(remaining, taken))
    event(graph)
    with ThreadPoolExecutor(1) as other:
        assert sorted([*first, *other.submit(list, remaining).result()]) == sorted(facts(600))


def test_readers_beside_a_writer_see_whole_writes(graph):
    graph += facts(600)

    def write():
        for n in range(40):
            graph.addN((EX[f"x{m}"], EX.q, Literal(n), graph) for m in range(7))

    with ThreadPoolExecutor(1) as other:
        writing = other.submit(write)
        while not writing.done():
            seen = list(graph)
            assert len(seen) == len(set(seen))
            assert set(seen) >= set(facts(600))
            assert (len(seen) - 600) % 7 == 0
        writing.result()


def test_a_triple_of_several_graphs_comes_once_with_all_of_them():
    def filled(store):
        dataset = Dataset(store, default_union=True)
        for name, count in ((EX.g, 600), (EX.h, 20), (EX.i, 590)):
            graph = dataset.graph(name)
            graph += facts(count)
        return sorted(dataset.triples((None, None, None))), sorted(dataset.quads())

    assert filled("OWLQL") == filled("Memory")
