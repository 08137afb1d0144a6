"""What the adapters share: from a library's node names to a cluster, and back."""

import functools
import threading
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

from .._native import Cluster, Server

Behaviors = Mapping[str, Any]
Char = Literal["signed", "unsigned"]
Address = tuple[str, int]

_REMEMBERED_LISTS = 8


def address_of(node: str) -> Address:
    """The host and port in "host:port", "[IPv6]:port", "IPv6:port" or a socket's path."""
    server = Cluster([node], client="pymemcache").servers[0]
    return server.host, server.port


class Route(NamedTuple):
    """A cluster that never changes, and the node that each of its indexes stands for."""

    cluster: Cluster
    nodes: tuple[str, ...]


class Settings:
    """All that the imitated client was given, but for its server list."""

    def __init__(
        self,
        behaviors: Behaviors | None,
        client: str,
        weights: Mapping[str, int] | None,
        then: Behaviors | Iterable[Behaviors],
        cloned: bool,
        char: Char | None,
    ) -> None:
        if not isinstance(weights, Mapping | None):
            raise TypeError(f'weights: got {weights!r}; give {{"host:port": weight}}')
        steps = [then] if isinstance(then, Mapping | str) else list(then)
        for step in [{} if behaviors is None else behaviors, *steps]:
            if not isinstance(step, Mapping):
                raise TypeError(f"got {step!r} for behaviors; give a dict of names and values")
        self._behaviors = dict(behaviors or {})
        self._then = [dict(step) for step in steps if isinstance(step, Mapping)]
        self._weights = {address_of(node): weight for node, weight in (weights or {}).items()}
        self._client, self._cloned, self._char = client, cloned, char
        # Django makes a client for each thread or task, and they can all share one ring.
        self.route = functools.lru_cache(_REMEMBERED_LISTS)(self._route)
        # A mistake is reported where it was written, and not at the first request.
        self._cluster(self._weights or [("127.0.0.1", 11211)])

    def _route(self, nodes: tuple[str, ...], down: frozenset[str]) -> Route | None:
        """The route over `nodes` without those that are `down`, or None if none is left."""
        addresses = {node: address_of(node) for node in nodes}
        for host, port in self._weights.keys() - addresses.values():
            raise ValueError(
                f"weights: {Server(host, port)} is not a server; name one of {', '.join(nodes)}"
            )
        live = [addresses[node] for node in nodes if node not in down]
        if not live:
            return None
        cluster = self._cluster(live)
        # Some clients sort their servers, so positions in `nodes` can't be used.
        named = {address: node for node, address in addresses.items() if node not in down}
        return Route(cluster, tuple(named[each.host, each.port] for each in cluster.servers))

    def _cluster(self, addresses: Iterable[Address]) -> Cluster:
        servers = [Server(*address, self._weights.get(address, 1)) for address in addresses]
        cluster = Cluster(servers, self._behaviors, client=self._client, char=self._char)
        for step in self._then:
            cluster.set_behaviors(step)
        return cluster.clone() if self._cloned else cluster


class Router:
    """One client's nodes, in their first order, and which are down. Any thread may call it."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._lock = threading.Lock()
        self._nodes: list[str] = []
        self._down: set[str] = set()
        self._in_use = False
        self._route: Route | None = None

    def add_node(self, node: str) -> None:
        """Appends a node, or returns one that was removed to its old position."""
        with self._lock:
            if node in self._down:
                self._down.remove(node)
            # A first list may name a server twice, which counts. Later, two threads revived it.
            elif not (self._in_use and node in self._nodes):
                self._nodes.append(node)
            self._route = None

    def remove_node(self, node: str) -> None:
        """Takes a node out until it is added again."""
        with self._lock:
            if node not in self._nodes:
                raise ValueError(f"no node {node!r} to remove; name one of {self._nodes}")
            self._down.add(node)
            self._route = None

    def get_node(self, key: str | bytes) -> str | None:
        """The node that holds a key, or None if there are none."""
        route = self._route or self.route()
        return route.nodes[route.cluster.index(key)] if route else None

    def route(self) -> Route | None:
        """The route as it is now, made when first needed."""
        with self._lock:
            if self._route is None and self._nodes:
                self._route = self._settings.route(tuple(self._nodes), frozenset(self._down))
                self._in_use = True
            return self._route
