"""What memcached's proxy and Grafana's selectors refuse, warn of and do beside placing keys."""

import json
import subprocess

import pytest

from shardhash import Cluster, Server
from tests.support import command_path, run

SERVERS = [f"127.0.1.{n}:11211" for n in (9, 10, 2, 30)]
KEYS = [f"key:{n}" for n in range(300)]
RING = {"dist": "mcp.dist_ring_hash"}


def places(cluster, keys=KEYS):
    return [str(cluster.locate(key)) for key in keys]


@pytest.mark.parametrize(
    ("version", "options", "words"),
    [
        ("1.6.44", RING, "never fills"),
        ("1.6.18", RING | {"omode": "default"}, "never fills"),
        ("1.6.44", {"filter": "tags", "filter_conf": "$$"}, "two equal bytes"),
        ("1.6.15", RING | {"omode": "evcache"}, "broken in 1.6.15"),
        ("1.6.18", {"seed": "x"}, "no dist"),
    ],
)
def test_a_mode_is_refused_only_in_the_releases_where_it_is_broken(version, options, words):
    with pytest.raises(ValueError, match=words):
        Cluster(SERVERS, options, client=f"memcached-proxy@{version}")
    Cluster(SERVERS, options, client="memcached-proxy")
    Cluster(SERVERS, RING | {"omode": "ketama"}, client=f"memcached-proxy@{version}")


@pytest.mark.parametrize(
    ("client", "servers", "options", "words"),
    [
        ("memcached-proxy", SERVERS, RING | {"omode": "ketama", "obuckets": 7}, "multiple of 4"),
        ("memcached-proxy", SERVERS, RING | {"obuckets": 10**9}, "too many points"),
        ("memcached-proxy", SERVERS, RING | {"obuckets": 0}, "give 1 to"),
        ("memcached-proxy", SERVERS, {"filter": "stop"}, "2 to 5 bytes"),
        ("memcached-proxy", [Server("cache1", 11211, 2)], {}, "list the server 2 times"),
        ("memcached-proxy", ["cache1:011211"], {}, "as it is typed"),
        ("loki", ["dns+cache1:11211"], {}, "A and AAAA records"),
        ("loki", [Server("dns+cache1", 11211)], {}, "A and AAAA records"),
        ("mimir", ["cache1:11211,dnssrv+_memcache._tcp.cache"], {}, "IP address of each target"),
        ("thanos", ["dnssrvnoa+_memcache._tcp.cache"], {}, "not by IP address"),
        ("grafana", ["cache1:11211", "cache01:11211"], {}, "leading zeros"),
        ("grafana", [f"cache{2**63}:11211"], {}, "63 bits"),
        ("loki@3.4.2", SERVERS, {}, "leave out the version"),
    ],
)
def test_a_refusal_has_its_mend(client, servers, options, words):
    with pytest.raises(ValueError, match=words):
        Cluster(servers, options, client=client)


@pytest.mark.parametrize(
    ("options", "codes"),
    [
        ({"omode": "ketama"}, ["omode_without_dist"]),
        (RING | {"omode": "twemproxy"}, ["omode_without_hash"]),
        (RING | {"omode": "twemproxy", "hash": "mcp.dist_ring_hash.hash"}, []),
        (RING | {"omode": "twemproxy", "hash": "mcp.hash_xxhash"}, []),
        (RING, []),
    ],
)
def test_an_omode_that_does_less_than_it_seems_gets_advice(options, codes):
    advice = Cluster(SERVERS, options, client="memcached-proxy").advice()
    assert [each.code for each in advice] == codes
    assert all("hash=dist_ring_hash.hash" in each.mend for each in advice)


def test_an_old_stop_filter_leaves_some_keys_in_doubt():
    def warns(version, key):
        words = ["locate", "--client", f"memcached-proxy@{version}", "-s", ",".join(SERVERS)]
        words += ["-bfilter=stop", "-bfilter_conf=::", key]
        done = subprocess.run([command_path(), *words], capture_output=True, text=True, check=True)
        return "past the key" in done.stderr

    assert [warns("1.6.40", "a:"), warns("1.6.40", "a"), warns("1.6.41", "a:")] == [1, 0, 0]


def test_a_backend_keeps_its_place_however_it_is_written():
    written = [f"{SERVERS[0]} one", f"{SERVERS[1]} _down_", ("two", "127.0.1.2", 11211), SERVERS[3]]
    plain = Cluster(SERVERS, client="memcached-proxy")
    assert places(Cluster(written, client="memcached-proxy")) == places(plain)


def test_lokis_other_mode_is_gomemcache_in_byte_order():
    loki = Cluster(SERVERS, {"consistent_hash": False}, client="loki")
    assert places(loki) == places(Cluster(sorted(SERVERS), client="gomemcache"))


def test_a_version_is_hashed_and_stored():
    plain = Cluster(SERVERS, client="mimir")
    versioned = Cluster(SERVERS, {"version": 3}, client="mimir")
    stored = [f"3@{key}" for key in KEYS]
    assert places(versioned) == places(plain, stored)
    assert [str(versioned.locate_stored(key)) for key in stored] == places(versioned)


def test_a_repeated_server_is_due_both_its_shares():
    words = ["balance", "--client", "grafana", "-s", ",".join([*SERVERS[:3], SERVERS[0]]), "--json"]
    report = json.loads(run(command_path(), *words))
    assert [server["expected"] for server in report["servers"]] == [0.5, 0.25, 0.25, 0]
    assert not report["advice"]


@pytest.mark.parametrize(
    ("client", "change", "words"),
    [
        ("memcached-proxy", ["--remove", SERVERS[1]], "fill a gap"),
        ("memcached-proxy", ["--remove", SERVERS[3]], None),
        ("loki", ["--remove", SERVERS[0]], "sorts its list"),
        ("loki", ["--add", "127.0.1.3:11211"], "sorts its list"),
        ("loki", ["--remove", SERVERS[2], "--add", "127.0.1.40:11211"], "sorts its list"),
        ("loki", ["--add", "127.0.1.100:11211"], None),
    ],
)
def test_a_change_that_shifts_other_servers_gets_advice(client, change, words):
    flags = ["--client", client, "-s", ",".join(SERVERS), "--json"]
    advice = json.loads(run(command_path(), "diff", *flags, *change))["advice"]
    assert [each["code"] for each in advice] == (["shifted_list"] if words else [])
    assert all(words in each["mend"] for each in advice)
