"""The Python package against the Python clients' own placement code. Nothing connects."""

from collections.abc import Callable, Sequence
from typing import Any

import memcache
import pymemcache
import uhashring
from emcache._cython import cyemcache

import shardhash

from . import workloads
from .python_wheel import BATCH
from .report import Report, Row
from .timing import in_batches, race, singly

POOL = workloads.servers(100)


def _row(
    name: str,
    goal: float,
    ours: shardhash.Cluster,
    peer: Callable[[Any], Any],
    server_of: Callable[[Any], str],
    keys: Sequence[Any],
    peer_keys: int = 1 << 14,
) -> Row:
    """The slow peers get the first `peer_keys` keys. `server_of` reads a peer's answer."""
    some = keys[:peer_keys]
    if [POOL[index] for index in ours.index_many(some)] != [server_of(peer(key)) for key in some]:
        raise SystemExit(f"the answers differ for {name}")
    passes = singly(peer, some), singly(ours.index, keys), in_batches(ours.index_many, keys, BATCH)
    return Row(f"Python, {name}", *race(*passes), goals=(goal, goal))


def _emcache(keys: list[bytes]) -> Row:
    nodes = [cyemcache.RendezvousNode(server.replace(":", ""), server) for server in POOL]
    select = cyemcache.node_selection
    ours = shardhash.Cluster(POOL, client="emcache")
    return _row("emcache", 4, ours, lambda key: select(key, nodes), str, keys)


def _pymemcache(keys: list[str]) -> Row:
    ours = shardhash.Cluster(POOL, client="pymemcache")
    peer = pymemcache.HashClient(POOL).hasher.get_node
    return _row("pymemcache", 1000, ours, peer, str, keys, peer_keys=200)


def _python_memcached(keys: list[bytes]) -> Row:
    client = memcache.Client(POOL)
    for host in client.servers:
        # A built-in that returns true: cheaper than the real check of an open connection.
        host.connect = True.__bool__
    ours = shardhash.Cluster(POOL, client="python-memcached")

    def server_of(answer: Any) -> str:
        return f"{answer[0].ip}:{answer[0].port}"

    return _row("python-memcached", 3, ours, client._get_server, server_of, keys)


def _uhashring(keys: list[str], hash_fn: str | None) -> Row:
    ours = shardhash.Cluster(POOL, {"hash_fn": hash_fn}, client="uhashring")
    peer = uhashring.HashRing(POOL, hash_fn=hash_fn).get_node
    name = f"uhashring's {hash_fn or 'default ring'}"
    return _row(name, 10 if hash_fn else 3, ours, peer, str, keys)


def headline(report: Report) -> None:
    report.table("Python: other clients, 100 servers, 16-48 byte keys")
    texts = workloads.keys(workloads.USUAL)
    encoded = [key.encode() for key in texts]
    report.add(_emcache(encoded))
    report.add(_pymemcache(texts))
    report.add(_python_memcached(encoded))
    report.add(_uhashring(texts, "ketama"))
    report.add(_uhashring(texts, None))
