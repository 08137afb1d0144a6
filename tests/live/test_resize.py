"""What `shardhash resize` writes at each stage, to servers that list their keys."""

import subprocess
import threading
import time

import pytest

from tests.live.moving import ask, lifetime, meta, passing, problems, put, value, warnings
from tests.live.resizing import KEYS, QUICK, STAGES, Host, Resizing, writes


@pytest.fixture
def grow(memcached, tmp_path):
    """A modulo gains a third server, so the other two both gain keys and lose some."""
    servers = [memcached(QUICK) for _ in range(3)]
    return Resizing(tmp_path, servers[:2], servers).fill()


@pytest.fixture
def swap(memcached, tmp_path):
    """Every key moves from one server to another."""
    return Resizing(tmp_path, [memcached(QUICK)], [memcached(QUICK)]).fill()


def as_filled(keys):
    return {key: key.encode() for key in keys}


def test_a_resize_and_its_rollback_miss_nothing_and_serve_nothing_stale(grow):
    truth, moving = as_filled(KEYS), grow.moving()
    assert 100 < len(moving) < 300
    route = [*STAGES, *STAGES[-2::-1]]
    for number, stage in enumerate(route):
        with Host(grow, stage) as host:
            for key in KEYS[number::20]:
                truth[key] = b"%d" % number
                host.set(key, truth[key])
            found = grow.at(stage)
            assert {key: host.get(key) for key in KEYS} == truth
        assert found["next"] == (None if number in (5, 10) else route[number + 1])
        own, other = (grow.values(side) for side in ((0, 1), (1, 0))[STAGES.index(stage) > 2])
        if number in (1, 6):
            assert own == other == {key: truth[key] for key in moving}
            assert (found["copied"], found["removed"]) == (len(moving), 0)
        elif number in (2, 7):
            # What has been written since the copy would miss once, so the host fills that in.
            alone = own.keys() - other.keys()
            assert found["remaining"] == len(alone) > 0
            with Host(grow, route[number + 1]) as host:
                for key in alone:
                    host.set(key, truth[key])
        elif number in (4, 5, 9, 10):
            assert other == {}
            assert (found["removed"] > 0) == (number in (4, 9))


def test_only_what_is_the_same_as_its_source_survives_the_cleaning(swap):
    (source,), (target,) = swap.sides
    planted = {
        "same": ("", "", True),
        "shorter": ("T900", "T300", True),
        "longer": ("T300", "T900", False),
        "endless": ("T300", "", False),
        "flags": ("F1", "F2", False),
    }
    for key, (on_source, on_target, _) in planted.items():
        put(source, key, flags=on_source)
        put(target, key, flags=on_target)
    for key in ("bytes", "stale source", "stale target"):
        put(source, key, b"v")
        put(target, key, b"w" if key == "bytes" else b"v")
    meta(source, "md", "stale source", "I")
    meta(target, "md", "stale target", "I")
    put(target, "deleted")
    before = {key: meta(target, "mg", key, "c u") for key in planted}

    found = swap.at("read-old")
    assert (found["removed"], found["copied"]) == (7, len(KEYS) + 5)
    for key, (*_, stays) in planted.items():
        assert (meta(target, "mg", key, "c u") == before[key]) == stays, key
    assert [value(target, key) for key in ("bytes", "deleted", "stale source")] == [
        b"v",
        None,
        None,
    ]
    assert 290 < lifetime(target, "longer") <= lifetime(source, "longer")
    assert meta(target, "mg", "flags", "f u") == b"HD f1\r\n"
    again = swap.at("read-old")
    assert (again["removed"], again["copied"], again["next"]) == (0, 0, "prefer-old")


def test_a_key_that_no_meta_command_can_name_is_not_copied(swap):
    (source,), (target,) = swap.sides
    key = b"\x01" * 200
    for server in (source, target):
        assert ask(server, b"set %s 0 0 1\r\nv\r\n" % key) == b"STORED\r\n"
    assert "1 keys are not copied" in warnings(swap.at("read-old"))
    assert (source.holds([key]), target.holds([key])) == ({key}, set())


