"""What a move from pylibmc to pymemcache keeps besides placement: values and the protocol."""

import enum
import zlib

import pylibmc
import pytest
from django.core.cache.backends.memcached import PyLibMCCache, PyMemcacheCache
from pymemcache import Client, HashClient
from pymemcache.client.rendezvous import RendezvousHash

import shardhash
from shardhash.contrib.pymemcache import follow, hasher, pylibmc_serde

POOL = ["127.0.1.1:11211", "127.0.1.2:11211"]
Level = enum.IntEnum("Level", "LOW")
VALUES = [b"", b"\xff", "", "café", True, False, 0, 1, -7, 2**70, 1.5, None, [True], Level.LOW]
VALUES += [bytearray(b"x"), b"x" * 999, "é" * 999, 10**999, {"a": [1] * 999}]


class Raw:
    def deserialize(self, key, value, flags):
        return value, flags


@pytest.mark.parametrize("min_compress_len", [0, 1, 999, 1000])
def test_values_are_stored_and_read_as_pylibmc_does(memcached, min_compress_len):
    spec = memcached().spec
    old, raw = pylibmc.Client([spec]), Client(spec, serde=Raw())
    new = Client(spec, serde=pylibmc_serde.compressing(min_compress_len), default_noreply=False)
    for value in VALUES:
        old.set("old", value, min_compress_len=min_compress_len)
        new.set("new", value)
        assert raw.get("new") == raw.get("old")
        wanted = repr(int(value) if value is Level.LOW else value)
        assert repr(new.get("old", "missed")) == repr(old.get("new", "missed")) == wanted


def outcome(read):
    try:
        return repr(read("key"))
    except Exception:
        return "raises"


def test_every_flag_is_read_as_pylibmc_reads_it(memcached):
    spec = memcached().spec
    old, raw = pylibmc.Client([spec]), Client(spec, default_noreply=False)
    new = Client(spec, serde=pylibmc_serde)
    for flags in [low | high for low in range(64) for high in (0, 1 << 31)]:
        for data in [b"1", b"0", b"7", b"1 ", b"\xff", b"\x80\x05N."]:
            raw.set("key", zlib.compress(data) if flags & 8 else data, flags=flags)
            assert outcome(new.get) == outcome(old.get), (flags, data)


def test_the_django_recipe_keeps_values_and_counters(memcached):
    location = [memcached().spec for _ in range(2)]
    old = PyLibMCCache(location, {})
    new = PyMemcacheCache(location, {"OPTIONS": {"hasher": hasher(), "serde": pylibmc_serde}})
    for writer, reader in [(old, new), (new, old)]:
        writer.set_many({"flag": True, "count": 10})
        assert reader.get("flag") is True
        assert reader.decr("count") == writer.get("count") == 9


def test_time_outs_are_warned_of_in_pymemcaches_terms(recwarn):
    hasher({"ketama": True, "receive_timeout": 0})
    assert not recwarn
    hasher({"connect_timeout": 300}, then={"receive_timeout": 250_000})
    [warning] = recwarn
    assert warning.filename == __file__
    fix = "connect_timeout=0.3 for connect_timeout, timeout=0.25 for receive_timeout"
    assert str(warning.message).endswith(fix)


def test_an_uncalled_hasher_explains_itself():
    with pytest.raises(TypeError, match=r"hasher=hasher\(\)"):
        HashClient(POOL, hasher=hasher)


def check_protocol(nodes):
    assert nodes.nodes == POOL
    nodes.remove_node(POOL[1])
    assert nodes.nodes == POOL[:1]
    with pytest.raises(ValueError, match="No such node"):
        nodes.remove_node(POOL[1])
    assert nodes.get_node("key") == POOL[0]
    nodes.add_node(POOL[1])
    assert nodes.nodes == POOL


@pytest.mark.parametrize("make", [RendezvousHash, hasher()], ids=["real", "ours"])
def test_the_hasher_protocol(make):
    check_protocol(HashClient(POOL, make).hasher)


def test_a_follower_is_a_hasher_and_a_dict_of_connections(endpoint):
    nodes = [("localhost", f"127.0.1.{number}", 11211) for number in (1, 2)]
    with shardhash.watch(endpoint(nodes).spec, shardhash.Cluster(POOL), ring_name="ip") as watcher:
        client = follow(HashClient([]), watcher)
        check_protocol(client.hasher)
        servers = {node: each.server for node, each in client.clients.items()}
        assert servers == dict(zip(POOL, [node[1:] for node in nodes], strict=True))
        assert len(client.clients) == len(POOL)


def test_from_client_takes_a_connection_that_comes_with_its_key():
    class AfterVersion4(HashClient):
        def _get_client(self, key):
            return super()._get_client(key), key

    assert shardhash.Cluster.from_client(AfterVersion4(POOL)).client == "pymemcache"
    assert shardhash.Cluster.from_client(AfterVersion4(POOL, hasher())).client == "pylibmc"
