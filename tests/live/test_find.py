"""`find`, on copies that real clients with two configurations have left."""

import re

import pytest

import shardhash
from tests.live.operating import client, command, put, report, six, specs, stats
from tests.support import fillers, free_port, require_module
from tests.support.sites import Site, answer

SECRET = b"sesame-street"


def described(server, key):
    return re.sub(rb" (la|exp)=\S+", b"", answer(server, b"me " + key.encode(), b"\r\n"))


@pytest.mark.parametrize("release", ["system", "newer"])
def test_every_copy_and_the_one_that_the_client_gets(memcached):
    servers = six(memcached)
    own = client(servers).hash("user:1")
    holders = [servers[own], servers[own - 1], servers[own - 2]]
    for server, value, lifetime in zip(holders, [SECRET, SECRET, b"old"], [0, 500, 0], strict=True):
        put(server, "user:1", value, lifetime)
    before = [described(server, "user:1") for server in holders]
    found = report("find", servers, "user:1", status=1)
    copies = {copy["server"]: copy for copy in found["copies"]}
    rows = [copies[server.spec] for server in holders]
    assert [(row["is_owner"], row["bytes"]) for row in rows] == [
        (True, 13),
        (False, 13),
        (False, 3),
    ]
    assert [row["ttl"] for row in rows] == [None, pytest.approx(500, abs=30), None]
    assert rows[0]["variant"] == rows[1]["variant"] != rows[2]["variant"]
    assert (len(copies), found["equal"], found["owner"]) == (3, False, holders[0].spec)
    assert all(0 <= row["idle"] < 30 for row in rows)
    done = command("find", servers, "user:1", "--delete-strays", status=1)
    assert f"from {holders[0].spec}; 2 other servers have stray copies, 1 of another" in done.stdout
    assert "add --apply" in done.stderr and SECRET.decode() not in done.stdout + str(found)
    # Neither a fetch nor a new CAS value, and on the other servers not even a miss.
    assert [described(server, "user:1") for server in holders] == before
    assert b"fetch=no" in before[0] and stats(servers[own - 3])["cmd_get"] == "0"

    command("find", servers, "user:1", "--apply", status=2)
    found = report("find", servers, "user:1", "--delete-strays", "--apply")
    assert sum(copy["deleted"] for copy in found["copies"]) == 2
    assert [server for server in servers if server.holds(["user:1"])] == holders[:1]
    assert report("find", servers, "user:1")["equal"] is None
    assert "misses" in command("find", servers, "user:2").stdout


def test_a_frameworks_key_in_each_form(memcached):
    servers = six(memcached)
    site = Site(servers, ["flags:all"])
    flags = ["--client", "django", "-bBACKEND=PyLibMCCache", "-bKEY_PREFIX=shop"]
    for words in (
        ["flags:all"],
        ["--stored", "shop:1:flags:all"],
        ["--stored", "shop%3A1%3Aflags%3Aall"],
    ):
        (copy,) = report("find", servers, *flags, *words)["copies"]
        assert (copy["server"], copy["is_owner"]) == (site.homes["flags:all"], True)
    assert "add --stored" in command("find", servers, *flags, "shop:1:flags:all").stderr
    stray = next(server for server in servers if server.spec != site.homes["flags:all"])
    put(stray, "shop:1:flags:all")
    cluster = shardhash.Cluster.from_client(site.cache)
    assert len(shardhash.find(cluster, "flags:all", delete_strays=True).copies) == 2
    found = shardhash.find(cluster, "flags:all", delete_strays=True, apply=True)
    assert (found.key, str(found).endswith("now deleted")) == (b"shop:1:flags:all", True)
    assert (stray.holds(["shop:1:flags:all"]), site.cache.get("flags:all")) == (set(), 1)


def test_replicas_are_no_strays(memcached):
    servers, behaviors = six(memcached), {"num_replicas": 2}
    fillers.pylibmc(servers, ["a key"], behaviors, binary=True)
    flags = ["-bnum_replicas=2", "-bbinary=true", "--delete-strays", "--apply"]
    found = report("find", servers, "a key", *flags)
    assert [copy["is_stray"] for copy in found["copies"]] == [False] * 3
    assert (sum(copy["is_owner"] for copy in found["copies"]), found["equal"]) == (1, True)


def test_a_key_stays_one_word_of_its_command(memcached):
    server = memcached()
    put(server, "kept")
    assert report("find", [server], "a\r\nflush_all")["copies"] == []
    assert server.holds(["kept"])
    assert "1 to 250" in command("find", [server], "k" * 251, status=2).stderr


def test_servers_that_cannot_be_asked(memcached):
    servers = [memcached(), memcached("-B", "binary")]
    listed = [*specs(servers), f"{servers[0].host}:{free_port()}"]
    found = report("find", listed, "user:1", status=3)
    assert [one["problem"]["kind"] for one in found["problems"]] == ["refused", "unreachable"]
    assert "no server has" not in command("find", listed, "user:1", status=3).stdout


def test_a_key_of_the_wrong_type_deletes_nothing():
    listed = [f"127.0.0.{n}:1" for n in range(1, 9)]
    real = require_module("pymemcache").HashClient(listed).hasher.get_node
    key = next(key for key in map(str, range(99)) if real(key) != real(key.encode()))
    with pytest.raises(ValueError, match="str and bytes"):
        shardhash.find(shardhash.Cluster(listed, client="pymemcache"), key.encode())
