"""Time and memory as clusters and key lists grow, and at the limits. No peer goes this far."""

import json
import os
import sys
import tempfile
from pathlib import Path

import shardhash
from tests.limits.largest import CLIENTS, Largest

from . import workloads
from .processes import COMMAND, Cost, measure
from .report import Report

SIZES = [1_000, 10_000, 100_000]
CAP = 2 << 30
NOTHING = Path(os.devnull)

RING = {"ketama_weighted": True}

# What Python does with `servers`, a list of addresses.
CALLS = {
    "Python, add_server for each": (
        "c = Cluster(servers[:1])\nfor s in servers[1:]: c.add_server(s)"
    ),
    "the same, sorted, last first": (
        "c = Cluster(servers[:1], {'_sort_hosts': 1})\nfor s in servers[:0:-1]: c.add_server(s)\n"
        "c.index('k')"
    ),
    "Python, mark_down for each": "c = Cluster(servers)\nfor s in servers: c.mark_down(s)",
    "Python, remove_server for 10": (
        "c = Cluster(servers)\nfor s in servers[:10]: c.remove_server(s)"
    ),
    "Python, pickle and back": "import pickle\npickle.loads(pickle.dumps(Cluster(servers)))",
    "C, server_add for each": (
        f"from ctypes import *\nc = CDLL('{COMMAND.with_name('libshardhash.so')}')\n"
        "c.shardhash_create.restype = c_void_p\nhandle = c_void_p(c.shardhash_create())\n"
        "for s in servers: assert not c.shardhash_server_add(handle, s.encode(), 1)"
    ),
}


def _cost(*command: str | Path, source: Path = NOTHING) -> Cost:
    return measure(["prlimit", f"--as={CAP}", *command], source, NOTHING)


def _python(program: str) -> Cost:
    return _cost(sys.executable, "-c", f"from shardhash import Cluster, Server\n{program}")


def _line(report: Report, name: str, costs: list[Cost]) -> None:
    report.line(name, *(f"{cost.cpu_seconds:.2f} s, {cost.megabytes:.0f} MB" for cost in costs))


def _servers(report: Report, folder: Path) -> None:
    report.table("CPU time and memory by servers", "", *(f"{size:,}" for size in SIZES))
    files = [folder / f"{size}.json" for size in SIZES]
    for size, file in zip(SIZES, files, strict=True):
        servers = [f"127.{n >> 16}.{n >> 8 & 255}.{n & 255}" for n in range(size)]
        file.write_text(json.dumps({"servers": servers, "behaviors": RING}))
    rows = {}
    for words in (
        ["locate", "k"],
        ["balance"],
        ["diff", "--add", "localhost:1", "--remove", "127.0.0.1"],
    ):
        rows[words[0]] = [_cost(COMMAND, *words, "--config", file) for file in files]
        _line(report, words[0], rows[words[0]])
    rings = rows["diff"][-1].megabytes / rows["locate"][-1].megabytes
    report.expect(rings <= 2.5, f"diff at 100,000 servers takes {rings:.1f} rings, goal 2.5")
    for name, call in CALLS.items():
        read = "import json\nservers = json.load(open('{}'))['servers']\n"
        costs = [_python(read.format(file) + call) for file in files]
        _line(report, name, costs)
        growth = costs[-1].cpu_seconds / costs[-2].cpu_seconds
        miss = f"{name}: 100,000 servers take {growth:.0f} times 10,000's, goal 13"
        report.expect(growth < 13, miss)


def _keys(report: Report, folder: Path) -> None:
    report.table("CPU time and memory by keys, 100 servers", "", "1,000,000", "10,000,000")
    files = [folder / "few", folder / "many"]
    keys = "".join(f"{key}\n" for key in workloads.keys(workloads.USUAL)[:50_000])
    for times, file in zip((20, 200), files, strict=True):
        file.write_text(keys * times)
    cluster = ["--servers", ",".join(workloads.servers(100)), "-b", "ketama_weighted=1"]
    for words in (["locate"], ["balance"], ["diff", "--add", "localhost"]):
        _line(report, words[0], [_cost(COMMAND, *words, *cluster, "--keys", f) for f in files])


def growth(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder:
        _servers(report, Path(folder))
        _keys(report, Path(folder))


def _longest_host(client: str, largest: Largest) -> str:
    """The text of an f-string that makes the host of server `n`."""
    try:
        shardhash.Cluster([shardhash.Server("h")], largest.tables[0], client=client)
    except ValueError:
        # Its ring holds IP addresses.
        return "127.{n >> 16}.{n >> 8 & 255}.{n & 255}"
    return f"h{{n:0{largest.host_bytes - 1}}}"


def worst(report: Report) -> None:
    report.table("100,000 servers, longest hosts, heaviest weights", "", "to the first look-up")
    for client, largest in CLIENTS:
        host, weight = _longest_host(client.name, largest), largest.heaviest(100_000)
        servers = f"(Server(f'{host}', 11211, {weight}) for n in range(100_000))"
        cluster = f"Cluster({servers}, {largest.tables[0]}, client='{client.name}')"
        cost = _python(f"{cluster}.index('k')")
        _line(report, client.name, [cost])
        miss = f"{client.name} at the limits: {cost.cpu_seconds:.1f} s, goal 5"
        report.expect(client.name != "dalli" or cost.cpu_seconds < 5, miss)
