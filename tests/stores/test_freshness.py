"""Every change shows in the next query, and being queried does a graph no harm."""

import copy
import gc
import pickle
import sys
import threading
import weakref
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule
from rdflib import RDF, RDFS, Dataset, Graph, Literal
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.plugins.stores.auditable import AuditableStore
from rdflib.plugins.stores.memory import Memory

from rdflib_owlql import entailed
from rdflib_owlql.stores import knowledge
from rdflib_owlql.stores.mirror import Mirror
from tests.support.helpers import PREFIXES, bag, expect, incompleteness_allowed, rows, run, turtle
from tests.support.oracle import EX, Oracle

node, class_, property_ = (
    st.sampled_from([EX[name] for name in names]) for names in ("abc", "ABC", "pq")
)
triple = st.one_of(
    st.tuples(node, st.just(RDF.type), class_),
    st.tuples(node, property_, node),
    st.tuples(class_, st.just(RDFS.subClassOf), class_),
    st.tuples(property_, st.sampled_from([RDFS.domain, RDFS.range]), class_),
    st.tuples(property_, st.just(RDFS.subPropertyOf), property_),
)
triples = st.lists(triple, min_size=1, max_size=3)
place = st.sampled_from(["default", "named", "schema"])


def as_axiom(s, p, o):
    roles = (s, False), (o, False)
    return {
        RDF.type: ("type", s, o),
        RDFS.subClassOf: ("subclass", s, o),
        RDFS.domain: ("domain", roles[0], o),
        RDFS.range: ("range", roles[0], o),
        RDFS.subPropertyOf: ("subrole", *roles),
    }.get(p, ("edge", s, p, o))


def as_text(listed):
    return " ".join(" ".join(term.n3() for term in each) + " ." for each in listed)


class Edits(RuleBasedStateMachine):
    @initialize(store=st.sampled_from(["Memory", "OWLQL"]), union=st.booleans())
    def start(self, store, union):
        self.dataset, self.schema = (
            Dataset(store=store, default_union=union),
            Graph(store="SimpleMemory"),
        )
        self.view = entailed(self.dataset, schema=self.schema)

    def graph(self, where):
        """Another Graph object on the same store each time."""
        names = {"default": DATASET_DEFAULT_GRAPH_ID, "named": EX.g}
        return self.schema if where == "schema" else Graph(self.dataset.store, names[where])

    @rule(where=place, each=triple, how=st.sampled_from(["add", "remove", "set"]))
    def one_triple(self, where, each, how):
        getattr(self.graph(where), how)(each)

    @rule(where=place, each=triple, kept=st.sets(st.integers(0, 2), max_size=2))
    def wildcard_remove(self, where, each, kept):
        self.graph(where).remove(
            tuple(term if index in kept else None for index, term in enumerate(each))
        )

    @rule(where=place, listed=triples, how=st.sampled_from(["__iadd__", "__iadd__", "__isub__"]))
    def operators(self, where, listed, how):
        getattr(self.graph(where), how)(listed)

    @rule(where=place, listed=triples)
    def parse(self, where, listed):
        self.graph(where).parse(data=as_text(listed), format="turtle")

    @rule(where=place, listed=triples, verb=st.sampled_from(["INSERT", "DELETE"]))
    def update(self, where, listed, verb):
        self.graph(where).update(f"{verb} DATA {{ {as_text(listed)} }}", use_store_provided=False)

    @rule()
    def remove_graph(self):
        self.dataset.remove_graph(self.graph("named"))

    @invariant()
    def answers_are_fresh(self):
        stated = {
            where: [as_axiom(*each) for each in self.graph(where)]
            for where in ("default", "named", "schema")
        }
        axioms = [a for each in stated.values() for a in each if a[0] not in ("type", "edge")]
        data = stated["default"] + stated["named"] * self.dataset.default_union
        for pattern, facts in (("{}", data), ("GRAPH ?g {{ {} }}", stated["named"])):
            closure = Oracle(axioms + facts, ()).closure
            query = f"SELECT ?x ?y {{ {pattern.format('?x a :A ; :p ?y')} }}"
            expected = Counter(
                (x, y) for x, p, y in closure if p == EX.p and (x, RDF.type, EX.A) in closure
            )
            assert rows(self.dataset, query, schema=self.schema) == expected
        expected = {x for x, _, c in Oracle(axioms + data, ()).closure if c == EX.B}
        assert set(self.view.subjects(RDF.type, EX.B)) == expected


