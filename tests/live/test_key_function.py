"""A Django KEY_FUNCTION hides which keys are the cache's, so nothing is deleted on a guess."""

import subprocess

import pytest

import shardhash
from tests.live.moving import Change, put, warnings
from tests.live.operating import report
from tests.support import require_module

SETTINGS = {"BACKEND": "PyLibMCCache", "KEY_PREFIX": "shop", "KEY_FUNCTION": "shop.keys.make"}
KEYS = ["shop/cart", "forum:1:post"]
OTHERS = [f"other:{number * 7919:x}" for number in range(300)]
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


@pytest.fixture
def live_site(memcached, tmp_path):
    """Django's caches before and after a change, and another application on the old servers."""
    backend = require_module("django.core.cache.backends.memcached").PyLibMCCache
    specs = [memcached().spec for _ in range(3)]
    other = require_module("pylibmc").Client(specs[:2])
    other.set_multi(dict.fromkeys(OTHERS, 1))

    def clusters(**settings):
        caches = [backend(part, {"KEY_PREFIX": "shop", **settings}) for part in (specs[:2], specs)]
        caches[0].set_many(dict.fromkeys(map(str, range(300)), 1), None)
        return [shardhash.Cluster.from_client(cache) for cache in caches]

    return clusters, other, {"journal": tmp_path / "journal", "apply": True}


def test_a_live_caches_clusters_spare_other_applications(live_site):
    clusters, other, steps = live_site
    old, new = clusters()
    assert shardhash.warm(old, new, **steps).copied
    assert shardhash.warm(old, new, finish=True, **steps)
    assert shardhash.sweep(old, new, **steps).deleted
    assert len(other.get_multi(OTHERS)) == len(OTHERS)


def test_a_journal_that_was_begun_on_every_key_is_finished(live_site):
    clusters, _, steps = live_site
    old, new = clusters()
    assert shardhash.warm(old._plain(), new._plain(), **steps).copied
    assert shardhash.warm(old, new, finish=True, **steps).finished


def test_a_live_cache_with_its_own_key_function_warns(live_site):
    old, new = live_site[0](KEY_FUNCTION=lambda key, prefix, version: f"{prefix}/{key}")
    everything = shardhash.warm(old, new, **live_site[2])
    assert everything.copied and TOLD in " ".join(everything.warnings)
    own = shardhash.warm(old, new, prefix="shop/")
    assert TOLD not in " ".join(own.warnings)


def test_so_does_one_that_no_file_can_describe(memcached):
    backend = require_module("flask_caching.backends").MemcachedCache
    clients = (require_module("memcache").Client([memcached().spec]) for _ in range(2))
    old, new = (shardhash.Cluster.from_client(backend(one, key_prefix="a:")) for one in clients)
    with pytest.warns(UserWarning, match=TOLD):
        shardhash.warm(old, new)
