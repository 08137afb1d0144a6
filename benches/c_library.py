"""The installed C library against Debian's libmemcached and libhashkit, through measure.c."""

import functools
import itertools
from pathlib import Path

from tests.support import ROOT, compile_c, run

from . import workloads
from .machine import backend, by_back_end, processor
from .report import Report, Row
from .timing import sweep
from .workloads import KEY_SETS, SERVER_COUNTS, SMALL_BATCHES, USUAL

# `make bench` installs here.
PREFIX = ROOT / "target" / "bench"
DROP_IN = ROOT / "target" / "release" / "libhashkit.so"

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
# Each distribution, with the hash that it uses.
DISTRIBUTIONS = {"modula": "default", "ketama": "default", "ketama_weighted": "md5"}
ONE_KEY_GOALS = (1.1, 2.3, 2.1)
BATCH_GOALS = (by_back_end(8, 10), by_back_end(15, 24), by_back_end(19, 35))
# Each ring's points a server, and its goal at 100 servers.
BUILDS = {"ketama": (100, by_back_end(16, 18)), "ketama_weighted": (160, by_back_end(22, 28))}


@functools.cache
def _program() -> Path:
    libraries = PREFIX / "lib"
    flags = [f"-I{PREFIX}/include", f"-L{libraries}", f"-Wl,-rpath,{libraries}", "-lshardhash"]
    source = ROOT / "benches" / "measure.c"
    return compile_c(source, PREFIX, *flags, "-lmemcached", "-lhashkit", "-ldl", in_tree=False)


@functools.cache
def key_file(key_set: str) -> Path:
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
    return _measure("lookup", key_file(keys), batch, servers, distribution, HASHES.index(hash))


def attached_lookup(distribution: str) -> list[float]:
    """libmemcached by itself, attached, and following a shared cluster, at 100 servers."""
    return _measure("attach", key_file(USUAL), BATCH, 100, distribution)


def large_batch(distribution: str, keys: int = 153 * workloads.KEY_COUNT) -> list[float]:
    """One call for so many keys, on one thread and on two, at 100 servers."""
    return _measure("large", key_file(USUAL), keys // workloads.KEY_COUNT, 100, distribution)


def _hash(name: str, keys: str = USUAL, batch: int = BATCH) -> list[float]:
    return _measure("hash", key_file(keys), batch, HASHES.index(name))


def _limits() -> dict[str, float]:
    """Each hash's nanoseconds a key if the CPU did only its arithmetic, at its peak rate."""
    vectors, hashes = backend(), DISTRIBUTIONS.values()
    if vectors.lanes == 1:
        return dict.fromkeys(hashes, 0)
    program = compile_c(ROOT / "benches" / "additions.c", PREFIX, in_tree=False)
    (addition,) = sweep(lambda lanes: [float(run(program, lanes))], [vectors.lanes])[vectors.lanes]
    longest = max(map(len, workloads.keys(USUAL)))
    return {
        hash: vectors.least_instructions(hash, longest) * addition / vectors.lanes
        for hash in hashes
    }


def _goals_and_limits(report: Report) -> None:
    title = f"C: goals, and the limit of {processor()} with {backend().name}"
    columns = ["one key x", "goal", "batch x", "goal", "batch ns", "limit ns", "over limit"]
    report.table(title, "", *columns)
    limits = _limits()
    for distribution, hash in DISTRIBUTIONS.items():
        row, limit = report.rows[f"C, {distribution}"], limits[hash]
        (one, batch), (one_goal, batch_goal) = row.ratios(), row.goals
        ratios = one, f"{one_goal:g}", batch, f"{batch_goal:g}"
        report.line(distribution, *ratios, row.batch, limit, limit and row.batch / limit)
        miss = (
            f"C, {distribution}, batch: {limit and row.batch / limit:.2f} times the limit, goal 2"
        )
        report.expect(not limit or row.batch <= 2 * limit, miss)


def headline(report: Report) -> None:
    report.table("C: 100 servers, 16-48 byte keys")
    times = sweep(
        lambda name: (_hash if name in HASHES else _lookup)(name), [*DISTRIBUTIONS, *HASHES]
    )
    for distribution, one, batch in zip(DISTRIBUTIONS, ONE_KEY_GOALS, BATCH_GOALS, strict=True):
        report.add(Row(f"C, {distribution}", *times[distribution], goals=(one, batch)))
    for name in HASHES:
        report.add(Row(f"hash {name}", *times[name], goals=(2 if name == "crc" else 1, 3)))

    _goals_and_limits(report)

    report.table("C: a look-up's time over its bare hash's", "", "one key", "batch")
    for distribution, hash in DISTRIBUTIONS.items():
        lookup = report.rows[f"C, {distribution}"]
        bare = report.rows[f"hash {hash}"]
        report.line(distribution, lookup.one / bare.one, lookup.batch / bare.batch)


def drop_in(report: Report) -> None:
    """Debian's libhashkit has no hsieh."""
    names, key_sets = [name for name in HASHES if name != "hsieh"], ["8", USUAL]

    def measure(row: tuple[str, str]) -> list[float]:
        return _measure("drop-in", key_file(row[1]), DROP_IN, HASHES.index(row[0]))

    times = sweep(measure, list(itertools.product(names, key_sets)))
    for at, call in enumerate(["libhashkit_digest", "hashkit_digest"]):
        columns = [f"{keys} bytes: {what}" for keys in key_sets for what in ("peer ns", "ns", "x")]
        report.table(f"The libhashkit drop-in: {call}", "", *columns)
        for name in names:
            cells = []
            for keys in key_sets:
                peer, ours = times[name, keys][2 * at : 2 * at + 2]
                cells += [peer, ours, peer / ours]
                report.misses += Row(f"drop-in, {call}, {name}, keys {keys}", peer, ours).misses()
            report.line(name, *cells)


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
    times = sweep(lambda row: _lookup(*row), list(itertools.product(DISTRIBUTIONS, [100, 10_000])))
    for distribution in DISTRIBUTIONS:
        _, one, batch = times[distribution, 100]
        _, big_one, big_batch = times[distribution, 10_000]
        report.line(distribution, big_one, big_batch, big_one / one, big_batch / batch)
        miss = f"{distribution} at 10,000 servers: {big_one / one:.2f} times 100's, goal 2"
        report.expect(big_one <= 2 * one, miss)


def grid(report: Report) -> None:
    report.table("C: other keys and sizes")
    for distribution, keys, servers in itertools.product(DISTRIBUTIONS, KEY_SETS, SERVER_COUNTS):
        name = f"C, {distribution}, keys {keys}, {servers} servers"
        report.add(Row(name, *_lookup(distribution, servers, keys)))
    for name, keys in itertools.product(HASHES, KEY_SETS[1:]):
        report.add(Row(f"hash {name}, keys {keys}", *_hash(name, keys)))

    report.table("C: small batches")
    for distribution, batch in itertools.product(DISTRIBUTIONS, SMALL_BATCHES):
        report.add(
            Row(f"C, {distribution}, batches of {batch}", *_lookup(distribution, batch=batch))
        )

    report.table("C: rings whose points bunch together")
    for name in ["crc", "fnv1_64", "fnv1a_64", "fnv1_32", "fnv1a_32"]:
        for servers in [100, 10_000]:
            times = _lookup("ketama", servers, hash=name)
            report.add(Row(f"C, ketama, {name}, {servers} servers", *times))
