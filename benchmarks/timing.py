"""Times the public call with every row read, each system in a fork of the one loaded graph."""

import gc
import statistics
import time
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from hashlib import sha256

import psutil

from benchmarks.steps import STEP_LIMIT, Fork, OutOfTime, step

# For a slow peer: the seconds that one query may take.
QUERY_LIMIT = 2.0
_RUNS, _SECONDS_OF_RUNS, _SECONDS_OF_TURN = 15, 0.6, 0.02
# Slower starts are timed only once.
_COLD_STARTS, _SECONDS_OF_COLD_START = 3, 15


@dataclass
class Timing:
    """Times are in seconds. `answer` is a digest of the rows, and None past the time limit."""

    first: float = QUERY_LIMIT
    warm: float = QUERY_LIMIT
    rows: int = 0
    answer: str | None = None


@dataclass
class Run:
    """What one system did. With a `failure` it has no timings, and `setup` is a lower bound."""

    setup: float = 0.0
    timings: dict[str, Timing] = field(default_factory=dict)
    megabytes: float = 0.0
    failure: str = ""

    @property
    def cold(self):
        return self.setup + sum(timing.first for timing in self.timings.values())


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def median(work):
    times, start = [], time.perf_counter()
    while len(times) < 3 or (len(times) < _RUNS and time.perf_counter() - start < _SECONDS_OF_RUNS):
        times.append(seconds(work))
    return statistics.median(times)


def alternating(rounds, *timers):
    """The median of each, after a round that fills the caches of files and bytecode."""
    times = [[timer() for timer in timers] for _ in range(rounds + 1)]
    return [statistics.median(each) for each in zip(*times[1:])]


def drain(result):
    return sum(1 for _ in result)


def _first_run(run, text):
    """The time, the names of the columns, and the rows."""
    start = time.perf_counter()
    result = run(text)
    rows = list(result)
    return time.perf_counter() - start, result.vars, rows


def _timing(first, columns, rows):
    # sparq's rows are dicts, and rdflib's are tuples.
    keys = columns if rows and isinstance(rows[0], dict) else range(len(columns))
    order = [key for _, key in sorted(zip(columns, keys))]
    # By their text, since the peers give strings another datatype.
    counted = Counter(tuple(str(row[key]) for key in order) for row in rows)
    return Timing(
        first, first, len(rows), sha256(repr(sorted(counted.items())).encode()).hexdigest()
    )


def in_fork(work, limit=STEP_LIMIT):
    """What `work` returns in a copy of this process. Raises `Stopped` if nothing comes in time."""
    with Fork(lambda pipe: pipe.send(work())) as fork:
        return fork.receive(limit)


def resident_megabytes():
    return psutil.Process().memory_info().rss / 2**20


def _ready(system, graph):
    # This touches each object, so that no system is charged for copying the fork's pages.
    gc.collect()
    start = time.perf_counter()
    run = system(graph)
    return run, time.perf_counter() - start


class Contestant(Fork):
    """A system in a fork of its own, which has answered each query once and waits for its turn."""

    def __init__(self, system, graph, queries):
        super().__init__(partial(self._serve, system, graph, queries))
        try:
            self.start = self.receive(STEP_LIMIT)
        except BaseException:
            self.close()
            raise

    @staticmethod
    def _serve(system, graph, queries, pipe):
        run, setup = _ready(system, graph)
        timings = {name: _timing(*_first_run(run, text)) for name, text in queries.items()}
        pipe.send(Run(setup, timings, resident_megabytes()))
        while True:
            ask, times = partial(run, queries[pipe.recv()]), []
            while sum(times) < _SECONDS_OF_TURN:
                times.append(seconds(lambda ask=ask: drain(ask())))
            pipe.send(statistics.median(times))

    def turn(self, name):
        self.send(name)
        return self.receive(STEP_LIMIT)


def in_turns(contestants, name):
    """The warm time of each. They alternate, so that a machine's slow spell hits all alike."""
    rounds, start = [], time.perf_counter()
    while len(rounds) < 5 or (len(rounds) < _RUNS and time.perf_counter() - start < 3):
        rounds.append([contestant.turn(name) for contestant in contestants])
    return [statistics.median(times) for times in zip(*rounds)]


def race(systems, graph, queries, starts=_COLD_STARTS):
    """A `Run` for each of the systems, which are given by name."""
    runs = {name: [] for name in systems}
    with ExitStack() as living:
        for _ in range(starts):
            living.close()
            contestants = []
            for name, system in systems.items():
                with step(f"{name} starts"):
                    contestants.append(living.enter_context(Contestant(system, graph, queries)))
                runs[name].append(contestants[-1].start)
            if max(each.start.cold for each in contestants) > _SECONDS_OF_COLD_START:
                break
        middle = [sorted(each, key=lambda run: run.cold)[len(each) // 2] for each in runs.values()]
        for query in queries:
            with step(f"turns at {query}"):
                for run, warm in zip(middle, in_turns(contestants, query)):
                    run.timings[query].warm = warm
    return dict(zip(systems, middle))


def limited(system, graph, queries, closure_limit):
    """The `Run` of one system whose closure and slow queries must be stopped."""

    def work(pipe):
        run, setup = _ready(system, graph)
        pipe.send(None)
        setup += seconds(lambda: run("ASK {}"))
        # A collection that is due would fall on the first run of every query, in each one's fork.
        gc.collect()
        timings = {}
        for name, text in queries.items():
            with step(name):
                timings[name] = _within_limit(run, text)
        pipe.send(Run(setup, timings, resident_megabytes()))

    with Fork(work) as fork:
        try:
            fork.receive(closure_limit)
        except OutOfTime as stop:
            return Run(closure_limit, failure=f"its closure {stop}")
        return fork.receive(STEP_LIMIT)


def _within_limit(run, text):
    """A slow query is run only once."""

    def work(pipe):
        pipe.send(None)
        first = _first_run(run, text)
        pipe.send(None)
        timing = _timing(*first)
        del first
        if timing.first <= 0.5:
            timing.warm = median(lambda: drain(run(text)))
        pipe.send(timing)

    with Fork(work) as fork:
        fork.receive(STEP_LIMIT)
        try:
            fork.receive(QUERY_LIMIT)
        except OutOfTime:
            return Timing()
        return fork.receive(STEP_LIMIT)
