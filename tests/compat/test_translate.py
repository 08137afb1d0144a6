"""Real clients run the settings that `translate` prints, and store keys where the source's did."""

import contextlib
import json
import re
import sys

import pytest

from shardhash import Cluster, translate
from tests.compat.clients import nginx
from tests.support import (
    OWN_NETWORK,
    Memcached,
    command_path,
    fillers,
    old_peer,
    pasted,
    require_module,
    require_program,
    run,
)
from tests.support.homes import homes

# FNV sends keys that differ only at their end to the same server.
KEYS = [f"{n * 7919}:user:{n}:profile" for n in range(150)] + ["k" * 180, "a{b}c"]
# Each part ends a string, or starts code within one, in some language.
HOSTILE = "a\"'$x{$y}@z#{1}\\\\u000a\\n`id`??/%s?>é😀"
WEIGHTS = [1, 3, 1, 2]


@pytest.fixture(scope="module")
def servers():
    """Not in the order of their names, and on both the usual port and others."""
    places = zip([9, 10, 2, 30], [11211, None, 11211, None], strict=True)
    with contextlib.ExitStack() as running:
        yield [
            running.enter_context(Memcached(host=f"{OWN_NETWORK}.27.{n}", port=port))
            for n, port in places
        ]


def weighted(servers):
    return [f"{server.spec}:{weight}" for server, weight in zip(servers, WEIGHTS, strict=True)]


# Each source gives its cluster, its prefix, and a function that stores the keys with its client.
def django(servers, behaviors, prefix="shop", specs=weighted):
    settings = {"KEY_PREFIX": prefix, "OPTIONS": {"behaviors": behaviors}}
    cache = require_module("django.core.cache.backends.memcached").PyLibMCCache(
        specs(servers), settings
    )
    cluster = Cluster(specs(servers), {"BACKEND": "PyLibMCCache", **settings}, client="django")
    return cluster, f"{prefix}:1:", lambda: cache.set_many(dict.fromkeys(KEYS, 1), None)


def filled(client, filler, behaviors, prefix=""):
    def source(servers):
        cluster = Cluster(fillers.specs(servers), behaviors, client=client)
        return cluster, prefix, lambda: filler(servers, KEYS, behaviors)

    return source


def python_memcached(servers):
    pairs = list(zip(fillers.specs(servers), WEIGHTS, strict=True))
    client = require_module("memcache").Client(pairs)
    cluster = Cluster(pairs, client="python-memcached")
    return cluster, "", lambda: client.set_multi(dict.fromkeys(KEYS, "v"))


def twemproxy(servers, behaviors):
    lines = [f"{spec} cache{at}" for at, spec in enumerate(weighted(servers))]

    def write():
        with fillers.proxy_to(lines, behaviors) as proxy:
            fillers.store(proxy, KEYS)

    return Cluster(lines, behaviors, client="twemproxy"), "", write


def emcache(servers):
    cluster = Cluster(fillers.specs(servers), client="emcache")
    return cluster, "", lambda: fillers.emcache(servers, KEYS)


def hostile_dalli(servers):
    cluster = Cluster(fillers.specs(servers), {"namespace": ASCII.encode()}, client="dalli")
    return cluster, f"{ASCII}:", lambda: fillers.dalli(servers, KEYS, {"namespace": ASCII})


def spymemcached(servers):
    factory = "KetamaConnectionFactory"
    behaviors = {"connectionFactory": factory}
    cluster = Cluster(fillers.specs(servers), behaviors, client="spymemcached")
    return cluster, "", lambda: fillers.spymemcached(servers, KEYS, factory)


