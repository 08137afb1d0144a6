"""What twemproxy, php-memcached and gomemcache clusters accept, read back and refuse."""

import json
import pickle

import pytest

from shardhash import Cluster, Server
from tests.compat.clients.php_memcached import php
from tests.support import run, storable_keys

KEYS = storable_keys(1, 500)
A, B = "127.0.0.1:11211:1", "127.0.0.2:11211:3"


@pytest.mark.parametrize(
    ("client", "servers", "options", "message"),
    [
        ("twemproxy", ["127.0.0.1:11211"], {}, "host:port:weight"),
        ("twemproxy", ["127.0.0.1:11211:0"], {}, "bad weight 0"),
        ("twemproxy", ["127.0.0.1:0:1"], {}, "bad port 0"),
        ("twemproxy", ["[::1]:11211:1"], {}, "without brackets"),
        ("twemproxy", [f"{A} x", f"{B} x"], {}, 'two servers named "x"'),
        ("twemproxy", [f"{A} {'x' * 262}"], {}, "261"),
        ("twemproxy", [f"127.0.0.1:{n}:2147483647" for n in (1, 2, 3)], {}, "add up"),
        ("twemproxy", [A], {"hash": "murmur3"}, "murmur3"),
        ("twemproxy", [A], {"hash_tag": "{"}, "two ASCII characters"),
        ("twemproxy", [A], {"ketama": True}, "twemproxy option"),
        ("twemproxy", [A], {"servers": [B]}, "differs"),
        ("php-memcached", [A], {"ketama": True}, "php-memcached option"),
        ("php-memcached", [A], {"38": 1}, "php-memcached option"),
        ("php-memcached", [A], {"OPT_HASH": "HASH_MD6"}, "HASH_MD6"),
        ("php-memcached", [A], {"OPT_HASH": 1, "sess_locking": 1}, "only INI settings"),
        ("php-memcached", [A], {"session.save_handler": "files"}, "files"),
        ("php-memcached", [A], {"sess_consistent_hash_type": "modula"}, "modula"),
        ("php-memcached", [("127.0.0.1",)], {}, "host, port"),
        ("gomemcache", ["127.0.0.1"], {}, "host:port"),
        ("gomemcache", [A], {}, "host:port"),
        ("gomemcache", [Server("127.0.0.1", weight=2)], {}, "list the server 2 times"),
        ("gomemcache", ["127.0.0.1:11211"], {"hash": "md5"}, "gomemcache option"),
    ],
)
def test_refusals(client, servers, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Cluster(servers, options, client=client)


@pytest.mark.parametrize(
    ("client", "spec", "server"),
    [
        ("twemproxy", "::1:11212:2 alpha", Server("::1", 11212, 2, "alpha")),
        ("twemproxy", "/tmp/a.sock:2", Server("/tmp/a.sock", weight=2)),
        ("php-memcached", "[::1]:11212:2", Server("::1", 11212, 2)),
        ("php-memcached", ("/tmp/a.sock", 0), Server("/tmp/a.sock")),
        ("gomemcache", "[::1]:11212", Server("::1", 11212)),
    ],
)
def test_a_server_object_equals_its_spec_and_survives_pickling(client, spec, server):
    other = Server("127.0.0.1")
    cluster = Cluster([spec, other], client=client)
    for same in (Cluster([server, other], client=client), pickle.loads(pickle.dumps(cluster))):
        assert same.servers == cluster.servers
        assert same.index_many(KEYS) == cluster.index_many(KEYS)


def test_a_whole_twemproxy_pool_is_read_back():
    pool = {"listen": "127.0.0.1:22121", "hash": "md5", "auto_eject_hosts": True, "servers": [A, B]}
    cluster = Cluster(pool["servers"], pool, client="twemproxy")
    assert dict(cluster.behaviors) == {"distribution": "ketama", **pool}


def test_twemproxy_random_sends_one_key_anywhere():
    cluster = Cluster([A, B], {"distribution": "random"}, client="twemproxy")
    assert set(cluster.index_many(["key"] * 200)) == {0, 1}


def test_every_php_constant_and_setting_is_accepted():
    script = """echo json_encode([
        (new ReflectionClass('Memcached'))->getConstants(), ini_get_all('memcached', false)]);"""
    constants, settings = json.loads(run(php(), "-r", script))
    for name, number in constants.items():
        if name.startswith("OPT_"):
            by_name = Cluster([A], {name: 1}, client="php-memcached").behaviors
            assert name in by_name
            assert by_name == Cluster([A], {number: 1}, client="php-memcached").behaviors
        elif name.startswith(("HASH_", "DISTRIBUTION_", "SERIALIZER_", "COMPRESSION_")):
            cluster = Cluster([A], {"OPT_USER_FLAGS": name}, client="php-memcached")
            assert cluster.behaviors["OPT_USER_FLAGS"] == number
    assert settings.items() <= Cluster([A], settings, client="php-memcached").behaviors.items()


def test_php_defaults_come_too_late_for_an_object_in_use():
    cluster = Cluster([A, B], client="php-memcached")
    with pytest.raises(ValueError, match="before any server"):
        cluster.set_behaviors({"memcached.default_consistent_hash": 1})
    assert cluster.behaviors["OPT_DISTRIBUTION"] == 0


def test_a_socket_that_php_gave_a_port_can_be_removed():
    cluster = Cluster([A], client="php-memcached")
    cluster.add_server(("/tmp/a.sock", 0))
    cluster.remove_server("/tmp/a.sock")
    assert cluster.servers == (Server("127.0.0.1"),)
