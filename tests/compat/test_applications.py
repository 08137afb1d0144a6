"""MediaWiki, Swift, Laravel, oslo.cache and Flask-Caching fill real servers. No registry has
Drupal's module, so what it stored was recorded."""

import json
import pickle
import subprocess
import warnings
from urllib.parse import unquote

import pytest

import shardhash
from shardhash import Cluster
from tests.compat import clients
from tests.support import OWN_NETWORK, ROOT, command_path, fillers

A_TO_C = [f"127.0.0.1:{port}" for port in (32001, 32002, 32003)]
PLAIN = [f"user:{number * 7919}" for number in range(150)]
ODD = [*PLAIN, "a b", "café/日本", "50%#", "k" * 300, "0" * 32, "f" * 40]
PECL = {"class": "MemcachedPeclBagOStuff"}
RING = {"OPT_LIBKETAMA_COMPATIBLE": True}
SPREAD = {"CACHE_TYPE": "SpreadSASLMemcachedCache", "CACHE_OPTIONS": {"behaviors": {"ketama": 1}}}

DRUPAL = json.loads((ROOT / "tests/compat/vectors/routers/drupal.json").read_text())


@pytest.fixture
def three(memcached):
    return [memcached(host=f"{OWN_NETWORK}.3.{number}", port=11211) for number in (1, 2, 3)]


def listed(server):
    with server.connect() as connection, connection.makefile("rb") as replies:
        connection.sendall(b"lru_crawler metadump hash\r\n")
        return [unquote(line.split()[0][4:]) for line in iter(replies.readline, b"END\r\n")]


def filled(servers, client, behaviors, keys, specs=None):
    """The cluster, and the keys as the application has them, once the real client has set those."""
    case = {"client": client, "servers": specs or fillers.specs(servers), "behaviors": behaviors}
    keys = clients.load(client.partition("@")[0].replace("-", "_")).store(case, keys)
    return Cluster(case["servers"], behaviors, client=client), keys


def saved(cluster, folder):
    cluster.save(folder / "cluster.toml")
    return folder / "cluster.toml"


def weighted(servers):
    return [[server.host, server.port, 50 * (at + 1)] for at, server in enumerate(servers)]


@pytest.mark.parametrize(
    ("client", "behaviors", "keys", "spell"),
    [
        ("mediawiki", {}, ODD, lambda servers: [[s.spec, at + 1] for at, s in enumerate(servers)]),
        ("mediawiki", {"routingPrefix": "/dc/mw/"}, ODD, fillers.specs),
        ("mediawiki", PECL, ODD, fillers.specs),
        ("swift", {}, ODD, fillers.specs),
        ("swift", {}, ODD, lambda servers: [server.host for server in servers]),
        ("laravel@8.83.26", {"prefix": "shop_cache"}, PLAIN, weighted),
        ("laravel@13.31.0", {"prefix": "a-", "OPT_PREFIX_KEY": "b.", **RING}, PLAIN, weighted),
        ("laravel@13.31.0", {"prefix": "é", "OPT_BINARY_PROTOCOL": 1}, [*PLAIN, "café"], weighted),
        ("oslo-cache", {"backend": "oslo_cache.memcache_pool"}, ODD, fillers.specs),
        ("oslo-cache", {"backend": "dogpile.cache.pymemcache"}, ODD, fillers.specs),
        ("flask", {}, [*PLAIN, "café"], fillers.specs),
        ("flask", SPREAD, PLAIN, fillers.specs),
    ],
)
def test_keys_are_where_and_what_we_say(three, tmp_path, client, behaviors, keys, spell):
    cluster, keys = filled(three, client, behaviors, keys, spell(three))
    stored = list(map(listed, three))
    assert [len(own) for own in stored] == [
        cluster.index_many(keys).tolist().count(n) for n in range(3)
    ]
    for each in (Cluster.from_file(saved(cluster, tmp_path)), pickle.loads(pickle.dumps(cluster))):
        for server, own in zip(three, stored, strict=True):
            assert {each.locate_stored(key).host for key in own} == {server.host}
    # Each server is asked for what each key is stored as.
    for found in (shardhash.verify(cluster), shardhash.verify(cluster, keys=keys)):
        assert (found.checked, found.misplaced) == (len(keys), 0), str(found)


