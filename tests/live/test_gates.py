"""`verify` and `diff` as gates, and `verify`'s metrics."""

import json
import re
import subprocess

import pytest

import shardhash
from tests.live.operating import KEYS, command, metrics, plant_strays, report, six, specs
from tests.support import command_path, fillers, require_module, run
from tests.support.sites import answer

RING = {"ketama_weighted": True}
SERVERS = [f"127.0.1.{n}:11211" for n in range(1, 7)]


def test_a_few_strays_pass_up_to_the_limit(memcached, tmp_path):
    servers = six(memcached)
    fillers.pylibmc(servers, KEYS[:2997])
    plant_strays(servers, KEYS[2997:])
    assert "--max-misplaced" in command("verify", servers, status=1).stdout
    found = report("verify", servers, "--max-misplaced", "0.1%", "--prometheus", tmp_path / "m")
    assert (found["verdict"], found["misplaced"]) == ("pass", 3)
    samples = metrics((tmp_path / "m").read_text())
    assert sum(value for _, value in samples["shardhash_verify_misplaced_keys"]) == 3
    assert ({"verdict": "pass"}, 1) in samples["shardhash_verify_verdict"]
    done = command("verify", servers, "--max-misplaced", "0.099", status=1)
    assert "more than the 0.099% allowed" in done.stdout
    samples = metrics(command("verify", servers, "--prometheus", "-", status=1).stdout)
    assert ({"verdict": "misplaced"}, 1) in samples["shardhash_verify_verdict"]
    cluster = shardhash.Cluster(specs(servers))
    assert shardhash.verify(cluster, max_misplaced=0.001) and not shardhash.verify(cluster)
    with pytest.raises(ValueError, match="from 0 to 1"):
        shardhash.verify(cluster, max_misplaced=5)
    for bad in "-1", "101", "nan":
        command("verify", servers, f"--max-misplaced={bad}", status=2)


@pytest.mark.parametrize("behaviors", [{}, RING])
def test_a_restarted_server_is_no_failure_but_a_dead_or_unused_one_is(memcached, behaviors):
    servers = six(memcached)
    flags = [*(f"-b{name}=true" for name in behaviors), "--max-misplaced", "0.1"]
    fillers.pylibmc(servers[:5], KEYS, behaviors)
    command("verify", servers, *flags, status=1)
    for server in servers:
        answer(server, b"flush_all", b"OK\r\n")
    command("verify", servers, *flags, status=3)
    fillers.pylibmc(servers, KEYS, behaviors)
    servers[2].stop()
    command("verify", servers, *flags, status=3)
    servers[2] = memcached(host=servers[2].host, port=servers[2].port)
    assert "after a restart" in command("verify", servers, *flags).stderr


def test_max_moved_goes_by_what_turns_cold():
    halving = [SERVERS[:2], "--add", ",".join(SERVERS[2:4])]
    command("diff", *halving, "--max-moved", "50")
    done = command("diff", *halving, "--max-moved", "49.9", "--json", status=1)
    assert json.loads(done.stdout)["cold"] == 0.5 and "allows 49.90%" in done.stderr
    command("diff", SERVERS, "--to-behavior", "namespace=b:", "--max-moved", "99", status=1)
    command("diff", SERVERS, "--to-behavior", "tcp_nodelay=1", "--max-moved", "0")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["-bketama=true", "--replace", f"{SERVERS[0]}={SERVERS[0]}:2"], "one weight above 1"),
        (["-bketama=true", "--to-behavior", "hash=murmur"], "hash changes"),
        (["--to-client", "dalli"], "translate"),
        (["-bketama_weighted=true", "--replace", f"{SERVERS[0]}={SERVERS[0]}:2"], None),
        (["-bketama_weighted=true", "--replace", f"{SERVERS[0]}=127.0.1.9"], None),
        (["-bketama=true", "--add", "127.0.1.9"], None),
    ],
)
def test_a_change_that_moves_more_than_it_need_says_why(flags, cause):
    advice = report("diff", SERVERS, *flags)["advice"]
    advice = [one["message"] + one["mend"] for one in advice if one["code"] == "needless_moves"]
    assert [cause in text for text in advice] == [True] * bool(cause)


def test_the_weight_that_remakes_a_ring_in_the_real_client():
    pylibmc, heavier = require_module("pylibmc"), [f"{SERVERS[0]}:2", *SERVERS[1:]]
    old, new = (pylibmc.Client(one, behaviors={"ketama": True}) for one in (SERVERS, heavier))
    moved = sum(old.hash(key) != new.hash(key) for key in KEYS) / len(KEYS)
    told = command("diff", SERVERS, "-bketama=true", "--to-servers", ",".join(heavier)).stderr
    said, least = map(int, re.search(r"(\d+)% of the keys move where (\d+)%", told).groups())
    assert (said, least) == (pytest.approx(100 * moved, abs=3), 12)


def test_a_server_list_from_a_pipe():
    words = [command_path(), "diff", "--servers-file", "-", "--add", "127.0.1.9", "--max-moved=5"]
    assert (
        subprocess.run(words, input=b"127.0.1.1\n127.0.1.2\n", capture_output=True).returncode == 1
    )


def test_the_first_help_page_fits_a_screen():
    lines = run(command_path(), "--help", env={"COLUMNS": "80"}).splitlines()
    assert len(lines) <= 40 and max(map(len, lines)) <= 80
    assert lines[lines.index(" Check running servers") + 1].startswith("  verify ")
