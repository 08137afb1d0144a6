"""Misplaced keys: which of them are leftovers, and the list of them all."""

import contextlib
import json
import os
import re
import subprocess
import threading
import time

import pytest

import shardhash
from tests.live.checking import both, command
from tests.support import Memcached, command_path, fillers, require_module, run
from tests.support.fillers import specs
from tests.support.stand_ins import listening

OLD = [f"old:{number * 7919}" for number in range(2000)]
NEW = [f"new:{number * 7919}" for number in range(2000)]
KETAMA = {"ketama": True}


@pytest.fixture(scope="module")
def aged():
    """Groups of five servers, of which four were given keys some seconds ago."""
    with contextlib.ExitStack() as running:
        groups = [[running.enter_context(Memcached()) for _ in range(5)] for _ in range(6)]
        for servers in groups:
            fillers.pylibmc(servers[:4], OLD, KETAMA)
        # The first group has so many that they leave no gaps.
        fillers.pylibmc(groups[0][:4], [f"{key}:{n}" for key in OLD for n in range(10)], KETAMA)
        time.sleep(5)
        yield groups


def ring(servers):
    return require_module("pylibmc").Client(specs(servers), behaviors=KETAMA).hash


def test_the_keys_left_by_a_resize_are_leftovers(aged):
    servers = aged.pop()
    fillers.pylibmc(servers, NEW, KETAMA)
    before, after = ring(servers[:4]), ring(servers)
    left = [sum(before(key) == at != after(key) for key in OLD) for at in range(5)]

    found = both("misplaced", specs(servers), KETAMA)
    assert [check.leftovers for check in found.servers] == left
    assert found.leftovers == found.misplaced == sum(left)
    assert re.search(r"they are leftovers, unused for at least \d+ seconds", str(found))
    assert command("misplaced", specs(servers), "-bketama=true")["leftovers"] == sum(left)

    for behaviors in ({}, {"ketama_weighted": True}):
        assert both("misplaced", specs(servers), behaviors).leftovers == 0

    fillers.pylibmc([servers[after("stray") - 1]], ["stray"])
    found = both("misplaced", specs(servers), KETAMA)
    assert (found.leftovers, found.misplaced) == (sum(left), sum(left) + 1)


def test_a_server_that_the_clients_dont_use_leaves_no_leftovers(aged):
    servers = aged.pop()
    fillers.pylibmc(servers[:4], NEW, KETAMA)
    assert both("misplaced", specs(servers), KETAMA).leftovers == 0


def test_a_few_recent_keys_in_their_place_prove_nothing(aged):
    servers = aged.pop()
    before, after = ring(servers[:4]), ring(servers)
    fillers.pylibmc(servers[:4], [key for key in NEW if before(key) == after(key)][:30], KETAMA)
    assert both("misplaced", specs(servers), KETAMA).leftovers == 0


def test_many_recent_keys_in_one_clump_prove_nothing(aged):
    servers = aged.pop()
    clump = [f"{{one}}{key}" for key in NEW]
    behaviors = {"hash_tag": "{}"}
    fillers.twemproxy(servers, clump, behaviors)
    listed = [f"{spec}:1" for spec in specs(servers)]
    assert both("misplaced", listed, behaviors, "twemproxy").leftovers == 0


def test_a_client_that_still_has_the_old_list_leaves_no_leftovers(aged):
    servers = aged.pop()
    fillers.pylibmc(servers, NEW, KETAMA)
    fillers.pylibmc(servers[:4], OLD[:400], KETAMA)
    assert both("misplaced", specs(servers), KETAMA).leftovers == 0


def test_old_keys_dont_hide_a_server_that_the_clients_have_added(aged):
    servers = aged.pop(0)
    fillers.pylibmc(servers, [f"{key}:{n}" for key in NEW for n in range(2)], KETAMA)
    found = shardhash.verify(shardhash.Cluster(specs(servers[:4]), KETAMA))
    assert (found.verdict, found.misplaced) == ("incomplete", 0)
    assert found.missing_share == pytest.approx(0.2, abs=0.1)