def test_writes_that_overtake_their_copies_leave_nothing_outdated(swap):
    """The hosts' deletes reach the target after the values were read, and before they land."""
    (target,), raced = swap.sides[1], []

    def race(sent):
        if sent.startswith(b"ms ") and not raced:
            raced.extend(KEYS[:3])
            with Host(swap, "read-old") as host:
                host.set(raced[0], b"newer")
                host.delete(raced[1])
                host.touch(raced[2], 100)
        return sent

    with passing(target, race) as tunnel:
        found = swap.at("read-old", f"--connect={target.spec}={tunnel}")
    # All three landed, so only the second look can have removed them.
    assert (found["copied"], found["removed"]) == (len(KEYS), 3)
    assert swap.values(1) == as_filled(set(KEYS) - set(raced))


def test_a_run_that_is_killed_before_its_second_look_is_put_right(swap):
    (target,), has_copied, is_waiting, is_killed = (
        swap.sides[1],
        *(threading.Event() for _ in "123"),
    )

    def hold(sent):
        if sent.startswith(b"ms ") and not has_copied.is_set():
            with Host(swap, "read-old") as host:
                host.set(KEYS[0], b"newer")
            has_copied.set()
        elif sent.startswith(b"mg ") and has_copied.is_set():
            is_waiting.set()
            is_killed.wait(20)
        return sent

    with passing(target, hold) as tunnel:
        flags = ["--at", "read-old", "--apply", f"--connect={target.spec}={tunnel}"]
        with subprocess.Popen(swap.words("resize", *flags)) as process:
            try:
                assert is_waiting.wait(20)
                assert "another run is using it" in swap.refusal("--at", "read-old", "--apply")
                assert swap.standing() == ("read-old", "new", False, None)
            finally:
                process.kill()
                is_killed.set()
    assert value(target, KEYS[0]) == KEYS[0].encode()
    assert "--at read-old --towards new --apply" in swap.refusal("--at", "prefer-old", "--apply")
    assert swap.at("read-old")["removed"] == 1
    assert swap.values(1) == {**as_filled(KEYS), KEYS[0]: b"newer"}


def test_a_dry_run_counts_and_writes_nothing(grow, tmp_path):
    moving = grow.moving()
    put(*grow.place(1, leftover := moving.pop()))
    meta(grow.place(0, leftover)[0], "md", leftover)
    for stage in STAGES:
        before = writes(grow.servers), grow.journal.exists() and grow.journal.read_bytes()
        dry = grow.dry(stage, "--write", tmp_path / "next.toml")
        assert before == (writes(grow.servers), grow.journal.exists() and grow.journal.read_bytes())
        assert not (tmp_path / "next.toml").exists()
        assert (dry["applied"], dry["done"], dry["next"]) == (False, False, None)
        counts = {"read-old": (len(moving), 1), "read-new": (0, len(moving))}.get(stage, (0, 0))
        for found in (dry, grow.at(stage)):
            assert (found["copied"], found["removed"]) == counts


def test_the_first_look_at_old_deletes_nothing_but_the_end_of_a_rollback_does(swap):
    put(*swap.place(1, KEYS[0]))
    assert swap.through("old", "old")["next"] == "read-old"
    assert len(swap.values(1)) == 1
    found = swap.through("read-old", "old")
    assert (found["removed"], found["next"], swap.values(1)) == (len(KEYS), None, {})
    assert swap.values(0) == as_filled(KEYS)


def test_turning_round_at_read_new_copies_back(swap):
    swap.through(*STAGES[1:5])
    assert swap.values(0) == {}
    assert swap.at("read-new", "--towards", "old")["copied"] == len(KEYS)
    assert swap.at("read-new")["next"] == "prefer-new"
    assert swap.values(0) == as_filled(KEYS)


def test_new_hardware_under_an_old_name(memcached, tmp_path):
    kept, retired, fresh = (memcached(QUICK) for _ in range(3))
    ring = {"ketama_weighted": True}
    change = Resizing(tmp_path, [kept, retired], [kept, retired], (ring, ring)).fill()
    change.sides, change.flags = (
        ([kept, retired], [kept, fresh]),
        [f"--new-address={retired.spec}={fresh.spec}"],
    )
    change.files[1] = change.files[0]
    moving = change.moving()
    assert change.at("read-old")["copied"] == len(moving) == len(retired.holds(KEYS))
    assert "another change" in change.refusal(f"--new-address={kept.spec}={fresh.spec}")
    # One cluster with no other change is the same resize.
    change.files[0] = "--config"
    change.through(*STAGES[2:])
    assert (change.values(0), change.values(1)) == ({}, as_filled(moving))
    assert len(kept.holds(KEYS)) == len(KEYS) - len(moving)


