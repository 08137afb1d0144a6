"""The commands that check and change a cluster: their limits, and how they grow within them."""

import contextlib
import json
import zlib

import pytest

from tests.limits import growth
from tests.limits.capped import FILE_BYTES, SERVERS, check_refusal, command, hosts
from tests.support.stand_ins import listening, scripted

# Nothing listens there, and each refusal comes before any server is dialled.
ONE = ["--servers", "127.0.0.1:1"]
CHANGE = [*ONE, "--add", "127.0.0.1:2"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["load", *ONE, "--watch=3601"], "3601s; give more than 0 seconds, and at most 3600"),
        (["load", *ONE, "--watch=1e300"], "'1e300' for '--watch <SECONDS>': give seconds"),
        (["load", *ONE, "--timeout=86401"], "86401s; give more than 0 seconds and at most a day"),
        (["discover", "127.0.0.1:1", "--watch", "--interval=86401"], "at most a day"),
        (["verify", *ONE, "--max-misplaced=100.1"], "from 0 to 100"),
        (["diff", *CHANGE, "--max-moved=nan"], "from 0 to 100"),
        (["warm", *CHANGE, "--rate=0MB"], "at least 1 a second"),
        (["warm", *CHANGE, f"--rate={2**64}"], "give a whole number"),
        (["find", "k" * 251, *ONE], "251 bytes as stored"),
        (["verify", *ONE, "--tls-ca=/dev/zero"], "more than 16777216 bytes"),
        (["warm", *CHANGE, "--journal=/dev/zero"], "not a regular file"),
        (["resize", *CHANGE, "--journal=/dev/zero"], "not a regular file"),
    ],
)
def test_a_flag_past_its_limit(words, cause):
    check_refusal(command(*words), 2, cause)


def test_more_threads_than_the_limit_are_taken_as_the_limit():
    assert command("locate", *ONE, "--threads=100000", "k").stdout == "k\t127.0.0.1:1\n"


def test_too_many_keys_to_translate(tmp_path):
    (keys := tmp_path / "keys").write_text("k\n" * 2_000_001)
    done = command("translate", *ONE, "--to-client=dalli", "--keys", keys)
    check_refusal(done, 2, "too many keys: 2000001; give at most 2000000")


def test_a_resize_journal_that_is_too_long(tmp_path):
    (journal := tmp_path / "j").write_bytes(b"shardhash resize journal 1\n" + b" " * FILE_BYTES)
    check_refusal(command("resize", *CHANGE, "--journal", journal), 2, "more than 16777216 bytes")


def test_a_journal_of_overlapping_frames(tmp_path):
    """A million heads each announce 8 MiB, which must not be checksummed for each."""
    length = (8 << 20).to_bytes(4, "little")
    head = length + zlib.crc32(length).to_bytes(4, "little")
    (journal := tmp_path / "j").write_bytes(b"shardhash journal 2\n" + head * (2 << 20))
    check_refusal(command("warm", *CHANGE, "--journal", journal), 2, "damaged at byte 20")


def test_statistics_without_end():
    stats = b"".join(b"STAT s%d 1\r\n" % n for n in range(5001))
    with scripted(b"VERSION 1.6.24\r\n", stats=stats) as server:
        done = command("warm", "--servers", server, "--to-servers", "127.0.0.1:1")
    check_refusal(done, 3, "statistics without end")


def test_the_most_servers_with_half_down_and_many_tunnels(tmp_path):
    servers = hosts(SERVERS)
    for name, listed in ("old", servers[1:]), ("new", servers):
        cluster = {"servers": listed, "down": servers[SERVERS // 2 :]}
        (tmp_path / f"{name}.json").write_text(json.dumps(cluster))
    tunnels = [f"--connect={server}=127.0.0.1:1" for server in servers[30_000:50_000]]
    files = tmp_path / "old.json", tmp_path / "new.json"
    # With no stage given, it dials nothing.
    done = command("resize", *files, "--journal", tmp_path / "j", "--json", *tunnels)
    assert done.returncode == 0, done.stderr[-2000:]
    assert json.loads(done.stdout)["next"] == "read-old"


def test_containers_that_started_together_are_not_compared_pair_by_pair():
    """All have one pid and start time. Two of the addresses lead to the same one."""
    connections, read = [], {}

    def container(number):
        def handle(connection):
            connections.append(number)
            with connection.makefile("rb") as lines:
                for line in lines:
                    read[number] = read.get(number, 0) + len(line)
                    stats = {"pid": 1, "time": 1_800_000_000, "uptime": 9, "version": "1.5.0"}
                    stats["bytes_read"] = read[number]
                    reply = "".join(f"STAT {name} {value}\r\n" for name, value in stats.items())
                    is_stats = line == b"stats\r\n"
                    connection.sendall(f"{reply}END\r\n".encode() if is_stats else b"VERSION\r\n")

        return listening(handle)

    with contextlib.ExitStack() as running:
        *old, added = (running.enter_context(container(number % 40)) for number in range(41))
        done = command("warm", "--servers", ",".join(old), "--add", added, "--json")
    rows = json.loads(done.stdout)["servers"]
    twins = {row["server"] for row in rows if "are one server" in row["problem"]["message"]}
    assert twins == {old[0], added}
    assert len(connections) <= 5 * len(rows)


def test_memory_does_not_follow_the_keys():
    """Keeping the further keys would take 36 MB."""
    names = ["balance, of a key table", "locate, of a listing", "load", "warm", "warm --finish"]
    peaks = []
    for keys in 20_000, 200_000:
        with growth.site(2, keys, padding="k" * 190) as commands:
            runs = {name: commands[name] for name in names}
            runs["sweep"] = [*commands["sweep"], "--force"]
            peaks.append({name: growth.cost(*words)[1] for name, words in runs.items()})
    assert all(peaks[1][name] < peak + 12 for name, peak in peaks[0].items()), peaks
