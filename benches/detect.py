"""`shardhash detect` on hundreds of real servers, which pylibmc fills."""

import contextlib
import itertools
import json
import os
import random
import tempfile
from pathlib import Path

import shardhash
from tests.support import Memcached, fillers

from .processes import COMMAND, measure
from .report import Report

KEYS_A_SERVER = 2000

# For each number of servers, the goals in CPU seconds and megabytes.
GOALS = {100: (4, 80), 300: (17, 240)}

CASES: dict[str, dict[str, object]] = {
    "modula, shuffled, namespace": {"namespace": b"shop:production:"},
    "ketama_weighted": {"ketama_weighted": True},
}


def many_servers(report: Report) -> None:
    title = f"detect: {KEYS_A_SERVER:,} keys a server, sampling included"
    report.table(title, "", "seconds", "CPU s", "MB")
    for count, (name, behaviors) in itertools.product(GOALS, CASES.items()):
        keys = [f"user:{number}:profile" for number in range(count * KEYS_A_SERVER)]
        with contextlib.ExitStack() as running:
            servers = [running.enter_context(Memcached()) for _ in range(count)]
            fill(random.Random(0).sample(servers, count), keys, behaviors)
            output = Path(running.enter_context(tempfile.TemporaryDirectory()), "found.json")
            listed = ",".join(fillers.specs(servers))
            command = [str(COMMAND), "detect", "--json", "--servers", listed]
            cost = measure(command, Path(os.devnull), output)
            best = json.loads(output.read_text())["matches"][0]
        if best["agreement"] < 1:
            raise SystemExit(f"detect is wrong for {name}: {best}")
        row = f"detect, {count} servers, {name}"
        report.line(row, cost.seconds, cost.cpu_seconds, cost.megabytes)
        seconds, megabytes = GOALS[count]
        report.expect(cost.cpu_seconds < seconds, f"{row}: over {seconds} s")
        report.expect(cost.megabytes < megabytes, f"{row}: over {megabytes} MB")


def fill(servers: list[Memcached], keys: list[str], behaviors: dict[str, object]) -> None:
    """Debian's libmemcached aborts on a ring of over 100 servers, so shardhash places those."""
    if len(servers) <= 100 or "ketama_weighted" not in behaviors:
        fillers.pylibmc(servers, keys, behaviors)
        return
    own: list[list[str]] = [[] for _ in servers]
    indexes = shardhash.Cluster(fillers.specs(servers), behaviors).index_many(keys)
    for key, index in zip(keys, indexes, strict=True):
        own[index].append(key)
    for server, held in zip(servers, own, strict=True):
        with server.connect() as connection:
            fillers.store(connection, held)
