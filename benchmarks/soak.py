"""`python -m benchmarks.soak SECONDS` runs eight threads and two forks at a time on each store.

Money moves between accounts, whose kinds change too, and every reader must find the same total.
"""

import faulthandler
import os
import random
import signal
import sys
import tempfile
import threading
import time
import traceback
from collections import Counter

import psutil
from rdflib import RDF, RDFS, Graph, Literal, Namespace

from rdflib_owlql import ParseError, QueryTimeoutError, StoreError, entailed

EX = Namespace("http://example.org/")
ACCOUNTS, EACH = 300, 100
# Seconds after which a child counts as hung.
HUNG = 10
MOVE = """
DELETE { ?from :has ?n ; a ?kind } INSERT { ?from :has ?less ; a ?new } WHERE { ?from :has ?n ; a ?kind . ?kind :is :Kind BIND(?n - 1 AS ?less) } ;
DELETE { ?to :has ?n } INSERT { ?to :has ?more } WHERE { ?to a :Account ; :has ?n BIND(?n + 1 AS ?more) }
"""
TOTAL = (
    "SELECT (SUM(?n) AS ?sum) (COUNT(*) AS ?count) { ?x a :Account BIND(STR(?x) AS ?s) ?x :has ?n }"
)
ENDLESS = (
    "SELECT (COUNT(*) AS ?n) { ?a a :Account . ?b a :Account . ?c a :Account . ?d a :Account }"
)


class Bank:
    def __init__(self, graph):
        self.graph = graph
        graph.bind("", EX)
        for kind in (EX.Savings, EX.Current):
            graph.add((kind, RDFS.subClassOf, EX.Account)).add((kind, EX["is"], EX.Kind))
        for i in range(ACCOUNTS):
            graph += [(EX[f"a{i}"], RDF.type, EX.Savings), (EX[f"a{i}"], EX.has, Literal(EACH))]

    def account(self):
        return EX[f"a{random.randrange(ACCOUNTS)}"]

    def move(self, tail=""):
        given = {
            "from": self.account(),
            "to": self.account(),
            "new": random.choice([EX.Savings, EX.Current]),
        }
        self.graph.update(MOVE + tail, processor="owlql", initBindings=given)

    def fail(self):
        try:
            self.move("; DELETE WHERE { ?s :has ?o } ; LOAD <file:///absent>")
        except ParseError:
            return
        raise AssertionError("the update did not fail")

    def total(self):
        options = random.choice(
            [{}, {}, {"engine": "rdflib"}, {"rules": ["transitive"]}, {"timeout": 60}]
        )
        (row,) = self.graph.query(TOTAL, processor="owlql", **options)
        assert (int(row[0]), int(row[1])) == (ACCOUNTS * EACH, ACCOUNTS), (row, options)

    def look(self):
        assert (self.account(), RDF.type, EX.Account) in entailed(self.graph)

    def edit(self):
        axiom = EX[f"K{random.randrange(9)}"], RDFS.subClassOf, EX.Account
        random.choice([self.graph.add, self.graph.remove])(axiom)

    def time_out(self):
        try:
            self.graph.query(ENDLESS, processor="owlql", timeout=0.3)
        except QueryTimeoutError:
            return
        raise AssertionError("the query did not time out")

    def fork(self):
        if not (child := os.fork()):
            faulthandler.register(signal.SIGALRM, chain=True)
            signal.alarm(HUNG)
            try:
                self.total(), self.move(), self.total()
            except StoreError:
                os._exit(0 if self.graph.store.state.folder else 1)
            except BaseException:
                traceback.print_exc()
                os._exit(1)
            os._exit(0)
        assert (status := os.waitpid(child, 0)[1]) == 0, status


def soak(graph, seconds):
    bank, counts, slowest, end = Bank(graph), Counter(), Counter(), time.monotonic() + seconds

    def repeat(name):
        while (start := time.monotonic()) < end:
            try:
                getattr(bank, name)()
            except BaseException:
                traceback.print_exc()
                counts["FAULTS"] += 1
            counts[name] += 1
            slowest[name] = max(slowest[name], time.monotonic() - start)
            time.sleep(0.002)

    names = ["move", "move", "fail", "total", "total", "look", "edit", "time_out", "fork", "fork"]
    threads = [threading.Thread(target=repeat, args=[name]) for name in names]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    bank.total()
    calls = ", ".join(
        f"{name} {count:,} (slowest {slowest[name]:.1f} s)" for name, count in counts.items()
    )
    print(f"{calls}; {psutil.Process().memory_info().rss >> 20} MB", flush=True)
    return counts["FAULTS"]


def main(seconds):
    with tempfile.TemporaryDirectory() as folder:
        on_disk = Graph(store="OWLQL")
        on_disk.open(folder, create=True)
        faults = sum(soak(graph, seconds) for graph in (Graph(), Graph(store="OWLQL"), on_disk))
        on_disk.close()
    sys.exit(bool(faults))


if __name__ == "__main__":
    main(float(sys.argv[1]))
