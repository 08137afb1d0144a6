"""Perl's Cache::Memcached::Fast, from Debian, before servers that answer with their address."""

from tests.compat.clients import perl_cache_memcached as plain
from tests.compat.clients.twemproxy import back_ends

MODULE = "Cache::Memcached::Fast"

LARGEST = {"tables": [{"ketama_points": 160}, {}], "weight": 100, "total_weight": 100_000}

_ADDRESSES = [f"127.81.0.{n}:{port}" for n in range(1, 16) for port in (11211, 21212)]

keys = plain.keys


def source():
    return plain.source(MODULE)


def _random_case(rng):
    spellings = [*_ADDRESSES, "127.81.1.1:011211", "::1:21213"]
    servers = rng.sample(spellings, rng.choice([1, 2, 3, 4, 5, 7, 12, 30]))
    weights = rng.choice([[], [1, 2, 3], [1, 2.5, 0.3, 4.75], [0.7, 1.1], [1, 2**31 // 30]])
    if weights:
        servers = [[server, rng.choice(weights)] for server in servers]
    offered = {
        "namespace": rng.choice(["app:", "é"]),
        "hash_namespace": rng.choice([1, 1, 0]),
        "ketama_points": rng.choice([5, 150, 160] if max(weights, default=1) < 9 else [0]),
    }
    behaviors = {name: value for name, value in offered.items() if rng.random() < 0.5}
    return {"client": "perl-cache-memcached-fast", "servers": servers, "behaviors": behaviors}


def cases(rng):
    return [_random_case(rng) for _ in range(50)]


def ask(cases, keys):
    addresses = {plain.address(server) for case in cases for server in case["servers"]}
    with back_ends(addresses, folder=None):
        return plain.ask(cases, keys, MODULE)
