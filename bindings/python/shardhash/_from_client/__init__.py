"""`Cluster.from_client`: one module for each library whose client objects it reads."""

import sys
from collections.abc import Callable
from typing import Any

from .._native import Cluster
from . import pylibmc

_Reader = Callable[[Any, str | bytes | None], Cluster]

# The module and name of each class, with the function that reads its instances.
_READERS: list[tuple[str, str, _Reader]] = [
    ("pylibmc", "Client", pylibmc.read),
]


def from_client(client: object, namespace: str | bytes | None) -> Cluster:
    """The cluster that places keys as `client` does."""
    for module, name, read in _READERS:
        # A library that was never imported has no instances, so none is imported here.
        if isinstance(client, getattr(sys.modules.get(module), name, ())):
            return read(client, namespace)
    known = " or ".join(f"{module}.{name}" for module, name, _ in _READERS)
    raise TypeError(
        f"client: got a {type(client).__name__}; give a {known} (from a pool, reserve one first)"
    )
