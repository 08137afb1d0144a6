"""pylibmc fills real memcached servers; each key must be on the server that shardhash names."""

import pytest

import shardhash
from tests.compat.scenarios import play
from tests.support import OWN_NETWORK, require_module, storable_keys

KEYS = storable_keys(1, 1500)

CONFIGURATIONS = {
    "modula": ({}, []),
    "crc": ({"hash": "crc"}, []),
    "ketama": ({"ketama": True}, []),
    "weighted": ({"ketama_weighted": True}, []),
    "spy": ({"hash": "md5", "distribution": "consistent ketama spy"}, []),
    "sorted": ({"hash": "murmur3", "_sort_hosts": True}, []),
    "stale ring": ({"ketama": True}, [{"hash": "md5"}]),
    "pooled": ({"ketama_weighted": True}, ["clone"]),
    "namespace": ({"ketama": True, "namespace": "app:"}, []),
    "hashed namespace": ({"namespace": "app:", "_hash_with_prefix_key": True}, []),
}


def fill(specs, behaviors, then=(), binary=False):
    """Stores KEYS through pylibmc, and returns our cluster of the same configuration."""
    pylibmc = require_module("pylibmc")
    scenario = {"servers": specs, "behaviors": behaviors, "then": then}
    *_, client = play(lambda *both: pylibmc.Client(*both, binary=binary), scenario)
    assert client.set_multi(dict.fromkeys(KEYS, b"x")) == []
    # Replicas are written without waiting; a reply from every server shows that they arrived.
    client.get_stats()
    client.disconnect_all()
    *_, cluster = play(shardhash.Cluster, scenario)
    return cluster


def assert_held(servers, named, namespace=""):
    """Each server holds the keys for which `named` lists it, and no others."""
    stored = [namespace + key for key in KEYS]
    homes = [{(server.host, server.port) for server in named(key)} for key in KEYS]
    found = set()
    for server in servers:
        here = (server.host, server.port)
        expected = {key for key, home in zip(stored, homes, strict=True) if here in home}
        assert server.holds(stored) == expected, server.spec
        found |= expected
    assert len(found) == len(KEYS)


@pytest.mark.parametrize("weights", [(1, 1, 1, 1), (1, 3, 2, 5)], ids=["equal", "uneven"])
@pytest.mark.parametrize("name", CONFIGURATIONS)
def test_each_key_is_on_the_named_server(memcached, name, weights):
    behaviors, then = CONFIGURATIONS[name]
    servers = [memcached(host=f"{OWN_NETWORK}.0.{n}") for n in (3, 1, 2, 1)]
    specs = [f"{server.spec}:{weight}" for server, weight in zip(servers, weights, strict=True)]
    cluster = fill(specs, behaviors, then)
    assert_held(servers, lambda key: [cluster.locate(key)], behaviors.get("namespace", ""))


def test_unix_sockets(memcached):
    servers = [memcached(unix=True) for _ in range(3)]
    cluster = fill([server.spec for server in servers], {"ketama_weighted": True})
    assert_held(servers, lambda key: [cluster.locate(key)])


@pytest.mark.parametrize("replicas", [1, 2, 5])
@pytest.mark.parametrize("ketama", [False, True], ids=["modula", "ketama"])
def test_replicas_are_on_the_named_servers(memcached, ketama, replicas):
    servers = [memcached() for _ in range(4)]
    behaviors = {"ketama": ketama, "num_replicas": replicas}
    cluster = fill([server.spec for server in servers], behaviors, binary=True)
    assert_held(servers, cluster.replicas)


def test_only_the_binary_protocol_writes_replicas(memcached):
    servers = [memcached() for _ in range(3)]
    specs, behaviors = [server.spec for server in servers], {"num_replicas": 1}
    fill(specs, behaviors)
    text_client = require_module("pylibmc").Client(specs, behaviors)
    assert_held(servers, shardhash.Cluster.from_client(text_client).replicas)
    assert_held(servers, shardhash.Cluster(specs, behaviors, client="libmemcached").replicas)
