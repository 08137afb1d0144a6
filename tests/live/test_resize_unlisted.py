"""A resize on servers that list no keys, or are unfit for meta commands."""

import pytest

from tests.live.moving import passing, problems, put, value, warnings
from tests.live.resizing import KEYS, NOTE, QUICK, STAGES, Resizing, writes
from tests.live.test_login import LOGIN, PASSWORD, USER, by_sasl  # noqa: F401
from tests.support import require_module
from tests.support.stand_ins import scripted

NO_CRAWLER = (QUICK, "-o", "no_lru_crawler")


@pytest.fixture
def grow(memcached, tmp_path):
    """A modulo gains a third server, so the other two both gain keys and lose some."""
    servers = [memcached(*NO_CRAWLER) for _ in range(3)]
    return Resizing(tmp_path, servers[:2], servers).fill()


def specs(servers):
    return sorted(server.spec for server in servers)


def noted(change):
    return specs(server for server in change.servers if value(server, NOTE) is not None)


@pytest.mark.parametrize("flags", [("-o", "no_lru_crawler"), ("-X",), ("-C",)])
def test_a_server_that_nobody_reads_is_flushed(memcached, tmp_path, flags):
    old, new = memcached(QUICK, *flags), memcached(QUICK, *flags)
    change = Resizing(tmp_path, [old], [new]).fill(0).fill(1)
    assert f"would flush {new.spec}" in change.text("--at", "read-old")
    assert len(change.values(1)) == len(KEYS)
    found = change.at("read-old")
    assert (found["flushed"], found["copied"], change.values(1)) == ([new.spec], 0, {})
    assert "no key is copied" in warnings(found) and "no warm" not in warnings(found)
    found = change.through("prefer-old", "prefer-new")
    assert found["remaining"] is None and "stay at prefer-new" in warnings(found)
    assert len(change.values(0)) == len(KEYS)
    assert change.at("read-new")["flushed"] == [old.spec]
    assert change.values(0) == {}


def test_a_target_whose_source_is_unfit_loses_all_that_moves(memcached, tmp_path):
    fit, unfit, target = memcached(QUICK), memcached(*NO_CRAWLER), memcached(QUICK)
    change = Resizing(tmp_path, [fit, unfit], [target]).fill(0).fill(1)
    assert change.at("read-old")["flushed"] == []
    assert change.values(1).keys() == fit.holds(KEYS)


def test_a_release_before_1_6_13(memcached, tmp_path):
    old, new = memcached(QUICK), memcached(QUICK)
    change = Resizing(tmp_path, [old], [new]).fill()
    stats = {"pid": 1, "time": 9, "uptime": 2, "bytes_read": 1, "curr_items": 5}
    stats = "".join(f"STAT {name} {count}\r\n" for name, count in stats.items()).encode()
    replies, heard = (b"VERSION 1.5.16\r\n", b"END\r\n", b"OK\r\n"), []
    with scripted(*replies, stats=stats + b"STAT version 1.5.16\r\nEND\r\n", heard=heard) as spec:
        found = change.dry("read-old", f"--connect={new.spec}={spec}")
    assert found["flushed"] == [new.spec] and "lacks the meta commands" in warnings(found)
    assert not any(line.startswith((b"m", b"flush")) for line in heard)


def test_shared_servers_that_were_never_swept_hold_up_a_rollback(grow):
    shared = specs(grow.sides[0])
    found = grow.at("read-old")
    assert "nothing shows whether an earlier change" in warnings(found)
    found = grow.through(*STAGES[2:])
    assert "can't be swept" in warnings(found)
    assert found["outdated"] == noted(grow) == shared
    assert len(grow.values(0, KEYS)) == len(KEYS)

    # The journal knows, even where the note has been evicted.
    with grow.servers[0].connect() as connection:
        connection.sendall(b"delete %s\r\n" % NOTE.encode())
        assert connection.recv(99) == b"DELETED\r\n"
    assert grow.at("read-new", verdict="leftovers")["outdated"] == shared
    assert "have every application at read-new" in grow.refusal("--at", "prefer-new", "--apply")
    before = writes(grow.servers)
    assert grow.dry("read-new", "--flush", verdict="leftovers")["flushed"] == shared[:1]
    assert writes(grow.servers) == before
    found = grow.at("read-new", "--flush", "--force", verdict="leftovers")
    assert (found["flushed"], found["outdated"]) == (shared[:1], shared[1:])
    assert 0 < len(grow.values(0)) < len(grow.moving())
    found = grow.at("read-new", "--flush")
    assert (found["flushed"], found["next"]) == (shared[1:], "prefer-new")
    assert (grow.values(0), noted(grow)) == ({}, [])
    assert grow.at("read-new", "--flush")["flushed"] == []


