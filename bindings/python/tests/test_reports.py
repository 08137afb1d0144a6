"""`explain`, `shares` and `diff`, against the real clients."""

import pickle
from collections import Counter

import pytest

from shardhash import Cluster, Server
from tests.support import require_module, storable_keys

FOUR = [f"127.0.1.{n}:11211" for n in range(1, 5)]
KEYS = storable_keys(1, 10_000)


def test_explain():
    why = Cluster(FOUR[:3], {"hash": "crc"}).explain("foo")
    assert (why.server, why.index, why.hashed) == (Server("127.0.1.2"), 1, b"foo")
    assert (why.hash_name, why.hash, why.point) == ("crc", 3187, None)
    assert why.reason == "3187 mod 3 = 1"
    assert pickle.loads(pickle.dumps(why)) == why
    with pytest.raises(AttributeError):
        why.index = 0


def test_explain_and_diff_heed_a_keys_type():
    hasher = require_module("pymemcache.client.rendezvous").RendezvousHash
    old, new = Cluster(FOUR[:3], client="pymemcache"), Cluster(FOUR, client="pymemcache")
    for keys in (KEYS[:300], [key.encode() for key in KEYS[:300]]):
        real = list(map(hasher(FOUR).get_node, keys))
        assert [str(new.explain(key).server) for key in keys] == real
        assert old.diff(new, iter(keys)).moved == real.count(FOUR[3]) / len(keys)


def test_explain_a_key_with_its_own_hash():
    why = Cluster(FOUR[:3], client="python-memcached").explain((-1, "foo"))
    assert (why.index, why.hash) == (2, 2**32 - 1)
    with pytest.raises(TypeError):
        Cluster(FOUR).explain((1, "foo"))


def test_shares_and_diff_are_pylibmcs():
    def homes(servers):
        client = require_module("pylibmc").Client(servers, {"ketama": True})
        return [servers[client.hash(key)] for key in KEYS]

    old, new = (Cluster(servers, {"ketama": True}) for servers in (FOUR, FOUR[1:]))
    before, after = homes(FOUR), homes(FOUR[1:])
    real = {server: count / len(KEYS) for server, count in Counter(before).items()}
    assert {str(s): share for s, share in old.shares().items()} == pytest.approx(real, abs=0.02)

    pairs = Counter(pair for pair in zip(before, after, strict=True) if pair[0] != pair[1])
    real = {pair: count / len(KEYS) for pair, count in pairs.items()}
    whole, own = old.diff(new), old.diff(new, KEYS)
    assert (whole.exact, whole.keys, own.exact, own.keys) == (True, None, False, len(KEYS))
    for diff, error in ((whole, 0.02), (own, 1e-12)):
        moves = {(str(move.source), str(move.target)): move.share for move in diff.moves}
        assert moves == pytest.approx(real, abs=error)
        assert diff.moved == pytest.approx(sum(real.values()), abs=error)


def test_a_server_listed_twice_has_one_share():
    shares = Cluster([*FOUR[:3], FOUR[0]]).shares()
    assert list(shares.values()) == [0.5, 0.25, 0.25]


def test_a_custom_hash_is_sampled_and_its_exception_comes_out():
    assert list(Cluster(FOUR, {"hash": lambda key: 1}).shares().values()) == [0, 1, 0, 0]
    broken = Cluster(FOUR, {"hash": lambda key: 1 // 0})
    for call in (broken.shares, broken.advice, lambda: Cluster(FOUR).diff(broken)):
        with pytest.raises(ZeroDivisionError):
            call()


def test_diff_refuses_bad_arguments():
    cluster = Cluster(FOUR)
    for arguments in ([FOUR], [cluster, "key"], [cluster, [1]], [cluster, 1]):
        with pytest.raises(TypeError):
            cluster.diff(*arguments)
    with pytest.raises(ValueError, match="empty"):
        cluster.diff(cluster, [])


def test_a_django_cache_rewrites_the_keys():
    backend = require_module("django.core.cache.backends.memcached").PyLibMCCache
    caches = [backend(FOUR, {"KEY_PREFIX": "site", "VERSION": version}) for version in (1, 2)]
    old, new = map(Cluster.from_client, caches)
    assert old.explain("foo").hashed == b"site:1:foo"
    before, after = ([cache._cache.hash(cache.make_key(k)) for k in KEYS] for cache in caches)
    moved = sum(a != b for a, b in zip(before, after, strict=True)) / len(KEYS)
    assert old.diff(new, KEYS).moved == moved
    assert old.diff(new).moved == pytest.approx(moved, abs=0.05)
    assert old.diff(old).exact
