"""`shardhash.warm`, `shardhash.sweep` and their results."""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, TypeVar

from . import _native
from ._access import (
    TIMEOUT,
    Connect,
    Problem,
    Tls,
    access,
    check_switches,
    prefix_bytes,
    with_own_prefix,
)
from ._native import Access, Cluster, Server

_Report = TypeVar("_Report")
_TAKES_ALL_KEYS = (
    "nothing shows which keys are this cache's, so other applications' keys count as its own, "
    'and can be deleted; give prefix=, or prefix="" if nothing else uses these servers'
)


@dataclass(frozen=True)
class Transfer:
    """The keys that move from `source` to `target`, and the memory that they take."""

    source: Server
    target: Server
    keys: int
    bytes: int


@dataclass(frozen=True)
class ServerLoad:
    """The keys that a server gains in a warm or loses in a sweep, and what kept it from that.

    `has_room` says whether it gains them without evicting; None if it gains none, or it may.
    """

    server: Server
    keys: int
    bytes: int
    has_room: bool | None
    problem: Problem | None


@dataclass(frozen=True)
class _Outcome:
    verdict: Literal[
        "complete",
        "unexplained",
        "switched",
        "incomplete",
        "leftovers",
        "in_use",
        "outdated",
        "cut_short",
    ]
    applied: bool
    strays: int
    skipped: int
    servers: tuple[ServerLoad, ...]
    warnings: tuple[str, ...]
    _summary: str = field(repr=False)

    def __bool__(self) -> bool:
        return self.verdict == "complete"

    def __str__(self) -> str:
        return self._summary


@dataclass(frozen=True)
class Warming(_Outcome):
    """What `warm` did, or would do. It is true only if `verdict` is "complete".

    Keys were `copied`, and earlier copies `refreshed` or `removed`. The other counts are of keys
    that were left alone. `str()` sums it up.
    """

    finished: bool
    copied: int
    refreshed: int
    removed: int
    unchanged: int
    overwritten: int
    vanished: int
    withheld: int
    expired: int
    too_large: int
    leftovers: int
    transfers: tuple[Transfer, ...] = field(repr=False)


@dataclass(frozen=True)
class Sweeping(_Outcome):
    """What `sweep` did. It is true only if `verdict` is "complete", and `str()` sums it up.

    It found `keys` to delete, of which at least `recently_read` were in use in the last minute.
    """

    keys: int
    bytes: int
    deleted: int
    recently_read: int


class Order:
    """The arguments that both calls take, checked."""

    def __init__(
        self,
        old: Cluster,
        new: Cluster,
        reach: Access,
        journal: str | os.PathLike[str] | None,
        apply: bool,
        prefix: str | bytes | None,
        rate: int | None,
        byte_rate: int | None,
        force: bool = False,
    ) -> None:
        for name, cluster in (("old", old), ("new", new)):
            if not isinstance(cluster, Cluster):
                raise TypeError(f"{name}: got a {type(cluster).__name__}; give a shardhash.Cluster")
        # A framework's cluster from `from_client` rewrites keys in Python, unseen by the core.
        rewrites = [getattr(cluster, "_stored", None) for cluster in (old, new)]
        stored = [rewrite("key") for rewrite in rewrites if rewrite]
        if len(set(stored)) > 1:
            raise ValueError(
                f"the old cluster stores a key as {stored[0]!r} and the new one as {stored[1]!r}, "
                "so they share no key; change the prefix in a step of its own"
            )
        check_switches(apply=apply, force=force)
        if not isinstance(journal, str | os.PathLike | None):
            raise TypeError(f"journal: got {journal!r}; give a file's path")
        self.prefix = prefix_bytes(prefix)
        for name, limit in (("rate", rate), ("byte_rate", byte_rate)):
            if isinstance(limit, bool) or not isinstance(limit, int | None):
                raise TypeError(f"{name}: got {limit!r}; give a whole number, or None")
            if limit is not None and not 0 < limit < 2**64:
                raise ValueError(f"bad {name} {limit}; allow at least 1 a second, or give None")
        self.old, self.new, self.access, self.force = old, new, reach, force
        self.journal, self.apply, self.rate, self.byte_rate = journal, apply, rate, byte_rate

    def run(self, work: Callable[["Order"], _Report]) -> _Report:
        """Does the work on the cache's own keys, as far as its clusters can tell them."""
        given = self.old, self.new
        try:
            own = with_own_prefix(self.old), with_own_prefix(self.new)
        except ValueError:
            if self.prefix is None:
                warnings.warn(_TAKES_ALL_KEYS, stacklevel=3)
            return work(self)
        if own[0] is given[0] and own[1] is given[1]:
            return work(self)
        # With "", a KEY_FUNCTION is warned of and not refused, since these calls were released so.
        (self.old, self.new), self.prefix = own, self.prefix or b""
        try:
            return work(self)
        except ValueError as error:
            # An earlier release began its journals on the clusters as they were given.
            if "belongs to another change" not in str(error):
                raise
        self.old, self.new = given
        return work(self)


