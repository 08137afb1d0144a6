"""Look-ups, one at a time and in batches."""

import itertools
from array import array

import pytest

from shardhash import Cluster, NoServerError, Server, digest
from tests.support.keys import random_keys, storable_keys

SERVERS = [f"127.0.1.{n}" for n in range(1, 6)]
KEYS = random_keys(2, 500) + storable_keys(2, 500)


@pytest.fixture
def cluster():
    return Cluster(SERVERS, {"ketama_weighted": True})


def test_digest():
    assert digest("foo", "crc") == digest(b"foo", hash="crc") == 3187
    assert digest("café:1", char="signed") == 3193958049
    assert digest("café:1", char="unsigned") == 1017031808
    with pytest.raises(ValueError, match='did you mean "md5"'):
        digest("foo", "md6")
    with pytest.raises(ValueError, match="unsigned"):
        digest("foo", char="unsinged")


def test_every_look_up_agrees(cluster):
    assert Cluster.hash is Cluster.index
    for key, index in zip(KEYS, cluster.index_many(KEYS), strict=True):
        assert cluster.index(key) == index
        assert cluster.locate(key) is cluster.servers[index]
        assert cluster.replicas(key) == [cluster.servers[index]]


def test_str_is_utf8_and_subclasses_are_keys(cluster):
    text, data = type("Text", (str,), {}), type("Data", (bytes,), {})
    keys = storable_keys(3, 50)
    expected = cluster.index_many(keys)
    assert cluster.index_many(map(str.encode, keys)) == expected
    assert cluster.index_many(map(text, keys)) == expected
    assert cluster.index_many(data(key.encode()) for key in keys) == expected


@pytest.mark.parametrize("count", [0, 1, 4, 5, 2048, 2**16 - 1, 2**16, 2**16 + 1, 2**17])
@pytest.mark.parametrize("kind", [list, tuple, iter, dict.fromkeys])
def test_batches_of_any_size_and_kind(cluster, kind, count):
    keys = list(map(str, range(count)))
    indexes = cluster.index_many(kind(keys))
    assert indexes.typecode == "I"
    assert indexes == array("I", map(cluster.index, keys))
    assert sum(map(len, cluster.group(kind(keys)).values())) == count


def test_a_list_subclass_iterates_its_own_way(cluster):
    backwards = type("Backwards", (list,), {"__iter__": list.__reversed__})
    assert cluster.index_many(backwards(KEYS)) == cluster.index_many(KEYS[::-1])


def test_an_endless_iterator_is_read_in_chunks(cluster):
    with pytest.raises(TypeError, match="None"):
        cluster.index_many(itertools.chain([None], itertools.repeat("key")))


def test_an_iterators_exception_surfaces(cluster):
    with pytest.raises(ZeroDivisionError):
        cluster.index_many(str(1 / n) for n in (1, 0))


def test_group_keeps_the_key_objects_in_order():
    cluster = Cluster([*SERVERS, SERVERS[0]])
    groups = cluster.group(KEYS)
    assert len(groups) == len(SERVERS)
    for server, keys in groups.items():
        assert list(map(id, keys)) == [id(key) for key in KEYS if cluster.locate(key) == server]


def test_replicas_follow_in_the_list():
    cluster = Cluster(SERVERS, {"num_replicas": 2})
    for key in KEYS[:20]:
        first = cluster.index(key)
        assert cluster.replicas(key) == list((cluster.servers * 2)[first : first + 3])


@pytest.mark.parametrize("key", [None, 1, 1.5, bytearray(b"a"), memoryview(b"a"), ["a"]])
def test_keys_of_other_types_are_refused(cluster, key):
    for call in (cluster.index, cluster.locate, cluster.replicas, digest):
        with pytest.raises(TypeError, match="give str or bytes"):
            call(key)
    for call in (cluster.index_many, cluster.group):
        with pytest.raises(TypeError, match="give str or bytes"):
            call(["a", key])


@pytest.mark.parametrize("keys", ["foo", "", b"foo", bytearray()])
def test_one_string_is_not_many_keys(cluster, keys):
    for call in (cluster.index_many, cluster.group):
        with pytest.raises(TypeError, match="brackets"):
            call(keys)


def test_index_checks_its_receiver_and_arguments(cluster):
    with pytest.raises(TypeError, match="doesn't apply"):
        Cluster.index(object(), "foo")
    with pytest.raises(TypeError, match="exactly one"):
        cluster.index()


def test_a_lone_surrogate_is_refused(cluster):
    with pytest.raises(UnicodeEncodeError):
        cluster.index("\ud800")
    with pytest.raises(UnicodeEncodeError):
        cluster.index_many(["\ud800"])


def test_a_key_with_no_server():
    cluster = Cluster(SERVERS, {"bucket_map": [9, 9]}, client="libmemcached")
    assert issubclass(NoServerError, ValueError)
    for call in (cluster.index, cluster.locate, cluster.replicas):
        with pytest.raises(NoServerError):
            call("foo")
    with pytest.raises(NoServerError):
        cluster.group(["foo"])


def test_ten_thousand_servers():
    servers = [Server("127.0.0.1", port) for port in range(1, 10_001)]
    cluster = Cluster(servers, {"ketama": True})
    assert cluster.servers == tuple(servers)
    assert len(cluster.group(KEYS)) > 800
