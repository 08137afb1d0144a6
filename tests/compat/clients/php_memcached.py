"""PHP's Memcached class. Its session handler is compared in test_php_sessions.py."""

import json
from pathlib import Path

from tests.support import require, require_program, run, storable_keys

_DRIVER = Path(__file__).with_name("drivers") / "php_memcached.php"

# No HASH_HSIEH: Debian builds libmemcached without it.
_HASHES = ["DEFAULT", "MD5", "CRC", "FNV1_64", "FNV1A_64", "FNV1_32", "FNV1A_32", "MURMUR"]
_HASH_VALUES = [*(f"HASH_{name}" for name in _HASHES), "Memcached::HASH_MD5", 9, 10]
_OPTIONS = {
    "OPT_HASH": _HASH_VALUES,
    "OPT_LIBKETAMA_HASH": _HASH_VALUES,
    "OPT_DISTRIBUTION": ["DISTRIBUTION_MODULA", "DISTRIBUTION_VIRTUAL_BUCKET", 1, 2, 4, 5],
    "Memcached::OPT_DISTRIBUTION": ["Memcached::DISTRIBUTION_CONSISTENT"],
    "OPT_LIBKETAMA_COMPATIBLE": [True, True, False],
    "16": [1, 0],
    "3": [1, 0],
    "OPT_PREFIX_KEY": ["app:", "", 42],
    "-1002": ["site."],
    "OPT_HASH_WITH_PREFIX_KEY": [True, True, False],
    "OPT_SORT_HOSTS": [True, False],
    "OPT_REMOVE_FAILED_SERVERS": [True],
    "OPT_SERIALIZER": ["SERIALIZER_PHP"],
}

LARGEST = {"tables": [{"OPT_LIBKETAMA_COMPATIBLE": True}]}


def php():
    program = require_program("php")
    require("memcached" in run(program, "-m").split(), "php-memcached")
    return program


def source():
    return "php-memcached " + run(php(), "-r", "echo phpversion('memcached');")


def _pool(rng, size):
    def server(number):
        address = rng.choice(
            4 * [[f"127.0.{rng.randrange(256)}.{number}", rng.choice([11211, 0, 11212])]]
            + [["::1", 12000 + number], ["localhost", 13000 + number]]
            + [[f"/tmp/cache{number}.sock", rng.choice([0, 0, 11211, 7])]]
        )
        return address + rng.choice([[], [rng.randint(0, heaviest)]])

    heaviest = rng.choice([1, 5, 100])
    return [server(number) for number in rng.sample(range(1, 255), size)]


def _options(rng, most):
    names = rng.sample(list(_OPTIONS), rng.randint(0, most))
    return {name: rng.choice(_OPTIONS[name]) for name in names}


def _random_case(rng):
    pool = _pool(rng, rng.choice([1, 25, *range(2, 14)]))
    split = rng.randint(1, len(pool))
    behaviors = _options(rng, 4)
    if rng.random() < 0.3:
        behaviors["memcached.default_consistent_hash"] = rng.choice(["1", "On", "0"])
    then = [_options(rng, 2), _options(rng, 2)]
    if pool[split:]:
        then.insert(1, {rng.choice(["add_servers", "push_servers"]): pool[split:]})
    return {"behaviors": behaviors, "servers": pool[:split], "then": [s for s in then if s]}


def cases(rng):
    pool = [[f"127.0.1.{number}", 11211, number] for number in (1, 2, 3)]
    ring, ketama = {"OPT_DISTRIBUTION": 1}, {"OPT_LIBKETAMA_COMPATIBLE": True}
    sockets = [["/tmp/a.sock", 0], ["/tmp/b.sock", 0]]
    traps = [
        {"servers": pool, "then": [ring]},
        {"behaviors": ring, "servers": pool},
        # Setting what is already set neither ends the weighting nor rebuilds the ring.
        {"behaviors": ring, "servers": pool, "then": [ring]},
        {"servers": pool, "then": [ring, {"OPT_HASH": "HASH_MD5"}, ring]},
        {"servers": pool, "then": [ketama, ring]},
        {"servers": pool, "then": [ketama, {"OPT_LIBKETAMA_COMPATIBLE": False}]},
        {"behaviors": ketama, "servers": pool[:1], "then": [{"add_servers": sockets}]},
        {"behaviors": ketama, "servers": pool[:1], "then": [{"push_servers": sockets}]},
    ]
    found = traps + [_random_case(rng) for _ in range(250)]
    return [{"client": "php-memcached", **case} for case in found]


def keys(rng, count):
    return ["k" * 245, "k" * 250, *storable_keys(rng.random(), count)]


def ask(cases, keys):
    def calls(case):
        options = dict(case.get("behaviors", {}))
        ini = {name: options.pop(name) for name in list(options) if name.startswith("memcached.")}
        steps = [options, {"push_servers": case["servers"]}, *case.get("then", [])]
        return {"ini": ini, "steps": steps}

    request = {"cases": list(map(calls, cases)), "keys": [key.encode().hex() for key in keys]}
    return json.loads(run(php(), _DRIVER, input=json.dumps(request)))
