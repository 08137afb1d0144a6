"""What `verify` and `detect` show a person: flags to paste, one screen, and a bar that moves."""

import json
import re
import subprocess
import time

import pytest

from tests.support import command_path, fillers, require_module, run
from tests.support.fillers import specs
from tests.support.stand_ins import listening
from tests.support.terminal import lines_left, on_terminal

KEYS = [f"{kind}:{number * 7919}" for number in range(500) for kind in ("user", "page", "cart")]


@pytest.fixture
def servers(memcached):
    return [memcached() for _ in range(5)]


def detect(listed):
    return [command_path(), "detect", "--servers", ",".join(listed)]


def pasted(text):
    return re.findall(r"^ *(--client (?:.*\\\n)*.*)$", text, re.M)


def assert_each_finds_the_keys(all_flags, count):
    assert all_flags
    for flags in all_flags:
        found = json.loads(run("sh", "-c", f"{command_path()} verify --json {flags}"))
        assert (found["checked"], found["misplaced"]) == (count, 0), flags


@pytest.mark.parametrize("prefix", ["app:", "it's$HOME`id`*\\\"!:"])
def test_a_prefix_and_an_order_survive_the_shell(servers, prefix):
    fillers.pylibmc(servers[::-1], KEYS, {"namespace": prefix.encode()})
    words = detect(specs(servers))
    best = json.loads(run(*words, "--json"))["matches"][0]
    piped = pasted(run(*words))
    assert len(piped) > len(best["equivalents"]) > 0
    shown = pasted("\n".join(lines_left(on_terminal(*words))))
    assert_each_finds_the_keys(piped[: len(best["equivalents"]) + 1] + shown[:1], len(KEYS))


def test_each_equivalent_has_its_own_order_and_spelling(servers):
    lines = [f"{server.spec}:1 {name}" for server, name in zip(servers, "edcba", strict=True)]
    with fillers.proxy_to(lines, {"distribution": "modula"}) as proxy:
        fillers.store(proxy, KEYS)
    all_flags = pasted(run(*detect(lines)))
    assert {"twemproxy", "pylibmc"} <= {flags.split()[1] for flags in all_flags}
    assert_each_finds_the_keys(all_flags, len(KEYS))


def test_weights_that_a_client_has_no_syntax_for(servers):
    weights = list(zip(specs(servers), [1, 3, 2, 1, 1], strict=True))
    assert not require_module("memcache").Client(weights).set_multi(dict.fromkeys(KEYS, "v"))
    text = run(*detect(f"{spec}:{weight}" for spec, weight in weights))
    assert_each_finds_the_keys(pasted(text), len(KEYS))


@pytest.mark.parametrize("prefix", [b"\xff:", b"\x1b[2J:", b" app:"])
def test_a_prefix_that_no_flag_can_carry_is_refused(servers, prefix):
    client = require_module("pylibmc").Client(specs(servers), binary=True)
    for key in KEYS:
        with servers[client.hash(key)].connect() as connection:
            stored = prefix + key.encode()
            lengths = [(len(stored), 2), (8, 1), (0, 3), (len(stored) + 8, 4), (0, 20)]
            head = b"".join(number.to_bytes(size, "big") for number, size in lengths)
            connection.sendall(b"\x80\x01" + head + stored)
            assert connection.recv(24)[6:8] == b"\0\0"
    text = run(*detect(specs(servers)))
    assert "no flag can give this namespace" in text
    assert not pasted(text) and "\x1b" not in text


def test_the_earlier_list_pastes_back_too(servers):
    ketama = {"ketama": True}
    fillers.pylibmc(servers[:4], KEYS, ketama)
    fillers.pylibmc(servers, [f"new{key}" for key in KEYS], ketama)
    text = run(*detect(specs(servers)))
    assert re.search(r"^shape .* ring\n(missing .*\n)?leftovers +\d+ keys", text, re.M)
    lines = lines_left(on_terminal(*detect(specs(servers))))
    assert any(line.startswith("--client") for line in lines[-23:])
    [flags] = pasted(text.partition("earlier settings")[2])
    located = run("sh", "-c", f"{command_path()} locate {flags}", input="\n".join(KEYS))
    place = require_module("pylibmc").Client(specs(servers[:4]), behaviors=ketama).hash
    assert located.split()[1::2] == [servers[place(key)].spec for key in KEYS]


@pytest.mark.parametrize(
    ("words", "listed", "verdict", "status"),
    [
        (["verify", "-bketama=true"], 5, "pass", 0),
        (["verify"], 5, "misplaced", 1),
        (["verify", "-bketama=true"], 3, "incomplete", 1),
        (["verify", "--prefix=other"], 2, "unchecked", 3),
        (["detect"], 5, "match", 0),
        (["detect"], 3, "no_match", 1),
        (["detect", "--sample=2"], 5, "too_few_keys", 3),
    ],
)
def test_a_verdict_is_said_once_and_fits_the_screen(servers, words, listed, verdict, status):
    fillers.pylibmc(servers, KEYS + [f"more{key}" for key in KEYS], {"ketama": True})
    words = [command_path(), *words, "--servers", ",".join(specs(servers[:listed]))]
    lines = lines_left(on_terminal(*words, status=status))
    assert max(map(len, lines)) <= 80 and len(lines) < 24, "\n".join(lines)

    piped = subprocess.run(words, capture_output=True, text=True, timeout=60)
    name, _, sentence = piped.stdout.splitlines()[-1].partition(": ")
    shown = " ".join(" ".join(lines).split())
    assert name == verdict and shown.count(sentence) == 1 and shown.endswith(sentence)


def test_the_bar_fills_by_keys():
    def handle(connection):
        connection.recv(100)
        connection.sendall(b"STAT time 5\r\nSTAT curr_items 8192\r\nEND\r\n")
        connection.recv(100)
        for _ in range(4):
            connection.sendall(b"key=k exp=-1\n" * 2048)
            time.sleep(0.3)
        connection.sendall(b"END\r\n")

    with listening(handle) as spec:
        written = on_terminal(command_path(), "verify", "--servers", spec)
    bars = re.findall(r"([█░]+) ([\d,]+) keys, 0/1 servers", written)
    assert {(6, "2,048"), (12, "4,096"), (18, "6,144")} <= {(b.count("█"), n) for b, n in bars}
    assert not any("█" in line for line in lines_left(written))


def test_the_bar_moves_while_detect_searches(memcached):
    # No settings fit, so all are tried.
    servers = [memcached() for _ in range(20)]
    for at, server in enumerate(servers):
        with server.connect() as connection:
            fillers.store(connection, [f"{at * number * 7919}:{at}" for number in range(1, 1500)])
    written = on_terminal(*detect(specs(servers)), status=1)
    assert len(set(re.findall(r"([█░]+) [\d,]+ keys, trying settings", written))) > 1