@pytest.mark.parametrize("prefixes", [("", "app:"), ("app:v2:", "app:")])
def test_a_change_of_prefix_copies_nothing_but_cleans_and_sweeps(memcached, tmp_path, prefixes):
    servers = [memcached(QUICK), memcached(QUICK)]
    behaviors = [{"namespace": prefix} if prefix else {} for prefix in prefixes]
    change = Resizing(tmp_path, servers, servers, behaviors).fill()
    put(*change.place(1, KEYS[0]), KEYS[0].encode())
    found = change.at("read-old")
    assert (found["copied"], found["removed"]) == (0, 1)
    assert (change.values(0), change.values(1)) == (as_filled(KEYS), {})
    assert "stay at prefer-new" in warnings(change.through("prefer-old", "prefer-new"))
    put(*change.place(1, KEYS[1]))
    assert change.at("read-new")["removed"] == len(KEYS)
    assert (change.values(0), change.values(1)) == ({}, {KEYS[1]: b"v"})
    assert "change the prefix in a step of its own" in change.refusal(verb="warm")


def test_a_prefix_leaves_other_applications_alone(swap):
    for server in swap.servers:
        put(server, "theirs", server.spec.encode())
    swap.flags = ["--prefix", "key:"]
    swap.through(*STAGES[1:])
    assert [value(one, "theirs") for one in swap.servers] == [
        one.spec.encode() for one in swap.servers
    ]
    assert (swap.values(0), swap.values(1)) == ({}, as_filled(KEYS))


def test_settings_that_do_not_explain_the_keys(grow, tmp_path):
    wrong = Resizing(tmp_path, *grow.sides, [{"hash": "crc"}] * 2)
    before = writes(grow.servers)
    wrong.at("read-old", verdict="unexplained")
    assert writes(grow.servers) == before and not wrong.journal.exists()
    wrong.at("read-old", "--force")


def test_swapped_files_are_caught_by_the_times_of_last_access(swap, tmp_path):
    swapped = Resizing(tmp_path, *swap.sides[::-1])
    for _ in range(2):
        swap.sides[0][0].holds(KEYS)
    assert "comes first" in warnings(swapped.at("read-old", verdict="in_use"))
    assert swap.values(0) == as_filled(KEYS) and not swapped.journal.exists()


def test_a_delayed_flush_stops_the_copy(swap):
    ask(swap.sides[0][0], b"flush_all 600\r\n")
    assert "delayed flush_all" in problems(swap.at("read-old", verdict="incomplete"))
    assert swap.values(1) == {}


def test_a_target_without_room_is_warned_of(memcached, tmp_path):
    change = Resizing(tmp_path, [memcached(QUICK)], [memcached(QUICK, "-m", "2")])
    for key in KEYS[:30]:
        put(*change.place(0, key), b"v" * 100_000)
    found = change.dry("read-old")
    assert "will evict" in warnings(found)
    assert [load["has_room"] for load in found["servers"] if load["keys"]] == [False]


def test_the_rate_slows_the_copy(swap):
    began = time.monotonic()
    swap.at("read-old", "--rate", len(KEYS) * 2)
    assert time.monotonic() - began >= 0.5


def test_only_a_server_that_no_host_needs_may_be_unreachable(grow, tmp_path):
    shrink = Resizing(tmp_path, grow.servers, grow.servers[:2])
    shrink.at("read-old", "--force")
    shrink.through("prefer-old", "prefer-new")
    grow.servers[2].stop()
    assert "can't connect" in problems(shrink.at("read-new", verdict="incomplete"))
    assert shrink.standing() == ("prefer-new", "new", True, "read-new")
    shrink.at("read-new", "--force")
    assert "is passed over" in warnings(shrink.at("new"))
    shrink.at("read-new", "--force", verdict="incomplete")
    grow.servers[1].stop()
    shrink.at("new", "--force", verdict="incomplete")
