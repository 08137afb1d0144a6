"""PHP's Memcache class. Its session handler and its copies are compared in test_php_memcache.py."""

import json

from tests.compat import pools
from tests.support import require, require_program, run, storable_keys

CLIENT = "php-memcache@4.0.5"

LARGEST = {"weight": 100, "total_weight": 100_000}


def php():
    program = require_program("php")
    require("memcache" in run(program, "-m").split(), "php-memcache")
    return program


def source():
    return "php-memcache " + run(php(), "-r", "echo phpversion('memcache');")


def _random_case(rng, size):
    def server(number, host, port):
        odd = [["[::1]", number + 1], [f"unix:///run/{host}", 0], [f"tcp://{host}", port]]
        address = rng.choice([[host, port]] * 6 + odd + [["localhost", number + 1]])
        return [*address, rng.randint(1, heaviest)]

    heaviest = rng.choice([1, 1, 5])
    servers = [server(n, *address) for n, address in enumerate(pools.addresses(rng, size))]
    if rng.random() < 0.3:
        servers = [
            f"{host}:{port}:{rng.randint(1, 2)}" for host, port in pools.addresses(rng, size)
        ]
    offered = {
        "memcache.hash_strategy": rng.choice(["standard", "Standard", "consistent"]),
        "memcache.hash_function": rng.choice(["fnv", "fnv", "crc32"]),
        "memcache.prefix_static_key": rng.choice(["site:", "my é", "p" * 240]),
    }
    behaviors = {name: value for name, value in offered.items() if rng.random() < 0.5}
    return {"client": CLIENT, "servers": servers, "behaviors": behaviors}


def cases(rng):
    return [_random_case(rng, size) for size in [1, 2, 100, *rng.choices(range(2, 14), k=37)]]


def keys(rng, count):
    # "ob" has a 15-bit CRC of 0.
    edges = ["ob", "a b", "a\tb\x7f", "a\0b", "x.lock", *("k" * n for n in (249, 250, 251, 300))]
    return [*edges, *storable_keys(rng.random(), count)]


def ask(cases, keys):
    def fields(server):
        if isinstance(server, list):
            return server
        host, port, weight = server.split(":")
        return [host, int(port), int(weight)]

    def calls(case):
        servers = list(map(fields, case["servers"]))
        return {"ini": case["behaviors"], "servers": servers, "down": pools.down_positions(case)}

    request = {"cases": list(map(calls, cases)), "keys": [key.encode().hex() for key in keys]}
    return json.loads(run(php(), pools.DRIVERS / "php_memcache.php", input=json.dumps(request)))
