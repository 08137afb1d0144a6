"""Fixtures for every suite; pytest.ini loads this as a plugin."""

import contextlib

import pytest

from .servers import Memcached


@pytest.fixture
def memcached():
    """Starts servers that stop with the test.

    For example `memcached()`, `memcached("-I", "2m")`, `memcached(host="127.0.0.2", port=11211)`
    or `memcached(unix=True)`.
    """
    with contextlib.ExitStack() as running:
        yield lambda *arguments, **where: running.enter_context(Memcached(*arguments, **where))
