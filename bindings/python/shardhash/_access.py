"""The keywords that say how to reach servers."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, SupportsFloat, TypeAlias

from ._native import Access, Cluster, Server

Connect: TypeAlias = Mapping[str, str] | Mapping[Server, str]

TIMEOUT = 10.0


@dataclass(frozen=True, kw_only=True)
class Tls:
    """TLS settings. A server's certificate is always checked.

    `ca` is a PEM file to trust in place of the system's roots. `cert` is the client's certificate,
    and `key` its private key if that is in another file. `server_name` is expected in every
    server's certificate, in place of its host.
    """

    ca: str | os.PathLike[str] | None = None
    cert: str | os.PathLike[str] | None = None
    key: str | os.PathLike[str] | None = None
    server_name: str | None = None

    def __post_init__(self) -> None:
        if self.key is not None and self.cert is None:
            raise ValueError(f"the key {self.key!r} has no certificate; give cert too")


@dataclass(frozen=True)
class Problem:
    """What kept one server from being read. `message` has the cause and the fix."""

    kind: Literal["unreachable", "refused", "cut_off", "empty"]
    message: str


def access(
    connect: Connect | None,
    tls: bool | Tls,
    timeout: float,
    username: str | None,
    password: str | bytes | None,
) -> Access:
    if not isinstance(tls, bool | Tls):
        raise TypeError(f"tls: got {tls!r}; give True, False or a shardhash.Tls")
    if not isinstance(connect, Mapping | None):
        raise TypeError(f"connect: got {connect!r}; give a dict from server to address")
    if not isinstance(timeout, SupportsFloat):
        raise TypeError(f"timeout: got {timeout!r}; give a number of seconds")
    tunnels = [(str(name), address) for name, address in (connect or {}).items()]
    return Access(
        tunnels, Tls() if tls is True else tls or None, timeout, _login(username, password)
    )


def _login(username: str | None, password: str | bytes | None) -> tuple[str, bytes] | None:
    """No message here shows a value."""
    if username is None and password is None:
        return None
    if username is None or password is None:
        raise ValueError("a login needs both username and password; give both, or neither")
    if not isinstance(username, str):
        raise TypeError(f"username: got a {type(username).__name__}; give a str")
    if not isinstance(password, str | bytes):
        raise TypeError(f"password: got a {type(password).__name__}; give a str or bytes")
    if isinstance(password, str):
        # As `os.environ` holds bytes that are not UTF-8.
        password = password.encode(errors="surrogateescape")
    return username, password


def check_sample(sample: int | None) -> None:
    if sample is None:
        return
    if not isinstance(sample, int) or isinstance(sample, bool):
        raise TypeError(f"sample: got {sample!r}; give a number of keys, or None")
    if not 0 < sample < 2**64:
        raise ValueError(f"bad sample {sample}; ask for at least 1 key, or None for all")


def check_cluster(cluster: object) -> None:
    if not isinstance(cluster, Cluster):
        kind = type(cluster).__name__
        raise TypeError(f"cluster: got a {kind}; give shardhash.Cluster(servers, behaviors)")


def with_own_prefix(cluster: Cluster) -> Cluster:
    """A cluster that can tell its own keys from others'.

    A framework's from `from_client` can't, since it adds its prefix in Python, unseen by the core.
    """
    native_form = getattr(cluster, "_native_form", None)
    try:
        return native_form() if native_form else cluster
    except ValueError:
        raise ValueError(
            "can't tell this cache's keys from other clients', so none is deleted; "
            "give the keys as the application has them"
        ) from None


def prefix_bytes(prefix: str | bytes | None) -> bytes | None:
    if not isinstance(prefix, str | bytes | None):
        raise TypeError(f"prefix: got {prefix!r}; give a str or bytes")
    return prefix.encode() if isinstance(prefix, str) else prefix


def check_switches(**switches: object) -> None:
    """Only True and False themselves count, so that "no" writes nothing."""
    for name, value in switches.items():
        if not isinstance(value, bool):
            raise TypeError(f"{name}: got {value!r}; give True or False")


def check_deleting(delete_strays: object, apply: object) -> bool:
    """Whether strays are to be deleted."""
    check_switches(delete_strays=delete_strays, apply=apply)
    if apply and not delete_strays:
        raise ValueError("apply=True has nothing to do; add delete_strays=True")
    return bool(apply)
