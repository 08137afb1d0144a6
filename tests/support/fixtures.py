"""Fixtures for every suite; pytest.ini loads this as a plugin."""

import contextlib
import re
from pathlib import Path

import pytest

from .discovery import StandIn
from .peers import require, require_program
from .programs import run
from .servers import OWN_NETWORK, Memcached


@pytest.fixture
def release():
    """Which memcached the `memcached` fixture starts. The live suite has both."""
    return "system"


@pytest.fixture
def memcached(release):
    """Starts servers that stop with the test.

    For example `memcached()`, `memcached("-I", "2m")`, `memcached(port=11211)` or
    `memcached(unix=True)`. They listen on this worker's own address, unless given a `host`.
    """
    with contextlib.ExitStack() as running:
        yield lambda *arguments, **where: running.enter_context(
            Memcached(*arguments, release=release, **where)
        )


@pytest.fixture(scope="session")
def libmemcached_headers():
    """The folder of the system's libmemcached headers."""
    pkg_config = require_program("pkg-config")
    require(re.search(r"^libmemcached ", run(pkg_config, "--list-all"), re.M), "libmemcached-dev")
    return Path(
        run(pkg_config, "--variable=includedir", "libmemcached").strip(), "libmemcached-1.0"
    )


@pytest.fixture(scope="session")
def pem(tmp_path_factory):
    """A CA, and its certificates for a client and for localhost or the manual's servers."""
    folder = tmp_path_factory.mktemp("tls")
    request = [require_program("openssl"), "req", "-x509", "-nodes", "-days", "2"]
    request += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"]
    signed = ["-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    addresses = "".join(f",IP:{OWN_NETWORK}.1.{number}" for number in (1, 2, 3))
    signed += ["-addext", f"subjectAltName=DNS:localhost{addresses}"]
    for name, flags in {"ca": [], "other": [], "server": signed, "client": signed}.items():
        files = ["-keyout", f"{name}.key", "-out", f"{name}.crt"]
        run(*request, "-subj", f"/CN={name}", *files, *flags, cwd=folder)
    return folder


@pytest.fixture
def endpoint():
    """Starts discovery endpoints that stop with the test."""
    with contextlib.ExitStack() as running:
        yield lambda *nodes, **options: running.enter_context(StandIn(*nodes, **options))
