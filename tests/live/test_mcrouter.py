"""`verify` and `detect` on real servers, filled by the rule that the recorded answers confirm."""

import json

import pytest

import shardhash
from tests.live.checking import both, counts
from tests.support import command_path, run
from tests.support.fillers import specs

KEYS = [f"user:u{n * 7919}" + "|#|tail" * (n % 5 == 0) for n in range(1500)]


@pytest.mark.parametrize("behaviors", [{}, {"hash_func": "Crc32"}])
def test_the_pool_is_verified_and_found_in_any_order(memcached, behaviors):
    servers = [memcached() for _ in range(5)]
    listed = specs(servers)
    cluster = shardhash.Cluster(listed, behaviors, client="mcrouter")
    for index, server in enumerate(servers):
        own = [key for key in KEYS if cluster.index("/region/cluster/" + key) == index]
        with server.connect() as connection:
            sets = "".join(f"set {key} 0 0 1 noreply\r\nv\r\n" for key in own)
            connection.sendall(sets.encode() + b"mn\r\n")
            assert connection.recv(4) == b"MN\r\n"

    assert counts(both("pass", listed, behaviors, "mcrouter")) == (len(KEYS), 0, 0)
    both("misplaced", listed, {"salt": "s", **behaviors}, "mcrouter")
    shuffled = listed[2:] + listed[:2]
    best = shardhash.detect(shuffled).matches[0].cluster
    assert (best.client, best.servers) == ("mcrouter", cluster.servers)
    assert best.behaviors == cluster.behaviors


def test_a_replicated_pool_is_verified_warmed_and_swept_as_one(memcached, tmp_path):
    servers = [memcached() for _ in range(3)]
    old, new = tmp_path / "old.json", tmp_path / "new.json"
    for path, listed in [(old, servers[:2]), (new, servers)]:
        pools = {"A": {"servers": specs(listed)}}
        path.write_text(json.dumps({"pools": pools, "route": "AllSyncRoute|Pool|A"}))
    for server in servers[:2]:
        with server.connect() as connection:
            sets = "".join(f"set {key} 0 0 1 noreply\r\nv\r\n" for key in KEYS[:200])
            connection.sendall(sets.encode() + b"mn\r\n")
            assert connection.recv(4) == b"MN\r\n"

    assert json.loads(run(command_path(), "verify", "--config", old, "--json"))["misplaced"] == 0
    journal = ["--journal", tmp_path / "journal", "--apply"]
    run(command_path(), "warm", old, new, *journal)
    run(command_path(), "warm", old, new, *journal, "--finish")
    run(command_path(), "sweep", old, new, "--apply")
    assert [len(server.holds(KEYS[:200])) for server in servers] == [200] * 3
