"""Real servers on loopback."""

import contextlib
import fcntl
import os
import socket
import subprocess
import tempfile
import time

from .peers import memcached_program

# pytest-xdist numbers its workers. Each has 127.N.0.0/16 to itself, and so every port there.
_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
OWN_NETWORK = f"127.{100 + _WORKER}"
OWN_HOST = f"{OWN_NETWORK}.0.1"


def _family(host):
    return socket.AF_INET6 if ":" in host else socket.AF_INET


def free_port(host=OWN_HOST):
    """A TCP port that nothing listens on just now."""
    with socket.socket(_family(host)) as probe:
        probe.bind((host, 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def recorded_addresses():
    """Waits for a turn at addresses that recorded answers depend on, and so no worker owns."""
    with open(__file__) as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def _connect(address):
    unix = isinstance(address, str)
    connection = socket.socket(socket.AF_UNIX if unix else _family(address[0]))
    try:
        connection.settimeout(10)
        connection.connect(address)
    except OSError:
        connection.close()
        raise
    return connection


@contextlib.contextmanager
def serving(command, address):
    """Runs a server, from when it listens on `address` (a path, or host and port) to the exit."""
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen([str(word) for word in command], stdout=log, stderr=log)
        try:
            deadline = time.monotonic() + 20
            while True:
                with contextlib.suppress(OSError), _connect(address):
                    break
                if process.poll() is not None or time.monotonic() > deadline:
                    log.seek(0)
                    raise RuntimeError(f"{command[0]} did not start: {log.read().decode()}")
                time.sleep(0.005)
            yield process
        finally:
            process.kill()
            process.wait()


class Memcached:
    """A running memcached, and a context manager that stops it. `spec` is how pylibmc names it."""

    def __init__(self, *arguments, host=OWN_HOST, port=None, unix=False, release="system"):
        self._running = contextlib.ExitStack()
        command = [memcached_program(release), "-t", "1", "-m", "64", "-U", "0"]
        if os.geteuid() == 0:
            command += ["-u", "root"]
        if unix:
            # Not under pytest's tmp_path, which can be longer than a socket's path may be.
            folder = self._running.enter_context(tempfile.TemporaryDirectory())
            self.host, self.port = f"{folder}/memcached.sock", 0
            self.address = self.spec = self.host
            command += ["-s", self.host]
        else:
            self.host, self.port = host, port or free_port(host)
            self.address = (host, self.port)
            self.spec = f"[{host}]:{self.port}" if ":" in host else f"{host}:{self.port}"
            command += ["-l", host, "-p", self.port]
        self.process = self._running.enter_context(serving([*command, *arguments], self.address))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        """Kills the server. Safe to call twice."""
        self._running.close()

    def connect(self):
        """A new socket to the server."""
        return _connect(self.address)

    def holds(self, keys):
        """Those of `keys` (`str` or `bytes`) that this server has, asked with no client library."""
        found = set()
        with self.connect() as connection, connection.makefile("rb") as replies:
            for key in keys:
                connection.sendall(b"get %s\r\n" % (key.encode() if isinstance(key, str) else key))
                reply = replies.readline()
                if reply.startswith(b"VALUE "):
                    found.add(key)
                    replies.read(int(reply.split()[-1]) + 2)
                    reply = replies.readline()
                assert reply == b"END\r\n", reply
        return found
