"""`Cluster.from_client`: one module for each library whose client objects it reads."""

import sys
from collections.abc import Callable
from typing import Any

from .._native import Cluster
from . import django, flask, pylibmc, pymemcache, python_memcached

# The module and name of each class that hides no namespace, with the function that reads it.
_READERS: list[tuple[str, str, Callable[[Any], Cluster]]] = [
    ("memcache", "Client", python_memcached.read),
    ("pymemcache", "HashClient", pymemcache.read),
    ("pymemcache", "Client", pymemcache.read_single),
    ("pymemcache", "PooledClient", pymemcache.read_single),
]


def from_client(client: Any, namespace: str | bytes | None) -> Cluster:
    """The cluster that places keys as `client` does."""
    if _is_a(client, "django.utils.connection", "ConnectionProxy"):
        client = client._connections[client._alias]
    if _is_a(client, "django.core.cache.backends.memcached", "BaseMemcachedCache"):
        return django.read(client, namespace, from_client)
    if _is_a(client, "flask_caching", "Cache"):
        client = flask.backend_of(client)
    if _is_a(client, "cachelib.memcached", "MemcachedCache"):
        return flask.read(client, namespace, from_client)
    if _is_a(client, "pylibmc", "Client"):
        return pylibmc.read(client, namespace)
    for module, name, read in _READERS:
        if _is_a(client, module, name):
            if namespace is not None:
                raise ValueError(f"namespace: a {module}.{name} has none; leave it out")
            return read(client)
    raise TypeError(
        f"client: got a {type(client).__name__}; give a client of pylibmc (from a pool, reserve "
        "one first), python-memcached or pymemcache, or a Django or Flask cache with a memcached "
        "backend"
    )


def _is_a(client: object, module: str, name: str) -> bool:
    # A library that was never imported has no instances, so none is imported here.
    return isinstance(client, getattr(sys.modules.get(module), name, ()))