TestEdits = Edits.TestCase
TestEdits.settings = settings(max_examples=settings().max_examples // 3, stateful_step_count=20)

QUERY = "SELECT ?x { ?x a :Animal }"


def zoo(**settings):
    return turtle(
        ":Dog rdfs:subClassOf :Animal . :Cat rdfs:subClassOf :Animal . :rex a :Dog .",
        Graph(**settings),
    )


@pytest.mark.parametrize("store", ["Memory", "SimpleMemory", "OWLQL", "Oxigraph", AuditableStore])
def test_a_swap_shows_on_any_store(store):
    graph = zoo(store=store if isinstance(store, str) else store(Memory()))
    assert rows(graph, QUERY, use_store_provided=False) == expect(":rex")
    graph.remove((EX.rex, None, None)).add((EX.tom, RDF.type, EX.Cat))
    assert rows(graph, QUERY, use_store_provided=False) == expect(":tom")
    graph.set((EX.Cat, RDFS.subClassOf, EX.Plant))
    assert not rows(graph, QUERY, use_store_provided=False, engine="oxigraph")


def test_a_write_through_a_method_bound_earlier_shows():
    graph = zoo()
    add = graph.store.add
    assert rows(graph, QUERY) == expect(":rex")
    add((EX.tom, RDF.type, EX.Cat), graph)
    assert rows(graph, QUERY) == expect(":rex", ":tom")


def test_an_edit_does_not_read_the_graph_again(monkeypatch):
    graph = zoo()
    graph += [(EX[f"n{i}"], EX.p, Literal(i)) for i in range(500)]
    rows(graph, QUERY)
    read, triples_of = [], Memory.triples
    monkeypatch.setattr(
        Memory, "triples", lambda *given: (read.append(t) or t for t in triples_of(*given))
    )
    graph.add((EX.tom, RDF.type, EX.Cat))
    assert rows(graph, QUERY) == expect(":rex", ":tom")
    assert len(read) == 1


@pytest.mark.parametrize(
    "duplicate", [copy.deepcopy, lambda graph: pickle.loads(pickle.dumps(graph))]
)
def test_a_queried_graph_can_be_copied(duplicate):
    graph = zoo()
    rows(graph, QUERY)
    twin = duplicate(graph)
    assert type(twin.store) is Memory
    twin.add((EX.tom, RDF.type, EX.Cat))
    assert (rows(graph, QUERY), rows(twin, QUERY)) == (expect(":rex"), expect(":rex", ":tom"))


def mirrors():
    gc.collect()
    gc.collect()
    return [each for each in gc.get_objects() if type(each) is Mirror]


@pytest.mark.parametrize("options", [{}, {"rules": ["transitive"]}, {"check_consistency": True}])
def test_a_queried_graph_is_collected_with_its_mirror(options):
    before, graph = len(mirrors()), zoo()
    rows(graph, QUERY)
    rows(graph, "SELECT ?x { ?x a :Animal FILTER(STR(?x) > STR(NOW())) }", **options)
    assert len(mirrors()) == before + 1
    store = weakref.ref(graph.store)
    del graph
    assert (len(mirrors()), store()) == (before, None)


def test_long_churn_starts_a_new_copy():
    """pyoxigraph never frees what is removed, so only a new store bounds its memory."""
    known, graph = mirrors(), zoo()
    rows(graph, QUERY)
    (mirror,) = (each for each in mirrors() if each not in known)
    first = mirror.store
    for batch in range(30):
        graph.remove((None, EX.p, None))
        graph += [(EX.rex, EX.p, Literal(f"{batch} {i}")) for i in range(300)]
        assert len(run(graph, "SELECT * { ?x a :Animal ; :p ?v }")) == 300
    assert mirror.store is not first
    assert len(mirror.decoder) < 6_000


@pytest.mark.parametrize("store", ["Memory", "OWLQL"])
def test_readers_beside_a_writer(store):
    graph, written, start = zoo(store=store), [0], threading.Barrier(9)

    def write():
        start.wait()
        for i in range(400):
            graph.add((EX[f"cat{i}"], RDF.type, EX.Cat)).add(
                (EX[f"K{i % 7}"], RDFS.subClassOf, EX.Cat)
            )
            written[0] = i + 1

    def read(number):
        start.wait()
        for _ in range(15):
            least = written[0]
            result = graph.query(
                f"{PREFIXES} SELECT ?x{number} {{ ?x{number} a :Animal }}", processor="owlql"
            )
            assert least + 1 <= len(result) <= written[0] + 2
        return result

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    try:
        with ThreadPoolExecutor(9) as pool:
            writer, results = pool.submit(write), list(pool.map(read, range(8)))
            writer.result()
    finally:
        sys.setswitchinterval(interval)
    assert all((EX.rex,) in bag(result) for result in results)
    assert len(run(graph, QUERY)) == 401


@pytest.mark.parametrize(
    ("store", "engine"), [("Memory", "oxigraph"), ("Memory", "rdflib"), ("OWLQL", None)]
)
def test_lists_count_as_axioms_only_where_an_axiom_uses_them(store, engine, monkeypatch):
    graph = turtle(
        ":a a :A . :A owl:intersectionOf :one . :one rdf:first :B ; rdf:rest rdf:nil . :two rdf:first :C ; rdf:rest rdf:nil .",
        Graph(store=store),
    )

    def classes():
        return rows(graph, "SELECT ?c { VALUES ?c { :B :C :D } :a a ?c }", engine=engine)

    with incompleteness_allowed():
        assert classes() == expect(":B")
        with monkeypatch.context() as patch:
            # The axioms are not read again.
            patch.delattr(knowledge, "_cells")
            graph.set((EX.two, RDF.first, EX.D))
            assert classes() == expect(":B")
        graph.set((EX.one, RDF.rest, EX.two))
        assert classes() == expect(":B", ":D")
        graph.set((EX.two, RDF.first, EX.C))
        assert classes() == expect(":B", ":C")
