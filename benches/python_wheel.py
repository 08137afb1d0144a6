"""The Python package against pylibmc's `Client.hash`."""

import itertools

import numpy as np
import pyarrow as pa
import pylibmc

import shardhash

from . import c_library, workloads
from .machine import by_back_end
from .report import Report, Row
from .timing import in_batches, race, singly, sweep
from .workloads import KEY_SETS, SERVER_COUNTS, SMALL_BATCHES, USUAL

BATCH = 1024
GOALS = {
    "modula": (1, 1),
    "ketama": (2.2, by_back_end(13, 15)),
    "ketama_weighted": (2.2, by_back_end(16, 20)),
}
COLUMN_GOAL = 1.15
COLUMN_KEYS = 10_000_000
COLUMNS = {
    "list": list,
    "NumPy S48": lambda keys: np.array(keys, "S48"),
    "Arrow string": lambda keys: pa.array(keys, pa.string()),
    "Arrow string view": lambda keys: pa.array(keys, pa.string_view()),
}


def behaviors(distribution: str) -> dict[str, bool]:
    return {} if distribution == "modula" else {distribution: True}


def _lookup(
    distribution: str, servers: int = 100, keys: str = USUAL, batch: int = BATCH
) -> list[float]:
    settings = behaviors(distribution)
    pool, texts = workloads.servers(servers), workloads.keys(keys)
    ours = shardhash.Cluster(pool, settings)
    # Given to its constructor, pylibmc would build the ring again for each server.
    peer = pylibmc.Client(pool)
    peer.set_behaviors(settings)
    if list(ours.index_many(texts)) != [peer.hash(key) for key in texts]:
        raise SystemExit(f"the answers differ for {distribution}")
    passes = singly(peer.hash, texts), singly(ours.index, texts)
    return race(*passes, in_batches(ours.index_many, texts, batch))


def headline(report: Report) -> None:
    report.table("Python: 100 servers, 16-48 byte keys")
    for distribution, times in sweep(_lookup, list(GOALS)).items():
        report.add(Row(f"Python, {distribution}", *times, goals=GOALS[distribution]))


def column_keys() -> list[str]:
    texts = workloads.keys(USUAL)
    return texts * (COLUMN_KEYS // len(texts) + 1)


def columns(report: Report) -> None:
    """Each size is held to C's time for as many keys in one call."""
    pool = workloads.servers(100)
    clusters = [shardhash.Cluster(pool, behaviors(distribution)) for distribution in GOALS]
    for texts in (workloads.keys(USUAL), column_keys()):
        report.table(f"{len(texts):,} keys in one call, ns a key", "", *GOALS)
        in_c = [c_library.large_batch(distribution, len(texts))[0] for distribution in GOALS]
        report.line("C", *in_c)
        calls = max(1, 1_000_000 // len(texts))
        for name, make in COLUMNS.items():
            column = make(texts)
            if clusters[-1].index_many(column) != clusters[-1].index_many(texts):
                raise SystemExit(f"the answers differ for {name}")
            passes = [(each.index_many, [column] * calls, calls * len(texts)) for each in clusters]
            times = race(*passes)
            report.line(name, *times)
            for distribution, time, c_time in zip(GOALS, times, in_c, strict=True):
                miss = f"{len(texts):,} keys, {name}, {distribution}: {time / c_time:.2f} times C's"
                is_close = name == "list" or time <= COLUMN_GOAL * c_time
                report.expect(is_close, f"{miss}, goal {COLUMN_GOAL}")


def grid(report: Report) -> None:
    report.table("Python: other keys and sizes")
    for distribution, keys, servers in itertools.product(GOALS, KEY_SETS, SERVER_COUNTS):
        name = f"Python, {distribution}, keys {keys}, {servers} servers"
        report.add(Row(name, *_lookup(distribution, servers, keys)))

    report.table("Python: small batches")
    for distribution, batch in itertools.product(GOALS, SMALL_BATCHES):
        name = f"Python, {distribution}, batches of {batch}"
        report.add(Row(name, *_lookup(distribution, batch=batch)))
