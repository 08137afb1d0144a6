"""Which memcached server holds this key? The same answer as the real client gives, faster.

>>> import shardhash
>>> cluster = shardhash.Cluster(["127.0.1.1", "127.0.1.2", "127.0.1.3"], {"hash": "crc"})
>>> str(cluster.locate("foo"))
'127.0.1.2:11211'

A `Cluster` takes a client's servers and settings, and never opens a connection. `clients()` lists
the clients that it can match. On running servers, `verify` checks a cluster, `detect` works out an
unknown one, and `warm` and `sweep` move keys. `discover` and `watch` follow ElastiCache's node
list. `shardhash.contrib` gives other client libraries the same placement, and takes them through a
`Resize` with no stale read.
"""

from . import contrib as contrib
from ._access import Problem, Tls
from ._clients import ClientInfo, OptionInfo, VersionRange, clients
from ._detect import Detection, Match, Reason, ServerSample, Settings, Shape, detect
from ._discovery import Discovery, DiscoveryError, Node, discover
from ._find import Finding, KeyCopy, ServerFailure, find
from ._load import Cause, HotKey, LargeItem, Load, PrefixUse, ServerUse, Weighting, load
from ._moving import ServerLoad, Sweeping, Transfer, Warming, sweep, warm
from ._native import Cluster, NoServerError, Resize, Server, __version__, digest
from ._reports import Advice, Diff, Explanation, Move
from ._translate import Translation, translate
from ._verify import MisplacedKey, ServerCheck, Verification, verify
from ._watcher import Watcher, watch

__all__ = [
    "Advice",
    "Cause",
    "ClientInfo",
    "Cluster",
    "Detection",
    "Diff",
    "Discovery",
    "DiscoveryError",
    "Explanation",
    "Finding",
    "HotKey",
    "KeyCopy",
    "LargeItem",
    "Load",
    "Match",
    "MisplacedKey",
    "Move",
    "NoServerError",
    "Node",
    "OptionInfo",
    "PrefixUse",
    "Problem",
    "Reason",
    "Resize",
    "Server",
    "ServerCheck",
    "ServerFailure",
    "ServerLoad",
    "ServerSample",
    "ServerUse",
    "Settings",
    "Shape",
    "Sweeping",
    "Tls",
    "Transfer",
    "Translation",
    "Verification",
    "VersionRange",
    "Warming",
    "Watcher",
    "Weighting",
    "__version__",
    "clients",
    "detect",
    "digest",
    "discover",
    "find",
    "load",
    "sweep",
    "translate",
    "verify",
    "warm",
    "watch",
]

# A pickle names a class by its module, and only this module's name is kept for good.
for _public in map(globals().get, __all__):
    if isinstance(_public, type) and _public.__module__ != __name__:
        _public.__module__ = __name__


def _restore(json: str, cls: type[Cluster] = Cluster) -> Cluster:
    """Every stored pickle calls this, so its name, place and arguments must never change."""
    return cls._from_json(json)


def _restore_django(json: str) -> Cluster:
    """As `_restore`, for the cluster of a Django cache, and just as fixed."""
    from ._from_client.django import DjangoCluster

    return _restore(json, DjangoCluster)


def _restore_flask(json: str) -> Cluster:
    """As `_restore`, for the cluster of a Flask cache, and just as fixed."""
    from ._from_client.flask import FlaskCluster

    return _restore(json, FlaskCluster)


def _restore_resize(json: str) -> Resize:
    """As `_restore`, for a resize, and just as fixed."""
    return Resize._from_bytes("pickle.json", json.encode())


# The native module calls these. A child of `fork` would wait for ever for an import under way.
from . import _behaviors, _copying, _wrapping  # noqa: E402, F401
