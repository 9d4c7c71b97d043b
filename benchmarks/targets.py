"""The measures that need no peer. Each yields rows of a name and its figure."""

import gc
import itertools
import json
import re
from contextlib import ExitStack

from rdflib import OWL, RDF, RDFS, Graph, Literal, Namespace
from rdflib.plugins.sparql import prepareQuery

from benchmarks.steps import step
from benchmarks.systems import owlql
from benchmarks.timing import (
    Contestant,
    drain,
    in_fork,
    in_turns,
    median,
    resident_megabytes,
    seconds,
)
from benchmarks.workloads import Workload, query_files, workloads
from rdflib_owlql import check, contained_in, rewrite

UB = Namespace("http://swat.cse.lehigh.edu/onto/univ-bench.owl#")


def ms(time):
    return f"{time * 1000:,.{2 if time < 0.01 else 0}f} ms"


def scale(corpora):
    pair = [workloads(corpora)[name] for name in ("LUBM(1)", "LUBM(10)")]
    contestants, sizes, ratios = [], [], []
    with ExitStack() as living:
        for workload in pair:
            with step(f"{workload.name} starts"):
                graph = workload.load()
                contestants.append(living.enter_context(Contestant(owlql, graph, workload.queries)))
            sizes.append(len(graph))
        for name in pair[0].queries:
            with step(f"turns at {name}"):
                small, large = in_turns(contestants, name)
            ratios.append(f"{name} {large / small:.1f}")
    yield (
        f"{pair[1].name} over {pair[0].name}, with {sizes[1] / sizes[0]:.1f} times the data",
        ", ".join(ratios),
    )


def edits(corpora):
    workload = workloads(corpora)["LUBM(1)"]
    graph, numbers = workload.load(), itertools.count()

    def ask(text, **given):
        return drain(graph.query(text, processor="owlql", **given))

    cold, selective = (
        seconds(lambda: [ask(text) for text in workload.queries.values()]),
        workload.queries["q01"],
    )

    def after(triple):
        return median(lambda: (graph.add(triple(next(numbers))), ask(selective)))

    warm = median(lambda: ask(selective))
    edit = after(lambda n: (UB[f"new{n}"], UB.name, Literal(n)))
    yield "One edit, then Q1", f"{ms(edit)}, {edit / warm:.1f} times the warm query"
    axiom = after(lambda n: (UB[f"New{n}"], RDFS.subClassOf, UB.Student))
    yield "One new axiom, then Q1", f"{ms(axiom)}, {axiom / cold:.1%} of the cold start"
    prepared = prepareQuery("SELECT ?x { ?x a ub:Student ; ub:takesCourse ?c }", {"ub": UB})
    courses = itertools.cycle(sorted(set(graph.objects(None, UB.takesCourse))))
    first = seconds(lambda: ask(prepared, initBindings={"c": next(courses)}))
    again = median(lambda: ask(prepared, initBindings={"c": next(courses)}))
    yield (
        "A prepared query with new `initBindings`",
        f"{ms(again)}, after {ms(first)} to plan it once",
    )
    pattern = f"{{ ?x a <{UB.Person}> ; <{UB.memberOf}> ?y }}"
    times = (
        median(lambda t=text: ask(t))
        for text in (f"ASK {pattern}", f"SELECT * {pattern} LIMIT 10", f"SELECT * {pattern}")
    )
    yield "ASK, LIMIT 10, and the whole answer", ", ".join(map(ms, times))


def memory(corpora):
    workload = workloads(corpora)["LUBM(1)"]

    def grown(make):
        before = resident_megabytes()
        graph = make()
        loaded = resident_megabytes() - before
        for text in workload.queries.values():
            drain(graph.query(text, processor="owlql"))
        return loaded, resident_megabytes() - before

    plain, mirrored = in_fork(lambda: grown(workload.load))
    yield "Memory of the mirror", f"{mirrored / plain - 1:.0%} on top of rdflib's {plain:.0f} MB"
    _, native = in_fork(lambda: grown(workload.load_natively))
    yield 'Memory of `store="OWLQL"`', f"{native:.0f} MB"


def existential(text):
    head, brace, body = text.partition("{")
    projected = re.findall(r"\?\w+", head[head.upper().rindex("SELECT") :])
    return (
        head
        + brace
        + re.sub(
            r"\?(\w+)", lambda v: v[0] if v[0] in projected or not projected else f"_:{v[1]}", body
        )
    )


def theory(corpora):
    requiem, lubm = corpora / "rewriting/requiem", corpora / "lubm"
    times = []
    for name, text in query_files(requiem / "queries").items():
        schema = Workload("", [requiem / f"{name.partition('-')[0]}.owl"], {}).load()
        times.append(seconds(lambda t=text, s=schema: rewrite(existential(t), s, existential=True)))
    yield f"Slowest of {len(times)} REQUIEM rewritings, existential", ms(max(times))
    for name, files, folder, blanks in (
        (
            "LUBM-ex-20, existential",
            ["ex20/LUBM-ex-20.owl", "ex20/ex20-uni1.nt.gz"],
            "ex20/queries",
            existential,
        ),
        (
            "Ontop's ISWC 2014 queries",
            ["univ-benchQL.owl", "lubm1.nt.gz"],
            "iswc2014-queries",
            str,
        ),
    ):
        graph, found = Workload("", [lubm / file for file in files], {}).load(), {}
        for query, text in query_files(lubm / folder).items():
            if query == "sparqldl01":  # A cross product, with 19 million rows.
                continue
            asked = blanks(text)
            rows = drain(graph.query(asked, processor="owlql", existential=True))
            found[query] = (
                median(
                    lambda g=graph, t=asked: drain(g.query(t, processor="owlql", existential=True))
                ),
                rows,
            )
        worst, total = max(found, key=found.get), sum(time for time, _ in found.values())
        yield (
            name,
            f"{ms(total)} for {sum(rows for _, rows in found.values()):,} rows; slowest {worst}, {ms(found[worst][0])} for {found[worst][1]:,}",
        )


def checks(corpora):
    for name in ("LUBM(1)", "Brick"):
        yield in_fork(lambda name=name: _check(workloads(corpora)[name]))


def _check(workload):
    graph = Graph()
    parsing = seconds(lambda: workload.load(graph))
    kinds = UB.Person, UB.Organization, UB.Publication, UB.Work
    graph += [
        (one, OWL.disjointWith, other)
        for one, other in itertools.combinations(kinds, 2)
        if (one, RDF.type, None) in graph
    ]
    return (
        f"`check` on {workload.name}, from cold",
        f"{ms(seconds(lambda: check(graph)))}; rdflib parses it in {ms(parsing)}",
    )


def containment(corpora):
    folder, times = corpora / "qc-bench", []
    contained_in("ASK { ?s ?p ?o }", "ASK {}")
    for case in json.loads((folder / "index.json").read_text()):
        schema = Graph().parse(folder / case["schema"]) if case["schema"] else None
        given = (folder / case["source"]).read_text(), (folder / case["target"]).read_text(), schema
        gc.collect()
        times.append(seconds(lambda g=given: contained_in(*g)))
    yield f"Slowest of {len(times)} containment cases", ms(max(times))
