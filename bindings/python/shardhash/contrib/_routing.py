"""What the adapters share: from a library's node names to a cluster, and back."""

import contextlib
import copy
import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from .._forking import cached_property, changing
from .._native import Cluster, NoServerError, Server, unwrap_cluster

Behaviors = Mapping[str, Any]
Char = Literal["signed", "unsigned"]
Address = tuple[str, int]

_REMEMBERED_LISTS = 8


def address_of(node: str) -> Address:
    """The host and port in "host:port", "[IPv6]:port", "IPv6:port" or a socket's path."""
    server = Cluster([node], client="pymemcache").servers[0]
    return server.host, server.port


def node_of(host: str, port: int) -> str:
    """The name that pymemcache and emcache give a server."""
    return host if host.startswith("/") else f"{host.strip('[]')}:{port}"


def connection_of(client: Any, key: Any) -> Any:
    """The connection that a `HashClient` chooses for a key."""
    chosen = client._get_client(key)
    # After 4.0.0, the key comes back with the connection.
    return chosen[0] if isinstance(chosen, tuple) else chosen


def check_cluster(cluster: object) -> Cluster:
    """Returns it if it is a cluster whose look-ups all happen in the core."""
    if not isinstance(cluster, Cluster):
        raise TypeError(
            f"cluster: got {cluster!r}; give a shardhash.Cluster, as in Cluster(servers, "
            "behaviors), a shardhash.Resize, or the path of a file that exists"
        )
    if hasattr(cluster, "_stored"):
        raise ValueError(
            "this cluster of a framework's cache rewrites keys in Python, which a client can't "
            "follow; save it and load the file, or give Cluster.from_client of the cache's client"
        )
    return cluster


def check_no_settings(client: str, *others: object) -> None:
    """Raises if any of an adapter's other settings was given beside a cluster."""
    if client != "pylibmc" or any(others):
        raise TypeError("a Cluster has its own client, weights and history; give nothing beside it")


def no_such_node(node: str, nodes: list[str]) -> ValueError:
    """What a hasher raises when told to remove a node that isn't among its `nodes`."""
    return ValueError(f"No such node {node} to remove; name one of {nodes}")


@dataclass(frozen=True)
class Route:
    """A cluster that never changes, and the node that each of its addresses stands for."""

    cluster: Cluster
    by_address: Mapping[Address, str]
    # The nodes that the library has dropped.
    down: frozenset[str] = frozenset()
    # If it is set, this and the key make what the server stores, and the cluster is asked that.
    stored_after: bytes | None = None

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        """By index. Some clients sort their servers, so the first list's positions won't do."""
        return tuple(self.by_address[each.host, each.port] for each in self.cluster.servers)

    def marked(self, node: str, down: bool) -> "Route":
        """The route once the imitated client has given `node` up, or has it back."""
        if node not in self.nodes or (node in self.down) == down:
            return self
        cluster = copy.copy(self.cluster)
        mark = cluster.mark_down if down else cluster.mark_up
        mark(cluster.servers[self.nodes.index(node)])
        return replace(self, cluster=cluster, down=self.down ^ {node})

    def node(self, key: str | bytes) -> str | None:
        """The live node for a key, or None if there are none."""
        if not self.down:
            return self._owner(key)
        with contextlib.suppress(NoServerError):
            if (node := self._owner(key)) not in self.down:
                return node
        # The imitated client would fail this key, but the library has dropped that connection.
        return self.survivors.node(key) if self.survivors else None

    def _owner(self, key: str | bytes) -> str:
        if self.stored_after is None:
            return self.nodes[self.cluster.index(key)]
        spelled = key.encode() if isinstance(key, str) else key
        server = self.cluster.locate_stored(self.stored_after + spelled)
        return self.by_address[server.host, server.port]

    @cached_property
    def survivors(self) -> "Route | None":
        """The route of a client that was given only the live nodes."""
        servers = zip(self.cluster.servers, self.nodes, strict=True)
        live = [server for server, node in servers if node not in self.down]
        if not live:
            return None
        cluster = copy.copy(self.cluster)
        cluster.set_servers(live)
        return replace(self, cluster=cluster, down=frozenset())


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

    @property
    def steps(self) -> list[Behaviors]:
        """The behaviors of the constructor, then those of each later call."""
        return [self._behaviors, *self._then]

    def _route(self, nodes: tuple[str, ...]) -> Route:
        addresses = {node: address_of(node) for node in nodes}
        for host, port in self._weights.keys() - addresses.values():
            raise ValueError(
                f"weights: {Server(host, port)} is not a server; name one of {', '.join(nodes)}"
            )
        cluster = self._cluster(addresses[node] for node in nodes)
        return Route(cluster, {address: node for node, address in addresses.items()})

    def _cluster(self, addresses: Iterable[Address]) -> Cluster:
        servers = [Server(*address, self._weights.get(address, 1)) for address in addresses]
        cluster = Cluster(servers, self._behaviors, client=self._client, char=self._char)
        for step in self._then:
            cluster.set_behaviors(step)
        return cluster.clone() if self._cloned else cluster


