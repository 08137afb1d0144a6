"""Finding the real clients and servers that the tests compare with."""

import importlib
import importlib.util
import os
import re
import shutil
import sys
from pathlib import Path

import pytest


def require(found, what):
    """Returns `found` if it is true. Otherwise skips the test, or fails it under CI=true."""
    if found:
        return found
    message = f"{what} is missing; `make test` sets it up"
    if os.environ.get("CI") == "true":
        pytest.fail(message, pytrace=False)
    pytest.skip(message, allow_module_level=True)


def require_program(name):
    """The path of a program. Debian keeps some servers in sbin, which is not on a user's PATH."""
    return require(shutil.which(name) or shutil.which(name, path="/usr/sbin:/sbin"), name)


def require_module(name):
    """The imported module."""
    require(importlib.util.find_spec(name), f"the Python module {name}")
    return importlib.import_module(name)


def old_peer(name, version):
    """The environment for a Python subprocess that imports a release of scripts/old-peers.txt."""
    folder = Path(sys.prefix, "peers", f"{name}-{version}")
    require(folder.is_dir(), f"{name} {version}")
    return {**os.environ, "PYTHONPATH": str(folder)}


def newer_peer(name, file):
    """A file of a peer, such as ruby, that scripts/setup takes from a later Debian."""
    path = Path(sys.prefix, "peers", f"{name}-newer", file)
    return require(path.exists() and path, f"a newer {name}")


def openstack_peers():
    """The environment for a Python subprocess that imports Swift or oslo.cache."""
    folder = Path(sys.prefix, "peers", "openstack")
    require((folder / "installed").exists(), "scripts/openstack-peers.txt")
    return {**os.environ, "PYTHONPATH": f"{folder}:{folder}/swift"}


def unpacked_package(name):
    """The `usr/share` that has a package of scripts/debian-unpacked.txt, and its release."""
    folder = Path(sys.prefix, "peers", "debian")
    require((folder / "installed").exists(), name)
    versions = dict(line.split() for line in (folder / "versions").read_text().splitlines())
    return folder / "usr/share", re.match(r"(?:\d+:)?([\d.]+)", versions[name])[1]


def memcached_program(release):
    """The "system" memcached, or the "newer" one."""
    if release == "system":
        return require_program("memcached")
    return newer_peer("memcached", "memcached")
