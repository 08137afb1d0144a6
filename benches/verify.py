"""`shardhash verify` against the same dumps read and thrown away, and `load` against `verify`."""

import contextlib
import json
import os
import socket
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pylibmc

from tests.support import Memcached

from .processes import COMMAND, measure
from .report import Report

KEYS = 1_000_000
ROUNDS = 7
MOST_RATIO = 1.5
MOST_MEGABYTES = 64


def _fill(specs: list[str]) -> None:
    client = pylibmc.Client(specs, behaviors={"ketama_weighted": True, "_noreply": True})
    for start in range(0, KEYS, 1000):
        client.set_multi(
            {f"user:{n}:profile:{n * 7919:x}": "v" for n in range(start, start + 1000)}
        )
    # Its answer comes after the last write.
    client.get_stats()


def _drain(connection: socket.socket) -> None:
    with connection:
        connection.sendall(b"lru_crawler metadump hash\r\n")
        room, tail = bytearray(1 << 17), b""
        while not tail.endswith(b"END\r\n"):
            size = connection.recv_into(room)
            if not size or room.startswith((b"BUSY", b"ERROR")):
                raise SystemExit(f"the raw dump failed: {room[:50]!r}")
            tail = tail[-5:] + room[max(size - 5, 0) : size]


def _raw_seconds(servers: list[Memcached]) -> float:
    start = time.perf_counter()
    with ThreadPoolExecutor(len(servers)) as threads:
        list(threads.map(_drain, [server.connect() for server in servers]))
    return time.perf_counter() - start


def against_raw_dump(report: Report) -> None:
    title = f"verify: {KEYS:,} keys on loopback, ketama_weighted"
    report.table(
        title, "", "raw dump s", "verify s", "over raw", "our CPU s", "our MB", "load s", "its MB"
    )
    for count in (2, 8):
        with contextlib.ExitStack() as running:
            # A table that need not grow, and no crawls but ours.
            settings = ("-m", "256", "-o", "hashpower=20,no_lru_maintainer")
            servers = [running.enter_context(Memcached(*settings)) for _ in range(count)]
            specs = [server.spec for server in servers]
            _fill(specs)
            result = Path(running.enter_context(tempfile.TemporaryDirectory()), "result")
            command = [str(COMMAND), "verify", "--json", "--servers", ",".join(specs)]
            command += ["-b", "ketama_weighted=true"]
            raws, costs, loads = [], [], []
            for _ in range(ROUNDS):
                raws.append(_raw_seconds(servers))
                costs.append(measure(command, Path(os.devnull), result))
                if (checked := json.loads(result.read_text())["checked"]) != KEYS:
                    raise SystemExit(f"verify checked {checked} keys")
                loads.append(measure([command[0], "load", *command[2:]], Path(os.devnull), result))
                if sum(row["keys"] for row in json.loads(result.read_text())["servers"]) != KEYS:
                    raise SystemExit("load missed some keys")
        best = min(costs, key=lambda cost: cost.seconds)
        megabytes = max(cost.megabytes for cost in costs)
        name, ratio = f"verify, {count} servers", best.seconds / min(raws)
        load = min(cost.seconds for cost in loads), max(cost.megabytes for cost in loads)
        report.line(name, min(raws), best.seconds, ratio, best.cpu_seconds, megabytes, *load)
        over = load[0] / best.seconds
        report.expect(over <= MOST_RATIO, f"load, {count} servers: {over:.2f} of verify")
        report.expect(ratio <= MOST_RATIO, f"{name}: {ratio:.2f} of the dump, goal {MOST_RATIO}")
        report.expect(megabytes < MOST_MEGABYTES, f"{name}: {megabytes:.0f} MB")
