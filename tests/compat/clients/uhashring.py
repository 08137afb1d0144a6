"""uhashring's HashRing, from PyPI."""

from importlib.metadata import version

from tests.compat import pools
from tests.support import random_keys, require_module

LARGEST = {"weight": 100, "total_weight": 100_000}


def source():
    return f"uhashring {version('uhashring')}"


def _random_case(rng):
    spellings = [*["{}:{}"] * 4, "{}", "{}:{}_None_None", "/run/{}.sock", "[::1]:{1}"]
    addresses = pools.addresses(rng, rng.choice([1, 2, 3, 5, 7, 12]))
    nodes = [rng.choice(spellings).format(*address) for address in addresses]
    if rng.random() < 0.5:
        settings = [1, 2, 3, {"weight": 2}, {"vnodes": 7}, {"vnodes": 50, "weight": 3}]
        nodes = [[node, rng.choice(settings)] for node in dict.fromkeys(nodes)]
    elif rng.random() < 0.3:
        nodes.insert(rng.randrange(len(nodes)), nodes[-1])
    offered = {"hash_fn": "ketama", "vnodes": rng.choice([3, 100]), "replicas": rng.randint(1, 4)}
    return nodes, {name: value for name, value in offered.items() if rng.random() < 0.4}


def cases(rng):
    three = [f"{host}:11211" for host in pools.numbered_hosts(3)]
    fixed = [(three, {}), (three, {"hash_fn": "ketama"}), ([[three[0], 0], [three[1], 1]], {})]
    found = fixed + [_random_case(rng) for _ in range(27)]
    return [{"client": "uhashring", "servers": s, "behaviors": b} for s, b in found]


def keys(rng, count):
    on_a_point = [f"127.0.1.{host}:11211-{number}" for host in (1, 2) for number in range(5)]
    texts = pools.text_keys(rng, count, range(40))
    return [*on_a_point, *texts, *random_keys(rng.random(), count // 10, longest=20)]


def ask(cases, keys):
    def positions(case):
        listed = case["servers"]
        nodes = dict(listed) if isinstance(listed[0], list) else listed
        ring = require_module("uhashring").HashRing(nodes, **case["behaviors"])
        names = list(nodes)
        return [names.index(ring.get_node(key)) for key in keys]

    return list(map(positions, cases))