@pytest.mark.parametrize(("client", "index"), [("mediawiki", 2), ("swift", 0)])
def test_a_known_key(client, index):
    case = {"servers": A_TO_C, "behaviors": {}}
    assert clients.load(client).ask([case], ["wiki:page:0:0"]) == [[index]]
    assert Cluster(A_TO_C, client=client).index("wiki:page:0:0") == index


@pytest.mark.parametrize("case", DRUPAL["cases"], ids=lambda case: str(case["settings"]))
def test_drupal_equals_the_recorded(case):
    cluster = Cluster(dict.fromkeys(case["servers"], "default"), case["settings"], client="drupal")
    for server in case.get("down", []):
        cluster.mark_down(server)
    keys, expected = DRUPAL["keys"], case["expected"]
    assert list(map(cluster.index, keys)) == expected
    assert pickle.loads(pickle.dumps(cluster)).index_many(keys).tolist() == expected
    for key, stored in zip(keys, case["stored"], strict=False):
        assert cluster.explain(key).hashed == stored.encode()
        assert cluster.locate_stored(stored) == cluster.locate(key)


def test_drupals_other_bins_are_verified_and_other_sites_are_not(memcached):
    case = DRUPAL["cases"][1]
    servers = {spec: memcached() for spec in case["servers"]}
    for at, server in enumerate(servers.values()):
        own = [key for key, its in zip(case["stored"], case["expected"], strict=True) if its == at]
        with server.connect() as connection:
            fillers.store(connection, [*own, "site2%3Arender%3A-a"])
    tunnels = {spec: server.spec for spec, server in servers.items()}
    for settings, keys in [({"bin": "page"}, None), ({}, DRUPAL["keys"])]:
        cluster = Cluster(case["servers"], case["settings"] | settings, client="drupal")
        found = shardhash.verify(cluster, connect=tunnels, keys=keys)
        assert (found.checked, found.misplaced) == (len(DRUPAL["keys"]), 0)


def test_laravel_takes_a_store_as_its_settings_have_it():
    servers = [{"host": f"127.0.1.{n}", "port": "11211", "weight": 50 * n} for n in (1, 2, 3)]
    options = {"Memcached::OPT_LIBKETAMA_COMPATIBLE": True}
    store = {"driver": "memcached", "persistent_id": None, "sasl": ["me", "hunter2"]}
    store |= {"options": options, "servers": servers, "prefix": "shop_cache_"}
    cluster = Cluster(servers, store, client="laravel@10")
    rows = [list(server.values()) for server in servers]
    case = {
        "client": "laravel@8.83.26",
        "servers": rows,
        "behaviors": {"prefix": "shop_cache_"} | RING,
    }
    assert [cluster.index_many(PLAIN).tolist()] == clients.load("laravel").ask([case], PLAIN)
    assert "hunter2" not in f"{cluster!r}{cluster.behaviors}{pickle.dumps(cluster)}"


@pytest.mark.parametrize(("client", "digest"), [("swift", "MD5"), ("oslo-cache", "SHA-1")])
def test_a_key_that_is_no_digest_is_not_theirs(three, client, digest):
    cluster, _ = filled(
        three, client, {"backend": "dogpile.cache.memcached"} if "-" in client else {}, PLAIN
    )
    with pytest.raises(ValueError, match=f"hexadecimal digits of {digest}"):
        cluster.locate_stored("user:1")
    for server in three:
        with server.connect() as connection:
            fillers.store(connection, PLAIN)
    found = shardhash.verify(cluster)
    assert (found.checked, found.misplaced, found.skipped) == (len(PLAIN), 0, 3 * len(PLAIN))


