"""`shardhash warm` against a pylibmc script that moves the same keys."""

import contextlib
import json
import os
import tempfile
import time
import urllib.parse
from pathlib import Path

import pylibmc

import shardhash
from tests.support import Memcached

from .processes import COMMAND, Cost, measure
from .report import Report

BEHAVIORS = {"ketama_weighted": True}
# Keys in all, the bytes of each value, and rounds.
SIZES = [(200_000, 100, 3), (2_000_000, 100, 1), (400, 900_000, 1)]
BATCH = 1000
LEAST_RATIO = 5
MOST_MEGABYTES = 50


def _fill(servers: list[Memcached], cluster: shardhash.Cluster, count: int, size: int) -> None:
    keys = [f"user:{n}:profile:{n * 7919:x}" for n in range(count)]
    rest = b" 0 0 %d noreply\r\n%s\r\n" % (size, b"v" * size)
    groups = {str(server): group for server, group in cluster.group(keys).items()}
    for server in servers:
        with server.connect() as connection, connection.makefile("rwb") as stream:
            stream.writelines(b"set " + key.encode() + rest for key in groups[server.spec])
            stream.write(b"mn\r\n")
            stream.flush()
            stream.readline()


def _script(servers: list[Memcached], specs: list[str]) -> tuple[int, float, float]:
    """How many keys it moved, and its seconds for finding them and for copying them."""
    old, new = (pylibmc.Client(some, behaviors=BEHAVIORS) for some in (specs[:-1], specs))
    start, moving = time.perf_counter(), []
    for index, server in enumerate(servers):
        with server.connect() as connection, connection.makefile("r") as lines:
            connection.sendall(b"lru_crawler metadump hash\r\n")
            for line in iter(lines.readline, "END\n"):
                if line.startswith("key="):
                    key = urllib.parse.unquote(line[4 : line.index(" ")])
                    if new.hash(key) != index:
                        moving.append(key)
                elif line != "OK\n":
                    raise SystemExit(f"the script's dump failed: {line!r}")
    listed = time.perf_counter()
    for at in range(0, len(moving), BATCH):
        if new.set_multi(old.get_multi(moving[at : at + BATCH])):
            raise SystemExit("the script could not store a key")
    return len(moving), listed - start, time.perf_counter() - listed


def _empty(server: Memcached) -> None:
    pylibmc.Client([server.spec]).flush_all()


def _run(words: list[str | Path], folder: Path, count: str, expected: int) -> Cost:
    cost = measure([COMMAND, *words, "--apply", "--json"], Path(os.devnull), folder / "result")
    if (found := json.loads((folder / "result").read_text())[count]) != expected:
        raise SystemExit(f"{words[0]} gave {count} {found}, not {expected}")
    return cost


def against_script(report: Report) -> None:
    columns = ["moved", "script s", "its copying", "warm s", "x", "rerun s", "finish s", "sweep s"]
    report.table("warm: 3 servers grow to 4, ketama_weighted", "", *columns, "peak MB")
    for count, size, rounds in SIZES:
        with contextlib.ExitStack() as running:
            settings = ("-m", "400", "-o", "hashpower=20,no_lru_maintainer")
            servers = [running.enter_context(Memcached(*settings)) for _ in range(4)]
            specs = [server.spec for server in servers]
            _fill(servers[:3], shardhash.Cluster(specs[:3], BEHAVIORS), count, size)
            folder = Path(running.enter_context(tempfile.TemporaryDirectory()))
            change = ["-s", ",".join(specs[:3]), "-b", "ketama_weighted=true", "--add", specs[3]]
            flags: list[str | Path] = [*change, "--journal", folder / "journal"]
            scripts, warms = [], []
            for _ in range(rounds):
                _empty(servers[3])
                moved, listing, copying = _script(servers[:3], specs)
                scripts.append((listing + copying, copying))
                _empty(servers[3])
                (folder / "journal").unlink(missing_ok=True)
                warms.append(_run(["warm", *flags], folder, "copied", moved))
            later = [
                _run(["warm", *flags], folder, "unchanged", moved),
                _run(["warm", *flags, "--finish"], folder, "unchanged", moved),
                _run(["sweep", *flags], folder, "deleted", moved),
            ]
        name, seconds = f"{count:,} keys of {size:,} bytes", min(cost.seconds for cost in warms)
        ratio, peak = min(scripts)[0] / seconds, max(cost.megabytes for cost in warms + later)
        report.line(name, moved, *min(scripts), seconds, ratio, *(c.seconds for c in later), peak)
        report.expect(peak < MOST_MEGABYTES, f"warm, {name}: {peak:.0f} MB")
        # Large values are there for the memory: copying them is bound by the sockets.
        report.expect(ratio >= LEAST_RATIO or size > 100, f"warm, {name}: {ratio:.2f}, goal 5")
