"""`detect` on clusters that nobody described, which real clients filled."""

import json
import time

import pytest

import shardhash
from tests.live.detecting import WEIGHTED, detect, hex_keys
from tests.support import command_path, fillers, require_module, run
from tests.support.discovery import named

FRESH = [f"/page/{number * 7919}/view" for number in range(3000)]


@pytest.fixture
def start(memcached):
    """Servers at fixed addresses, so that rings, and with them the results, are always the same.

    No other file uses these hosts and ports, and one worker runs all of a file's tests.
    """
    return lambda count: [memcached(host=f"127.78.0.{n + 1}", port=21211) for n in range(count)]


def pylibmc(specs, keys, behaviors=None):
    client = require_module("pylibmc").Client(specs, behaviors or {})
    assert not client.set_multi(dict.fromkeys(keys, "v"))
    client.disconnect_all()
    return lambda key: ":".join(specs[client.hash(key)].split(":")[:2])


def twemproxy(lines, keys, behaviors=None):
    with fillers.proxy_to(lines, behaviors) as proxy:
        fillers.store(proxy, keys)


def with_names(servers):
    return [f"{server.spec}:1 shard{at}" for at, server in enumerate(servers)]


def assert_places_as(settings, real):
    assert [str(settings.cluster.locate(key)) for key in FRESH] == list(map(real, FRESH))


@pytest.mark.parametrize("count", [300, 1000])
def test_keys_that_count_up_prove_no_ring(start, count):
    servers = start(3)
    twemproxy(with_names(servers), [f"product:{n + 1}" for n in range(count)])
    found = detect(servers)
    assert (found.verdict, found.matches) == ("too_few_keys", ())
    assert "clumps" in str(found) and found.shape is None


def test_secret_names_leave_the_shape(start):
    servers = start(3)
    twemproxy(with_names(servers), hex_keys(3000))
    found = detect(servers)
    assert (found.verdict, found.shape) == ("no_match", shardhash.Shape("fnv1a_64", "ring"))
    assert "names" in str(found)
    assert shardhash.detect(with_names(servers)).matches[0].client == "twemproxy"


def test_a_shape_is_named_as_the_hash_command_takes_it(start):
    servers = start(3)
    fillers.dalli(servers, hex_keys(1500))
    tunnels = {f"127.78.1.{at}:1": server.spec for at, server in enumerate(servers)}
    shape = shardhash.detect(list(tunnels), connect=tunnels).shape
    assert shape.table == "ring"
    crc32 = require_module("zlib").crc32(b"foo")
    assert run(command_path(), "hash", "--hash", shape.hash, "foo") == f"{crc32}\n"


def test_each_equivalent_has_its_own_order(start):
    servers = start(4)
    twemproxy([f"{s.spec}:1" for s in servers], hex_keys(1200), {"distribution": "modula"})
    best = detect([servers[at] for at in (2, 0, 3, 1)]).matches[0]
    [found] = [s for s in (best, *best.equivalents) if s.behaviors == {"hash": "fnv1a_64"}]
    client = require_module("pylibmc").Client(
        list(map(str, found.cluster.servers)), found.behaviors
    )
    assert len(client.get_multi(hex_keys(1200))) == 1200


@pytest.mark.parametrize("behaviors", [WEIGHTED, {"ketama": True}, {}])
def test_a_server_left_out_is_no_match(start, behaviors):
    servers = start(5)
    pylibmc(fillers.specs(servers), hex_keys(8000), behaviors)
    found = detect(servers[:4])
    assert (found.verdict, found.matches) == ("no_match", ())
    assert found.missing_share == pytest.approx(0.2, abs=0.06)
    assert detect(servers).missing_share == 0


def test_a_list_that_has_since_grown_is_no_match(start):
    servers = start(5)
    pylibmc(fillers.specs(servers[:4]), hex_keys(12_000), WEIGHTED)
    pylibmc(fillers.specs(servers), hex_keys(12_000, seed=1), WEIGHTED)
    found = detect(servers[:4])
    assert found.verdict == "no_match" and found.missing_share > 0


