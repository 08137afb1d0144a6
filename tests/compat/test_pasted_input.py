"""Versions, options and server lists as people paste them."""

import json
import pickle
import random

import pylibmc
import pytest

import shardhash
from shardhash import Cluster, Server
from tests.compat.clients import node_memcached

A, B = "127.0.1.1", "127.0.1.2"
KEYS = [f"user:{number}" for number in range(2000)]


def entry(client, host=A):
    return f"{host}:11211:1" if client.startswith("twemproxy") else f"{host}:11211"


@pytest.mark.parametrize(
    ("pasted", "release"),
    [
        ("twemproxy@v0.4.1", "twemproxy@0.4.1"),
        ("twemproxy@0.5.0+dfsg-2", "twemproxy"),
        ("spymemcached@2.12.3.Final", "spymemcached"),
        ("libmemcached@1.0.16-5.el7", "libmemcached@1.0.16"),
        ("libmemcached@1:1.0.18-4.2ubuntu2~20.04", "libmemcached@1.0.18"),
        ("gomemcache@v0.0.0-20230905024940-24af94b03874", "gomemcache"),
        ("gomemcache@0.0~git20141109-3", "gomemcache"),
        ("pymemcache==3.5.2", "pymemcache@3.5.2"),
        ("rails@6.1.7.10", "rails@6.1.7"),
    ],
)
def test_a_pasted_version_is_its_release(pasted, release):
    assert Cluster([entry(pasted)], client=pasted).client == release


@pytest.mark.parametrize(
    "client",
    [
        *["twemproxy@v0.5.0-RC1", "libmemcached@1.1.0~beta3-1", "spymemcached@2.10.6-SNAPSHOT"],
        *["node-memcached@^2.2.2", "pymemcache@3.5.2+git2022", "pylibmc@1.6.", "pylibmc@1.6é"],
        *["node-memcached@1.0.0", "libmemcached@1.0.8", "pylibmc@1.3.0", "pymemcache@1.2.9"],
    ],
)
def test_a_version_that_may_place_otherwise_is_refused_by_name(client):
    with pytest.raises(ValueError, match="unknown version") as refusal:
        Cluster([entry(client)], client=client)
    assert client.split("@")[1] in str(refusal.value)


@pytest.mark.parametrize(
    ("old", "new", "server", "options", "words"),
    [
        ("twemproxy@0.4.1", "0.5.0", f"{A}:1:1 {'n' * 84}", {}, "can't be told"),
        ("twemproxy@0.2.4", "0.3.0", f"{A}:1:1", {"hash": "crc32a"}, "came in 0.3.0"),
        ("libmemcached@1.0.14", "1.0.15", A, {"hash": "murmur3"}, "came in 1.0.15"),
        ("spymemcached@2.11.7", "2.12.0", f"{A}:1", {"nodeKeyFormat": "LIBMEMCACHED"}, "2.12.0"),
    ],
)
def test_what_an_old_release_lacks_is_refused(old, new, server, options, words):
    Cluster([server], options, client=f"{old.split('@')[0]}@{new}")
    with pytest.raises(ValueError, match=words):
        Cluster([server], options, client=old)


@pytest.mark.parametrize("spelling", ["1e3", "1_000", "1000L", "0x3E8", "1000.0", 1e3])
def test_a_whole_number_in_any_spelling(spelling):
    assert Cluster([A], {"connect_timeout": spelling}).behaviors["connect_timeout"] == 1000


@pytest.mark.parametrize("spelling", ["1.5", 1.5, "1e99", "nan", "inf", "_1", "L", ""])
def test_other_numbers_are_refused(spelling):
    with pytest.raises(TypeError, match="whole number"):
        Cluster([A], {"connect_timeout": spelling})


@pytest.mark.parametrize(
    ("client", "options"),
    [
        ("python-memcached", {"key_encoder": "None"}),
        ("pymemcache", {"hasher": "pymemcache.client.rendezvous.RendezvousHash", "use_vpc": 1}),
        ("emcache", {"purge_unhealthy_nodes": None}),
        ("node-memcached", {"algorithm": "undefined", "remove": "null"}),
        ("twemproxy", {"reuseport": True}),
        ("spymemcached", {"keepAlive": True, "weights": "null"}),
        ("libmemcached", {"MEMCACHED_BEHAVIOR_CLIENT_MODE": "DYNAMIC_MODE", "use_tls": 1}),
    ],
)
def test_options_that_change_nothing(client, options):
    servers = [entry(client, host) for host in (A, B)]
    plain, given = (Cluster(servers, each, client=client) for each in ({}, options))
    assert given.group(KEYS) == plain.group(KEYS)


