"""Where the real libraries depart from their manuals: the evidence for docs/libmemcached.md."""

import zlib

import pytest

import shardhash
from tests.compat.real_libmemcached import Libmemcached, library
from tests.support import require_module, storable_keys

KEYS = [key.encode() for key in storable_keys(1, 2000)]
FIVE = [f"127.0.1.{n}" for n in range(1, 6)]
UNEVEN = [f"{host}:11211:{weight}" for weight, host in enumerate(FIVE, 1)]


def indexes(client, keys=KEYS):
    return list(map(client.hash, keys))


def placed(servers, behaviors, *, clone=False, keys=KEYS):
    """pylibmc's indexes, once shardhash has given the same."""
    clients = [
        create(servers, behaviors)
        for create in (require_module("pylibmc").Client, shardhash.Cluster)
    ]
    real, ours = (indexes(client.clone() if clone else client, keys) for client in clients)
    assert ours == real
    return real


def moved(before, after):
    return sum(a != b for a, b in zip(before, after, strict=True)) / len(before)


def test_ketama_does_not_select_md5():
    ketama = placed(FIVE, {"ketama": True})
    assert ketama == placed(FIVE, {"distribution": "consistent ketama", "hash": "default"})
    assert ketama != placed(FIVE, {"distribution": "consistent ketama", "hash": "md5"})


def test_ketama_weighted_is_another_ring_even_with_equal_weights():
    weighted = placed(FIVE, {"ketama_weighted": True})
    assert moved(weighted, placed(FIVE, {"ketama": True, "hash": "md5"})) > 0.5
    real = Libmemcached.create(FIVE, {"ketama_weighted": 1})
    assert real.behavior("distribution") == 5  # CONSISTENT_WEIGHTED


def test_ketama_hash_has_no_effect():
    plain = placed(FIVE, {"ketama": True})
    assert placed(FIVE, {"ketama": True, "ketama_hash": "md5"}) == plain
    assert placed(FIVE, {"ketama": True, "hash": "md5", "ketama_hash": "default"}) != plain


def test_ketama_weighted_overrides_the_hash_in_the_same_dict():
    both = placed(FIVE, {"ketama_weighted": True, "hash": "crc"})
    assert both == placed(FIVE, {"ketama_weighted": True})


@pytest.mark.parametrize("distribution", ["consistent ketama", "consistent ketama spy"])
def test_unweighted_distributions_use_weights(distribution):
    behaviors = {"distribution": distribution}
    uneven = placed(UNEVEN, behaviors)
    assert uneven != placed(FIVE, behaviors)
    assert uneven.count(4) > 3 * uneven.count(0)


def test_modula_ignores_weights():
    assert placed(UNEVEN, {}) == placed(FIVE, {})


def test_a_clone_moves_most_keys_of_an_equally_weighted_ring():
    behaviors = {"ketama_weighted": True}
    assert moved(placed(FIVE, behaviors), placed(FIVE, behaviors, clone=True)) > 0.5
    assert placed(UNEVEN, behaviors) == placed(UNEVEN, behaviors, clone=True)


def test_a_clone_drops_the_bucket_map():
    real = Libmemcached.create(FIVE[:4], {})
    real.set_buckets([3, 3])
    assert set(indexes(real)) == {3}
    assert indexes(real.clone()) == placed(FIVE[:4], {"distribution": "virtual bucket"})


def test_virtual_buckets_without_a_map_leave_servers_empty():
    assert set(placed(FIVE, {"distribution": "virtual bucket"})) == {0, 4}


def test_sorting_hosts_keeps_a_ring_consistent():
    shuffled = [FIVE[n] for n in (3, 0, 4, 2, 1)]
    unsorted = [shuffled[index] for index in placed(shuffled, {"ketama": True})]
    assert [FIVE[n] for n in placed(shuffled, {"ketama": True, "_sort_hosts": True})] == unsorted


def test_crc_keeps_15_bits():
    hundred = [f"127.0.1.{n}" for n in range(1, 101)]
    assert placed(hundred, {"hash": "crc"}) == [(zlib.crc32(k) >> 16 & 0x7FFF) % 100 for k in KEYS]


def test_generate_hash_gives_an_index():
    assert set(indexes(Libmemcached.create(FIVE, {}))) == set(range(5))


def test_a_hashed_namespace_sends_long_keys_to_one_server():
    behaviors = {"namespace": b"n" * 10, "_hash_with_prefix_key": True}
    assert len(set(placed(FIVE, behaviors, keys=[key.ljust(240, b"x") for key in KEYS]))) == 5
    assert set(placed(FIVE, behaviors, keys=[key.ljust(241, b"x") for key in KEYS])) == {0}


def test_a_sockets_weight_goes_after_the_quotes():
    def weighted(socket):
        real = Libmemcached.from_options(f"--DISTRIBUTION=CONSISTENT --SOCKET={socket}")
        return real.behavior("ketama_weighted")

    assert not weighted('"/nonexistent/a.sock/?2"')
    assert weighted('"/nonexistent/a.sock"/?2')


def test_option_strings_lack_some_hashes_and_distributions():
    def accepted(option):
        text = f"--SERVER=127.0.0.1 {option}".encode()
        handle = library().memcached(text, len(text))
        library().memcached_free(handle)
        return handle is not None

    assert accepted("--HASH=MURMUR")
    assert accepted("--DISTRIBUTION=CONSISTENT")
    for option in ("HASH=MURMUR3", "HASH=DEFAULT", "DISTRIBUTION=CONSISTENT_WEIGHTED"):
        assert not accepted(f"--{option}")


def test_cache_lookups_is_refused():
    with pytest.raises(ValueError, match="cache_lookups"):
        Libmemcached.create(FIVE, {"cache_lookups": 1})
    assert indexes(shardhash.Cluster(FIVE, {"cache_lookups": True})) == placed(FIVE, {})


def test_a_refused_hash_resets_libmemcacheds_but_not_ours():
    real = Libmemcached.create(FIVE, {"hash": 1})
    ours = shardhash.Cluster(FIVE, {"hash": 1}, client="libmemcached")
    for client in (real, ours):
        with pytest.raises(ValueError, match="12"):
            client.set_behaviors({"hash": 12})
    assert indexes(real) == placed(FIVE, {"hash": "default"})
    assert indexes(ours) == placed(FIVE, {"hash": "md5"})


def test_ketama_compat_does_not_exist(libmemcached_headers):
    behaviors = (libmemcached_headers / "types/behavior.h").read_text()
    assert "MEMCACHED_BEHAVIOR_KETAMA_HASH" in behaviors
    assert "KETAMA_COMPAT" not in behaviors
