"""A saved file has the options that were set, one a line, and the release that is installed."""

import sys
from importlib.metadata import version

import pytest

from shardhash import Cluster, Resize
from tests.support import require_module, run, storable_keys
from tests.support.peers import old_peer

SERVERS = [f"127.0.1.{n}:11211" for n in range(1, 4)]
KEYS = storable_keys(2, 300)
LISTED = "servers = [\n" + "".join(f'  "{server}",\n' for server in SERVERS) + "]\n"


@pytest.fixture
def saved(tmp_path):
    """The client's line, and what follows the servers."""

    def saved(cluster):
        cluster.save(path := tmp_path / "cluster.toml")
        assert Cluster.from_file(path).index_many(KEYS) == cluster.index_many(KEYS)
        head, rest = path.read_text().split(LISTED)
        return head.splitlines()[1], rest.strip().splitlines()

    return saved


@pytest.mark.parametrize(
    ("given", "lines"),
    [
        ({}, []),
        ({"ketama": True}, ["ketama = true"]),
        ({"ketama_weighted": True}, ["ketama_weighted = true"]),
        ({"hash": "crc", "connect_timeout": 77}, ["connect_timeout = 77", 'hash = "crc"']),
        ({"ketama": True, "hash": "fnv1a_32"}, ['hash = "fnv1a_32"', "ketama = true"]),
    ],
)
def test_pylibmc(saved, given, lines):
    client = require_module("pylibmc").Client(SERVERS, given)
    cluster = Cluster.from_client(client)
    assert list(cluster.index_many(KEYS)) == [client.hash(key) for key in KEYS]
    name, rest = saved(cluster)
    assert (name, sorted(rest[1:])) == (f'client = "pylibmc@{version("pylibmc")}"', lines)


def test_a_late_hash_stays_a_step(saved):
    client = require_module("pylibmc").Client(SERVERS, {"ketama": True})
    client.set_behaviors({"hash": "fnv1_32"})
    cluster = Cluster.from_client(client)
    assert list(cluster.index_many(KEYS)) == [client.hash(key) for key in KEYS]
    assert saved(cluster)[1] == ["[behaviors]", "ketama = true", "", "[[then]]", 'hash = "fnv1_32"']


def test_other_clients_have_no_defaults(saved):
    for package, client in [
        ("pymemcache", require_module("pymemcache").HashClient(SERVERS)),
        ("python-memcached", require_module("memcache").Client(SERVERS)),
    ]:
        expected = f'client = "{package}@{version(package)}"'
        assert saved(Cluster.from_client(client)) == (expected, [])


def test_django(saved):
    backends = require_module("django.core.cache.backends.memcached")
    options = {"binary": True, "behaviors": {"ketama": True}}
    cache = backends.PyLibMCCache(SERVERS, {"KEY_PREFIX": "shop", "OPTIONS": options})
    assert saved(Cluster.from_client(cache)) == (
        f'client = "django@{version("django")}"',
        [
            "[behaviors]",
            'BACKEND = "PyLibMCCache"',
            'KEY_PREFIX = "shop"',
            f'client_version = "{version("pylibmc")}"',
            "OPTIONS.ketama = true",
            "OPTIONS.binary = true",
        ],
    )


def test_an_older_django_is_saved_as_itself():
    program = f"""import shardhash, django.core.cache.backends.memcached as backends
shardhash.Cluster.from_client(backends.PyMemcacheCache({SERVERS}, {{}})).save("/dev/stdout")"""
    text = run(sys.executable, "-c", program, env=old_peer("Django", "3.2.25"))
    assert 'client = "django@3.2.25"' in text


def test_odd_names_and_a_resize_read_back(tmp_path):
    options = {"serde": {"a.b": 1, "c d": {"": {}}}, "timeout": 1.5}
    old = Cluster(SERVERS, {"BACKEND": "PyMemcacheCache", "OPTIONS": options}, client="django")
    new = Cluster(SERVERS[:2], dict(old.behaviors), client="django")
    new.set_behaviors({"TIMEOUT": 5})
    Resize(old, new, "old").save(path := tmp_path / "resize.toml")
    read = Resize.from_file(path)
    assert (read.old.behaviors, read.new.behaviors) == (old.behaviors, new.behaviors)
    assert "\n[[new.then]]\nTIMEOUT = 5\n" in path.read_text()
