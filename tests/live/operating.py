"""A site on six servers, and running the operator's commands on it."""

import contextlib
import json
import subprocess
import threading

from tests.support import OWN_NETWORK, command_path, require_module
from tests.support.sites import answer

KEYS = [f"user:{number * 7919:x}" for number in range(3000)]


def six(memcached, *arguments):
    return [memcached(*arguments, host=f"{OWN_NETWORK}.9.{n}") for n in range(1, 7)]


def specs(servers):
    return [server.spec for server in servers]


def command(name, servers, *flags, status=0):
    """The finished process. The servers may be given by their specs."""
    listed = ",".join(getattr(server, "spec", server) for server in servers)
    words = [command_path(), name, "--servers", listed, *map(str, flags)]
    done = subprocess.run(words, capture_output=True, text=True, timeout=120)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def report(name, servers, *flags, status=0):
    return json.loads(command(name, servers, "--json", *flags, status=status).stdout)


def client(servers, behaviors=None):
    return require_module("pylibmc").Client(specs(servers), behaviors=behaviors)


def stats(server):
    lines = answer(server, b"stats").decode().splitlines()[:-1]
    return {line.split()[1]: line.split()[2] for line in lines}


def put(server, key, value=b"v", lifetime=0):
    request = b"set %s 0 %d %d\r\n%s" % (key.encode(), lifetime, len(value), value)
    assert answer(server, request, b"\r\n") == b"STORED\r\n"


def plant_strays(servers, keys):
    place = client(servers).hash
    for key in keys:
        put(servers[place(key) - 1], key)


@contextlib.contextmanager
def reading(servers, keys):
    """Gets `keys` over and over, a few thousand a second."""
    stop, reader = threading.Event(), client(servers)

    def read():
        while not stop.wait(0.02):
            for key in keys:
                reader.get(key)

    thread = threading.Thread(target=read)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def metrics(text):
    """By name, each sample's labels and value, as Prometheus's own library reads them."""
    parser = require_module("prometheus_client.parser")
    families = parser.text_string_to_metric_families(text)
    return {one.name: [(sample.labels, sample.value) for sample in one.samples] for one in families}
