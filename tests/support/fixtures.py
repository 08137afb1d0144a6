"""Fixtures for every suite; pytest.ini loads this as a plugin."""

import contextlib
import re
from pathlib import Path

import pytest

from .peers import require, require_program
from .programs import run
from .servers import Memcached


@pytest.fixture
def memcached():
    """Starts servers that stop with the test.

    For example `memcached()`, `memcached("-I", "2m")`, `memcached(host="127.0.0.2", port=11211)`
    or `memcached(unix=True)`.
    """
    with contextlib.ExitStack() as running:
        yield lambda *arguments, **where: running.enter_context(Memcached(*arguments, **where))


@pytest.fixture(scope="session")
def libmemcached_headers():
    """The folder of the system's libmemcached headers."""
    pkg_config = require_program("pkg-config")
    require(re.search(r"^libmemcached ", run(pkg_config, "--list-all"), re.M), "libmemcached-dev")
    return Path(
        run(pkg_config, "--variable=includedir", "libmemcached").strip(), "libmemcached-1.0"
    )
