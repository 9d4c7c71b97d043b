"""How the time of a task grows with the length of a list, or the width or depth of a hierarchy."""

import time
import warnings
from functools import partial
from itertools import pairwise

from rdflib import OWL, RDF, RDFS, BNode, Graph, Namespace

from benchmarks.timing import in_fork, median
from rdflib_owlql import check, explain, instances

EX = Namespace("http://example.org/")
_COLD_STARTS, _SECONDS_OF_COLD_STARTS = 3, 1


def names(stem, count):
    return [EX[f"{stem}{number}"] for number in range(count)]


def graph_of(*groups):
    graph = Graph()
    graph.bind("", EX)
    for facts in groups:
        graph += facts
    return graph


def listing(owner, predicate, items):
    cells = [*(BNode() for _ in items), RDF.nil]
    yield owner, predicate, cells[0]
    for item, (cell, rest) in zip(items, pairwise(cells)):
        yield from [(cell, RDF.first, item), (cell, RDF.rest, rest)]


def group(kind, items):
    node = BNode()
    return [(node, RDF.type, kind), *listing(node, OWL.members, items)]


def some(class_, property_, filler):
    node = BNode()
    yield from [(class_, RDFS.subClassOf, node), (node, RDF.type, OWL.Restriction)]
    yield from [(node, OWL.onProperty, property_), (node, OWL.someValuesFrom, filler)]


def members(size):
    return [(x, RDF.type, c) for x, c in zip(names("x", size), names("C", size))]


def edges(size):
    return list(zip(names("x", size), names("p", size), names("y", size)))


def chain(stem, predicate, size):
    return [(one, predicate, other) for one, other in pairwise(names(stem, size + 1))]


def asking(graph, pattern, **options):
    return lambda: len(graph.query(f"SELECT * {{ {pattern} }}", processor="owlql", **options))


def disjoint_classes(size):
    return partial(check, graph_of(group(OWL.AllDisjointClasses, names("C", size)), members(size)))


def different_individuals(size):
    return partial(check, graph_of(group(OWL.AllDifferent, names("x", size)), members(size)))


def disjoint_properties(size):
    return partial(check, graph_of(group(OWL.AllDisjointProperties, names("p", size)), edges(size)))


def disjoint_pairs(size):
    return partial(check, graph_of(chain("C", OWL.disjointWith, size), members(size)))


def deep_classes(size):
    top = (EX[f"C{size}"], OWL.disjointWith, EX.D)
    return partial(check, graph_of(chain("C", RDFS.subClassOf, size), members(size), [top]))


def deep_properties(size):
    top = (EX[f"p{size}"], OWL.propertyDisjointWith, EX.q)
    return partial(check, graph_of(chain("p", RDFS.subPropertyOf, size), edges(size), [top]))


def long_union(size):
    graph = graph_of(listing(EX.Top, OWL.unionOf, names("C", size)), members(size))
    return lambda: (str(check(graph)), instances(graph, ":Top"), asking(graph, "?x a :Top")())


def long_intersection(size):
    graph = graph_of(listing(EX.C0, OWL.intersectionOf, names("D", size)), members(size))
    return lambda: (str(check(graph)), instances(graph, ":D1"), asking(graph, ":x0 a ?c")())


def wide(size):
    return [(class_, RDFS.subClassOf, EX.Top) for class_ in names("C", size)]


def deep(size):
    return [*chain("C", RDFS.subClassOf, size), (EX[f"C{size}"], RDFS.subClassOf, EX.Top)]


def hierarchy(shape, size):
    graph = graph_of(shape(size), members(size))
    patterns = "?x a :Top", ":x0 a ?c", "?c rdfs:subClassOf :Top", "?x a owl:Thing"
    return lambda: (instances(graph, ":Top"), [asking(graph, each)() for each in patterns])


def subclass_steps(size):
    graph = graph_of(chain("C", RDFS.subClassOf, size), members(1))
    return partial(explain, graph, (EX.x0, RDF.type, EX[f"C{size}"]))


def blank_chain(axioms, size):
    nodes = ["?x", *(f"_:b{number}" for number in range(size))]
    pattern = " . ".join(f"{one} :p {other}" for one, other in pairwise(nodes))
    graph = graph_of(axioms(), members(1), chain("y", EX.p, 50))
    return asking(graph, pattern, existential=True)


def endless():
    return some(EX.C0, EX.p, EX.C0)


def one_step():
    return some(EX.C0, EX.p, EX.D)


def cold(prepare, size):
    """The processor time of the first call on a new graph."""

    def once():
        warnings.simplefilter("ignore")
        prepare(2)()
        work, start = prepare(size), time.process_time()
        work()
        return time.process_time() - start

    times = []
    while len(times) < _COLD_STARTS and sum(times) < _SECONDS_OF_COLD_STARTS:
        times.append(in_fork(once))
    return min(times)


def first_triple(size):
    graph = Graph(store="OWLQL")
    graph += chain("x", EX.p, size)
    return median(lambda: next(iter(graph)))


MEASURES = [
    ("`next(iter(graph))` on the OWLQL store", first_triple, 5_000),
    ("`check`, one `AllDisjointClasses`", partial(cold, disjoint_classes), 200),
    ("`check`, one `AllDifferent`", partial(cold, different_individuals), 200),
    ("`check`, one `AllDisjointProperties`", partial(cold, disjoint_properties), 200),
    ("`check`, many `disjointWith`", partial(cold, disjoint_pairs), 200),
    ("`check`, a chain of subclasses", partial(cold, deep_classes), 200),
    ("`check`, a chain of subproperties", partial(cold, deep_properties), 200),
    ("`check`, `instances` and a query, one `unionOf`", partial(cold, long_union), 200),
    ("The same, one `intersectionOf`", partial(cold, long_intersection), 200),
    ("`instances` and queries, a wide hierarchy", partial(cold, partial(hierarchy, wide)), 200),
    ("The same, a deep hierarchy", partial(cold, partial(hierarchy, deep)), 200),
    ("A chain of blank nodes, endless witnesses", partial(cold, partial(blank_chain, endless)), 4),
    ("A chain of blank nodes, one witness", partial(cold, partial(blank_chain, one_step)), 4),
    ("A chain of blank nodes, no axioms", partial(cold, partial(blank_chain, list)), 4),
    ("`explain` through subclass steps", partial(cold, subclass_steps), 30),
]


def growth(_corpora):
    for name, measure, size in MEASURES:
        small, large = measure(size), measure(10 * size)
        yield (
            f"{name}, {size:,} to {10 * size:,}",
            f"{large / small:.1f} times; {large * 1000:,.1f} ms",
        )
