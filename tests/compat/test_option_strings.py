"""A cluster's option strings beside libmemcached's. tests/c compares the header's with them."""

import random

import pytest

from shardhash import Cluster
from tests.compat.real_libmemcached import Libmemcached, library
from tests.support import storable_keys

KEYS = [key.encode() for key in storable_keys(2, 40)]
PAIR = "--SERVER=127.0.1.1 --SERVER=127.0.1.2"

OPTIONS = [
    *("--SERVER=127.0.1.3", "--server=localhost:11212", "--SERVER=127.0.1.4:0/?3"),
    *("--Server=127.0.1.5/?0", "--SERVER=localhost:70000/?99999", "--SERVER=\t127.0.1.6\n:7"),
    *('--SOCKET="/absent/a"', '--SOCKET="/absent/b"/?2'),
    *("--DISTRIBUTION=consistent", "--DISTRIBUTION=CONSISTENT,crc", "--DISTRIBUTION=modula"),
    *("--HASH=MD5", "--HASH=crc", "--HASH=FNV1A_64", "--HASH=MURMUR", "--HASH=JENKINS"),
    *("--NAMESPACE=app", '--NAMESPACE="a:"', r'--NAMESPACE="a\"b"', '--NAMESPACE=L"wide"'),
    *('--NAMESPACE=a"b', '--NAMESPACE="a b"', '--NAMESPACE=""', "--HASH-WITH-NAMESPACE"),
    *("--SORT-HOSTS", "--BINARY-PROTOCOL", "--NOREPLY", "--USER-DATA", "--FETCH-VERSION"),
    *("--POLL-TIMEOUT=99999999999999999999", "--REMOVE-FAILED-SERVERS=4294967296"),
    *("--NUMBER-OF-REPLICAS=2", "--RCV-TIMEOUT=007", "--POOL-MIN=2", "--POOL-MAX=4"),
    *("RESET", "reset", "END", "DEBUG", "\n#note\n", "--HASH=MURMUR3", "--SORT-HOSTS=1", "#x"),
]


def real(options):
    handle = library().memcached(options.encode(), len(options.encode()))
    return handle and Libmemcached(handle)


def check_same(options, theirs):
    ours = Cluster.from_options(options)
    assert [(server.host, server.port) for server in ours.servers] == theirs.servers(), options
    assert list(ours.index_many(KEYS)) == list(map(theirs.hash, KEYS)), options


def test_what_libmemcached_takes_means_the_same():
    rng, compared = random.Random(1), 0
    for _ in range(4000):
        words = [*rng.choices(OPTIONS, k=rng.randrange(1, 7)), PAIR]
        rng.shuffle(words)
        options = rng.choice([" ", " ", " ", "\n ", " \t"]).join(words)
        if (theirs := real(options)) and theirs.servers():
            check_same(options, theirs)
            compared += 1
    assert compared > 2000


@pytest.mark.parametrize(
    "options", [f"{PAIR}:70000", f"--SERVER=127.0.1.9 --HASH=CRC RESET {PAIR}"]
)
def test_a_large_port_wraps_and_reset_starts_again(options):
    check_same(options, real(options))


@pytest.mark.parametrize(
    ("more", "behaviors"),
    [
        (" ", {}),
        ("\n# A note\n--HASH=MD5\n", {"hash": "md5"}),
        (" --HASH=MURMUR3", {"hash": "murmur3"}),
        (" --HASH=default", {}),
        (" --HASH=MD5 --HASH=CRC", {"hash": "crc"}),
        (" --DISTRIBUTION=consistent_ketama", {"distribution": "consistent ketama"}),
        (" --NAMESPACE=a: --HASH-WITH-NAMESPACE", {"namespace": "a:", "hash_with_prefix_key": 1}),
        ("/?100000", {}),
        (" --BINARY-PROTOCOL --VERIFY-KEY", {}),
    ],
)
def test_a_cluster_takes_looser_spellings_too(more, behaviors):
    assert not real(PAIR + more)
    meant = Cluster(["127.0.1.1", "127.0.1.2"], behaviors, client="libmemcached")
    ours = Cluster.from_options(PAIR + more)
    assert ours.index_many(KEYS) == meant.index_many(KEYS)
    assert ours.servers[1].weight == (100_000 if "/?" in more else 1)


def test_a_socket_path_must_be_absolute_though_libmemcached_takes_any():
    assert real("--SOCKET=absent.sock")
    with pytest.raises(ValueError, match="start it with /"):
        Cluster.from_options("--SOCKET=absent.sock")
