"""The journal through lost replies, restarts, torn records and full disks."""

import fcntl
import resource
import signal
import subprocess

import pytest

import shardhash
from tests.live.moving import ask, meta, offered, problems, put, relay, stat, warnings
from tests.support import fillers, run


def warm(change, **options):
    return shardhash.warm(change.old, change.new, journal=change.journal, apply=True, **options)


def intercepted(change):
    """Runs a warm whose writes are lost on the way, and returns them."""
    writes = []
    with relay(change.target, writes.append) as tunnel:
        change.warm("--connect", f"{change.target.spec}={tunnel}", verdict="incomplete")
    return writes[0]


def restarted(server, memcached):
    server.stop()
    return memcached(port=server.port)


@pytest.mark.parametrize("rerun", [False, True])
def test_a_copy_whose_reply_was_lost_is_accounted_for(change, rerun):
    assert ask(change.target, intercepted(change)).count(b"HD") == 4
    if rerun:
        assert change.warm()["unchanged"] == 4
    for key in "ab":
        put(change.source, key, b"2")
    for key in "bd":
        put(change.target, key, b"client")
    meta(change.source, "md", "c")
    assert change.finish()["removed"] == 3
    assert change.copies("abcd") == [None, None, None, b"client"]


def test_an_increment_that_matches_a_lost_refresh_is_not_taken_for_it(change):
    put(change.source, "a", b"5")
    change.warm()
    meta(change.source, "ma", "a")
    intercepted(change)
    meta(change.target, "ma", "a")
    assert change.copies("a") == [b"6"]
    assert change.finish()["removed"] == 1 and change.copies("a") == [None]


def test_a_copy_in_doubt_is_never_overwritten(change):
    intercepted(change)
    put(change.target, "a", b"v")
    put(change.source, "a", b"2")
    assert change.warm()["refreshed"] == 0
    assert change.copies("abcd") == [None, b"v", b"v", b"v"]


def test_a_write_that_lands_after_the_rerun(change):
    late = intercepted(change)
    meta(change.source, "md", "a")
    assert change.warm()["copied"] == 3
    ask(change.target, late)
    assert change.copies("a") == [b"v"]
    assert change.finish()["removed"] == 1 and change.copies("ab") == [None, b"v"]


def test_a_restarted_source_has_the_same_cas_values_for_other_data(change, memcached):
    change.warm()
    before = meta(change.source, "mg", "a", "c")
    change.source.stop()
    assert "connect" in problems(found := change.finish(verdict="incomplete"))
    assert not found["finished"]
    change.source = memcached(port=change.source.port)
    put(change.source, "a", b"2")
    assert meta(change.source, "mg", "a", "c") == before
    assert change.finish()["removed"] == 4 and stat(change.target, "curr_items") == 0


def test_a_restarted_target_has_the_same_cas_values_for_a_clients_data(change, memcached):
    change.warm()
    order = sorted("abcd", key=lambda key: meta(change.target, "mg", key, "c"))
    change.target = restarted(change.target, memcached)
    for key in order:
        put(change.target, key, b"client")
    put(change.source, "a", b"2")
    found = change.warm(verdict="switched")
    assert (found["refreshed"], found["overwritten"]) == (0, 3) and "restarted" in warnings(found)
    assert change.finish()["removed"] == 0
    assert change.copies("abcd") == [None, b"client", b"client", b"client"]


def test_an_emptied_target_is_filled_again_and_an_emptied_source_is_followed(change, memcached):
    change.warm()
    ask(change.target, b"flush_all\r\n")
    assert change.warm()["copied"] == 4
    change.target = restarted(change.target, memcached)
    assert change.warm()["copied"] == 4
    ask(change.source, b"flush_all\r\n")
    assert change.finish()["removed"] == 4


