"""Clones, copies, pickles and subclasses."""

import copy
import pickle

import pytest

from shardhash import Cluster, Server, clients
from tests.support.keys import storable_keys
from tests.support.settings import needed

SERVERS = [f"127.0.1.{n}" for n in range(1, 6)]
KEYS = storable_keys(5, 300)
CLIENTS = [client.name for client in clients()]
COPIERS = [copy.copy, copy.deepcopy] + [
    lambda cluster, protocol=protocol: pickle.loads(pickle.dumps(cluster, protocol))
    for protocol in (0, 2, pickle.HIGHEST_PROTOCOL)
]


class Labelled(Cluster):
    def __init__(self, label):
        super().__init__(SERVERS, {"ketama_weighted": True})
        self.label = label

    @classmethod
    def from_json(cls, json):
        raise AssertionError("a copy must not depend on a subclass's own from_json")


@pytest.mark.parametrize("copier", COPIERS)
def test_copies_are_exact_and_separate(copier):
    cluster = Cluster(SERVERS, {"ketama_weighted": True, "namespace": b"a:"}, char="unsigned")
    cluster = cluster.clone()
    cluster.behaviors["hash"] = "fnv1_32"
    other = copier(cluster)
    assert other.group(KEYS) == cluster.group(KEYS)
    assert (other.behaviors, other.char) == (cluster.behaviors, "unsigned")
    other.add_server("127.0.1.6")
    assert len(cluster.servers) == 5


@pytest.mark.parametrize("copier", COPIERS)
@pytest.mark.parametrize("client", CLIENTS)
def test_every_client_keeps_its_placement(client, copier):
    cluster = Cluster([Server(host, 11212) for host in SERVERS], needed(client), client=client)
    cluster.mark_down(cluster.servers[1])
    other = copier(cluster)
    assert (other.group(KEYS), other.down) == (cluster.group(KEYS), cluster.down)


def test_a_clone_forgets_the_weighting():
    cluster = Cluster(SERVERS, {"ketama_weighted": True})
    assert cluster.clone().index_many(KEYS) != cluster.index_many(KEYS)


def test_a_stored_pickle_still_opens():
    stored = (
        b'cshardhash\n_restore\n(V{"format": 1, "client": "pylibmc@1.8.0", "char": "signed", '
        b'"behaviors": {"hash": "crc"}, "servers": ["127.0.1.1", "127.0.1.2", "127.0.1.3"]}\ntR.'
    )
    assert pickle.loads(stored).index("foo") == 3187 % 3
    assert pickle.dumps(Cluster(SERVERS), 0).startswith(b"cshardhash\n_restore\n")
    with pytest.raises(ValueError, match="upgrade"):
        pickle.loads(stored.replace(b'"format": 1', b'"format": 99'))


@pytest.mark.parametrize("copier", [*COPIERS, Cluster.clone])
def test_a_subclass_keeps_its_class_and_attributes(copier):
    other = copier(Labelled(["east"]))
    assert (type(other), other.label, len(other.servers)) == (Labelled, ["east"], 5)


def test_class_methods_make_the_subclass():
    assert type(Labelled.from_options("--SERVER=a")) is Labelled


def test_init_runs_exactly_once():
    with pytest.raises(TypeError, match="__init__"):
        Cluster.__new__(Cluster).index("foo")
    with pytest.raises(TypeError, match="set_servers"):
        Cluster(SERVERS).__init__(SERVERS)
