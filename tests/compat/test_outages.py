"""`mark_down` and `mark_up` beside the real clients."""

import json
import random

import pytest

import shardhash
from tests.compat.outages import offline
from tests.compat.outages.live import outage, place
from tests.support import require_module

LOOKUPS = 50_000
WEIGHTS = [1, 2, 3, 1, 5]


@pytest.fixture
def five(memcached):
    return [memcached() for _ in WEIGHTS]


def plain(servers):
    return [server.spec for server in servers]


def pairs(servers):
    return [list(pair) for pair in zip(plain(servers), WEIGHTS, strict=True)]


def suffixed(servers):
    return [f"{spec}:{weight}" for spec, weight in pairs(servers)]


def cases(client, *rows):
    return [
        {"client": client, "servers": servers, "behaviors": behaviors, "then": then}
        for servers, behaviors, *then in rows
    ]


def losing(counts):
    return [count > 0 for count in counts]


def stop_two_and_start_one(servers, cases, folder, loses):
    """`loses` says which clients go on sending keys to a server that is down."""
    with outage(servers, cases, folder) as pool:
        assert losing(pool.stop(1)) == loses
        pool.stop(3)
        pool.start(1)


def stop_one_and_start_it_or_stop_another(servers, cases, folder, loses, dead_timeout):
    """With a short time-out, two dead servers can take turns on libmemcached's ring for ever."""
    with outage(servers, cases, folder) as pool:
        assert losing(pool.stop(1)) == loses
        if dead_timeout == 1:
            pool.start(1)
        else:
            pool.stop(3)


@pytest.mark.parametrize("dead_timeout", [1, 3600])
def test_pylibmc(five, tmp_path, dead_timeout):
    soon = {"retry_timeout": 1, "dead_timeout": dead_timeout}
    removing = {"remove_failed": 1, **soon}
    given = cases(
        "pylibmc",
        (plain(five), {"ketama": True, **removing}),
        (plain(five), {"ketama": True, **removing}, {"hash": "md5"}),
        (suffixed(five), {"ketama_weighted": True, "auto_eject": 1, "failure_limit": 1, **soon}),
        (plain(five), {"ketama": True, "failure_limit": 1, **soon}),
        (plain(five), removing),
    )
    loses = [False, False, False, True, True]
    stop_one_and_start_it_or_stop_another(five, given, tmp_path, loses, dead_timeout)


@pytest.mark.parametrize("dead_timeout", [1, 3600])
def test_php_memcached(five, tmp_path, dead_timeout):
    servers = [[s.host, s.port, weight] for s, weight in zip(five, WEIGHTS, strict=True)]
    soon = {"OPT_SERVER_FAILURE_LIMIT": 1, "OPT_RETRY_TIMEOUT": 1, "OPT_DEAD_TIMEOUT": dead_timeout}
    removing = {"OPT_REMOVE_FAILED_SERVERS": True, **soon}
    given = cases(
        "php-memcached",
        (servers, {"OPT_LIBKETAMA_COMPATIBLE": True, **removing}),
        (servers, {"OPT_DISTRIBUTION": 1, "OPT_AUTO_EJECT_HOSTS": True, **soon}),
        (servers, {"OPT_LIBKETAMA_COMPATIBLE": True, **soon}),
        (servers, removing),
    )
    loses = [False, False, True, True]
    stop_one_and_start_it_or_stop_another(five, given, tmp_path, loses, dead_timeout)


@pytest.mark.parametrize("version", ["1.59", "1.62"])
def test_python_memcached(five, tmp_path, version):
    given = cases(
        f"python-memcached@{version}",
        (plain(five), {"dead_retry": 0}),
        (pairs(five), {"dead_retry": 0, "useOldServerHashFunction": True}),
    )
    with outage(five, given, tmp_path) as pool:
        pool.stop(1)
        # Ten tries often miss the one server left.
        assert all(pool.stop(2, 3, 4))
        pool.start(4)


def test_dalli(five, tmp_path):
    soon = {"down_retry_delay": 0.2, "socket_max_failures": 1, "socket_failure_delay": 0}
    given = cases("dalli", (suffixed(five), soon), (plain(five), {"failover": False, **soon}))
    stop_two_and_start_one(five, given, tmp_path, [False, True])


