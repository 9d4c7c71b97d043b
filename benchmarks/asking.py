"""As programs really ask: a new IRI each time, new queries, and single triples."""

import itertools
import statistics
import time

from rdflib import RDF, RDFS, Graph

from benchmarks.systems import reasonable_then
from benchmarks.targets import UB
from benchmarks.timing import drain
from benchmarks.workloads import workloads
from rdflib_owlql import entailed

_TURNS, _CALLS = 9, 40
SHAPES = {
    "students of a course": (UB.Course, "SELECT ?x {{ ?x a ub:Student ; ub:takesCourse <{}> }}"),
    "papers of an author": (
        UB.FullProfessor,
        "SELECT ?x {{ ?x a ub:Publication ; ub:publicationAuthor <{}> }}",
    ),
    "facts of a person": (
        UB.GraduateStudent,
        "SELECT ?n ?d {{ <{}> ub:name ?n ; ub:memberOf ?d }}",
    ),
    "is it a person": (UB.UndergraduateStudent, "ASK {{ <{}> a ub:Person }}"),
}
LOOKUPS = {
    "in": lambda graph, x: (x, RDF.type, UB.Person) in graph,
    "value": lambda graph, x: graph.value(x, UB.memberOf),
    "objects": lambda graph, x: list(graph.objects(x, RDF.type)),
    "subjects": lambda graph, x: list(graph.subjects(UB.member, x)),
    "predicate_objects": lambda graph, x: list(graph.predicate_objects(x)),
}


def alternating(*works):
    """The time of a call of each. Every call gets a number that no earlier one of it had."""
    turns = []
    for turn in range(_TURNS):
        turns.append([])
        for work in works:
            start = time.perf_counter()
            for number in range(turn * _CALLS, (turn + 1) * _CALLS):
                work(number)
            turns[-1].append((time.perf_counter() - start) / _CALLS)
    return [statistics.median(times) for times in zip(*turns)]


def ratios(pairs):
    return ", ".join(f"{name} {ours / peer:.1f}" for name, (ours, peer) in pairs.items())


def asking(corpora):
    workload = workloads(corpora)["LUBM(1)"]
    graph, prefix = workload.load(), f"PREFIX ub: <{UB}>\n"
    peer = reasonable_then("Oxigraph", graph).__self__
    plain = Graph()
    plain += peer

    def ours(text):
        return drain(graph.query(text, processor="owlql"))

    found = {}
    for name, (class_, shape) in SHAPES.items():
        iris = itertools.cycle(sorted(graph.subjects(RDF.type, class_)))
        texts = [prefix + shape.format(next(iris)) for _ in range(_TURNS * _CALLS)]
        assert [ours(text) for text in texts[-2:]] == [
            drain(peer.query(text)) for text in texts[-2:]
        ]
        found[name] = alternating(
            lambda n, t=texts: ours(t[n]), lambda n, t=texts: drain(peer.query(t[n]))
        )
    yield "A known shape with a new IRI, over the peer", ratios(found)

    found = {}
    for name, (class_, shape) in SHAPES.items():
        iri = min(graph.subjects(RDF.type, class_))
        texts = [
            f"{prefix}{shape.format(iri)} # {number}." for number in range(-_TURNS * _CALLS, 0)
        ]
        found[name] = alternating(
            lambda n, t=texts: ours(t[n]), lambda n, t=texts: drain(plain.query(t[n]))
        )
    yield "A query never seen, over rdflib on the closure", ratios(found)

    people = sorted(graph.subjects(RDF.type, UB.GraduateStudent))
    native = workload.load(Graph(store="OWLQL"))
    for title, view in (("Memory", entailed(graph)), ("the OWLQL store", entailed(native))):
        found = {
            name: alternating(*(lambda n, g=each, f=look: f(g, people[n]) for each in (view, peer)))
            for name, look in LOOKUPS.items()
        }
        yield f"Lookups on a view of {title}, over the peer", ratios(found)

    views = []
    for size in (2_000, 20_000):
        wide = Graph().add((UB.a, RDF.type, UB.C0))
        wide += [(UB[f"C{i}"], RDFS.subClassOf, UB.Top) for i in range(size)]
        views.append(entailed(wide))
    small, large = alternating(*(lambda _, v=view: (UB.a, RDF.type, UB.Top) in v for view in views))
    yield "Growth of `in` on a view, 2,000 to 20,000 subclasses", f"{large / small:.1f}"
