"""Real clients that keep writing while real servers stop and start.

A writer is a process that holds one client for each case, a cluster file as a dict. It reads
`[cases, keys]` as a line of JSON. Then for each line `number value` it sets every key to the value
through that case's client, whether or not that fails, and prints `done`.
"""

import contextlib
import json
import os
import select
import subprocess
import sys
import time
from pathlib import Path

import shardhash
from tests.compat.clients import gomemcache, node_memcached, php_memcached, spymemcached
from tests.support import Memcached, old_peer, require, require_module, require_program, run
from tests.support.fillers import proxy_to

KEYS = [f"key:{number}" for number in range(400)]

_DRIVERS = Path(__file__).with_name("drivers")
_MODULES = {"python-memcached": "memcache"}
_PATIENCE = 40
# More than any client here needs to reach its limit of failures.
_FEWEST_ROUNDS = 3


def place(cluster, key):
    """The key's index, or None if the client gives up."""
    try:
        return cluster.index(key)
    except shardhash.NoServerError:
        return None


class Outage:
    """Stops and starts servers, and marks them so in each case's cluster."""

    def __init__(self, servers, cases, write, running):
        self._servers, self._cases, self._write, self._running = servers, cases, write, running
        self.clusters = [shardhash._restore(json.dumps(case)) for case in cases]
        self._stopped, self._writes = set(), 0

    def stop(self, *positions):
        for position in positions:
            self._servers[position].stop()
            self._stopped.add(position)
            for cluster in self.clusters:
                cluster.mark_down(cluster.servers[position])
        return self.compare()

    def start(self, *positions):
        for position in positions:
            old = self._servers[position]
            new = Memcached(host=old.host, port=old.port)
            self._servers[position] = self._running.enter_context(new)
            self._stopped.remove(position)
            for cluster in self.clusters:
                cluster.mark_up(cluster.servers[position])
        return self.compare()

    def compare(self):
        """Writes until every client, in one round, stores every key where its cluster says.

        So a client that should keep a server is judged once the others have given it up.
        Returns how many keys each client stored nowhere.
        """
        places = ([place(cluster, key) for key in KEYS] for cluster in self.clusters)
        ours = [[None if at in self._stopped else at for at in each] for each in places]
        deadline, rounds = time.monotonic() + _PATIENCE, 0
        while True:
            real, rounds = list(map(self._holders, range(len(ours)))), rounds + 1
            if rounds >= (_FEWEST_ROUNDS if self._stopped else 1) and real == ours:
                return [holders.count(None) for holders in real]
            if time.monotonic() > deadline:
                for case, theirs, expected in zip(self._cases, real, ours, strict=True):
                    assert theirs == expected, f"{case} without {self._stopped}"

    def _holders(self, number):
        self._writes += 1
        value = f"v{self._writes}"
        self._write(number, value)
        holders = dict.fromkeys(KEYS)
        for position, server in enumerate(self._servers):
            if position in self._stopped:
                continue
            with server.connect() as connection, connection.makefile("rb") as replies:
                connection.sendall(f"get {' '.join(KEYS)}\r\n".encode())
                while (header := replies.readline()) != b"END\r\n":
                    if replies.readline().strip() == value.encode():
                        holders[header.split()[1].decode()] = position
        return list(holders.values())


@contextlib.contextmanager
def outage(servers, cases, folder):
    """An `Outage` whose clients have all written with every server up."""
    with contextlib.ExitStack() as running:
        start = _proxies if cases[0]["client"] == "twemproxy" else _writer
        found = Outage(list(servers), cases, start(cases, folder, running), running)
        assert not any(found.compare())
        yield found


def _proxies(cases, _, running):
    pools = [proxy_to(case["servers"], case["behaviors"]) for case in cases]
    proxies = [running.enter_context(pool) for pool in pools]
    replies = [running.enter_context(proxy.makefile("rb")) for proxy in proxies]

    def write(number, value):
        sets = (f"set {key} 0 0 {len(value)}\r\n{value}\r\n" for key in KEYS)
        proxies[number].sendall("".join(sets).encode())
        assert all(replies[number].readline() for _ in KEYS)

    return write


def _writer(cases, folder, running):
    command, environment = _command(cases, folder)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    process = running.enter_context(subprocess.Popen(command, env=environment, **pipes))
    running.callback(process.kill)
    is_java = cases[0]["client"] == "spymemcached"
    print(" ".join(KEYS) if is_java else json.dumps([cases, KEYS]), file=process.stdin)

    def write(number, value):
        print(number, value, file=process.stdin, flush=True)
        assert select.select([process.stdout], [], [], _PATIENCE)[0], "the client hangs"
        assert process.stdout.readline() == "done\n"

    return write


def _command(cases, folder):
    name, _, version = cases[0]["client"].partition("@")
    match name:
        case "dalli":
            return [require_program("ruby"), _DRIVERS / "writer.rb"], None
        case "php-memcached":
            return [php_memcached.php(), _DRIVERS / "writer.php"], None
        case "node-memcached":
            node_memcached.source()
            environment = {**os.environ, "NODE_PATH": str(node_memcached.MODULES)}
            return [require_program("node"), _DRIVERS / "writer.js"], environment
        case "gomemcache":
            build = [require_program("go"), "build", "-o", folder / "go", _DRIVERS / "writer.go"]
            run(*build, env=gomemcache.environment())
            return [folder / "go"], None
        case "spymemcached":
            require(spymemcached.JAR.exists(), "libspymemcached-java")
            java = [require_program("java"), "-XX:TieredStopAtLevel=1", "-cp", spymemcached.JAR]
            words = ([*case["behaviors"].values(), ",".join(case["servers"])] for case in cases)
            return [*java, _DRIVERS / "Writer.java", *map(" ".join, words)], None
    require_module(_MODULES.get(name, name))
    environment = old_peer(name, version) if version == "1.59" else None
    return [sys.executable, _DRIVERS / "python_clients.py"], environment
