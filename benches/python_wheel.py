"""The Python package against pylibmc's `Client.hash`."""

import itertools

import pylibmc

import shardhash

from . import workloads
from .report import Report, Row
from .timing import in_batches, race, singly, sweep
from .workloads import KEY_SETS, SERVER_COUNTS, SMALL_BATCHES, USUAL

BATCH = 1024
GOALS = {"modula": (1, 1), "ketama": (1.7, 8), "ketama_weighted": (1.7, 8)}


def _lookup(
    distribution: str, servers: int = 100, keys: str = USUAL, batch: int = BATCH
) -> list[float]:
    behaviors = {} if distribution == "modula" else {distribution: True}
    pool, texts = workloads.servers(servers), workloads.keys(keys)
    ours = shardhash.Cluster(pool, behaviors)
    # Given to its constructor, pylibmc would build the ring again for each server.
    peer = pylibmc.Client(pool)
    peer.set_behaviors(behaviors)
    if list(ours.index_many(texts)) != [peer.hash(key) for key in texts]:
        raise SystemExit(f"the answers differ for {distribution}")
    passes = singly(peer.hash, texts), singly(ours.index, texts)
    return race(*passes, in_batches(ours.index_many, texts, batch))


def headline(report: Report) -> None:
    report.table("Python: 100 servers, 16-48 byte keys")
    for distribution, times in sweep(_lookup, list(GOALS)).items():
        report.add(Row(f"Python, {distribution}", *times, goals=GOALS[distribution]))


def grid(report: Report) -> None:
    report.table("Python: other keys and sizes")
    for distribution, keys, servers in itertools.product(GOALS, KEY_SETS, SERVER_COUNTS):
        name = f"Python, {distribution}, keys {keys}, {servers} servers"
        report.add(Row(name, *_lookup(distribution, servers, keys)))

    report.table("Python: small batches")
    for distribution, batch in itertools.product(GOALS, SMALL_BATCHES):
        name = f"Python, {distribution}, batches of {batch}"
        report.add(Row(name, *_lookup(distribution, batch=batch)))