ASCII = HOSTILE.rstrip("é😀")
PERLS = ["perl-cache-memcached", "perl-cache-memcached-fast"]
LIBMEMCACHED = ["php-memcached", "pylibmc", "libmemcached"]
FNV_RING = {"hash": "fnv1a_64", "distribution": "consistent weighted"}
CASES = {
    "django's ring": (
        lambda servers: django(servers, {"ketama_weighted": True}),
        [*LIBMEMCACHED, "node-memcached", "twemproxy", "django", "symfony", "laravel"],
    ),
    "a hostile prefix on a ring": (
        lambda servers: django(servers, {"ketama_weighted": True}, HOSTILE),
        [*LIBMEMCACHED, "node-memcached", "spymemcached", "django"],
    ),
    "a hostile prefix under a modulo": (
        lambda servers: django(servers, {"hash": "crc"}, HOSTILE, fillers.specs),
        ["python-memcached", *PERLS, "twemproxy", "php-memcached"],
    ),
    "a hostile namespace": (hostile_dalli, ["dalli"]),
    "weights under a modulo": (python_memcached, [*PERLS, "php-memcached", "twemproxy", "django"]),
    "a prefix that isn't hashed": (
        filled(
            "php-memcached", fillers.php, {"OPT_HASH": "HASH_CRC", "OPT_PREFIX_KEY": "p."}, "p."
        ),
        ["pylibmc", "perl-cache-memcached", "django"],
    ),
    "twemproxy's FNV": (
        filled("pylibmc", fillers.pylibmc, FNV_RING),
        ["twemproxy", "php-memcached"],
    ),
    "twemproxy's names": (
        lambda servers: twemproxy(servers, {"hash": "crc32a", "distribution": "modula"}),
        ["gomemcache", "python-memcached"],
    ),
    "java's ring": (spymemcached, ["memcached-proxy", "twemproxy"]),
    "rendezvous": (
        filled("pymemcache", fillers.pymemcache, {"key_prefix": ASCII.encode()}, ASCII),
        ["pymemcache", "django"],
    ),
    "dalli's ring": (filled("dalli", fillers.dalli, {"namespace": "app"}, "app:"), ["rails"]),
    "emcache": (emcache, ["emcache"]),
}


def printed(cluster, client, folder):
    cluster.save(path := folder / "source.json")
    return json.loads(run(command_path(), "translate", path, "--to-client", client, "--json"))


def check(servers, real, found, folder):
    keys = KEYS
    if found["language"] in ("yaml", "lua"):
        keys = [found["prefix"] + key for key in KEYS]
    store = getattr(pasted, found["language"])
    assert found["agreement"] == 1
    assert homes(servers, lambda: store(found["code"], keys, folder), [*real]) == real, found


@pytest.mark.parametrize("case", CASES)
def test_the_printed_settings_store_keys_as_the_source_does(case, servers, tmp_path):
    source, clients = CASES[case]
    cluster, prefix, write = source(servers)
    real = homes(servers, write, [prefix + key for key in KEYS])
    assert len(set(real.values())) == len(servers)
    for client in clients:
        check(servers, real, printed(cluster, client, tmp_path), tmp_path)


def test_flasks_clones_follow_a_ring_whose_weights_are_doubled(servers, tmp_path):
    cluster, prefix, write = django(servers, {"ketama_weighted": True}, specs=fillers.specs)
    real = homes(servers, write, [prefix + key for key in KEYS])
    found = printed(cluster, "flask", tmp_path)
    pasted_file = json.loads(found["code"])
    listed = ["{host}:{port}:{weight}".format(**server) for server in pasted_file["servers"]]
    assert (found["agreement"], listed) == (1, [f"{server.spec}:2" for server in servers])
    config = {"CACHE_MEMCACHED_SERVERS": listed, **pasted_file["behaviors"]}
    config |= {"CACHE_MEMCACHED_USERNAME": None, "CACHE_MEMCACHED_PASSWORD": None}
    cache = require_module("flask_caching").Cache(require_module("flask").Flask("a"), config=config)
    keys = [found["prefix"] + key for key in KEYS]
    assert homes(servers, lambda: [cache.set(key, "v") for key in keys], [*real]) == real


def test_phps_other_extension_follows_an_old_python_memcached(servers, tmp_path):
    pairs = list(zip(fillers.specs(servers), WEIGHTS, strict=True))
    names = [f"{HOSTILE}:1:{key}" for key in KEYS]
    fill = f"import memcache; memcache.Client({pairs}).set_multi(dict.fromkeys({names!a}, 'v'))"
    old = old_peer("python-memcached", "1.59")
    real = homes(servers, lambda: run(sys.executable, "-c", fill, env=old), names)
    settings = {"BACKEND": "MemcachedCache", "client_version": "1.59", "KEY_PREFIX": HOSTILE}
    cluster = Cluster(pairs, settings, client="django")
    check(servers, real, printed(cluster, "php-memcache", tmp_path), tmp_path)


