"""The old client's time-outs, which a hasher has no way to hand to pymemcache."""

from collections.abc import Iterable

from ._routing import Behaviors

# A word in a time-out's name, pymemcache's argument for it, and libmemcached's units in a second.
_ARGUMENTS = [
    ("connect", "connect_timeout", 1000),
    ("poll", "timeout", 1000),
    ("retry", "retry_timeout", 1),
    ("dead", "dead_timeout", 1),
    ("", "timeout", 1_000_000),
]
_ON_LIBMEMCACHED = ("pylibmc", "libmemcached", "php-memcached")


def lost_timeouts(steps: Iterable[Behaviors], client: str) -> str | None:
    """A warning that names each time-out in `steps` with pymemcache's own argument for it."""
    lost = []
    for name, value in {name: value for step in steps for name, value in step.items()}.items():
        lower = name.lower()
        if not (lower.endswith("timeout") and value):
            continue
        argument, units = next(row[1:] for row in _ARGUMENTS if row[0] in lower)
        if client.lower().startswith(_ON_LIBMEMCACHED) and isinstance(value, int) and value > 0:
            argument += f"={value / units:g}"
        lost.append(f"{argument} for {name}")
    if not lost:
        return None
    return (
        "a hasher only chooses servers, so it can't carry time-outs over, and by default "
        "pymemcache waits for ever on a server that hangs; move them to HashClient's own "
        f"arguments (Django's OPTIONS), in seconds: {', '.join(lost)}"
    )
