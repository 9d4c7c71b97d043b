"""Runs a program in a process of its own, for tests of forks, signals and imports."""

import subprocess
import sys
import textwrap

PREAMBLE = """
import os, signal, sys, threading, time
from rdflib import RDF, RDFS, Dataset, Graph, Literal, Namespace
EX = Namespace("http://example.org/")
def ask(graph, text, **options):
    return graph.query(f"PREFIX : <{EX}> {text}", processor="owlql", **options)
def change(graph, text, **options):
    graph.update(f"PREFIX : <{EX}> {text}", processor="owlql", **options)
def in_child(work):
    sys.stdout.flush()
    if not (child := os.fork()):
        signal.alarm(30)
        try:
            work()
        except Exception as error:
            print(type(error).__name__)
        sys.stdout.flush()
        os._exit(0)
    return child
def wait(child):
    assert os.waitpid(child, 0)[1] == 0
"""


def command(program, *arguments):
    text = PREAMBLE + textwrap.dedent(program)
    return [sys.executable, "-W", "ignore::DeprecationWarning", "-c", text, *map(str, arguments)]


def output_of(program, *arguments):
    """Its words, given that it ends well and writes no error."""
    done = subprocess.run(command(program, *arguments), capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, ""), done.stderr[-2000:]
    return done.stdout.split()
