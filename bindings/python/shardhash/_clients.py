"""`shardhash.clients` and its results."""

from dataclasses import dataclass, field
from typing import Literal

from . import _native


@dataclass(frozen=True)
class VersionRange:
    """Releases of a client that place keys alike, from `oldest` to `newest`.

    `evidence` says how shardhash was compared with them: the real client is "run" by the tests, its
    answers were "recorded", or its source was only "read".
    """

    oldest: str
    newest: str
    evidence: Literal["run", "recorded", "read"]
    note: str


@dataclass(frozen=True)
class OptionInfo:
    """One of a client's options, whose `str()` is its name. `role` is what it has a say in."""

    name: str
    role: Literal["placement", "ejects", "prefix", "secret", "inert"]
    takes: str
    choices: tuple[str, ...]

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class ClientInfo:
    """A client that shardhash can match. Its `name` is what `Cluster` takes as `client`.

    `rule`, `traps`, `server_syntax` and `outage` are sentences for people.
    """

    name: str
    rule: str = field(repr=False)
    traps: str = field(repr=False)
    server_syntax: str = field(repr=False)
    outage: str = field(repr=False)
    versions: tuple[VersionRange, ...] = field(repr=False)
    options: tuple[OptionInfo, ...] = field(repr=False)


def clients() -> list[ClientInfo]:
    """Every client that shardhash can match, with its versions and options.

    >>> "twemproxy" in [client.name for client in clients()]
    True
    """
    return _native.clients()
