"""`mark_down` and `mark_up` as calls. tests/compat compares their placement with real clients."""

import copy
import pickle

import pytest

from shardhash import Cluster, NoServerError

SERVERS = [f"127.0.1.{n}:11211" for n in range(1, 5)]
KEYS = [f"key:{n}" for n in range(1000)]
EJECTING = {"ketama": True, "remove_failed": 1}
COPIERS = [copy.copy, copy.deepcopy, lambda cluster: pickle.loads(pickle.dumps(cluster))]


@pytest.mark.parametrize("copier", COPIERS)
@pytest.mark.parametrize("client", ["pylibmc", "python-memcached", "dalli", "pymemcache"])
def test_a_copy_has_marks_of_its_own(copier, client):
    cluster = Cluster(SERVERS, EJECTING if client == "pylibmc" else {}, client=client)
    healthy = cluster.index_many(KEYS)
    cluster.mark_down(SERVERS[1])
    copied = copier(cluster)
    assert copied.down == (cluster.servers[1],)
    assert copied.index_many(KEYS) == cluster.index_many(KEYS)
    copied.mark_up(SERVERS[1])
    assert copied.index_many(KEYS) == healthy
    assert 1 not in cluster.index_many(KEYS)


@pytest.mark.parametrize("copier", COPIERS)
def test_a_copy_keeps_what_a_past_outage_changed(copier):
    cluster = Cluster(SERVERS, EJECTING)
    cluster.behaviors["hash"] = "md5"
    stale = cluster.index_many(KEYS)
    cluster.mark_down(SERVERS[0])
    cluster.mark_up(SERVERS[0])
    assert copier(cluster).index_many(KEYS) == cluster.index_many(KEYS) != stale


def test_every_server_down_and_an_unknown_one():
    cluster = Cluster(SERVERS)
    with pytest.raises(ValueError, match=r"127\.0\.1\.9"):
        cluster.mark_down("127.0.1.9")
    assert cluster.down == ()
    for server in SERVERS:
        cluster.mark_down(server)
    for look_up in (cluster.index, cluster.locate, lambda key: cluster.index_many([key])):
        with pytest.raises(NoServerError, match="down"):
            look_up("foo")
