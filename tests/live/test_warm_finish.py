"""The rule of `--finish`: a key stays on its target only if its source is shown to be unchanged."""

import pytest

import shardhash
from tests.live.moving import (
    Change,
    Replacement,
    ask,
    meta,
    move_slabs,
    offered,
    problems,
    put,
    stat,
    value,
    warnings,
)
from tests.support import fillers, require_module, run


def cas(server, key):
    return int(meta(server, "mg", key, "c u").split()[1][1:])


ON_TARGET = {
    "set": lambda server: put(server, "a", b"9"),
    "incr": lambda server: meta(server, "ma", "a"),
    "append": lambda server: put(server, "a", b"0", "MA"),
    "cas": lambda server: put(server, "a", b"9", f"C{cas(server, 'a')}"),
}
ON_SOURCE = {
    "set": lambda server: put(server, "a", b"7"),
    "delete": lambda server: meta(server, "md", "a"),
    "incr": lambda server: meta(server, "ma", "a"),
    "the same bytes": lambda server: put(server, "a", b"5"),
}


@pytest.mark.parametrize("on_source", ON_SOURCE)
@pytest.mark.parametrize("on_target", ON_TARGET)
def test_a_key_that_changed_on_both_servers_is_deleted(change, on_source, on_target):
    put(change.source, "a", b"5")
    change.warm()
    ON_TARGET[on_target](change.target)
    ON_SOURCE[on_source](change.source)
    assert change.finish()["removed"] == 1 and change.copies("ab") == [None, b"v"]


def test_a_key_with_no_copy_is_deleted_if_it_is_on_both_servers(change):
    change.warm()
    for server, key in [(change.source, "y"), (change.target, "y"), (change.target, "z")]:
        put(server, key)
    found = change.finish()
    assert (found["removed"], found["overwritten"]) == (1, 1)
    assert change.copies("yz") == [None, b"v"]


@pytest.mark.parametrize("side", ["source", "target"])
def test_the_slab_mover_is_not_taken_for_a_client(change, release, side):
    change.warm()
    server = getattr(change, side)
    before = cas(server, "a")
    move_slabs(server)
    assert (cas(server, "a") != before) == (release == "system")
    put(change.source, "a", b"2")
    assert change.run("warm")["overwritten"] == 0
    found = change.finish()
    assert (found["removed"], found["unchanged"], found["overwritten"]) == (1, 3, 0)
    assert change.copies("ab") == [None, b"v"]


def test_a_rerun_goes_on_after_the_slab_mover(change):
    change.warm()
    move_slabs(change.target)
    put(change.source, "a", b"2")
    put(change.source, "e")
    assert change.warm()["copied"] == 1 and change.copies("a") != [b"v"]


@pytest.mark.parametrize("release", ["newer"])
@pytest.mark.parametrize("finish", [False, True])
def test_a_write_that_keeps_the_cas_value_is_noticed(change, finish):
    put(change.source, "b", b"1", "E73")
    put(change.source, "c", b"v", "E74")
    change.warm()
    before = [cas(change.source, key) for key in "abc"]
    meta(change.source, "md", "a", "x")
    put(change.source, "b", b"2", "E73")
    put(change.source, "c", b"v", "E74 F1")
    assert [cas(change.source, key) for key in "abc"] == before
    assert change.warm(*["--finish"] * finish)["unchanged"] == 1
    assert change.copies("abc") == ([None] * 3 if finish else [b"", b"2", b"v"])


def test_keys_that_only_base64_can_name(change):
    keys = [f"user {n}" for n in range(20)]
    for key in keys:
        put(change.source, key)
    change.warm()
    for key in keys[:11]:
        put(change.source, key, b"2")
    found = change.finish()
    assert (found["removed"], found["vanished"]) == (11, 0)
    assert change.copies(keys) == [None] * 11 + [b"v"] * 9


def test_a_key_that_only_the_binary_protocol_can_name(change):
    key = "long key" * 30
    source, target = (
        require_module("pylibmc").Client([server.spec], binary=True)
        for server in (change.source, change.target)
    )
    source.set(key, "1")
    found = change.warm()
    assert (found["copied"], found["skipped"]) == (4, 1) and "186 bytes" in warnings(found)
    target.set(key, "2")
    assert change.finish()["removed"] == 1 and target.get(key) is None
    assert change.sweep("--force")["deleted"] == 5 and source.get(key) is None


