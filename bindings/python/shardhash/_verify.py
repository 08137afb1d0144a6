"""`shardhash.verify` and its results."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Literal

from . import _native
from ._access import (
    TIMEOUT,
    Connect,
    Problem,
    Tls,
    access,
    check_cluster,
    check_deleting,
    check_sample,
    prefix_bytes,
    with_own_prefix,
)
from ._native import Cluster, Server


@dataclass(frozen=True)
class MisplacedKey:
    """A key as it is stored, prefix included, and the server where it belongs, if any."""

    key: bytes
    expected: Server | None


@dataclass(frozen=True)
class ServerCheck:
    """One server's counts, its first few misplaced keys, and what kept it from being checked."""

    server: Server
    checked: int
    misplaced: int
    skipped: int
    sampled: bool
    examples: tuple[MisplacedKey, ...]
    problem: Problem | None
    leftovers: int = 0


@dataclass(frozen=True)
class Verification:
    """What `verify` found. It is true only if `verdict` is "pass", and `str()` sums it up.

    `checked` includes the `misplaced` keys, but not the `skipped` ones, which lack the prefix.
    `leftovers` counts the misplaced keys that have gone unused while the cluster's settings were
    in use. `missing_share` estimates the keys of servers that aren't listed, and is None if these
    keys can't tell. The verdict is "unchecked" if a server has a problem, or if the keys fall in so
    few clumps that a wrong configuration would place them too.
    """

    verdict: Literal["pass", "misplaced", "incomplete", "unchecked"]
    checked: int
    misplaced: int
    skipped: int
    servers: tuple[ServerCheck, ...]
    warnings: tuple[str, ...]
    _summary: str = field(repr=False)
    leftovers: int = 0
    missing_share: float | None = None
    deleted: int = 0

    def __bool__(self) -> bool:
        return self.verdict == "pass"

    def __str__(self) -> str:
        return self._summary


def verify(
    cluster: Cluster,
    *,
    sample: int | None = None,
    connect: Connect | None = None,
    prefix: str | bytes | None = None,
    tls: bool | Tls = False,
    timeout: float = TIMEOUT,
    username: str | None = None,
    password: str | bytes | None = None,
    keys: Iterable[str | bytes] | None = None,
    on_misplaced: Callable[[Server, MisplacedKey], object] | None = None,
    stored: bool = False,
    max_misplaced: float | None = None,
    delete_strays: bool = False,
    apply: bool = False,
    force: bool = False,
) -> Verification:
    """Lists the keys on the cluster's servers, and counts those that are not where it puts them.

    `sample` is the most keys to check on each server. `connect` maps a server to the address of
    its tunnel. `prefix` is stored before each key but not hashed; by default it is the cluster's
    own. `timeout` bounds each wait, in seconds. `username` and `password` go to servers that ask
    for a login. With `keys`, as the application has them, every server is asked about those in
    place of listing its own. `stored` says that they are as the servers show them.

    `on_misplaced` is called on this thread for every misplaced key, with the server that has it
    and a `MisplacedKey`. If it raises, the check ends with that exception.

    It passes while at most the fraction `max_misplaced` of the keys is misplaced. With
    `delete_strays` and `apply`, those keys are deleted; if so many would be lost that the cluster
    looks wrong, that takes `force` too.

    Otherwise the servers are only read. One that can't be read raises nothing: it gets a
    `problem`, and the verdict is not "pass".

    Here pylibmc, with ketama_weighted, has filled the `servers`:

    >>> verify(Cluster(servers, {"ketama_weighted": True})).verdict
    'pass'
    >>> verify(Cluster(servers)).verdict
    'misplaced'
    """
    check_cluster(cluster)
    deletes = force if check_deleting(delete_strays, apply) else None
    check_sample(sample)
    prefix = prefix_bytes(prefix)
    if on_misplaced is not None and not callable(on_misplaced):
        raise TypeError(f"on_misplaced: got {on_misplaced!r}; give a function of (server, key)")
    # A framework's cluster from `from_client` rewrites keys in Python.
    rewrite = getattr(cluster, "_stored_many", None)
    if rewrite and keys is not None and not stored:
        keys = rewrite(keys)
    elif delete_strays:
        cluster = with_own_prefix(cluster)
    reach = access(connect, tls, timeout, username, password)
    return _native.verify(
        cluster, reach, keys, stored, sample, prefix, on_misplaced, max_misplaced, deletes
    )
