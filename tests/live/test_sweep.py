"""What `sweep` looks at before it deletes."""

import json
import subprocess
import time

import pytest

import shardhash
from tests.live.moving import (
    Change,
    Replacement,
    meanwhile,
    meta,
    move_a_page,
    move_slabs,
    offered,
    problems,
    put,
    spare_pages,
    stat,
    warnings,
)
from tests.support import fillers, require_module, run

KEYS = [f"user:{n}:{n * 7919:x}" for n in range(600)]
TRAFFIC = {
    "a read": lambda server: meta(server, "mg", "a", "u"),
    "a miss": lambda server: server.holds(["absent"]),
    "a write": lambda server: put(server, "z"),
    "a delete": lambda server: meta(server, "md", "absent"),
}


def finished(change):
    change.warm()
    change.finish()
    return change


@pytest.mark.parametrize("traffic", TRAFFIC)
def test_keys_in_use_are_kept_unless_it_is_forced(change, traffic):
    change.journal = None
    with meanwhile(lambda: TRAFFIC[traffic](change.source)):
        found = change.sweep(verdict="in_use")
        assert found["deleted"] == 0 and change.source.spec in warnings(found)
        assert not offered(found) and "--force" not in warnings(found)
        assert shardhash.sweep(change.old, change.new).verdict == "in_use"
        assert len(change.source.holds("abcd")) == 4
        assert shardhash.sweep(change.old, change.new, apply=True, force=True).deleted >= 4
    assert not change.source.holds("abcd")


def test_swapped_clusters_after_the_switch(change):
    with meanwhile(lambda: change.target.holds("a")):
        finished(change).backwards().sweep(verdict="in_use")
    assert stat(change.target, "curr_items") == 4


@pytest.mark.parametrize("has_journal", [False, True])
def test_straight_after_the_switch_it_goes_through(change, has_journal):
    for _ in range(3):
        change.source.holds("abcd")
    finished(change)
    change.journal = change.journal if has_journal else None
    with meanwhile(lambda: change.target.holds("abcd")):
        found = change.sweep()
    assert (found["deleted"], found["recently_read"]) == (4, 4)
    assert ["without a journal" in told for told in found["warnings"]] == [True] * (not has_journal)


def test_times_of_last_access_tell_of_clients_that_have_paused(change):
    finished(change)
    time.sleep(4)
    for _ in range(2):
        change.source.holds("ab")
    # memcached notes the reads of idle items in the background.
    time.sleep(1.5)
    assert "2 have been used since the last --finish" in warnings(change.sweep(verdict="in_use"))
    assert shardhash.sweep(change.old, change.new, apply=True).verdict == "in_use"


def test_a_server_that_cannot_be_watched_is_judged_by_its_times(memcached, tmp_path):
    change = Replacement(tmp_path, memcached("-W"), memcached(), "abcd")
    change.journal = None
    with meanwhile(lambda: put(change.source, "a")):
        change.sweep(verdict="in_use")
    assert "doesn't allow `watch`" in warnings(found := change.sweep()) and found["deleted"] == 4


def test_a_journal_must_be_finished(change):
    change.warm()
    for force in (False, True):
        with pytest.raises(ValueError, match="is not finished"):
            shardhash.sweep(change.old, change.new, journal=change.journal, apply=True, force=force)
    assert "is not finished" in warnings(change.run("sweep", "--force"))
    assert stat(change.source, "curr_items") == 4


def test_a_finish_that_came_too_early_is_called_for_again(change):
    meta(finished(change).source, "md", "a")
    found = change.sweep(verdict="outdated")
    assert found["deleted"] == 0 and change.copies("a") == [b"v"]
    run(*offered(found))
    put(change.source, "b", b"2")
    assert change.sweep("--force")["deleted"] == 3
    assert change.copies("abc") == [None, None, b"v"]


def test_a_delete_is_not_taken_for_an_eviction(memcached, tmp_path):
    change = Replacement(tmp_path, memcached("-m", "2", "-I", "512k"), memcached(), "abcd")
    meta(finished(change).source, "md", "a")
    for number in range(40):
        put(change.source, f"large{number}", b"x" * 100_000)
    assert stat(change.source, "evictions")
    assert change.sweep()["warnings"] == [] and change.copies("ab") == [None, b"v"]


def test_a_slab_move_before_the_finish_hides_no_later_write(change):
    move_slabs(change.source)
    put(finished(change).target, "z", b"1")
    put(change.source, "z", b"2")
    change.sweep(verdict="outdated")


