"""pymemcache's and emcache's adapters with a whole `Cluster`."""

import asyncio
import subprocess
import sys

import pytest

from shardhash import Cluster
from shardhash.contrib.emcache import create_client
from shardhash.contrib.pymemcache import hasher
from tests.attach.clusters import CLIENTS, PREFIXES, REWRITING, cluster_of
from tests.support import command_path, fillers, require_module, run

HashClient = require_module("pymemcache").HashClient
Client = require_module("shardhash.contrib.pymemcache").Client
KEYS = [f"user:{n}:{n * 7919:x}" for n in range(1000)]
ADDRESSES = [(f"127.0.1.{n}", 11211) for n in range(1, 6)]


def servers_of(client, keys=KEYS):
    return [client._get_client(key).server for key in keys]


@pytest.mark.parametrize("name", CLIENTS)
def test_a_cluster_of_any_client(name):
    cluster = cluster_of(name, ADDRESSES)
    if name in REWRITING:
        for adapt in (Client, hasher):
            with pytest.raises(ValueError, match="rewrites keys"):
                adapt(cluster)
        return
    expected = [(server.host, server.port) for server in map(cluster.locate, KEYS)]
    client = Client(cluster)
    assert servers_of(client) == expected and client.key_prefix.decode() == PREFIXES.get(name, "")
    keys = [PREFIXES[name] + key for key in KEYS] if name == "django" else KEYS
    plain = HashClient(ADDRESSES[::-1], hasher=hasher(cluster))
    assert servers_of(plain, keys) == expected
    for each, given in ((client, KEYS), (plain, keys)):
        found = Cluster.from_client(each)
        assert [(server.host, server.port) for server in map(found.locate, given)] == expected


def test_the_file_that_detect_writes_is_used_as_it_is(memcached, tmp_path):
    servers = [memcached() for _ in range(4)]
    fillers.dalli(servers, KEYS, {"namespace": "app"})
    path = tmp_path / "found.toml"
    run(command_path(), "detect", "--servers", ",".join(fillers.specs(servers)), "--write", path)
    cluster = Cluster.from_file(path)
    client = Client(cluster)
    keys = [f"app:{key}".removeprefix(client.key_prefix.decode()) for key in KEYS]
    assert len(client.get_many(keys)) == len(KEYS)


def test_a_server_that_is_marked_down_keeps_the_keys_that_its_client_leaves_there():
    cluster = Cluster([host for host, _ in ADDRESSES])
    cluster.mark_down("127.0.1.2")
    assert servers_of(Client(cluster)) == [ADDRESSES[cluster.index(key)] for key in KEYS]


def test_mistakes_are_refused():
    cluster, django = cluster_of("dalli", ADDRESSES), cluster_of("django", ADDRESSES)
    replicated = {"num_replicas": 1, "MEMCACHED_BEHAVIOR_BINARY_PROTOCOL": True}
    for attempt, words in [
        (lambda: servers_of(HashClient(ADDRESSES[1:], hasher=hasher(cluster))), "the cluster has"),
        (lambda: servers_of(HashClient(ADDRESSES, hasher=hasher(django))), "doesn't start with"),
        (lambda: Client(cluster, key_prefix="other:"), "the cluster stores b'app:'"),
        (lambda: Client(Cluster(["127.0.1.1", "127.0.1.2"], replicated)), "has replicas"),
        (lambda: Client(cluster, hasher=hasher()), "leave it out"),
        (lambda: hasher(cluster, "dalli"), "nothing beside it"),
        (lambda: asyncio.run(create_client(cluster, {"ketama": True})), "nothing beside it"),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            attempt()


def test_emcache_takes_keys_only_with_the_clusters_prefix(memcached):
    emcache, server = require_module("emcache"), memcached()
    cluster = cluster_of("dalli", [server.address])

    async def store(key):
        client = await create_client([emcache.MemcachedHostAddress(*server.address)], cluster)
        try:
            await client.set(key, b"v")
        finally:
            await client.close()

    asyncio.run(store(b"app:key"))
    with pytest.raises(ValueError, match='start with "app:"'):
        asyncio.run(store(b"key"))
    assert server.holds(["app:key", "key"]) == {"app:key"}


def test_the_hasher_needs_no_pymemcache():
    script = "import sys; sys.modules['pymemcache'] = None\n"
    script += "from shardhash.contrib.pymemcache import hasher; hasher()"
    subprocess.run([sys.executable, "-c", script], check=True)