@pytest.mark.parametrize(
    ("client", "program", "echo"),
    [
        ("php-memcached", ["php", "-r"], "echo {};"),
        ("perl-cache-memcached", ["perl", "-e"], "print {};"),
        ("node-memcached", ["node", "-e"], "process.stdout.write({});"),
        ("dalli", ["ruby", "-e"], "print {}"),
        ("pylibmc", [sys.executable, "-c"], "import os; os.write(1, {})"),
    ],
)
def test_a_prefix_with_line_ends_stays_one_string(client, program, echo):
    prefix = f"mark\n\r\t\x1b\x7f\u2028 {HOSTILE}"
    hosts = ["127.0.1.1:11211"]
    found = translate(Cluster(hosts, {"key_prefix": prefix.encode()}, client="pymemcache"), client)
    (literal,) = re.findall(r'b?"mark(?:[^"\\]|\\.)*"', found.code)
    echoed = run(require_program(program[0]), *program[1:], echo.format(literal), text=False)
    assert echoed == prefix.encode()
    assert re.fullmatch(r"[ -~\n]*", found.code)
    assert any("control character" in warning for warning in found.warnings)


@pytest.mark.parametrize("where", [{"host": "::1"}, {"unix": True}], ids=["IPv6", "sockets"])
def test_other_kinds_of_address_are_spelled_as_each_client_reads_them(where, memcached, tmp_path):
    servers = [memcached(**where) for _ in range(3)]
    for behaviors, clients in [
        ({"hash": "crc"}, ["python-memcached", "perl-cache-memcached-fast", "twemproxy"]),
        ({"ketama_weighted": True}, ["php-memcached", "twemproxy", "libmemcached", "django"]),
    ]:
        cluster = Cluster(fillers.specs(servers), behaviors)
        homes(servers, lambda: None, [])
        fillers.pylibmc(servers, KEYS, behaviors)
        real = [server.holds(KEYS) for server in servers]
        for client in clients:
            found = translate(cluster, client)
            assert found, (client, str(found))
            homes(servers, lambda: None, [])
            getattr(pasted, found.language)(found.code, KEYS, tmp_path)
            assert [server.holds(KEYS) for server in servers] == real, found.code


@pytest.mark.parametrize("where", [{}, {"host": "::1"}, {"unix": True}], ids=str)
def test_nginx_finds_what_the_source_stored(where, memcached):
    servers = [memcached(**where) for _ in range(3)]
    cluster = Cluster(fillers.specs(servers), {"hash": "crc"})
    fillers.pylibmc(servers, KEYS, {"hash": "crc"})
    location = "location / { set $memcached_key $http_key; memcached_pass shared; }"
    with nginx.running(translate(cluster, "nginx").code, location) as (_, get):
        assert get([("", key) for key in KEYS]) == ["v"] * len(KEYS)


HOSTS = [f"127.0.1.{n}:11211" for n in (9, 10, 2, 30)]


def test_uhashring_runs_its_printed_settings():
    require_module("uhashring")
    cluster = Cluster(HOSTS, client="uhashring")
    exec(translate(cluster, "uhashring").code, names := {})
    hosts = [names["ring"].get(key)["hostname"] for key in KEYS]
    assert hosts == [cluster.locate(key).host for key in KEYS]


def test_memjs_runs_its_printed_settings():
    cluster = Cluster(HOSTS, client="memjs")
    ask = f"console.log(JSON.stringify({json.dumps(KEYS)}.map((key) => client.server(key).host)));"
    environment = {"NODE_PATH": f"{sys.prefix}/npm/node_modules"}
    code = translate(cluster, "memjs").code + ask
    hosts = json.loads(run(require_program("node"), "-e", code, env=environment))
    assert hosts == [cluster.locate(key).host for key in KEYS]
