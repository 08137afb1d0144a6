"""Batches on each back end, and how they borrow their keys."""

import os
import sys
from pathlib import Path

import pytest

from shardhash import Cluster, digest
from tests.support import ROOT, run

# Each back end, and the flags that Linux shows for a CPU that can run it.
BACKENDS = {
    "portable": set(),
    "avx2": {"avx2", "bmi1", "bmi2", "abm"},
    "avx512": {"avx512f", "avx512bw", "avx512dq", "avx2", "bmi1", "bmi2", "abm"},
    "neon": {"asimd"},
}

BATCHES_AND_SINGLES = """
from shardhash import Cluster
from tests.support import random_keys

hashes = "default md5 crc fnv1_64 fnv1a_64 fnv1_32 fnv1a_32 hsieh murmur jenkins murmur3".split()
keys = random_keys(1, 1500, 16, 48) + random_keys(2, 1501)
for count in (1, 3, 100, 1000):
    servers = [f"127.0.{n // 250}.{1 + n % 250}" for n in range(count)]
    for hash in hashes:
        for distribution in ({}, {"ketama": True}, {"ketama_weighted": True}):
            cluster = Cluster(servers, {**distribution, "hash": hash})
            singles = [cluster.index(key) for key in keys]
            for size in (*range(70), 255, 257, len(keys)):
                batch = list(cluster.index_many(keys[:size]))
                assert batch == singles[:size], (count, hash, distribution, size)
"""

PEAK_GROWTH = """
import re
from pathlib import Path
from shardhash import Cluster

def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+) kB", Path("/proc/self/status").read_text())[1]) << 10

cluster = Cluster(["127.0.0.1", "127.0.0.2"], {"hash": "murmur"})
key = %r * %d
before = peak()
cluster.index(key)
for keys in ([key], [key] * 5, (key,) * 5, [key] + ["short"] * 5000):
    cluster.index_many(keys)
    cluster.group(iter(keys))
print(peak() - before)
"""

AT_EXIT = """
import os
from shardhash import Cluster

class Late:
    cluster = Cluster(["127.0.0.1", "127.0.0.2"])
    expected = cluster.index_many(["a", "b"])

    def __del__(self, write=os.write, TypeError=TypeError):
        assert self.cluster.index_many(key for key in "ab") == self.expected
        assert self.cluster.index_many(["a", "b"] * 2000) == self.expected * 2000
        for call in (self.cluster.index, self.cluster.index_many):
            try:
                call([None])
            except TypeError:
                write(1, b"refused ")

late = Late()
"""


@pytest.mark.parametrize("backend", BACKENDS)
def test_batches_equal_single_look_ups(backend):
    cpu = Path("/proc/cpuinfo")
    if lacking := BACKENDS[backend] - set(cpu.read_text().split() if cpu.exists() else []):
        # Forcing it would run another back end under its name.
        pytest.skip(f"this CPU shows no {', '.join(sorted(lacking))}")
    forced = {**os.environ, "SHARDHASH_BACKEND": backend}
    run(sys.executable, "-c", BATCHES_AND_SINGLES, env=forced, cwd=ROOT)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("letter", ["k", b"k"])
def test_no_key_is_copied(letter):
    size = 32 << 20
    assert int(run(sys.executable, "-c", PEAK_GROWTH % (letter, size))) < size / 4


def test_a_hash_function_may_empty_the_list():
    def emptying(key):
        keys.clear()
        return digest(key, "md5")

    servers = ["127.0.0.1", "127.0.0.2", "127.0.0.3"]
    # Long enough that freeing one overwrites or unmaps it.
    keys = [b"%d" % n * 100_000 for n in range(20)]
    expected = Cluster(servers, {"hash": "md5"}).index_many(keys)
    assert Cluster(servers, {"hash": emptying}).index_many(keys) == expected


def test_keys_are_given_by_position_or_by_name():
    cluster = Cluster(["127.0.0.1", "127.0.0.2"])
    assert list(cluster.index_many(keys=["a", "b"])) == [cluster.index("a"), cluster.index("b")]
    for arguments, named in (([], {}), ([[], []], {}), ([], {"key": []}), ([[]], {"keys": []})):
        with pytest.raises(TypeError, match="one argument, keys"):
            cluster.index_many(*arguments, **named)


def test_look_ups_work_while_the_interpreter_exits():
    assert run(sys.executable, "-c", AT_EXIT) == "refused refused "
