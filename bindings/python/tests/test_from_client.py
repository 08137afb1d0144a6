"""`Cluster.from_client` against real pylibmc. As a script, it checks the 1.6.3 wheel."""

import random
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from shardhash import Cluster
from shardhash._from_client.probing import best_fit
from tests.support.keys import random_keys, storable_keys
from tests.support.peers import old_peer, require_module

pylibmc = require_module("pylibmc")

SERVERS = [f"127.0.1.{n}" for n in (3, 1, 5, 2, 4)]
KEYS = random_keys(1, 1000, shortest=1) + storable_keys(1, 1000)
CHOICES = {
    "hash": sorted(set(pylibmc.consts.hashers) - {"hsieh"}),
    "distribution": sorted(set(pylibmc.consts.distributions) - {"random", "consistent max"}),
    "ketama": [True, False],
    "ketama_weighted": [True, False],
    "_sort_hosts": [True, False],
    "_hash_with_prefix_key": [True, False],
    "num_replicas": [0, 2],
}


def assert_agrees(cluster, client):
    assert list(cluster.index_many(KEYS)) == [client.hash(key) for key in KEYS]


def check_random_history(seed, most_servers):
    rng = random.Random(seed)

    def behaviors():
        names = rng.sample(sorted(CHOICES), rng.randint(0, 3))
        return {name: rng.choice(CHOICES[name]) for name in names}

    weights = rng.choice([[1], [1, 2, 7], [1, 900]])
    hosts = rng.sample(range(1, 250), rng.randint(1, most_servers))
    servers = [f"127.0.2.{n}:{rng.choice([11211, 11300])}:{rng.choice(weights)}" for n in hosts]
    namespace = rng.choice([None, b"app:"])
    first = behaviors() | ({"namespace": namespace} if namespace else {})
    client, replayed = pylibmc.Client(servers, first), Cluster(servers, first)
    for _ in range(rng.randint(0, 4)):
        if rng.random() < 0.25:
            client, replayed = client.clone(), replayed.clone()
        else:
            later = behaviors()
            client.set_behaviors(later)
            replayed.set_behaviors(later)
    found = Cluster.from_client(client, namespace=namespace)
    assert_agrees(found, client)
    assert found.servers == replayed.servers
    return found


@pytest.mark.parametrize("block", range(4))
def test_random_histories(block):
    for seed in range(block * 40, block * 40 + 40):
        assert check_random_history(seed, most_servers=30).client == "pylibmc"


def test_random_histories_of_the_old_wheel():
    root = Path(__file__).parents[3]
    environment = old_peer("pylibmc", "1.6.3")
    environment["PYTHONPATH"] += f":{root}"
    subprocess.run([sys.executable, __file__], env=environment, check=True)


@pytest.mark.parametrize("behaviors", [{}, {"ketama": True}, {"ketama_weighted": True}])
def test_more_than_a_hundred_servers(behaviors):
    client = pylibmc.Client([f"127.0.3.{n}" for n in range(1, 151)], behaviors)
    assert_agrees(Cluster.from_client(client), client)


def test_a_pooled_client_differs_from_its_master():
    master = pylibmc.Client(SERVERS, {"ketama_weighted": True})
    with pylibmc.ClientPool(master, 1).reserve() as pooled:
        found = Cluster.from_client(pooled)
        assert_agrees(found, pooled)
    assert found.index_many(KEYS) != Cluster.from_client(master).index_many(KEYS)


def test_servers_that_were_once_sorted_under_modula(memcached):
    servers = sorted((memcached() for _ in range(3)), key=lambda server: -server.port)
    client = pylibmc.Client([server.spec for server in servers], {"_sort_hosts": True})
    client.set_behaviors({"_sort_hosts": False})
    keys = [f"key{n}" for n in range(30)]
    client.set_multi(dict.fromkeys(keys, b"x"))
    for server, held in Cluster.from_client(client).group(keys).items():
        assert set(pylibmc.Client([str(server)]).get_multi(keys)) == set(held)


def test_it_neither_connects_nor_changes_the_client():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        servers = [f"127.0.0.1:{listener.getsockname()[1]}", *SERVERS]
        client = pylibmc.Client(servers, {"ketama": True})
        client.set_behaviors({"hash": "fnv1_32"})
        before = [client.hash(key) for key in KEYS]
        Cluster.from_client(client)
        assert [client.hash(key) for key in KEYS] == before
        with pytest.raises(BlockingIOError):
            listener.accept()
        # The listener does notice a client that connects.
        assert client.behaviors["_socket_send_size"] != 1
        listener.accept()[0].close()


def test_other_behaviors_carry_over():
    client = pylibmc.Client(SERVERS, {"num_replicas": 2, "connect_timeout": 77}, binary=True)
    cluster = Cluster.from_client(client)
    assert len(cluster.replicas("foo")) == 3
    assert cluster.behaviors["connect_timeout"] == 77
    assert not cluster.behaviors["auto_eject"]


@pytest.mark.parametrize("servers", [["udp:127.0.1.1", "udp:127.0.1.2"], [(1, "::1", 5), "[::1]"]])
def test_other_server_forms(servers):
    client = pylibmc.Client(servers, {"ketama": True})
    assert_agrees(Cluster.from_client(client), client)


@pytest.mark.parametrize("given", [None, "other:"])
def test_a_hashed_namespace_must_be_given(given):
    client = pylibmc.Client(SERVERS, {"namespace": b"app:", "_hash_with_prefix_key": True})
    with pytest.raises(ValueError, match="namespace="):
        Cluster.from_client(client, namespace=given)
    assert_agrees(Cluster.from_client(client, namespace="app:"), client)


def test_refusals():
    with pytest.raises(ValueError, match="random"):
        Cluster.from_client(pylibmc.Client(SERVERS, {"distribution": "random"}))
    client = pylibmc.Client(SERVERS)
    with pytest.raises(TypeError, match="reserve"):
        Cluster.from_client(pylibmc.ClientPool(client, 1))
    client.addresses[0] = "127.0.9.9"
    with pytest.raises(ValueError, match="no known settings"):
        Cluster.from_client(client)


def test_rivals_that_pass_every_probe_are_told_apart():
    # As many buckets as crc has values.
    buckets = [0, 1] * 2**14
    usual = Cluster(SERVERS, {"bucket_map": buckets}, client="libmemcached")
    buckets[12345] = 2
    rare = Cluster(SERVERS, {"bucket_map": buckets}, client="libmemcached")
    assert best_fit([usual], rare.index) is usual
    assert best_fit([usual, rare], rare.index) is rare


if __name__ == "__main__":
    for seed in range(60):
        # libmemcached 1.0.16 corrupts its heap when a larger ring turns weighted.
        assert check_random_history(seed, most_servers=5).client == "pylibmc@1.6.3"
