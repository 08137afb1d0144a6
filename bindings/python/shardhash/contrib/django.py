"""Django's memcached backends, with shardhash choosing the servers.

With only `BACKEND` changed, keys stay where Django's own backend put them. `OPTIONS["cluster"]` may
be a `Cluster`, a `Resize`, or the path of a file to follow. It then takes the place of `LOCATION`.
"""

import functools
import os
from typing import Any

from django.core.cache.backends import memcached  # type: ignore[import-untyped, unused-ignore]
from django.core.exceptions import (  # type: ignore[import-untyped, unused-ignore]
    ImproperlyConfigured,
)

from .._forking import cached_property, changing
from .._from_client.pylibmc import releases
from .._from_client.rewriting import RewritingCluster
from .._native import Cluster, Resize, unwrap_cluster
from . import pymemcache
from ._resize_file import Source, follow

__all__ = ["PyLibMCCache", "PyMemcacheCache"]


# To memcached, a time of more than 30 days is a date. This one is in 1970.
_LONG_AGO = 30 * 24 * 60 * 60 + 1


class PyLibMCCache(memcached.PyLibMCCache):  # type: ignore[misc, unused-ignore]
    """Django's `PyLibMCCache`, on `shardhash.contrib.pylibmc.Client`."""

    def __init__(self, server: Any, params: dict[str, Any]) -> None:
        with changing:
            from .pylibmc import Client

        self._cluster, params = _take_cluster(params)
        super().__init__(server, params)
        self._class = Client

    @cached_property
    def _cache(self) -> Any:
        from .pylibmc import _PLACING

        if self._cluster is not None:
            return self._class(self._cluster, **self._options)
        for server in self.client_servers:
            if server.startswith("udp:"):
                raise ImproperlyConfigured(f"LOCATION: {server} can't be read from; leave udp: out")
        options = dict(self._options)
        behaviors = options.pop("behaviors", None) or {}
        binary = ("MEMCACHED_BEHAVIOR_BINARY_PROTOCOL", bool(options.get("binary")))
        cluster = _cluster_of_pylibmc(tuple(self.client_servers), (binary, *behaviors.items()))
        others = {name: value for name, value in behaviors.items() if name not in _PLACING}
        return self._class(cluster, others, **options)

    def get_backend_timeout(self, *given: Any, **named: Any) -> int:
        # Django says "already expired" with -1, which pylibmc 1.8 refuses.
        timeout: int = super().get_backend_timeout(*given, **named)
        return _LONG_AGO if timeout < 0 else timeout


class PyMemcacheCache(memcached.PyMemcacheCache):  # type: ignore[misc, unused-ignore]
    """Django's `PyMemcacheCache`, on `shardhash.contrib.pymemcache`."""

    def __init__(self, server: Any, params: dict[str, Any]) -> None:
        self._cluster, params = _take_cluster(params)
        # Django imports pymemcache here.
        with changing:
            super().__init__(server, params)
        if self._cluster is None:
            self._options.setdefault("hasher", _hasher_of_pymemcache())
        else:
            self._class = pymemcache.Client

    @cached_property
    def _cache(self) -> Any:
        servers = self.client_servers if self._cluster is None else self._cluster
        return self._class(servers, **self._options)


def _take_cluster(params: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The cluster that takes the keys which Django makes, and the settings without it."""
    options = dict(params.get("OPTIONS") or {})
    cluster = options.pop("cluster", None)
    if isinstance(cluster, str | os.PathLike):
        cluster = _followed_file(os.fspath(cluster))
    elif isinstance(cluster, Resize):
        cluster = _beneath_django(cluster)
    elif isinstance(cluster, RewritingCluster):
        cluster = cluster._plain()
    elif isinstance(cluster, Cluster):
        cluster = unwrap_cluster(cluster)[0]
    elif cluster is not None:
        raise ImproperlyConfigured(
            f'OPTIONS["cluster"]: got {cluster!r}; give a shardhash.Cluster, a shardhash.Resize, '
            "or the path of a file"
        )
    return cluster, {**params, "OPTIONS": options}


# Django makes a backend for each thread or task. They share one ring, and one reading of a file.
@functools.cache
def _followed_file(path: str) -> Source:
    return follow(path, Resize._beneath_django)


_beneath_django = functools.lru_cache(Resize._beneath_django)


@functools.lru_cache
def _cluster_of_pylibmc(servers: tuple[str, ...], behaviors: tuple[Any, ...]) -> Cluster:
    return Cluster(servers, dict(behaviors), client=releases()[0])


@functools.cache
def _hasher_of_pymemcache() -> Any:
    return pymemcache.hasher(client="pymemcache")