def test_another_applications_keys_are_no_reason_to_finish_again(change):
    finished(change)
    for _ in range(2):
        put(change.source, "other")
        assert change.sweep()["warnings"] == []
        put(change.source, "other")
        assert change.finish()["removed"] == 0
    assert change.copies("abcd") == [b"v"] * 4


@pytest.mark.parametrize("restarts", [False, True])
def test_after_a_sweep_without_the_journal_no_finish_is_offered(change, memcached, restarts):
    assert shardhash.sweep(finished(change).old, change.new, apply=True, force=True)
    if restarts:
        change.source.stop()
        memcached(port=change.source.port)
    found = change.sweep("--force", verdict="outdated")
    assert not offered(found) and change.copies("abcd") == [b"v"] * 4


def test_a_source_that_has_expired_since_the_finish_is_no_sign_of_a_client(change):
    put(change.source, "a", flags="T3")
    put(finished(change).target, "a", b"client")
    found = change.sweep()
    assert (found["deleted"], found["warnings"], change.copies("a")) == (3, [], [b"client"])


def test_without_a_journal_it_keeps_a_value_that_is_newer_than_the_one_in_use(change):
    change.warm()
    time.sleep(5)
    put(change.source, "a", b"2")
    put(change.source, "b")
    change.source.holds("a")
    put(change.target, "z")
    change.journal = None
    assert "1 keys have an older value" in warnings(change.sweep(verdict="outdated"))
    assert stat(change.source, "curr_items") == 4


def test_a_slip_in_the_new_clusters_settings(memcached, tmp_path):
    servers, ring = [memcached() for _ in range(4)], {"ketama_weighted": True}
    old = shardhash.Cluster(fillers.specs(servers[:3]), ring)
    fillers.pylibmc(servers[:3], KEYS, ring)
    assert not shardhash.warm(old, shardhash.Cluster(fillers.specs(servers), ring)).warnings
    change = Change(tmp_path, old, shardhash.Cluster(fillers.specs(servers), {"ketama": True}))
    assert "between servers that are in both clusters" in warnings(change.warm())
    change.finish()
    client = require_module("pylibmc").Client(fillers.specs(servers), behaviors=ring)
    with meanwhile(lambda: client.get_multi(KEYS)):
        change.sweep(verdict="in_use")
    fillers.pylibmc(servers, KEYS[:100], ring)
    change.finish()
    assert "lately written" in warnings(change.sweep(verdict="unexplained"))


def test_a_modulo_that_grows_is_no_slip(memcached):
    servers = [memcached() for _ in range(4)]
    fillers.pylibmc(servers[:3], KEYS)
    clusters = (shardhash.Cluster(fillers.specs(servers[:count])) for count in (3, 4))
    assert not shardhash.warm(*clusters).warnings


@pytest.mark.parametrize("by", ["the slab mover", "a client"])
def test_new_cas_values_on_the_way(change, by):
    fillers.store(change.source.connect(), KEYS)
    finished(change)
    move_slabs(change.source)
    spare_pages(change.source)
    before, words = stat(change.source, "delete_hits"), change.words("sweep", "--apply")
    with subprocess.Popen([*words, "--rate", "500"], stdout=subprocess.PIPE, text=True) as sweep:
        while sweep.poll() is None and stat(change.source, "delete_hits") == before:
            time.sleep(0.005)
        if by == "a client":
            fillers.store(change.source.connect(), KEYS)
        while by == "the slab mover" and move_a_page(change.source):
            pass
        found = json.loads(sweep.stdout.read())
    if by == "a client":
        assert "written during the sweep" in problems(found) and found["deleted"] < 300
    else:
        assert (found["verdict"], found["deleted"]) == ("complete", 604)


def test_a_killed_sweep_costs_no_copy(change):
    fillers.store(change.source.connect(), KEYS)
    words = finished(change).words("sweep", "--apply", "--force", "--rate", "500")
    with subprocess.Popen(words) as sweep:
        while sweep.poll() is None and not stat(change.source, "delete_hits"):
            time.sleep(0.005)
        sweep.kill()
    assert 0 < stat(change.source, "curr_items") < 604
    assert change.finish()["removed"] == 0
    assert change.sweep()["warnings"] == []
    assert [stat(s, "curr_items") for s in (change.source, change.target)] == [0, 604]


def test_verify_says_that_the_slab_mover_may_hide_leftovers(change):
    cluster = shardhash.Cluster([change.source.spec, change.target.spec])
    assert "slab mover" not in " ".join(shardhash.verify(cluster).warnings)
    move_slabs(change.source)
    assert "slab mover" in " ".join(shardhash.verify(cluster).warnings)
