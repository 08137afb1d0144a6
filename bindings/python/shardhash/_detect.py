"""`shardhash.detect` and its results."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from . import _native
from ._access import TIMEOUT, Connect, Problem, Tls, access, check_sample
from ._native import Cluster, Server


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How a client was set up, and the `cluster` that results, its servers in the order found.

    `behaviors` went to the constructor and `then` were set afterwards. `prefix` is stored before
    each key but not hashed; the behaviors provide for it.
    """

    cluster: Cluster = field(repr=False)
    client: str
    behaviors: Mapping[str, object]
    then: Mapping[str, object]
    cloned: bool
    prefix: bytes


@dataclass(frozen=True)
class Match(Settings):
    """Settings, the fraction of the keys that they explain, and the fraction that chance would.

    `strays` counts the other keys. The `equivalents` place identically.
    """

    agreement: float
    chance: float
    strays: int
    equivalents: tuple[Settings, ...]


@dataclass(frozen=True)
class Shape:
    """The key `hash`, as `shardhash hash --hash` names it, and the kind of `table` after it."""

    hash: str
    table: Literal["ring", "modulo"]


@dataclass(frozen=True)
class Reason:
    """Why the verdict is not "match": a `code` for programs, and the `text` for people."""

    code: str
    text: str


@dataclass(frozen=True)
class ServerSample:
    """How many of a server's keys were read, whether it has more, and what went wrong."""

    server: Server
    checked: int
    sampled: bool
    problem: Problem | None


@dataclass(frozen=True)
class Detection:
    """What `detect` found. It is true only if `verdict` is "match", and `str()` sums it up.

    `matches` is best first, and empty for any other verdict; those after the first place some keys
    differently, but these keys don't rule them out. `partial` explain only a part of the keys, or
    are not proved by them. For any verdict but "match", `reason` says why.

    `same_after_resize` is False if settings that fit the keys equally would place them differently
    once a server is added, and None if no one placement fits.

    `missing_share` estimates the keys that servers outside the list hold, and `shape` is what the
    keys alone show; each is None if these keys can't tell. `leftovers` counts the keys that an
    earlier placement left behind, and `earlier` is that placement, if it was found.
    """

    verdict: Literal["match", "mixed", "no_match", "too_few_keys", "unchecked"]
    matches: tuple[Match, ...]
    partial: tuple[Match, ...]
    checked: int
    servers: tuple[ServerSample, ...]
    warnings: tuple[str, ...]
    _summary: str = field(repr=False)
    missing_share: float | None = None
    shape: Shape | None = None
    leftovers: int = 0
    earlier: Settings | None = None
    reason: Reason | None = None
    same_after_resize: bool | None = None

    def __bool__(self) -> bool:
        return self.verdict == "match"

    def __str__(self) -> str:
        return self._summary


def detect(
    servers: Iterable[str | Server],
    *,
    sample: int | None = 2000,
    down: Iterable[str] = (),
    connect: Connect | None = None,
    tls: bool | Tls = False,
    timeout: float = TIMEOUT,
    username: str | None = None,
    password: str | bytes | None = None,
    keys: Iterable[str | bytes] | None = None,
) -> Detection:
    """Samples the servers' keys, and works out which client and settings put them there.

    Give every server, in any order, as "host:port" with the host name that the client has.
    `sample` is the most keys to read from each, or None for all. `down` names those that the
    client has given up on, which are not read. The other keywords are as for `verify`, but
    `keys` are as the servers store them, with any prefix.

    The servers are only read. One that can't be read raises nothing: it gets a `problem`, and the
    verdict is "unchecked".

    Here pylibmc, with ketama_weighted, has filled the `servers`:

    >>> best = detect(servers).matches[0]
    >>> best.client, dict(best.behaviors), best.agreement
    ('pylibmc', {'ketama_weighted': True}, 1.0)
    """
    if isinstance(servers, Cluster):
        raise TypeError("servers: got a Cluster; give cluster.servers")
    check_sample(sample)
    if isinstance(down, str):
        raise TypeError(f"down: got one string; give a list, as in [{down!r}]")
    reach = access(connect, tls, timeout, username, password)
    return _native.detect(servers, reach, keys, sample, list(down))