class GivenCluster:
    """A whole cluster, in place of the settings that would make one of the library's nodes."""

    def __init__(
        self,
        cluster: object,
        keys: Literal["given", "made", "stored"],
        dialled: list[Server] | None = None,
    ) -> None:
        """The `keys` are as the application gives them, as Django makes them, or as stored."""
        self._cluster = copy.copy(check_cluster(cluster))
        _, own, self.prefix = unwrap_cluster(self._cluster)
        # Django itself would spell a key of bytes otherwise, so only the stored form is sure.
        of_django = {"given": self.prefix, "made": own} if own != self.prefix else {}
        self._stored_after = b"" if keys == "stored" else of_django.get(keys)
        with contextlib.suppress(NoServerError):
            if len(self._cluster.replicas("key")) > 1:
                raise ValueError(
                    "the cluster has replicas, which this client can't write; give one that has "
                    "none, or use shardhash.contrib.pylibmc"
                )
        servers = self._cluster.servers
        self._nodes = {
            (server.host, server.port): node_of(address.host, address.port)
            for server, address in zip(servers, dialled or servers, strict=True)
        }

    @property
    def nodes(self) -> list[str]:
        return list(dict.fromkeys(self._nodes.values()))

    def route(self, nodes: tuple[str, ...]) -> Route:
        given = {node_of(*address_of(node)): node for node in nodes}
        if given.keys() != set(self._nodes.values()):
            raise ValueError(
                f"the client has the servers {', '.join(nodes)}, but the cluster has "
                f"{', '.join(self.nodes)}; give it those, in the same spelling"
            )
        by_address = {address: given[node] for address, node in self._nodes.items()}
        return Route(self._cluster, by_address, stored_after=self._stored_after)


class Router:
    """One client's nodes, in their first order, and which are down. Any thread may call it."""

    def __init__(self, settings: Settings | GivenCluster) -> None:
        self._settings = settings
        self._nodes: list[str] = []
        self._down: list[str] = []
        self._in_use = False
        self._route: Route | None = None

    @property
    def nodes(self) -> list[str]:
        """The nodes that are up, as pymemcache's own hasher lists them."""
        with changing:
            return [node for node in dict.fromkeys(self._nodes) if node not in self._down]

    def add_node(self, node: str) -> None:
        """Appends a node, or marks one that was removed as up."""
        with changing:
            if node in self._down:
                self._down.remove(node)
                self._route = self._route and self._route.marked(node, down=False)
            # A first list may name a server twice, which counts. Later, two threads revived it.
            elif not (self._in_use and node in self._nodes):
                self._nodes.append(node)
                self._route = None

    def remove_node(self, node: str) -> None:
        """Marks a node as down until it is added again. It must be up."""
        with changing:
            if node not in self._nodes or node in self._down:
                raise no_such_node(node, self.nodes)
            self._down.append(node)
            self._route = self._route and self._route.marked(node, down=True)

    def get_node(self, key: str | bytes) -> str | None:
        """The node that holds a key, or None if there are none."""
        route = self._route or self.route()
        return route.node(key) if route else None

    def route(self) -> Route | None:
        """The route as it is now, made when first needed."""
        if route := self._route:
            return route
        with changing:
            if self._route is None and self._nodes:
                route = self._settings.route(tuple(self._nodes))
                for node in self._down:
                    route = route.marked(node, down=True)
                self._route, self._in_use = route, True
            return self._route
