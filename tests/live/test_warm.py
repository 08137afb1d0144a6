"""What `warm` copies, and what it and `sweep` leave alone."""

import subprocess
import time

import pytest

import shardhash
from tests.live.moving import (
    Change,
    Replacement,
    ask,
    lifetime,
    meta,
    offered,
    problems,
    put,
    stat,
    value,
    warnings,
)
from tests.live.test_login import tls_flags
from tests.support import command_path, fillers, require_module, run

KEYS = [f"user:{n}" for n in range(600)]
DAY = 86400


def test_a_dry_run_tells_and_writes_nothing(change):
    found = shardhash.warm(change.old, change.new, journal=change.journal)
    (transfer,) = found.transfers
    assert (str(transfer.source), str(transfer.target)) == (change.source.spec, change.target.spec)
    assert (transfer.keys, transfer.bytes) == (4, stat(change.source, "bytes"))
    assert found and not found.applied and str(found).startswith("would copy 4 keys")
    assert {str(s.server): s.has_room for s in found.servers}[change.target.spec] is True
    assert shardhash.sweep(change.old, change.new).keys == 4
    assert "add --apply and --journal" in run(command_path(), "warm", *change.files)
    assert not change.journal.exists()
    assert [stat(server, "curr_items") for server in (change.source, change.target)] == [4, 0]

    change.warm()
    put(change.source, "a", b"2")
    written = change.journal.read_bytes()
    assert change.run("warm")["refreshed"] == change.run("warm", "--finish")["removed"] == 1
    assert change.journal.read_bytes() == written and change.copies("a") == [b"v"]


def test_bytes_flags_and_lifetimes_are_kept(memcached, tmp_path):
    change = Replacement(tmp_path, memcached("-I", "4m"), memcached("-I", "4m"))
    lives = {"none": 0, "short": 100, "month": 30 * DAY, "long": int(time.time()) + 90 * DAY}
    for key, seconds in lives.items():
        put(change.source, key, flags=f"T{seconds} F4294967295")
    put(change.source, "last second", flags="T1")
    values = {b"a b\r\nflush_all\r\n\0\xff": b"END\r\n", "empty": b"", "k" * 186: b"\0"}
    values |= {f"large{size}": bytes(range(256)) * size for size in (256, 257, 12000)}
    fillers.store(change.source.connect(), ["k" * 250])
    for key, held in values.items():
        put(change.source, key, held)
    assert shardhash.warm(change.old, change.new, journal=change.journal, apply=True).copied == 11
    assert change.copies([*values, "last second"]) == [*values.values(), None]
    assert lifetime(change.target, "none") == -1
    for key in ("short", "month", "long"):
        left = lifetime(change.source, key)
        assert left - 4 <= lifetime(change.target, key) <= left
        assert meta(change.target, "mg", key, "f") == b"HD f4294967295\r\n"
        assert meta(change.source, "mg", key, "h u") == b"HD h0\r\n"
    assert change.finish()["unchanged"] == 11


def test_a_key_with_a_newline_from_the_binary_protocol(change):
    client = require_module("pylibmc").Client([change.source.spec], binary=True)
    assert client.set(key := b"x cas=1\r\nEN", b"1")
    assert change.warm()["copied"] == 5 and change.copies([key]) == [b"1"]
    assert client.set(key, b"2")
    assert change.finish()["removed"] == 1 and change.copies([key]) == [None]


def test_a_rerun_refreshes_and_finish_removes(change):
    change.warm()
    put(change.source, "a", b"2")
    meta(change.source, "md", "b")
    put(change.source, "e")
    found = change.warm()
    assert [found[count] for count in ("copied", "refreshed", "removed", "unchanged")] == [
        1,
        1,
        1,
        2,
    ]
    put(change.source, "b", b"back")
    assert change.warm()["copied"] == 1
    assert change.copies("abcde") == [b"2", b"back", b"v", b"v", b"v"]

    for key in "ab":
        put(change.source, key, b"3")
    meta(change.source, "md", "c")
    put(change.target, "d", b"client")
    assert change.finish()["finished"]
    assert change.copies("abcde") == [None, None, None, b"client", b"v"]
    with pytest.raises(ValueError, match="takes no more copies"):
        shardhash.warm(change.old, change.new, journal=change.journal, apply=True)
    assert change.run("sweep", "--apply")["deleted"] == 4
    assert change.finish()["removed"] == 0 and change.copies("de") == [b"client", b"v"]


