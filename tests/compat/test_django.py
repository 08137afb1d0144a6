"""Django fills real servers, and the client `django` names the one that has each key."""

import json
import pickle

import pytest
from django.core.cache import CacheHandler

import shardhash
from shardhash import Cluster
from tests.compat.clients import django as peer
from tests.compat.clients.django import LATE, NEW, OLD, OWN
from tests.support import command_path, run

KEYS = [f"{stem}:{number}" for number in range(100) for stem in ("user", "café")]
A, B = "127.77.0.1:11211", "127.77.0.2:11211"
PYLIBMC, PYMEMCACHE = {"BACKEND": OWN + "PyLibMCCache"}, {"BACKEND": OWN + "PyMemcacheCache"}
ENTRIES = {
    "pylibmc": (NEW, PYLIBMC),
    "ketama": (NEW, {**PYLIBMC, "OPTIONS": {"binary": True, "behaviors": {"ketama": True}}}),
    "namespace": (NEW, {**PYLIBMC, "OPTIONS": {"behaviors": {"namespace": "own:"}}}),
    "sockets": (NEW, PYLIBMC),
    "pymemcache": (NEW, PYMEMCACHE),
    "its prefix": (NEW, {**PYMEMCACHE, "OPTIONS": {"key_prefix": "own:"}}),
    "django-pylibmc": (NEW, {"BACKEND": LATE, "BINARY": True, "OPTIONS": {"ketama": True}}),
    "python-memcached": (OLD, {"BACKEND": OWN + "MemcachedCache"}),
}


def django(settings, servers=(A, B)):
    return Cluster(servers, settings, client="django")


def real(entry):
    return CacheHandler({"default": entry})["default"]


@pytest.mark.parametrize("name", ENTRIES)
def test_each_key_is_on_the_named_server(memcached, name):
    release, entry = ENTRIES[name]
    servers = {each.spec: each for each in (memcached(unix=name == "sockets") for _ in range(3))}
    location = "{0}{1};{0}{2},{3}".format("unix:" * (name == "sockets"), *servers)
    entry = {**entry, "LOCATION": location, "KEY_PREFIX": "site", "VERSION": 3}
    made, other_version = peer.in_release(release, peer.fill, entry, KEYS)
    own = "own:" * ("own:" in str(entry))
    cluster = Cluster(entry["LOCATION"], entry, client=f"django@{release}")
    homes = {key: spec for spec, s in servers.items() for key in s.holds(own + k for k in made)}
    for key, stored in zip(KEYS, made, strict=True):
        assert str(cluster.locate(key)) == homes[own + stored]
        assert str(cluster.locate_stored(own + stored)) == homes[own + stored]
    assert servers[str(cluster.locate_stored(own + other_version))].holds([own + other_version])

    peer.in_release(release, peer.fill, {**entry, "KEY_PREFIX": "neighbour"}, KEYS[:9])
    found = shardhash.verify(cluster)
    assert (found.checked, found.misplaced, found.skipped) == (len(KEYS) + 1, 0, 10)
    other = PYLIBMC if "PyMemcache" in entry["BACKEND"] else PYMEMCACHE
    wrong = django({**other, "KEY_PREFIX": "site"}, [*servers])
    assert shardhash.verify(wrong, prefix=own or None).misplaced > len(KEYS) / 3


@pytest.mark.parametrize("binary", [False, True])
def test_replicas_need_the_binary_protocol(memcached, binary):
    servers = [memcached() for _ in range(3)]
    options = {"binary": binary, "behaviors": {"num_replicas": 1}}
    entry = {**PYLIBMC, "LOCATION": [server.spec for server in servers], "OPTIONS": options}
    cache = real(entry)
    cache.set("a", 1)
    cache._cache.get_stats()
    holders = {server.spec for server in servers if server.holds([":1:a"])}
    assert {*map(str, django(entry, entry["LOCATION"]).replicas("a"))} == holders


