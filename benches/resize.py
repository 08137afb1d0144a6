"""What a `Resize` costs the keys that don't move, beside the same adapter with a `Cluster`."""

import asyncio
import contextlib
import statistics
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

from shardhash import Cluster, Resize
from shardhash.contrib import emcache, pylibmc, pymemcache
from tests.support import Memcached

from . import workloads
from .report import Report

RING = {"ketama_weighted": True}
STAGES = ["old", "read-old", "prefer-old"]
KEYS, ROUNDS = 50, 300
MOST = 1.05


async def _medians(clients: Sequence[Any], call: Callable[[Any], Awaitable[None]]) -> list[float]:
    """The first client's time for a key, by the clock, and each other's over the first's."""
    rounds = []
    for turn in range(ROUNDS):
        times = [0] * len(clients)
        for at in [*range(len(clients))][:: 1 if turn % 2 else -1]:
            start = time.perf_counter_ns()
            await call(clients[at])
            times[at] = time.perf_counter_ns() - start
        rounds.append([times[0] / KEYS, *(each / times[0] for each in times[1:])])
    return [statistics.median(column) for column in zip(*rounds, strict=True)]


def _calls(name: str, arguments: list[Any], is_async: bool) -> Callable[[Any], Awaitable[None]]:
    async def call(client: Any) -> None:
        method = getattr(client, name)
        for each in arguments:
            if is_async:
                await method(*each)
            else:
                method(*each)

    return call


async def _measure(report: Report, old: Cluster, new: Cluster) -> None:
    placings = [old, *(Resize(old, new, stage) for stage in STAGES)]
    staying = [key for key in workloads.keys(workloads.USUAL) if old.locate(key) == new.locate(key)]
    libraries = {
        "pylibmc": [pylibmc.Client(each) for each in placings],
        "pymemcache": [pymemcache.Client(each, default_noreply=False) for each in placings],
        "emcache": [await emcache.create_client(each) for each in placings],
    }
    for library, clients in libraries.items():
        is_async = library == "emcache"
        keys = [key.encode() if is_async else key for key in staying[: 2 * KEYS]]
        present, absent = keys[:KEYS], keys[KEYS:]
        many = "get_many" if is_async else "get_multi"
        rows = [
            ("set", "set", [(key, b"v" * 100) for key in present]),
            ("get that hits", "get", [[key] for key in present]),
            ("get that misses", "get", [[key] for key in absent]),
            (f"get of {KEYS} keys that hit", many, [[present]]),
            (f"get of {KEYS} keys that miss", many, [[absent]]),
            *(
                [(f"set of {KEYS} keys", "set_multi", [[dict.fromkeys(present, b"v")]])]
                * (not is_async)
            ),
        ]
        for title, name, arguments in rows:
            plain, *ratios = await _medians(clients, _calls(name, arguments, is_async))
            report.line(f"{library}, {title}", plain, *(f"{ratio - 1:+.1%}" for ratio in ratios))
            report.expect(max(ratios) < MOST, f"resize, {library}, {title}: {max(ratios):.3f}")
    await asyncio.gather(*(client.close() for client in libraries["emcache"]))


def against_cluster(report: Report) -> None:
    title = "A resize from 3 servers to 4: the added time for a key that stays"
    report.table(title, "", "Cluster, ns a key", *STAGES)
    with contextlib.ExitStack() as running:
        servers = [running.enter_context(Memcached()).spec for _ in range(4)]
        asyncio.run(_measure(report, Cluster(servers[:3], RING), Cluster(servers, RING)))