@pytest.fixture
def strays(memcached):
    """The flags of a modulo on servers that a ring filled, and its misplaced keys' places."""
    servers = [memcached() for _ in range(3)]
    fillers.pylibmc(servers, OLD, KETAMA)
    holder, home = ring(servers), require_module("pylibmc").Client(specs(servers)).hash
    places = [(key, servers[holder(key)].spec, servers[home(key)].spec) for key in OLD]
    return specs(servers), sorted(place for place in places if place[1] != place[2])


def test_the_list_has_every_misplaced_key_and_the_report_goes_apart(strays):
    listed, expected = strays
    words = [command_path(), "verify", "--servers", ",".join(listed), "--list"]
    done = subprocess.run(words, capture_output=True, text=True, timeout=60)
    assert sorted(tuple(line.split("\t")) for line in done.stdout.splitlines()) == expected
    assert done.returncode == 1 and done.stderr.count("keys are misplaced") == 1

    *lines, report = map(json.loads, run(*words, "--json", status=1).splitlines())
    assert sorted((line["key"], line["server"], line["expected"]) for line in lines) == expected
    assert report["misplaced"] == len(expected)

    reader, writer = os.pipe()
    os.close(reader)
    with open(writer) as pipe:
        assert subprocess.run(words, stdout=pipe, stderr=subprocess.DEVNULL).returncode == 1


def test_a_listed_key_stays_on_its_line(memcached):
    servers, stray = [memcached(), memcached()], b"\x1b[2J\t\xff\n"
    pylibmc = require_module("pylibmc")
    home = pylibmc.Client(specs(servers), binary=True).hash(stray)
    assert pylibmc.Client([servers[home - 1].spec], binary=True).set(stray, "v")
    words = [command_path(), "verify", "--servers", ",".join(specs(servers)), "--list"]
    fields = [r"\x1b[2J\x09\xff\x0a", servers[home - 1].spec, servers[home].spec]
    assert run(*words, status=1) == "\t".join(fields) + "\n"
    assert json.loads(run(*words, "--json", status=1).splitlines()[0])["key_hex"] == stray.hex()


def test_pythons_callback(strays):
    listed, expected = strays
    cluster, seen, caller = shardhash.Cluster(listed), [], threading.get_ident()

    def take(server, stray):
        assert threading.get_ident() == caller
        seen.append((stray.key.decode(), str(server), str(stray.expected)))

    assert shardhash.verify(cluster, on_misplaced=take).misplaced == len(expected)
    assert sorted(seen) == expected
    with pytest.raises(ZeroDivisionError):
        shardhash.verify(cluster, on_misplaced=lambda *_: 1 // 0)
    with pytest.raises(TypeError, match="on_misplaced"):
        shardhash.verify(cluster, on_misplaced=seen)


def test_a_stalled_reader_of_the_list_never_holds_up_the_server(tmp_path):
    # Far more than the sockets, the pipe and the list's share of memory hold.
    keys = [f"{number:0200}" for number in range(100_000)]
    sent = threading.Semaphore(0)

    def handle(connection):
        while (request := connection.recv(100)) == b"stats\r\n":
            connection.sendall(b"END\r\n")
        if request:
            connection.sendall("".join(f"key={key} exp=-1\n" for key in keys).encode() + b"END\r\n")
            sent.release()

    with listening(handle) as spec:
        words = [command_path(), "verify", "-s", "127.0.1.1,127.0.1.2", "-bhash=crc", "--list"]
        words += [f"--connect=127.0.1.{number}={spec}" for number in (1, 2)]
        options = {"stdout": subprocess.PIPE, "text": True, "env": {"TMPDIR": str(tmp_path)}}
        with subprocess.Popen(words, **options) as process:
            assert sent.acquire(timeout=15) and sent.acquire(timeout=15)
            assert sorted(line.split("\t")[0] for line in process.stdout) == keys
        assert process.returncode == 1 and not list(tmp_path.iterdir())

        options["env"] = {"TMPDIR": str(tmp_path / "absent")}
        with subprocess.Popen(words, stderr=subprocess.PIPE, **options) as process:
            sent.acquire(timeout=1)
            assert "set TMPDIR" in process.communicate()[1]
        assert process.returncode == 2
