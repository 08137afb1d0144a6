"""Clusters on which a wrong answer fits the keys, and `detect` or `verify` must not give it."""

import copy
import hashlib
import random

import pytest

import shardhash
from tests.live.checking import both
from tests.live.detecting import (
    FRESH,
    WEIGHTED,
    asking,
    assert_doubts_the_list,
    assert_right_if_a_match,
    command,
    counters,
    detect,
    having,
    hex_keys,
    printed,
    uuids,
    weighed,
    weighing,
    wrong,
)
from tests.support import fillers

KETAMA = {"ketama": True}
MODULA = {"distribution": "modula"}


@pytest.fixture
def release():
    """These results depend on the keys, and not on the server that lists them."""
    return "system"


@pytest.fixture
def start(memcached):
    """Servers at addresses that no other file uses, so that the rings are always the same."""
    return lambda end, first=0: [
        memcached(host=f"127.76.0.{n + 1}", port=21211) for n in range(first, end)
    ]


def digests(count):
    return [hashlib.sha1(key.encode()).hexdigest() for key in counters(count)]


@pytest.mark.parametrize(
    ("client", "prefix", "size", "keys"),
    [
        ("php", "mage", 4, uuids),
        ("php", "app:", 4, uuids),
        ("php", "wp2", 2, digests),
        ("pylibmc", "Shop", 8, uuids),
    ],
)
def test_a_prefix_that_only_reorders_the_servers(start, client, prefix, size, keys):
    """Under a CRC, a prefix flips the same bits for all keys of one length."""
    fill = {
        "php": having(fillers.php, {"OPT_HASH": "HASH_CRC", "OPT_PREFIX_KEY": prefix}),
        "pylibmc": having(fillers.pylibmc, {"hash": "crc", "namespace": prefix.encode()}),
    }[client]
    servers = start(size)
    fill(servers, keys(500 * size))
    assert_right_if_a_match(detect(servers), servers, fill, prefix)


@pytest.mark.parametrize("since", [0, 60])
@pytest.mark.parametrize(
    ("fill", "size"),
    [
        pytest.param(asking("php_memcache", weights=[1, 1, 1, 3]), 4, id="php-memcache"),
        pytest.param(asking("php_memcache", weights=[1, 1, 2]), 3, id="php-memcache on 3"),
        pytest.param(weighing(fillers.dalli, [1, 1, 1, 1, 2], {}), 5, id="dalli"),
    ],
)
def test_the_heaviest_server_has_just_restarted(start, fill, size, since):
    """The keys of the others are just where equal weights would have them."""
    servers = start(size)
    fill(servers, hex_keys(1000 * size))
    servers.pop().stop()
    servers += start(size, first=size - 1)
    if since:
        fill(servers, hex_keys(since, seed=1))
    found = detect(servers)
    assert_right_if_a_match(found, servers, fill)
    assert since or not found


