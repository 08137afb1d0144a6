"""Choosing among clusters by asking a real client where keys go."""

import functools
import hashlib
from collections.abc import Callable, Iterable

from .._native import Cluster

Ask = Callable[[bytes], int]

_PROBES = 4096
_LONGEST_PROBE = 300
_SEARCH_BATCHES = 4
_SEARCH_BATCH = 1 << 16


def best_fit(candidates: Iterable[Cluster], ask: Ask) -> Cluster | None:
    """The first candidate that gives the same index as `ask` for every key tried, if any does."""
    keys = _probe_keys()
    answers = [ask(key) for key in keys]
    fitting = [each for each in candidates if each.index_many(keys).tolist() == answers]
    # Clusters can differ on too few keys for the probes to meet one, so search for those keys.
    for batch in range(_SEARCH_BATCHES):
        if len(fitting) < 2 or len(fitting[0].servers) == 1:
            break
        fitting = _settle(fitting, [b"%d/%d" % (n, batch) for n in range(_SEARCH_BATCH)], ask)
    return fitting[0] if fitting else None


def _settle(rivals: list[Cluster], keys: list[bytes], ask: Ask) -> list[Cluster]:
    """The rivals that are right about all those of `keys` on which any of them disagree."""
    columns = [rival.index_many(keys) for rival in rivals]
    if all(column == columns[0] for column in columns):
        return rivals
    rows = zip(keys, *columns, strict=True)
    disputed = [key for key, *indexes in rows if len(set(indexes)) > 1]
    answers = [ask(key) for key in disputed]
    return [rival for rival in rivals if rival.index_many(disputed).tolist() == answers]


@functools.cache
def _probe_keys() -> tuple[bytes, ...]:
    """Always the same keys: by turns ASCII, and any bytes (NUL too) at every length."""

    def key(number: int) -> bytes:
        if number % 2:
            return b"probe:%d" % number
        return hashlib.shake_128(b"%d" % number).digest(1 + number // 2 % _LONGEST_PROBE)

    return tuple(map(key, range(_PROBES)))


def text_keys() -> list[str]:
    """Keys that every client accepts, half of them ASCII. Few, since pymemcache is slow."""
    return [f"{stem}:{number}" for number in range(128) for stem in ("probe", "clé-日本")]
