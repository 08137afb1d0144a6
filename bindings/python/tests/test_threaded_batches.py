"""`index_many(keys, threads=...)`, and batches of one type of key."""

import os
import sys
import threading

import pytest

from shardhash import Cluster, NoServerError, digest
from tests.support import ROOT, require_module, run

SERVERS = [f"127.0.1.{n}:11211" for n in range(1, 8)]
KEYS = [f"key:{n:0{n % 40}}" for n in range(100_003)]

FORKS = """
import os, signal, threading
from shardhash import Cluster

cluster = Cluster(["127.0.0.1", "127.0.0.2", "127.0.0.3"], {"ketama": True})
keys = [f"key:{n}" for n in range(70_000)]
expected, done = cluster.index_many(keys), threading.Event()

def keep_busy():
    while not done.is_set():
        cluster.index_many(keys, threads=3)

threading.Thread(target=keep_busy).start()
statuses = set()
for _ in range(25):
    if not (child := os.fork()):
        signal.alarm(60)
        os._exit(cluster.index_many(keys, threads=3) != expected)
    statuses.add(os.waitpid(child, 0)[1])
done.set()
print(statuses)
"""


# A fork while another thread builds a large ring, and then one in a handler during a batch.
AWKWARD_FORKS = """
import os, signal, threading, time, numpy
from shardhash import Cluster

cluster = Cluster([f"127.0.{n // 250}.{1 + n % 250}" for n in range(5000)], {"ketama": True})
column = numpy.array([b"key:%d" % n for n in range(100_000)] * 50)
threading.Thread(target=cluster.index_many, args=[["k"] * 5000]).start()
time.sleep(0.001)
if not (child := os.fork()):
    signal.alarm(60)
    os._exit(cluster.index("k") >= 5000)
print(os.waitpid(child, 0)[1], flush=True)

expected, children = cluster.index_many(column), []
signal.signal(signal.SIGPROF, lambda *_: children.append(os.fork()) or signal.alarm(60))
signal.setitimer(signal.ITIMER_PROF, 0.005)
found = cluster.index_many(column, threads=3)
if children == [0]:
    os._exit(found != expected)
print(os.waitpid(*children, 0)[1])
"""


def containers():
    numpy, arrow = require_module("numpy"), require_module("pyarrow")
    yield from (KEYS, tuple(KEYS), iter(KEYS), [key.encode() for key in KEYS])
    yield from (numpy.array(KEYS, f"S{width}") for width in (44, 64))
    yield from (arrow.array(KEYS, kind) for kind in (arrow.string(), arrow.string_view()))
    yield arrow.chunked_array([KEYS[:5], KEYS[5:70_000], [], KEYS[70_000:]], arrow.large_string())
    yield arrow.chunked_array([KEYS[at : at + 19] for at in range(0, len(KEYS), 19)])


@pytest.mark.parametrize("threads", [0, 1, 2, 5, 10**6])
def test_any_number_of_threads_places_as_pylibmc(threads):
    behaviors = {"ketama_weighted": True}
    expected = list(map(require_module("pylibmc").Client(SERVERS, behaviors=behaviors).hash, KEYS))
    cluster = Cluster(SERVERS, behaviors)
    for keys in containers():
        assert cluster.index_many(keys, threads=threads).tolist() == expected, type(keys)
    for count in (0, 1, 9, 2048, 16_384, 16_385):
        assert cluster.index_many(threads=threads, keys=KEYS[:count]).tolist() == expected[:count]


@pytest.mark.parametrize("hash_fn", [None, "ketama"])
def test_text_bytes_and_a_mixture_each_place_as_uhashring(hash_fn):
    real = require_module("uhashring").HashRing(SERVERS, hash_fn=hash_fn)
    cluster = Cluster(SERVERS, {"hash_fn": hash_fn}, client="uhashring")
    texts = [*KEYS[:2500], *(f"{'é' * (n % 3)}{n:020}é" for n in range(500))]
    encoded = [key.encode() for key in texts]
    mixed = [pair[n % 2] for n, pair in enumerate(zip(texts, encoded, strict=True))]
    arrow = require_module("pyarrow")
    for keys in (texts, encoded, mixed):
        expected = [SERVERS.index(real.get_node(key)) for key in keys]
        for part in (slice(8), slice(30), slice(2000), slice(2300, None), slice(None)):
            assert cluster.index_many(keys[part]).tolist() == expected[part]
        if keys is not mixed:
            assert cluster.index_many(arrow.array(keys)).tolist() == expected


def most_threads_during(call):
    """A long key holds each thread at work for long enough to be seen."""
    seen, done = [], threading.Event()

    def watch():
        while not done.is_set():
            seen.append(len(os.listdir("/proc/self/task")))

    watcher = threading.Thread(target=watch)
    watcher.start()
    before = len(os.listdir("/proc/self/task"))
    call([b"k" * 20_000] * 50_000)
    done.set()
    watcher.join()
    return max(seen) - before


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_no_thread_starts_unless_asked():
    cluster = Cluster(SERVERS)
    assert most_threads_during(cluster.index_many) <= 0
    assert 1 <= most_threads_during(lambda keys: cluster.index_many(keys, threads=3)) <= 2


def test_a_hash_function_is_called_on_the_callers_thread_alone():
    callers = set()

    def hash(key):
        callers.add(threading.get_ident())
        return digest(key, "md5")

    found = Cluster(SERVERS, {"hash": hash}).index_many(KEYS[:40_000], threads=4)
    assert found == Cluster(SERVERS, {"hash": "md5"}).index_many(KEYS[:40_000])
    assert callers == {threading.get_ident()}


def test_the_first_fault_is_the_one_raised():
    cluster = Cluster(SERVERS)
    with pytest.raises(TypeError, match=r"float 1\.5"):
        cluster.index_many([*KEYS, 1.5, *KEYS, None], threads=4)
    column = require_module("pyarrow").array([*KEYS, None, *KEYS, None])
    with pytest.raises(TypeError, match="row 100003 is null"):
        cluster.index_many(column, threads=4)
    cluster = Cluster(SERVERS[:1], client="pymemcache")
    cluster.mark_down(SERVERS[0])
    with pytest.raises(NoServerError):
        cluster.index_many([*KEYS, None], threads=4)


@pytest.mark.parametrize(
    ("threads", "error"),
    [(-1, ValueError), (10**30, ValueError), *((bad, TypeError) for bad in (True, 2.0, "2", None))],
)
def test_a_bad_number_of_threads_is_named(threads, error):
    with pytest.raises(error, match=f"threads: got .*{threads}.*; give a whole number"):
        Cluster(SERVERS).index_many(["a"], threads=threads)


def test_a_child_of_fork_may_use_threads_while_its_parent_does():
    assert run(sys.executable, "-W", "ignore", "-c", FORKS, cwd=ROOT) == "{0}\n"


def test_a_fork_from_another_thread_or_a_handler_leaves_no_child_waiting():
    require_module("numpy")
    assert run(sys.executable, "-W", "ignore", "-c", AWKWARD_FORKS, cwd=ROOT) == "0\n0\n"
