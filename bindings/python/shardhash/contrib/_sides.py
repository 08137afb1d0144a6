"""What the adapters share in a resize: one of the library's clients for each side that is used."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from .._native import Cluster, Resize, Server
from . import _protocol
from ._resize_file import Source, follow, log

_Client = TypeVar("_Client")

# What an adapter can be given to place keys by.
Placing = Cluster | Resize | str | os.PathLike[str]


def source_of(given: object) -> Source | None:
    """What gives the resize as it is now, unless `given` is no resize and no file."""
    if isinstance(given, Resize):
        return Source(given)
    # Other text is more likely a server's address, for which the caller has a better message.
    if isinstance(given, os.PathLike) or (isinstance(given, str) and os.path.exists(given)):
        return follow(os.fspath(given))
    return given if isinstance(given, Source) else None


@dataclass(frozen=True)
class Side:
    """What a library's client for one side is made of."""

    cluster: Cluster
    # For each of the cluster's servers, the address to dial.
    dialled: list[Server]
    # A host that sent a dead server's keys elsewhere would leave other hosts' values undeleted.
    may_eject: bool

    @classmethod
    def own_and_other(cls, resize: Resize) -> "tuple[Side, Side]":
        own_is_new, uses_other, _ = resize._rules
        own, other = (
            cls(resize._cluster(is_new), resize._dialled(is_new), not uses_other)
            for is_new in (own_is_new, not own_is_new)
        )
        return own, other


class Sides(Generic[_Client]):
    """The clients for one stage. A call keeps to one of these, whatever changes meanwhile."""

    def __init__(self, resize: Resize, own: _Client, other: _Client) -> None:
        self.resize, self.own, self.other = resize, own, other
        # How many calls are under way, for a library whose clients must not close under them.
        self.calls = 0
        self.own_is_new, self.uses_other, self.reads_other = resize._rules

    @property
    def used(self) -> list[_Client]:
        """The own side comes first, as it must for a flush."""
        return [self.own, self.other] if self.uses_other else [self.own]

    def marked(self, token: int, side: _Client) -> int:
        """The CAS token to give the caller, for a key that moves and was found on that side."""
        is_from_new = self.own_is_new == (side is self.own)
        return _protocol.marked_token(token, is_from_new) if self.reads_other else token


def log_refusal(resize: Resize, error: ValueError) -> None:
    log.error("this client can't take stage %s, and stays as it was: %s", resize.stage, error)


class Switch(Generic[_Client]):
    """Makes new clients, in its caller's thread, whenever the source has changed.

    Both sides' are made at every stage, so that what the library can't do is refused at the first.
    """

    def __init__(
        self,
        source: Source,
        make: Callable[[Side], _Client],
        sides: Sides[_Client] | None = None,
        retire: Callable[[Sides[_Client]], None] = lambda sides: None,
    ) -> None:
        self.source, self._make, self._retire = source, make, retire
        resize = sides.resize if sides else source.current()
        try:
            sides = sides or self._made(resize)
        except ValueError as error:
            # A new client, such as Django makes for each thread, does as the running ones.
            if not source.last_usable or source.last_usable is resize:
                raise
            sides = self._made(source.last_usable)
            log_refusal(resize, error)
        # One value, so that no thread sees half a change.
        self._state = (resize, sides)

    def sides(self) -> Sides[_Client]:
        seen, sides = self._state
        if (resize := self.source.current()) is not seen:
            try:
                earlier, sides = sides, self._made(resize)
                self._retire(earlier)
            except ValueError as error:
                log_refusal(resize, error)
            self._state = (resize, sides)
        return sides

    def _made(self, resize: Resize) -> Sides[_Client]:
        sides = Sides(resize, *map(self._make, Side.own_and_other(resize)))
        self.source.last_usable = resize
        return sides
