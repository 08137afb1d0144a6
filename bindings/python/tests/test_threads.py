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


def test_no_change_is_lost():
    cluster = Cluster(FEW, {"ketama": True})
    cluster.index("foo")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(cluster.add_server, [f"127.0.3.{n}" for n in range(100)]))
    assert len(set(cluster.servers)) == 103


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
