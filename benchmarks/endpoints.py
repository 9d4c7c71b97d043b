"""An Oxigraph server as our endpoint, beside the same server holding the closure."""

import socket
import subprocess
import time
from contextlib import contextmanager
from statistics import geometric_mean

import httpx
from rdflib import Graph
from rdflib.plugins.stores.sparqlstore import SPARQLStore

from benchmarks.systems import closure_of
from benchmarks.timing import race
from benchmarks.workloads import workloads
from rdflib_owlql import entailed


@contextmanager
def oxigraph_server():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
    command = ["oxigraph", "serve", "--bind", address]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as server:
        try:
            while not _answers(f"http://{address}"):
                assert server.poll() is None, "the server did not start"
                time.sleep(0.05)
            yield f"http://{address}"
        finally:
            server.kill()


def _answers(url):
    try:
        return httpx.get(url).is_success
    except httpx.TransportError:
        return False


def holding(url, triples):
    """The server's default graph, filled with these triples."""
    lines = "".join(f"{s.n3()} {p.n3()} {o.n3()} .\n" for s, p, o in triples)
    headers = {"Content-Type": "text/turtle"}
    httpx.post(
        f"{url}/store?default", content=lines, headers=headers, timeout=60
    ).raise_for_status()
    return Graph(SPARQLStore(f"{url}/query", returnFormat="json", context_aware=False))


def over_the_closure(corpora):
    workload = workloads(corpora)["LUBM(1)"]
    graph = workload.load()
    with oxigraph_server() as one, oxigraph_server() as other:
        asserted, closure = holding(one, graph), holding(other, closure_of(graph))
        systems = {"owlql": lambda _: entailed(asserted).query, "closure": lambda _: closure.query}
        runs = race(systems, None, workload.queries, starts=1)
    ours, peer = (run.timings for run in runs.values())
    ratios = {name: ours[name].warm / peer[name].warm for name in ours}
    worst = max(ratios, key=ratios.get)
    differing = ", ".join(name for name in ours if ours[name].answer != peer[name].answer)
    yield (
        "An Oxigraph server as endpoint, over that server holding the closure",
        f"{geometric_mean(ratios.values()):.2f}; worst {worst} {ratios[worst]:.1f}"
        + f"; differs on {differing}" * bool(differing),
    )
