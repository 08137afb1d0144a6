"""`verify` on real memcached that real clients filled."""

import pytest

import shardhash
from tests.live.checking import DOUBT, both, command, counts
from tests.support import command_path, fillers, require_module, run, storable_keys
from tests.support.fillers import specs

KEYS = storable_keys(6, 600)
ASCII = [f"user:{number}%+" for number in range(600)]
WEIGHTED = {"ketama_weighted": True}


@pytest.fixture
def servers(memcached):
    return [memcached() for _ in range(4)]


@pytest.mark.parametrize(
    ("client", "fill", "behaviors"),
    [
        ("pylibmc", fillers.pylibmc, {}),
        ("pylibmc", fillers.pylibmc, WEIGHTED),
        ("pylibmc", fillers.pylibmc, {"ketama": True, "namespace": b"app:"}),
        ("pylibmc", fillers.pylibmc, {"namespace": b"app:", "_hash_with_prefix_key": True}),
        ("python-memcached", lambda servers, keys, _: fillers.python_memcached(servers, keys), {}),
        ("pymemcache", fillers.pymemcache, {}),
        ("pymemcache", fillers.pymemcache, {"key_prefix": b"app:"}),
        ("php-memcached", fillers.php, {"OPT_LIBKETAMA_COMPATIBLE": True}),
        ("php-memcached", fillers.php, {"OPT_PREFIX_KEY": "app:"}),
        ("twemproxy", fillers.twemproxy, {"hash": "murmur", "distribution": "ketama"}),
        ("dalli", fillers.dalli, {"namespace": "app"}),
        ("node-memcached", fillers.node_memcached, {"namespace": "app:"}),
    ],
)
def test_the_right_configuration_passes_and_a_wrong_one_does_not(servers, client, fill, behaviors):
    keys = ASCII if client == "php-memcached" else KEYS
    fill(servers, keys, behaviors)
    listed = [spec + ":1" * (client == "twemproxy") for spec in specs(servers)]
    found = both("pass", listed, behaviors, client)
    assert counts(found) == (len(keys), 0, 0)
    assert [DOUBT in warning for warning in found.warnings] in ([], [found.missing_share is None])
    assert found.warnings or found.missing_share == 0
    assert both("misplaced", specs(servers), {"hash": "fnv1_32"}).misplaced > len(keys) / 2


def test_a_pooled_client_is_told_from_a_plain_one(servers):
    fillers.pylibmc(servers, KEYS, WEIGHTED, pooled=True)
    assert counts(both("pass", specs(servers), WEIGHTED, cloned=True)) == (len(KEYS), 0, 0)

    plain = require_module("pylibmc").Client(specs(servers), behaviors=WEIGHTED)
    found = both("misplaced", specs(servers), WEIGHTED)
    for index, (server, check) in enumerate(zip(servers, found.servers, strict=True)):
        held = server.holds(KEYS)
        strays = {key.encode() for key in held if plain.hash(key) != index}
        assert counts(check) == (len(held), len(strays), 0)
        assert len(check.examples) == min(len(strays), 5)
        for example in check.examples:
            assert example.key in strays
            assert str(example.expected) == servers[plain.hash(example.key)].spec


def test_one_stray_key_is_found_and_stays_text(servers):
    fillers.pylibmc(servers, KEYS)
    pylibmc, stray = require_module("pylibmc"), b"\x1b[2J \xff\x00\n"
    home = pylibmc.Client(specs(servers), binary=True).hash(stray)
    assert pylibmc.Client([servers[home - 1].spec], binary=True).set(stray, "v")

    assert counts(both("misplaced", specs(servers))) == (len(KEYS) + 1, 1, 0)
    [example] = command("misplaced", specs(servers))["servers"][home - 1]["examples"]
    assert (example["key_hex"], example["expected"]) == (stray.hex(), servers[home].spec)
    text = run(command_path(), "verify", "--servers", ",".join(specs(servers)), status=1)
    assert rf"\x1b[2J \xff\x00\x0a is on {servers[home - 1].spec} but belongs on" in text