def test_a_touched_source(change):
    put(change.source, "c", flags="T100")
    change.warm()
    meta(change.source, "mg", "a", "T50")
    meta(change.source, "mg", "c", "T5000")
    assert change.warm()["refreshed"] == 2
    assert lifetime(change.target, "a") <= 50 and lifetime(change.target, "c") > 4990
    meta(change.source, "mg", "b", "T1")
    meta(change.source, "mg", "d", "T500")
    assert change.finish()["removed"] == 2 and change.copies("abcd") == [b"v", None, b"v", None]


def test_a_stale_item_is_not_copied_and_keeps_its_token(change):
    meta(change.source, "md", "a", "I")
    assert change.warm()["expired"] == 1
    meta(change.source, "md", "b", "I")
    assert change.finish()["removed"] == 1 and change.copies("ab") == [None, None]
    assert all(b"W" in meta(change.source, "mg", key, "c") for key in "ab")


@pytest.mark.parametrize("sign", ["deleted copy", "written copy", "key on both"])
def test_a_rerun_after_the_switch_brings_nothing_back(change, sign):
    change.warm()
    # A client then deletes "late" on the new server, which leaves no trace.
    for key in ("late", "z"):
        put(change.source, key)
    put(change.source, "a", b"2")
    if sign == "deleted copy":
        meta(change.target, "md", "a")
    else:
        put(change.target, "a" if sign == "written copy" else "z", b"client")
    for _ in range(2):
        assert (found := change.warm(verdict="switched"))["withheld"]
    assert change.copies(["late", "a"]) == [None, None]
    assert run(*offered(found)).splitlines()[-1].endswith("the journal is finished")


@pytest.mark.parametrize("edit", [("md", "x"), ("mg", "T50")])
def test_a_copy_that_a_client_changed_under_the_same_cas_is_not_refreshed(change, edit):
    change.warm()
    put(change.source, "a", b"2")
    if meta(change.target, edit[0], "a", edit[1]).startswith(b"CLIENT_ERROR"):
        meta(change.target, "md", "a", "I")
    found = shardhash.warm(change.old, change.new, journal=change.journal, apply=True)
    assert (found.refreshed, found.removed) == (0, 1) and change.copies("a") == [None]


def test_a_new_key_on_the_target_is_no_proof_of_a_switch(change):
    change.warm()
    put(change.source, "late")
    put(change.target, "z")
    found = change.warm()
    assert (found["withheld"], change.copies(["late"])) == (1, [None])
    assert "another application" in warnings(found) and "finish" not in warnings(found)


def test_another_applications_keys_do_not_stop_the_copying(memcached, tmp_path):
    servers, ring = [memcached() for _ in range(4)], {"ketama_weighted": True}
    change = Change(
        tmp_path, *(shardhash.Cluster(fillers.specs(servers[:n]), ring) for n in (3, 4))
    )
    fillers.pylibmc(servers[:3], KEYS, ring)
    change.warm()
    others = [f"other:{n}:{n * 7919:x}" for n in range(200)]
    moving = [key for key in others if change.new.index(key) == 3]
    fillers.store(
        servers[3].connect(), [*moving[:10], *[k for k in others if k not in moving][:30]]
    )
    fillers.pylibmc(servers[:3], moving[10:15], ring)
    found = change.warm()
    assert (found["copied"], found["withheld"], found["overwritten"]) == (5, 0, 10)
    assert "finish" not in warnings(found)


def test_a_copy_is_in_base64_only_if_its_source_is(change):
    put(change.source, "café0")
    fillers.store(change.source.connect(), ["café1"])
    change.warm()
    for key in ("café0", "café1"):
        assert meta(change.target, "mg", key, "k") == meta(change.source, "mg", key, "k")
    assert meta(change.target, "mg", "café0", "k").endswith(b" b\r\n")
    assert meta(change.target, "mg", "café1", "k") == "HD kcafé1\r\n".encode()


