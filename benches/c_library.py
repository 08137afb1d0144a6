"""The installed C library against Debian's libmemcached and libhashkit, through measure.c."""

import functools
import itertools
from pathlib import Path

from tests.support import ROOT, compile_c, run

from . import workloads
from .goals import by_back_end
from .report import Report, Row
from .timing import sweep
from .workloads import KEY_SETS, SERVER_COUNTS, SMALL_BATCHES, USUAL

# `make bench` installs here.
PREFIX = ROOT / "target" / "bench"

BATCH = 1024
HASHES = [
    "default",
    "md5",
    "crc",
    "fnv1_64",
    "fnv1a_64",
    "fnv1_32",
    "fnv1a_32",
    "hsieh",
    "murmur",
    "jenkins",
    "murmur3",
]
LOOKUP_GOALS = {"modula": (1, 4), "ketama": (2.3, 10), "ketama_weighted": (2, 14)}
# Each ring's points a server, and its goal at 100 servers.
BUILDS = {"ketama": (100, by_back_end(10, 12)), "ketama_weighted": (160, by_back_end(18, 25))}


@functools.cache
def _program() -> Path:
    libraries = PREFIX / "lib"
    flags = [f"-I{PREFIX}/include", f"-L{libraries}", f"-Wl,-rpath,{libraries}", "-lshardhash"]
    source = ROOT / "benches" / "measure.c"
    return compile_c(source, PREFIX, *flags, "-lmemcached", "-lhashkit", in_tree=False)


@functools.cache
def _key_file(key_set: str) -> Path:
    path = PREFIX / f"keys-{key_set}"
    path.write_text("\n".join(workloads.keys(key_set)) + "\n")
    return path


def _measure(*arguments: object) -> list[float]:
    return [float(word) for word in run(_program(), *arguments).split()]


def _lookup(
    distribution: str,
    servers: int = 100,
    keys: str = USUAL,
    batch: int = BATCH,
    hash: str = "default",
) -> list[float]:
    return _measure("lookup", _key_file(keys), batch, servers, distribution, HASHES.index(hash))


def _hash(name: str, keys: str = USUAL, batch: int = BATCH) -> list[float]:
    return _measure("hash", _key_file(keys), batch, HASHES.index(name))


def headline(report: Report) -> None:
    report.table("C: 100 servers, 16-48 byte keys")
    times = sweep(
        lambda name: (_hash if name in HASHES else _lookup)(name), [*LOOKUP_GOALS, *HASHES]
    )
    for distribution, goals in LOOKUP_GOALS.items():
        report.add(Row(f"C, {distribution}", *times[distribution], goals=goals))
    for name in HASHES:
        report.add(Row(f"hash {name}", *times[name], goals=(2 if name == "crc" else 1, 3)))

    report.table("C: a look-up's time over its bare hash's", "", "one key", "batch")
    for distribution in LOOKUP_GOALS:
        lookup = report.rows[f"C, {distribution}"]
        bare = report.rows["hash md5" if distribution == "ketama_weighted" else "hash default"]
        report.line(distribution, lookup.one / bare.one, lookup.batch / bare.batch)


def build(report: Report) -> None:
    sizes = [*SERVER_COUNTS, 10_000]
    for ring, (points, goal_at_100) in BUILDS.items():
        report.table(f"C: building {ring}", "servers", "peer us", "ours us", "x", "ns a point")
        times = sweep(lambda servers, ring=ring: _measure("build", servers, ring), sizes)
        for servers, (peer, ours) in times.items():
            a_point = ours / servers / points
            report.line(f"{servers:,}", peer / 1000, ours / 1000, peer / ours, a_point)
            goal = goal_at_100 if servers == 100 else 1
            name = f"building {ring}, {servers} servers"
            report.misses += Row(name, peer, ours, goals=(goal, 1)).misses()
        growth = times[10_000][1] / times[1000][1]
        report.line("10,000 over 1,000", 0, 0, growth, 0)
        miss = f"building {ring}: 10,000 servers take {growth:.1f} times 1,000's, goal 13"
        report.expect(growth < 13, miss)


def scale(report: Report) -> None:
    report.table("C: 10,000 servers", "", "one key ns", "batch ns", "one / 100's", "batch / 100's")
    times = sweep(lambda row: _lookup(*row), list(itertools.product(LOOKUP_GOALS, [100, 10_000])))
    for distribution in LOOKUP_GOALS:
        _, one, batch = times[distribution, 100]
        _, big_one, big_batch = times[distribution, 10_000]
        report.line(distribution, big_one, big_batch, big_one / one, big_batch / batch)
        miss = f"{distribution} at 10,000 servers: {big_one / one:.2f} times 100's, goal 2"
        report.expect(big_one <= 2 * one, miss)


def grid(report: Report) -> None:
    report.table("C: other keys and sizes")
    for distribution, keys, servers in itertools.product(LOOKUP_GOALS, KEY_SETS, SERVER_COUNTS):
        name = f"C, {distribution}, keys {keys}, {servers} servers"
        report.add(Row(name, *_lookup(distribution, servers, keys)))
    for name, keys in itertools.product(HASHES, KEY_SETS[1:]):
        report.add(Row(f"hash {name}, keys {keys}", *_hash(name, keys)))

    report.table("C: small batches")
    for distribution, batch in itertools.product(LOOKUP_GOALS, SMALL_BATCHES):
        report.add(
            Row(f"C, {distribution}, batches of {batch}", *_lookup(distribution, batch=batch))
        )

    report.table("C: rings whose points bunch together")
    for name in ["crc", "fnv1_64", "fnv1a_64", "fnv1_32", "fnv1a_32"]:
        for servers in [100, 10_000]:
            times = _lookup("ketama", servers, hash=name)
            report.add(Row(f"C, ketama, {name}, {servers} servers", *times))
