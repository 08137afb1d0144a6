"""A journal that a release wrote is understood by every later one.

Each warm.journal is from replacing 127.0.1.1 with 127.0.1.2, which held "a" to "e", each with the
value "v". In format 1, the first run's replies were lost, the second found those copies, and the
third copied "f", and removed "e", whose source had been deleted. In format 2, one run copied them
all, "a" was written and "e" deleted, and a finish and a sweep followed.

resize.journal is from adding 127.0.1.3 to 127.0.1.1 and 127.0.1.2, none of which listed its keys.
The resize reached new, and its rollback had flushed the first server at read-new.
"""

import json
import struct
import zlib
from pathlib import Path

import pytest

import shardhash
from tests.live.moving import put, value
from tests.support import command_path, run

FORMAT_1, FORMAT_2 = (
    Path(__file__).with_name(f"format-{number}").joinpath("warm.journal").read_bytes()
    for number in (1, 2)
)


def stage(number):
    length, record = struct.pack("<I", 2), bytes([7, number])
    return length + struct.pack("<II", zlib.crc32(length), zlib.crc32(record)) + record


@pytest.fixture
def resume(memcached, tmp_path):
    """Takes a step with a journal; gives its report, and the keys that the target then has."""

    def resume(journal, step, on_source, on_target):
        servers = {"127.0.1.1": memcached(), "127.0.1.2": memcached()}
        for server, values in zip(servers.values(), (on_source, on_target), strict=True):
            for key, held in values.items():
                put(server, key, held)
        (path := tmp_path / "journal").write_bytes(journal)
        clusters = [shardhash.Cluster([name]) for name in servers]
        connect = {name: server.spec for name, server in servers.items()}
        options = {"journal": path, "apply": True, "connect": connect}
        # The second time, it reads what the first has added.
        for _ in range(2):
            if step == "sweep":
                assert shardhash.sweep(*clusters, force=True, **options)
            else:
                assert shardhash.warm(*clusters, finish=True, **options).finished
        assert path.read_bytes()[20:].startswith(journal[20:])
        return "".join(key for key in on_target if value(servers["127.0.1.2"], key))

    return resume


SOURCE = {"a": b"v", "b": b"v", "f": b"2"}
TARGET = {"a": b"v", "b": b"client", "c": b"v", "f": b"v", "z": b"v"}


def test_the_copies_of_format_1_are_still_told_from_other_values(resume):
    assert resume(FORMAT_1, "finish", SOURCE, TARGET) == "az"


@pytest.mark.parametrize("step", ["finish", "sweep"])
def test_a_finish_in_format_1_is_looked_at_again_unless_the_sources_are_gone(resume, step):
    finished = FORMAT_1 + stage(2) + stage(3)
    assert resume(finished, step, SOURCE, TARGET) == "az"
    assert resume(finished, step, {}, TARGET) == "abcfz"


def test_the_finish_and_the_sweep_of_format_2_are_remembered(resume):
    target = {"b": b"v", "c": b"v", "e": b"client"}
    assert resume(FORMAT_2, "finish", {}, target) == "bce"
    assert resume(FORMAT_2.removesuffix(stage(4) + stage(5)), "finish", {"b": b"v"}, target) == "be"


def test_a_resize_in_format_1_goes_on_where_it_stopped(memcached, tmp_path):
    sample = Path(__file__).with_name("format-1") / "resize.journal"
    (path := tmp_path / "journal").write_bytes(sample.read_bytes())
    words = [command_path(), "resize", "--servers", "127.0.1.1,127.0.1.2", "--add", "127.0.1.3"]
    words += ["--journal", path, "--json", "--at", "read-new", "--apply"]
    for number in (1, 2, 3):
        put(server := memcached("-W", "-X"), "a")
        words.append(f"--connect=127.0.1.{number}={server.spec}")
    found = json.loads(run(*words, status=1))
    assert (found["towards"], found["outdated"]) == ("old", ["127.0.1.2:11211"])
    flushed = [json.loads(run(*words, "--flush"))["flushed"] for _ in range(2)]
    assert flushed == [["127.0.1.2:11211"], []]
