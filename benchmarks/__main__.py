import argparse
import logging
import sys
import warnings
from functools import partial
from pathlib import Path

from benchmarks import report, targets
from benchmarks.systems import SYSTEMS
from benchmarks.timing import in_fork, limited, race
from benchmarks.workloads import workloads

OURS = {"LUBM(1) with rules": "owlql with rules"}
SLOW_PEERS = {
    "LUBM(1)": ["rdflib", "owlrl", "paths"],
    "Application": ["rdflib"],
    "LUBM(1) with rules": ["owlrl"],
}


def compare(workload):
    print(workload.name, file=sys.stderr)
    graph, fast = workload.load(), [OURS.get(workload.name, "owlql"), "oxrdflib"]
    found = dict(zip(fast, race([SYSTEMS[name] for name in fast], graph, workload.queries)))
    for name in SLOW_PEERS.get(workload.name, ()):
        found[name] = limited(SYSTEMS[name], graph, workload.queries)
    return found


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("corpora", type=Path, help="the folder of public test data")
    parser.add_argument(
        "--only", action="append", metavar="WORKLOAD", help="a workload, or 'measures'"
    )
    parser.add_argument("--chart", type=Path, help="where to write the chart, as SVG")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable()
    known = workloads(arguments.corpora)
    chosen = arguments.only or [*known, "measures"]
    if unknown := set(chosen) - {*known, "measures"}:
        parser.error(f"no workload {unknown.pop()!r}; choose from {', '.join(known)}, measures")

    results = {name: in_fork(partial(compare, known[name])) for name in chosen if name in known}
    print(report.summary(results), end="\n\n", flush=True)
    if arguments.chart:
        report.draw(results, arguments.chart)
    rows = list(report.comparisons(results))
    for figures, given in (
        (targets.growth, [known["LUBM(1)"], known["LUBM(10)"]]),
        (targets.edits, known["LUBM(1)"]),
        (targets.memory, known["LUBM(1)"]),
        (targets.checks, known["LUBM(1)"]),
        (targets.checks, known["Brick"]),
        (targets.theory, arguments.corpora),
        (targets.containment, arguments.corpora),
    ) * ("measures" in chosen):
        rows += in_fork(partial(list, figures(given)))
    print(report.table(["Measure", "Figure"], rows))


main()
