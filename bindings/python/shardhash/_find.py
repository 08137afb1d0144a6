"""`shardhash.find` and its results."""

from dataclasses import dataclass, field

from . import _native
from ._access import (
    TIMEOUT,
    Connect,
    Problem,
    Tls,
    access,
    check_cluster,
    check_deleting,
    with_own_prefix,
)
from ._native import Cluster, Server


@dataclass(frozen=True)
class KeyCopy:
    """One server's copy: the length of its value, its seconds left, and those since its last use.

    The client gets the owner's, and never reads or updates a stray. Copies with equal values have
    the same `variant`.
    """

    server: Server
    is_owner: bool
    is_stray: bool
    bytes: int
    ttl: int | None
    idle: int | None
    variant: int
    deleted: bool


@dataclass(frozen=True)
class ServerFailure:
    """A server that could not be asked, or would not delete."""

    server: Server
    problem: Problem


@dataclass(frozen=True)
class Finding:
    """What `find` found of the stored `key`. `equal` is None with fewer than two copies."""

    key: bytes
    owner: Server
    copies: tuple[KeyCopy, ...]
    equal: bool | None
    problems: tuple[ServerFailure, ...]
    warnings: tuple[str, ...]
    _summary: str = field(repr=False)

    def __str__(self) -> str:
        return self._summary


def find(
    cluster: Cluster,
    key: str | bytes,
    *,
    stored: bool = False,
    delete_strays: bool = False,
    apply: bool = False,
    connect: Connect | None = None,
    tls: bool | Tls = False,
    timeout: float = TIMEOUT,
    username: str | None = None,
    password: str | bytes | None = None,
) -> Finding:
    """Asks every server for a key, without making it look used. No value is returned.

    The key is the application's, unless it is `stored`. With `delete_strays` and `apply`, the
    copies that the client never reads are deleted. The other keywords are those of `verify`.

    >>> cluster = Cluster(servers, {"ketama_weighted": True})
    >>> [copy.is_owner for copy in find(cluster, "user:1").copies]
    [True]
    """
    check_cluster(cluster)
    deletes = check_deleting(delete_strays, apply)
    rewrite = getattr(cluster, "_stored", None)
    if rewrite and not stored:
        key = rewrite(key)
    elif delete_strays:
        cluster = with_own_prefix(cluster)
    reach = access(connect, tls, timeout, username, password)
    return _native.find(cluster, reach, key, stored, deletes)
