"""The memcached package for Node.js, from npm."""

import json
import os
import sys
from pathlib import Path

from tests.compat import pools
from tests.support import require, require_program, run

MODULES = Path(sys.prefix, "npm", "node_modules")

# These two share a point, on which "k3415" falls.
TIED = ["127.0.1.1:11211", "127.0.1.87:11211"]
# Equal weights give these pools 39 digests a server, or would with libketama's rounding.
ROUNDED_SIZES = [7, 14, 25, 28, 49]


def version(package):
    manifest = MODULES / package / "package.json"
    require(manifest.exists(), f"the npm package {package}")
    return json.loads(manifest.read_text())["version"]


def source():
    return f"memcached {version('memcached')} with hashring {version('hashring')}"


def _random_case(rng):
    servers = []
    for host, port in pools.addresses(rng, rng.choice([1, 2, 3, 5, 7, 12, 30])):
        odd = [host, f"{host}:0{port}", f"localhost:{port}", f"::1:{port}", f"/nonexistent/{host}"]
        servers.append(rng.choice([f"{host}:{port}"] * 6 + odd))
    if rng.random() < 0.5:
        weights = rng.choice([[1, 2, 3], [0, 5, "2", {"weight": 4}], [1, 1000, 2**32 - 1]])
        servers = [[server, rng.choice(weights)] for server in dict.fromkeys(servers)]
    offered = {
        "namespace": rng.choice(["app:", "", "é"]),
        "algorithm": rng.choice(["md5", "MD5", "sha1", "sha256", "sha512", None]),
        "compatibility": rng.choice(["ketama", "hash_ring", "Ketama", "", False]),
        "compatiblity": rng.choice(["ketama", "hash_ring"]),
        "maxKeySize": 20,
        "redundancy": 1,
    }
    return servers, {name: value for name, value in offered.items() if rng.random() < 0.5}


def cases(rng):
    fixed = [TIED, TIED[::-1], TIED * 2, *map(pools.numbered_hosts, ROUNDED_SIZES)]
    found = [(servers, {}) for servers in fixed] + [_random_case(rng) for _ in range(90)]
    return [{"client": "node-memcached", "servers": s, "behaviors": b} for s, b in found]


def keys(rng, count):
    on_a_point = [f"127.0.1.1-{number}" for number in (0, 38, 39)]
    return ["k3415", *on_a_point, *pools.text_keys(rng, count, [*range(1, 40), 250, 251])]


def ask(cases, keys):
    node = require_program("node")
    version("memcached")
    question = json.dumps({"cases": cases, "keys": keys})
    environment = {**os.environ, "NODE_PATH": str(MODULES)}
    driver = pools.DRIVERS / "node_memcached.js"
    return json.loads(run(node, driver, input=question, env=environment))
