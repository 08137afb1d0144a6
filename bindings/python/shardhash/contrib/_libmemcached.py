"""Reaching the libmemcached handle inside a `pylibmc.Client`."""

import ctypes
import functools
import sys
from typing import Any

import _pylibmc  # type: ignore[import-not-found, unused-ignore]
import pylibmc  # type: ignore[import-untyped, unused-ignore]

from .._native import Attachment, Cluster

_POINTER = ctypes.sizeof(ctypes.c_void_p)
# In these releases the handle is the first field. With each, the bytes that follow that field.
_CHECKED_RELEASES = {"1.6.3": 8, "1.8.0": 8 + _POINTER}
# In these, a `hashkit_st` starts with the key's hash function and its context.
_CHECKED_LIBMEMCACHED = ("1.0.16", "1.0.18", "1.1.4")

_Hash = ctypes.c_void_p * 2
_SIGNATURES = {
    "get_hashkit": ctypes.c_void_p,
    "server_count": ctypes.c_uint32,
    "server_get_last_disconnect": ctypes.c_void_p,
    "reset_last_disconnected_server": None,
    "server_name": ctypes.c_char_p,
    "server_port": ctypes.c_uint16,
}


def _unfit(reason: str) -> RuntimeError:
    return RuntimeError(
        f"can't attach to pylibmc {pylibmc.__version__} with libmemcached "
        f"{_pylibmc.libmemcached_version}: {reason}; install the wheel of pylibmc==1.8.0, or use "
        "shardhash.contrib.pymemcache"
    )


class Handle:
    """The `memcached_st` of one client. It must not outlive that client."""

    __slots__ = ("_address", "_library")

    def __init__(self, client: Any, library: Any) -> None:
        self._address = ctypes.c_void_p.from_address(id(client) + object.__basicsize__).value
        self._library = library
        if not self._address:
            raise MemoryError("libmemcached could not make a handle")

    def _hash(self) -> "ctypes.Array[ctypes.c_void_p]":
        return _Hash.from_address(self._library.memcached_get_hashkit(self._address))

    def steer(self, attachment: Attachment) -> None:
        """Has `attachment` choose the servers. The client and its clones must keep it alive."""
        # In place: `memcached_set_hashkit` drops the cipher's key, and 1.0.16 exports no setter.
        self._hash()[:] = [*attachment.pointers]

    def take_disconnect(self) -> tuple[str, int] | None:
        """The host and port of a server that libmemcached has hung up on since the last call."""
        library = self._library
        if not (server := library.memcached_server_get_last_disconnect(self._address)):
            return None
        host = library.memcached_server_name(server).decode(errors="replace")
        port = 0 if host.startswith("/") else library.memcached_server_port(server)
        library.memcached_reset_last_disconnected_server(self._address)
        return host, port


def checked_library() -> Any:
    """pylibmc's own libmemcached. Raises RuntimeError unless its objects are laid out as known."""
    rest = _CHECKED_RELEASES.get(pylibmc.__version__)
    if rest is None or _pylibmc.__version__ != pylibmc.__version__:
        raise _unfit(f"only {' and '.join(_CHECKED_RELEASES)} have been checked")
    if _pylibmc.libmemcached_version not in _CHECKED_LIBMEMCACHED:
        raise _unfit(f"only libmemcached {', '.join(_CHECKED_LIBMEMCACHED)} have been checked")
    size = object.__basicsize__ + _POINTER + rest
    if sys.implementation.name != "cpython" or _pylibmc.client.__basicsize__ != size:
        raise _unfit("its objects have another layout than the one that was checked")
    return _tested_library()


@functools.cache
def _tested_library() -> Any:
    try:
        # A wheel has a copy of its own, which only the module leads to. These calls keep the GIL.
        library = ctypes.PyDLL(_pylibmc.__file__)
        for name, result in _SIGNATURES.items():
            function = getattr(library, f"memcached_{name}")
            function.argtypes, function.restype = [ctypes.c_void_p], result
    except (AttributeError, OSError) as error:
        raise _unfit(str(error)) from None
    if not _passes_self_test(library):
        raise _unfit("it fails the self-test")
    return library


def _passes_self_test(library: Any) -> bool:
    """Nothing is written until the reads agree with what pylibmc says. Nothing connects."""
    servers = [f"127.0.0.1:{port}" for port in range(1, 8)]
    client = pylibmc.Client(servers)
    handle = Handle(client, library)
    if library.memcached_server_count(handle._address) != len(servers):
        return False
    before = handle._hash()[:]
    client.set_behaviors({"hash": "crc"})
    function, context = handle._hash()
    if not function or function == before[0] or context or before[1]:
        return False
    cluster = Cluster(servers, client="dalli")
    attachment = Attachment(cluster, False)
    handle.steer(attachment)
    keys = [f"key:{number}" for number in range(64)]
    expected = cluster.index_many(keys).tolist()
    return all(list(map(one.hash, keys)) == expected for one in (client, client.clone()))
