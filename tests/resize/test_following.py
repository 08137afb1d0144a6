"""Adapters that follow a file, as it changes under them."""

import logging
import os
import re
import sys
import time

import pytest

from shardhash import Cluster, Resize
from shardhash.contrib import _resize_file
from shardhash.contrib._resize_file import FollowedFile
from tests.resize.hosts import Pylibmc
from tests.support import run


class ConfigMap:
    """A file that changes as a mounted one does: a link to its folder is pointed elsewhere."""

    def __init__(self, folder, first):
        self.folder, self.path, self.count = folder, folder / "resize.toml", 0
        self.path.symlink_to("..data/resize.toml")
        self.publish(first)

    def publish(self, content):
        self.count += 1
        (version := self.folder / f"..{self.count}").mkdir()
        if isinstance(content, str):
            (version / "resize.toml").write_text(content)
        elif content:
            content.save(version / "resize.toml")
        (self.folder / "..next").symlink_to(version.name)
        os.replace(self.folder / "..next", self.folder / "..data")


@pytest.fixture(autouse=True)
def quick(monkeypatch, caplog):
    monkeypatch.setattr(_resize_file, "POLL_SECONDS", 0.01)
    caplog.set_level(logging.INFO, "shardhash")


@pytest.fixture
def publish(caplog):
    """Changes a ConfigMap, waits until that is logged, and returns what was."""

    def publish(config_map, content):
        caplog.clear()
        config_map.publish(content)
        for _ in range(2000):
            for record in caplog.records:
                if str(config_map.path) in record.getMessage():
                    return f"{record.levelname} {record.getMessage()}"
            time.sleep(0.005)
        pytest.fail("the change was never seen")

    return publish


def behaves_as(growth, client, stage):
    """Each stage leaves its own mark on a key that is only on its other server."""
    read, written = growth.moving.pop(), growth.moving.pop()
    growth.plant(read, stage, None, b"other")
    growth.plant(written, stage, None, b"other")
    client.set(written, b"own")
    expected = (b"own", b"other" if stage in ("old", "new") else None)
    is_found = client.get(read) == b"other"
    return growth.held(written, stage) == expected and is_found == stage.startswith("prefer")


def test_every_adapter_follows_there_and_back(growth, host, tmp_path, publish, no_hand_over):
    config_map = ConfigMap(tmp_path, growth.old)
    client = host(str(config_map.path))
    for stage in [*Resize.STAGES, *Resize.STAGES[-2::-1], *Resize.STAGES[1:]]:
        assert publish(config_map, growth.at(stage)).startswith("INFO")
        assert behaves_as(growth, client, stage), stage
    assert publish(config_map, growth.new).startswith("INFO")
    assert behaves_as(growth, client, "new")


def test_a_bad_file_changes_nothing_and_is_logged(growth, tmp_path, publish, no_hand_over):
    config_map = ConfigMap(tmp_path, growth.at("read-old"))
    client, whole = Pylibmc(config_map.path), config_map.path.read_text()
    faults = [
        (growth.at("prefer-new"), "skips a stage.*deploy prefer-old first"),
        (growth.new, "other clusters"),
        (Resize(growth.old, Cluster(["127.0.1.1"]), "prefer-old"), "other clusters"),
        (whole[: len(whole) // 2], "resize.toml"),
        (whole.replace("read-old", "read-odd"), "unknown stage"),
        (whole.replace("format = 1", "format = 2", 1), "upgrade shardhash"),
        ("", "resize.toml"),
        (None, "No such file"),
    ]
    for content, words in faults:
        assert re.match(f"ERROR .*{words}", publish(config_map, content))
        assert behaves_as(growth, client, "read-old")
        assert behaves_as(growth, Pylibmc(config_map.path), "read-old")
    assert publish(config_map, growth.at("prefer-old")).startswith("INFO")
    assert behaves_as(growth, client, "prefer-old")


@pytest.mark.parametrize("adapter", ["pylibmc", "emcache", "Django on pylibmc"])
def test_a_resize_that_the_library_refuses_changes_nothing(
    growth, adapter, host, tmp_path, publish, caplog
):
    config_map = ConfigMap(tmp_path, growth.old)
    client = host(config_map.path)
    assert behaves_as(growth, client, "old")
    specs = [server.spec for server in growth.servers]
    long_prefix = Cluster(specs, {"namespace": "x" * 200}, client="dalli")
    publish(config_map, Resize(growth.old, long_prefix, "read-old"))
    assert behaves_as(growth, client, "old") and "stays as it was" in caplog.text
    if "pylibmc" in adapter:
        assert behaves_as(growth, host(config_map.path), "old")


def test_a_first_file_that_is_bad_raises(tmp_path):
    with pytest.raises(FileNotFoundError):
        Pylibmc(tmp_path / "absent.toml")
    (tmp_path / "bad.toml").write_text('stage = "old"\n')
    with pytest.raises(ValueError, match=r"bad\.toml:1: old is missing"):
        Pylibmc(tmp_path / "bad.toml")


def test_a_process_with_no_thread_looks_for_itself(growth, tmp_path):
    config_map = ConfigMap(tmp_path, growth.at("old"))
    followed = FollowedFile(str(config_map.path), lambda same: same)
    for stage, slept, taken in [("read-old", 3, True), ("new", 3, False), ("read-new", 31, True)]:
        config_map.publish(growth.at(stage))
        followed._looked -= slept
        assert (followed.current().stage == stage) == taken


FORKING = """
import os, sys, time
from shardhash import Resize
from shardhash.contrib.pylibmc import Client

path, key = sys.argv[1:]
client, first = Client(path), Resize.from_file(path)
ready, go = os.pipe()
if not os.fork():
    os.read(ready, 1)
    print("the worker", client.hash(key), flush=True)
    os._exit(0)
# Neither process makes a call meanwhile.
for stage in Resize.STAGES[2:4]:
    Resize(first.old, first.new, stage).save(path)
    time.sleep(2)
os.write(go, b".")
os.wait()
if not os.fork():
    print("a later one", client.hash(key), flush=True)
    os._exit(0)
os.wait()
"""


def test_idle_forked_workers_see_each_stage(growth, tmp_path):
    growth.at("read-old").save(path := tmp_path / "resize.json")
    printed = run(sys.executable, "-c", FORKING, path, growth.moving[0], timeout=60)
    assert printed == "the worker 2\na later one 2\n"
