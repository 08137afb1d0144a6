"""Timing from Python, in CPU time as measure.c does."""

import gc
import time
from collections.abc import Callable, Sequence
from typing import Any

SWEEPS = 9
ROUNDS = 7

Pass = tuple[Callable[[Any], object], Sequence[Any], int]
"""A function, the arguments to call it with one by one, and how many keys that covers."""


def race(*passes: Pass) -> list[float]:
    """Each pass's best nanoseconds a key, loop included. They take turns, to share slow spells."""
    best = [float("inf")] * len(passes)
    gc.collect()
    for _ in range(ROUNDS):
        for at, (function, arguments, keys) in enumerate(passes):
            start = time.thread_time_ns()
            for argument in arguments:
                function(argument)
            best[at] = min(best[at], (time.thread_time_ns() - start) / keys)
    return best


def singly(function: Callable[[Any], object], keys: Sequence[Any]) -> Pass:
    return function, keys, len(keys)


def in_batches(function: Callable[[Any], object], keys: Sequence[Any], size: int) -> Pass:
    return function, [keys[at : at + size] for at in range(0, len(keys), size)], len(keys)


def sweep(measure: Callable[[Any], list[float]], rows: Sequence[Any]) -> dict[Any, list[float]]:
    """Each row's least times over several sweeps: a slow spell can outlast one row's race."""
    sweeps = [[measure(row) for row in rows] for _ in range(SWEEPS)]
    by_row = zip(rows, zip(*sweeps, strict=True), strict=True)
    return {row: [min(times) for times in zip(*runs, strict=True)] for row, runs in by_row}
