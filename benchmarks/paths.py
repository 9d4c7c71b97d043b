"""The schema-agnostic method on LUBM(1): as a strategy, and as text on a bare store."""

import statistics
from functools import partial

import pyoxigraph

from benchmarks.systems import SYSTEMS
from benchmarks.timing import drain, in_fork, race, seconds
from benchmarks.workloads import UB, workloads
from rdflib_owlql import consistency_query, rewrite

_ROUNDS = 3


def paths_strategy(corpora):
    workload = workloads(corpora)["LUBM(1)"]
    systems = {"paths": partial(SYSTEMS["owlql"], strategy="paths"), "staged": SYSTEMS["owlql"]}
    runs = race(systems, workload.load(), workload.queries)
    paths, staged = runs["paths"].timings, runs["staged"].timings
    assert all(paths[name].answer == staged[name].answer for name in paths)
    ratios = {name: paths[name].warm / staged[name].warm for name in paths}
    worst = max(ratios, key=ratios.get)
    yield (
        '`strategy="paths"`, warm, over `"staged"`',
        f"{statistics.geometric_mean(ratios.values()):.2f}; {worst} {ratios[worst]:.2f}",
    )
    yield (
        '`strategy="paths"`, from the graph to all 14 answers',
        '{:.2f} s; `"staged"` {:.2f} s'.format(*(run.cold for run in runs.values())),
    )


def agnostic_text(corpora):
    workload = workloads(corpora)["LUBM(1)"]
    graph, store = workload.load(), pyoxigraph.Store()
    store.load(graph.serialize(format="nt"), format=pyoxigraph.RdfFormat.N_TRIPLES)
    texts = [rewrite(text) for text in workload.queries.values()]

    def answer_all():
        for text in texts:
            drain(store.query(text))

    works = answer_all, partial(SYSTEMS["oxrdflib"], graph)
    rounds = [[in_fork(partial(seconds, work)) for work in works] for _ in range(_ROUNDS)]
    ours, closure = map(statistics.median, zip(*rounds))
    yield (
        "The 14 `rewrite(q)` texts on a bare pyoxigraph store, in all",
        f"{ours:.2f} s; building the peer's closure {closure:.2f} s",
    )
    sizes = {
        "a class": rewrite(UB + "SELECT * { ?x a ub:Student }"),
        "a property": rewrite(UB + "SELECT * { ?x ub:memberOf ?y }"),
        "consistency": consistency_query(),
    }
    yield (
        "Schema-agnostic text",
        "; ".join(f"{name} {len(text) / 1000:.0f} kB" for name, text in sizes.items()),
    )