@pytest.mark.parametrize(
    ("client", "fill", "behaviors", "size", "keys", "percent"),
    [
        pytest.param("pylibmc", fillers.pylibmc, KETAMA, 3, counters(6000), 5, id="ketama"),
        pytest.param("pylibmc", fillers.pylibmc, WEIGHTED, 5, hex_keys(8000), 2, id="weighted"),
        pytest.param("pymemcache", fillers.pymemcache, {}, 2, uuids(3000), 3, id="pymemcache"),
    ],
)
def test_a_longer_list_has_rewritten_a_few_keys(
    start, client, fill, behaviors, size, keys, percent
):
    servers = start(size + 1)
    given = servers[:size]
    fill(given, keys, behaviors)
    cluster = shardhash.Cluster(fillers.specs(given), behaviors, client=client)
    fill(servers, random.Random(0).sample(keys, len(keys) * percent // 100), behaviors)
    results = [detect(given), shardhash.verify(cluster)]
    assert wrong(cluster, servers, having(fill, behaviors)) > 0.1
    for found in results:
        assert found.missing_share != 0 and "no holes" not in str(found), str(found)
        if found.missing_share is None:
            assert found, str(found)
            assert_doubts_the_list(found)


@pytest.mark.parametrize(
    ("stem", "count", "weights"),
    [("user:", 600, [1, 1, 2]), ("session:", 600, [1, 2, 1, 1]), ("item:", 900, [2, 1])],
)
def test_keys_in_a_few_clumps_pass_no_ring(start, stem, count, weights):
    """At these addresses, doubling that weight moves none of these keys."""
    servers = start(len(weights))
    fillers.twemproxy(servers, counters(count, stem))
    doubled = weighed(servers, weights)
    for listed in (doubled, weighed(servers, [1] * len(servers))):
        found = both("unchecked", listed, client="twemproxy")
        assert found.misplaced == 0 and "can't tell" in str(found)
    assert wrong(shardhash.Cluster(doubled, client="twemproxy"), servers, fillers.twemproxy) > 0.1


def test_keys_that_are_merely_few_pass_with_a_warning(start):
    servers = start(3)
    fillers.pylibmc(servers, hex_keys(20), WEIGHTED)
    found = both("pass", fillers.specs(servers), WEIGHTED)
    assert any("can't tell" in warning for warning in found.warnings), found.warnings


@pytest.mark.parametrize(
    ("client", "fill", "size"),
    [
        ("twemproxy", having(fillers.twemproxy, MODULA), 4),
        ("twemproxy", having(fillers.twemproxy, MODULA), 2),
        ("memjs", asking("memjs"), 2),
    ],
)
def test_settings_that_part_once_a_server_is_added(start, client, fill, size, tmp_path):
    *servers, added = start(size + 1)
    fill(servers, hex_keys(1000 * size))
    found = detect(servers)
    assert found, str(found)
    files = [tmp_path / "cluster.toml", tmp_path / "cluster.json"]
    reports = [printed("match", servers, "--write", file) for file in files]
    text = command("match", servers)

    def wrong_later(cluster):
        grown = copy.copy(cluster)
        grown.add_server(shardhash.Server(added.host, added.port))
        return wrong(grown, [*servers, added], fill, keys=FRESH[:300])

    best = found.matches[0]
    for cluster in (best.cluster, *map(shardhash.Cluster.from_file, files)):
        assert wrong(cluster, servers, fill) == 0
    # A client with its default hash is likelier than one that was given this hash.
    assert "hash" not in best.behaviors and (size == 2 or best.client == client)
    shown = [best, *best.equivalents, *found.matches[1:]]
    assert wrong_later(next(one for one in shown if one.client == client).cluster) == 0
    parting = next(other for other in shown if wrong_later(other.cluster) > 0.1)
    assert client in text and parting.client in text
    assert found.same_after_resize is False
    assert all(report["same_after_resize"] is False for report in reports)
    assert all("once a server is added" in file.read_text() for file in files)


@pytest.mark.parametrize("fill", [fillers.pymemcache, fillers.dalli])
def test_settings_that_nothing_parts_from(start, fill, tmp_path):
    servers = start(3)
    fill(servers, hex_keys(1500))
    file = tmp_path / "cluster.toml"
    assert printed("match", servers, "--write", file)["same_after_resize"] is True
    assert detect(servers).same_after_resize is True
    assert "once a server is added" not in file.read_text()


@pytest.mark.parametrize("size", [2, 4])
@pytest.mark.parametrize("keys", [uuids(4000), [f"user:{n:06}" for n in range(4000)]])
def test_djangos_keys_of_one_length(start, size, keys):
    def fill(servers, keys):
        fillers.python_memcached(servers, [f":1:{key}" for key in keys])

    servers = start(size)
    fill(servers, keys)
    found = detect(servers)
    assert found.verdict == "match", str(found)
    assert wrong(found.matches[0].cluster, servers, fill, ":1:") == 0
