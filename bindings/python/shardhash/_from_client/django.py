"""Reading a Django cache."""

import contextlib
import copy
import json
import sys
from collections.abc import Callable, Iterator
from typing import Any

from .. import _restore_django
from .._native import Cluster, unwrap_cluster
from .probing import text_keys
from .releases import named
from .rewriting import RewritingCluster, json_of

# By client. Of pylibmc's, the first sets its behaviors before its servers and the second after.
_BACKENDS = {
    "pylibmc": ["PyLibMCCache", "django_pylibmc.memcached.PyLibMCCache"],
    "pymemcache": ["PyMemcacheCache"],
    "python-memcached": ["MemcachedCache"],
}

_DEFAULT_KEY_FUNCTION = "django.core.cache.backends.base.default_key_func"

_DEFAULTS = {"KEY_PREFIX": "", "VERSION": 1, "OPTIONS": {}}


class DjangoCluster(RewritingCluster):
    """A cluster whose look-ups take the keys that are given to a Django cache."""

    _restore = staticmethod(_restore_django)
    _why_no_file = "a cluster file holds a Django cache only with its client as Django sets it up"

    _key_function: Callable[[Any, Any, Any], str]
    _key_prefix: str
    _version: int
    # Django's own. Older pickles have none.
    _release: str | None = None

    def _stored(self, key: object) -> str:
        return self._key_function(key, self._key_prefix, self._version)

    def _function_name(self) -> str | None:
        """The dotted path of the KEY_FUNCTION, unless it is Django's."""
        function, kind = self._key_function, type(self._key_function)
        module = getattr(function, "__module__", None) or kind.__module__
        name = f"{module}.{getattr(function, '__qualname__', kind.__qualname__)}"
        return None if name == _DEFAULT_KEY_FUNCTION else name

    def _agrees(self, native: Cluster, keys: list[str]) -> bool:
        if self._function_name() is None:
            return super()._agrees(native, keys)
        # Both sides take the keys that the function has made.
        return unwrap_cluster(native)[0].index_many(keys) == self._plain().index_many(keys)

    def _native_forms(self) -> Iterator[Cluster]:
        client, _, release = json.loads(json_of(self))["client"].partition("@")
        settings = {
            "KEY_PREFIX": str(self._key_prefix),
            "VERSION": self._version if type(self._version) is int else str(self._version),
            "KEY_FUNCTION": self._function_name(),
            "client_version": release,
            "OPTIONS": self._given_behaviors(),
        }
        settings = {name: value for name, value in settings.items() if value != _DEFAULTS.get(name)}
        django = named("django", self._release)
        for backend in _BACKENDS.get(client, ()):
            # The client may have been given something since that no setting can hold.
            with contextlib.suppress(ValueError):
                entry = {"BACKEND": backend, **settings}
                yield Cluster(self.servers, entry, client=django, char=self.char)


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
    cluster._release = sys.modules["django"].__version__
    for key in text_keys():
        if cluster._stored(key) != cache.make_key(key):
            raise ValueError(
                f"{type(cache).__name__}.make_key({key!r}) is not what KEY_FUNCTION gave; "
                "make keys in KEY_FUNCTION alone, and from its arguments alone"
            )
    return cluster
