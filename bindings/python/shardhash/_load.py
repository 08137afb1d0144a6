"""`shardhash.load` and its results."""

import builtins
from dataclasses import dataclass

from . import _native
from ._access import TIMEOUT, Connect, Problem, Tls, access, check_cluster
from ._native import Cluster, Server


@dataclass(frozen=True)
class ServerUse:
    """What a server holds, beside its share of the weight and the one its placement predicts.

    `requests` counts those while it was watched, or else its gets since it started. Unless it
    `listed` its keys, the figures are from its statistics; with a `problem`, it told neither.
    """

    server: Server
    keys: int
    bytes: int
    expected: float
    predicted: float
    requests: int | None
    listed: bool
    problem: Problem | None


@dataclass(frozen=True)
class PrefixUse:
    """The keys under a prefix, and the `server` that has the largest `share` of their bytes."""

    prefix: builtins.bytes
    keys: int
    bytes: int
    server: Server
    share: float


@dataclass(frozen=True)
class LargeItem:
    """One of the largest items, and the memory that it takes."""

    key: builtins.bytes
    server: Server
    bytes: int


@dataclass(frozen=True)
class HotKey:
    """A key with its `share` of all the requests that were watched, and about how many it had."""

    key: builtins.bytes
    server: Server
    share: float
    requests: int
    bytes: int


@dataclass(frozen=True)
class Cause:
    """Why a `server` is hot. `code` is for programs, and `text` says what would help."""

    code: str
    server: Server | None
    text: str


@dataclass(frozen=True)
class Weighting:
    """A weight for each server, the share that they would move, and the worst ratio after."""

    weights: tuple[int, ...]
    moved: float
    ratio: float


@dataclass(frozen=True)
class Load:
    """What `load` found. `str()` gives the first of the `causes`, which is the main one."""

    servers: tuple[ServerUse, ...]
    prefixes: tuple[PrefixUse, ...]
    largest: tuple[LargeItem, ...]
    hot: tuple[HotKey, ...]
    causes: tuple[Cause, ...]
    weighting: Weighting | None
    warnings: tuple[str, ...]

    def __str__(self) -> str:
        return self.causes[0].text


def load(
    cluster: Cluster,
    *,
    watch: float | None = None,
    connect: Connect | None = None,
    tls: bool | Tls = False,
    timeout: float = TIMEOUT,
    username: str | None = None,
    password: str | bytes | None = None,
) -> Load:
    """Finds what each of the cluster's servers holds and serves, and why one is hot.

    With `watch`, it follows their logs for so many seconds, to find the hottest keys. The other
    keywords are those of `verify`. The servers are only read.

    >>> load(Cluster(servers, {"ketama_weighted": True})).prefixes[0].prefix
    b'user:'
    """
    check_cluster(cluster)
    return _native.load(cluster, access(connect, tls, timeout, username, password), watch)
