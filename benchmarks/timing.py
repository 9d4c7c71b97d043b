"""Times the public call with every row read, each system in a fork of the one loaded graph."""

import gc
import multiprocessing
import os
import pickle
import signal
import statistics
import time
import traceback
from collections import Counter
from dataclasses import dataclass
from functools import partial
from hashlib import sha256

import psutil

TIME_LIMIT = 10.0
_RUNS, _SECONDS_OF_RUNS, _SECONDS_OF_TURN = 15, 0.6, 0.02
# Slower starts are timed only once.
_COLD_STARTS, _SECONDS_OF_COLD_START = 3, 15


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


def median(work):
    times, start = [], time.perf_counter()
    while len(times) < 3 or (len(times) < _RUNS and time.perf_counter() - start < _SECONDS_OF_RUNS):
        times.append(seconds(work))
    return statistics.median(times)


def drain(result):
    return sum(1 for _ in result)


def timed(run, text, repeat=True, limit=0):
    """A first run that takes `limit` seconds ends the process."""
    rows, columns = [], []

    def first():
        result = run(text)
        columns.extend(result.vars)
        rows.extend(result)

    signal.setitimer(signal.ITIMER_REAL, limit)
    timing = Timing(seconds(first), rows=len(rows))
    signal.setitimer(signal.ITIMER_REAL, 0)
    order = sorted(range(len(columns)), key=columns.__getitem__)
    # By their text, since the peers give strings another datatype.
    counted = Counter(tuple(str(row[index]) for index in order) for row in rows)
    timing.answer = sha256(repr(sorted(counted.items())).encode()).hexdigest()
    rows.clear()
    timing.warm = median(lambda: drain(run(text))) if repeat else timing.first
    return timing


def in_fork(work):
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
        result = stream.read()
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return None if status == -signal.SIGALRM else pickle.loads(result)


def resident_megabytes():
    return psutil.Process().memory_info().rss / 2**20


def _ready(system, graph):
    # This touches each object, so that no system is charged for copying the fork's pages.
    gc.collect()
    start = time.perf_counter()
    run = system(graph)
    return run, time.perf_counter() - start


class Contestant:
    """A system in a fork of its own, which has answered each query once and waits for its turn."""

    def __init__(self, system, graph, queries):
        self._pipe, other_end = multiprocessing.Pipe()
        self._process = multiprocessing.get_context("fork").Process(
            target=self._serve, args=(other_end, system, graph, queries)
        )
        self._process.start()
        other_end.close()
        self.start = self._pipe.recv()

    def _serve(self, pipe, system, graph, queries):
        self._pipe.close()  # Or this process would outlive its parent.
        run, setup = _ready(system, graph)
        timings = {name: timed(run, text, repeat=False) for name, text in queries.items()}
        pipe.send((setup, timings, resident_megabytes()))
        while True:
            ask, times = partial(run, queries[pipe.recv()]), []
            while sum(times) < _SECONDS_OF_TURN:
                times.append(seconds(lambda ask=ask: drain(ask())))
            pipe.send(statistics.median(times))

    def turn(self, name):
        self._pipe.send(name)
        return self._pipe.recv()

    def close(self):
        self._process.kill()
        self._process.join()


def in_turns(contestants, name):
    """The warm time of each. They alternate, so that a machine's slow spell hits all alike."""
    rounds, start = [], time.perf_counter()
    while len(rounds) < 5 or (len(rounds) < _RUNS and time.perf_counter() - start < 3):
        rounds.append([contestant.turn(name) for contestant in contestants])
    return [statistics.median(times) for times in zip(*rounds)]


def race(systems, graph, queries):
    """For each system: the time to get ready, a timing for each query, and its memory."""
    contestants, starts = [], []
    for _ in range(_COLD_STARTS):
        for contestant in contestants:
            contestant.close()
        contestants = [Contestant(system, graph, queries) for system in systems]
        starts.append([contestant.start for contestant in contestants])
        if max(cold(*start[:2]) for start in starts[0]) > _SECONDS_OF_COLD_START:
            break
    results = [
        sorted(runs, key=lambda run: cold(*run[:2]))[len(runs) // 2] for runs in zip(*starts)
    ]
    for name in queries:
        for (_, timings, _), warm in zip(results, in_turns(contestants, name)):
            timings[name].warm = warm
    for contestant in contestants:
        contestant.close()
    return results


def limited(system, graph, queries):
    """As `race`, for one system whose slow queries must be stopped."""

    def work():
        run, setup = _ready(system, graph)
        setup += seconds(lambda: run("ASK {}"))
        timings = {name: _within_limit(run, text) for name, text in queries.items()}
        return setup, timings, resident_megabytes()

    return in_fork(work)


def cold(setup, timings):
    return setup + sum(timing.first for timing in timings.values())


def _within_limit(run, text):
    """A slow query is run only once."""
    once = in_fork(lambda: timed(run, text, repeat=False, limit=TIME_LIMIT))
    if once is None or once.first > 0.5:
        return once or Timing()
    return in_fork(lambda: timed(run, text))
