"""Reading pymemcache's clients."""

import copy
from typing import Any

from .._native import Cluster
from ..contrib._routing import Route, Router
from .probing import text_keys


def read_single(client: Any) -> Cluster:
    """The cluster of a `Client` or `PooledClient`, which has one server."""
    return Cluster([client.server], client="pymemcache")


def read(client: Any) -> Cluster:
    """The cluster that places keys as a `HashClient` does, without the nodes it has dropped."""
    route = client.hasher.route() if isinstance(client.hasher, Router) else _own_route(client)
    if route is None:
        raise ValueError("the client has no live server; pass a new client with some")
    # Asking the client itself could bring dead nodes back.
    scratch = copy.copy(client)
    scratch._dead_clients, scratch.allow_unicode_keys = {}, True
    keys: list[str | bytes] = [*text_keys(), *map(str.encode, text_keys())]
    for key, index in zip(keys, route.cluster.index_many(keys), strict=True):
        if scratch._get_client(key) is not client.clients[route.nodes[index]]:
            raise ValueError(
                f"no known settings place {key!r} as this client's {type(client.hasher).__name__} "
                "does; use the default hasher, or shardhash.contrib.pymemcache.hasher"
            )
    # Other clients may share the route's cluster.
    return copy.copy(route.cluster)


def _own_route(client: Any) -> Route | None:
    live = {
        node: each.server
        for node, each in client.clients.items()
        if each.server not in client._dead_clients
    }
    return Route(Cluster(live.values(), client="pymemcache"), tuple(live)) if live else None
