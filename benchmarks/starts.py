"""From nothing to the answers: a file that is not yet loaded, and a process not yet started."""

import gzip
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import sparq
from rdflib import Graph

from benchmarks.targets import ms
from benchmarks.timing import alternating, drain, in_fork, seconds
from benchmarks.workloads import workloads

_EXAMPLES = Path(__file__).parent.parent / "examples"


def file_to_answers(corpora):
    workload = workloads(corpora)["LUBM(1)"]
    ontology, data = workload.files

    def ours(path):
        graph = Graph(store="OWLQL")
        graph.store.load(path)
        return graph, [drain(graph.query(text)) for text in workload.queries.values()]

    def peer(path):
        graph = sparq.Graph.load(path)
        graph.reason("owl")
        return graph, [drain(graph.query(text).rows) for text in workload.queries.values()]

    # Imports are left out for both. The graphs are kept, so freeing them is left out too.
    warm, kept = Graph(store="OWLQL"), []
    warm.store.load(_EXAMPLES / "zoo.ttl")
    warm.query("ASK { ?s ?p ?o }")
    with tempfile.TemporaryDirectory() as folder:
        # sparq reads neither RDF/XML nor gzip, so both get one file of N-Triples.
        path = Path(folder, "lubm.nt")
        axioms = Graph().parse(ontology).serialize(format="nt", encoding="utf-8")
        path.write_bytes(axioms + gzip.decompress(data.read_bytes()))
        timers = (
            partial(in_fork, partial(seconds, lambda system=system: kept.append(system(path))))
            for system in (ours, peer)
        )
        mine, other = alternating(5, *timers)
    yield (
        'File to all 14 answers with `store="OWLQL"`, over sparq',
        f"{mine / other:.1f}: {ms(mine)} and {ms(other)}",
    )


def command(_corpora):
    query = ["-m", "rdflib_owlql", "query", _EXAMPLES / "zoo.ttl", "-f", _EXAMPLES / "keepers.rq"]
    with tempfile.TemporaryDirectory() as folder:
        # An installed package has its bytecode, which a checkout may lack.
        settings = {**os.environ, "PYTHONPYCACHEPREFIX": folder, "PYTHONDONTWRITEBYTECODE": ""}
        run = partial(subprocess.run, env=settings, check=True, capture_output=True)
        timers = (
            partial(seconds, partial(run, [sys.executable, *arguments]))
            for arguments in (query, ["-c", "import rdflib.plugins.sparql"])
        )
        mine, other = alternating(11, *timers)
    yield (
        '`owlql query` on the zoo, over `python -c "import rdflib.plugins.sparql"`',
        f"{mine / other:.2f}: {ms(mine)} and {ms(other)}",
    )
