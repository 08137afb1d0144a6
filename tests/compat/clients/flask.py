"""Flask-Caching's backends. They fill real servers in test_applications.py."""

import importlib.metadata
import sys
from unittest import mock

from tests.compat import pools
from tests.support import require_module

CLIENT = "flask@2.5.1"

LARGEST = {"tables": [{"CACHE_TYPE": "SASLMemcachedCache", "ketama_weighted": True}]}

_BEHAVIORS = [{}, {"ketama": True}, {"ketama_weighted": True}, {"ketama": True, "hash": "murmur"}]


def source():
    return "Flask-Caching " + importlib.metadata.version("Flask-Caching")


def _case(rng, backend):
    servers = [f"{host}:{port}" for host, port in pools.addresses(rng, rng.randint(1, 9))]
    settings = {"CACHE_TYPE": backend} | rng.choice([{}, {}, {"CACHE_KEY_PREFIX": "é:"}])
    if backend == "MemcachedCache":
        settings |= rng.choice([{}, {"library": "python-memcached"}])
    else:
        settings["CACHE_OPTIONS"] = {"behaviors": rng.choice(_BEHAVIORS)}
        heaviest = rng.choice([1, 5])
        servers = [f"{server}:{rng.randint(1, heaviest)}" for server in servers]
    return {"client": CLIENT, "servers": servers, "behaviors": settings}


def cases(rng):
    backends = ["MemcachedCache", "SASLMemcachedCache", "SpreadSASLMemcachedCache"]
    return [_case(rng, backend) for backend in backends for _ in range(16)]


def keys(rng, count):
    return pools.text_keys(rng, count, range(1, 50))


def _backend(case):
    settings = {"CACHE_TYPE": "MemcachedCache", "CACHE_MEMCACHED_SERVERS": case["servers"]}
    settings |= {"CACHE_MEMCACHED_USERNAME": None, "CACHE_MEMCACHED_PASSWORD": None}
    settings |= case["behaviors"]
    pylibmc, application = require_module("pylibmc"), require_module("flask").Flask("app")
    sys.modules["pylibmc"] = None if "library" in settings else pylibmc
    try:
        return require_module("flask_caching").Cache(application, config=settings).cache
    finally:
        sys.modules["pylibmc"] = pylibmc


def _ask(case, keys):
    backend = _backend(case)
    if hasattr(backend, "_genkeys"):
        backend.maxchunk = 1
        keys = [backend._genkeys(key)[0] for key in keys]
    keys = map(backend._normalize_key, keys)
    with backend._client_context() as client:
        if "library" not in case["behaviors"]:
            return list(map(client.hash, keys))
        with mock.patch("memcache._Host.connect", lambda _: 1):
            return [client.servers.index(client._get_server(key.encode())[0]) for key in keys]


def ask(cases, keys):
    return [_ask(case, keys) for case in cases]


def store(case, keys):
    """Sets each key to its number, and returns the keys as the application has them."""
    backend = _backend(case)
    for number, key in enumerate(keys):
        backend.set(key, number)
    return keys
