"""Another client's placement for pymemcache's `HashClient`, and so for Django."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from .._watcher import Watcher
from ._following import Follower
from ._routing import Behaviors, Char, Router, Settings

__all__ = ["follow", "hasher"]

_Client = TypeVar("_Client")


def hasher(
    behaviors: Behaviors | None = None,
    client: str = "pylibmc",
    *,
    weights: Mapping[str, int] | None = None,
    then: Behaviors | Iterable[Behaviors] = (),
    cloned: bool = False,
    char: Char | None = None,
) -> Callable[[], Any]:
    """A value for `HashClient(hasher=...)` that places keys as `client` does with `behaviors`.

    Give `HashClient` the servers in the order and spelling that `client` had. `weights` maps
    "host:port" to a weight other than 1. `then` holds behaviors set after construction: one dict,
    or one for each call. `cloned` is for a pylibmc client that came from a pool. `char` is as for
    `Cluster`. `HashClient` never shows its `key_prefix` to a hasher, so that is not hashed.
    """
    return functools.partial(Router, Settings(behaviors, client, weights, then, cloned, char))


def follow(client: _Client, watcher: Watcher) -> _Client:
    """Makes a `HashClient` use a watcher's nodes and its cluster's placement, and returns it.

    The client's own servers and hasher are dropped, so `HashClient([])` will do. Nodes are dialled
    at their reported IP addresses, or with a `tls_context` by host name.
    """
    if not all(hasattr(client, name) for name in ("hasher", "clients", "add_server")):
        raise TypeError(f"client: got {client!r}; give a pymemcache HashClient")
    if not isinstance(watcher, Watcher):
        raise TypeError(f"watcher: got {watcher!r}; give what shardhash.watch returns")
    Follower(client, watcher).install()
    return client