def test_twemproxy(five, tmp_path):
    soon = {"hash": "md5", "server_failure_limit": 1, "server_retry_timeout": 1000}
    given = cases(
        "twemproxy",
        *(
            (suffixed(five), {"distribution": distribution, "auto_eject_hosts": ejects, **soon})
            for ejects in (True, False)
            for distribution in ("ketama", "modula")
        ),
    )
    stop_two_and_start_one(five, given, tmp_path, [False, False, True, True])


def test_pymemcache(five, tmp_path):
    soon = {"retry_attempts": 1, "retry_timeout": 0, "dead_timeout": 1}
    stop_two_and_start_one(five, cases("pymemcache", (plain(five), soon)), tmp_path, [False])


def test_emcache(memcached, tmp_path):
    # The first two have the same label, so every key of theirs goes to the earlier.
    addresses = [["127.78.0.1", 12345], ["127.78.0.11", 2345], ["127.78.0.3", 11211]]
    servers = [memcached(host=host, port=port) for host, port in addresses]
    rows = ((addresses, {"purge_unhealthy_nodes": p, "timeout": 0.2}) for p in (True, False))
    with outage(servers, cases("emcache", *rows), tmp_path) as pool:
        pool.stop(0)
        assert losing(pool.stop(2)) == [False, True]
        pool.start(0)
        for cluster in pool.clusters:
            assert 0 not in cluster.index_many(map(str, range(100)))
        pool.stop(1)


def test_spymemcached(five, tmp_path):
    rows = [
        ("ARRAY_MOD", "NATIVE_HASH", "Redistribute"),
        ("CONSISTENT", "KETAMA_HASH", "Redistribute"),
        ("CONSISTENT", "KETAMA_HASH", "Retry"),
        ("ARRAY_MOD", "CRC_HASH", "Cancel"),
    ]
    names = ("locatorType", "hashAlg", "failureMode")
    rows = [(plain(five), dict(zip(names, row, strict=True))) for row in rows]
    with outage(five, cases("spymemcached", *rows), tmp_path) as pool:
        pool.stop(1)
        # The ring's few probes often miss the one server left.
        assert losing(pool.stop(2, 3, 4)) == [False, True, True, True]
        pool.start(4)


def test_node_memcached(five, tmp_path):
    # Without `remove` the client runs ping(8) after `reconnect` ms; with it, no server returns.
    soon = {"failures": 0, "retries": 0}
    given = cases(
        "node-memcached",
        (plain(five), {"remove": True, **soon}),
        (pairs(five), {"remove": True, **soon}),
        (plain(five), soon),
    )
    with outage(five, given, tmp_path) as pool:
        assert losing(pool.stop(1)) == [False, False, True]
        pool.stop(3)


def test_gomemcache(five, tmp_path):
    stop_two_and_start_one(five, cases("gomemcache", (plain(five), {})), tmp_path, [True])


def test_python_memcached_with_its_own_hash_values(five):
    servers = list(map(tuple, pairs(five)))
    real = require_module("memcache").Client(servers)
    ours = shardhash.Cluster(servers, client="python-memcached")
    for server in five[1:4]:
        server.stop()
        ours.mark_down(server.spec)
    rng = random.Random(1)
    keys = [(rng.randrange(-(2**bits), 2**bits), b"k") for bits in (4, 31, 64, 90) * 1000]
    positions = {None: None} | {host: at for at, host in enumerate(real.servers)}
    expected = [positions[real._get_server(key)[0]] for key in keys]
    real.disconnect_all()
    assert set(expected) == {None, 0, 4}
    assert [place(ours, key) for key in keys] == expected


@pytest.mark.parametrize("name", offline.NAMES)
def test_many_keys_with_servers_down(name):
    rng = random.Random(name)
    cases = offline.cases(name, rng)
    keys = offline.keys(rng, max(1000, LOOKUPS // len(cases) + 1))
    for case, indexes in zip(cases, offline.ask(name, cases, keys), strict=True):
        cluster = shardhash._restore(json.dumps(case))
        assert [place(cluster, key) for key in keys] == indexes, case
        placed = {key: at for key, at in zip(keys, indexes, strict=True) if at is not None}
        assert cluster.index_many(placed).tolist() == list(placed.values()), case