def test_the_prefix_of_keys_that_cannot_be_placed_is_named(memcached, tmp_path):
    servers = [memcached() for _ in range(2)]

    def alias(prefix):
        (folder := tmp_path / prefix).mkdir()
        settings = {"BACKEND": "PyMemcacheCache", "KEY_PREFIX": prefix}
        lists = [fillers.specs(servers[:count]) for count in (1, 2)]
        return Change(folder, *(shardhash.Cluster(s, settings, client="django") for s in lists))

    stored = [f"{prefix}:1:{key}" for prefix in ("shop", "sessions") for key in KEYS]
    fillers.pymemcache(servers[:1], [*stored, *(f"{n}:rare" for n in range(50))])
    told = warnings(alias("shop").warm())
    assert "650 keys are left alone" in told
    assert 'start with "shop:<number>:" but with "sessions:"' in told
    assert "KEY_PREFIX" in told and "digests" not in told and "186" not in told
    alias("sessions").warm()
    client = require_module("pymemcache").HashClient(fillers.specs(servers))
    assert len(client.get_many(stored)) == len(stored)


@pytest.mark.parametrize("flags", [["-o", "no_lru_crawler"], ["-X"], ["-B", "binary"]])
def test_the_advice_for_a_server_that_lists_no_keys_can_be_followed(memcached, tmp_path, flags):
    change = Replacement(tmp_path, memcached(*flags), memcached())
    for verb in ("warm", "sweep"):
        told = problems(change.run(verb, "--apply", verdict="incomplete"))
        assert "switch with no warm" in told and "--keys" not in told
        change.journal = None


def test_a_dry_run_of_finish_speaks_of_removing(change):
    change.warm()
    put(change.source, "a", b"2")
    printed = run(command_path(), "warm", *change.files, "--journal", change.journal, "--finish")
    assert "would remove 1 outdated copies and finish the journal" in printed


def test_item_sizes_and_room(memcached, tmp_path):
    change = Replacement(tmp_path, memcached("-I", "2m"), memcached("-m", "2", "-M"), ["grows"])
    put(change.source, "fits", b"x" * (2**20 - 63))
    put(change.source, "over", b"x" * (2**20 - 62))
    found = change.warm()
    assert (found["copied"], found["too_large"]) == (2, 1)
    put(change.source, "grows", b"x" * 2**20)
    assert change.warm()["removed"] == 1 and stat(change.target, "store_too_large") == 0
    for key in "abcd":
        put(change.source, key, b"x" * 900_000)
    assert False in [load["has_room"] for load in change.run("warm")["servers"]]
    assert "more memory" in problems(change.warm(verdict="incomplete"))


def test_strays_and_other_applications_are_left_alone(memcached, tmp_path):
    servers = [memcached() for _ in range(3)]
    old, new = (shardhash.Cluster(fillers.specs(servers[:count])) for count in (2, 3))
    fillers.pylibmc(servers[:2], KEYS)
    others = [f"other:{n}" for n in range(600)]
    fillers.store(servers[0].connect(), others)
    change = Change(tmp_path, old, new)
    change.warm(verdict="unexplained")
    assert shardhash.sweep(old, new, apply=True).verdict == "unexplained"
    assert not change.journal.exists() and sum(stat(s, "curr_items") for s in servers) == 1200

    stray = next(key for key in KEYS if (old.index(key), new.index(key)) == (0, 2))
    meta(servers[0], "md", stray)
    put(servers[1], stray)
    found = change.warm("--prefix", "user:")
    assert (found["strays"], found["skipped"]) == (1, 600)
    change.finish("--prefix", "user:")
    change.run("sweep", "--apply", "--prefix", "user:")
    for index, server in enumerate(servers):
        assert server.holds(KEYS) - {stray} == {k for k in KEYS if new.index(k) == index} - {stray}
    assert [bool(s.holds([stray])) for s in servers] == [False, True, False]
    assert len(servers[0].holds(others)) == 600


