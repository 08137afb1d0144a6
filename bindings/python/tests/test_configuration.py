"""Servers and behaviors: giving, reading and changing them."""

import copy
import itertools
import pickle
import ssl
from types import MappingProxyType

import pytest

from shardhash import Cluster, Server
from tests.support.keys import storable_keys

SERVERS = [f"127.0.1.{n}" for n in range(1, 6)]
KEYS = storable_keys(4, 300)


def test_a_server_is_a_value():
    server = Server("::1", 11212, 3, name="a")
    assert (server.host, server.port, server.weight, server.name) == ("::1", 11212, 3, "a")
    assert str(server) == "[::1]:11212"
    assert repr(Server("a")) == "Server(host='a', port=11211, weight=1)"
    assert {eval(repr(server)), pickle.loads(pickle.dumps(server)), copy.copy(server)} == {server}
    assert server != Server("::1", 11212, 3)
    with pytest.raises(AttributeError):
        server.port = 1


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        (("a\0",), ValueError),
        (("a", 65536), ValueError),
        (("a", -1), ValueError),
        (("a", 1, 2**70), ValueError),
        (("a", "1"), TypeError),
        ((1,), TypeError),
    ],
)
def test_bad_server_fields(fields, error):
    with pytest.raises(error):
        Server(*fields)


def test_server_forms():
    cluster = Cluster(iter(["a:1:2", (1, "b", 3), [1, "c", 4], Server("d", 5, 6)]))
    assert cluster.servers == (Server("a", 1, 2), Server("b", 3), Server("c", 4), Server("d", 5, 6))
    assert str(Cluster(["/run/a.sock"]).locate("key")) == "/run/a.sock"
    assert Cluster(["udp:a"]).servers == (Server("a"),)


@pytest.mark.parametrize(
    ("servers", "error", "message"),
    [
        ([], ValueError, "at least one"),
        ("127.0.0.1", TypeError, "brackets"),
        (b"127.0.0.1", TypeError, "brackets"),
        (None, TypeError, "not iterable"),
        ([1], TypeError, "got the int 1"),
        ({"a": 2}, TypeError, r'\["a", 2\]'),
        (["a:x"], ValueError, "bad port"),
        (["a:1:-1"], ValueError, "bad weight"),
        (["a\0"], ValueError, "NUL"),
        (itertools.repeat("a"), ValueError, "too many servers"),
    ],
)
def test_bad_servers_change_nothing(servers, error, message):
    cluster = Cluster(SERVERS)
    before = cluster.servers
    for call in (Cluster, cluster.set_servers):
        with pytest.raises(error, match=message):
            call(servers)
    assert cluster.servers == before


def test_changing_servers_is_like_restarting():
    cluster = Cluster(SERVERS[:4], {"ketama": True})
    for change, argument, servers in [
        (cluster.add_server, SERVERS[4], SERVERS),
        (cluster.remove_server, Server(SERVERS[0]), SERVERS[1:]),
        (cluster.set_servers, SERVERS[:2], SERVERS[:2]),
    ]:
        change(argument)
        assert cluster.group(KEYS) == Cluster(servers, {"ketama": True}).group(KEYS)
    with pytest.raises(ValueError, match="unknown server"):
        cluster.remove_server("127.0.9.9")


def test_client_and_char():
    cluster = Cluster(SERVERS, client="libmemcached@1.0.18", char="unsigned")
    assert (cluster.client, cluster.char) == ("libmemcached@1.0.18", "unsigned")
    assert repr(Cluster(["a"])) == "<Cluster of pylibmc for a:11211>"
    assert repr(cluster).endswith("127.0.1.4:11211, and 1 more>")
    with pytest.raises(ValueError, match='did you mean "pylibmc"'):
        Cluster(SERVERS, client="pylibmk")


def test_from_options():
    cluster = Cluster.from_options("--SERVER=a --SERVER=b:1/?2 --DISTRIBUTION=CONSISTENT")
    assert (cluster.client, cluster.servers) == ("libmemcached", (Server("a"), Server("b", 1, 2)))
    with pytest.raises(ValueError, match="SERVER"):
        Cluster.from_options("--SERVR=a")


@pytest.mark.parametrize(
    "set_crc",
    [
        lambda cluster: cluster.behaviors.__setitem__("hash", "crc"),
        lambda cluster: cluster.get_behaviors().update({"hash": "crc"}),
        lambda cluster: cluster.behaviors.update(hash="crc"),
        lambda cluster: setattr(cluster, "behaviors", {"hash": "crc"}),
        lambda cluster: cluster.set_behaviors(MappingProxyType({"hash": "crc"})),
    ],
)
def test_every_way_to_set_a_behavior(set_crc):
    cluster = Cluster(SERVERS)
    view = cluster.behaviors
    before = view.copy()
    set_crc(cluster)
    assert view == before | {"hash": "crc"} == view
    assert cluster.index_many(KEYS) == Cluster(SERVERS, {"hash": "crc"}).index_many(KEYS)


def test_update_is_one_call_in_the_clients_order():
    cluster = Cluster(SERVERS)
    cluster.behaviors.update({"ketama_weighted": True, "hash": "crc"})
    assert cluster.behaviors["hash"] == "md5"


def test_the_other_mutators_act_or_refuse():
    view = Cluster(SERVERS).behaviors
    for remove in (view.clear, view.popitem, lambda: view.pop("hash")):
        with pytest.raises(TypeError, match="can't be removed"):
            remove()
    view.setdefault("namespace", b"app:")
    assert view["namespace"] == b"app:"
    assert type(copy.copy(view)) is dict


def nested():
    value = []
    value.append(value)
    return value


@pytest.mark.parametrize(
    ("behaviors", "error", "message"),
    [
        ({"hash": "crc", "ketamma": True}, ValueError, 'did you mean "ketama"'),
        ({"hash": "crc32"}, ValueError, 'did you mean "crc"'),
        ({-1003: 1}, ValueError, '"-1003"'),
        ({None: 1}, TypeError, "give a str"),
        ({"ketama": 1.5}, TypeError, "1.5"),
        ({"ketama": len}, TypeError, "builtin_function"),
        ({"hash": ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)}, TypeError, "SSLContext"),
        ({"namespace": object()}, TypeError, "object"),
        ({"connect_timeout": 2**64}, ValueError, "64 bits"),
        ({"ketama": nested()}, ValueError, "nested"),
        ("ketama", TypeError, "give a dict"),
    ],
)
def test_bad_behaviors_change_nothing(behaviors, error, message):
    with pytest.raises(error, match=message):
        Cluster(SERVERS, behaviors)
    cluster = Cluster(SERVERS)
    with pytest.raises(error, match=message):
        cluster.set_behaviors(behaviors)
    assert cluster.behaviors == Cluster(SERVERS).behaviors
