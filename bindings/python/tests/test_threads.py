"""Look-ups while other threads change things."""

import contextlib
import itertools
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from shardhash import Cluster, digest

FEW = [f"127.0.1.{n}" for n in range(1, 4)]
MANY = [f"127.0.2.{n}" for n in range(1, 9)]
KEYS = [f"key:{n}" for n in range(3000)]


@contextlib.contextmanager
def meanwhile(action, switch_interval=1e-4):
    """Repeats `action` on another thread."""
    done = threading.Event()

    def repeat():
        while not done.is_set():
            action()

    usual = sys.getswitchinterval()
    sys.setswitchinterval(switch_interval)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(repeat)
        try:
            yield
        finally:
            done.set()
            sys.setswitchinterval(usual)
    running.result()


@pytest.mark.parametrize("hash", ["md5", lambda key: digest(key, "md5")])
def test_readers_see_the_old_cluster_or_the_new(hash):
    either = [Cluster(servers, {"hash": "md5", "ketama": True}) for servers in (FEW, MANY)]
    groups = [each.group(KEYS) for each in either]
    cluster = Cluster(FEW, {"hash": hash, "ketama": True})
    lists = itertools.cycle([MANY, FEW])
    with meanwhile(lambda: cluster.set_servers(next(lists))):
        for key in KEYS[:30]:
            assert cluster.group(KEYS) in groups
            assert cluster.locate(key) in [each.locate(key) for each in either]


@pytest.mark.parametrize("client", ["pylibmc", "dalli", "pymemcache"])
@pytest.mark.parametrize("calls", [("remove_server", "add_server"), ("mark_down", "mark_up")])
def test_readers_see_a_server_there_or_gone(client, calls):
    behaviors = {"ketama_weighted": True, "remove_failed": 1} if client == "pylibmc" else {}
    cluster = Cluster(MANY, behaviors, client=client)
    changes = [getattr(cluster, name) for name in calls]
    groups = []
    for change in changes:
        change(MANY[-1])
        groups.append(cluster.group(KEYS))
    assert groups[0] != groups[1]
    turns = itertools.cycle(changes)

    def change_and_fail():
        next(turns)(MANY[-1])
        with pytest.raises(ValueError, match="99999"):
            cluster.set_servers([*FEW, "127.0.1.9:99999"])

    seen, deadline = [0, 0], time.monotonic() + 60
    with meanwhile(change_and_fail):
        while min(seen) < 10:
            seen[groups.index(cluster.group(KEYS))] += 1
            assert time.monotonic() < deadline


def test_no_change_is_lost():
    cluster = Cluster(FEW, {"ketama": True})
    cluster.index("foo")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(cluster.add_server, [f"127.0.3.{n}" for n in range(100)]))
        assert len(set(cluster.servers)) == 103
        list(pool.map(cluster.mark_down, cluster.servers[3:]))
        assert len(cluster.down) == 100
        list(pool.map(cluster.remove_server, cluster.down))
    assert (len(cluster.servers), cluster.down) == (3, ())


def test_keys_outlive_their_list():
    cluster = Cluster(MANY, {"ketama_weighted": True})
    expected = cluster.index_many(KEYS)
    keys = list(KEYS)

    def replace():
        keys[:] = [key.encode() for key in KEYS]

    with meanwhile(replace):
        for _ in range(100):
            assert cluster.index_many(keys) == expected


def test_a_big_batch_lets_other_threads_run():
    cluster = Cluster(MANY)
    keys = ["k" * 2000] * 4096
    turns = []
    # At this interval, the other thread runs only when this one gives up the GIL of its own accord.
    with meanwhile(lambda: turns.append(time.sleep(1e-4)), switch_interval=1000):
        before = len(turns)
        assert any(cluster.index_many(keys) and len(turns) > before for _ in range(1000))
