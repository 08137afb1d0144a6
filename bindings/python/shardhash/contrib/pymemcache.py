"""Another client's placement for pymemcache's `HashClient`, and so for Django."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ._routing import Behaviors, Char, Router, Settings

__all__ = ["hasher"]


def hasher(
    behaviors: Behaviors | None = None,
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
    """
    return functools.partial(Router, Settings(behaviors, client, weights, then, cloned, char))
