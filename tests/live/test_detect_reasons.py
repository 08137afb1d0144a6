"""Without a match, `detect` says why, and claims only what the keys show."""

import bisect
import hashlib
import random

import pytest

import shardhash
from tests.live.detecting import (
    FRESH,
    WEIGHTED,
    assert_right_if_a_match,
    command,
    counters,
    detect,
    having,
    hex_keys,
    printed,
    store_at,
    weighing,
)
from tests.support import fillers

RING = having(fillers.pylibmc, WEIGHTED)


@pytest.fixture
def release():
    """These results depend on the keys, and not on the server that lists them."""
    return "system"


@pytest.fixture
def start(memcached):
    """Servers at addresses that no other file uses, so that the rings are always the same."""
    return lambda end, first=0: [
        memcached(host=f"127.76.1.{n + 1}", port=21211) for n in range(first, end)
    ]


def md5(text):
    return hashlib.md5(text.encode()).hexdigest()


def md5_modulo(servers, keys):
    """A client that detect doesn't know, which keeps one bit fewer than MediaWiki."""
    store_at(servers, keys, [(int(md5(key)[:8], 16) & 0x3FFFFFFF) % len(servers) for key in keys])


def third_point(servers, digests):
    """A client that detect doesn't know, which passes one more point than Swift."""
    ring = sorted((md5(f"{s.spec}-{n}"), at) for at, s in enumerate(servers) for n in range(50))
    points = [point for point, _ in ring]
    above = [bisect.bisect(points, digest) for digest in digests]
    store_at(servers, digests, [ring[(at + 2) % len(ring)][1] for at in above])


@pytest.mark.parametrize("size", [2, 3, 5])
@pytest.mark.parametrize(("fill", "stored"), [(md5_modulo, str), (third_point, md5)])
def test_a_client_that_detect_does_not_know(start, fill, stored, size):
    servers = start(size)
    fill(servers, [stored(key) for key in counters(1500 * size, "wiki:page:0:")])
    found = detect(servers)
    assert found.verdict in ("match", "no_match"), str(found)
    assert "clumps" not in str(found) and len(found.matches) <= 1
    assert_right_if_a_match(found, servers, fill, keys=list(map(stored, FRESH)))


def assert_tells_what_the_keys_show(found, codes):
    """Every name is right in these clusters, and so much is plain from their keys."""
    text = str(found)
    assert "spell" not in text, text
    if any(part.agreement == 1 for part in found.partial):
        assert "explain some keys" not in text, text
    assert found or found.reason.code in codes, text


@pytest.mark.parametrize(
    ("fill", "sizes"),
    [
        pytest.param(weighing(fillers.pylibmc, [1, 2, 1, 3, 2], WEIGHTED), [4, 5], id="weights"),
        pytest.param(weighing(fillers.dalli, [3, 1, 2, 1], {}), [3, 4], id="dalli's weights"),
        pytest.param(RING, [3, 4, 5], id="twice"),
        pytest.param(fillers.python_memcached, [3, 4, 5], id="twice under a modulo"),
    ],
)
def test_resizes_are_no_fault_of_spelling(start, fill, sizes):
    servers = start(sizes[-1])
    for size in sizes:
        fill(servers[:size], hex_keys(3000, seed=size))
    found = detect(servers)
    codes = ["several_lists", "unclear_strays", "near_miss", "unexplained_keys"]
    assert_tells_what_the_keys_show(found, codes)
    assert_right_if_a_match(found, servers, fill)


@pytest.mark.parametrize(
    ("fill", "size"),
    [(RING, 4), (weighing(fillers.pylibmc, [1, 2, 3, 2], WEIGHTED), 4), (fillers.php, 5)],
)
def test_an_empty_server_is_named(start, fill, size):
    servers = start(size)
    fill(servers, hex_keys(1000 * size))
    servers.pop().stop()
    servers += start(size, first=size - 1)
    found = detect(servers)
    assert_tells_what_the_keys_show(found, ["idle_server"])
    assert servers[-1].spec in " ".join([str(found), *found.warnings])
    assert_right_if_a_match(found, servers, fill)


