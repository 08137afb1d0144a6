"""Adapters: another client library does the I/O, and shardhash chooses the server."""

import importlib
from typing import TYPE_CHECKING

__all__ = ["emcache", "pymemcache"]

if TYPE_CHECKING:
    from . import emcache, pymemcache
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return importlib.import_module(f"{__name__}.{name}")
