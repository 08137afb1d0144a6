"""Makes a report's class from the plain data that the core serializes.

The class's annotations say which fields to take and what each becomes.
"""

import functools
import inspect
import types
import typing
from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Any

import shardhash

from ._native import Cluster, Server

_Convert = Callable[[Any], Any]


@functools.cache
def maker(name: str) -> _Convert | None:
    """The function that makes the public class of this name."""
    return _converter(getattr(shardhash, name))


def _converter(kind: Any) -> _Convert | None:
    """None where the plain data will do as it is."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if kind is Server:
        return lambda fields: Server(**fields)
    if kind is Cluster:
        return shardhash._restore
    if origin is tuple:
        item = _converter(arguments[0])
        return tuple if item is None else lambda items: tuple(map(item, items))
    if origin in (types.UnionType, typing.Union):
        some = _converter(arguments[0])
        return None if some is None else lambda data: None if data is None else some(data)
    if inspect.isclass(kind) and (is_dataclass(kind) or hasattr(kind, "_fields")):
        return _record(kind)
    return None


def _record(cls: type) -> _Convert:
    fields = [(name, _converter(kind)) for name, kind in typing.get_type_hints(cls).items()]

    def make(data: dict[str, Any]) -> Any:
        values = {name: convert(data[name]) if convert else data[name] for name, convert in fields}
        if issubclass(cls, tuple):
            return cls(**values)
        # As unpickling does it: a frozen class's constructor would take a fifth of `explain`.
        record: object = object.__new__(cls)
        vars(record).update(values)
        return record

    return make
