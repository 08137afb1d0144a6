"""What a server holds or says stays text: on a terminal, in a picture, a label and a command."""

import json
import os
import re
import subprocess
import urllib.parse
from xml.etree import ElementTree

import pytest

import shardhash
from tests.live.moving import Change, Replacement, meanwhile, meta, put, value
from tests.live.operating import metrics, specs
from tests.support import command_path
from tests.support.discovery import listing
from tests.support.sites import answer
from tests.support.stand_ins import scripted
from tests.support.terminal import lines_left, on_terminal

# Each stands in a key of its own, so that the escaping of one can't hide the lack of another's.
PARTS = [
    b"\x1b[2J",
    b"\r\n\0\x7f",
    "\x9b2J".encode(),
    b"\x9b2J",
    "\u202e".encode(),
    "\u2066\u200f\u2028".encode(),
    "<svg>&\uffff".encode(),
    b'"} 1\n\\',
    b"\\';$(id)`id`!",
]
KEYS = [b"%s:%d" % (part, number) for part in PARTS for number in range(100, 110)]
WORST = b"".join(PARTS).replace(b"\0", b"")
# A byte that is not UTF-8 is read as a surrogate.
ACTED_ON = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\udc80-\udc9f\u200f\u2028-\u202e\u2066-\u2069]")


@pytest.fixture
def release():
    return "system"


def check(text):
    assert not ACTED_ON.search(text), ascii(text)
    return text


def piped(*arguments, status=0):
    """Both streams of the command."""
    words = [command_path(), *arguments]
    done = subprocess.run(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=120)
    text = check(done.stdout.decode(errors="surrogateescape"))
    assert done.returncode == status, text
    return text


def everywhere(*arguments, status=0):
    """What a pipe gets, after checking a terminal and the JSON too."""
    check("\n".join(lines_left(on_terminal(command_path(), *arguments, status=status))))
    piped(*arguments, "--json", status=status)
    return piped(*arguments, status=status)


@pytest.fixture
def servers(memcached):
    """Each has every key, so each key is misplaced on one."""
    both = [memcached(), memcached()]
    for server in both:
        for key in KEYS:
            put(server, key)
    return both


def cluster(servers):
    return ["--servers", ",".join(specs(servers))]


def test_verify(servers):
    assert "belongs on" in everywhere("verify", *cluster(servers), status=1)
    listed = everywhere("verify", *cluster(servers), "--list", status=1)
    assert listed.count("\t") == 2 * len(KEYS) and r"\xe2\x80\xae:100" in listed
    lines = piped("verify", *cluster(servers), "--list", "--json", status=1).splitlines()
    rows = map(json.loads, lines[: len(KEYS)])
    assert {bytes.fromhex(row.get("key_hex", "")) or row["key"].encode() for row in rows} == {*KEYS}


def test_find(servers):
    for part in PARTS:
        key = urllib.parse.quote(part + b":100")
        told = everywhere("find", key, "--key-format=escaped", *cluster(servers), status=1)
        assert ":100" in told


def test_a_key_that_is_taken_for_a_flag():
    assert "unexpected argument" in piped("find", b"--" + WORST, status=2)


def test_load_with_its_picture_and_metrics(servers, tmp_path):
    picture, figures = tmp_path / "load.svg", tmp_path / "load.prom"
    hot = '<b>&"\\\x1b\x9b\u202e\uffff'.encode()
    put(servers[0], hot)
    flags = [*cluster(servers), "--watch", "1.2", "--svg", picture, "--prometheus", figures]
    with meanwhile(lambda: meta(servers[0], "mg", hot)):
        assert "hottest keys" in everywhere("load", *flags)
    drawn = ElementTree.fromstring(check(picture.read_text()))
    assert "a hot key" in "".join(drawn.itertext())
    tags = {part.tag.partition("}")[2] for part in drawn.iter()}
    assert tags == {"svg", "title", "rect", "text", "path"}
    samples = metrics(check(figures.read_bytes().decode()))
    [(labels, _)] = samples["shardhash_load_hot_key_ratio"]
    assert labels["key"] == '<b>&"\\' + r"\x1b\xc2\x9b\xe2\x80\xae" + "\uffff"
    prefixes = [labels["prefix"] for labels, _ in samples["shardhash_load_prefix_keys"]]
    assert "\\x0d\n\\x00\\x7f:" in prefixes


