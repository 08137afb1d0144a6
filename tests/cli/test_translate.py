"""What `translate` says and writes. tests/compat/test_translate.py runs the settings it prints."""

import dataclasses
import json
import subprocess

import pytest

import shardhash
from shardhash import Cluster, translate
from tests.support import command_path, require_module

HOSTS = [f"127.0.1.{n}:11211" for n in range(1, 7)]
LINES = [f"{host}:1" for host in HOSTS]
RING = {"ketama_weighted": True}
SHOP = {"BACKEND": "PyLibMCCache", "KEY_PREFIX": "shop", **RING}
KEYS = [f"cart_{n}" for n in range(500)]


@pytest.fixture
def command(tmp_path):
    def run(cluster, client, *flags, status=0):
        cluster.save(path := tmp_path / "source.toml")
        words = [command_path(), "translate", path, "--to-client", client, *flags]
        done = subprocess.run(words, capture_output=True, text=True, timeout=120)
        assert done.returncode == status, done.stderr
        return done

    return run


def homes(cluster, prefix=""):
    return [str(cluster.locate(prefix + key)) for key in KEYS]


def test_the_text_the_json_and_the_file_have_the_same_settings(command, tmp_path):
    shop, path = Cluster(HOSTS, SHOP, client="django"), tmp_path / "php.toml"
    found = json.loads(command(shop, "php-memcached", "--json", "--write", path).stdout)
    assert (found["agreement"], found["exact"], found["warnings"]) == (1, True, [])
    for php in (Cluster.from_json(json.dumps(found["cluster"])), Cluster.from_file(path)):
        assert (homes(php), shop.diff(php).cold) == (homes(shop), 0)
    text = command(shop, "php-memcached").stdout
    assert text.endswith(found["code"]) and "serialization and flags" in text


def test_a_prefix_that_no_option_adds_is_left_to_the_program(command):
    shop = Cluster(HOSTS, SHOP, client="django")
    found = translate(shop, "twemproxy")
    assert found.prefix == b"shop:1:" and homes(found.cluster, "shop:1:") == homes(shop)
    assert 'the program itself puts "shop:1:" before each key' in command(shop, "twemproxy").stdout
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.agreement = 0


def test_without_settings_it_names_the_nearest_and_what_would_serve(command, tmp_path):
    path = tmp_path / "none.toml"
    done = command(Cluster(HOSTS, RING), "pymemcache", "--json", "--write", path, status=1)
    found = json.loads(done.stdout)
    assert (found["cluster"], found["code"], path.exists()) == (None, None, False)
    nearest = Cluster.from_json(json.dumps(found["nearest"]))
    assert found["agreement"] == pytest.approx(
        1 - Cluster(HOSTS, RING).diff(nearest).moved, abs=0.03
    )
    said = " ".join(found["alternatives"])
    assert "shardhash.contrib.pymemcache" in said and "twemproxy" in said and "mcrouter" not in said
    assert (
        "proxy twemproxy" not in command(Cluster(HOSTS, client="dalli"), "memjs", status=1).stdout
    )


def test_one_key_in_thirty_thousand_is_no_match():
    found = translate(Cluster(HOSTS, client="python-memcached@1.59"), "perl-cache-memcached")
    assert not found and 0.9999 < found.agreement < 1 and found.code


@pytest.mark.parametrize(
    ("source", "client", "warning"),
    [
        (Cluster(HOSTS, RING), "node-memcached", "these sizes: 7, 14"),
        (Cluster(HOSTS[:4], client="gomemcache"), "mcrouter", "after a resize"),
        (Cluster(HOSTS[:1], client="dalli"), "gomemcache", "after a resize"),
        (Cluster(HOSTS, client="rails"), "dalli", "keys that are not ASCII"),
        (Cluster(LINES, {"hash": "md5", "hash_tag": "<>"}, client="twemproxy"), "pylibmc", "punct"),
        (Cluster(HOSTS, client="python-memcached"), "php-memcached", "while a server is down"),
        (Cluster(HOSTS, RING, client="libmemcached"), "pylibmc", "use no pool"),
        (Cluster(HOSTS), "php-memcached", "C char"),
    ],
)
def test_it_warns_of_where_the_two_still_differ(source, client, warning):
    found = translate(source, client)
    assert homes(found.cluster) == homes(source)
    assert warning in " ".join(found.warnings)


def test_settings_without_a_fault_are_preferred():
    ejecting = translate(Cluster(HOSTS, {**RING, "remove_failed": 1}), "twemproxy")
    assert "auto_eject_hosts: true" in ejecting.code
    tagged = Cluster(LINES, {"hash": "md5", "hash_tag": "[]"}, client="twemproxy")
    assert 'filter_conf = "[]"' in translate(tagged, "memcached-proxy").code
    # Any settings fit one server.
    assert "LIBKETAMA" in translate(Cluster(HOSTS[:1], RING), "php-memcached").code


def test_the_users_keys_must_agree_too(command, tmp_path):
    rails, keys = Cluster(HOSTS, {"namespace": "app"}, client="rails"), tmp_path / "keys"
    keys.write_text("one\ntwo\nthree\ncafé\n", encoding="utf-8")
    found = json.loads(command(rails, "dalli", "--keys", keys, "--json", status=1).stdout)
    assert (found["cluster"], found["agreement"], found["keys"]) == (None, 0.75, 4)
    assert translate(rails, "dalli", ["app:one"], stored=True)


def test_many_servers_with_one_heavy():
    servers = [f"cache{n}:11211:{3 if n == 33 else 1}" for n in range(110)]
    found = translate(source := Cluster(servers, {"ketama": True}), "php-memcached")
    assert homes(found.cluster) == homes(source) and "100 servers" in " ".join(found.warnings)


def test_a_live_cache_brings_its_prefix():
    backends = require_module("django.core.cache.backends.memcached")
    cache = backends.PyLibMCCache(HOSTS, {"KEY_PREFIX": "shop", "OPTIONS": {"behaviors": RING}})
    assert '"shop:1:"' in translate(Cluster.from_client(cache), "php-memcached").code


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("client", [client.name for client in shardhash.clients()])
def test_every_client_is_a_source_and_a_target(client):
    servers = LINES if client == "twemproxy" else HOSTS
    source = Cluster(servers, SHOP if client == "django" else {}, client=client)
    own = translate(source, client)
    assert own.code and homes(own.cluster, own.prefix.decode()) == homes(source)


def test_a_client_with_no_code_gets_its_file_and_flags(command):
    text = command(Cluster(HOSTS, client="gomemcache"), "grafana").stdout
    assert '"consistent_hash": false' in text and "-b consistent_hash=false" in text


def test_bad_input_is_refused(command):
    assert "--to-client" in command(Cluster(HOSTS), "php", status=2).stderr
    for keys in ("one key", [], [1]):
        with pytest.raises((TypeError, ValueError)):
            translate(Cluster(HOSTS), "dalli", keys)


@pytest.mark.filterwarnings("ignore:The random distribution")
def test_no_client_can_follow_a_random_choice():
    found = translate(Cluster(HOSTS, {"distribution": "random"}), "pylibmc")
    assert not found and "at random" in str(found)


def test_a_key_function_is_a_condition_of_the_match():
    settings = {"BACKEND": "PyLibMCCache", "KEY_FUNCTION": "shop.make_key"}
    cluster = shardhash.Cluster(["127.0.1.1", "127.0.1.2"], settings, client="django")
    assert "names, if the program makes" in str(shardhash.translate(cluster, "php-memcached"))
