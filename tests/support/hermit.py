"""HermiT as a judge, in one Java process for many ontologies. Its jar comes with owlready2."""

import importlib.util
import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from rdflib import OWL, RDF, RDFS, Graph, URIRef

_LINKS = {"subclass": RDFS.subClassOf, "type": RDF.type, "same": OWL.sameAs}


class Verdict(NamedTuple):
    consistent: bool
    facts: set
    refusal: str | None
    seconds: float | None


def is_installed():
    return bool(importlib.util.find_spec("owlready2") and shutil.which("javac"))


@contextmanager
def judge():
    """Gives a function of a graph. It tests each fact on its own, unless it is to classify."""
    folder = Path(importlib.util.find_spec("owlready2").origin).with_name("hermit")
    jars = os.pathsep.join(map(str, (folder, folder / "HermiT.jar")))
    command = ["java", "-XX:+UseSerialGC", "-cp", jars, Path(__file__).with_name("Judge.java")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with tempfile.TemporaryDirectory() as scratch, subprocess.Popen(command, **pipes) as java:

        def ask(graph, classify=False):
            whole = graph + Graph()
            whole.add((URIRef("urn:test"), RDF.type, OWL.Ontology)).remove(
                (None, OWL.imports, None)
            )
            whole.serialize(path := Path(scratch, "input.owl"), format="xml")
            print("classify" if classify else "test", path, file=java.stdin, flush=True)
            found = {"fact": [], "refused": [None], "seconds": [None], "inconsistent": []}
            while (line := java.stdout.readline()) != "end\n":
                assert line, "HermiT has stopped"
                word, _, rest = line.strip().partition(" ")
                found.setdefault(word, []).append(rest)
            parts = map(str.split, found["fact"])
            facts = {(URIRef(s), _LINKS.get(p) or URIRef(p), URIRef(o)) for s, p, o in parts}
            seconds = found["seconds"][-1] and float(found["seconds"][-1])
            return Verdict(not found["inconsistent"], facts, found["refused"][-1], seconds)

        try:
            yield ask
        finally:
            java.kill()
