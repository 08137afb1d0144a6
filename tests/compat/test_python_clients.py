"""python-memcached, pymemcache and emcache: key types, and which of them libmemcached can match."""

import binascii
import json
import pickle
import random

import pytest

import shardhash
from tests.compat.clients import emcache, pymemcache, python_memcached
from tests.compat.python_pools import text_and_bytes_keys
from tests.support import command_path, require_module, run, storable_keys

POOL = [f"127.0.1.{n}:11211" for n in range(1, 8)]
WEIGHTS = [2, 0, 1, 5, 1, 3, 1]


def assert_every_call_gives(cluster, keys, indexes):
    servers = [cluster.servers[index] for index in indexes]
    assert list(map(cluster.index, keys)) == indexes
    assert list(map(cluster.locate, keys)) == servers
    assert list(map(cluster.replicas, keys)) == [[server] for server in servers]
    for count in (3, 100, len(keys)):
        assert cluster.index_many(keys[:count]).tolist() == indexes[:count]
    assert pickle.loads(pickle.dumps(cluster)).index_many(iter(keys)).tolist() == indexes
    groups = {}
    for key, server in zip(keys, servers, strict=True):
        groups.setdefault(server, []).append(key)
    assert cluster.group(keys) == groups


@pytest.mark.parametrize("version", python_memcached.RELEASES)
def test_tuple_keys_among_others(version):
    rng = random.Random(version)
    edges = [0, -1, True, 2**31, 2**32, -(2**63), 2**64, 10**400, -(10**400)]
    hashes = edges + [rng.randint(-(2**bits), 2**bits) for bits in range(1, 200) for _ in range(8)]
    keys = [(value, "k") for value in hashes] + text_and_bytes_keys(rng, 1000)
    rng.shuffle(keys)
    client, servers = f"python-memcached@{version}", list(zip(POOL, WEIGHTS, strict=True))
    [indexes] = python_memcached.ask([{"client": client, "servers": servers}], keys)
    assert_every_call_gives(shardhash.Cluster(servers, client=client), keys, indexes)


def ask_pymemcache(keys):
    return pymemcache.ask([{"servers": POOL, "behaviors": {"allow_unicode_keys": True}}], keys)[0]


@pytest.mark.parametrize("key_type", ["str", "bytes"])
def test_python_tells_str_from_bytes_whatever_the_key_type(key_type):
    class Text(str):
        pass

    keys = [Text("foo"), *text_and_bytes_keys(random.Random(1), 2100)]
    cluster = shardhash.Cluster(POOL, {"key_type": key_type}, client="pymemcache")
    assert_every_call_gives(cluster, keys, ask_pymemcache(keys))


def test_every_byte_is_escaped_as_python_does():
    hasher = require_module("pymemcache").HashClient(POOL).hasher
    keys = [bytes([byte]) + end for byte in range(256) for end in (b"", b"'", b'"', b"'\"")]
    cluster = shardhash.Cluster(POOL, client="pymemcache")
    assert [str(cluster.locate(key)) for key in keys] == list(map(hasher.get_node, keys))


@pytest.mark.parametrize("key_type", ["str", "bytes"])
def test_key_type_says_what_the_commands_keys_stand_for(key_type):
    texts, raw = storable_keys(2, 200), [b"\xff%d" % n for n in range(50)]
    encoded = [key.encode() for key in texts]
    cluster = ("--client", "pymemcache", "--servers", ",".join(POOL), "-b", f"key_type={key_type}")
    lines = run(
        command_path(), "locate", "--json", *cluster, input=b"\n".join(encoded + raw), text=False
    )
    expected = ask_pymemcache((texts if key_type == "str" else encoded) + raw)
    assert [json.loads(line)["index"] for line in lines.splitlines()] == expected


def test_emcaches_own_address_objects():
    module, keys = require_module("emcache"), emcache.keys(random.Random(3), 500)
    given = [
        module.MemcachedHostAddress("::1", 1),
        module.MemcachedUnixSocketPath("/nonexistent/a"),
    ]
    [indexes] = emcache.ask([{"servers": [["::1", 1], "/nonexistent/a"]}], keys)
    assert_every_call_gives(shardhash.Cluster(given, client="emcache"), keys, indexes)


class TestPylibmcWithCrcBesidePythonMemcached:
    """Both real clients, and no shardhash."""

    KEYS = (*python_memcached.ZERO_KEYS, *storable_keys(4, 20_000))

    def differing(self, version, servers, pylibmc_servers, behaviors=None):
        case = {
            "client": f"python-memcached@{version}",
            "servers": servers,
            "behaviors": behaviors or {},
        }
        [indexes] = python_memcached.ask([case], self.KEYS)
        client = require_module("pylibmc").Client(pylibmc_servers, behaviors={"hash": "crc"})
        hosts = [spec.split(":")[0] for spec in pylibmc_servers]
        pairs = zip(self.KEYS, indexes, strict=True)
        return [key for key, at in pairs if not POOL[at].startswith(hosts[client.hash(key)] + ":")]

    def test_they_agree_from_1_60(self):
        assert self.differing("1.62", POOL, POOL) == []

    def test_up_to_1_59_they_differ_just_where_the_hash_is_zero(self):
        zeros = [key for key in self.KEYS if binascii.crc32(key.encode()) >> 16 & 0x7FFF == 0]
        assert zeros
        assert self.differing("1.59", POOL, POOL) == zeros

    def test_pylibmc_ignores_weights_but_a_repeated_server_stands_for_one(self):
        weighted = [(server, weight + 1) for server, weight in zip(POOL, WEIGHTS, strict=True)]
        spelled = [f"{server}:{weight}" for server, weight in weighted]
        repeated = [server for server, weight in weighted for _ in range(weight)]
        assert len(self.differing("1.62", weighted, spelled)) > len(self.KEYS) / 2
        assert self.differing("1.62", weighted, repeated) == []

    def test_they_differ_with_the_old_hash_or_another_order(self):
        old = {"useOldServerHashFunction": True}
        assert len(self.differing("1.62", POOL, POOL, old)) > len(self.KEYS) / 2
        assert len(self.differing("1.62", POOL, POOL[::-1])) > len(self.KEYS) / 2