@pytest.mark.parametrize("weights", [(1, 2, 3, 4), (4, 4, 4, 5), (10, 10, 10, 11)])
def test_weights_on_a_ring(start, weights):
    servers = start(4)
    specs = [f"{server.spec}:{weight}" for server, weight in zip(servers, weights, strict=True)]
    real = pylibmc(specs, [f"user:{n}" for n in range(4000)], WEIGHTED)
    best = detect(servers).matches[0]
    assert_places_as(best, real)
    assert shardhash.verify(best.cluster)


def test_weights_in_a_list(start):
    servers = start(3)
    weighted = [(servers[2].spec, 3), (servers[0].spec, 1), (servers[1].spec, 7)]
    client = require_module("memcache").Client(weighted)
    assert not client.set_multi(dict.fromkeys(hex_keys(3000), "v"))
    client.disconnect_all()
    best = detect(servers).matches[0]
    assert [(str(server), server.weight) for server in best.cluster.servers] == weighted


@pytest.mark.parametrize("behaviors", [WEIGHTED, {}])
@pytest.mark.parametrize("sizes", [(4, 5), (5, 4)])
def test_a_recent_resize(start, behaviors, sizes):
    servers = start(5)
    old, new = (fillers.specs(servers[:size]) for size in sizes)
    before = pylibmc(old, hex_keys(3000), behaviors)
    # Within a server the order of writes shows. That one has gone idle takes the clock.
    time.sleep(3.1 if behaviors and len(new) < len(old) else 0)
    after = pylibmc(new, hex_keys(2000, seed=1), behaviors)
    found = detect(servers)
    assert found.verdict == "match", str(found)
    assert_places_as(found.matches[0], after)
    assert_places_as(found.earlier, before)
    assert found.leftovers == sum(before(key) != after(key) for key in hex_keys(3000))


def test_two_lists_in_use_are_no_match(start):
    servers = start(5)
    for turn in range(40):
        pylibmc(fillers.specs(servers[: 4 + turn % 2]), hex_keys(100, turn), WEIGHTED)
    assert detect(servers).verdict == "mixed"


@pytest.mark.parametrize(("theirs", "ours"), [("LLL", "III"), ("III", "LLL"), ("LII", "III")])
def test_localhost_and_its_address(memcached, theirs, ours):
    servers = [memcached(host="127.0.0.1") for _ in range(3)]

    def spelled(how):
        hosts = [{"L": "localhost", "I": "127.0.0.1"}[letter] for letter in how]
        return [f"{host}:{server.port}" for host, server in zip(hosts, servers, strict=True)]

    real = pylibmc(spelled(theirs), hex_keys(1500), WEIGHTED)
    assert_places_as(shardhash.detect(spelled(ours)).matches[0], real)


def test_javas_host_and_ip(memcached):
    servers = [memcached(host="127.0.0.1") for _ in range(3)]
    given = fillers.specs(servers)
    for server in servers:
        server.spec = f"localhost:{server.port}"
    fillers.spymemcached(servers, hex_keys(1000), "KetamaConnectionFactory")
    best = shardhash.detect(given).matches[0]
    assert best.client == "spymemcached" and best.agreement == 1
    assert {server.name for server in best.cluster.servers} == {"localhost"}


def test_the_other_name_from_discovery(memcached, endpoint):
    servers = [memcached(host=f"127.78.0.{n + 1}", port=21211 + n) for n in range(3)]
    pylibmc(fillers.specs(servers), hex_keys(1500), WEIGHTED)
    found = run(command_path(), "detect", "--discover", endpoint(named(servers)).spec, "--json")
    assert json.loads(found)["matches"][0]["servers"] == fillers.specs(servers)


def test_one_full_server_names_the_trap(start):
    servers = start(3)
    keys = [f"key:{number}" for number in range(1000)]
    twemproxy([f"{server.spec}:1" for server in servers], keys, {"hash": "crc32"})
    found = detect(servers)
    assert (found.verdict, found.warnings) == ("no_match", ())
    assert 'twemproxy hash="crc32"' in str(found)
