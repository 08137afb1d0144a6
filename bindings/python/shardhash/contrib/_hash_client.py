"""`shardhash.contrib.pymemcache.Client`, which needs pymemcache to be installed."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

from pymemcache import HashClient  # type: ignore[import-untyped, unused-ignore]

from . import _pymemcache_resizing as resizing
from ._routing import GivenCluster, Router, address_of
from ._sides import Placing, Side, Switch, source_of


class Client(HashClient):  # type: ignore[misc, unused-ignore]
    """A `HashClient` with a cluster's servers, prefix and placement, whichever client's it is.

    The keywords are `HashClient`'s. The cluster is copied. One whose client rewrites keys or writes
    replicas raises ValueError.

    A `Resize` can stand in place of the cluster. So can the path of a resize file or a cluster
    file, which the client then follows as it changes.

    Here pylibmc, with ketama_weighted, has filled the `servers`:

    >>> from shardhash import Cluster
    >>> from shardhash.contrib.pymemcache import Client, pylibmc_serde
    >>> client = Client(Cluster(servers, {"ketama_weighted": True}), serde=pylibmc_serde)
    >>> client.get("user:1")
    'Ada'
    >>> client.close()
    """

    __module__ = "shardhash.contrib.pymemcache"

    # In a resize this client sends nothing itself, but has a `HashClient` for each side.
    _switch: Switch[Any] | None = None

    def __init__(self, cluster: Placing, **keywords: Any) -> None:
        if "hasher" in keywords:
            raise TypeError("hasher: the cluster chooses the servers; leave it out")
        if not (source := source_of(cluster)):
            _attach(self, GivenCluster(cluster, "given"), Router, keywords)
            return
        # What has been set on this client since, which each later side gets too.
        assigned: dict[str, Any] = {}
        client_class = self.client_class

        def make(side: Side) -> Any:
            client = HashClient.__new__(HashClient)
            client.client_class = client_class
            given = GivenCluster(side.cluster, "given", side.dialled)
            _attach(client, given, Router if side.may_eject else _SteadyRouter, keywords)
            vars(client).update(assigned)
            return client

        self._assigned = assigned
        self._switch = Switch(source, make, retire=resizing.retire)

    def __setattr__(self, name: str, value: Any) -> None:
        if self._switch and name in vars((sides := self._switch.sides()).own):
            self._assigned[name] = vars(sides.own)[name] = vars(sides.other)[name] = value
        else:
            super().__setattr__(name, value)

    def __getattr__(self, name: str) -> Any:
        """In a resize, `clients`, `hasher` and the settings are those of the own side."""
        if self._switch is None:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return getattr(self._switch.sides().own, name)

    def _run_cmd(self, cmd: str, key: Any, default_val: Any, /, *more: Any, **named: Any) -> Any:
        if self._switch:
            sides = self._switch.sides()
            if sides.uses_other and resizing.moves(sides, key):
                return resizing.run(sides, cmd, key, default_val, more, named)
            self = sides.own
        return HashClient._run_cmd(self, cmd, key, default_val, *more, **named)

    def get_many(self, keys: Iterable[Any], gets: bool = False, *more: Any, **named: Any) -> Any:
        """The values of the keys that are found, as `HashClient` gives them."""
        if self._switch:
            return resizing.get_many(self._switch.sides(), keys, gets, more, named)
        return super().get_many(keys, gets, *more, **named)

    def set_many(self, values: Mapping[Any, Any], *more: Any, **named: Any) -> Any:
        """Stores the values, and returns the keys that failed."""
        if self._switch:
            return resizing.set_many(self._switch.sides(), values, more, named)
        return super().set_many(values, *more, **named)

    def flush_all(self, *more: Any, **named: Any) -> Any:
        """Empties every server, of both sides in a resize."""
        if self._switch:
            return resizing.flush_all(self._switch.sides(), more, named)
        return super().flush_all(*more, **named)

    def close(self) -> None:
        """Closes every connection."""
        for client in self._switch.sides().used if self._switch else [self]:
            HashClient.close(client)

    def quit(self) -> None:
        """Has every server close its connection."""
        for client in self._switch.sides().used if self._switch else [self]:
            HashClient.quit(client)

    get_multi, set_multi, disconnect_all = get_many, set_many, close


class _SteadyRouter(Router):
    """Leaves a dead server its keys."""

    def remove_node(self, node: str) -> None:
        pass


def _attach(client: Any, given: GivenCluster, router: type[Router], keywords: Any) -> None:
    prefix = keywords.get("key_prefix", given.prefix)
    if (prefix.encode() if isinstance(prefix, str) else prefix) != given.prefix:
        raise ValueError(
            f"key_prefix: got {prefix!r}, but the cluster stores {given.prefix!r}; leave "
            "it out, or put it in the cluster's settings"
        )
    servers = [node if node.startswith("/") else address_of(node) for node in given.nodes]
    ours = {"hasher": functools.partial(router, given), "key_prefix": given.prefix}
    HashClient.__init__(client, servers, **keywords | ours)
