"""Cutting the settings that pylibmc reports down to those that it was given.

It reports every behavior, so the defaults and whatever follows from another setting are dropped.
"""

import json
from collections.abc import Iterator
from typing import Any

from .._native import Cluster
from .rewriting import json_of

# Each of these sets several behaviors.
_SHORTHANDS: list[dict[str, Any]] = [{"ketama": True}, {"ketama_weighted": True}, {}]


def shortest(found: Cluster) -> Cluster:
    """The cluster with the fewest settings that has `found`'s behaviors, servers and placement."""
    for stored in sorted(_rewrites(found), key=lambda s: len(s["behaviors"]) + len(s["then"])):
        cluster = Cluster.from_json(json.dumps(stored))
        if cluster.servers == found.servers and cluster.diff(found).moved == 0:
            return cluster
    return found


def _rewrites(found: Cluster) -> Iterator[dict[str, Any]]:
    """Stored forms that read back as `found` does."""
    stored, wanted = json.loads(json_of(found)), dict(found.behaviors)

    def read_back(behaviors: dict[str, Any], then: list[Any]) -> dict[str, Any]:
        # The servers count, since a weight can turn weighting on.
        changed = {**stored, "behaviors": behaviors, "then": then}
        return dict(Cluster.from_json(json.dumps(changed)).behaviors)

    defaults = read_back({}, [])
    # What is not read back, such as the protocol, is there only if it was given.
    unreported = {name for name in stored["behaviors"] if name not in wanted} | {"namespace"}
    given = {
        name: value
        for name, value in stored["behaviors"].items()
        if name in unreported or value != defaults.get(name)
    }
    histories = [[], ["clone"], stored["then"]] if "then" in stored else [[]]
    for then in histories:
        for shorthand in _SHORTHANDS:
            behaviors = {**shorthand, **given}
            for name in [name for name in reversed(given) if name not in unreported]:
                fewer = {other: value for other, value in behaviors.items() if other != name}
                behaviors = fewer if read_back(fewer, then) == wanted else behaviors
            if read_back(behaviors, then) == wanted:
                yield {**stored, "behaviors": behaviors, "then": then}
    # A setting that a later step hides may still have built the ring.
    if read_back(given, histories[-1]) == wanted:
        yield {**stored, "behaviors": given, "then": histories[-1]}
