"""A saved file is whole and reads back, or else the old one is as it was."""

import errno
import json
import os
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from shardhash import Cluster
from tests.support import require_module, run, storable_keys

SERVERS = [f"127.0.1.{n}:11211" for n in range(1, 4)]
KEYS = storable_keys(2, 300)
CLUSTER = Cluster(SERVERS, {"ketama": True})
PROGRAM = f"import os, resource, shardhash; cluster = shardhash.Cluster({SERVERS})\n"


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "old.toml"
    path.write_text("old")
    return path


def is_untouched(old):
    return (list(old.parent.iterdir()), old.read_text()) == ([old], "old")


def is_saved(path):
    return Cluster.from_file(path).servers == CLUSTER.servers


@pytest.mark.parametrize("name", ["c.toml", "c.json", "C.JSONC", "c", "c" * 250 + ".toml"])
def test_a_saved_file_places_keys_as_the_client_does(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    client = require_module("pylibmc").Client(SERVERS, {"ketama": True})
    cluster = Cluster(SERVERS, {"ketama": True})
    for each in (client, cluster):
        each.set_behaviors({"hash": "md5"})
    cluster.save(name)
    assert list(Cluster.from_file(name).index_many(KEYS)) == [client.hash(key) for key in KEYS]
    assert Path(name).read_text().startswith("{" if "json" in name.lower() else "format = 1\n")
    assert os.listdir() == [name]


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_the_mode_is_kept(old, mode):
    old.chmod(mode)
    CLUSTER.save(old)
    assert is_saved(old)
    assert stat.S_IMODE(old.stat().st_mode) == mode


def test_a_new_file_gets_the_usual_mode(old):
    CLUSTER.save(old.with_name("new"))
    assert old.with_name("new").stat().st_mode == old.stat().st_mode


@pytest.mark.parametrize("target", ["old.toml", "yet-to-be.toml"])
def test_links_are_followed(old, target):
    link = old.with_name("links") / "first"
    link.parent.mkdir()
    link.symlink_to("second")
    link.with_name("second").symlink_to(f"../{target}")
    CLUSTER.save(link)
    assert [each.is_symlink() for each in link.parent.iterdir()] == [True, True]
    assert is_saved(old.with_name(target))


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1"])
def test_standard_output_is_written_to(old, name):
    command = [sys.executable, "-c", PROGRAM + f"cluster.save({name!r})"]
    piped = run(*command)
    assert SERVERS[0] in piped
    with old.open("w+") as file:
        subprocess.run(command, stdout=file, check=True)
        assert file.read() == piped


def test_a_named_pipe_is_written_to(tmp_path):
    pipe = tmp_path / "pipe.json"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        CLUSTER.save(pipe)
        assert json.load(reader)["servers"] == SERVERS
    assert pipe.is_fifo()


def test_readers_never_see_part_of_a_file(old):
    CLUSTER.save(old)
    with ThreadPoolExecutor(2) as threads:
        saves = [threads.submit(CLUSTER.save, old) for _ in range(40)]
        while not saves[-1].done():
            assert is_saved(old)
    assert [save.result() for save in saves] == [None] * 40
    assert list(old.parent.iterdir()) == [old]


def attempt(old, preparation):
    """The error number of a save in a process of its own."""
    save = f"try: cluster.save({old.name!r})\nexcept OSError as error: print(error.errno)"
    return int(run(sys.executable, "-c", f"{PROGRAM}{preparation}\n{save}", cwd=old.parent))


def test_a_write_that_fails_half_way_changes_nothing(old):
    assert attempt(old, "resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20))") == errno.EFBIG
    assert is_untouched(old)


def test_a_read_only_file_is_not_replaced(old):
    old.chmod(0o444)
    old.parent.chmod(0o777)
    assert attempt(old, "if os.geteuid() == 0: os.seteuid(65534)") == errno.EACCES
    assert is_untouched(old)


@pytest.mark.parametrize(
    ("cluster", "name", "error", "cause"),
    [
        (CLUSTER, "new.yml", ValueError, "name the file .toml or .json"),
        (CLUSTER, "missing/new.toml", FileNotFoundError, "missing/new.toml"),
        (CLUSTER, "new.toml/", NotADirectoryError, "new.toml/"),
        (CLUSTER, ".", IsADirectoryError, "directory"),
        (Cluster(SERVERS, {"hash": len}), "old.toml", ValueError, "custom hash"),
        (Cluster(SERVERS, {"namespace": None}, client="dalli"), "old.toml", ValueError, r"\.json"),
    ],
)
def test_a_refused_save_changes_nothing(old, cluster, name, error, cause):
    with pytest.raises(error, match=cause):
        cluster.save(os.path.join(old.parent, name))
    assert is_untouched(old)


def test_djangos_key_function_is_never_dropped_unasked(old):
    backends = require_module("django.core.cache.backends.memcached")
    cache = backends.PyMemcacheCache(SERVERS, {"KEY_FUNCTION": "{1}/{2}/{0}".format})
    cluster = Cluster.from_client(cache)
    cluster.save(old)
    with pytest.raises(ValueError, match="KEY_FUNCTION"):
        Cluster.from_file(old).locate("a")
    assert Cluster.from_file(old).locate_stored(cache.make_key("a")) == cluster.locate("a")
    Cluster.save(cluster, old)
    assert Cluster.from_file(old).index_many(map(cache.make_key, KEYS)) == cluster.index_many(KEYS)


NAMESPACES = ["nil", "false", ":app", "':app'", "'nil'", b":app", "\"'a'\"", "'#{a}'"]


@pytest.mark.parametrize(
    "client, name, values",
    [
        ("dalli", "namespace", NAMESPACES),
        ("dalli", ":namespace", NAMESPACES),
        ("rails", "namespace", NAMESPACES),
        ("node-memcached", "compatibility", ["false", "null", b"false", ""]),
    ],
)
def test_a_spelling_reads_back_as_what_it_meant(client, name, values, tmp_path):
    # node-memcached falls back on this where `compatibility` is false.
    base = {"compatiblity": "hash_ring"} if client == "node-memcached" else {}
    for value in values:
        given = Cluster(SERVERS, {**base, name: value}, client=client)
        later = Cluster(SERVERS, base, client=client)
        later.behaviors[name] = value
        for cluster, path in [(given, tmp_path / "a.toml"), (later, tmp_path / "a.json")]:
            for _ in range(2):
                cluster.save(path)
                cluster = Cluster.from_file(path)
                assert cluster.index_many(KEYS) == given.index_many(KEYS), value


def test_a_file_written_by_hand_takes_spellings(tmp_path):
    path = tmp_path / "a.toml"
    path.write_text(f'client = "dalli@3.0.6"\nservers = {SERVERS}\nbehaviors.namespace = ":app"')
    assert Cluster.from_file(path).explain("key").hashed == b"app:key"
