"""`diff`, `balance` and `locate --explain`, run as a user runs them, against pylibmc."""

import hashlib
import json
import subprocess
from collections import Counter
from xml.etree import ElementTree

import pytest

from tests.support import command_path, require_module, run, storable_keys

A, B, C, D = (f"127.0.1.{n}:11211" for n in range(1, 5))
THREE = ["--servers", f"{A},{B},{C}"]
RING = ["-b", "ketama_weighted=true"]
WEIGHTED = {"ketama_weighted": True}
KEYS = storable_keys(1, 20_000)
LINES = "\n".join(KEYS)


def shardhash(*arguments, **options):
    return run(command_path(), *arguments, **options)


def report(*arguments, **options):
    return json.loads(shardhash(*arguments, "--json", **options))


def complaint(*arguments, status=2):
    done = subprocess.run([command_path(), *arguments], capture_output=True, text=True, input="")
    assert done.returncode == status, done.stderr
    return done.stderr


def homes(servers, behaviors):
    client = require_module("pylibmc").Client(servers, behaviors)
    return [":".join(servers[client.hash(key)].split(":")[:2]) for key in KEYS]


def many(count):
    return ["--servers", ",".join(f"127.0.{n // 250}.{n % 250 + 1}" for n in range(count))]


@pytest.mark.parametrize("behaviors", [{}, {"ketama": True}, WEIGHTED])
@pytest.mark.parametrize(
    ("change", "servers", "more"),
    [
        (["--add", D], [A, B, C, D], {}),
        (["--remove", A], [B, C], {}),
        (["--remove", A, "--add", f"{A}:3"], [B, C, f"{A}:3"], {}),
        (["--replace", f"{A}={A}:3"], [f"{A}:3", B, C], {}),
        (["--replace", f"127.0.1.2={D}"], [A, D, C], {}),
        (["--remove", f"{A},{B},{C}", "--add", D], [D], {}),
        (["--to-servers", f"{C},{A},{B}"], [C, A, B], {}),
        (["--to-behavior", "hash=murmur"], [A, B, C], {"hash": "murmur"}),
    ],
)
def test_diff_is_what_pylibmc_moves(behaviors, change, servers, more):
    pairs = zip(homes([A, B, C], behaviors), homes(servers, behaviors | more), strict=True)
    moves = Counter(pair for pair in pairs if pair[0] != pair[1])
    command = ["diff", *THREE, *(f"-b{name}=true" for name in behaviors), *change]

    own = report(*command, "--keys", "-", input=LINES)
    assert (own["exact"], own["keys"]) == (False, len(KEYS))
    assert {
        (m["source"], m["target"]): round(m["share"] * len(KEYS)) for m in own["moves"]
    } == moves
    assert own["moved"] == pytest.approx(moves.total() / len(KEYS))

    whole = report(*command)
    assert whole["moved"] == pytest.approx(own["moved"], abs=0.02)
    assert whole["exact"] == (not more or behaviors == WEIGHTED)


def test_another_client_gets_addresses_and_weights_but_no_behaviors():
    old = ["diff", "--servers", f"{A}:2,{B}:5,{C}", *RING]
    assert report(*old, "--to-client", "twemproxy", "--to-behavior", "hash=md5")["moved"] == 0
    assert report(*old, "--to-client", "twemproxy")["moved"] > 0.4
    assert report(*old, "--to-client", "pylibmc")["moved"] > 0.4
    assert "--to-servers" in complaint(*old, "--to-client", "pymemcache")
    assert "sampled" in shardhash(*old, "--to-client", "pymemcache", "--to-servers", f"{A},{B}")


def test_two_files_of_which_one_has_pools(tmp_path):
    old, new = tmp_path / "old.yml", tmp_path / "new.toml"
    pool = f"  hash: md5\n  servers:\n   - {A}:1\n   - {B}:1\n   - {C}:1\n"
    old.write_text(f"one:\n{pool}two:\n{pool}")
    new.write_text(f'servers = ["{C}", "{B}", "{A}"]\n[behaviors]\nketama_weighted = true\n')
    assert shardhash("diff", old, new, "--pool", "two").startswith("No key moves (exact")
    assert "--pool" in complaint("diff", old, new)
    assert "--pool" in complaint("diff", new, new, "--pool", "two")
    for extra in (["--add", D], THREE, RING):
        assert "cannot be used with" in complaint("diff", new, new, *extra)


def test_the_text_sums_servers_up():
    rows = [line.split() for line in shardhash("diff", *THREE, "--add", D).splitlines()]
    assert rows[0][:6] == ["75.00%", "of", "the", "keys", "move", "(exact,"]
    assert [D, "added", "25.00%", "0%", "25.00%"] in rows
    assert [A, "33.33%", "25.00%", "25.00%", "16.67%"] in rows
    large = shardhash("diff", *many(200), "--add", D)
    assert "181 others" in large
    assert len(large.splitlines()) < 40


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["diff", *THREE], "no change"),
        (["diff", *THREE, "--add", ""], "no change"),
        (["diff", "only.toml"], "<NEW>"),
        (["diff", "only.toml", "--add", D], "--config only.toml"),
        (["diff", "old.toml", "new.toml", "--add", D], "cannot be used with"),
        (["diff", *THREE, "--remove", D], D),
        (["diff", "-s", f"{A},127.0.1.3:3", "--remove", C], 'did you mean "127.0.1.3:3"'),
        (["diff", "-s", "localhost:1,localhost:333", "--remove", "localhost:33"], ':333"?'),
        (["balance", *THREE, "-b", "binary=maybe"], "true or false"),
        (["balance", "-s", "127.0.1.1;127.0.1.2"], "put commas between"),
        (["diff", *THREE, "--add", "127.0.1.8 127.0.1.9"], "put commas between"),
        (["balance", *THREE, "--timeout", "5s"], "give seconds"),
        (["diff", *THREE, "--remove", f"{A},{B},{C}"], "empty"),
        (["diff", *THREE, "--replace", A], "OLD=NEW"),
        (["diff", *THREE, "--add", D, "--keys", "-"], "no keys"),
        (["balance", *THREE, "--keys", "-"], "no keys"),
        (["balance", *THREE, "--svg", "/nonexistent/a.svg"], "/nonexistent/a.svg"),
    ],
)
def test_bad_input(arguments, words):
    assert words in complaint(*arguments)