@pytest.mark.parametrize(("backend", "home"), [("PyLibMCCache", A), ("PyMemcacheCache", B)])
def test_the_command_takes_a_location(backend, home):
    flags = ["--client", "django", "-s", f"{A};{B}", "-b", f"BACKEND={backend}", "--json"]
    for keys in (["a"], ["--stored", ":1:a"], ["--stored", "--explain", ":1:a"]):
        assert json.loads(run(command_path(), "locate", *flags, *keys))["server"] == home


def test_options_may_be_flat_and_a_change_is_a_restart():
    servers = [f"{A}:1", f"{B}:4"]
    nested = django({**PYLIBMC, "OPTIONS": {"behaviors": {"ketama": True}}}, servers)
    changed = django({**PYMEMCACHE, "OPTIONS": {"no_delay": True}})
    changed.set_behaviors({**PYLIBMC, "OPTIONS": {"ketama": "true"}})
    changed.set_servers(servers)
    flat = [
        django({**PYLIBMC, name: 1}, servers) for name in ("ketama", "OPTIONS.behaviors.ketama")
    ]
    for cluster in (changed, *flat, django(dict(nested.behaviors), servers)):
        assert cluster.index_many(KEYS) == nested.index_many(KEYS)


def test_no_password_is_kept():
    options = {"binary": True, "username": "me", "password": "hunter2"}
    cluster = django({**PYLIBMC, "OPTIONS": options, "PASSWORD": "hunter2"})
    assert b"hunter2" not in pickle.dumps(cluster) + repr(cluster.behaviors).encode()


@pytest.mark.parametrize(
    ("settings", "servers", "words"),
    [
        ({}, [A, B], "no BACKEND"),
        ({"no_delay": True}, [A, B], "no BACKEND"),
        ({"BACKEND": "mine.PyLibMCCache"}, [A], "known ones"),
        ({"BACKEND": "django_elasticache.memcached.ElastiCache"}, [A], "--discover"),
        ({**PYMEMCACHE, "key_prefix": "x"}, [A], "OPTIONS.key_prefix"),
        ({**PYMEMCACHE, "OPTIONS": {"behaviors": {"ketama": True}}}, [A], "ketama"),
        (PYLIBMC, [f"{A}; {B}"], "spaces"),
        (PYLIBMC, [f"{A};"], "separators"),
        ({"BACKEND": "djpymemcache.backend.PyMemcacheCache"}, ["[::1]:1"], "host:port"),
    ],
)
def test_what_cannot_be_placed_is_refused(settings, servers, words):
    with pytest.raises(ValueError, match=words):
        django(settings, servers)


@pytest.mark.parametrize("function", ["mine.key", max])
def test_a_key_function_is_refused_where_it_counts(function):
    cluster = django({**PYLIBMC, "KEY_FUNCTION": function})
    assert cluster.locate_stored("a") == Cluster([A, B]).locate("a")
    with pytest.raises(ValueError, match=r"KEY_FUNCTION.*from_client"):
        cluster.locate("a")


def test_what_cannot_mislead_is_taken():
    assert django({}, [A]).index("a") == 0
    for default in (None, "django.core.cache.backends.base.default_key_func"):
        assert django({**PYMEMCACHE, "KEY_FUNCTION": default}).explain("a").hashed == b":1:a"


@pytest.mark.parametrize(
    "entry",
    [PYMEMCACHE, PYLIBMC, {**PYLIBMC, "OPTIONS": {"behaviors": {"ketama_weighted": True}}}],
)
def test_a_live_cache_is_saved_and_verified(memcached, tmp_path, entry):
    servers = {server.spec: server for server in (memcached() for _ in range(3))}
    cache = real({**entry, "LOCATION": [*servers], "KEY_PREFIX": "site", "VERSION": 2})
    cache.set_many(dict.fromkeys(KEYS, 1))
    cache.close()
    live = Cluster.from_client(cache)
    live.save(tmp_path / "cache.toml")
    saved = Cluster.from_file(tmp_path / "cache.toml")
    for server, keys in saved.group(KEYS).items():
        assert len(servers[str(server)].holds(map(cache.make_key, keys))) == len(keys)
    for found in map(shardhash.verify, (live, saved)):
        assert (found.checked, found.misplaced) == (len(KEYS), 0)
