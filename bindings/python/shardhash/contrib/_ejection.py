"""When a cluster's own client gives a failing server up, and when it tries it again.

Where the keys go meanwhile is the cluster's to say. For many clients they stay.
"""

import contextlib
import math
import socket
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from .._forking import changing
from .._native import Attachment

# The names of the failure limit, the retry time-out and the dead time-out.
_ON_LIBMEMCACHED = {
    "pylibmc": ("failure_limit", "retry_timeout", "dead_timeout"),
    "libmemcached": ("server_failure_limit", "retry_timeout", "dead_timeout"),
    "flask": ("failure_limit", "retry_timeout", "dead_timeout"),
    "symfony": ("server_failure_limit", "retry_timeout", "dead_timeout"),
    "php-memcached": ("OPT_SERVER_FAILURE_LIMIT", "OPT_RETRY_TIMEOUT", "OPT_DEAD_TIMEOUT"),
    "laravel": ("OPT_SERVER_FAILURE_LIMIT", "OPT_RETRY_TIMEOUT", "OPT_DEAD_TIMEOUT"),
}
# libmemcached tries a server again only in a later second than the one in which it failed.
_SHORTEST_EJECTION = 1.0
_CONNECT_SECONDS = 1.0


@dataclass(frozen=True)
class Policy:
    """So many `failures` in a row, at least `pause` seconds apart, eject for so many `seconds`."""

    failures: float = 1
    pause: float = 0
    seconds: float = 30
    counts_timeouts: bool = True

    @classmethod
    def of(cls, client: str, settings: Mapping[str, Any]) -> "Policy":
        def number(name: str, default: float) -> float:
            try:
                return float(settings.get(name, default))
            except (TypeError, ValueError):
                raise ValueError(f"{name}: got {settings[name]!r}; give a number") from None

        match client.partition("@")[0]:
            case name if name in _ON_LIBMEMCACHED:
                failures, pause, seconds = map(number, _ON_LIBMEMCACHED[name], (5, 2, 0))
                return cls(failures, pause, max(seconds, pause + 1), counts_timeouts=False)
            case "twemproxy":
                seconds = number("server_retry_timeout", 30_000) / 1000
                return cls(number("server_failure_limit", 2), 0, seconds)
            case "pymemcache":
                failures = number("retry_attempts", 2) + 1
                return cls(failures, number("retry_timeout", 1), number("dead_timeout", 60))
            case "dalli":
                return cls(seconds=number("down_retry_delay", 30))
            case "python-memcached":
                return cls(seconds=number("dead_retry", 30))
            case "memjs":
                return cls(seconds=number("failoverTime", 60))
            case "node-memcached":
                return cls(seconds=math.inf)
        return cls()


class Health:
    """The failures of one client and its clones. Any thread may report them."""

    def __init__(
        self, attachment: Attachment, addresses: list[tuple[str, int]], policy: Policy
    ) -> None:
        self._attachment, self._addresses, self._policy = attachment, addresses, policy
        # By index: the failures in a row with the time of the last, and when an ejection ends.
        self.failures: dict[int, tuple[float, float]] = {}
        self.ejected: dict[int, float] = {}
        # A server that the caller marked down stays so, and some clients can't eject at all.
        self._unmarkable: set[int] = set()

    def note_disconnect(self, address: tuple[str, int]) -> None:
        """libmemcached also hangs up after some errors of the caller's, and then pauses. So this
        counts only if a new connection fails too."""
        if address in self._addresses:
            index = self._addresses.index(address)
            if self._is_due(index) and not _accepts(*address):
                self._count(index)

    def note_timeout(self, index: int) -> None:
        if self._policy.counts_timeouts:
            self._count(index)

    def note_successes(self, indexes: Iterable[int]) -> None:
        with changing:
            for index in indexes:
                self.failures.pop(index, None)

    def _is_due(self, index: int) -> bool:
        _, last = self.failures.get(index, (0, -math.inf))
        is_out = index in self.ejected or index in self._unmarkable
        return not is_out and time.monotonic() - last >= self._policy.pause

    def _count(self, index: int) -> None:
        now, policy = time.monotonic(), self._policy
        with changing:
            if not self._is_due(index):
                return
            count = self.failures.pop(index, (0, 0))[0] + 1
            if count < policy.failures:
                self.failures[index] = (count, now)
                return
            with contextlib.suppress(ValueError):
                if self._attachment.mark(index, True):
                    self.ejected[index] = now + max(policy.seconds, _SHORTEST_EJECTION)
                    return
            self._unmarkable.add(index)

    def end_ejections(self) -> None:
        """Brings back each server whose time is up. One more failure ejects it again."""
        now = time.monotonic()
        with changing:
            for index in [index for index, end in self.ejected.items() if end <= now]:
                self._attachment.mark(index, False)
                self.failures[index] = (self._policy.failures - 1, -math.inf)
                del self.ejected[index]


def _accepts(host: str, port: int) -> bool:
    try:
        if port:
            socket.create_connection((host, port), _CONNECT_SECONDS).close()
        else:
            with socket.socket(socket.AF_UNIX) as connection:
                connection.settimeout(_CONNECT_SECONDS)
                connection.connect(host)
    except OSError:
        return False
    return True
