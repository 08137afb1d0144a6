"""What lets a child of `fork` go on, whatever its parent's other threads were doing."""

import os
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, Generic, TypeVar

_Value = TypeVar("_Value")


def lock_for_changes() -> AbstractContextManager[bool]:
    """A lock that a fork waits for, so that no child inherits a change that is half made.

    It lasts as long as the process, so make one for a module and not one for each object.
    """
    lock = threading.RLock()

    def release_in_child() -> None:
        try:
            lock.release()
        except RuntimeError:
            # A server such as uWSGI tells Python of a fork only afterwards.
            lock._at_fork_reinit()  # type: ignore[attr-defined, unused-ignore]

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(
            before=lock.acquire, after_in_parent=lock.release, after_in_child=release_in_child
        )
    return lock


class cached_property(Generic[_Value]):
    """As that of `functools`, which before Python 3.12 holds a lock while it makes the value."""

    def __init__(self, make: Callable[[Any], _Value]) -> None:
        self._make = make

    def __get__(self, instance: object, owner: type | None = None) -> _Value:
        if instance is None:
            return self  # type: ignore[return-value]
        value = vars(instance)[self._make.__name__] = self._make(instance)
        return value