def test_keys_that_look_like_servers_are_warned_of():
    def warning(*words):
        return complaint("locate", "-s", *words, "user:1", status=0)

    assert "2 of the keys look like servers" in warning("127.0.1.1", "127.0.1.2", C)
    assert '"cache2" looks like a server' in warning("cache1", "cache2")
    assert warning(f"{A},{B}", "session:11", "12", "1.5") == ""


def test_adding_a_listed_server_warns():
    assert "--replace" in complaint("diff", *THREE, "--add", f"{A}:2", status=0)


@pytest.mark.parametrize(
    ("servers", "words"),
    [
        (f"{A},", "ends with a comma"),
        (__file__, "put @ in front"),
    ],
    ids=["comma", "file"],
)
def test_a_mistyped_list_warns(servers, words):
    assert words in complaint("locate", "--servers", servers, "key", status=0)


@pytest.mark.parametrize(
    "flags",
    [
        ["-s", f"{A}, {B}"],
        ["-s", f"{A}:1 alpha,{B}:1 beta", "--client", "twemproxy"],
        ["-s", f"{A} {B}", "--client", "spymemcached"],
        ["-s", f"{A} 2,{B}", "--client", "libmemcached"],
    ],
)
def test_spaces_in_their_place_pass_quietly(flags):
    assert complaint("locate", *flags, "key", status=0) == ""


def test_balance_counts_what_pylibmc_places():
    servers = [f"{A}:2", B, f"{C}:5"]
    counts = Counter(homes(servers, WEIGHTED))
    command = ["balance", "--servers", ",".join(servers), *RING]
    own, whole = report(*command, "--keys", "-", input=LINES), report(*command)
    assert {row["server"]: row["keys"] for row in own["servers"]} == counts
    assert (own["exact"], whole["exact"]) == (False, True)
    assert [row["expected"] for row in whole["servers"]] == [2 / 8, 1 / 8, 5 / 8]
    for row in whole["servers"]:
        assert row["share"] == pytest.approx(counts[row["server"]] / len(KEYS), abs=0.015)
    assert str(counts[A]) in shardhash(*command, "--keys", "-", input=LINES)


def test_advice_goes_to_stderr():
    command = ["balance", *THREE, *RING]
    assert "[clone_differs]" in complaint(*command, status=0)
    assert "clone" not in shardhash(*command)
    assert [advice["code"] for advice in report(*command)["advice"]] == ["clone_differs"]


def test_explain_names_the_hash_and_the_point():
    def words(text):
        digest = hashlib.md5(text.encode()).digest()
        return [int.from_bytes(digest[at : at + 4], "little") for at in range(0, 16, 4)]

    points = [word for n in range(40) for h in (A, B, C) for word in words(f"{h[:-6]}-{n}")]
    why = report("locate", *THREE, *RING, "--explain", KEYS[0])
    assert why["server"] == homes([A, B, C], WEIGHTED)[0]
    assert why["hash"] == words(KEYS[0])[0]
    assert why["point"] == min(point for point in points if point >= why["hash"])
    text = shardhash("locate", *THREE, *RING, "--explain", KEYS[0])
    assert all(str(why[field]) in text for field in ("server", "hash", "point", "reason"))


@pytest.mark.parametrize("command", [["balance"], ["diff", "--add", "127.1.0.1"]])
@pytest.mark.parametrize(
    "cluster",
    [
        many(1),
        [*many(3), *RING],
        [*many(3), *RING, "--then", "hash=crc"],
        [*many(3), "--client", "pymemcache"],
        [*many(100), "-b", "hash=crc"],
        [*many(10_000), *RING],
    ],
)
def test_pictures_are_small_and_well_formed(tmp_path, command, cluster):
    shardhash(*command, *cluster, "--svg", tmp_path / "a.svg")
    text = (tmp_path / "a.svg").read_text()
    assert len(text) < 600_000
    assert "NaN" not in text
    assert ElementTree.fromstring(text).findall("{*}path")


@pytest.mark.parametrize("command", [["balance"], ["diff", "--add", "/c"]])
def test_hosts_stay_text(tmp_path, command):
    host = "/<b>&\x1b[2J\x9b\uffff"
    command = [*command, "--servers", f"{host},/b"]
    printed = shardhash(*command, "--svg", tmp_path / "a.svg") + shardhash(*command, "--json")
    assert not {"\x1b", "\x9b"} & set(printed)
    assert json.dumps(host) in json.dumps(report(*command))
    assert "/<b>&\\x1b[2J" in "".join(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
