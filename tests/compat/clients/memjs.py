"""The memjs package for Node.js, from npm."""

import json
import os

from tests.compat import pools
from tests.compat.clients.node_memcached import MODULES, version
from tests.support import require_program, run

LARGEST = {"weight": 1}


def source():
    return f"memjs {version('memjs')}"


def cases(rng):
    def pool(size):
        spellings = ["{}:{}", "{}:{}", "{}", "user:secret@{}:{}"]
        return [rng.choice(spellings).format(*address) for address in pools.addresses(rng, size)]

    sizes = [1, 2, 3, 100, *(rng.randint(2, 25) for _ in range(26))]
    return [{"client": "memjs", "servers": pool(size), "behaviors": {}} for size in sizes]


def keys(rng, count):
    # The first one's hash is the lowest 32-bit number, which has no opposite among them.
    return ["polygenelubricants", "", *pools.text_keys(rng, count, [*range(1, 40), 250])]


def ask(cases, keys):
    version("memjs")
    question = json.dumps({"cases": cases, "keys": keys})
    environment = {**os.environ, "NODE_PATH": str(MODULES)}
    driver = pools.DRIVERS / "memjs.js"
    return json.loads(run(require_program("node"), driver, input=question, env=environment))
