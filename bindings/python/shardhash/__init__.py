"""Which memcached server holds this key? The same answer as the real client gives, faster.

>>> import shardhash
>>> cluster = shardhash.Cluster(["127.0.1.1", "127.0.1.2", "127.0.1.3"], {"hash": "crc"})
>>> str(cluster.locate("foo"))
'127.0.1.2:11211'
"""

from . import contrib as contrib
from ._access import Problem, Tls
from ._detect import Detection, Match, ServerSample, Settings, detect
from ._discovery import Discovery, DiscoveryError, Node, discover
from ._native import Cluster, NoServerError, Server, __version__, digest
from ._reports import Advice, Diff, Explanation, Move
from ._verify import MisplacedKey, ServerCheck, Verification, verify
from ._watcher import Watcher, watch

__all__ = [
    "Advice",
    "Cluster",
    "Detection",
    "Diff",
    "Discovery",
    "DiscoveryError",
    "Explanation",
    "Match",
    "MisplacedKey",
    "Move",
    "NoServerError",
    "Node",
    "Problem",
    "Server",
    "ServerCheck",
    "ServerSample",
    "Settings",
    "Tls",
    "Verification",
    "Watcher",
    "__version__",
    "detect",
    "digest",
    "discover",
    "verify",
    "watch",
]


def _restore(json: str, cls: type[Cluster] = Cluster) -> Cluster:
    """Every stored pickle calls this, so its name, place and arguments must never change."""
    return cls._from_json(json)
