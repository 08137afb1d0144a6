"""Attached libmemcached and pylibmc, beside the same libraries by themselves."""

import contextlib
import time
from collections.abc import Callable, Sequence
from typing import Any

import pylibmc

from shardhash import Cluster
from shardhash.contrib.pylibmc import Client
from tests.support import Memcached

from . import workloads
from .c_library import attached_lookup
from .report import Report
from .timing import in_batches, race, singly, sweep

BEHAVIORS = {"ketama_weighted": True}
SERVERS = 100
KEYS_A_GET = 50


def _get_multi(clients: Sequence[Any], keys: list[str]) -> list[float]:
    """By the clock, since the time that is spent waiting for the servers counts here."""
    _, batches, _ = in_batches(len, keys, KEYS_A_GET)
    best = [[float("inf")] * len(batches) for _ in clients]
    for _ in range(15):
        for at, batch in enumerate(batches):
            for client, times in zip(clients, best, strict=True):
                start = time.perf_counter_ns()
                if len(client.get_multi(batch)) != len(batch):
                    raise SystemExit("the answers differ")
                times[at] = min(times[at], time.perf_counter_ns() - start)
        clients, best = clients[::-1], best[::-1]
    return [sum(times) / len(times) for times in best[::-1]]


def against_itself(report: Report) -> None:
    title = f"Attached: {SERVERS} servers, ketama_weighted"
    report.table(title, "", "by itself ns", "attached ns", "x", "goal")

    def line(name: str, times: Sequence[float], goal: float = 0) -> None:
        ratio = times[0] / times[1]
        report.line(name, *times, ratio, goal)
        report.expect(ratio >= goal, f"attached, {name}: {ratio:.2f}, goal {goal:g}")

    plain, attached, following = sweep(attached_lookup, ["ketama_weighted"])["ketama_weighted"]
    line("C, a look-up", [plain, attached], 1.8)
    line("C, a look-up in a shared cluster", [plain, following])

    with contextlib.ExitStack() as running:
        servers = [running.enter_context(Memcached("-m", "8")).spec for _ in range(SERVERS)]
        makers: list[Callable[[object], Any]] = [
            lambda _: pylibmc.Client(servers, behaviors=BEHAVIORS),
            lambda _: Client(Cluster(servers, BEHAVIORS)),
        ]
        clients, keys = [make(None) for make in makers], workloads.keys(workloads.USUAL)
        line("pylibmc, a look-up", race(*(singly(one.hash, keys) for one in clients)))
        line("pylibmc, making a client", race(*(singly(make, [0]) for make in makers)), 100)
        clones = (singly(type(one).clone, [one] * 10) for one in clients)
        line("pylibmc, a clone", race(*clones), 100)
        clients[0].set_multi(dict.fromkeys(keys[:5000], b"v"))
        line(f"pylibmc, get_multi of {KEYS_A_GET} keys", _get_multi(clients, keys[:5000]), 1)