def test_a_key_that_cannot_be_deleted_is_not_passed_over(memcached, tmp_path):
    change = Replacement(tmp_path, memcached(), memcached("-B", "ascii"), "a")
    change.warm()
    for server in (change.source, change.target):
        fillers.store(server.connect(), ["\x01" * 200])
    assert "with the client that wrote them" in problems(change.finish(verdict="incomplete"))


def test_a_finish_that_came_too_early_looks_again(change):
    change.warm()
    assert change.finish()["removed"] == 0
    put(change.source, "a", b"2")
    meta(change.source, "md", "b")
    found = change.finish()
    assert found["removed"] == 2 and "came too early" in warnings(found)
    assert change.copies("abc") == [None, None, b"v"]


def test_a_second_look_spares_what_clients_wrote_after_the_first(change):
    change.warm()
    put(change.source, "a", b"2")
    meta(change.source, "md", "b")
    meta(change.source, "md", "c", "I")
    assert change.finish()["removed"] == 3
    for key in "abcz":
        put(change.target, key, b"client")
    assert change.run("warm", "--finish")["removed"] == 0
    found = change.finish()
    assert (found["removed"], found["warnings"]) == (0, [])
    assert change.sweep()["deleted"] == 3 and change.copies("abcz") == [b"client"] * 4
    change.source.stop()
    assert change.finish()["finished"] and stat(change.target, "curr_items") == 5


@pytest.mark.parametrize("is_swept", [False, True])
def test_after_clients_went_back_no_value_of_theirs_is_trusted(change, is_swept):
    change.warm()
    change.finish()
    put(change.target, "z", b"client")
    if is_swept:
        change.sweep("--force")
    # On the old server they delete "z", which leaves no trace, and write "b".
    put(change.source, "b", b"2")
    change.finish()
    assert change.copies("az") == [None if is_swept else b"v", None]


def test_the_same_holds_if_they_went_back_before_any_finish(change):
    change.warm()
    for key in "az":
        put(change.target, key, b"client")
    change.warm(verdict="switched")
    put(change.source, "b", b"2")
    change.warm(verdict="leftovers")
    change.finish()
    assert change.copies("bcz") == [None, b"v", None]


def test_after_the_sweep_a_server_that_stays_must_still_be_listed(memcached, tmp_path):
    servers = [memcached() for _ in range(2)]
    change = Change(tmp_path, *(shardhash.Cluster(fillers.specs(servers[:n])) for n in (1, 2)))
    change.warm()
    change.finish()
    change.sweep()
    ask(servers[0], b"lru_crawler disable\r\n")
    change.finish(verdict="incomplete")


def test_a_byte_rate_does_not_lengthen_the_lifetimes_that_it_records(memcached, tmp_path):
    change = Replacement(tmp_path, memcached(), memcached(), "abcde")
    change.warm()
    for key in "abcde":
        put(change.source, key, b"x" * 100_000, "T3600")
    assert change.finish("--rate", "100kB")["removed"] == 5
    assert change.finish()["warnings"] == []


def test_a_server_that_lists_no_keys_is_still_cleared_of_outdated_copies(change):
    change.warm()
    put(change.source, "a", b"2")
    assert ask(change.target, b"lru_crawler disable\r\n") == b"OK\r\n"
    found = change.finish(verdict="incomplete")
    assert (found["removed"], found["finished"]) == (1, False)
    assert "could not be compared" in warnings(found)
    ask(change.target, b"lru_crawler enable\r\n")
    run(*offered(found))


def test_writes_to_a_replica_that_stays_are_not_taken_for_old_clients(memcached, tmp_path):
    servers, behaviors = [memcached() for _ in range(4)], {"num_replicas": 1}
    keys = [f"user:{n}" for n in range(300)]
    clusters = (shardhash.Cluster(fillers.specs(servers[:n]), behaviors) for n in (3, 4))
    change = Change(tmp_path, *clusters)
    fillers.pylibmc(servers[:3], keys, behaviors, binary=True)
    change.warm()
    change.finish()
    fillers.pylibmc(servers, [*keys, *(f"new{key}" for key in keys)], behaviors, binary=True)
    assert change.sweep()["warnings"] == []
    assert change.finish()["removed"] == 0
    assert all(value(servers[change.new.index(key)], key) for key in keys)
