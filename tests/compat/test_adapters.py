"""pymemcache and emcache with our placement find what pylibmc stored, on real memcached."""

import asyncio
import contextlib
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import emcache
import memcache
import pylibmc
import pytest
from django.core.cache.backends.memcached import PyLibMCCache, PyMemcacheCache
from pymemcache import HashClient

from shardhash import Cluster
from shardhash.contrib.emcache import create_client
from shardhash.contrib.pymemcache import hasher

KEYS = [f"{stem}:{number}" for number in range(150) for stem in ("user", "café")]
STORED = {key.encode(): key.encode() for key in KEYS}
POOL = [f"127.0.1.{number}:11211" for number in (5, 3, 1, 4, 2)]
WEIGHTED = {"ketama_weighted": True}


def nodes(client):
    return [client.hasher.get_node(key) for key in KEYS]


def pylibmc_nodes(pool, behaviors=None):
    real = pylibmc.Client(pool, behaviors=behaviors)
    return [pool[real.hash(key)] for key in KEYS]


@pytest.mark.parametrize("behaviors", [{}, {"ketama": True}, WEIGHTED, {"_sort_hosts": True}])
@pytest.mark.parametrize("where", [{}, {"host": "::1"}, {"unix": True}], ids=str)
def test_a_django_site_moves_with_one_option(memcached, behaviors, where):
    location = sorted((memcached(**where).spec for _ in range(3)), reverse=True)
    site = {"KEY_PREFIX": "site", "VERSION": 3}
    data = {key: [key] for key in KEYS}
    PyLibMCCache(location, {**site, "OPTIONS": {"behaviors": behaviors}}).set_many(data)
    moved = PyMemcacheCache(location, {**site, "OPTIONS": {"hasher": hasher(behaviors)}})
    assert moved.get_many(KEYS) == data
    assert {key: moved.get(key) for key in KEYS} == data
    assert len(PyMemcacheCache(location, site).get_many(KEYS)) < len(KEYS) * 0.7


def test_which_values_carry_over_without_our_serde(memcached):
    location = [memcached().spec]
    old, new = PyLibMCCache(location, {}), PyMemcacheCache(location, {})
    for value in [b"\xff", "café", "", 7, -7, 2**70, 1.5, None, [True], {"a": (1,)}]:
        for writer, reader in [(old, new), (new, old)]:
            writer.set("key", value)
            assert repr(reader.get("key", "missed")) == repr(value)
    for value in (True, False):
        old.set("key", value)
        assert repr(new.get("key")) == repr(int(value))
        new.set("key", value)
        assert old.get("key") is value
    old._cache.set(":1:key", b"x" * 999, min_compress_len=1)
    assert new.get("key").startswith(b"x\x9c")
    old._cache.set(":1:key", [1] * 999, min_compress_len=1)
    assert new.get("key") is None
    old._cache.set(":1:key", "x" * 999, min_compress_len=1)
    with pytest.raises(UnicodeDecodeError):
        new.get("key")


@pytest.mark.parametrize(
    ("behaviors", "extra"),
    [
        (WEIGHTED, {"weights": (1, 5, 2)}),
        (WEIGHTED, {"cloned": True}),
        ({"ketama": True}, {"then": {"hash": "md5"}}),
        ({"namespace": b"app:"}, {}),
        ({"namespace": b"app:", "_hash_with_prefix_key": True}, {}),
    ],
)
def test_weights_clones_late_behaviors_and_prefixes(memcached, behaviors, extra):
    pool = [memcached().spec for _ in range(3)]
    weights = dict(zip(pool, extra.get("weights", (1, 1, 1)), strict=True))
    real = pylibmc.Client([f"{spec}:{w}" for spec, w in weights.items()], behaviors=behaviors)
    if "then" in extra:
        real.set_behaviors(extra["then"])
    (real.clone() if "cloned" in extra else real).set_multi(STORED)
    ours = hasher(behaviors, **{**extra, "weights": weights})
    prefix = behaviors.get("namespace", b"")
    client = HashClient(pool, ours, key_prefix=prefix, allow_unicode_keys=True)
    assert client.get_many(list(STORED)) == STORED


def test_a_server_listed_twice_counts_twice():
    pool = [*POOL, POOL[0]]
    assert nodes(HashClient(pool, hasher())) == pylibmc_nodes(pool)


def without_the_first(pool):
    """Under modula pylibmc ejects nothing, so only the keys that it would fail go elsewhere."""
    pairs = zip(pylibmc_nodes(pool), pylibmc_nodes(pool[1:]), strict=True)
    return [spare if node == pool[0] else node for node, spare in pairs]


def test_a_removed_nodes_keys_go_where_the_imitated_client_sends_them(memcached):
    servers = [memcached() for _ in range(4)]
    pool = [server.spec for server in servers]
    servers[0].stop()
    real = memcache.Client(pool)
    assert all(real.set(key, "v") for key in KEYS)
    options = {"retry_attempts": 0, "ignore_exc": True, "allow_unicode_keys": True}
    client = HashClient(pool, hasher(client="python-memcached"), **options)
    client.get_many(KEYS)
    assert client.get_many(KEYS).keys() == set(KEYS)


