"""Swift's MemcacheRing, in a subprocess. It fills real servers in test_applications.py."""

import json
import math
import sys
from types import SimpleNamespace
from unittest import mock

from tests.compat import pools
from tests.support import ROOT, openstack_peers, run

CLIENT = "swift@2.38.3"

LARGEST = {"weight": 1}


def source():
    program = "import importlib.metadata as m; print('swift', m.version('swift'), end='')"
    return run(sys.executable, "-c", program, env=openstack_peers())


def _case(rng, size):
    def spell(host, port):
        return host if port == 11211 and rng.random() < 0.3 else f"{host}:{port}"

    odd = rng.sample([("[::1]", 11211), ("localhost", 11211), ("127.1.0.1", "011")], 1)
    servers = [spell(*address) for address in (pools.addresses(rng, size) + odd)[-size:]]
    servers += rng.sample(servers, rng.random() < 0.2)
    behaviors = rng.choice([{}, {"tries": 2, "io_timeout": 1}])
    return {"client": CLIENT, "servers": servers, "behaviors": behaviors}


def cases(rng):
    return [_case(rng, size) for size in [1, 2, 25, 100, *rng.choices(range(2, 12), k=36)]]


def keys(rng, count):
    """One is a point's own text, and one is a digest."""
    edges = ["localhost:11211-7", "0" * 32, "account/AUTH_a b", "k" * 2000]
    return edges + pools.text_keys(rng, count - len(edges), range(1, 80))


def _run(cases, keys, store):
    request = json.dumps([cases, keys, store])
    command = [sys.executable, "-m", __name__]
    return json.loads(run(*command, input=request, env=openstack_peers(), cwd=ROOT))


def ask(cases, keys):
    return _run(cases, keys, store=False)


def store(case, keys):
    """Sets each key to its number, and returns the keys as the application has them."""
    _run([case], keys, store=True)
    return keys


def _answer(cases, keys, store):
    from swift.common import memcached

    for case in cases:
        settings = {"memcache_servers": " , ".join(case["servers"]), "max_connections": 1}
        silent = SimpleNamespace(error=lambda *_: None, timing_since=mock.Mock())
        ring = memcached.load_memcache(settings | case["behaviors"], silent)
        if store:
            for number, key in enumerate(keys):
                ring.set(key, number, raise_on_error=True)
            continue
        undialled = SimpleNamespace(get=lambda: (None, None))
        ring._client_cache = dict.fromkeys(case["servers"], undialled)
        ring._error_limited |= dict.fromkeys(case.get("down", []), math.inf)
        firsts = (next(ring._get_conns(memcached.MemcacheCommand("get", k)), None) for k in keys)
        yield [first and case["servers"].index(first[0]) for first in firsts]


if __name__ == "__main__":
    json.dump(list(_answer(*json.load(sys.stdin))), sys.stdout)
