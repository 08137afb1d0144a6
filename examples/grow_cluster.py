"""Ten nodes grow to eleven while a client reads. Does the hit rate match what `diff` predicted?

    python examples/grow_cluster.py

It needs memcached and pymemcache, and starts its own servers and discovery endpoint on loopback.
"""

import contextlib
import copy
import socketserver
import threading
from typing import Any

from loopback import HOST, memcached
from pymemcache import HashClient

import shardhash
from shardhash.contrib.pymemcache import follow

KEYS = [f"user:{number}" for number in range(20_000)]
BATCH = 1000
PLACEMENTS: dict[str, tuple[str, dict[str, Any]]] = {
    "modulo": ("pylibmc", {}),
    "ketama": ("pylibmc", {"ketama_weighted": True}),
    "rendezvous": ("pymemcache", {}),
}


class Endpoint(socketserver.TCPServer):
    """Answers as ElastiCache's configuration endpoint does, with the nodes at `ports`."""

    def __init__(self, ports: list[int]) -> None:
        super().__init__((HOST, 0), Answer)
        self.ports = ports


class Answer(socketserver.StreamRequestHandler):
    server: Endpoint

    def handle(self) -> None:
        nodes = [f"localhost|{HOST}|{port}" for port in self.server.ports]
        # The list only grows, so its length will do for a version.
        body = f"{len(nodes)}\n{' '.join(nodes)}\n"
        if self.rfile.readline():
            self.wfile.write(f"CONFIG cluster 0 {len(body)}\r\n{body}\r\nEND\r\n".encode())


def hit_rate(reader: HashClient) -> float:
    batches = (KEYS[at : at + BATCH] for at in range(0, len(KEYS), BATCH))
    return sum(len(reader.get_many(batch)) for batch in batches) / len(KEYS)


def grow(endpoint: Endpoint, ports: list[int], client: str, behaviors: dict[str, Any]) -> str:
    endpoint.ports = ports[:-1]
    address = f"{HOST}:{endpoint.server_address[1]}"
    cluster = shardhash.Cluster(
        shardhash.discover(address).servers(client), behaviors, client=client
    )
    planned = copy.copy(cluster)
    planned.add_server(f"localhost:{ports[-1]}")
    predicted = 1 - cluster.diff(planned).moved

    with shardhash.watch(address, cluster, interval=0.05) as watcher:
        reader = follow(HashClient([], default_noreply=False, no_delay=True), watcher)
        reader.flush_all()
        reader.set_many(dict.fromkeys(KEYS, b"cached"))
        before = hit_rate(reader)
        endpoint.ports = ports
        while len(watcher.discovery.nodes) < len(ports):
            reader.get_many(KEYS[:BATCH])
        # Misses are not filled in, so this is the cost of the change itself.
        after = hit_rate(reader)
        reader.close()
    return f"{before:10.1%}{predicted:10.1%}{after:10.1%}"


def main() -> None:
    with contextlib.ExitStack() as running:
        ports = [running.enter_context(memcached()) for _ in range(11)]
        endpoint = running.enter_context(Endpoint(ports))
        threading.Thread(target=endpoint.serve_forever, args=[0.05], daemon=True).start()
        running.callback(endpoint.shutdown)
        print(f"{'hit rate':12}{'before':>10}{'predicted':>10}{'measured':>10}")
        for name, (client, behaviors) in PLACEMENTS.items():
            print(f"{name:12}{grow(endpoint, ports, client, behaviors)}")


if __name__ == "__main__":
    main()
