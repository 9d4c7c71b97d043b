"""What `rules="auto"` costs: on real ontologies, and where it is not needed."""

import tempfile
from functools import partial
from pathlib import Path

from rdflib import OWL, RDF, RDFS

from benchmarks.report import warm_mean
from benchmarks.rules import TWO, ask
from benchmarks.steps import Stopped, step
from benchmarks.systems import SYSTEMS, owlql
from benchmarks.timing import in_fork, race, seconds
from benchmarks.workloads import BRICK, BUILDING, Workload, workloads
from tests.support import hermit

PAIRS = "SELECT ?c ?d { ?c rdfs:subClassOf ?d FILTER(isIRI(?c) && isIRI(?d)) }"


def unclassified(path):
    """The Sequence Ontology is published with its inferred links."""
    graph = Workload(path.name, [path], {}).load()
    for class_ in set(graph.subjects(OWL.equivalentClass)) if "so" in path.parts else ():
        graph.remove((None, RDFS.subClassOf, class_))
    return graph


def by_hermit(graph):
    """From the loaded graph, and then only what HermiT counts as reasoning."""
    verdicts = []

    def whole():
        with hermit.judge() as judge:
            verdicts.append(judge(graph, classify=True))

    return seconds(whole), verdicts[0].seconds


def by_rustdl(graph):
    import rustdl

    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "input.owl")
        return seconds(lambda: (graph.serialize(path, format="xml"), rustdl.classify(str(path))))


def classification(corpora):
    for name, file in (("GALEN", "galen/galen.owl.gz"), ("the Sequence Ontology", "so/so.owl.gz")):
        graph = unclassified(corpora / "real" / file)
        figures = [f"{in_fork(partial(seconds, partial(ask, graph, PAIRS, 'auto'))):.1f} s"]
        if hermit.is_installed():
            with step("HermiT"):
                figures.append(
                    "HermiT {:.1f} s, of which reasoning {:.1f}".format(*by_hermit(graph))
                )
        with step("rustdl"):
            try:
                figures.append(f"rustdl {in_fork(partial(by_rustdl, graph), 20):.1f} s")
            except Stopped as stop:
                figures.append(f"rustdl {stop}")
        yield f"Classify {name}, from a loaded graph", "; ".join(figures)


class _InQl(Workload):
    def load(self, graph=None):
        """LUBM's ontology for QL still has one transitive property."""
        return super().load(graph).remove((None, RDF.type, OWL.TransitiveProperty))


def overhead(corpora):
    known, brick = workloads(corpora), corpora / "real/brick"
    queries = {name: BRICK + text for name, text in BUILDING.items()}
    soda = Workload("Brick", [brick / "Brick-1.2.ttl", brick / "soda_brick.ttl"], queries)
    for title, workload, peer in (
        ("LUBM(1) in QL, over the default", _InQl(**vars(known["LUBM(1)"])), owlql),
        (
            "the original LUBM(1), over the two modules",
            known["LUBM(1) with rules"],
            partial(owlql, rules=TWO),
        ),
        ("Brick 1.2 with Soda Hall, over the peer", soda, SYSTEMS["oxrdflib"]),
    ):
        systems = {"auto": partial(owlql, rules="auto"), "peer": peer}
        with step(title):
            runs = in_fork(lambda s=systems, w=workload: race(s, w.load(), w.queries))
        ours, theirs = runs["auto"], runs["peer"]
        warm = warm_mean(ours.timings) / warm_mean(theirs.timings)
        yield f'`"auto"` on {title}', f"cold {ours.cold / theirs.cold:.2f}, warm {warm:.2f}"
