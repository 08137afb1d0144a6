"""Seeded random pylibmc configurations: servers, behaviors, and the calls made afterwards.

A scenario is `{"servers": [...], "behaviors": {...}, "then": [{...} or "clone", ...]}`. Every
server is on loopback, or a socket in a folder that doesn't exist.
"""

import random

# The libmemcached inside each wheel, and our name for that client.
WHEELS = {"1.8.0": ("1.1.4", "pylibmc"), "1.6.3": ("1.0.16", "pylibmc@1.6.3")}

# Neither wheel has hsieh, and 1.6.3 has no murmur3.
HASHES = "default md5 crc fnv1_64 fnv1a_64 fnv1_32 fnv1a_32 murmur jenkins murmur3".split()  # noqa: SIM905
DISTRIBUTIONS = [
    "modula",
    "consistent",
    "consistent ketama",
    "consistent ketama spy",
    "virtual bucket",
    "consistent weighted",
]
INERT = {"tcp_nodelay": 1, "no_block": 1, "cas": 1, "connect_timeout": 250, "dead_timeout": 60}

# libmemcached 1.0.16 overruns its heap when a ring of more servers than this turns weighted.
OLD_RING_ROOM = 6


def _servers(rng, count, weights):
    if weights[0] == 1 and max(weights) == 1 and rng.random() < 0.15:
        return [f"/nonexistent/cache-{rng.randrange(count * 3)}.sock" for _ in range(count)]
    prefix = "udp:" if rng.random() < 0.05 else ""
    addresses, servers = [], []
    for weight in weights:
        host = f"127.{rng.randrange(3)}.{rng.randrange(256)}.{rng.randrange(1, 255)}"
        host = rng.choice([host] * 6 + ["localhost", "[::1]", "127.0.0.1"])
        port = rng.choice([11211, 11211, 11211, 11212, 0, rng.randrange(1, 65536)])
        if addresses and rng.random() < 0.05:
            host, port = rng.choice(addresses)
        addresses.append((host, port))
        spellings = [f"{host}:{port}:{weight}"]
        if weight == 1:
            spellings += [f"{host}:{port}", host] if port == 11211 else [f"{host}:{port}"]
        servers.append(prefix + rng.choice(spellings))
    return servers


def _weights(rng, count):
    choices = rng.choice([[1], [1], [1, 1, 1, 2], [0, 1, 2, 3, 5], [7], [1, 600, 65535, 65538]])
    return rng.choices(choices, k=count)


def _behaviors(rng, hashes, may_turn_weighted, share):
    offered = {
        "hash": rng.choice(hashes),
        "ketama_hash": rng.choice(hashes),
        "ketama": rng.random() < 0.8,
        "ketama_weighted": may_turn_weighted and rng.random() < 0.8,
        "distribution": rng.choice(DISTRIBUTIONS if may_turn_weighted else DISTRIBUTIONS[:-1]),
        "_sort_hosts": rng.random() < 0.7,
        "_hash_with_prefix_key": rng.random() < 0.7,
        "namespace": rng.choice(["app:", "v", "n" * 127]),
        "num_replicas": rng.randrange(3),
        **dict([rng.choice(list(INERT.items()))]),
    }
    names = [name for name in offered if rng.random() < share]
    rng.shuffle(names)
    return {name: offered[name] for name in names}


def random_scenario(seed, wheel, count):
    """A scenario with `count` servers that the given pylibmc release survives."""
    rng = random.Random(f"{wheel}/{seed}")
    hashes = HASHES[:-1] if wheel == "1.6.3" else HASHES
    fragile = wheel == "1.6.3" and count > OLD_RING_ROOM
    weights = _weights(rng, count)
    if fragile and max(weights) > 1:
        weights[0] = 2
    return {
        "servers": _servers(rng, count, weights),
        "behaviors": _behaviors(rng, hashes, True, 0.35),
        "then": [
            "clone" if rng.random() < 0.25 else _behaviors(rng, hashes, not fragile, 0.18)
            for _ in range(rng.randrange(6))
        ],
    }


def play(create, scenario):
    """Yields the client, pylibmc's or ours, once constructed and again after each later call."""

    def native(behaviors):
        # pylibmc misreads a `str` namespace, and JSON has no bytes.
        return {k: v.encode() if k == "namespace" else v for k, v in behaviors.items()}

    client = create(scenario["servers"], native(scenario["behaviors"]))
    yield client
    for call in scenario["then"]:
        if call == "clone":
            client = client.clone()
        else:
            client.set_behaviors(native(call))
        yield client
