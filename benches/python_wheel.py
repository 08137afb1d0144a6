"""The Python package against pylibmc's `Client.hash`."""

import itertools

import numpy as np
import pyarrow as pa
import pylibmc

import shardhash

from . import workloads
from .machine import by_back_end
from .report import Report, Row
from .timing import in_batches, race, singly, sweep
from .workloads import KEY_SETS, SERVER_COUNTS, SMALL_BATCHES, USUAL

BATCH = 1024
RING_GOALS = (2.2, by_back_end(12, 18))
GOALS = {"modula": (1, 1), "ketama": RING_GOALS, "ketama_weighted": RING_GOALS}
COLUMN_KEYS = 10_000_000
COLUMNS = {
    "list": list,
    "NumPy S48": lambda keys: np.array(keys, "S48"),
    "Arrow string": lambda keys: pa.array(keys, pa.string()),
    "Arrow string view": lambda keys: pa.array(keys, pa.string_view()),
}


def _behaviors(distribution: str) -> dict[str, bool]:
    return {} if distribution == "modula" else {distribution: True}


def _lookup(
    distribution: str, servers: int = 100, keys: str = USUAL, batch: int = BATCH
) -> list[float]:
    behaviors = _behaviors(distribution)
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


def columns(report: Report) -> None:
    """The goal is the C batch's time, if the suite `c` ran first, and a quarter more."""
    report.table("Python: ten million keys in one call, ns a key", "", *GOALS)
    texts = workloads.keys(USUAL)
    texts = texts * (COLUMN_KEYS // len(texts) + 1)
    pool = workloads.servers(100)
    clusters = [shardhash.Cluster(pool, _behaviors(distribution)) for distribution in GOALS]
    for name, make in COLUMNS.items():
        column = make(texts)
        if clusters[-1].index_many(column) != clusters[-1].index_many(texts):
            raise SystemExit(f"the answers differ for {name}")
        times = race(*((cluster.index_many, [column], len(texts)) for cluster in clusters))
        report.line(name, *times)
        for distribution, time in zip(GOALS, times, strict=True):
            if name != "list" and (in_c := report.rows.get(f"C, {distribution}")):
                miss = f"{name}, {distribution}: {time / in_c.batch:.2f} times C's, goal 1.25"
                report.expect(time <= 1.25 * in_c.batch, miss)


def grid(report: Report) -> None:
    report.table("Python: other keys and sizes")
    for distribution, keys, servers in itertools.product(GOALS, KEY_SETS, SERVER_COUNTS):
        name = f"Python, {distribution}, keys {keys}, {servers} servers"
        report.add(Row(name, *_lookup(distribution, servers, keys)))

    report.table("Python: small batches")
    for distribution, batch in itertools.product(GOALS, SMALL_BATCHES):
        name = f"Python, {distribution}, batches of {batch}"
        report.add(Row(name, *_lookup(distribution, batch=batch)))
