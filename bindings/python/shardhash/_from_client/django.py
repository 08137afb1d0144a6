"""Reading a Django cache, which rewrites each key before its client sees it."""

import copy
from array import array
from collections.abc import Callable, Iterable
from os import PathLike
from typing import Any, TypeVar

from .. import _restore_django
from .._native import Cluster, Server
from .._reports import Diff, Explanation
from .probing import text_keys

_Key = TypeVar("_Key")


class DjangoCluster(Cluster):
    """A cluster whose look-ups take the keys that are given to a Django cache.

    Pickles hold the names of its attributes, so those must never change.
    """

    _key_function: Callable[[Any, Any, Any], str]
    _key_prefix: str
    _version: int

    def index(self, key: object, /) -> int:
        """The position in `servers` of the server that holds a key."""
        return super().index(self._stored(key))

    hash = index

    def locate(self, key: object) -> Server:
        """The server that holds a key."""
        return super().locate(self._stored(key))

    def replicas(self, key: object) -> list[Server]:
        """Every server with a copy of a key: its own, then one for each replica."""
        return super().replicas(self._stored(key))

    def index_many(self, keys: Iterable[object]) -> "array[int]":
        """The index of each key."""
        return super().index_many([self._stored(key) for key in _many(keys)])

    def group(self, keys: Iterable[_Key]) -> dict[Server, list[_Key]]:
        """The keys, as given, by the server that holds them."""
        given = _many(keys)
        stored = [self._stored(key) for key in given]
        # One call, so that a change on another thread is seen whole or not at all.
        homes = {key: server for server, held in super().group(stored).items() for key in held}
        groups: dict[Server, list[_Key]] = {}
        for key, stored_key in zip(given, stored, strict=True):
            groups.setdefault(homes[stored_key], []).append(key)
        return groups

    def explain(self, key: object) -> Explanation:
        """How a key comes to its server."""
        return super().explain(self._stored(key))

    def diff(self, other: Cluster, keys: Iterable[Any] | None = None) -> Diff:
        """What moves when this cluster becomes `other`. Each side rewrites keys in its own way."""
        # Two caches that rewrite a key differently give it different hash values.
        if keys is None and isinstance(other, DjangoCluster):
            probes = list(text_keys())
            if any(self._stored(key) != other._stored(key) for key in probes):
                keys = probes
        return super().diff(other, keys)

    def save(self, path: str | PathLike[str]) -> None:
        """Raises ValueError, since the file would place the cache's keys on other servers."""
        raise ValueError(
            f"can't write {path}: a cluster file can't hold Django's KEY_PREFIX, VERSION and "
            "KEY_FUNCTION; pickle this cluster, or call Cluster.save(cluster, path) for a file "
            "that takes the keys that cache.make_key gives"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        reduced: Any = super().__reduce__()
        _, (json, _), attributes = reduced
        return _restore_django, (json,), attributes

    def _stored(self, key: object) -> str:
        return self._key_function(key, self._key_prefix, self._version)


def read(
    cache: Any,
    namespace: str | bytes | None,
    read_client: Callable[[Any, str | bytes | None], Cluster],
) -> Cluster:
    """The cluster that names the server on which `cache.set(key, ...)` lands."""
    if namespace is None:
        namespace = (cache._options.get("behaviors") or {}).get("namespace")
    # A cache makes its client on first use; if that is yet to come, only the copy gets one.
    plain = read_client(copy.copy(cache)._cache, namespace)
    _, (json,) = plain.__reduce__()  # type: ignore[misc, str-unpack, unused-ignore]
    cluster = DjangoCluster.from_json(json)
    cluster._key_function = cache.key_func
    cluster._key_prefix, cluster._version = cache.key_prefix, cache.version
    for key in text_keys():
        if cluster._stored(key) != cache.make_key(key):
            raise ValueError(
                f"{type(cache).__name__}.make_key({key!r}) is not what KEY_FUNCTION gave; "
                "make keys in KEY_FUNCTION alone, and from its arguments alone"
            )
    return cluster


def _many(keys: Iterable[_Key]) -> list[_Key]:
    if isinstance(keys, str | bytes):
        raise TypeError(f"keys: got the one key {keys!r}; put it in a list")
    return list(keys)
