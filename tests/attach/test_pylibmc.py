"""`shardhash.contrib.pylibmc.Client`."""

import contextlib
import os
import signal
import sys
import time
from pathlib import Path

import pytest

import shardhash
from shardhash import Cluster
from tests.attach.clusters import CLIENTS, PREFIXES, REWRITING, cluster_of
from tests.live.test_login import LOGIN, by_sasl  # noqa: F401
from tests.support import fillers, old_peer, random_keys, require, require_module, run

pylibmc = require_module("pylibmc")
Client = require_module("shardhash.contrib.pylibmc").Client
HOSTS = [f"127.0.1.{n}" for n in range(1, 6)]
KEYS = [f"user:{n}:{n * 7919:x}" for n in range(400)]
RING = {"ketama_weighted": True}


@pytest.mark.parametrize("build", ["wheel", "old wheel", "Debian"])
def test_each_checked_build_works_in_pools_and_threads(memcached, build):
    python, environment = sys.executable, os.environ
    if build == "old wheel":
        environment = old_peer("pylibmc", "1.6.3")
    if build == "Debian":
        require(Path("/usr/lib/python3/dist-packages/pylibmc").exists(), "python3-pylibmc")
        python = "/usr/bin/python3"
        environment = {"PYTHONPATH": str(Path(shardhash.__file__).parents[1])}
    script, servers = Path(__file__).with_name("pylibmc_build.py"), [memcached() for _ in range(3)]
    printed = run(
        python, script, *fillers.specs(servers), env={**environment, "PYTHONMALLOC": "debug"}
    )
    assert printed.strip() == ("1.8.0" if build == "wheel" else "1.6.3")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("pylibmc.__version__ = _pylibmc.__version__ = '1.9.0'", "only 1.6.3 and 1.8.0"),
        ("pylibmc.__version__ = _pylibmc.__version__ = '1.6.3'", "another layout"),
        ("_pylibmc.libmemcached_version = '2.0.0'", "only libmemcached"),
        ("_pylibmc.__file__ = _ctypes.__file__", "undefined symbol"),
        ("pylibmc.Client.hash = lambda self, key: 0", "self-test"),
    ],
)
def test_any_other_build_is_refused(change, words):
    script = f"""
import _ctypes, _pylibmc, pylibmc, shardhash.contrib.pylibmc
{change}
try:
    shardhash.contrib.pylibmc.Client(shardhash.Cluster(["127.0.0.1"]))
except RuntimeError as error:
    print(error)
"""
    assert words in run(sys.executable, "-c", script)


@pytest.mark.parametrize("name", CLIENTS)
def test_a_cluster_of_any_client(name):
    cluster = cluster_of(name, [(host, 11211) for host in HOSTS])
    if name in REWRITING:
        with pytest.raises(ValueError, match="rewrites keys"):
            Client(cluster)
        return
    client = Client(cluster).clone()
    assert list(map(client.hash, KEYS)) == cluster.index_many(KEYS).tolist()
    assert client._placing["namespace"] == PREFIXES.get(name, "").encode()
    assert Cluster.from_client(client).group(KEYS) == cluster.group(KEYS)


def test_it_and_its_clones_place_as_pylibmc_does_before_it_is_cloned():
    servers, keys = [f"127.0.1.{n}" for n in range(1, 41)], random_keys(1, 50_000)
    keys = [key for key in keys if 0 < len(key) <= 250]
    real, client = pylibmc.Client(servers, behaviors=RING), Client(Cluster(servers, RING))
    assert list(map(client.clone().hash, keys)) == list(map(real.hash, keys))
    assert list(map(real.clone().hash, keys)) != list(map(real.hash, keys))


def test_a_ring_of_more_than_100_servers_and_a_cluster_that_changes_later():
    cluster = Cluster([f"127.0.1.{n}" for n in range(1, 151)], RING)
    client, expected = Client(cluster), cluster.index_many(KEYS).tolist()
    cluster.remove_server("127.0.1.1")
    assert list(map(client.hash, KEYS)) == expected and len(client.addresses) == 150


def test_behaviors_are_reported_and_those_that_would_undo_it_raise(memcached):
    cluster = Cluster(fillers.specs([memcached(), memcached()]), {**RING, "connect_timeout": 77})
    client = Client(cluster, {"tcp_nodelay": True, **RING})
    reported = client.behaviors
    assert [reported[name] for name in ("hash", "connect_timeout", "tcp_nodelay")] == ["md5", 77, 1]
    client.behaviors = reported
    client.behaviors["cas"] = True
    undoing = {"ketama_weighted": False, "hash": "crc", "distribution": "modula", "namespace": b"x"}
    undoing |= dict.fromkeys(["_sort_hosts", "_hash_with_prefix_key", "num_replicas"], 1)
    for name, given in undoing.items():
        for attempt in (client.set_behaviors, client.clone().behaviors.update):
            with pytest.raises(ValueError, match=f"behavior {name}: .* would undo"):
                attempt({"no_block": True, name: given})
        with pytest.raises(ValueError, match="would undo"):
            Client(cluster, behaviors={name: given})
    assert client.behaviors["cas"] and not client.behaviors["no_block"]
    assert list(map(client.hash, KEYS)) == cluster.index_many(KEYS).tolist()


