"""gomemcache's ServerList, from Debian's Go source package."""

import base64
import json
import os
from pathlib import Path

from tests.support import random_keys, require, require_program, run, storable_keys

_GOPATH = "/usr/share/gocode"
_DRIVER = Path(__file__).with_name("drivers") / "gomemcache.go"

LARGEST = {"weight": 1}


def source():
    package = "golang-github-bradfitz-gomemcache-dev"
    return "gomemcache " + run("dpkg-query", "--show", "--showformat=${Version}", package)


def _server(rng):
    host = rng.choice([f"127.0.{rng.randrange(256)}.{rng.randint(1, 254)}", "[::1]", "localhost"])
    port = rng.choice([11211, rng.randint(1, 65535)])
    return f"/tmp/cache{port}.sock" if rng.random() < 0.1 else f"{host}:{port}"


def cases(rng):
    def pool(size):
        servers = [_server(rng) for _ in range(size)]
        return servers + rng.choices(servers, k=rng.choice([0, 0, 3]))

    sizes = [1, 2, 100, *(rng.randint(2, 25) for _ in range(27))]
    return [{"client": "gomemcache", "servers": pool(size)} for size in sizes]


def keys(rng, count):
    edges = ["", *("k" * length for length in (250, 255, 256, 257, 300))]
    return [*edges, *storable_keys(rng.random(), count), *random_keys(rng.random(), count // 4)]


def environment():
    require(Path(_GOPATH, "src/github.com/bradfitz/gomemcache").is_dir(), "gomemcache")
    return {**os.environ, "GO111MODULE": "off", "GOPATH": _GOPATH, "GOPROXY": "off", "GOFLAGS": ""}


def ask(cases, keys):
    raw = [key.encode() if isinstance(key, str) else key for key in keys]
    request = {
        "Pools": [case["servers"] for case in cases],
        "Keys": [base64.b64encode(key).decode() for key in raw],
    }
    return json.loads(
        run(require_program("go"), "run", _DRIVER, input=json.dumps(request), env=environment())
    )
