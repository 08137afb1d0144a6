"""A Django KEY_FUNCTION hides which keys are the cache's, so nothing is deleted on a guess."""

import subprocess

import pytest

import shardhash
from tests.live.moving import Change, put, warnings
from tests.live.operating import report

SETTINGS = {"BACKEND": "PyLibMCCache", "KEY_PREFIX": "shop", "KEY_FUNCTION": "shop.keys.make"}
KEYS = ["shop/cart", "forum:1:post"]
TOLD = "other applications' keys count as its own"


@pytest.fixture
def site(memcached, tmp_path):
    """A server with two applications' keys, and the change that replaces it."""
    servers = memcached(), memcached()
    for key in KEYS:
        put(servers[0], key)
    sides = (shardhash.Cluster([server.spec], SETTINGS, client="django") for server in servers)
    return servers[0], Change(tmp_path, *sides)


@pytest.mark.parametrize("words", [["warm"], ["sweep", "--force"], ["resize", "--at", "read-old"]])
def test_nothing_is_written_without_a_prefix(site, words):
    source, change = site
    done = subprocess.run(change.words(*words, "--apply"), capture_output=True, text=True)
    assert done.returncode == 2 and TOLD in done.stderr and "--prefix" in done.stderr
    assert source.holds(KEYS) == set(KEYS) and not change.journal.exists()


def test_a_prefix_says_which_keys_to_sweep(site):
    source, change = site
    change.journal = None
    assert TOLD in warnings(change.run("sweep", "--force"))
    assert TOLD not in warnings(change.sweep("--force", "--prefix", "shop/"))
    assert source.holds(KEYS) == {"forum:1:post"}
    assert TOLD in warnings(change.sweep("--force", "--prefix", ""))
    assert not source.holds(KEYS)


def test_the_deleting_of_strays_warns(site):
    flags = ["--client=django", *(f"-b{name}={value}" for name, value in SETTINGS.items())]
    assert TOLD in warnings(report("verify", site[:1], *flags, "--delete-strays"))
    assert TOLD not in warnings(report("verify", site[:1], *flags))
