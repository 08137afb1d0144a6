"""Reading Flask-Caching's memcached backends, and cachelib's, on which they are built."""

import queue
from collections.abc import Callable, Iterator
from typing import Any

from .. import _restore_flask
from .._native import Cluster
from .probing import text_keys
from .rewriting import RewritingCluster


class FlaskCluster(RewritingCluster):
    """A cluster whose look-ups take the keys that are given to a Flask cache."""

    _restore = staticmethod(_restore_flask)
    _why_no_file = (
        "a cluster file holds Flask-Caching's key prefix only as pylibmc's hashed namespace, and "
        "can't hold the numbers of a value's chunks"
    )

    _prefix: str
    _suffix: str

    def _stored(self, key: object) -> str:
        if not isinstance(key, str):
            raise TypeError(f"key: got a {type(key).__name__}; give a str, as the cache takes")
        return self._prefix + key + self._suffix

    def _native_forms(self) -> Iterator[Cluster]:
        plain = self._plain()
        if plain.client.startswith("pylibmc") and not plain.behaviors.get("namespace"):
            plain.set_behaviors({"namespace": self._prefix, "_hash_with_prefix_key": True})
            yield plain


def backend_of(extension: Any) -> Any:
    """The backend of a `flask_caching.Cache`."""
    try:
        return extension.cache
    except (AttributeError, KeyError):
        raise ValueError(
            "the cache belongs to no application here; call from_client in app.app_context()"
        ) from None


def read(
    cache: Any,
    namespace: str | bytes | None,
    read_client: Callable[[Any, str | bytes | None], Cluster],
) -> Cluster:
    """The cluster that names the server on which `cache.set(key, ...)` lands."""
    plain = read_client(_working_client(cache._client), namespace)
    prefix = cache.key_prefix or ""
    # The spreading backends store a value as `key.0`, and what doesn't fit as `key.1` and so on.
    suffix = ".0" if hasattr(cache, "_genkeys") else ""
    for key in text_keys():
        if cache._normalize_key(key) != prefix + key:
            raise ValueError(
                f"{type(cache).__name__} changes {key!r} by more than its key_prefix; "
                "pass its client, and look up the changed keys"
            )
    if not prefix and not suffix:
        return plain
    cluster = FlaskCluster._over(plain)
    cluster._prefix, cluster._suffix = prefix, suffix
    return cluster


def _working_client(client: Any) -> Any:
    """A pool holds clones, which can place keys differently from the client that filled it."""
    if not isinstance(client, queue.Queue):
        return client
    with client.mutex:
        idle = list(client.queue)
    if not idle:
        raise ValueError("every client of the cache's pool is in use; try again when one is free")
    return idle[0]
