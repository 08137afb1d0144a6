"""Python's watcher, the pymemcache client that follows one, and the example."""

import sys
import threading
import time

import pylibmc
import pytest
from pymemcache import HashClient

import shardhash
from shardhash import Cluster, DiscoveryError
from shardhash.contrib.pymemcache import follow
from tests.support import OWN_NETWORK, ROOT, run
from tests.support.discovery import eventually, listing, named, silence, trickle

NODES = [("localhost", f"127.0.1.{n}", 11210 + n) for n in range(1, 6)]
RING = {"ketama": True}
STORED = {f"user:{number}": b"v" for number in range(500)}


def watch(stand_in, **options):
    cluster = Cluster(["localhost"], RING)
    return shardhash.watch(stand_in.spec, cluster, **{"interval": 0.01, **options})


def ring(nodes):
    return Cluster([f"{ip}:{port}" for _, ip, port in nodes], RING)


def watching():
    return [thread for thread in threading.enumerate() if thread.name == "shardhash-watch"]


def test_only_newer_versions_are_applied(endpoint):
    stand_in, changes = endpoint(NODES[:3]), []
    with watch(stand_in, ring_name="ip", on_change=lambda *seen: changes.append(seen)) as watcher:
        assert watcher.cluster.servers == ring(NODES[:3]).servers
        for version, nodes in [(5, NODES), (5, NODES[:1]), (4, NODES[:2])]:
            stand_in.publish(version, nodes)
            stand_in.await_polls()
        assert watcher.cluster.index_many(STORED) == ring(NODES).index_many(STORED)
        assert changes == [(watcher.discovery, ring(NODES[:3]).diff(ring(NODES)))]
    assert (watcher.discovery.version, watching()) == (5, [])


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (trickle, "timed out"),
        (lambda connection: connection.sendall(listing(9, NODES)[:-9]), "cut off"),
        (listing(9, [("localhost", 1)]), "malformed"),
        (listing(9, []), "no nodes"),
    ],
)
def test_a_bad_poll_keeps_the_cluster_and_says_why(endpoint, caplog, reply, cause):
    stand_in = endpoint(NODES[:3])
    with watch(stand_in, timeout=1) as watcher:
        before, stand_in.reply = watcher.cluster.servers, reply
        eventually(lambda: cause in caplog.text)
        assert cause in str(watcher.last_error)
        assert (watcher.cluster.servers, watcher.discovery.version) == (before, 1)
        stand_in.publish(2, NODES)
        eventually(lambda: watcher.last_error is None)
        assert len(watcher.cluster.servers) == len(NODES)


def test_a_list_that_the_client_refuses(endpoint):
    stand_in, errors = endpoint(NODES), []
    cluster = Cluster(["127.0.0.1:1"], {"locatorType": "CONSISTENT"}, client="spymemcached")
    with shardhash.watch(stand_in.spec, cluster, interval=0.01, on_error=errors.append):
        stand_in.publish(2, [("localhost", "", 1)])
        eventually(lambda: errors)
    assert "version 2 can't be used" in str(errors[0])
    assert len(cluster.servers) == len(NODES)


def test_callbacks_that_raise_or_stop(endpoint, caplog):
    def on_change(found, _):
        if found.version == 2:
            sys.exit("from on_change")
        watcher.stop()

    stand_in = endpoint(NODES)
    with watch(stand_in, on_change=on_change, on_error=lambda _: 1 / 0) as watcher:
        stand_in.publish(2, NODES)
        eventually(lambda: "from on_change" in caplog.text)
        stand_in.publish(3, [])
        eventually(lambda: "ZeroDivisionError" in caplog.text)
        stand_in.publish(4, NODES)
        eventually(lambda: not watching())
    assert watcher.discovery.version == 4
    assert "RuntimeError" not in caplog.text


def test_stop_waits_for_neither_a_pause_nor_a_reply(endpoint):
    stand_in, start = endpoint(NODES), time.monotonic()
    watch(stand_in, interval=60).stop()
    with watch(stand_in, timeout=60) as watcher:
        asked = threading.Event()
        stand_in.reply = lambda connection: (asked.set(), silence(connection))
        assert asked.wait(20)
    assert time.monotonic() - start < 30
    assert (watcher.last_error, watching()) == (None, [])


