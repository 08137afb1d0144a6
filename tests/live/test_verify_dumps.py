"""Dumps that are refused, busy, cut off, sampled, or in another version's format."""

import os
import signal
import subprocess
import time

import pytest

import shardhash
from tests.live.checking import both, command
from tests.support import OWN_HOST, command_path, fillers, free_port
from tests.support.stand_ins import listening, request, scripted, tunnel

ITEM = b"key=caf%C3%A9 exp=-1 la=1797746880 cas=1 fetch=no cls=1 size=69\n"
NEW_ITEM = b"key=b exp=-1 la=1 cas=1 fetch=no cls=1 size=69 flags=0 ext_page=1 ext_offset=2 \n"
END = b"END\r\n"
BUSY = b"BUSY currently processing crawler request\r\n"
LOCKED = b"ERROR locked try again later\r\n"
HASH, ALL = b"lru_crawler metadump hash\r\n", b"lru_crawler metadump all\r\n"

# Their dump is several times what the sockets' buffers hold.
MANY = 60_000


def check(spec, **options):
    return shardhash.verify(shardhash.Cluster([spec]), **options)


def problem(spec, **options):
    found = check(spec, **options)
    assert found.verdict == "unchecked"
    return found.servers[0].problem


@pytest.fixture
def full(memcached):
    server = memcached("-o", "hashpower=18")
    with server.connect() as connection:
        fillers.store(connection, [f"{number}{':' * 150}" for number in range(MANY)])
    return server


@pytest.mark.parametrize(
    "replies",
    [
        [b"OK\r\n" + ITEM + NEW_ITEM + END],
        [BUSY, LOCKED, b"OK\r\n" + LOCKED, ITEM * 2 + END],
    ],
)
def test_newer_formats_and_busy_servers(replies):
    heard = []
    with scripted(*replies, heard=heard) as spec:
        found = check(spec)
    assert (found.verdict, found.checked) == ("pass", 2)
    assert heard == [HASH] * len(replies)


@pytest.mark.parametrize("stats", [b"", b"STAT time 5\r\n", b"STAT time x\r\nEND\r\n", ITEM + END])
def test_a_server_that_does_not_tell_its_time(stats):
    with scripted(ITEM + END, stats=stats) as spec:
        assert check(spec, timeout=0.3).checked == 1


def test_an_old_server_is_read_with_all_and_a_warning():
    heard = []
    with scripted(b"BADCLASS invalid class id\r\n", ITEM + END, heard=heard) as spec:
        assert "metadump all" in both("pass", [spec]).warnings[0]
    assert heard == [HASH, ALL] * 2


def test_a_dump_that_comes_a_byte_at_a_time():
    def handle(connection):
        request(connection)
        for byte in ITEM + END:
            connection.sendall(bytes([byte]))
            time.sleep(0.001)

    with listening(handle) as spec:
        assert check(spec).checked == 1


@pytest.mark.parametrize(
    ("reply", "kind", "words"),
    [
        (BUSY, "refused", "stayed busy"),
        (b"ERROR\r\n", "refused", "proxy"),
        (b"BADCLASS invalid class id\r\n", "refused", "BADCLASS"),
        (b"NOTSTARTED no items to crawl\r\n", "empty", "no keys"),
        (b"OK\r\n" + END, "empty", "no keys"),
        (b"", "cut_off", "no answer within"),
        (ITEM, "cut_off", "after 1 keys"),
        (ITEM + b"END", "cut_off", "no answer within"),
        (ITEM + LOCKED, "cut_off", "locked"),
        (ITEM + b"NOTSTARTED no items to crawl\r\n", "cut_off", "NOTSTARTED"),
        (ITEM + b"key=%4 exp=-1\n" + END, "cut_off", "%4"),
        pytest.param(ITEM + b"k" * 200_000, "cut_off", "longer than", id="endless line"),
    ],
)
def test_no_other_reply_passes(reply, kind, words):
    with scripted(reply) as spec:
        found = problem(spec, timeout=0.3)
    assert found.kind == kind
    assert words in found.message


@pytest.mark.parametrize(
    ("arguments", "fix"),
    [(["-X"], "without -X"), (["-o", "no_lru_crawler"], "lru_crawler enable")],
)
def test_real_refusals(memcached, arguments, fix):
    server = memcached(*arguments)
    fillers.pylibmc([server], ["key"])
    found = both("unchecked", [server.spec]).servers[0].problem
    assert found.kind == "refused"
    assert fix in found.message


def test_a_server_that_wants_a_password(memcached, tmp_path):
    (tmp_path / "users").write_text("user:password\n")
    assert "password" in problem(memcached("-Y", tmp_path / "users").spec).message


