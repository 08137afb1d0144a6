"""`diff` on two descriptions of one deployment, and on changes that rename keys."""

import json
import subprocess

import pytest

from shardhash import Cluster
from tests.support import OWN_NETWORK, command_path, fillers, require_module, run
from tests.support.sites import Site

KEYS = [f"user:{number * 7919:x}" for number in range(600)]
SERVERS = [f"127.0.1.{n}:11211" for n in range(1, 7)]
HASHED = {"_hash_with_prefix_key": True}


@pytest.fixture
def servers(memcached):
    return [memcached(host=f"{OWN_NETWORK}.8.{n}") for n in (1, 2, 3)]


def diff(*words, keys=None):
    words = [command_path(), "diff", "--json", *words, *["--keys", "-"] * bool(keys)]
    return json.loads(run(*words, input="\n".join(keys or [])))


def codes(found):
    return {advice["code"] for advice in found["advice"]}


def figures(found):
    return (found["moved"], found["cold"]) if isinstance(found, dict) else (found.moved, found.cold)


@pytest.mark.parametrize("backend", ["PyLibMCCache", "PyMemcacheCache"])
def test_one_django_site_described_in_three_ways(servers, tmp_path, backend):
    site = Site(servers, KEYS, backend=backend)
    live, detected = Cluster.from_client(site.cache), tmp_path / "detected.toml"
    live.save(tmp_path / "saved.toml")
    run(command_path(), "detect", "--servers", ",".join(site.specs), "--write", detected)
    saved, found = Cluster.from_file(tmp_path / "saved.toml"), Cluster.from_file(detected)
    for old, new in (live, saved), (saved, live), (saved, found), (found, saved), (found, live):
        assert figures(old.diff(new, KEYS)) == (0, 0)
        assert figures(old.diff(new, site.stored.values(), stored=True)) == (0, 0)
        if backend == "PyLibMCCache":
            assert (figures(whole := old.diff(new)), whole.exact) == ((0, 0), True)
    for files in [site.file(tmp_path), detected], [detected, site.file(tmp_path)]:
        for found in (
            diff(*files, keys=KEYS),
            diff(*files, "--stored", keys=[*site.stored.values()]),
        ):
            assert figures(found) == (0, 0)
            assert "compared_as_stored" in codes(found)


def test_a_real_change_shows_through_the_two_descriptions(servers, tmp_path):
    site = Site(servers, KEYS)
    shrunk = Site(servers[:2], KEYS)
    moved = sum(site.homes[key] != shrunk.homes[key] for key in KEYS) / len(KEYS)
    plain = Cluster(shrunk.specs)
    for old in Cluster.from_client(site.cache), Cluster.from_file(site.file(tmp_path)):
        assert figures(old.diff(plain, KEYS)) == (moved, moved)
        assert figures(old.diff(plain)) == pytest.approx((2 / 3, 2 / 3))


def cluster(client, **behaviors):
    return Cluster(SERVERS, behaviors, client=client)


def django(prefix, **settings):
    return cluster("django", BACKEND="PyLibMCCache", KEY_PREFIX=prefix, **settings)


def flask(prefix):
    backend = require_module("cachelib").MemcachedCache(SERVERS, key_prefix=prefix)
    return Cluster.from_client(backend)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (django("shop"), cluster("pylibmc", namespace="shop:1:", **HASHED)),
        (django("shop"), cluster("pylibmc", namespace="shop:", **HASHED)),
        (cluster("rails", namespace="app"), cluster("dalli", namespace="app")),
        (cluster("rails", namespace="app"), cluster("dalli")),
        (
            cluster("pylibmc", namespace="app:", hash="fnv1a_64", **HASHED),
            Cluster(
                [f"{server}:1" for server in SERVERS],
                {"distribution": "modula"},
                client="twemproxy",
            ),
        ),
    ],
)
def test_other_descriptions_of_one_deployment(one, other):
    assert figures(one.diff(other, KEYS)) == figures(other.diff(one, KEYS)) == (0, 0)


