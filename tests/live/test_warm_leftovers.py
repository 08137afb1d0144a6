"""Values that are on their new server, and that the journal doesn't know."""

import json

import pytest

from tests.live.moving import meanwhile, meta, move_slabs, offered, put, stat, value, warnings
from tests.support import command_path, run


@pytest.mark.parametrize("by_flags", [False, True])
def test_nothing_is_copied_until_the_printed_command_has_removed_them(change, by_flags):
    put(change.target, "a", b"old")
    flags = ["-s", change.source.spec, "--to-servers", change.target.spec]
    words = [*(flags if by_flags else change.files), "--journal", change.journal, "--apply"]
    found = json.loads(run(command_path(), "warm", *words, "--json", status=1))
    assert (found["verdict"], found["leftovers"], found["copied"]) == ("leftovers", 1, 0)
    run(*offered(found))
    assert change.copies("a") == [None] and stat(change.source, "curr_items") == 4
    assert change.warm()["copied"] == 4


def test_a_finish_deletes_those_that_were_left_whatever_their_cas_values(change):
    for key in "az":
        put(change.target, key, b"old")
    change.warm(verdict="leftovers")
    move_slabs(change.target)
    assert change.finish()["removed"] == 2 and change.copies("az") == [None, None]


def test_a_rollback_before_the_sweep(change):
    change.warm()
    change.finish()
    put(change.target, "a", b"new")
    meta(change.target, "md", "b")
    back = change.backwards("back")
    run(*offered(back.warm(verdict="leftovers")))
    back.warm()
    back.finish()
    assert [value(change.source, key) for key in "abc"] == [b"new", None, b"v"]


def test_a_journal_that_is_lost_after_the_switch(change):
    change.source.holds("d")
    change.warm()
    change.journal.unlink()
    meta(change.source, "md", "a")
    meta(change.target, "md", "b")
    with meanwhile(lambda: change.target.holds("c")):
        found = change.warm(verdict="in_use")
    assert not offered(found) and "go on with --finish" in warnings(found)
    assert change.finish()["removed"] == 3 and change.copies("abcd") == [None] * 4


def test_swapped_clusters_get_no_command_and_no_journal(change):
    swapped = change.backwards("swapped")
    found = swapped.warm(verdict="leftovers")
    assert "may be the live values" in warnings(found)
    assert "sweep" not in warnings(found) and "finish" not in warnings(found)
    run(*swapped.words("warm", "--apply", "--finish"), status=2)

    change.warm()
    with meanwhile(lambda: change.source.holds("a")):
        found = swapped.warm(verdict="in_use")
    assert not offered(found) and "finish" not in warnings(found)
    run(*swapped.words("warm", "--apply", "--finish"), status=2)


def test_a_dry_run_without_the_journal_takes_the_copies_for_leftovers(change):
    change.warm()
    assert not change.run("warm")["warnings"]
    change.journal = None
    assert "give its --journal" in warnings(change.run("warm", verdict="leftovers"))
