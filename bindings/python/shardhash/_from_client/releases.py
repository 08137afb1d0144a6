"""Naming a client with the release that is installed."""

import importlib.metadata

from .._native import Cluster


def installed(package: str) -> str | None:
    """The release of a package, by its metadata: some modules' `__version__` is out of date."""
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return None


def named(client: str, release: str | None) -> str:
    """`client@release`, or `client` alone for a release that has no name here, such as a beta."""
    name = f"{client.partition('@')[0]}@{release}"
    try:
        Cluster(["localhost"], client=name)
    except ValueError:
        return client
    return name
