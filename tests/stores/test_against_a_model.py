"""Edits, updates, failing updates, queries and reopening, against a set of quads."""

import tempfile
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from rdflib import RDF, RDFS, Dataset, Graph
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID as DEFAULT

from rdflib_owlql import OWLQLError
from tests.support.helpers import PREFIXES, rows
from tests.support.oracle import EX

node, class_ = (st.sampled_from([EX[name] for name in names]) for names in ("abc", "ABC"))
name = st.sampled_from([DEFAULT, EX.g, EX.h])
fact = st.one_of(
    st.tuples(node, st.just(RDF.type), class_), st.tuples(class_, st.just(RDFS.subClassOf), class_)
)
quads = st.sets(st.tuples(fact, name), min_size=1, max_size=3)
operation = st.one_of(
    st.tuples(st.sampled_from(["INSERT", "DELETE"]), quads),
    st.tuples(st.sampled_from(["promote", "demote"]), class_, class_),
    st.tuples(st.sampled_from(["ADD", "COPY", "MOVE"]), name, name),
    st.tuples(st.sampled_from(["CLEAR", "DROP"]), name),
)


def members(model, wanted):
    below = {wanted}
    for _ in "ABC":
        below |= {s for (s, p, o), _ in model if p == RDFS.subClassOf and o in below}
    return {s for (s, p, o), g in model if p == RDF.type and o in below and g == DEFAULT}


def applied(model, verb, *arguments):
    """The text of an operation, and the model after it."""

    def graph(each):
        return "DEFAULT" if each == DEFAULT else f"GRAPH {each.n3()}"

    def without(each):
        return {quad for quad in model if quad[1] != each}

    if verb in ("INSERT", "DELETE"):
        (listed,) = arguments
        blocks = (
            ("{} ." if g == DEFAULT else graph(g) + " {{ {} }}").format(" ".join(t.n3() for t in f))
            for f, g in sorted(listed)
        )
        return (
            f"{verb} DATA {{ {' '.join(blocks)} }}",
            model | listed if verb == "INSERT" else model - listed,
        )
    if verb in ("promote", "demote"):
        old, new = arguments
        typed = {((x, RDF.type, new), DEFAULT) for x in members(model, old)}
        text = f"{{ ?x a {new.n3()} }} WHERE {{ ?x a {old.n3()} }}"
        return (
            (f"INSERT {text}", model | typed)
            if verb == "promote"
            else (f"DELETE {text}", model - typed)
        )
    if verb in ("CLEAR", "DROP"):
        return f"{verb} {graph(arguments[0])}", without(arguments[0])
    source, target = arguments
    copied = {(f, target) for f, g in model if g == source}
    after = (model if verb == "ADD" else without(target)) | copied
    if verb == "MOVE" and source != target:
        after &= without(source) | copied
    return f"{verb} {graph(source)} TO {graph(target)}", after


class Application(RuleBasedStateMachine):
    @initialize(store=st.sampled_from(["Memory", "OWLQL", "on disk"]))
    def start(self, store):
        self.model, self.folder = set(), tempfile.TemporaryDirectory()
        self.path = str(Path(self.folder.name, "store")) if store == "on disk" else None
        self.dataset = Dataset("OWLQL" if self.path else store)
        if self.path:
            self.dataset.open(self.path, create=True)

    def teardown(self):
        if hasattr(self, "dataset"):
            self.dataset.close()
            self.folder.cleanup()

    @rule(listed=quads)
    def add(self, listed):
        self.dataset.addN((*f, Graph(self.dataset.store, g)) for f, g in sorted(listed))
        self.model |= listed

    @rule(subject=node | class_, where=name)
    def remove(self, subject, where):
        Graph(self.dataset.store, where).remove((subject, None, None))
        self.model = {(f, g) for f, g in self.model if (f[0], g) != (subject, where)}

    @rule(operations=st.lists(operation, min_size=1, max_size=4), fails=st.booleans())
    def update(self, operations, fails):
        texts, model = [], self.model
        for each in operations:
            text, model = applied(model, *each)
            texts.append(text)
        if fails:
            with pytest.raises(OWLQLError, match="LOAD"):
                self.dataset.update(
                    " ; ".join([*texts, "LOAD <file:///absent>"]), processor="owlql"
                )
        else:
            self.dataset.update(PREFIXES + " ; ".join(texts), processor="owlql")
            self.model = model

    @precondition(lambda self: self.path)
    @rule()
    def reopen(self):
        for read_only in (True, False):
            self.dataset.close()
            self.dataset = Dataset("OWLQL")
            self.dataset.store.open(self.path, read_only=read_only)
            self.agrees()

    @invariant()
    def agrees(self):
        found = {(f, g) for g in (DEFAULT, EX.g, EX.h) for f in Graph(self.dataset.store, g)}
        assert found == self.model
        expected = Counter((x,) for x in members(self.model, EX.A))
        assert rows(self.dataset, "SELECT ?x { ?x a :A }") == expected


TestApplication = Application.TestCase
TestApplication.settings = settings(
    max_examples=settings().max_examples // 3, stateful_step_count=15
)
