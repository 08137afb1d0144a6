"""The order of a resize's steps, its journal, and what the command says and saves."""

import json
import os
import shlex

import pytest

from tests.live.moving import warnings
from tests.live.resizing import KEYS, QUICK, STAGES, Resizing, writes
from tests.support import command_path, run


@pytest.fixture
def release():
    return "system"


@pytest.fixture
def swap(memcached, tmp_path):
    (folder := tmp_path / "a b").mkdir()
    return Resizing(folder, [memcached(QUICK)], [memcached(QUICK)]).fill()


def typed(line):
    return run(command_path(), *shlex.split(line)[1:])


def test_no_stage_can_be_skipped(swap):
    before = writes(swap.servers)
    assert "deploy read-old to every application" in swap.refusal("--at", "prefer-old", "--apply")
    assert not swap.journal.exists()
    for at, stage in enumerate(STAGES):
        swap.pretend(stage)
        for to in (to for to in range(6) if abs(to - at) > 1):
            due = STAGES[at + (1 if to > at else -1)]
            said = swap.refusal("--at", STAGES[to], "--apply", "--force")
            assert f"deploy {due} to" in said and said.endswith(f" --at {due} --apply\n")
    assert writes(swap.servers) == before
    assert "complete: at read-new" in typed(said.partition("run: ")[2])


@pytest.mark.parametrize(
    ("stage", "on", "back"), [("read-old", "prefer-old", "old"), ("read-new", "prefer-new", "new")]
)
def test_work_that_is_not_done_can_only_be_given_up(swap, tmp_path, stage, on, back):
    swap.pretend(stage, "new" if back == "old" else "old")
    swap.journal.write_text(swap.journal.read_text().replace("true", "false"))
    assert f"have every application at {stage}" in swap.refusal("--at", on, "--apply", "--force")
    assert "no stage can follow" in swap.refusal("--write", tmp_path / "next.toml", "--apply")
    assert f"keep every application at {stage}" in swap.text()
    assert swap.at(back)["done"]


def test_the_commands_that_it_prints_make_a_whole_resize_and_a_rollback(swap):
    printed, seen = swap.text(), []
    for way in ("next", "back"):
        while True:
            lines = printed.partition(f"\n{way}: ")[2].splitlines()
            if lines[0].startswith("nothing"):
                break
            printed, way = typed(lines[1]), "next"
            seen.append(printed.partition("complete: at ")[2].partition(",")[0])
    assert seen == STAGES[1:] + STAGES[::-1]
    assert len(swap.values(0)) == len(KEYS)


def test_without_a_stage_it_opens_no_connection(swap):
    assert swap.standing() == ("old", "new", True, "read-old")
    assert not swap.journal.exists()
    swap.through("read-old", "prefer-old", "prefer-new", "prefer-old", "prefer-old")
    for server in swap.servers:
        server.stop()
    assert swap.standing() == ("prefer-old", "old", True, "read-old")


def test_a_dry_run_does_not_say_to_deploy_yet(swap):
    printed = swap.text("--at", "read-old")
    assert f"dry run: at read-old, would copy {len(KEYS)} keys" in printed
    assert "next:" not in printed


def test_the_json(swap):
    found = swap.at("read-old")
    assert found.pop("hosts").keys() == {"answer", "text"}
    assert "`watch` is refused" in warnings(found)
    loads = {load.pop("server"): load for load in found.pop("servers")}
    gain = loads[swap.servers[1].spec]
    assert gain.pop("bytes") > 0
    assert gain == {"keys": len(KEYS), "has_room": True, "problem": None}
    del found["warnings"]
    assert found == {
        "verdict": "complete",
        "applied": True,
        "stage": "read-old",
        "towards": "new",
        "done": True,
        "next": "prefer-old",
        "copied": len(KEYS),
        "removed": 0,
        "remaining": None,
        "flushed": [],
        "outdated": [],
    }


def test_the_file_for_the_next_stage(swap, tmp_path):
    path = tmp_path / "next.json"
    swap.run("resize", "--write", path)
    assert not path.exists()
    swap.run("resize", "--write", path, "--apply")
    saved = json.loads(path.read_text())
    assert saved["stage"] == "read-old" and not swap.journal.exists()
    assert [saved["old"], saved["new"]] == [json.loads(one.read_text()) for one in swap.files]
    for stage, following in zip(STAGES[1:], [*STAGES[2:], "new"], strict=True):
        swap.at(stage, "--write", path)
        assert json.loads(path.read_text()) == {**saved, "stage": following}
    swap.servers[1].stop()
    swap.at("read-new", "--write", path, verdict="incomplete")
    assert json.loads(path.read_text())["stage"] == "new"


def test_bad_flags_change_nothing(swap, tmp_path):
    before, name = writes(swap.servers), swap.servers[0].spec
    for flags, said in [
        (["--write", tmp_path / "next.yml"], "name the file .toml or .json"),
        (["--write", tmp_path / "absent/next.toml"], "a folder that exists"),
        (["--write", swap.files[0]], "every later run reads that file"),
        (["--write", swap.journal], "every later run reads that file"),
        (["--towards", "up"], "unknown side"),
        (["--new-address", name], "write NAME=ADDRESS"),
        (["--new-address", f"{name}=127.0.0.1:1"], "--new-address: unknown server"),
    ]:
        assert said in swap.refusal("--at", "read-old", "--apply", *flags)
    assert "unknown stage" in swap.refusal("--at", "newer")
    assert writes(swap.servers) == before


def test_the_journal_is_private_whoever_made_it(swap):
    for exists in (False, True):
        if exists:
            swap.journal.write_text("")
            swap.journal.chmod(0o644)
        swap.at("read-old")
        assert swap.journal.stat().st_mode & 0o777 == 0o600
    assert sorted(os.listdir(swap.journal.parent)) == ["journal", "new.json", "old.json"]


def test_a_journal_that_is_not_this_resizes(swap):
    swap.warm()
    assert "a journal of `shardhash warm`" in swap.refusal("--at", "read-old", "--apply")
    swap.journal.unlink()
    swap.at("read-old")
    for verb in ("warm", "sweep"):
        assert "a journal of `shardhash resize`" in swap.refusal("--apply", verb=verb)
    assert "another change" in swap.refusal("--prefix", "key:")
    assert "another change" in swap.backwards("journal").refusal()
    sound = swap.journal.read_text()
    for text, said in [
        (sound.replace("journal 1", "journal 2"), "upgrade shardhash"),
        (sound[:-10], "damaged"),
        (sound.replace("read-old", "sideways"), "its stage is unknown"),
        ("servers = []", "some other file"),
    ]:
        swap.journal.write_text(text)
        assert said in swap.refusal("--at", "read-old", "--apply")
