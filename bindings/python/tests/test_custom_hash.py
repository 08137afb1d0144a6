"""A Python function as the key hash."""

import copy
import pickle

import pytest

from shardhash import Cluster, digest
from tests.support.keys import random_keys

SERVERS = [f"127.0.1.{n}" for n in range(1, 6)]
KEYS = random_keys(6, 3000, longest=20)


class Fickle:
    """MD5, until it is told to fail."""

    error = None

    def __call__(self, key):
        if self.error:
            raise self.error
        return digest(key, "md5")


@pytest.mark.parametrize("distribution", ["modula", "consistent"])
@pytest.mark.parametrize("offset", [0, 2**80, -(2**32)])
def test_its_low_32_bits_place_keys(distribution, offset):
    def function(key):
        assert type(key) is bytes
        return digest(key, "md5") + offset

    cluster = Cluster(SERVERS, {"hash": function, "distribution": distribution})
    built_in = Cluster(SERVERS, {"hash": "md5", "distribution": distribution})
    for same in (cluster, cluster.clone(), copy.deepcopy(cluster)):
        assert same.index_many(KEYS) == built_in.index_many(KEYS)
        assert same.index("é") == built_in.index("é")
        assert same.behaviors["hash"] is function


@pytest.mark.parametrize("error", [KeyError, KeyboardInterrupt])
def test_its_exception_surfaces_and_changes_nothing(error, capfd):
    function = Fickle()
    cluster = Cluster(SERVERS, {"hash": function, "ketama": True})
    plain = Cluster(SERVERS)
    function.error = error
    for call, *arguments in [
        (Cluster, SERVERS, {"hash": function, "ketama": True}),
        (plain.set_behaviors, {"hash": function, "ketama": True}),
        (cluster.index, "foo"),
        (cluster.locate, "foo"),
        (cluster.replicas, "foo"),
        (cluster.index_many, KEYS),
        (cluster.group, ["foo"]),
        (cluster.add_server, "127.0.1.6"),
        (cluster.remove_server, SERVERS[0]),
        (cluster.clone,),
    ]:
        with pytest.raises(error):
            call(*arguments)
    function.error = None
    assert cluster.group(KEYS) == Cluster(SERVERS, {"hash": "md5", "ketama": True}).group(KEYS)
    assert plain.behaviors["hash"] == "default"
    assert capfd.readouterr().err == ""


def test_it_must_return_an_int():
    with pytest.raises(TypeError, match="give an int"):
        Cluster(SERVERS, {"hash": bytes.hex}).index("foo")


def test_it_may_read_its_own_cluster():
    cluster = Cluster(SERVERS)
    cluster.set_behaviors({"hash": lambda key: len(cluster.servers) + len(key), "ketama": True})
    assert cluster.locate("foo") in cluster.servers


def test_it_cannot_be_pickled():
    with pytest.raises(ValueError, match="hash"):
        pickle.dumps(Cluster(SERVERS, {"hash": len}))


def test_one_that_looks_keys_up_in_its_own_cluster_does_not_overflow_the_stack():
    cluster = Cluster(SERVERS, {"_hash_with_prefix_key": True})
    cluster.behaviors["hash"] = lambda key: cluster.index_many([key] * 5)[0]
    with pytest.raises(RecursionError, match="nested"):
        cluster.index("key")
    cluster.behaviors["hash"] = Cluster(SERVERS, {"hash": len}).index
    assert cluster.index("key") == 3
