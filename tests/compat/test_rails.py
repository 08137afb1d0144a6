"""Rails and Dalli as users meet them: real servers, servers that are down, and warnings."""

import random
import subprocess
from urllib.parse import unquote_to_bytes

import pytest

import shardhash
from tests.compat.clients import rails
from tests.compat.test_clients import cluster_of
from tests.live.checking import both, counts
from tests.support import command_path
from tests.support.fillers import specs

KEYS = sorted(set(rails.keys(random.Random(1), 400)))
SERVERS = [f"127.77.0.{number}:11211" for number in (1, 2, 3)]
LONG = "views/0/" + "x" * 260


def values_on(server):
    """Every value that the server holds."""
    with server.connect() as connection, connection.makefile("rwb") as stream:

        def ask(command):
            stream.write(command + b"\r\n")
            stream.flush()

        ask(b"lru_crawler metadump hash")
        for line in list(iter(stream.readline, b"END\r\n")):
            ask(b"mg %s v" % unquote_to_bytes(line.split()[0].removeprefix(b"key=")))
            yield stream.read(int(stream.readline().split()[1]) + 2)[:-2].decode()


@pytest.mark.parametrize(
    "behaviors",
    [
        {},
        {"namespace": "my café", "hash_digest_class": "Digest::SHA1", "pool_size": 2},
        {"namespace": "n" * 230, "expires_in": 300},
    ],
    ids=["plain", "pooled", "long namespace"],
)
def test_each_key_is_on_the_named_server_and_verifies(memcached, behaviors):
    servers = [memcached() for _ in range(3)]
    rails.write({"servers": specs(servers), "behaviors": behaviors}, KEYS)
    cluster = shardhash.Cluster(specs(servers), behaviors, client="rails@6.1")
    for index, server in enumerate(servers):
        assert set(values_on(server)) == {key for key in KEYS if cluster.index(key) == index}
    assert counts(both("pass", specs(servers), behaviors, "rails@6.1")) == (len(KEYS), 0, 0)
    both("misplaced", [f"{servers[0].spec}:9", *specs(servers[1:])], behaviors, "rails@6.1")


def test_failover_reaches_dalli():
    shared = {"client": "rails@6.1", "servers": SERVERS, "down": SERVERS[:1]}
    cases = [{**shared, "behaviors": {"namespace": "a", "failover": on}} for on in (True, False)]
    for case, indexes in zip(cases, rails.ask(cases, KEYS), strict=True):
        cluster = cluster_of(case)
        assert (None in indexes) != case["behaviors"]["failover"]
        for key, index in zip(KEYS, indexes, strict=True):
            if index is not None:
                assert cluster.index(key) == index
            else:
                with pytest.raises(shardhash.NoServerError):
                    cluster.index(key)


@pytest.mark.parametrize(
    ("client", "settings", "key", "fixes"),
    [
        ("rails", [], "short", []),
        ("rails", [], LONG, ["rails@6.1", "load_defaults"]),
        ("rails", [], "я" * 42, ["rails@6.1", "load_defaults"]),
        ("rails", ["load_defaults=6.1"], LONG, ["rails@6.1"]),
        ("rails", ["load_defaults=7.1"], LONG, []),
        ("rails@6.1", [], LONG, ["load_defaults"]),
        ("rails@6.1", ["hash_digest_class=Digest::MD5"], LONG, []),
        ("dalli", ["namespace=Myapp"], LONG, ["dalli@2.7.11"]),
        ("dalli", ["namespace=Myapp"], "short", []),
        ("dalli", [], LONG, []),
        ("dalli@5.0.6", ["namespace=Myapp"], LONG, []),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_key_whose_place_is_in_doubt_gets_one_warning(client, settings, key, fixes):
    words = ["locate", "--client", client, "-s", ",".join(SERVERS), *[f"-b{s}" for s in settings]]
    done = subprocess.run([command_path(), *words, key, key], capture_output=True, check=True)
    warned = done.stderr.decode()
    assert warned.count(" is long, ") == bool(fixes)
    cluster = shardhash.Cluster(SERVERS, dict(s.split("=") for s in settings), client=client)
    assert (" is long, " in cluster.explain(key).reason) == bool(fixes)
    assert [m for m in ("rails@6.1", "load_defaults", "dalli@2.7.11") if m in warned] == fixes