def test_a_saved_listing(servers, tmp_path):
    dump = tmp_path / "dump"
    dump.write_bytes(answer(servers[0], b"lru_crawler metadump hash"))
    flags = [*cluster(servers), "--keys", dump]
    assert everywhere("locate", *flags).count("\n") == len(KEYS)
    assert everywhere("locate", *flags, "--explain").count("  why ") == len(KEYS)
    assert everywhere("hash", "--keys", dump).count("\n") == len(KEYS)
    assert "doesn't start with" in everywhere("balance", *flags, "-bnamespace=a", status=2)
    assert "belongs on" in everywhere("verify", *flags, status=1)
    assert "pymemcache" in everywhere("translate", *flags, "--to-client=pymemcache", status=1)


@pytest.mark.parametrize("prefix", ["\u202e\x9b:", "\u202e:", "\\';$(id)`id`!:"])
def test_the_prefix_that_detect_finds(memcached, tmp_path, prefix):
    servers = [memcached(), memcached()]
    plain = shardhash.Cluster(specs(servers))
    for key in (f"{number * 7919:x}" for number in range(300)):
        put(servers[plain.index(key)], prefix + key)
    told = everywhere("detect", *cluster(servers), "--write", tmp_path / "found.toml")
    if prefix.isprintable():
        flags = next(line for line in told.splitlines() if line.startswith("--client"))
        assert f"namespace={prefix}".encode() in through_a_shell(flags)
    else:
        assert "no flag can give this namespace" in told
    for client in "php-memcached", "libmemcached", "pymemcache":
        words = [command_path(), "translate", tmp_path / "found.toml", "--to-client", client]
        assert check(subprocess.run(words, capture_output=True, text=True).stdout)


def test_the_prefixes_that_a_change_leaves_alone(servers, tmp_path):
    sides = (shardhash.Cluster([server.spec], {"namespace": "own:"}) for server in servers)
    files = Change(tmp_path, *sides).files
    for verb in "warm", "sweep":
        assert " but with " in everywhere(verb, *files, status=1)


def test_a_key_in_a_log(memcached, tmp_path):
    change = Replacement(tmp_path, memcached(), memcached(), [WORST])
    with meanwhile(lambda: value(change.source, WORST)):
        assert "a request for" in everywhere("sweep", *change.files, status=1)
    with meanwhile(lambda: put(change.target, WORST)):
        flags = ["--journal", change.journal, "--at", "read-old"]
        assert "a write of" in everywhere("resize", *change.files, *flags, status=1)


def through_a_shell(line):
    """The words that bash makes of it."""
    done = subprocess.run(["bash", "-c", f"printf '%s\\0' {line}"], capture_output=True, check=True)
    return done.stdout.split(b"\0")[:-1]


@pytest.mark.parametrize("prefix", [WORST, PARTS[-1], b""])
def test_an_offered_command_has_the_very_prefix(memcached, tmp_path, prefix):
    change = Replacement(tmp_path, memcached(), memcached(), [prefix + b"a", prefix + b"b"])
    put(change.target, prefix + b"a")
    flags = [*change.files, "--prefix", prefix]
    offers = piped("resize", *flags, "--journal", change.journal), piped("warm", *flags, status=1)
    for told in offers:
        line = next(line for line in told.splitlines() if line.startswith("  shardhash "))
        words = through_a_shell(line)
        assert words[words.index(b"--prefix") + 1] == prefix
        assert {*map(os.fsencode, change.files)} <= {*words}


def test_what_a_server_says(memcached, tmp_path):
    words = WORST.replace(b"\n", b"").replace(b" ", b"")
    counts = b"".join(
        b"STAT %s 1\r\n" % name for name in (b"pid", b"time", b"uptime", b"bytes_read")
    )
    version = b"%sSTAT version 1.5.0%s\r\nEND\r\n" % (counts, words)
    for stats in version, b"SERVER_ERROR %s\r\n" % words:
        with scripted(b"VERSION %s\r\n" % words, stats=stats) as server:
            for verb in "verify", "detect", "load":
                assert r"\u{202e}" in everywhere(verb, "--servers", server, status=3)
            flags = ["--servers", server, "--to-servers", memcached().spec]
            assert r"\u{202e}" in everywhere("warm", *flags, status=3)


def test_a_discovered_host():
    with scripted(listing(1, [("\x1b[2J\x9b\u202e", "127.0.0.1", 1)])) as endpoint:
        assert "malformed" in everywhere("discover", endpoint, status=3)


def test_a_pipe_gets_the_users_own_keys_back_as_they_are():
    keys = ["\u200fשם".encode(), "ユーザー".encode("shift_jis")]
    words = [command_path(), "locate", "--servers", "127.0.0.1", *keys]
    lines = subprocess.run(words, capture_output=True, check=True).stdout.splitlines()
    assert [line.partition(b"\t")[0] for line in lines] == keys