@pytest.mark.parametrize("client", ["swift", "oslo-cache"])
def test_digests_are_warmed_where_the_real_client_looks(three, tmp_path, client):
    behaviors = {"backend": "dogpile.cache.memcached"} if "-" in client else {}
    old, _ = filled(three[:2], client, behaviors, PLAIN)
    new = Cluster(fillers.specs(three), behaviors, client=client)
    shardhash.warm(old, new, journal=tmp_path / "journal", apply=True)
    copies = listed(three[2])
    with three[2].connect() as connection:
        connection.sendall(b"flush_all\r\n")
        assert connection.recv(16) == b"OK\r\n"
    filled(three, client, behaviors, PLAIN)
    assert sorted(copies) == sorted(listed(three[2])) != []


@pytest.mark.parametrize(
    ("client", "servers", "behaviors", "words"),
    [
        ("mediawiki", [("a:1", 2), "b:1"], PECL, "no way to give a:1 the weight 2"),
        ("mediawiki", ["a:1:2"], {}, "no weight after it"),
        ("swift", ["::1"], {}, r"\[IPv6\]"),
        ("swift", ["/run/mc.sock"], {}, "socket"),
        ("drupal", {"a:1": "default", "b:1": "pages"}, {}, "each place keys by themselves"),
        ("drupal", ["a:1"], {"key_hash_algorithm": "adler32"}, "adler32"),
        ("drupal", ["a:1"], {"key_prefix": "é" * 40}, "key_prefix and bin"),
        ("laravel", [{"host": "a"}], {}, "host, port and weight"),
        ("laravel", ["a:1"], {"memcached.sess_prefix": "a"}, "unknown laravel option"),
        ("oslo-cache", ["a:1"], {"backend": "dogpile.cache.bmemcached"}, "every key to every"),
        ("oslo-cache", ["a:1"], {"tls_enabled": "True"}, "tls_enabled uses bmemcached"),
        ("oslo-cache", ["inet6:[::1]:1"], {"backend": "dogpile.cache.pymemcache"}, "family"),
        ("flask", ["a:1"], {"ketama": True}, "CACHE_TYPE=SASLMemcachedCache"),
    ],
)
def test_what_the_real_one_cannot_do_is_refused(client, servers, behaviors, words):
    with pytest.raises((TypeError, ValueError), match=words):
        Cluster(servers, behaviors, client=client)


@pytest.mark.parametrize(
    ("client", "settings", "key", "words"),
    [
        ("laravel@10", [], "a", "set prefix"),
        ("laravel", ["prefix=a"], "a", "name the release"),
        ("laravel@10", ["prefix=a"], "a", ""),
        ("drupal", [], "a", "set bin"),
        ("drupal@10", ["bin=render"], "a", ""),
        ("oslo-cache", [], "a", "set backend"),
        ("swift", [], "0" * 32, "--stored"),
        ("mediawiki", [], "Main Page", "makeKey"),
        ("mediawiki", [], "wiki:page:Main_Page", ""),
    ],
)
def test_locate_warns_of_what_it_had_to_assume(client, settings, key, words):
    flags = ["--client", client, "--servers", ",".join(A_TO_C), *(f"-b{one}" for one in settings)]
    command = [command_path(), "locate", *flags, key]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert words in said and bool(words) == bool(said), said


def test_mediawiki_gives_up_a_whole_host(tmp_path):
    cluster = Cluster([*A_TO_C, "127.0.0.2:1"], client="mediawiki")
    with pytest.warns(UserWarning, match="shares its host"):
        cluster.mark_down(A_TO_C[0])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        cluster.mark_up(A_TO_C[0])
        cluster.mark_down("127.0.0.2:1")
        Cluster.from_file(saved(cluster, tmp_path))


def test_nutcracker_is_twemproxy():
    assert Cluster(["127.0.1.1:11211:1"], client="nutcracker").client == "twemproxy"
