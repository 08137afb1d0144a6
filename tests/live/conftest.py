"""Every test here that starts memcached runs against both releases."""

import pytest

from tests.live.moving import ONE_CLASS, Replacement


@pytest.fixture(params=["system", "newer"])
def release(request):
    return request.param


@pytest.fixture
def change(memcached, tmp_path):
    """One server takes the place of another, which holds the keys "a" to "d"."""
    return Replacement(tmp_path, memcached(*ONE_CLASS), memcached(*ONE_CLASS), "abcd")
