"""Reading python-memcached's `memcache.Client`."""

import binascii
import socket
import sys
import time
from types import SimpleNamespace
from typing import Any

from .._native import Cluster, Server
from .probing import best_fit, text_keys
from .releases import installed, named

# Its hash is 0, which releases up to 1.59 turn into 1. Their `__version__` can't be trusted.
_ZERO_KEY = b"ob"


def read(client: Any) -> Cluster:
    """The cluster that places keys as `client` does, with its dead servers marked down."""
    module = sys.modules["memcache"]
    _refuse_unknowable(client, module)
    is_old_hash = module.serverHashFunction is binascii.crc32
    cluster = Cluster(
        [_server(host) for host in client.servers],
        {"useOldServerHashFunction": True} if is_old_hash else {},
        client=_release(module),
    )
    # The real hosts would connect when asked.
    hosts = {
        host: SimpleNamespace(index=index, connect=lambda: True)
        for index, host in enumerate(client.servers)
    }
    stranger = SimpleNamespace(index=-1, connect=lambda: True)
    offline = SimpleNamespace(buckets=[hosts.get(host, stranger) for host in client.buckets])

    def ask(key: bytes) -> int:
        return getattr(module.Client._get_server(offline, key)[0], "index", -1)

    if not best_fit([cluster], ask) or ask(_ZERO_KEY) != cluster.index(_ZERO_KEY):
        raise ValueError(
            "no known settings place keys as this client does; "
            "its `buckets` or memcache.serverHashFunction may have been replaced"
        )
    for host, server in zip(client.servers, cluster.servers, strict=True):
        if host.deaduntil > time.time():
            cluster.mark_down(server)
    return cluster


def _release(module: Any) -> str:
    """The installed release, if the module that is loaded has its rule."""
    is_old = bool(module.cmemcache_hash(_ZERO_KEY))
    release = installed("python-memcached")
    by_rule = "python-memcached@1.59" if is_old else "python-memcached"
    fits = release is not None and ("1.45" <= release < "1.60" if is_old else release >= "1.60")
    return named(by_rule, release) if fits else by_rule


def _refuse_unknowable(client: Any, module: Any) -> None:
    if getattr(client._get_server, "__func__", None) is not module.Client._get_server:
        raise ValueError(
            f"{type(client).__name__} has its own _get_server, which can't be asked without "
            "connecting; give Cluster the servers and settings instead"
        )
    encode = getattr(client, "key_encoder", None)
    if encode and any(encode(key) != key for key in map(str.encode, text_keys())):
        raise ValueError(
            "the client's key_encoder changes keys; pass a client without it, "
            "and look up the encoded keys"
        )


def _server(host: Any) -> Server:
    if host.family == socket.AF_UNIX:
        return Server(host.address, 0, host.weight)
    return Server(host.ip, host.port, host.weight)