@pytest.mark.parametrize("behaviors", [{"num_replicas": 1}, {"namespace": b"app:"}])
def test_the_servers_end_as_if_the_new_client_had_filled_them(memcached, tmp_path, behaviors):
    servers, binary = [memcached() for _ in range(4)], "num_replicas" in behaviors
    fillers.pylibmc(servers[:3], KEYS, behaviors, binary=binary)
    change = Change(
        tmp_path, *(shardhash.Cluster(fillers.specs(servers[:n]), behaviors) for n in (3, 4))
    )
    change.warm()
    change.finish()
    change.run("sweep", "--apply")
    stored = [behaviors.get("namespace", b"") + key.encode() for key in KEYS]
    moved = [server.holds(stored) for server in servers]
    for server in servers:
        ask(server, b"flush_all\r\n")
    fillers.pylibmc(servers, KEYS, behaviors, binary=binary)
    assert moved == [server.holds(stored) for server in servers] and all(moved)


@pytest.mark.parametrize("fault", ["CAS is off", "one server", "flush_all", "connect", "binary"])
def test_an_unfit_server_stops_it_before_any_write(memcached, tmp_path, fault):
    source, sound = memcached(), memcached()
    unfit = memcached(*{"CAS is off": ["-C"], "binary": ["-B", "binary"]}.get(fault, []))
    if fault == "connect":
        unfit.stop()
    if fault == "flush_all":
        ask(unfit, b"flush_all 100\r\n")
    fillers.pylibmc([source], KEYS)
    new = shardhash.Cluster([sound.spec, unfit.spec])
    change = Change(tmp_path, shardhash.Cluster([source.spec]), new)
    flags = ["--connect", f"{unfit.spec}={source.spec}"] * (fault == "one server")
    assert fault in problems(change.warm(*flags, verdict="incomplete"))
    assert not change.journal.exists() and stat(sound, "curr_items") == 0
    if fault != "flush_all":
        words = [command_path(), "sweep", *change.files, "--apply", *flags]
        run(*words, status=3)
        assert stat(source, "curr_items") == len(KEYS)


def test_changes_that_cannot_be_followed_are_refused():
    servers = ["127.0.1.1", "127.0.1.2"]
    old, down = shardhash.Cluster(servers), shardhash.Cluster(servers)
    down.mark_down(servers[0])
    for new, words in [
        (shardhash.Cluster(servers, {"namespace": "app:"}), "share no key"),
        (shardhash.Cluster(servers, {"distribution": "random"}, client="libmemcached"), "random"),
        (down, "marked down on one side"),
    ]:
        for work in (shardhash.warm, shardhash.sweep):
            with pytest.raises(ValueError, match=words):
                work(old, new)
    with pytest.raises(ValueError, match="no journal"):
        shardhash.warm(old, old, apply=True)
    for switch in ("apply", "force"):
        with pytest.raises(TypeError, match=switch):
            shardhash.sweep(old, old, **{switch: "no"})
    done = subprocess.run([command_path(), "warm", "--rate", "fast"], capture_output=True)
    assert done.returncode == 2 and b"20MB" in done.stderr


def test_a_dead_server_that_is_marked_down_is_not_dialled(change, memcached):
    (dead := memcached()).stop()
    old = shardhash.Cluster([change.source.spec, dead.spec], {"ketama": 1, "remove_failed": 1})
    old.mark_down(dead.spec)
    assert shardhash.warm(old, change.new, journal=change.journal, apply=True).copied == 4


@pytest.mark.parametrize("rate", ["8", "800B"])
def test_the_rate_is_a_limit(change, rate):
    for key in "abcd":
        put(change.source, key, b"x" * 100)
    start = time.monotonic()
    assert change.warm("--rate", rate)["copied"] == 4
    assert time.monotonic() - start >= 0.5


def test_a_login_and_tls(change, memcached, tmp_path, pem):
    (tmp_path / "users").write_text("me:secret\n")
    guarded = memcached("-Y", tmp_path / "users")
    new = shardhash.Cluster([guarded.spec])
    assert not shardhash.warm(change.old, new)
    login = {"journal": change.journal, "username": "me", "password": "secret"}
    assert shardhash.warm(change.old, new, apply=True, **login).copied == 4
    assert b"secret" not in change.journal.read_bytes()
    assert value(change.source, "a") == b"v"

    secure = [shardhash.Cluster([memcached(*tls_flags(pem)).spec]) for _ in range(2)]
    tls = shardhash.Tls(ca=pem / "ca.crt", server_name="localhost")
    assert shardhash.warm(*secure, tls=tls) and not shardhash.warm(*secure, timeout=0.3)
