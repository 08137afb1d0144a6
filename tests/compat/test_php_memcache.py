"""PHP's memcache extension on real servers: sessions, copies, php.ini, verify and detect."""

import hashlib

import pytest

import shardhash
from shardhash import Cluster
from tests.compat.clients.php_memcache import php
from tests.compat.test_php_sessions import STORE_SESSIONS
from tests.support import OWN_NETWORK, run

IDS = [hashlib.md5(b"%d" % number).hexdigest() for number in range(400)]

STORE_KEYS = """
$client = new Memcache();
foreach (array_slice($argv, 1) as $server) $client->addServer(...explode(':', $server));
foreach (file('php://stdin', FILE_IGNORE_NEW_LINES) as $key) $client->set($key, 'v') or exit(1);
"""


def store_sessions(folder, save_path, settings=""):
    ini = folder / "php.ini"
    ini.write_text(
        f'session.save_handler = memcache\nsession.save_path = "{save_path}"\n{settings}'
    )
    run(php(), "-c", ini, "-r", STORE_SESSIONS, input="\n".join(IDS))
    return Cluster.from_file(ini)


def assert_holders(cluster, servers, stored):
    """`stored` has the key that the servers show for each of the application's."""
    holders = {key: cluster.replicas(key) for key in stored}
    for server, ours in zip(servers, cluster.servers, strict=False):
        predicted = {stored[key] for key in stored if ours in holders[key]}
        assert server.holds(stored.values()) == predicted


@pytest.mark.parametrize(
    ("settings", "prefix", "copies"),
    [
        ("", "", 2),
        ("memcache.hash_strategy = standard\nmemcache.session_redundancy = 3", "", 3),
        ("memcache.hash_function = fnv\nmemcache.session_redundancy = 1", "", 1),
        ("memcache.session_prefix_static_key = s:\nmemcache.prefix_static_key = no", "s:", 2),
    ],
)
def test_sessions_and_their_copies(memcached, tmp_path, settings, prefix, copies):
    servers = [
        memcached(),
        memcached(host=f"{OWN_NETWORK}.0.2"),
        memcached(host="::1"),
        memcached(unix=True),
    ]
    a, b, c, d = (server.spec for server in servers)
    save_path = f"tcp://{a}?persistent=1&weight=2, {b},tcp://{c}?weight=3 unix://{d}:0"
    cluster = store_sessions(tmp_path, save_path, settings)
    assert [server.weight for server in cluster.servers] == [2, 1, 3, 1]
    assert_holders(cluster, servers, {id_: prefix + id_ for id_ in IDS})
    found = shardhash.verify(cluster)
    assert (found.verdict, found.misplaced) == ("pass", 0)
    # Each has a lock beside it, which lapses in time.
    assert found.checked >= len(IDS) * copies


def test_a_session_is_not_where_its_id_hashes(memcached, tmp_path):
    specs = [memcached().spec for _ in range(5)]
    urls = [f"tcp://{spec}" for spec in specs]
    sessions = store_sessions(tmp_path, ",".join(urls))
    assert Cluster(urls, client="php-memcache").index_many(IDS) == sessions.index_many(IDS)
    assert shardhash.verify(Cluster(specs, client="php-memcache")).verdict == "misplaced"
    found = shardhash.detect(specs)
    assert found.verdict == "match"
    assert found.matches[0].cluster.index_many(IDS) == sessions.index_many(IDS)
    assert not any("another server" in warning for warning in found.warnings)


def test_warm_and_sweep_move_sessions_with_their_copies(memcached, tmp_path):
    servers = [memcached() for _ in range(4)]
    urls = [f"tcp://{server.spec}" for server in servers]
    old, new = store_sessions(tmp_path, ",".join(urls[:3])), Cluster(urls, client="php-memcache")
    applied = {"journal": tmp_path / "journal", "apply": True}
    assert shardhash.warm(old, new, **applied).copied > 0
    shardhash.warm(old, new, finish=True, **applied)
    assert shardhash.sweep(old, new, **applied).keys > 0
    assert_holders(new, servers, {id_: id_ for id_ in IDS})


def test_sessions_with_a_server_down(memcached, tmp_path):
    servers = [memcached() for _ in range(4)]
    servers[3].stop()
    save_path = ",".join(f"tcp://{server.spec}" for server in servers)
    cluster = store_sessions(tmp_path, save_path, "error_reporting = 0")
    cluster.mark_down(servers[3].spec)
    assert_holders(cluster, servers[:3], {id_: id_ for id_ in IDS})


def test_an_objects_copies_and_prepared_keys(memcached):
    servers = [memcached() for _ in range(5)]
    specs = [server.spec for server in servers]
    settings = {"memcache.redundancy": 3, "memcache.max_failover_attempts": 3}
    stored = {f"{id_} é{'k' * 250}": f"{id_}_é{'k' * 215}" for id_ in IDS}
    flags = [f"-d{name}={value}" for name, value in settings.items()]
    run(php(), *flags, "-r", STORE_KEYS, *specs, input="\n".join(stored))
    cluster = Cluster(specs, settings, client="php-memcache")
    assert_holders(cluster, servers, stored)
    found = shardhash.verify(cluster, keys=list(stored))
    assert (found.verdict, found.checked > 2 * len(IDS)) == ("pass", True)


def test_each_pool_of_a_file_has_its_own_extension(tmp_path):
    ini = tmp_path / "all.ini"
    ini.write_text(
        'session.save_handler = memcached\nsession.save_path = "a:1,b:1"\n[shop]\n'
        "php_value[session.save_handler] = memcache\n"
        'php_value[memcache.session_save_path] = "tcp://c:1"\n'
    )
    assert Cluster.from_file(ini, pool="default").client == "php-memcached"
    shop = Cluster.from_file(ini, pool="shop")
    assert (shop.client, str(shop.servers[0])) == ("php-memcache", "c:1")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('session.save_path = "tcp://a"', ":3: PHP can't reach"),
        ('session.save_path = "tcp://a:1?weight=0"', ":3: .*weight 0"),
        ("memcache.session_prefix_host_key = On", "name of each request's site"),
        ("memcache.session_prefix_static_key = a.b", ":3: .*dot"),
        ("memcache.hash_strategy = ${HOW}", ":3: PHP works"),
    ],
)
def test_what_cannot_be_followed_is_refused(tmp_path, line, words):
    ini = tmp_path / "php.ini"
    ini.write_text(f'session.save_handler = memcache\nsession.save_path = "tcp://a:1"\n{line}\n')
    with pytest.raises(ValueError, match=words):
        Cluster.from_file(ini)


def test_advice_counts_the_slots():
    def cluster(count):
        return Cluster(
            [f"127.0.{n // 250}.{n % 250 + 1}" for n in range(count)], client="php-memcache"
        )

    assert cluster(10).advice() == []
    large = cluster(300)
    keyless = 300 - len(set(large.index_many([f"key{n}" for n in range(50_000)])))
    message = {advice.code: advice.message for advice in large.advice()}["few_slots"]
    assert keyless > 0
    assert "1,024 slots" in message and f"{keyless} of them get no key" in message
