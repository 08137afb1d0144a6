"""Server indexes from both pylibmc wheels and from the system's libmemcached."""

import random

from tests.compat import real_pylibmc
from tests.compat.real_libmemcached import Libmemcached, library
from tests.compat.scenarios import WHEELS, play, random_scenario
from tests.support import random_keys

from . import traps

_KEYS = [b"", b"a\0b", *random_keys(3, 30, 1, 40), *random_keys(4, 8, 120, 300)]
_SIZES = [1, 2, 3, 4, 5, 6, 8] * 12 + [13, 25, 47, 100]


def _wheel(wheel, scenarios, keys):
    answers = real_pylibmc.ask(wheel, [(scenario, keys) for scenario in scenarios])
    inside, client = WHEELS[wheel]
    return {
        "source": f"pylibmc {wheel} wheel, with libmemcached {inside}, x86-64",
        "client": client,
        "keys": keys,
        "cases": [
            {**scenario, "indexes": states[-1][0]}
            for scenario, states in zip(scenarios, answers, strict=True)
        ],
    }


def record_traps():
    return _wheel("1.8.0", traps.TRAPS, traps.KEYS)


def record_pylibmc(wheel):
    sizes = [*_SIZES, 101, 150]
    return _wheel(wheel, [random_scenario(n, wheel, size) for n, size in enumerate(sizes)], _KEYS)


def _libmemcached_case(seed, count):
    rng = random.Random(seed)
    weights = rng.choice([[""], ["", ":0", ":1"], ["", ":2", " 3", ":70000"]])

    def server():
        host = rng.choice([f"127.0.3.{rng.randrange(1, 255)}"] * 5 + ["localhost", "[::1]"])
        address = f"{host}:{rng.choice([11211, 11211, 11212, 0])}{rng.choice(weights)}"
        return rng.choice([address] * 8 + [host, f"/nonexistent/{rng.randrange(99)}.sock"])

    def call():
        name, values = rng.choice(
            [
                ("hash", [0, 1, 2, 3, 4, 5, 6, 8, 9, 10]),
                ("distribution", [0, 1, 2, 4, 4, 5, 6]),
                ("ketama", [0, 1, 1]),
                ("ketama_weighted", [0, 1, 1]),
                ("ketama_hash", [1, 2]),
                ("sort_hosts", [0, 1, 1]),
                ("hash_with_prefix_key", [0, 1]),
            ]
        )
        return {name: rng.choice(values)}

    case = {
        "servers": [server() for _ in range(count)],
        "behaviors": call(),
        "then": ["clone" if rng.random() < 0.15 else call() for _ in range(rng.randrange(6))],
    }
    *_, client = play(Libmemcached.create, case)
    return {**case, "indexes": list(map(client.hash, _KEYS))}


def record_libmemcached():
    return {
        "source": f"Debian's libmemcached {library().memcached_lib_version().decode()}, x86-64",
        "client": "libmemcached",
        "keys": _KEYS,
        "cases": [_libmemcached_case(seed, count) for seed, count in enumerate(_SIZES)],
    }
