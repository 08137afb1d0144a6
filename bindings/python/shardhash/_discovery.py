"""Auto Discovery: the node list that ElastiCache and Memorystore publish."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from ._access import TIMEOUT, Connect, Tls, access
from ._native import Endpoint, Server, node_servers

RingName: TypeAlias = Literal["host", "ip"]
_Kind: TypeAlias = Literal["unreachable", "refused", "cut_off", "empty"]


class DiscoveryError(OSError):
    """The endpoint gave no usable node list. `kind` is as for `Problem`."""

    def __init__(self, message: str, kind: _Kind = "refused") -> None:
        super().__init__(message)
        self.kind = kind


class Node(NamedTuple):
    """One node, as the endpoint spells it. `ip` is empty if it gave none."""

    host: str
    ip: str
    port: int


Node.host.__doc__ = "Its host name."
Node.ip.__doc__ = "Its IP address, or empty if the endpoint gave none."
Node.port.__doc__ = "Its port."


@dataclass(frozen=True)
class Discovery:
    """A cluster's nodes, in the endpoint's order. `version` rises with every change to them."""

    version: int
    nodes: tuple[Node, ...]

    def servers(self, client: str = "pylibmc", ring_name: RingName = "host") -> list[Server]:
        """The nodes as servers of `client`, with the "host" or the "ip" as what is hashed."""
        return node_servers(self.nodes, client, ring_name)


def discover(
    endpoint: str,
    *,
    connect: Connect | None = None,
    tls: bool | Tls = False,
    timeout: float = TIMEOUT,
    username: str | None = None,
    password: str | bytes | None = None,
) -> Discovery:
    """Asks an ElastiCache or Memorystore endpoint, "host:port", for its nodes.

    `timeout` bounds the whole exchange, in seconds. The other keywords are as for `verify`.
    Raises DiscoveryError if no node list comes.

    Here `endpoint` lists three nodes:

    >>> len(Cluster(discover(endpoint).servers()).servers)
    3
    """
    return ask(Endpoint(endpoint, access(connect, tls, timeout, username, password)))


def ask(endpoint: Endpoint, stopped: Callable[[], bool] = lambda: False) -> Discovery:
    return endpoint.ask(stopped)
