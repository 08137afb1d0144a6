"""Perl's Cache::Memcached, from Debian."""

import json
import subprocess

from tests.compat import pools
from tests.support import require, require_program, run, storable_keys

MODULE = "Cache::Memcached"


def source(module=MODULE):
    command = [require_program("perl"), f"-M{module}", "-e", f"print {module}->VERSION"]
    found = subprocess.run(command, capture_output=True, text=True).stdout
    return f"{module} {require(found, module)}"


def cases(rng):
    def case(size):
        spellings = [*["{}:{}"] * 4, "/run/{}.sock"]
        servers = [rng.choice(spellings).format(*each) for each in pools.addresses(rng, size)]
        if size > 1 and rng.random() < 0.6:
            servers[1:] = [[server, rng.choice([0, 1, 2, 3, 50])] for server in servers[1:]]
        behaviors = rng.choice([{}, {"namespace": "app:"}])
        return {"client": "perl-cache-memcached", "servers": servers, "behaviors": behaviors}

    return [case(size) for size in [1, 2, 100, *rng.choices(range(2, 20), k=27)]]


def keys(rng, count):
    # "ob" has a 15-bit CRC of 0.
    return ["ob", *storable_keys(rng.random(), count)]


def address(server):
    return server if isinstance(server, str) else server[0]


def ask(cases, keys, module=MODULE):
    source(module)
    calls = [{**case, "down": list(map(address, case.get("down", [])))} for case in cases]
    request = json.dumps({"cases": calls, "keys": [key.encode().hex() for key in keys]})
    lines = run("perl", pools.DRIVERS / "cache_memcached.pl", module, input=request).splitlines()
    answers = []
    for case, line in zip(cases, lines, strict=True):
        positions = {address(server): at for at, server in enumerate(case["servers"])} | {"": None}
        answers.append([positions[found] for found in line.split("\t")])
    return answers
