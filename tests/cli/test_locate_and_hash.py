"""`locate` and `hash`, run as a user runs them, against pylibmc."""

import json
import subprocess

import pytest

from tests.support import command_path, require_module, run, storable_keys

SERVERS = [f"127.0.1.{n}:11211" for n in range(1, 6)]
CLUSTER = ["--servers", ",".join(SERVERS)]
KEYS = storable_keys(1, 5000)


def shardhash(*arguments, **options):
    return run(command_path(), *arguments, **options)


def real_client(behaviors, then=(), cloned=False):
    client = require_module("pylibmc").Client(SERVERS, behaviors)
    for later in then:
        client.set_behaviors(later)
    return client.clone() if cloned else client


@pytest.mark.parametrize(
    ("flags", "setup"),
    [
        ([], [{}]),
        (["-b", "ketama=true", "-b", "hash=md5"], [{"ketama": True, "hash": "md5"}]),
        (["-b", "ketama=1", "--then", "hash=md5"], [{"ketama": True}, [{"hash": "md5"}]]),
        (["-b", "ketama_weighted=True", "--cloned"], [{"ketama_weighted": True}, [], True]),
        (["-b", "distribution=consistent ketama spy"], [{"distribution": "consistent ketama spy"}]),
    ],
)
def test_locate_streams_what_pylibmc_chooses(flags, setup):
    client = real_client(*setup)
    printed = shardhash("locate", *CLUSTER, *flags, input="\n".join(KEYS))
    assert printed.splitlines() == [f"{key}\t{SERVERS[client.hash(key)]}" for key in KEYS]


def test_locate_json_from_arguments_and_from_a_file(tmp_path):
    keys = ['quo"te', "café", "back\\slash"]
    (tmp_path / "keys").write_bytes(b"\xef\xbb\xbf" + "\r\n\r\n".join(keys).encode())
    indexes = map(real_client({}).hash, keys)
    expected = [
        {"key": key, "server": SERVERS[index], "index": index, "name": None}
        for key, index in zip(keys, indexes, strict=True)
    ]
    for source in [keys, ["--keys", tmp_path / "keys"]]:
        printed = shardhash("locate", *CLUSTER, "--json", *source)
        assert [json.loads(line) for line in printed.splitlines()] == expected


def test_keys_are_bytes_and_cannot_break_the_output():
    client = real_client({})
    printed = shardhash("locate", *CLUSTER, input=b"caf\xe9\na\tb\x1b[2J\n", text=False)
    first, second = (SERVERS[client.hash(key)].encode() for key in [b"caf\xe9", b"a\tb\x1b[2J"])
    assert printed == b"caf\xe9\t%s\na\\x09b\\x1b[2J\t%s\n" % (first, second)
    printed = shardhash("locate", *CLUSTER, "--json", input=b"caf\xe9", text=False)
    assert json.loads(printed)["key_hex"] == "636166e9"


def test_hash_prints_the_value_that_pylibmc_takes_the_remainder_of():
    client = real_client({"hash": "murmur"})
    values = shardhash("hash", "--hash", "murmur", input="\n".join(KEYS)).split()
    assert [int(value) % len(SERVERS) for value in values] == [client.hash(key) for key in KEYS]
    first = json.loads(shardhash("hash", "--hash", "murmur", "--json", "--", KEYS[0]))
    assert first == {"key": KEYS[0], "hash": int(values[0])}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["locate", *CLUSTER, "-b", "ketamma=1", "k"], 'did you mean "ketama"'),
        (["locate", *CLUSTER, "-b", "ketama", "k"], "NAME=VALUE"),
        (["locate", *CLUSTER, "--client", "pylibcm", "k"], 'did you mean "pylibmc"'),
        (["locate", *CLUSTER, "--keys", "no-such-file"], "no-such-file"),
        (["locate", "--servers", "", "k"], "empty"),
        (["locate", "--servers", "a:http", "k"], 'bad port "http"'),
        (["hash", "--hash", "md6", "k"], 'did you mean "md5"'),
    ],
)
def test_bad_input_has_status_2_and_no_output(arguments, words):
    done = subprocess.run([command_path(), *arguments], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr


def test_a_closed_pipe_ends_quietly(tmp_path):
    (tmp_path / "keys").write_text("key\n" * 500_000)
    command = [command_path(), "locate", *CLUSTER, "--keys", tmp_path / "keys"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
