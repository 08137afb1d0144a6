"""`Cluster.from_client` names the server on which each library's `set` lands."""

import copy
import functools
import inspect
import pickle
import socket
import subprocess
import sys

import memcache
import pymemcache
import pytest
from django.core.cache import CacheHandler
from django.core.cache.backends.locmem import LocMemCache
from django.core.cache.backends.memcached import PyLibMCCache, PyMemcacheCache
from django.utils.connection import ConnectionProxy
from pymemcache.client.rendezvous import RendezvousHash

from shardhash import Cluster
from shardhash.contrib.pymemcache import hasher
from tests.support.peers import old_peer

KEYS = ["ob", *(f"{stem}:{number}" for number in range(60) for stem in ("user", "café"))]
POOL = ["127.0.1.1:11211", "127.0.1.2:11211", "127.0.1.3:11211"]


@pytest.fixture
def servers(memcached):
    return {server.spec: server for server in (memcached() for _ in range(3))}


def read_offline(client):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket, "socket", lambda *_: pytest.fail("dialled"))
        return Cluster.from_client(client)


def check(client, servers, keys=KEYS, stored=lambda key: key):
    cluster = read_offline(client)
    for key in keys:
        client.set(key, "value")
    for each in (cluster, copy.copy(cluster), pickle.loads(pickle.dumps(cluster))):
        groups = each.group(keys)
        assert sum(map(len, groups.values())) == len(keys)
        for server, held in groups.items():
            assert servers[str(server)].holds(map(stored, held)) == set(map(stored, held))
            assert {each.locate(key) for key in held} == {server} == {*each.replicas(held[0])}
        assert list(each.index_many(keys)) == [*map(each.index, keys)] == [*map(each.hash, keys)]
        assert each.index_many(keys, threads=2) == each.index_many(keys)
    return cluster


@pytest.mark.parametrize("old_hash", [False, True])
def test_python_memcached(servers, monkeypatch, old_hash):
    monkeypatch.setattr(memcache, "serverHashFunction", memcache.serverHashFunction)
    if old_hash:
        memcache.useOldServerHashFunction()
    check(memcache.Client(list(zip(servers, (1, 3, 2), strict=True))), servers)


def test_python_memcached_1_59():
    code = f"""import memcache, shardhash
memcache._Host.connect = lambda _: 1
client = memcache.Client({POOL})
cluster = shardhash.Cluster.from_client(client)
assert cluster.client == "python-memcached@1.59", cluster.client
assert cluster.locate("ob").host == client._get_server(b"ob")[0].ip"""
    old = old_peer("python-memcached", "1.59")
    subprocess.run([sys.executable, "-c", code], check=True, env=old)


@pytest.mark.parametrize("keys", [KEYS, [key.encode() for key in KEYS]], ids=["str", "bytes"])
@pytest.mark.parametrize("placing", [RendezvousHash, hasher({"ketama": True})])
def test_pymemcache(servers, placing, keys):
    options = {"allow_unicode_keys": True, "default_noreply": False}
    client = pymemcache.HashClient(servers, placing, **options)
    check(client, servers, keys)
    dropped = next(iter(client.clients.values())).server
    client.retry_attempts = 0
    client._mark_failed_server(dropped)
    assert len(check(client, servers, keys).servers) == 2
    for single in (pymemcache.Client, pymemcache.PooledClient):
        check(single(dropped, **options), servers, keys)


def backwards(key, prefix, version):
    return f"{key[::-1]}/{version}/{prefix}"


@pytest.mark.parametrize("key_function", [None, backwards])
@pytest.mark.parametrize(
    ("backend", "options"),
    [
        ("PyLibMCCache", {"behaviors": {"ketama": True}}),
        ("PyMemcacheCache", {}),
        ("PyMemcacheCache", {"hasher": hasher({"ketama_weighted": True})}),
    ],
)
def test_django(servers, backend, options, key_function):
    settings = {
        "BACKEND": f"django.core.cache.backends.memcached.{backend}",
        "LOCATION": ";".join(servers),
        "OPTIONS": options,
        "KEY_PREFIX": "sité",
        "VERSION": 7,
        "KEY_FUNCTION": key_function,
    }
    caches = CacheHandler({"default": settings})
    read_offline(caches["default"])
    assert "_cache" not in vars(caches["default"])
    proxy = ConnectionProxy(caches, "default")
    with pytest.raises(TypeError, match="list"):
        check(proxy, servers, stored=proxy.make_key).index_many("foo")


def test_every_look_up_applies_djangos_key_function():
    own = type(Cluster.from_client(PyLibMCCache(POOL, {})))
    methods = inspect.getmembers(Cluster, inspect.ismethoddescriptor)
    public = {name: inspect.signature(each) for name, each in methods if name[0] != "_"}
    look_ups = {name for name, each in public.items() if {"key", "keys"} & set(each.parameters)}
    assert "locate" in look_ups
    unchanged = {name for name in look_ups if getattr(own, name) is getattr(Cluster, name)}
    # `diff` calls the key function itself, which test_diff_stored.py checks.
    assert unchanged == {"locate_stored", "diff"}


def test_python_memcacheds_dead_servers_are_marked_down(memcached):
    servers = [memcached() for _ in range(3)]
    client = memcache.Client([server.spec for server in servers])
    servers[1].stop()
    keys = [b"key:%d" % number for number in range(500)]
    hosts = [client._get_server(key)[0] for key in keys]
    client.disconnect_all()
    cluster = read_offline(client)
    assert cluster.down == (cluster.servers[1],)
    assert [client.servers[index] for index in cluster.index_many(keys)] == hosts


def test_what_cannot_be_matched_is_refused(monkeypatch):
    class OwnRing(memcache.Client):
        def _get_server(self, key):
            return self.servers[0], key

    class OwnKeys(PyMemcacheCache):
        def make_key(self, key, version=None):
            return key

    for client, message in [
        (OwnRing(POOL), "_get_server"),
        (memcache.Client(POOL, key_encoder=bytes.upper), "key_encoder"),
        (pymemcache.HashClient(POOL, functools.partial(RendezvousHash, seed=1)), "no known"),
        (pymemcache.HashClient([]), "no live server"),
        (OwnKeys(POOL, {}), "make_key"),
    ]:
        with pytest.raises(ValueError, match=message):
            read_offline(client)
    monkeypatch.setattr(memcache, "serverHashFunction", len)
    with pytest.raises(ValueError, match="no known"):
        read_offline(memcache.Client(POOL))
    with pytest.raises(TypeError, match="LocMemCache"):
        read_offline(LocMemCache("name", {}))
    with pytest.raises(TypeError, match="subclass"):
        type("Mine", (Cluster,), {}).from_client(PyLibMCCache(POOL, {}))