def test_what_it_cannot_follow_is_refused():
    replicated = Cluster(HOSTS, {"num_replicas": 1, "MEMCACHED_BEHAVIOR_BINARY_PROTOCOL": True})
    for cluster, words in [
        (replicated, "binary protocol"),
        (Cluster(HOSTS, {"hash": len}), "Python function"),
        (Cluster(HOSTS, {"namespace": "n" * 127}, client="dalli"), "at most 127"),
    ]:
        with pytest.raises(ValueError, match=words):
            Client(cluster)
    with pytest.raises(TypeError, match=r"give a shardhash\.Cluster"):
        Client(HOSTS)
    with pytest.raises(TypeError, match="already initialised"):
        Client(replicated, binary=True).__init__(replicated, binary=True)


def test_sasl(by_sasl):  # noqa: F811
    cluster = Cluster(fillers.specs([by_sasl() for _ in range(3)]), client="dalli")
    client = Client(cluster, binary=True, **LOGIN)
    assert not client.clone().set_multi(dict.fromkeys(KEYS, "v"))
    assert shardhash.verify(cluster, keys=KEYS, **LOGIN).verdict == "pass"


def test_a_socket_among_other_servers(memcached):
    servers = [memcached(unix=True), memcached(host="::1"), memcached()]
    fillers.dalli(servers, KEYS)
    client = Client(Cluster(fillers.specs(servers), client="dalli"))
    assert all(client.touch(key, 0) for key in KEYS)


def failed_sets(client):
    failed = 0
    for key in KEYS:
        try:
            failed += not client.set(key, b"v")
        except pylibmc.Error:
            failed += 1
    return failed


# The settings, and how many calls fail before the ejection.
EJECTING = {
    "pylibmc": ({"ketama": True, "remove_failed": 1, "dead_timeout": 3}, 1),
    "dalli": ({"down_retry_delay": 3}, 1),
    "python-memcached": ({"dead_retry": 3}, 1),
    "twemproxy": ({"auto_eject_hosts": True, "server_retry_timeout": 3000}, 2),
}


@pytest.mark.parametrize("name", EJECTING)
def test_a_dead_server_is_ejected_and_tried_again(memcached, name):
    servers, (settings, failures) = [memcached() for _ in range(4)], EJECTING[name]
    specs = [f"{spec}:1" if name == "twemproxy" else spec for spec in fillers.specs(servers)]
    cluster = Cluster(specs, settings, client=name)
    client, at_home = Client(cluster), cluster.index_many(KEYS).tolist()
    clone = client.clone()
    servers[1].stop()
    assert failed_sets(client) == failures
    cluster.mark_down(cluster.servers[1])
    assert list(map(clone.hash, KEYS)) == cluster.index_many(KEYS).tolist()
    assert Cluster.from_client(clone).down == cluster.down

    time.sleep(3.1)
    assert failed_sets(clone) == 1
    servers[1] = memcached(port=servers[1].port)
    time.sleep(3.1)
    assert failed_sets(client) == 0 and list(map(clone.hash, KEYS)) == at_home
    assert len(servers[1].holds(KEYS)) == at_home.count(1)


def test_a_server_that_hangs_is_ejected(memcached):
    servers = [memcached() for _ in range(4)]
    client = Client(Cluster(fillers.specs(servers), client="dalli"), {"_poll_timeout": 500})
    servers[1].process.send_signal(signal.SIGSTOP)
    assert failed_sets(client) == 1


def test_the_constructors_behaviors_set_the_limits_for_a_cluster_of_pylibmc(memcached):
    servers = [memcached() for _ in range(4)]
    cluster = Cluster(fillers.specs(servers), {"ketama": True, "auto_eject": True})
    servers[1].stop()
    assert failed_sets(Client(cluster, {"failure_limit": 1})) == 1 < failed_sets(Client(cluster))


def test_real_dalli_fails_over_to_the_same_servers(memcached):
    servers = [memcached() for _ in range(4)]
    servers[1].stop()
    fillers.dalli(servers, KEYS)
    client = Client(Cluster(fillers.specs(servers), client="dalli"))
    with contextlib.suppress(pylibmc.Error):
        client.set_multi({f"other:{n}": b"v" for n in range(100)})
    assert all(client.touch(key, 0) for key in KEYS)


def test_failures_count_only_in_a_row_and_only_if_the_settings_ask(memcached):
    servers = [memcached() for _ in range(4)]
    specs = [f"{spec}:1" for spec in fillers.specs(servers)]
    settings = {"auto_eject_hosts": True, "server_retry_timeout": 2000}
    client = Client(cluster := Cluster(specs, settings, client="twemproxy"))
    (key, *_), at_home = cluster.group(KEYS)[cluster.servers[1]], list(map(client.hash, KEYS))
    for succeeds in [client.set, lambda *item: not client.set_multi(dict([item])), client.set]:
        servers[1].stop()
        client.disconnect_all()
        with pytest.raises(pylibmc.Error):
            client.get(key)
        servers[1] = memcached(port=servers[1].port)
        # libmemcached may still be pausing, which is not the server's failure.
        with contextlib.suppress(pylibmc.Error):
            client.get_multi([key], key_prefix="")
        time.sleep(1.1)
        assert succeeds(key, b"v") and list(map(client.hash, KEYS)) == at_home

    servers[1].stop()
    plain = Client(cluster := Cluster(fillers.specs(servers), {"ketama": True, "failure_limit": 1}))
    assert failed_sets(plain) == cluster.index_many(KEYS).tolist().count(1)
