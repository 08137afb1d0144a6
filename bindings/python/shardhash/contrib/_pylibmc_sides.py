"""The attached clients that a pylibmc client in a resize has in place of servers of its own."""

import functools
import weakref
from collections.abc import Mapping
from typing import Any

from ._resize_file import Source
from ._sides import Side, Sides, Switch

# With these a write returns before the server has it, and so could land after its delete.
_UNANSWERED = ("_noreply", "buffer_requests")


class Resizing:
    """`plain` is the class of an attached client, and `arguments` follow its behaviors."""

    def __init__(
        self,
        owner: Any,
        plain: Any,
        source: Source,
        behaviors: dict[str, Any],
        *arguments: Any,
        sides: Sides[Any] | None = None,
    ) -> None:
        names = ("serialize", "deserialize")
        is_plain = all(getattr(type(owner), name) is getattr(plain, name) for name in names)
        kind = plain if is_plain else _serializing_as_owner(plain)
        # A cycle would keep the connections open after the owner has gone.
        weak_owner = weakref.proxy(owner)

        def make(side: Side) -> Any:
            _check_behaviors({**side.cluster.behaviors, **behaviors})
            client = kind.__new__(kind)
            client._attach(side.cluster, side.dialled, behaviors, *arguments)
            client._owner, client._health = weak_owner, client._health if side.may_eject else None
            return client

        self._plain, self._behaviors, self._arguments = plain, behaviors, arguments
        self.switch = Switch(source, make, sides)

    def clone(self, owner: Any) -> "Resizing":
        sides = self.switch.sides()
        own, other = sides.own.clone(), sides.other.clone()
        own._owner = other._owner = weakref.proxy(owner)
        source, behaviors = self.switch.source, dict(self._behaviors)
        sides = Sides(sides.resize, own, other)
        return Resizing(owner, self._plain, source, behaviors, *self._arguments, sides=sides)

    def hash(self, key: str | bytes) -> Any:
        return self.switch.sides().own.hash(key)

    def set_behaviors(self, behaviors: Mapping[str, Any]) -> dict[str, Any]:
        """Sets them on both sides and on those of later stages, and returns those that it set."""
        _check_behaviors(behaviors)
        sides = self.switch.sides()
        free: dict[str, Any] = sides.own._not_placing(behaviors)
        for side in (sides.own, sides.other):
            side.set_behaviors(free)
        self._behaviors |= free
        return free


@functools.cache
def _serializing_as_owner(plain: Any) -> Any:
    """The class of a side whose owner's class stores values in its own way."""
    methods = {
        "serialize": lambda self, value: self._owner.serialize(value),
        "deserialize": lambda self, data, flags: self._owner.deserialize(data, flags),
    }
    return type(plain.__name__, (plain,), methods)


def _check_behaviors(behaviors: Mapping[str, Any]) -> None:
    for name in _UNANSWERED:
        if behaviors.get(name):
            raise ValueError(
                f"behavior {name}: a resize needs the server's answer to each write; leave it out"
            )
