"""`detect` on real servers that real clients filled."""

import json
import random

import pytest

import shardhash
from tests.support import command_path, fillers, require_module, run

KEYS = [f"{kind}:{number * 7919}" for number in range(400) for kind in ("user", "page", "cart")]


@pytest.fixture
def servers(memcached):
    return [memcached() for _ in range(5)]


def command(servers, *flags, status=0):
    listed = ",".join(fillers.specs(servers))
    return run(command_path(), "detect", "--servers", listed, *flags, status=status)


def detect(servers, *flags, status=0):
    return json.loads(command(servers, "--json", *flags, status=status))


def late_hash(servers, keys):
    client = require_module("pylibmc").Client(fillers.specs(servers), behaviors={"ketama": True})
    client.set_behaviors({"hash": "murmur"})
    assert not client.set_multi(dict.fromkeys(keys, "v"))


def sessions(servers, keys):
    ids = [key.replace(":", "") for key in keys[:400]]
    settings = {"session.save_handler": "memcached"}
    fillers.php_sessions(",".join(fillers.specs(servers)), ids, settings)


def having(fill, behaviors, **options):
    return lambda servers, keys: fill(servers, keys, behaviors, **options)


WEIGHTED = {"ketama_weighted": True}
WRITERS = {
    "pylibmc": (fillers.pylibmc, {"client": "pylibmc", "behaviors": {}}),
    "weighted": (having(fillers.pylibmc, WEIGHTED), {"behaviors": WEIGHTED, "cloned": False}),
    "pooled": (
        having(fillers.pylibmc, WEIGHTED, pooled=True),
        {"behaviors": WEIGHTED, "cloned": True},
    ),
    "late hash": (late_hash, {"behaviors": {"ketama": True}, "then": {"hash": "murmur"}}),
    "namespace": (
        having(fillers.pylibmc, {"namespace": b"app"}),
        {"behaviors": {"namespace": "app"}, "prefix": "app"},
    ),
    "python-memcached": (fillers.python_memcached, {"client": "python-memcached"}),
    "pymemcache": (
        having(fillers.pymemcache, {"key_prefix": b"app:"}),
        {"client": "pymemcache", "behaviors": {"key_prefix": "app:"}},
    ),
    "php": (
        having(fillers.php, {"OPT_DISTRIBUTION": "DISTRIBUTION_CONSISTENT"}),
        {"client": "php-memcached", "prefix": ""},
    ),
    "php sessions": (sessions, {"client": "php-memcached", "prefix": "memc.sess.key."}),
    "twemproxy": (fillers.twemproxy, {"client": "twemproxy", "behaviors": {}}),
    "dalli": (having(fillers.dalli, {"namespace": "app"}), {"client": "dalli"}),
    "node": (fillers.node_memcached, {"client": "node-memcached"}),
    "emcache": (fillers.emcache, {"client": "emcache"}),
    "gomemcache": (fillers.gomemcache, {"client": "gomemcache"}),
    "spymemcached": (fillers.spymemcached, {"client": "spymemcached", "behaviors": {}}),
    "spymemcached's ring": (
        having(fillers.spymemcached, "KetamaConnectionFactory"),
        {"client": "spymemcached", "behaviors": {"connectionFactory": "KetamaConnectionFactory"}},
    ),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_names_the_writer_and_writes_a_file_that_verify_passes(servers, writer, tmp_path):
    fill, expected = WRITERS[writer]
    fill([servers[at] for at in (3, 0, 4, 2, 1)], KEYS)
    file = tmp_path / "cluster.toml"
    found = detect(servers, "--write", file)
    best = found["matches"][0]
    assert best["agreement"] == 1 and best["chance"] < 0.3
    assert any(expected.items() <= one.items() for one in [best, *best["equivalents"]]), best
    checked = json.loads(run(command_path(), "verify", "--config", file, "--json"))["checked"]
    assert checked == found["checked"] >= 400


def test_python_gives_a_cluster_in_the_clients_order(servers):
    fillers.pylibmc(servers[::-1], KEYS, {"hash": "fnv1a_32"})
    found = shardhash.detect(fillers.specs(servers), sample=100)
    best = found.matches[0]
    assert found and found.checked == 500
    assert (best.client, best.behaviors, best.agreement) == ("pylibmc", {"hash": "fnv1a_32"}, 1)
    assert list(map(str, best.cluster.servers)) == fillers.specs(servers[::-1])
    assert shardhash.verify(best.cluster)
    assert "-s " + ",".join(fillers.specs(servers[::-1])) in command(servers)


def test_the_json_holds_a_cluster_file_with_the_weights(servers):
    specs = [f"{spec}:{at + 1}" for at, spec in enumerate(fillers.specs(servers))]
    client = require_module("pylibmc").Client(specs, WEIGHTED)
    assert not client.set_multi(dict.fromkeys(KEYS, "v"))
    found = json.loads(run(command_path(), "detect", "--servers", ",".join(specs), "--json"))
    cluster = shardhash.Cluster.from_json(json.dumps(found["matches"][0]["cluster"]))
    assert list(cluster.index_many(KEYS)) == list(map(client.hash, KEYS))


def test_a_yaml_file_is_refused_before_the_servers_are_read(servers, tmp_path):
    assert command(servers, "--write", tmp_path / "cluster.yml", status=2) == ""


def test_python_refuses_a_cluster_for_the_servers():
    with pytest.raises(TypeError, match=r"cluster\.servers"):
        shardhash.detect(shardhash.Cluster(["127.0.1.1"]))


def test_two_clients_are_no_match(servers, tmp_path):
    fillers.pylibmc(servers, KEYS[:800], WEIGHTED)
    fillers.pymemcache(servers, KEYS[800:])
    found = detect(servers, "--write", tmp_path / "cluster.toml", status=1)
    assert (found["verdict"], found["matches"]) == ("mixed", [])
    assert [part["client"] for part in found["partial"]] == ["pylibmc", "pymemcache"]
    assert not list(tmp_path.iterdir())


def test_keys_placed_at_random_fit_nothing(servers):
    keys = random.Random(1).sample(KEYS, len(KEYS))
    for at, server in enumerate(servers):
        with server.connect() as connection:
            fillers.store(connection, keys[at :: len(servers)])
    found = detect(servers, status=1)
    assert (found["verdict"], found["matches"], found["partial"]) == ("no_match", [], [])


@pytest.mark.parametrize("count", [0, 6])
def test_a_handful_of_keys_tells_nothing(servers, count):
    fillers.pylibmc(servers, KEYS[:count])
    found = detect(servers, status=3)
    assert (found["verdict"], found["matches"]) == ("too_few_keys", [])


def test_an_unreachable_server_gives_no_answer(servers):
    fillers.pylibmc(servers, KEYS, WEIGHTED)
    servers[1].stop()
    found = detect(servers, status=3)
    assert (found["verdict"], found["matches"]) == ("unchecked", [])
    assert found["servers"][1]["problem"]["kind"] == "unreachable"


@pytest.mark.parametrize("given", [[], ["127.0.0.1:port"]])
def test_bad_servers_are_refused(given):
    with pytest.raises(ValueError, match=r"no servers|bad port"):
        shardhash.detect(given)
