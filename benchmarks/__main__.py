import argparse
import logging
import signal
import sys
import warnings
from functools import partial
from pathlib import Path

from benchmarks import asking, auto, endpoints, growth, paths, report, rules, starts, targets
from benchmarks.steps import STEP_LIMIT, Fork, Stopped, step
from benchmarks.systems import SYSTEMS
from benchmarks.timing import Run, in_fork, limited, race
from benchmarks.workloads import workloads

# Each takes the folder of the corpora, and yields rows of a name and a figure.
MEASURES = {
    "asking": asking.asking,
    "paths": paths.paths_strategy,
    "text": paths.agnostic_text,
    "scale": targets.scale,
    "growth": growth.growth,
    "edits": targets.edits,
    "rule-edits": rules.edits,
    "closures": rules.closures,
    "classify": auto.classification,
    "auto": auto.overhead,
    "memory": targets.memory,
    "checks": targets.checks,
    "theory": targets.theory,
    "containment": targets.containment,
    "endpoints": endpoints.over_the_closure,
    "file": starts.file_to_answers,
    "command": starts.command,
}

# These take turns, ours first. The slow ones run after them, alone and under limits.
FAST = {
    "LUBM(1)": ["owlql", "oxrdflib", "sparq"],
    "LUBM(1) with rules": ["owlql with rules", "oxrdflib"],
}
SLOW = {"LUBM(1)": ["rdflib", "owlrl"], "Application": ["rdflib"]}


def compare(workload, closure_limit):
    fast = FAST.get(workload.name, ["owlql", "oxrdflib"])

    def work():
        with step("loading"):
            graph = workload.load()
        found = race({name: SYSTEMS[name] for name in fast}, graph, workload.queries)
        for name in SLOW.get(workload.name, ()):
            with step(name):
                try:
                    found[name] = limited(SYSTEMS[name], graph, workload.queries, closure_limit)
                except Stopped as stop:
                    found[name] = Run(failure=f"failed: {stop}")
        return found

    with step(workload.name):
        try:
            return in_fork(work, 2 * STEP_LIMIT + closure_limit)
        except Stopped as stop:
            return {fast[0]: Run(failure=f"failed: {stop}")}


def measure(name, corpora):
    """The rows of one group. Those that came before a failure are kept."""

    def work(pipe):
        for row in MEASURES[name](corpora):
            pipe.send(row)
        pipe.send(None)

    with step(name), Fork(work) as fork:
        try:
            for row in iter(partial(fork.receive, STEP_LIMIT), None):
                with step(", ".join(row)):
                    yield row
        except Stopped as stop:
            yield f"The measures of `{name}`", f"failed: {stop}"


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("corpora", type=Path, help="the folder of public test data")
    parser.add_argument(
        "--only",
        action="append",
        metavar="PART",
        help=f"a workload, 'workloads', 'measures', or one of {', '.join(MEASURES)}; may be repeated",
    )
    parser.add_argument(
        "--closure-limit",
        type=float,
        default=20,
        metavar="SECONDS",
        help="how long a slow peer may build its closure; owlrl needs about 100 (default: 20)",
    )
    parser.add_argument("--chart", type=Path, help="where to write the chart, as SVG")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable()
    # Each fork leads a group of its own, so it is this process that must end them.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    known = workloads(arguments.corpora)
    parts = {"workloads": known, "measures": MEASURES, **{n: [n] for n in (*known, *MEASURES)}}
    asked = arguments.only or ["workloads", "measures"]
    if unknown := set(asked) - parts.keys():
        parser.error(f"no part {unknown.pop()!r}; choose from {', '.join(parts)}")
    chosen = dict.fromkeys(name for part in asked for name in parts[part])

    results = {
        name: compare(known[name], arguments.closure_limit) for name in chosen if name in known
    }
    if results:
        print(report.summary(results), end="\n\n", flush=True)
    if arguments.chart:
        report.draw(results, arguments.chart)
    rows = list(report.comparisons(results))
    rows += [row for name in chosen if name in MEASURES for row in measure(name, arguments.corpora)]
    print(report.table(["Measure", "Figure"], rows))
    failures = [run.failure for runs in results.values() for run in runs.values()]
    return any(text.startswith("failed") for text in (*failures, *(row[1] for row in rows)))


if __name__ == "__main__":
    sys.exit(main())