def warm(
    old: Cluster,
    new: Cluster,
    *,
    journal: str | os.PathLike[str] | None = None,
    apply: bool = False,
    finish: bool = False,
    prefix: str | bytes | None = None,
    rate: int | None = None,
    byte_rate: int | None = None,
    connect: Connect | None = None,
    tls: bool | Tls = False,
    timeout: float = TIMEOUT,
    username: str | None = None,
    password: str | bytes | None = None,
) -> Warming:
    """Copies the keys that move from `old` to `new`, while the clients still use `old`.

    Nothing is written without `apply`, which needs a `journal`. With the same one it resumes, and
    refreshes its copies. Once the clients use `new`, call it with `finish`, which deletes each
    copy whose source has changed. `prefix` limits it to keys that start so on the servers. `rate`
    and `byte_rate` are the most keys and bytes a second. The other keywords are those of `verify`.

    A server that fails raises nothing: it gets a `problem`, and the result is false. So it is if
    another step must come first, which the `warnings` name.

    Here pylibmc, with ketama_weighted, has filled the `servers`, and `spare` is a new one:

    >>> old = Cluster(servers, {"ketama_weighted": True})
    >>> new = Cluster([*servers, spare], {"ketama_weighted": True})
    >>> warm(old, new, journal="grow", apply=True).verdict
    'complete'
    >>> # Switch the clients to `new` here.
    >>> warm(old, new, journal="grow", apply=True, finish=True).finished
    True
    """
    check_switches(finish=finish)
    reach = access(connect, tls, timeout, username, password)
    order = Order(old, new, reach, journal, apply, prefix, rate, byte_rate)
    return order.run(lambda order: _native.warm(order, finish))


def sweep(
    old: Cluster,
    new: Cluster,
    *,
    journal: str | os.PathLike[str] | None = None,
    apply: bool = False,
    force: bool = False,
    prefix: str | bytes | None = None,
    rate: int | None = None,
    connect: Connect | None = None,
    tls: bool | Tls = False,
    timeout: float = TIMEOUT,
    username: str | None = None,
    password: str | bytes | None = None,
) -> Sweeping:
    """Deletes each key from a server where `old` puts it and `new` doesn't.

    Call it once the clients use `new`. It refuses to undo a `journal` that is not finished. It
    watches the servers for three seconds, and deletes nothing if the keys are still in use, unless
    given `force`. The other keywords are those of `warm`.

    With the servers of `warm`'s example, a dry run counts the keys, and `apply` deletes them:

    >>> old = Cluster(servers, {"ketama_weighted": True})
    >>> new = Cluster([*servers, spare], {"ketama_weighted": True})
    >>> sweep(old, new).keys == sweep(old, new, apply=True).deleted > 0
    True
    """
    reach = access(connect, tls, timeout, username, password)
    return Order(old, new, reach, journal, apply, prefix, rate, None, force).run(_native.sweep)
