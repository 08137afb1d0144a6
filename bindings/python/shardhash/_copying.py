"""Copying and pickling a cluster, with whatever attributes a subclass has added."""

import copy
from typing import Any

from . import _restore
from ._native import Cluster


def reduce(cluster: Cluster, json: str) -> tuple[Any, ...]:
    """What `Cluster.__reduce__` returns."""
    if type(cluster) is Cluster:
        return _restore, (json,)
    return _restore, (json, type(cluster)), _attributes(cluster) or None


def share_attributes(source: Cluster, target: Cluster) -> Cluster:
    """Gives `target` the attributes of `source`, and returns it."""
    _attributes(target).update(_attributes(source))
    return target


def copy_attributes(source: Cluster, target: Cluster, memo: dict[int, Any]) -> Cluster:
    """Gives `target` deep copies of the attributes of `source`, and returns it."""
    memo[id(source)] = target
    _attributes(target).update(copy.deepcopy(_attributes(source), memo))
    return target


def _attributes(cluster: Cluster) -> dict[str, Any]:
    return getattr(cluster, "__dict__", {})
