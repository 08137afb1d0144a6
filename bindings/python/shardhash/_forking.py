"""What lets a child of `fork` go on, whatever its parent's other threads were doing."""

import os
import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

_Value = TypeVar("_Value")

# Held for any change that a child must not inherit half made, and for a first import of ours.
# A fork waits for it, so nothing waits for the network under it.
changing = threading.RLock()


def _release_in_child() -> None:
    try:
        changing.release()
    except RuntimeError:
        # A server such as uWSGI tells Python of a fork only afterwards.
        changing._at_fork_reinit()  # type: ignore[attr-defined, unused-ignore]


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=changing.acquire, after_in_parent=changing.release, after_in_child=_release_in_child
    )


class cached_property(Generic[_Value]):
    """As that of `functools`, which before Python 3.12 holds a lock while it makes the value."""

    def __init__(self, make: Callable[[Any], _Value]) -> None:
        self._make = make

    def __get__(self, instance: object, owner: type | None = None) -> _Value:
        if instance is None:
            return self  # type: ignore[return-value]
        value = vars(instance)[self._make.__name__] = self._make(instance)
        return value
