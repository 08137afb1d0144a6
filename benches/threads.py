"""Large batches on two threads against one. These are timed by the clock."""

import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import shardhash

from . import c_library, locate, workloads
from .processes import COMMAND, measure
from .python_wheel import COLUMNS, behaviors, column_keys
from .report import Report

ROUNDS = 9
GOAL = 1.7
DISTRIBUTIONS = list(c_library.DISTRIBUTIONS)


def _seconds(call: Callable[..., object], threads: int) -> float:
    start = time.perf_counter()
    call(threads=threads)
    return time.perf_counter() - start


def _gain(seconds: Callable[[int], float]) -> float:
    rounds = [(seconds(1), seconds(2)) for _ in range(ROUNDS)]
    one, two = map(min, zip(*rounds, strict=True))
    return one / two


def _line(report: Report, name: str, gains: list[float]) -> None:
    report.line(name, *gains)
    for distribution, gain in zip(DISTRIBUTIONS, gains, strict=True):
        report.expect(gain >= GOAL, f"two threads, {name}, {distribution}: {gain:.2f}, goal {GOAL}")


def two_against_one(report: Report) -> None:
    if len(os.sched_getaffinity(0)) < 2:
        raise SystemExit("the suite threads needs two cores")
    report.table("Ten million keys: the rate on two threads over that on one", "", *DISTRIBUTIONS)
    in_c = [c_library.large_batch(name) for name in DISTRIBUTIONS]
    _line(report, "C", [one / two for one, two in in_c])

    pool = workloads.servers(100)
    clusters = [shardhash.Cluster(pool, behaviors(name)) for name in DISTRIBUTIONS]
    for name, make in COLUMNS.items():
        column = make(column_keys())
        if clusters[-1].index_many(column, threads=2) != clusters[-1].index_many(column):
            raise SystemExit(f"the answers differ for {name}")
        calls = [partial(cluster.index_many, column) for cluster in clusters]
        _line(report, name, [_gain(partial(_seconds, call)) for call in calls])

    with tempfile.TemporaryDirectory() as folder:
        locate.write_keys(keys := Path(folder, "keys"))

        def seconds(distribution: str, threads: int) -> float:
            command = [COMMAND, *locate.arguments(distribution, threads)]
            return measure(command, keys, Path(os.devnull)).seconds

        _line(report, "locate", [_gain(partial(seconds, name)) for name in DISTRIBUTIONS])
