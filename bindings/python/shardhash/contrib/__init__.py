"""Adapters: another client library does the I/O, and shardhash chooses the server."""

import importlib
from typing import TYPE_CHECKING

__all__ = ["emcache", "pymemcache"]
# These import their libraries, so `import *` leaves them out.
_MODULES = [*__all__, "django", "pylibmc"]

if TYPE_CHECKING:
    from . import django as django
    from . import emcache, pymemcache
    from . import pylibmc as pylibmc
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return importlib.import_module(f"{__name__}.{name}")