@pytest.mark.parametrize(
    ("fill", "option", "behaviors", "prefixes"),
    [
        (fillers.php, "OPT_PREFIX_KEY", {}, [f"site{n}:" for n in range(5)]),
        (fillers.pylibmc, "namespace", WEIGHTED, [b"shop:", b"blog:", b"wiki:", b"api:", b"crm:"]),
        (fillers.pymemcache, "key_prefix", {}, [b"de_", b"fr_", b"www_"]),
    ],
)
def test_sites_with_a_prefix_each(start, fill, option, behaviors, prefixes):
    servers = start(4)
    for seed, prefix in enumerate(prefixes):
        fill(servers, hex_keys(1000, seed), {**behaviors, option: prefix})
    found = detect(servers)
    assert_tells_what_the_keys_show(found, ["several_prefixes"])
    assert not found


@pytest.mark.parametrize("misspelled", [1, 4])
def test_a_wrong_name_does_get_that_advice(start, misspelled):
    servers = start(4)
    RING(servers, hex_keys(4000))
    tunnels = {f"127.76.2.{at + 1}:21211": s.spec for at, s in enumerate(servers[:misspelled])}
    found = shardhash.detect([*tunnels, *fillers.specs(servers[misspelled:])], connect=tunnels)
    assert found.verdict == "no_match" and "spell" in str(found), str(found)
    assert found.reason.code in ("unknown_names", "near_miss")


def whole(servers):
    RING(servers, hex_keys(6000))


def one_stopped(servers):
    whole(servers)
    servers[1].stop()


def two_clients(servers):
    RING(servers, hex_keys(1500))
    fillers.pymemcache(servers, hex_keys(1000, seed=1))


def two_lists(servers):
    for turn in range(40):
        RING(servers[: 3 + turn % 2], hex_keys(100, turn))


def at_random(servers):
    store_at(servers, hex_keys(2000), random.Random(1).choices(range(len(servers)), k=2000))


def secret_names(keys):
    def fill(servers):
        lines = [f"{server.spec}:1 shard{at}" for at, server in enumerate(servers)]
        with fillers.proxy_to(lines, {}) as proxy:
            fillers.store(proxy, keys)

    return fill


def all_on_one(servers):
    fillers.twemproxy(servers, counters(1000), {"hash": "crc32"})


# For each code, its verdict, what fills four servers, and how many of them are given.
REASONS = {
    "one_server": ("too_few_keys", whole, 1),
    "unreadable": ("unchecked", one_stopped, 4),
    "few_keys": ("too_few_keys", lambda servers: RING(servers, hex_keys(8)), 4),
    "clumped_keys": ("too_few_keys", secret_names(counters(600, "product:")), 4),
    "several_clients": ("mixed", two_clients, 4),
    "several_lists": ("mixed", two_lists, 4),
    "missing_server": ("no_match", whole, 3),
    "one_full_server": ("no_match", all_on_one, 4),
    "unknown_names": ("no_match", secret_names(hex_keys(4000)), 4),
    "unknown_client": ("no_match", at_random, 4),
}


@pytest.mark.parametrize("code", REASONS)
def test_the_reason_is_in_the_json_and_the_text(start, code):
    verdict, fill, given = REASONS[code]
    servers = start(4)
    fill(servers)
    found = detect(servers[:given])
    assert found.verdict == verdict, str(found)
    report, text = printed(verdict, servers[:given]), command(verdict, servers[:given])
    if any(part.agreement == 1 for part in found.partial):
        assert "explain some keys" not in text, text
    assert report["reason"] == {"code": code, "text": found.reason.text}
    assert found.reason.code == code
    assert found.reason.text.lower().rstrip(".") in " ".join(text.lower().split())
    assert code == "unknown_names" or "spell" not in text, text
    if not found.partial:
        assert found.same_after_resize is report["same_after_resize"] is None


def test_a_match_has_no_reason(start):
    servers = start(4)
    whole(servers)
    assert printed("match", servers)["reason"] is None
    assert detect(servers).reason is None