def test_an_unreachable_server():
    assert both("unchecked", [f"{OWN_HOST}:{free_port()}"]).servers[0].problem.kind == "unreachable"


def test_a_server_killed_mid_dump(full):
    with tunnel(full, midway=full.process.kill) as address:
        found = command("unchecked", [full.spec], "--connect", f"{full.spec}={address}")
    assert 0 < found["checked"] < MANY
    assert found["servers"][0]["problem"]["kind"] == "cut_off"


def test_a_real_crawl_is_waited_for(full):
    with full.connect() as other:
        other.sendall(HASH)
        other.recv(1)
        # It answers BUSY or, once the other's socket is full, not at all.
        assert "another crawl" in problem(full.spec, timeout=0.2).message
    assert check(full.spec).checked == MANY


def test_a_real_server_survives_a_hang_up(memcached):
    # A crawler slow enough to be under way when the sample is done.
    server = memcached("-o", "lru_crawler_sleep=100000,no_lru_maintainer")
    with server.connect() as connection:
        fillers.store(connection, [f"{number}{':' * 150}" for number in range(5000)])
    assert check(server.spec, sample=5).checked == 5
    with server.connect() as connection:
        connection.sendall(b"lru_crawler sleep 0\r\n")
        assert connection.recv(100) == b"OK\r\n"
    assert check(server.spec).checked == 5000


def test_samples_leave_the_server_as_it_was(full):
    for sample in (1, 1024, 5000, MANY - 1, MANY, MANY + 1):
        found = check(full.spec, sample=sample)
        assert (found.verdict, found.checked) == ("pass", min(sample, MANY))
        assert found.servers[0].sampled == (sample < MANY)
    assert command("pass", [full.spec], "--sample", "7")["checked"] == 7
    fillers.pylibmc([full], ["another"])
    assert check(full.spec).checked == MANY + 1


@pytest.mark.parametrize(
    ("version", "seconds", "finishes"),
    [("1.6.24", 0.6, True), ("1.5.22", 0.6, True), ("1.6.26", 15, False), ("1.6.26", 0, True)],
)
def test_a_sample_hangs_up_only_where_that_is_safe(version, seconds, finishes):
    def handle(connection):
        if request(connection) == b"version\r\n":
            return connection.sendall(f"VERSION {version} (Ubuntu)\r\n".encode())
        if version < "1.6":
            connection.sendall(b"BADCLASS invalid class id\r\n")
            connection.recv(100)
        deadline = time.monotonic() + seconds
        connection.sendall(ITEM * 3)
        while time.monotonic() < deadline:
            connection.sendall(ITEM)
            time.sleep(0.005)
        connection.sendall(END)
        finished.append(True)

    finished = []
    with listening(handle) as spec:
        found = check(spec, sample=2)
    assert (found.verdict, found.checked, bool(finished)) == ("pass", 2, finishes)
    assert any("to its end" in warning for warning in found.warnings) == (version == "1.6.24")


def test_the_release_in_stats_spares_a_second_connection():
    def handle(connection):
        heard.append(connection.recv(100))
        connection.sendall(b"STAT time 5\r\nSTAT version 1.6.24\r\nEND\r\n")
        heard.append(connection.recv(100))
        for _ in range(60):
            connection.sendall(ITEM)
            time.sleep(0.005)
        connection.sendall(END)

    heard = []
    with listening(handle) as spec:
        assert any("to its end" in warning for warning in check(spec, sample=2).warnings)
    assert heard == [b"stats\r\n", HASH]


def test_more_servers_than_threads():
    names = [f"127.0.1.{number}" for number in range(1, 101)]
    with scripted(ITEM + END) as spec:
        found = shardhash.verify(shardhash.Cluster(names), connect=dict.fromkeys(names, spec))
    assert (found.checked, found.misplaced) == (100, 99)
    assert [check.server.host for check in found.servers] == names
    assert "its own tunnel" in found.warnings[0]


def test_ctrl_c_interrupts_the_python_call():
    def handle(connection):
        request(connection)
        os.kill(os.getpid(), signal.SIGINT)
        ends.append(connection.recv(1))

    ends = []
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with listening(handle) as spec, pytest.raises(KeyboardInterrupt):
            check(spec, timeout=60)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert ends == [b""], "the call hung up before the stand-in gave up"


def test_a_closed_pipe_keeps_the_status():
    reader, writer = os.pipe()
    os.close(reader)
    with scripted(END) as spec, open(writer) as pipe:
        words = [command_path(), "verify", "--servers", spec]
        assert subprocess.run(words, stdout=pipe, stderr=subprocess.DEVNULL).returncode == 3
