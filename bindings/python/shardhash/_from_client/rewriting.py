"""The cluster of a framework's cache, which rewrites each key before its client sees it."""

import json
from array import array
from collections.abc import Iterable
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, cast

from .._native import Cluster, Server, check_container
from .._reports import Explanation
from .probing import text_keys

if TYPE_CHECKING:
    from .._native import _Column

_Class = TypeVar("_Class", bound="RewritingCluster")

# Rings that are built differently disagree on far more than one key in so many.
_PROBES_BEFORE_SAVING = 1 << 15


class RewritingCluster(Cluster):
    """A client's cluster whose look-ups take the keys that are given to the cache above it.

    Pickles hold the names of a subclass's attributes, so those must never change.
    """

    _restore: ClassVar["staticmethod[[str], Cluster]"]
    _why_no_file: ClassVar[str]

    @classmethod
    def _over(cls: type[_Class], plain: Cluster) -> _Class:
        return cls.from_json(json_of(plain))

    def index(self, key: object, /) -> int:
        """The position in `servers` of the server that holds a key."""
        return super().index(self._stored(key))

    hash = index

    def locate(self, key: object) -> Server:
        """The server that holds a key."""
        return super().locate(self._stored(key))

    def replicas(self, key: object) -> list[Server]:
        """Every server with a copy of a key: its own, then one for each replica."""
        return super().replicas(self._stored(key))

    def index_many(self, keys: "Iterable[object] | _Column", *, threads: int = 1) -> "array[int]":
        """The index of each key."""
        return super().index_many(list(self._stored_many(keys)), threads=threads)

    def group(self, keys: "Iterable[object] | _Column") -> dict[Server, list[Any]]:
        """The keys, as given, by the server that holds them."""
        given = list(_many(keys))
        stored = [self._stored(key) for key in given]
        # One call, so that a change on another thread is seen whole or not at all.
        homes = {key: server for server, held in super().group(stored).items() for key in held}
        groups: dict[Server, list[Any]] = {}
        for key, stored_key in zip(given, stored, strict=True):
            groups.setdefault(homes[stored_key], []).append(key)
        return groups

    def explain(self, key: object) -> Explanation:
        """How a key comes to its server."""
        return super().explain(self._stored(key))

    def save(self, path: str | PathLike[str]) -> None:
        """Writes a cluster file that takes the cache's keys, or raises ValueError if none can."""
        try:
            native = self._native_form()
        except ValueError as error:
            raise ValueError(f"can't write {path}: {error}") from None
        native.save(path)

    def _native_form(self) -> Cluster:
        """The plain cluster that stands for this one in a file."""
        keys = [*text_keys(), *(f"probe/{number}" for number in range(_PROBES_BEFORE_SAVING))]
        for candidate in self._native_forms():
            for server in self.down:
                candidate.mark_down(server)
            if candidate.servers == self.servers and self._agrees(candidate, keys):
                return candidate
        raise ValueError(
            f"{self._why_no_file}; pickle this cluster, or call Cluster.save(cluster, path) for a "
            "file that takes the keys as the servers show them"
        )

    def _agrees(self, native: Cluster, keys: list[str]) -> bool:
        return native.index_many(keys) == self.index_many(keys)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self)._restore, (json_of(self),), vars(self) or None

    def _plain(self) -> Cluster:
        """The client's own cluster."""
        return Cluster.from_json(json_of(self))

    def _given_behaviors(self) -> dict[str, Any]:
        """The last value that the client was given for each behavior."""
        stored, merged = json.loads(json_of(self)), {}
        for step in (stored.get("behaviors"), *stored.get("then", ())):
            if isinstance(step, dict):
                merged.update(step)
        return merged

    def _stored(self, key: object) -> str:
        """The key that the client gets."""
        raise NotImplementedError

    def _stored_many(self, keys: object) -> Iterable[str]:
        return map(self._stored, _many(keys))

    def _native_forms(self) -> Iterable[Cluster]:
        """Plain clusters that may place the cache's keys as this one does."""
        raise NotImplementedError


def json_of(cluster: Cluster) -> str:
    """The stored form of a cluster, beneath any rewriting."""
    reduced: Any = Cluster.__reduce__(cluster)
    return str(reduced[1][0])


def _many(keys: Any) -> Iterable[object]:
    """The keys of a container, as the application has them."""
    check_container(keys)
    if getattr(getattr(keys, "dtype", None), "kind", None) == "S":
        # A cache's keys are text, which NumPy's S can hold too.
        return (_cell(cell.decode() if isinstance(cell, bytes) else cell) for cell in keys.tolist())
    # Iterating over a column gives the library's own scalars, not the keys.
    for method in ("to_pylist", "to_list", "tolist"):
        if hasattr(keys, method):
            return map(_cell, getattr(keys, method)())
    return cast("Iterable[object]", keys)


def _cell(cell: object) -> object:
    if cell is None or isinstance(cell, float | list | tuple | dict):
        raise TypeError(f"keys: the column holds {cell!r:.80}; give a column of keys, with no null")
    return cell