def test_a_configuration_endpoint_is_not_taken_for_the_one_node():
    with pytest.raises(ValueError, match="--discover"):
        Cluster(["a.cfg.example"], {"client_mode": "DYNAMIC_MODE"}, client="libmemcached")


def test_pylibmcs_constructor_arguments():
    behaviors = {"namespace": b"a b", "_hash_with_prefix_key": True}
    real = pylibmc.Client([A, B], behaviors, binary=True)
    ours = Cluster([A, B], {**behaviors, "binary": True, "username": "me", "password": "hunter2"})
    assert list(map(ours.index, KEYS)) == list(map(real.hash, KEYS))
    assert b"hunter2" not in pickle.dumps(ours)
    with pytest.raises(ValueError, match="bad key"):
        pylibmc.Client([A, B], behaviors, binary=False)
    with pytest.raises(ValueError, match="namespace"):
        Cluster([A, B], {**behaviors, "binary": False})


def test_vnodes_place_as_in_node_memcached():
    rng, cases = random.Random(1), []
    tables = [2, {"vnodes": 7}, {"vnodes": 40, "weight": 3}, {"vnodes": "200", "weight": 5}]
    for number in range(26):
        servers = [[f"127.0.1.{n}:11211", rng.choice(tables)] for n in range(1, rng.randint(3, 7))]
        compatibility = rng.choice(["ketama", "hash_ring"])
        behaviors = {"remove": True, "failures": 0, "compatibility": compatibility}
        cases.append({"servers": servers, "behaviors": behaviors, "down": servers[: number % 2]})
    for case, indexes in zip(cases, node_memcached.ask(cases, KEYS), strict=True):
        file = {**case, "client": "node-memcached", "servers": dict(case["servers"])}
        cluster = shardhash._restore(json.dumps(file))
        assert cluster.index_many(KEYS).tolist() == indexes, case
        assert pickle.loads(pickle.dumps(cluster)).index_many(KEYS).tolist() == indexes
    with pytest.raises(ValueError, match="vnodes"):
        Cluster({A: {"vnodes": 2**31}}, client="node-memcached")


SLIPS = ["{},{}", "{};{}", "{} {}", "{}, {}", "['{}','{}']", '["{}"]', "tcp://{}", "{}?weight=2"]


@pytest.mark.parametrize("client", [client.name for client in shardhash.clients()])
def test_a_slip_has_the_clients_meaning_or_is_explained(client):
    for slip in SLIPS:
        for entries in [(A, B), (entry(client, A), entry(client, B))]:
            text = slip.format(*entries)
            try:
                hosts = {server.host for server in Cluster([text], client=client).servers}
            except ValueError as error:
                # The clients with URIs or lists of their own have words of their own.
                own_words = client in ("dalli", "rails", "symfony", "django") or "php" in client
                assert own_words or "looks like" in str(error), text
            else:
                assert hosts <= {A, B}, text


@pytest.mark.parametrize("host", [f"{A}:11211", "cache1:11211", "[::1]:11211"])
def test_a_host_with_its_port_inside(host, tmp_path):
    file = tmp_path / "cluster.toml"
    file.write_text(f'servers = [{{host = "{host}"}}]')
    for make in [
        lambda: Server(host),
        lambda: Cluster([Server(host, 11211, 1, "name")]),
        lambda: Cluster([(1, host, 11211)]),
        lambda: Cluster.from_file(file),
    ]:
        with pytest.raises(ValueError, match="has a port inside it"):
            make()


def test_ipv6_hosts_and_paths_are_no_slips():
    for host in ["::1", "[::1]", "::ffff:127.0.0.1", "fe80::1%lo", "/run/my cache,1;a:1"]:
        assert Cluster([Server(host)]).servers[0].host == host
    with pytest.raises(ValueError, match="several servers"):
        Cluster(["/run/a.sock,/run/b.sock"])


def test_a_slip_that_a_release_stored_still_opens():
    stored = {"format": 1, "client": "pymemcache@4.0.0", "char": "signed", "servers": ["a,b:1"]}
    cluster = pickle.loads(pickle.dumps(shardhash._restore(json.dumps(stored))))
    assert pickle.loads(pickle.dumps(cluster.servers[0])).host == "a,b"
    with pytest.raises(ValueError, match="several servers"):
        cluster.add_server("c,d")
