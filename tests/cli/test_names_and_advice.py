"""What the command prints of servers' names, and which advice it puts on standard error."""

import json
import os
import subprocess

import pytest

import shardhash
from tests.support import command_path

OLD = ["127.0.1.1:11211:1 s1", "127.0.1.2:11211:1 s2"]
MOVED = ["127.0.2.1:11211:1 s1", "127.0.2.2:11211:1 s2"]
NAMED = ["--client", "twemproxy", "-s", ",".join(OLD)]
PLAIN = ["-s", "127.0.1.1,127.0.1.2,127.0.1.3,127.0.1.4"]


def command(*words, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run([command_path(), *words], text=True, timeout=60, check=True, **options)


def report(*words):
    return json.loads(command(*words, "--json").stdout)


def test_locate_names_the_server_but_keeps_two_columns_for_scripts():
    found = report("locate", *NAMED, "a")
    server, name = found["server"], found["name"]
    assert f"{server}:1 {name}" in OLD
    assert report("locate", *NAMED, "--explain", "a")["name"] == name
    assert report("locate", *PLAIN, "a")["name"] is None
    assert f"  name    {name}\n" in command("locate", *NAMED, "--explain", "a").stdout
    assert command("locate", *NAMED, "a").stdout == f"a\t{server}\n"
    screen, terminal = os.openpty()
    with open(screen, "rb", buffering=0) as shown, open(terminal, "wb") as out:
        command("locate", *NAMED, "a", stdout=out)
        assert shown.readline().decode().split() == ["a", server, name]


def test_balance_shows_names(tmp_path):
    assert [row["name"] for row in report("balance", *NAMED)["servers"]] == ["s1", "s2"]
    lines = command("balance", *NAMED, "--svg", tmp_path / "b.svg").stdout.splitlines()
    assert [line.split()[1] for line in lines[:3]] == ["name", "s1", "s2"]
    assert "s2 (127.0.1.2:11211)" in (tmp_path / "b.svg").read_text()
    assert "name" not in command("balance", *PLAIN).stdout


def test_diff_by_name():
    words = ["diff", *NAMED, "--to-servers", ",".join(MOVED)]
    found = report(*words)
    assert (found["moved"], found["moved_by_name"]) == (1, 0)
    assert "By name, 0% of the keys" in command(*words).stdout
    assert report("diff", *PLAIN, "--add", "127.0.1.5")["moved_by_name"] is None

    old, new = (
        shardhash.Cluster(s, client="twemproxy") for s in (OLD, [*MOVED, "127.0.2.3:1:1 s3"])
    )
    keys = [f"{n}:key" for n in range(500)]
    moved = sum(old.locate(key).name != new.locate(key).name for key in keys)
    assert 0 < old.diff(new, keys).moved_by_name == moved / len(keys)
    assert old.diff(new).moved_by_name == pytest.approx(new.shares()[new.servers[2]])


@pytest.mark.parametrize(
    ("flags", "ring"),
    [
        ([], ["ketama=true", "hash=md5"]),
        (["--client", "php-memcached"], ["OPT_LIBKETAMA_COMPATIBLE=true"]),
        (["--client", "spymemcached"], ["connectionFactory=KetamaConnectionFactory"]),
        (["--client", "gomemcache"], []),
    ],
)
def test_a_diff_that_moves_most_keys_suggests_a_ring_if_the_client_has_one(flags, ring):
    servers = ",".join(f"127.0.1.{n}:11211" for n in range(1, 5))
    words = ["diff", *flags, "-s", servers, "--add", "127.0.1.5:11211"]
    fixes = [found["mend"] for found in report(*words)["advice"] if found["code"] == "no_ring"]
    assert fixes == [f"Set {' and '.join(ring)}, which moves most keys once"] * bool(ring)
    if ring:
        fixed = report(*words, *(f"-b{setting}" for setting in ring))
        assert fixed["moved"] < 0.3
        assert fixed["advice"] == []


@pytest.mark.parametrize("words", [["balance"], ["diff", "--add", "127.0.1.5"]])
def test_char_differs_is_told_only_where_it_matters(words):
    assert "char_differs" in [found["code"] for found in report(*words, *PLAIN)["advice"]]
    assert "char_differs" not in command(*words, *PLAIN).stderr
    assert "char_differs" not in command(*words, *PLAIN, "--keys", "-", input="key").stderr
    assert "char_differs" in command(*words, *PLAIN, "--keys", "-", input="clé").stderr
    prefixed = ["-bnamespace=é", "-b_hash_with_prefix_key=1"]
    assert "char_differs" in command(*words, *PLAIN, *prefixed).stderr


@pytest.mark.parametrize(
    "words",
    [
        ["locate", "a", "--down"],
        ["balance", "--down"],
        ["diff", "--to-down"],
        ["diff", "--add", "127.0.1.5", "--down"],
    ],
)
def test_down_warns_once_of_an_ejection_that_lapses(words):
    words = [*words, "127.0.1.2", *PLAIN, "-bketama=true", "-bremove_failed=1"]
    (warning,) = [line for line in command(*words).stderr.splitlines() if "ejection_lapses" in line]
    assert warning.startswith("shardhash: warning: ")
    assert "dead_timeout=30" in warning
    assert "ejection_lapses" not in command(*words, "-bdead_timeout=30").stderr
