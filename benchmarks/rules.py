"""Rules under edits, on long chains, beneath schema queries, and in memory."""

import statistics
from functools import partial

import reasonable
from rdflib import OWL, RDF, Namespace

from benchmarks.growth import cold, graph_of
from benchmarks.steps import step
from benchmarks.targets import UB, ms
from benchmarks.timing import alternating, drain, in_fork, resident_megabytes, seconds
from benchmarks.workloads import Workload, workloads

EX = Namespace("http://example.org/")
TWO = ["transitive", "definitions"]
FOUR = [*TWO, "same-as", "property-chains"]
_EDITS = 15


def ask(graph, text, rules):
    return drain(graph.query(text, processor="owlql", rules=rules))


def new_head(graph):
    department = "http://www.Department0.University0.edu"
    professor = min(s for s in graph.subjects(RDF.type, UB.AssistantProfessor) if department in s)
    return professor, UB.headOf, graph.value(professor, UB.worksFor)


def edited(workload):
    """The first query, the first edit with its query, and the median of the later ones."""
    graph, text = workload.load(), workload.queries["q12"]
    triple, sizes = new_head(graph), set()

    def edit(change):
        change(triple)
        sizes.add(ask(graph, text, TWO))

    first = seconds(lambda: ask(graph, text, TWO))
    times = [seconds(partial(edit, change)) for change in (graph.add, graph.remove) * _EDITS]
    assert len(sizes) == 2
    return first, max(times[:2]), statistics.median(times[2::2]), statistics.median(times[3::2])


def peers_update(workload):
    graph, reasoner = workload.load(), reasonable.PyReasoner()
    triple = new_head(graph)
    reasoner.from_graph(graph)
    reasoner.reason()
    return [
        seconds(lambda c=change: (c(triple), reasoner.update_graph(graph), reasoner.reason()))
        for change in (graph.add, graph.remove)
    ]


def edits(corpora):
    small = workloads(corpora)["LUBM(1) with rules"]
    large = Workload("LUBM(10)", [small.files[0], corpora / "lubm/lubm10.nt.gz"], small.queries)
    first, once, added, removed = in_fork(partial(edited, small))
    yield (
        "With rules, add and remove one `headOf`, then Q12",
        f"{ms(added)} and {ms(removed)}, {max(added, removed) / first:.4f} of the first query; "
        f"the first time {ms(once)}, {once / first:.4f}",
    )
    yield (
        "The same two updates in reasonable",
        " and ".join(map(ms, in_fork(partial(peers_update, small)))),
    )
    with step(large.name):
        *_, more_added, more_removed = in_fork(partial(edited, large))
    yield (
        "The same edits on LUBM(10), over LUBM(1)",
        f"{more_added / added:.1f} and {more_removed / removed:.1f}",
    )


def links(predicate, size):
    return [(EX[f"n{i}"], predicate, EX[f"n{i + 1}"]) for i in range(size)]


def transitive_chain(size):
    graph = graph_of(links(EX.p, size), [(EX.p, RDF.type, OWL.TransitiveProperty)])
    return partial(ask, graph, f"SELECT ?y {{ <{EX.n0}> <{EX.p}> ?y }}", ["transitive"])


def equal_chain(size):
    graph = graph_of(links(OWL.sameAs, size - 1), [(EX.n0, RDF.type, EX.A)])
    return partial(ask, graph, f"SELECT ?x {{ ?x a <{EX.A}> }}", ["same-as"])


def closures(corpora):
    for title, prepare, size in (
        ("a transitive chain", transitive_chain, 100),
        ("a `sameAs` chain", equal_chain, 30),
    ):
        small, large = cold(prepare, size), cold(prepare, 10 * size)
        yield f"Growth on {title}, {size} to {10 * size:,}", f"{large / small:.1f}; {ms(large)}"

    def listing(workload, rules):
        graph = workload.load()
        texts = "SELECT * { ?c rdfs:subClassOf ?d }", "SELECT * { ?x a ?c }"
        return seconds(lambda: [ask(graph, text, rules) for text in texts])

    for name, path in (("the Sequence Ontology", "so/so.owl.gz"), ("GALEN", "galen/galen.owl.gz")):
        workload = Workload(name, [corpora / "real" / path], {})
        timers = (partial(in_fork, partial(listing, workload, rules)) for rules in (FOUR, []))
        on, off = alternating(3, *timers)
        yield (
            f"Subclasses and types of {name}, with the four modules and without",
            f"{on:.1f} s, {off:.1f} s",
        )

    def held(rules):
        workload = workloads(corpora)["LUBM(1) with rules"]
        graph = workload.load()
        for text in workload.queries.values():
            ask(graph, text, rules)
        return resident_megabytes()

    on, off = (in_fork(partial(held, rules)) for rules in (TWO, []))
    yield "Memory of LUBM(1) with rules, over without", f"{on / off:.2f}"
