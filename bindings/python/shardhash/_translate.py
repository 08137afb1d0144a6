"""`shardhash.translate` and its result."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from . import _native
from ._native import Cluster


@dataclass(frozen=True)
class Translation:
    """What `translate` found. It is true only if settings exist, and `str()` sums it up.

    `cluster` is the other client with those settings, and `code` has them in its `language`. The
    program must itself put `prefix` before each key; it is often empty. `warnings` name the keys
    and events for which the two clients would still differ.

    If no settings exist, `cluster` is None, `alternatives` says what would serve, and `nearest`
    comes nearest; it has `code` only if it agrees on 99.9%. `agreement` is the share of the `keys`
    compared that get the same server and name. It is `exact` if every hash value was compared too.
    """

    client: str
    cluster: Cluster | None = field(repr=False)
    agreement: float
    exact: bool
    keys: int
    prefix: bytes
    language: str | None
    code: str | None = field(repr=False)
    nearest: Cluster | None = field(repr=False)
    warnings: tuple[str, ...]
    alternatives: tuple[str, ...]
    _summary: str = field(default="", repr=False, compare=False)

    def __bool__(self) -> bool:
        return self.cluster is not None

    def __str__(self) -> str:
        return self._summary


def translate(
    cluster: Cluster,
    client: str,
    keys: Iterable[str | bytes] | None = None,
    *,
    stored: bool = False,
) -> Translation:
    """Settings under which `client` puts keys where `cluster` does, under the same names.

    They must suit `keys` too; `stored` says that those are as the servers show them. No connection
    is opened, and whether values are encoded alike is not checked.

    >>> ring = Cluster(["127.0.1.1", "127.0.1.2"], {"ketama_weighted": True})
    >>> "OPT_LIBKETAMA_COMPATIBLE" in translate(ring, "php-memcached").code
    True
    """
    # The cluster of a live cache rewrites keys in Python, which the search can't follow.
    if native_form := getattr(cluster, "_native_form", None):
        cluster = native_form()
    return _native.translate(cluster, client, keys, stored)
