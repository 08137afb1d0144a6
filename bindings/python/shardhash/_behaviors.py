"""The mapping behind `Cluster.behaviors`."""

from collections.abc import ItemsView, Iterator, MutableMapping, ValuesView
from typing import Any

from ._native import Cluster


class Behaviors(MutableMapping[str, Any]):
    """A cluster's behaviors: reads are always current, and writes call `set_behaviors`."""

    __slots__ = ("_cluster",)

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster

    def copy(self) -> dict[str, Any]:
        """The behaviors as they are now, in a plain dict."""
        return self._cluster._behaviors()

    def update(self, behaviors: Any = (), /, **more: Any) -> None:
        """Sets several behaviors in one call, so in the client's order and all or none."""
        self._cluster.set_behaviors(dict(behaviors, **more))

    def items(self) -> ItemsView[str, Any]:
        """The names and values at one moment, whatever other threads set."""
        return self.copy().items()

    def values(self) -> ValuesView[Any]:
        """The values at one moment, whatever other threads set."""
        return self.copy().values()

    def __getitem__(self, name: str) -> Any:
        return self.copy()[name]

    def __setitem__(self, name: str, value: Any) -> None:
        self._cluster.set_behaviors({name: value})

    def __delitem__(self, name: str) -> None:
        raise TypeError(f"behavior {name!r} can't be removed; set it to another value")

    def __iter__(self) -> Iterator[str]:
        return iter(self.copy())

    def __len__(self) -> int:
        return len(self.copy())

    def __repr__(self) -> str:
        return repr(self.copy())

    def __reduce__(self) -> tuple[Any, ...]:
        # A copy that still wrote to the cluster would surprise.
        return dict, (self.copy(),)