def test_a_dead_node_returns_to_its_place(memcached):
    servers = [memcached() for _ in range(3)]
    pool = [server.spec for server in servers]
    client = HashClient(pool, hasher(), retry_attempts=0, ignore_exc=True, allow_unicode_keys=True)
    servers[0].stop()
    client.get_many(KEYS)
    assert nodes(client) == without_the_first(pool)
    with pytest.raises(ValueError, match="has dropped"):
        Cluster.from_client(client)
    memcached(port=servers[0].port)
    pylibmc.Client(pool).set_multi(STORED)
    client.dead_timeout = 0
    assert client.get_many(list(STORED)) == STORED


def test_threads_see_a_whole_list():
    router = HashClient(POOL, hasher()).hasher
    whole, short = pylibmc_nodes(POOL), without_the_first(POOL)

    def churn(_):
        for key, *either in zip(KEYS, whole, short, strict=True):
            assert router.get_node(key) in either
            # Another thread may have removed it.
            with contextlib.suppress(ValueError):
                router.remove_node(POOL[0])
            assert router.get_node(key) in either
            router.add_node(POOL[0])

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(churn, range(8)))
    assert [router.get_node(key) for key in KEYS] == whole
    for node in POOL:
        router.remove_node(node)
    assert router.get_node("foo") is None


def test_bad_settings_are_refused():
    with pytest.raises(ValueError, match="ketama"):
        hasher({"ketamma": True})
    with pytest.raises(TypeError, match="weights"):
        hasher(weights=[1, 2])
    with pytest.raises(ValueError, match=r"127\.0\.9\.9:11211 is not a server"):
        nodes(HashClient(POOL, hasher(weights={"127.0.9.9": 2})))


def test_importing_loads_no_peer():
    code = """import shardhash, sys
shardhash.contrib.pymemcache.hasher(), shardhash.contrib.emcache.create_client
assert not {"pymemcache", "emcache", "django"} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", code], check=True)


def addresses(servers):
    return [
        emcache.MemcachedHostAddress(each.host, each.port)
        if each.port
        else emcache.MemcachedUnixSocketPath(each.host)
        for each in servers
    ]


@pytest.mark.parametrize("options", [{}, {"autobatching": True, "max_connections": 4}])
@pytest.mark.parametrize("where", [{}, {"host": "::1"}, {"unix": True}], ids=str)
def test_emcache_shares_a_cluster_with_pylibmc(memcached, options, where):
    servers = [memcached(**where) for _ in range(3)]
    real = pylibmc.Client([server.spec for server in servers], behaviors=WEIGHTED)
    real.set_multi(STORED)

    async def main():
        client = await create_client(addresses(servers), WEIGHTED, timeout=20, **options)
        plain = await emcache.create_client(addresses(servers), timeout=20)
        assert {k: item.value for k, item in (await client.get_many(STORED)).items()} == STORED
        assert len(await plain.get_many(list(STORED))) < len(STORED) * 0.7
        for key in STORED:
            assert (await client.get(key)).value == key
            await client.set(key, b"new")
        await client.close()
        await plain.close()

    asyncio.run(main())
    assert real.get_multi(list(STORED)) == dict.fromkeys(STORED, b"new")


@pytest.mark.parametrize("purge", [False, True])
def test_emcache_with_an_unhealthy_node(memcached, purge):
    servers = [memcached() for _ in range(3)]
    pool = [server.spec for server in servers]

    async def main():
        client = await create_client(addresses(servers), purge_unhealthy_nodes=purge)
        cluster = client._cluster
        everyone = cluster.nodes

        def picked():
            return [f"{node.host}:{node.port}" for node in map(cluster.pick_node, STORED)]

        # What a connection pool calls once its retries, which take seconds, are used up.
        everyone[0]._on_connection_pool_healthy_status_change_cb(False)
        assert picked() == (without_the_first if purge else pylibmc_nodes)(pool)
        everyone[0]._on_connection_pool_healthy_status_change_cb(True)
        assert picked() == pylibmc_nodes(pool)
        if purge:
            for node in everyone:
                node._on_connection_pool_healthy_status_change_cb(False)
            with pytest.raises(emcache.ClusterNoAvailableNodes):
                await client.get(b"foo")
        await client.close()

    asyncio.run(main())


def test_emcache_refusals(memcached, monkeypatch):
    listed = addresses([memcached()])
    with pytest.raises(ValueError, match="autodiscovery"):
        asyncio.run(create_client(listed, autodiscovery=True))
    with pytest.raises(TypeError, match="MemcachedHostAddress"):
        asyncio.run(create_client(["127.0.0.1:11211"]))
    monkeypatch.setattr("importlib.metadata.version", lambda _: "2.0.0")
    with pytest.raises(RuntimeError, match=r"emcache 2\.0\.0: it is not 1\.x"):
        asyncio.run(create_client(listed))
    monkeypatch.undo()
    monkeypatch.delattr(emcache.cluster.Cluster, "pick_nodes")
    with pytest.raises(RuntimeError, match="no pick_nodes; install"):
        asyncio.run(create_client(listed))