def test_a_torn_end_is_dropped_and_damage_is_refused(change):
    change.warm()
    whole = change.journal.read_bytes()
    for torn in (whole[:-1], whole[:-13], whole + b"\0" * 100, whole[:-1] + b"\xff"):
        change.journal.write_bytes(torn)
        assert [warm(change).unchanged for _ in range(2)] == [4, 4]
    for at in (25, 70, len(whole) - 30):
        change.journal.write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
        with pytest.raises(ValueError, match=r"damaged at byte.*run warm with a new journal"):
            warm(change)
    for start in (b"", whole[:7], whole[:30]):
        ask(change.target, b"flush_all\r\n")
        change.journal.write_bytes(start)
        change.journal.chmod(0o644)
        assert warm(change).copied == 4 and change.journal.stat().st_mode & 0o777 == 0o600


def files_of(size):
    """Makes a process's disk seem full."""

    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    return {"preexec_fn": limit}


def test_a_full_disk_leaves_no_copy_unaccounted_for(change):
    fillers.store(change.source.connect(), [f"key:{n}" for n in range(5000)])
    run(*change.words("warm", "--apply"), status=2, **files_of(50_000))
    assert 0 < (copies := stat(change.target, "curr_items")) < 5000
    ask(change.source, b"flush_all\r\n")
    assert change.finish()["removed"] == copies


def test_a_finish_deletes_although_the_disk_is_full(change):
    fillers.store(change.source.connect(), [f"key:{n}" for n in range(20_000)])
    change.warm()
    ask(change.source, b"flush_all\r\n")
    found = change.finish(verdict="incomplete", **files_of(0))
    assert found["removed"] == 20_004 and stat(change.target, "curr_items") == 0
    assert not found["finished"] and "make room" in warnings(found)
    run(*offered(found))


@pytest.mark.parametrize("cut", ["half", "between records"])
@pytest.mark.parametrize("has_switched", [False, True])
def test_a_journal_that_is_cut_short_is_not_trusted(change, cut, has_switched):
    keys = [f"key:{n}" for n in range(5000)]
    fillers.store(change.source.connect(), keys)
    change.warm()
    whole = change.journal.read_bytes()
    end = len(whole) // 2 if cut == "half" else whole.index(b"\n") + 1
    while end < len(whole) // 2:
        end += 12 + int.from_bytes(whole[end : end + 4], "little")
    change.journal.write_bytes(whole[:end])
    ask(change.source, b"".join(b"md %s q\r\n" % key.encode() for key in keys[::2]))

    found = change.finish(verdict="cut_short") if has_switched else change.warm(verdict="leftovers")
    assert "breaks off" in warnings(found) and not found["finished"]
    run(*offered(found))
    if not has_switched:
        assert change.warm()["copied"] == 2504
    assert not change.target.holds(keys[::2]) and change.target.holds(keys[1::2])


def test_it_is_private_locked_and_for_one_change(change, tmp_path):
    with pytest.raises(ValueError, match=r"no warm has begun it.*if that is lost, run warm"):
        warm(change, finish=True)
    change.warm()
    assert change.journal.stat().st_mode & 0o777 == 0o600
    with change.journal.open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        done = subprocess.run(change.words("warm", "--apply"), capture_output=True)
        assert done.returncode == 2 and b"another run" in done.stderr
    with pytest.raises(ValueError, match="another change"):
        warm(change, prefix="a")
    with pytest.raises(ValueError, match="another change"):
        shardhash.warm(change.new, change.old, journal=change.journal)
    change.old = shardhash.Cluster([change.source.spec], client="pymemcache")
    assert warm(change).unchanged == 4

    for text, words in [(b"servers = []\n", "other file"), (b"shardhash journal 3\n", "newer")]:
        change.journal.write_bytes(text)
        with pytest.raises(ValueError, match=words):
            warm(change)
        assert change.journal.read_bytes() == text
    change.journal = tmp_path / "no folder" / "journal"
    with pytest.raises(FileNotFoundError):
        warm(change)
