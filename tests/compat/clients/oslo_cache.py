"""A region of oslo.cache, in a subprocess. It fills real servers in test_applications.py."""

import json
import sys
import tempfile

from tests.compat import pools
from tests.support import ROOT, openstack_peers, require_module, run

CLIENT = "oslo-cache@4.4.0"
BACKENDS = [
    *("oslo_cache.memcache_pool", "dogpile.cache.memcached"),
    *("dogpile.cache.pymemcache", "dogpile.cache.pylibmc"),
]

LARGEST = {"weight": 1}


def source():
    program = "import importlib.metadata as m; print('oslo.cache', m.version('oslo.cache'), end='')"
    return run(sys.executable, "-c", program, env=openstack_peers())


def _case(rng, backend, size):
    family = "inet6:" if backend in BACKENDS[:2] else ""
    servers = [f"{host}:{port}" for host, port in pools.addresses(rng, size)]
    servers[0] = rng.choice([servers[0], f"{family}[::1]:11212", "localhost:11211", "127.1.0.1"])
    behaviors = {"backend": backend, "expiration_time": 300}
    return {"client": CLIENT, "servers": servers, "behaviors": behaviors}


def cases(rng):
    return [_case(rng, backend, size) for backend in BACKENDS for size in [1, 2, 3, 4, 5, 8, 11]]


def keys(rng, count):
    edges = ["keystone.token.provider:_validate_token|a b", "0" * 40, "k" * 2000]
    return edges + pools.text_keys(rng, count - len(edges), range(1, 80))


def _run(cases, keys, store):
    for module in ("memcache", "pymemcache", "pylibmc"):
        require_module(module)
    request = json.dumps([cases, keys, store])
    command = [sys.executable, "-m", __name__]
    return json.loads(run(*command, input=request, env=openstack_peers(), cwd=ROOT))


def ask(cases, keys):
    return _run(cases, keys, store=False)


def store(case, keys):
    """Sets each key to its number, and returns the keys as the application has them."""
    _run([case], keys, store=True)
    return keys


def _region(case):
    import oslo_cache
    from oslo_config import cfg

    settings = {
        "enabled": True,
        "memcache_servers": ", ".join(case["servers"]),
        **case["behaviors"],
    }
    with tempfile.NamedTemporaryFile("w") as file:
        print(
            "[cache]", *(f"{n} = {v}" for n, v in settings.items()), sep="\n", file=file, flush=True
        )
        conf = cfg.ConfigOpts()
        oslo_cache.configure(conf)
        conf([], default_config_files=[file.name], default_config_dirs=[])
        return oslo_cache.configure_cache_region(conf, oslo_cache.create_region())


def _placer(backend):
    """From a mangled key to its server's position."""
    import memcache

    client = backend.client_pool.get() if hasattr(backend, "client_pool") else backend.client
    if isinstance(client, memcache.Client):
        for host in client.servers:
            host.connect = lambda: 1
        return lambda key: client.servers.index(client._get_server(key.encode())[0])
    if hasattr(client, "hasher"):
        return lambda key: list(client.clients.values()).index(client._get_client(key))
    return client.hash


def _answer(cases, keys, store):
    for region in map(_region, cases):
        if store:
            for number, key in enumerate(keys):
                region.set(key, number)
            # pymemcache doesn't wait for the answer to a write.
            assert region.get_multi(keys) == list(range(len(keys)))
        else:
            yield list(map(_placer(region.backend), map(region.key_mangler, keys)))


if __name__ == "__main__":
    json.dump(list(_answer(*json.load(sys.stdin))), sys.stdout)
