"""Times the public call with every row read, each system in a fork of the one loaded graph."""

import gc
import os
import pickle
import select
import signal
import statistics
import time
import traceback
from collections import Counter
from dataclasses import dataclass
from hashlib import sha256

import psutil

TIME_LIMIT = 10.0
_RUNS, _SECONDS_OF_RUNS = 15, 0.6
# A system that starts within this time is run three times over.
_SECONDS_OF_COLD_RUN = 15


@dataclass
class Timing:
    """Times are in seconds. `answer` is a digest of the rows, and None past the time limit."""

    first: float = TIME_LIMIT
    warm: float = TIME_LIMIT
    rows: int = 0
    answer: str | None = None


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def median(work, before=lambda: None):
    times, start = [], time.perf_counter()
    while len(times) < 3 or (len(times) < _RUNS and time.perf_counter() - start < _SECONDS_OF_RUNS):
        before()
        times.append(seconds(work))
    return statistics.median(times)


def drain(result):
    return sum(1 for _ in result)


def timed(run, text, repeat=True):
    rows, columns = [], []

    def first():
        result = run(text)
        columns.extend(result.vars)
        rows.extend(result)

    timing = Timing(seconds(first), rows=len(rows))
    order = sorted(range(len(columns)), key=columns.__getitem__)
    # By their text, since the peers give strings another datatype.
    counted = Counter(tuple(str(row[index]) for index in order) for row in rows)
    timing.answer = sha256(repr(sorted(counted.items())).encode()).hexdigest()
    rows.clear()
    timing.warm = median(lambda: drain(run(text))) if repeat else timing.first
    return timing


def in_fork(work, limit=None):
    """What `work` returns in a copy of this process, or None if it runs out of time."""
    reader, writer = os.pipe()
    child = os.fork()
    if not child:
        try:
            with os.fdopen(writer, "wb") as stream:
                pickle.dump(work(), stream)
        except BaseException:
            traceback.print_exc()
        os._exit(0)
    os.close(writer)
    with os.fdopen(reader, "rb") as stream:
        result = pickle.load(stream) if select.select([stream], [], [], limit)[0] else None
    os.kill(child, signal.SIGKILL)
    os.waitpid(child, 0)
    return result


def resident_megabytes():
    return psutil.Process().memory_info().rss / 2**20


def measure(system, graph, queries, limited):
    """The time to get ready, and a timing for each query. `limited` stops slow queries."""

    def work():
        # This touches each object, so that no system is charged for copying the fork's pages.
        gc.collect()
        start = time.perf_counter()
        run = system(graph)
        setup = time.perf_counter() - start
        if not limited:
            return (
                setup,
                {name: timed(run, text) for name, text in queries.items()},
                resident_megabytes(),
            )
        setup += seconds(lambda: run("ASK {}"))
        timings = {name: _within_limit(run, text) for name, text in queries.items()}
        return setup, timings, resident_megabytes()

    runs = [in_fork(work)]
    if not limited and cold(*runs[0][:2]) < _SECONDS_OF_COLD_RUN:
        runs += [in_fork(work), in_fork(work)]
    setup, timings, size = sorted(runs, key=lambda run: cold(*run[:2]))[len(runs) // 2]
    for name, timing in timings.items():
        timing.warm = statistics.median(run[1][name].warm for run in runs)
    return setup, timings, size


def cold(setup, timings):
    return setup + sum(timing.first for timing in timings.values())


def _within_limit(run, text):
    """A slow query is run only once."""
    once = in_fork(lambda: timed(run, text, repeat=False), TIME_LIMIT)
    if once is None or once.first > 0.5:
        return once or Timing()
    return in_fork(lambda: timed(run, text), 2 * TIME_LIMIT) or once
