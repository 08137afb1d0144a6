"""Another client's placement for pymemcache's `HashClient`, and so for Django."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

from .._forking import changing
from .._native import Cluster, Resize
from .._watcher import Watcher
from ._following import Follower
from ._pylibmc_serde import PylibmcSerde
from ._routing import Behaviors, Char, GivenCluster, Router, Settings, check_no_settings
from ._timeouts import lost_timeouts

__all__ = ["Client", "follow", "hasher", "pylibmc_serde"]

if TYPE_CHECKING:
    from ._hash_client import Client
else:

    def __getattr__(name: str) -> object:
        # The rest of this module works without pymemcache.
        if name != "Client":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        with changing:
            from ._hash_client import Client

        return Client


_Client = TypeVar("_Client")

pylibmc_serde = PylibmcSerde()
"""A value for `HashClient(serde=...)` that reads and writes values as pylibmc does."""


class _Hasher:
    """Makes a `Router` for each `HashClient`."""

    def __init__(self, settings: Settings | GivenCluster) -> None:
        self._settings = settings

    def __call__(self) -> Router:
        return Router(self._settings)

    def add_node(self, node: object) -> NoReturn:
        """`HashClient` gets here only if it was given `hasher` itself, and called that."""
        raise TypeError(
            "hasher was passed uncalled; write hasher=hasher(), with the old client's behaviors "
            'if it had any, as in hasher=hasher({"ketama": True})'
        )

    get_node = remove_node = add_node


def hasher(
    behaviors: Behaviors | Cluster | None = None,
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
    Time-outs among the behaviors have no effect, and cause a warning.

    A `Cluster` can stand in place of all these. Give `HashClient` its servers, in any order, and
    its prefix as `key_prefix`; `Client` does both. One of Django takes the keys that Django makes.

    Here pylibmc, with ketama_weighted, has filled the `servers`, and pymemcache finds its keys:

    >>> from pymemcache import HashClient
    >>> from shardhash.contrib.pymemcache import hasher, pylibmc_serde
    >>> client = HashClient(servers, hasher=hasher({"ketama_weighted": True}), serde=pylibmc_serde)
    >>> client.get("user:1")
    'Ada'
    >>> client.close()
    """
    if isinstance(behaviors, Resize):
        raise TypeError(
            "a hasher only chooses one server, and a Resize must also delete on another; give it "
            "to shardhash.contrib.pymemcache.Client, which is a HashClient"
        )
    if isinstance(behaviors, Cluster):
        check_no_settings(client, weights, then, cloned, char)
        return _Hasher(GivenCluster(behaviors, "made"))
    settings = Settings(behaviors, client, weights, then, cloned, char)
    if warning := lost_timeouts(settings.steps, client):
        warnings.warn(warning, stacklevel=2)
    return _Hasher(settings)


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
