"""Another client's placement for emcache, the asyncio client."""

import functools
import os
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata
from typing import TYPE_CHECKING, Any

from .._forking import changing
from .._native import Cluster, Resize
from ._routing import Behaviors, Char, GivenCluster, Router, Settings, address_of, check_no_settings
from ._sides import Placing, Side, Sides, source_of

if TYPE_CHECKING:
    import emcache

    _Address = emcache.MemcachedHostAddress | emcache.MemcachedUnixSocketPath

__all__ = ["create_client"]

# emcache has no public hook, so these are replaced on one client's private cluster object.
_REPLACED = ("pick_node", "pick_nodes", "_build_rdz_nodes")
_READ = ("nodes", "healthy_nodes", "_purge_unhealthy_nodes")


async def create_client(
    node_addresses: "Sequence[_Address] | Placing",
    behaviors: Behaviors | Cluster | None = None,
    client: str = "pylibmc",
    *,
    weights: Mapping[str, int] | None = None,
    then: Behaviors | Iterable[Behaviors] = (),
    cloned: bool = False,
    char: Char | None = None,
    **options: Any,
) -> "emcache.Client":
    """An emcache client that places keys as `client` does with `behaviors`.

    `options` go to `emcache.create_client`; the rest are as for `contrib.pymemcache.hasher`.
    A `Cluster` can stand in place of the addresses and all the settings. emcache adds no prefix, so
    give it keys with the cluster's. So can a `Resize`, or the path of a resize file or a cluster
    file, which the client then follows. Raises RuntimeError with a release of emcache that this
    doesn't fit.
    """
    if options.get("autodiscovery"):
        raise ValueError(
            "autodiscovery: emcache keeps discovered nodes in no fixed order, "
            "and placement can depend on it; list the nodes instead"
        )
    if isinstance(behaviors, Resize):
        raise TypeError("a Resize has its own servers; give it first, in place of the addresses")
    if source := source_of(node_addresses):
        with changing:
            from ._emcache_resizing import ResizingClient

        check_no_settings(client, behaviors, weights, then, cloned, char)
        make = functools.partial(_create_sides, options)
        return ResizingClient(source, make, await make(source.current()))
    if isinstance(node_addresses, Cluster | Resize | str | os.PathLike):
        check_no_settings(client, behaviors, weights, then, cloned, char)
        return await _create_whole(GivenCluster(node_addresses, "stored"), options)
    if isinstance(behaviors, Cluster):
        check_no_settings(client, weights, then, cloned, char)
        return await _create(node_addresses, GivenCluster(behaviors, "stored"), options)
    settings = Settings(behaviors, client, weights, then, cloned, char)
    return await _create(node_addresses, settings, options)


async def _create_sides(options: dict[str, Any], resize: Resize) -> Sides[Any]:
    sides = Side.own_and_other(resize)
    own, other = (GivenCluster(side.cluster, "stored", side.dialled) for side in sides)
    if own.prefix != other.prefix:
        raise ValueError(
            "the two clusters store different prefixes, and emcache adds none; give both the same"
        )
    # emcache dials at once, and the other side's servers may not be there.
    if sides[0].may_eject:
        only = await _create_whole(own, options)
        return Sides(resize, only, only)
    options = {**options, "purge_unhealthy_nodes": False}
    return Sides(resize, await _create_whole(own, options), await _create_whole(other, options))


async def _create_whole(given: GivenCluster, options: dict[str, Any]) -> "emcache.Client":
    import emcache

    addresses = [
        emcache.MemcachedUnixSocketPath(node)
        if node.startswith("/")
        else emcache.MemcachedHostAddress(*address_of(node))
        for node in given.nodes
    ]
    return await _create(addresses, given, options)


async def _create(
    node_addresses: "Sequence[_Address]", settings: Settings | GivenCluster, options: dict[str, Any]
) -> "emcache.Client":
    import emcache

    router = Router(settings)
    for address in node_addresses:
        router.add_node(_name(address))
    # Bad nodes are refused before emcache starts to connect.
    router.route()

    made = await emcache.create_client(node_addresses, **options)
    cluster = getattr(made, "_cluster", None)
    missing = [name for name in (*_REPLACED, *_READ) if not hasattr(cluster, name)]
    version = metadata.version("emcache")
    if missing or not version.startswith("1."):
        await made.close()
        reason = f"its cluster has no {', '.join(missing)}" if missing else "it is not 1.x"
        raise RuntimeError(f"can't adapt emcache {version}: {reason}; install emcache==1.4.0")
    picker = _Picker(cluster, router, emcache.ClusterNoAvailableNodes)
    for name in _REPLACED:
        setattr(cluster, name, getattr(picker, name))
    return made


def _name(address: Any) -> str:
    if hasattr(address, "path"):
        return str(address.path)
    if hasattr(address, "port"):
        return f"{address.address}:{address.port}"
    raise TypeError(
        f"node_addresses: got {address!r}; "
        "give emcache.MemcachedHostAddress or emcache.MemcachedUnixSocketPath objects"
    )


class _Picker:
    """Chooses among the nodes of an emcache cluster."""

    def __init__(self, cluster: Any, router: Router, no_nodes: type[Exception]) -> None:
        self._cluster, self._router, self._no_nodes = cluster, router, no_nodes
        self._build_rdz_nodes()

    def _build_rdz_nodes(self) -> None:
        """emcache calls this whenever a node's health changes."""
        cluster = self._cluster
        usable = cluster.healthy_nodes if cluster._purge_unhealthy_nodes else cluster.nodes
        self._nodes = {_name(node.memcached_host_address): node for node in usable}
        for name in (_name(node.memcached_host_address) for node in cluster.nodes):
            if name in self._nodes:
                self._router.add_node(name)
            elif name in self._router.nodes:
                self._router.remove_node(name)

    def pick_node(self, key: bytes) -> Any:
        node = self._router.get_node(key)
        if node is None:
            raise self._no_nodes
        return self._nodes[node]

    def pick_nodes(self, keys: Iterable[bytes]) -> dict[Any, list[bytes]]:
        route, keys = self._router.route(), list(keys)
        if route is None or route.down or route.stored_after is not None:
            nodes = [self.pick_node(key) for key in keys]
        else:
            nodes = [self._nodes[route.nodes[index]] for index in route.cluster.index_many(keys)]
        groups: dict[Any, list[bytes]] = {}
        for key, node in zip(keys, nodes, strict=True):
            groups.setdefault(node, []).append(key)
        return groups
