"""Reading a Django cache."""

import contextlib
import copy
from collections.abc import Callable, Iterator
from typing import Any

from .. import _restore_django
from .._native import Cluster
from .probing import text_keys
from .rewriting import RewritingCluster

# By client. Of pylibmc's, the first sets its behaviors before its servers and the second after.
_BACKENDS = {
    "pylibmc": ["PyLibMCCache", "django_pylibmc.memcached.PyLibMCCache"],
    "pymemcache": ["PyMemcacheCache"],
    "python-memcached": ["MemcachedCache"],
}

_DEFAULT_KEY_FUNCTION = ("django.core.cache.backends.base", "default_key_func")


class DjangoCluster(RewritingCluster):
    """A cluster whose look-ups take the keys that are given to a Django cache."""

    _restore = staticmethod(_restore_django)
    _why_no_file = (
        "a cluster file holds Django's KEY_PREFIX and VERSION only with the default KEY_FUNCTION, "
        "and with a client as Django sets it up"
    )

    _key_function: Callable[[Any, Any, Any], str]
    _key_prefix: str
    _version: int

    def _stored(self, key: object) -> str:
        return self._key_function(key, self._key_prefix, self._version)

    def _native_forms(self) -> Iterator[Cluster]:
        named = (getattr(self._key_function, name, None) for name in ("__module__", "__name__"))
        if tuple(named) != _DEFAULT_KEY_FUNCTION:
            return
        client, _, release = self.client.partition("@")
        version = self._version if type(self._version) is int else str(self._version)
        settings = {
            "KEY_PREFIX": str(self._key_prefix),
            "VERSION": version,
            "OPTIONS": self._given_behaviors(),
            **({"client_version": release} if release else {}),
        }
        for backend in _BACKENDS.get(client, ()):
            # The client may have been given something since that no setting can hold.
            with contextlib.suppress(ValueError):
                entry = {"BACKEND": backend, **settings}
                yield Cluster(self.servers, entry, client="django", char=self.char)


def read(
    cache: Any,
    namespace: str | bytes | None,
    read_client: Callable[[Any, str | bytes | None], Cluster],
) -> Cluster:
    """The cluster that names the server on which `cache.set(key, ...)` lands."""
    if namespace is None:
        namespace = (cache._options.get("behaviors") or cache._options).get("namespace")
    # A cache makes its client on first use; if that is yet to come, only the copy gets one.
    plain = read_client(copy.copy(cache)._cache, namespace)
    cluster = DjangoCluster._over(plain)
    cluster._key_function = cache.key_func
    cluster._key_prefix, cluster._version = cache.key_prefix, cache.version
    for key in text_keys():
        if cluster._stored(key) != cache.make_key(key):
            raise ValueError(
                f"{type(cache).__name__}.make_key({key!r}) is not what KEY_FUNCTION gave; "
                "make keys in KEY_FUNCTION alone, and from its arguments alone"
            )
    return cluster
