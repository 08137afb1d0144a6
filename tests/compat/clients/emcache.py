"""emcache's own cluster code, on nodes that never connect."""

import importlib.metadata
import platform
from types import SimpleNamespace

from tests.compat.python_pools import addresses
from tests.support import random_keys, require_module, storable_keys

# The installed extension was compiled for this machine.
CHAR = "unsigned" if platform.machine() == "aarch64" else "signed"

LARGEST = {"weight": 1}


def source():
    return f"emcache {importlib.metadata.version('emcache')}"


def cases(rng):
    # The first pair's labels score alike, and the second pair's are the same text.
    pools = [
        [("127.0.1.12", 11211), ("127.0.1.19", 11211)],
        [("127.0.1.1", 11211), ("127.0.1.11", 1211)],
    ]
    pools += [addresses(rng, size) for size in [1, 2, 3, 5, 8, 9, 16, 25, 30, 40, 100, 300] * 2]
    spelled = [[_spell(rng, *address) for address in pool] for pool in pools]
    both_orders = spelled + [pool[::-1] for pool in spelled]
    return [{"client": "emcache", "char": CHAR, "servers": pool} for pool in both_orders]


def keys(rng, count):
    texts = [key.encode() for key in storable_keys(rng.random(), count // 2)]
    mixed = texts + random_keys(rng.random(), count - len(texts) - 1, 1, 250)
    return [b"k95", *rng.sample(mixed, len(mixed))]


def rendezvous_nodes(servers, purge=True, marks=()):
    """What emcache picks among. Each node has its `position` in `servers`.

    `marks` are changes of health, each a server and whether it is now healthy.
    """
    emcache = require_module("emcache")

    def node(position, spec):
        if isinstance(spec, str) and spec.startswith("/"):
            address = emcache.MemcachedUnixSocketPath(spec)
            return SimpleNamespace(position=position, memcached_host_address=address, path=spec)
        host, port = spec.rsplit(":", 1) if isinstance(spec, str) else spec
        address = emcache.MemcachedHostAddress(host, int(port))
        return SimpleNamespace(
            position=position, memcached_host_address=address, host=host, port=port
        )

    nodes = [node(*numbered) for numbered in enumerate(servers)]
    cluster = object.__new__(emcache.cluster.Cluster)
    cluster._purge_unhealthy_nodes, cluster._cluster_events = purge, None
    cluster._healthy_nodes, cluster._unhealthy_nodes = list(nodes), []
    cluster._build_rdz_nodes()
    for server, healthy in marks:
        cluster._on_node_healthy_status_change_cb(nodes[servers.index(server)], healthy)
    return cluster._rdz_nodes


def ask(cases, keys):
    select = require_module("emcache").cluster.cyemcache.node_selection
    return [[select(key, nodes).position for key in keys] for nodes in map(_nodes, cases)]


def _nodes(case):
    steps = [*case.get("then", []), {"mark_down": case.get("down", [])}]
    marks = [(s, name == "mark_up") for step in steps for name in step for s in step[name]]
    purge = case.get("behaviors", {}).get("purge_unhealthy_nodes", False)
    return rendezvous_nodes(case["servers"], purge, marks)


def _spell(rng, host, port):
    return host if host.startswith("/") else rng.choice([[host, port], f"{host}:{port}"])
