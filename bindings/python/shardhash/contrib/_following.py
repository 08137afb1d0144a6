"""A `HashClient` that follows a watcher.

It catches up in its caller's thread, at the next request, so the watcher never touches it.
"""

from collections.abc import Iterator
from typing import Any

from .._forking import changing
from .._watcher import Applied, Watcher
from ._routing import Route, address_of, no_such_node, node_of


class Follower:
    """Stands in for both the client's `hasher` and its dict of connections, `clients`."""

    def __init__(self, client: Any, watcher: Watcher) -> None:
        self._client, self._watcher = client, watcher
        self._connections: dict[str, Any] = {}
        self._down: list[str] = []
        self._applied = watcher._applied
        self._route = self._route_of(self._applied)

    def install(self) -> None:
        self._client.close()
        self._client.hasher = self._client.clients = self

    @property
    def nodes(self) -> list[str]:
        """The nodes that are up, as pymemcache's own hasher lists them."""
        route = self.route()
        return [node for node in dict.fromkeys(route.nodes) if node not in route.down]

    def get_node(self, key: str | bytes) -> str | None:
        return self.route().node(key)

    def add_node(self, node: str) -> None:
        """The client calls this for a node that it had given up, even one that has since left."""
        with changing:
            self._down = [each for each in self._down if each != node]
            self._route = self._route.marked(node, down=False)

    def remove_node(self, node: str) -> None:
        """The node may have left while a request to it was failing, but it can't be down."""
        nodes = self.nodes
        with changing:
            if node in self._down:
                raise no_such_node(node, nodes)
            self._down.append(node)
            self._route = self._route.marked(node, down=True)

    def __getitem__(self, node: str) -> Any:
        # Also for a node that left after a batch had chosen it.
        while (connection := self._connections.get(node)) is None:
            self._client.add_server(address_of(node))
        return connection

    def __setitem__(self, node: str, connection: Any) -> None:
        self._connections[node] = connection

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys(self.route().nodes))

    def __len__(self) -> int:
        return len(self.keys())

    def keys(self) -> list[str]:
        return list(iter(self))

    def items(self) -> list[tuple[str, Any]]:
        return [(node, self[node]) for node in self]

    def values(self) -> list[Any]:
        return [self[node] for node in self]

    def route(self) -> Route:
        if self._watcher._applied is not self._applied:
            with changing:
                applied = self._watcher._applied
                self._route = self._route_of(applied)
                self._applied = applied
                for node in set(self._connections).difference(self._route.nodes):
                    connection = self._connections.pop(node)
                    # Another thread may be using a pool, whose sockets close once it lets go.
                    if not self._client.use_pooling:
                        connection.close()
        return self._route

    def _route_of(self, applied: Applied) -> Route:
        by_name = self._client.default_kwargs.get("tls_context") is not None
        hosts = {
            (name.strip("[]"), port): host if by_name else ip or host
            for host, ip, port in applied.discovery.nodes
            for name in (host, ip)
        }
        nodes = {}
        for server in applied.cluster.servers:
            host = hosts.get((server.host.strip("[]"), server.port), server.host)
            nodes[server.host, server.port] = node_of(host, server.port)
        marked = frozenset(nodes[each.host, each.port] for each in applied.cluster.down)
        route = Route(applied.cluster, nodes, marked)
        for node in self._down:
            route = route.marked(node, down=True)
        return route