def test_flask_and_its_saved_file(tmp_path):
    flask("app_").save(tmp_path / "saved.toml")
    assert figures(flask("app_").diff(Cluster.from_file(tmp_path / "saved.toml"), KEYS)) == (0, 0)
    assert flask("app_").diff(flask("web_"), KEYS).cold == 1


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (cluster("pylibmc"), cluster("pylibmc", namespace="b:")),
        (cluster("pylibmc"), cluster("dalli", namespace="b")),
        (cluster("dalli", namespace="a"), cluster("dalli")),
        (cluster("pymemcache", key_prefix="a:"), cluster("pymemcache", key_prefix="b:")),
        (cluster("rails"), cluster("rails", namespace="app")),
        (django("shop"), django("store")),
        (django("shop"), django("shop", VERSION=2)),
        (django("shop"), cluster("pylibmc", namespace="store:")),
    ],
)
def test_a_change_of_every_name_makes_every_key_cold(one, other):
    assert one.diff(other, KEYS).cold == other.diff(one, KEYS).cold == 1


def test_a_new_namespace_moves_no_key_and_loses_all(servers):
    pylibmc, specs = require_module("pylibmc"), fillers.specs(servers)
    fillers.pylibmc(servers, KEYS, {"namespace": b"a:"})
    assert pylibmc.Client(specs, {"namespace": b"b:"}).get_multi(KEYS) == {}
    words = ["--servers", ",".join(specs), "-b", "namespace=a:", "--to-behavior", "namespace=b:"]
    stored = ["a:" + key for key in KEYS]
    for found in diff(*words), diff(*words, keys=KEYS), diff(*words, "--stored", keys=stored):
        assert (figures(found), "renamed_keys" in codes(found)) == ((0, 1), True)
    done = subprocess.run([command_path(), "diff", *words], capture_output=True, text=True)
    assert done.stdout.startswith("Every key goes cold")
    assert '"a:key" before and as "b:key" after' in done.stderr


def test_only_the_keys_that_are_respelt_go_cold():
    # Rails escapes a key that is not ASCII, and Dalli alone does not.
    old, new = (Cluster(SERVERS[:1], client=client) for client in ("dalli", "rails"))
    keys = ["a", "b", "c", "café"]
    assert figures(old.diff(new, keys)) == (0, 0.25)
    assert figures(new.diff(new, keys)) == (0, 0)
    flags = ["--servers", SERVERS[0], "--client", "dalli", "--to-client", "rails"]
    assert figures(diff(*flags, keys=keys)) == (0, 0.25)


def gate(*words):
    words = [command_path(), "diff", "--max-moved", "1", *words]
    return subprocess.run(words, capture_output=True, text=True)


def test_a_prefix_in_a_flag_is_a_change(servers):
    fillers.pylibmc(servers, KEYS)
    before = {key: server.spec for server in servers for key in server.holds(KEYS)}
    site = Site(servers, KEYS, prefix="new")
    moved = sum(site.homes[key] != before[key] for key in KEYS) / len(KEYS)
    words = ["--servers", ",".join(site.specs), "--to-client=django"]
    words += ["--to-behavior=BACKEND=PyLibMCCache", "--to-behavior=KEY_PREFIX=new"]
    assert figures(diff(*words, keys=KEYS)) == (moved, 1)
    assert gate(*words).returncode == 1
    words = ["--servers", ",".join(SERVERS), "--client=dalli", "--to-client=rails"]
    assert gate(*words, "--to-behavior=namespace=new").returncode == 1


def test_a_gate_that_passes_on_an_assumption_says_so(tmp_path):
    django("shop").save(old := tmp_path / "old.toml")
    cluster("pylibmc").save(new := tmp_path / "new.toml")
    for other in old, new:
        done = gate(old, other)
        assert done.returncode == 0
        assert ("warning: --max-moved passes only" in done.stderr) == (other == new)


@pytest.mark.parametrize(
    ("old", "new", "which"),
    [
        ("rails@6.1", "rails@7.1", "of more than 250 bytes are"),
        ("dalli@5.2.0", "dalli@5.2.1", "of more than 186 bytes that are not plain ASCII are"),
        ("dalli", "rails", "not plain ASCII are"),
    ],
)
def test_a_change_that_renames_only_unusual_keys_is_not_exact(old, new, which):
    found = diff("--servers", ",".join(SERVERS), "--client", old, "--to-client", new)
    assert (figures(found), found["exact"]) == ((0, 0), False)
    assert any(a["code"] == "some_keys_renamed" and which in a["message"] for a in found["advice"])
    assert cluster(new).diff(cluster(new)).exact


def test_another_backend_is_blamed_as_another_client():
    words = ["--servers", ",".join(SERVERS), "--client=django", "-bBACKEND=PyLibMCCache"]
    advice = diff(*words, "--to-behavior=BACKEND=PyMemcacheCache")["advice"]
    assert "pymemcache places keys otherwise than pylibmc" in str(advice)
