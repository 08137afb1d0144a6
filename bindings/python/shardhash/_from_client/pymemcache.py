"""Reading pymemcache's clients."""

import copy
import sys
from typing import Any

from .._native import Cluster, unwrap_cluster
from ..contrib._following import Follower
from ..contrib._routing import Route, Router, address_of, connection_of
from .probing import text_keys
from .releases import named


def read_single(client: Any) -> Cluster:
    """The cluster of a `Client` or `PooledClient`, which has one server."""
    return _cluster(client, [client.server])


def read(client: Any) -> Cluster:
    """The cluster that places keys as a `HashClient` does, without the nodes it has dropped."""
    if switch := getattr(client, "_switch", None):
        client = switch.sides().own
    ours = isinstance(client.hasher, Router | Follower)
    route = client.hasher.route() if ours else _own_route(client)
    if route is None or route.down.issuperset(route.nodes):
        raise ValueError("the client has no live server; pass a new client with some")
    if route.stored_after is not None:
        beneath, _, whole_prefix = unwrap_cluster(route.cluster)
        return copy.copy(route.cluster) if route.stored_after == whole_prefix else beneath
    # Asking the client itself could bring dead nodes back.
    scratch = copy.copy(client)
    scratch._dead_clients, scratch.allow_unicode_keys = {}, True
    keys: list[str | bytes] = [*text_keys(), *map(str.encode, text_keys())]
    fix = "only its default hasher and shardhash.contrib.pymemcache.hasher can be read"
    if route.down and any(route.nodes[at] in route.down for at in route.cluster.index_many(keys)):
        fix = f"it has dropped {', '.join(sorted(route.down))}; pass a new client"
        route = route.survivors or route
    for key, index in zip(keys, route.cluster.index_many(keys), strict=True):
        if connection_of(scratch, key) is not client.clients[route.nodes[index]]:
            raise ValueError(
                f"no known settings place {key!r} as this client's {type(client.hasher).__name__} "
                f"does; {fix}"
            )
    # Other clients may share the route's cluster.
    return copy.copy(route.cluster)


def _own_route(client: Any) -> Route | None:
    live = {
        node: each.server
        for node, each in client.clients.items()
        if each.server not in client._dead_clients
    }
    if not live:
        return None
    addresses = {address_of(node): node for node in live}
    return Route(_cluster(client, [*live.values()]), addresses)


def _cluster(client: Any, servers: list[Any]) -> Cluster:
    behaviors = {"key_prefix": client.key_prefix} if client.key_prefix else {}
    release = getattr(sys.modules["pymemcache"], "__version__", None)
    return Cluster(servers, behaviors, client=named("pymemcache", release))