def test_pauses_have_jitter():
    pauses = [shardhash._native.poll_pause(60) for _ in range(500)]
    assert 54 <= min(pauses) < 56 and 64 < max(pauses) <= 66


def test_refusals(endpoint):
    stand_in = endpoint([])
    for bad in [{"interval": 0}, {"interval": float("nan")}, {"ring_name": "dns"}]:
        with pytest.raises(ValueError, match=r"interval|ring name"):
            watch(stand_in, **bad)
    with pytest.raises(TypeError, match="on_change"):
        watch(stand_in, on_change=1)
    assert stand_in.asked == 0
    with pytest.raises(DiscoveryError, match="no nodes"):
        watch(stand_in)
    assert not watching()


FORKS = """
import os, signal, sys, time, shardhash
cluster = shardhash.Cluster(["localhost"], {"ketama": True})
watcher = shardhash.watch(sys.argv[1], cluster, interval=0.001)
for _ in range(20):
    time.sleep(0.003)
    if not os.fork():
        signal.alarm(20)
        version = watcher.discovery.version
        while watcher.discovery.version == version:
            cluster.locate("key")
            time.sleep(0.001)
        sys.exit()
    assert os.wait()[1] == 0
"""


def test_forked_children_go_on_watching_and_all_exit_unstopped(endpoint):
    stand_in = endpoint()
    nodes = [("localhost", "", port) for port in range(1, 200)]
    stand_in.reply = lambda connection: connection.sendall(listing(stand_in.asked, nodes))
    run(sys.executable, "-c", FORKS, stand_in.spec, timeout=60)
    assert stand_in.asked > 20


@pytest.mark.parametrize("pooling", [False, True])
def test_pymemcache_follows_a_watcher(memcached, endpoint, pooling):
    servers = [memcached(host=f"{OWN_NETWORK}.0.{n}") for n in range(2, 6)]
    stand_in = endpoint(named(servers[:2]))
    with watch(stand_in) as watcher:
        client = follow(HashClient([], use_pooling=pooling, default_noreply=False), watcher)
        for version, now in enumerate([servers[:2], servers, servers[1:]], 1):
            stand_in.publish(version, named(now))
            stand_in.await_polls()
            client.flush_all()
            assert client.set_many(STORED) == []
            real = pylibmc.Client([f"localhost:{server.port}" for server in now], behaviors=RING)
            for index, server in enumerate(now):
                assert server.holds(STORED) == {key for key in STORED if real.hash(key) == index}
        assert Cluster.from_client(client).servers == watcher.cluster.servers
        client.close()


def test_a_dead_node_that_has_left_is_not_brought_back(memcached, endpoint):
    servers = [memcached() for _ in range(3)]
    stand_in = endpoint(named(servers))
    with watch(stand_in) as watcher:
        options = {"retry_attempts": 0, "ignore_exc": True, "default_noreply": False}
        client = follow(HashClient([], **options), watcher)
        servers[0].stop()
        client.get_many(STORED)
        client.set_many(STORED)
        assert client.get_many(STORED) == STORED
        stand_in.publish(2, named(servers[1:]))
        stand_in.await_polls()
        client.dead_timeout = 0
        assert client.get_many(STORED) == STORED
        assert list(client.clients) == [server.spec for server in servers[1:]]


def test_the_example_measures_what_diff_predicted():
    rows = [
        line.split() for line in run(sys.executable, ROOT / "examples/grow_cluster.py").splitlines()
    ]
    assert [row[0] for row in rows[1:]] == ["modulo", "ketama", "rendezvous"]
    for name, *rates in rows[1:]:
        before, predicted, measured = (float(rate.rstrip("%")) for rate in rates)
        assert before == 100
        # Over five standard deviations of a sample of 20,000 keys.
        assert measured == pytest.approx(predicted, abs=1.3)
        assert measured == pytest.approx(100 / 11 if name == "modulo" else 1000 / 11, abs=4)
