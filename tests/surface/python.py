"""The Python package's names, members and signatures."""

import dataclasses
import inspect
from collections.abc import Iterator
from typing import Any

import shardhash

# Those that an operator or a built-in function calls.
PROTOCOLS = {
    f"__{name}__"
    for names in (
        ("bool", "str", "eq", "hash", "copy", "deepcopy", "reduce", "enter", "exit"),
        ("getitem", "setitem", "iter", "len"),
    )
    for name in names
}


def facts() -> Iterator[str]:
    """What a program can import, call and read."""
    contrib = [getattr(shardhash.contrib, name) for name in shardhash.contrib._MODULES]
    for module in (shardhash, *contrib):
        for name in module.__all__:
            yield from of_object(f"{module.__name__}.{name}", getattr(module, name))
    yield from of_object("Cluster.behaviors", type(shardhash.Cluster(["localhost"]).behaviors))


def of_object(path: str, thing: Any) -> Iterator[str]:
    """The facts of one public class, function or value."""
    yield f"{path} exists"
    if inspect.isclass(thing):
        yield from _of_class(path, thing)
    if inspect.iscoroutinefunction(thing):
        yield f"{path} is async"
    if callable(thing):
        yield from _of_signature(path, thing)


def _of_class(path: str, cls: type) -> Iterator[str]:
    ours = [base for base in cls.__mro__ if base.__module__.startswith("shardhash")]
    for base in cls.__mro__[1:-1]:
        yield f"{path} is a {base.__name__}"
    fields = [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    for name in {*fields, *(name for base in ours for name in vars(base))}:
        if name in PROTOCOLS or name in fields:
            if not name.startswith("_") or getattr(cls, name, None):
                yield f"{path}.{name} exists"
        elif not name.startswith("_"):
            yield from of_object(f"{path}.{name}", getattr(cls, name))


def _of_signature(path: str, function: Any) -> Iterator[str]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return
    for position, given in enumerate(p for p in parameters if p.name != "self"):
        if given.kind in (given.VAR_POSITIONAL, given.VAR_KEYWORD):
            yield f"{path} takes any {given.kind.description} arguments"
        elif not given.name.startswith("_"):
            if given.kind != given.KEYWORD_ONLY:
                yield f"{path} takes {given.name} at {position}"
            if given.kind != given.POSITIONAL_ONLY:
                yield f"{path} takes {given.name} by name"
            if given.default is given.empty:
                yield f"{path} requires {given.name}"
            else:
                yield f"{path} defaults {given.name} to {given.default!r}"