def test_php_sessions(servers):
    settings, ids = {"session.save_handler": "memcached"}, [f"id{n}" for n in range(300)]
    fillers.php_sessions(",".join(specs(servers)), ids, settings)
    assert counts(both("pass", specs(servers), settings, "php-memcached")) == (len(ids), 0, 0)


def test_keys_without_the_prefix_are_counted_apart(servers):
    fillers.pylibmc(servers, KEYS, {"namespace": b"app:"})
    both("misplaced", specs(servers))
    fillers.python_memcached(servers, ASCII[:50])
    for behaviors in ({}, {"namespace": b"app:"}):
        found = both("pass", specs(servers), behaviors, prefix="app:")
        assert counts(found) == (len(KEYS), 0, 50)
        assert '50 keys were skipped: they don\'t start with "app:"' in found.warnings
    assert counts(both("unchecked", specs(servers), prefix="other:")) == (0, 0, len(KEYS) + 50)


def test_dallis_shortened_keys_are_checked(servers):
    fillers.dalli(servers, [key.ljust(300, "x") for key in ASCII], {"namespace": "app"})
    found = both("pass", specs(servers), {"namespace": "app"}, "dalli")
    assert counts(found) == (len(ASCII), 0, 0)


def test_nodes_digests_are_skipped(servers):
    fillers.node_memcached(servers, ASCII + [key.ljust(300, "x") for key in ASCII[:40]])
    assert counts(both("pass", specs(servers), {}, "node-memcached")) == (len(ASCII), 0, 40)
    both("misplaced", specs(servers), {"keyCompression": False}, "node-memcached")


def test_libmemcacheds_replicas(servers):
    fillers.pylibmc(servers, KEYS, {"ketama": True, "num_replicas": 1}, binary=True)
    found = both("pass", specs(servers), {"ketama": True, "num_replicas": 1})
    assert counts(found) == (2 * len(KEYS), 0, 0)
    assert both("misplaced", specs(servers), {"ketama": True}).misplaced == len(KEYS)
    [warning] = both("pass", specs(servers), {"num_replicas": 3}).warnings
    assert "any hash would pass" in warning


def test_nodes_redundancy_stores_no_copies(servers):
    fillers.node_memcached(servers, ASCII, {"redundancy": 2})
    found = both("pass", specs(servers), {"redundancy": 2}, "node-memcached")
    assert counts(found) == (len(ASCII), 0, 0)


def test_a_server_listed_twice_is_read_once(servers):
    twice = [*servers, servers[0]]
    fillers.python_memcached(twice, KEYS)
    found = both("pass", specs(twice), client="python-memcached")
    assert (len(found.servers), found.checked) == (len(servers), len(KEYS))


def test_empty_servers(servers):
    assert {check.problem.kind for check in both("unchecked", specs(servers)).servers} == {"empty"}

    fillers.pylibmc(servers, ["only"])
    *empties, doubt = both("pass", specs(servers)).warnings
    assert len(empties) == 3 and doubt.startswith(DOUBT) and "can't tell" in doubt

    fillers.pylibmc(servers, KEYS)
    require_module("pylibmc").Client([servers[2].spec]).flush_all()
    found = both("unchecked", specs(servers))
    assert [c.problem and c.problem.kind for c in found.servers] == [None, None, "empty", None]
    command("unchecked", specs(servers), "--sample", "1")
    both("misplaced", specs(servers), {"hash": "crc"})


def test_a_custom_hash_runs_and_its_exception_comes_out(servers):
    for length, server in enumerate(servers, 4):
        with server.connect() as connection:
            fillers.store(connection, ["k" * length])
    assert shardhash.verify(shardhash.Cluster(specs(servers), {"hash": len})).checked == 4
    assert shardhash.verify(shardhash.Cluster(specs(servers), {"hash": len}))
    with pytest.raises(ZeroDivisionError):
        shardhash.verify(shardhash.Cluster(specs(servers), {"hash": lambda key: 1 // 0}))
