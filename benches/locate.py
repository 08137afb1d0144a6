"""`shardhash locate` against a Python loop over pylibmc that prints the same lines."""

import filecmp
import os
import sys
import tempfile
from pathlib import Path

from . import workloads
from .processes import COMMAND, measure
from .report import Report

KEYS = 10_000_000
ROUNDS = 3
GOAL = 10
MOST_MEGABYTES = 64

PEER = """
import sys, pylibmc

def main(distribution, *servers):
    client = pylibmc.Client(servers)
    client.set_behaviors({} if distribution == "modula" else {distribution: True})
    index, write = client.hash, sys.stdout.write
    for line in sys.stdin:
        key = line.rstrip()
        write(f"{key}\\t{servers[index(key)]}\\n")

main(*sys.argv[1:])
"""


def write_keys(path: Path) -> None:
    keys = workloads.keys(workloads.USUAL)
    with path.open("w") as file:
        for start in range(0, KEYS, len(keys)):
            file.write("\n".join(keys[: KEYS - start]) + "\n")
        # Or the kernel would write it out during the timing, on one of the cores.
        file.flush()
        os.fsync(file.fileno())


def arguments(distribution: str, threads: int) -> list[str]:
    flags = [] if distribution == "modula" else ["-b", f"{distribution}=true"]
    return ["locate", "--servers", ",".join(workloads.servers(100)), f"--threads={threads}", *flags]


def stream(report: Report) -> None:
    title = f"locate: {KEYS:,} keys of 16-48 bytes, 100 servers, one thread, to /dev/null"
    report.table(title, "", "peer CPU s", "our CPU s", "CPU x", "elapsed x", "our MB")
    servers = workloads.servers(100)
    with tempfile.TemporaryDirectory() as folder:
        keys, theirs, ours = (Path(folder, name) for name in ("keys", "theirs", "ours"))
        write_keys(keys)
        for distribution in ("modula", "ketama", "ketama_weighted"):
            # -E, since PYTHONUNBUFFERED would cost the peer a system call a line.
            peer = [sys.executable, "-E", "-c", PEER, distribution, *servers]
            command = [str(COMMAND), *arguments(distribution, threads=1)]
            measure(peer, keys, theirs)
            measure(command, keys, ours)
            if not filecmp.cmp(theirs, ours, shallow=False):
                raise SystemExit(f"the lines differ for {distribution}")
            sink = Path(os.devnull)
            rounds = [[measure(one, keys, sink) for one in (peer, command)] for _ in range(ROUNDS)]
            sides = list(zip(*rounds, strict=True))
            peer_cpu, our_cpu = (min(cost.cpu_seconds for cost in side) for side in sides)
            peer_time, our_time = (min(cost.seconds for cost in side) for side in sides)
            megabytes = max(cost.megabytes for cost in sides[1])
            name, ratio = f"locate, {distribution}", peer_cpu / our_cpu
            report.line(name, peer_cpu, our_cpu, ratio, peer_time / our_time, megabytes)
            report.expect(ratio >= GOAL, f"{name}: {ratio:.1f}, goal {GOAL}")
            report.expect(megabytes < MOST_MEGABYTES, f"{name}: {megabytes:.0f} MB")