def test_a_later_change_finds_the_note_and_force_clears_it(grow, tmp_path):
    grow.through(*STAGES[1:5])
    assert "--at read-new --towards old" in grow.refusal("--at", "prefer-new", "--apply")
    grow.at("new")
    (folder := tmp_path / "later").mkdir()
    shrink = Resizing(folder, *grow.sides[::-1])
    found = shrink.at("read-old", verdict="leftovers")
    assert "--flush" in warnings(found) and "--force" in warnings(found)
    found = shrink.at("read-old", "--force")
    assert (found["flushed"], found["outdated"], noted(shrink)) == ([], [], [])
    assert len(grow.values(0, KEYS)) == len(KEYS)
    assert shrink.at("read-old")["next"] == "prefer-old"


def test_servers_with_no_mark_are_flushed_one_at_a_time_on_request(grow):
    flushed = [grow.at("read-old", "--flush")["flushed"] for _ in range(3)]
    assert flushed == [*([spec] for spec in specs(grow.sides[0])), []]
    assert "earlier change" not in warnings(grow.at("read-old"))
    # Hosts write there again, so the flush no longer vouches for them.
    grow.fill()
    assert grow.through(*STAGES[2:5])["outdated"] == specs(grow.sides[0])


def test_a_server_that_gains_no_key_needs_no_cleaning(memcached, tmp_path):
    servers = [memcached(*NO_CRAWLER) for _ in range(3)]
    change = Resizing(tmp_path, servers[:2], servers, [{"ketama": True}] * 2).fill()
    put(servers[0], NOTE)
    found = change.at("read-old", "--flush")
    assert (found["flushed"], found["outdated"]) == ([], [])


def test_with_a_prefix_no_server_is_flushed_unasked(memcached, tmp_path):
    old, new = memcached(*NO_CRAWLER), memcached(*NO_CRAWLER)
    change = Resizing(tmp_path, [old], [new]).fill(0).fill(1)
    change.flags = ["--prefix", "key:"]
    assert change.through(*STAGES[1:])["outdated"] == [old.spec]
    assert len(change.values(0)) == len(change.values(1)) == len(KEYS)


def test_the_note_is_no_key_of_the_clients(memcached, tmp_path):
    change = Resizing(tmp_path, [memcached(QUICK)], [memcached(QUICK)])
    put(change.servers[0], NOTE)
    assert change.at("read-old")["copied"] == 0
    assert noted(change) == [change.servers[0].spec]


def test_one_server_under_two_addresses_is_not_flushed(memcached, tmp_path):
    old, new = memcached(*NO_CRAWLER, "-C"), memcached(QUICK)
    change = Resizing(tmp_path, [old], [new]).fill()
    found = change.at("read-old", f"--connect={new.spec}={old.spec}", verdict="incomplete")
    assert "are one server" in problems(found)
    assert len(change.values(0)) == len(KEYS)


def test_a_passing_fault_is_not_taken_for_a_lack(memcached, tmp_path):
    old, new = memcached(QUICK), memcached(QUICK)
    change = Resizing(tmp_path, [old], [new]).fill(1)
    for instead in (None, b""):

        def spoil(sent, instead=instead):
            return instead if sent.startswith(b"lru_crawler") else sent

        with passing(new, spoil) as tunnel:
            flags = [f"--connect={new.spec}={tunnel}", "--timeout", 0.5]
            assert "no warm" not in problems(change.at("read-old", *flags, verdict="incomplete"))
    assert len(change.values(1)) == len(KEYS) and not change.journal.exists()


def test_a_server_that_refuses_the_flush(memcached, tmp_path):
    change = Resizing(tmp_path, [memcached(QUICK)], [memcached(*NO_CRAWLER, "-F")]).fill(1)
    assert "--disable-flush-all" in problems(change.at("read-old", verdict="incomplete"))
    assert change.standing() == ("read-old", "new", False, None)


@pytest.mark.parametrize("release", ["system"])
def test_sasl(by_sasl, tmp_path, monkeypatch):  # noqa: F811
    kept, added = by_sasl(), by_sasl()
    pylibmc = require_module("pylibmc")
    clients = [pylibmc.Client([server.spec], binary=True, **LOGIN) for server in (kept, added)]
    for client in clients:
        client.set("key", "v")
    change = Resizing(tmp_path, [kept], [kept, added])
    change.flags = ["--username", USER]
    monkeypatch.setenv("SHARDHASH_PASSWORD", "wrong")
    assert "refused the login" in problems(change.at("read-old", verdict="incomplete"))
    monkeypatch.setenv("SHARDHASH_PASSWORD", PASSWORD)
    found = change.at("read-old")
    assert (found["flushed"], found["hosts"]["answer"]) == ([added.spec], "cannot_tell")
    assert [client.get("key") for client in clients] == ["v", None]
    assert change.through(*STAGES[2:])["outdated"] == [kept.spec]
    assert clients[0].get(NOTE) == b""
    assert PASSWORD not in change.journal.read_text()
    change.at("read-new", verdict="leftovers")
    change.at("read-new", "--force")
    assert (clients[0].get(NOTE), clients[0].get("key")) == (None, "v")
