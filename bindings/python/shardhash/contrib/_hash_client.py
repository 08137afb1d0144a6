"""`shardhash.contrib.pymemcache.Client`, which needs pymemcache to be installed."""

import functools
from typing import Any

from pymemcache import HashClient  # type: ignore[import-untyped, unused-ignore]

from .._native import Cluster
from ._routing import GivenCluster, Router, address_of


class Client(HashClient):  # type: ignore[misc, unused-ignore]
    """A `HashClient` with a cluster's servers, prefix and placement, whichever client's it is.

    The keywords are `HashClient`'s. The cluster is copied. One whose client rewrites keys or writes
    replicas raises ValueError.

    Here pylibmc, with ketama_weighted, has filled the `servers`:

    >>> from shardhash import Cluster
    >>> from shardhash.contrib.pymemcache import Client, pylibmc_serde
    >>> client = Client(Cluster(servers, {"ketama_weighted": True}), serde=pylibmc_serde)
    >>> client.get("user:1")
    'Ada'
    >>> client.close()
    """

    __module__ = "shardhash.contrib.pymemcache"

    def __init__(self, cluster: Cluster, **keywords: Any) -> None:
        given = GivenCluster(cluster, "given")
        if "hasher" in keywords:
            raise TypeError("hasher: the cluster chooses the servers; leave it out")
        prefix = keywords.pop("key_prefix", given.prefix)
        if (prefix.encode() if isinstance(prefix, str) else prefix) != given.prefix:
            raise ValueError(
                f"key_prefix: got {prefix!r}, but the cluster stores {given.prefix!r}; leave "
                "it out, or put it in the cluster's settings"
            )
        router = functools.partial(Router, given)
        servers = [node if node.startswith("/") else address_of(node) for node in given.nodes]
        super().__init__(servers, hasher=router, key_prefix=given.prefix, **keywords)
