"""`--down` on each command, after a real client has lost a real server."""

import json
import subprocess
from types import SimpleNamespace

import pytest

from tests.support import command_path, fillers, require_module, run

KEYS = [f"key:{number}" for number in range(3000)]
BEHAVIORS = {"ketama_weighted": 1, "remove_failed": 1, "dead_timeout": 3600}


@pytest.fixture
def outage(memcached):
    """Four servers of which the second has stopped, and the keys that pylibmc then stored."""
    pylibmc = require_module("pylibmc")
    servers = [memcached() for _ in range(4)]
    specs = fillers.specs(servers)
    client = pylibmc.Client(specs, BEHAVIORS)
    before = [specs[client.hash(key)] for key in KEYS]
    servers[1].stop()
    lost = KEYS[before.index(specs[1])]
    for _ in range(2):
        with pytest.raises(pylibmc.Error):
            client.get(lost)
    assert not client.set_multi(dict.fromkeys(KEYS, "v"))
    client.disconnect_all()
    flags = ["--servers", ",".join(specs), *(f"-b{name}={v}" for name, v in BEHAVIORS.items())]
    after = [specs[client.hash(key)] for key in KEYS]
    return SimpleNamespace(specs=specs, dead=specs[1], flags=flags, before=before, after=after)


def shardhash(*arguments, **options):
    return run(command_path(), *arguments, **options)


def located(*flags):
    lines = shardhash("locate", *flags, input="\n".join(KEYS)).splitlines()
    return [line.split("\t")[1] for line in lines]


def test_locate(outage, tmp_path):
    assert located(*outage.flags, "--down", outage.dead) == outage.after != outage.before
    path, dead = tmp_path / "cluster.json", [outage.dead]
    for fields, expected in [
        ({"down": dead}, outage.after),
        ({"then": [{"mark_down": dead}]}, outage.after),
        ({"then": [{"mark_down": dead}, {"mark_up": dead}]}, outage.before),
    ]:
        path.write_text(json.dumps({"servers": outage.specs, "behaviors": BEHAVIORS, **fields}))
        assert located("--config", path) == expected


def test_balance_and_diff(outage, tmp_path):
    keys = tmp_path / "keys.txt"
    keys.write_text("\n".join(KEYS))
    flags = [*outage.flags, "--keys", keys, "--json"]
    rows = json.loads(shardhash("balance", *flags, "--down", outage.dead))["servers"]
    shares = [outage.after.count(spec) / len(KEYS) for spec in outage.specs]
    assert [row["share"] for row in rows] == pytest.approx(shares)
    moved = sum(map(str.__ne__, outage.before, outage.after)) / len(KEYS)
    found = json.loads(shardhash("diff", *flags, "--to-down", outage.dead))
    assert found["moved"] == pytest.approx(moved)
    found = json.loads(shardhash("diff", *flags, "--down", outage.dead, "--remove", outage.dead))
    assert found["moved"] == 0


def test_verify_skips_the_server_and_says_so(outage):
    shardhash("verify", *outage.flags, status=1)
    found = json.loads(shardhash("verify", *outage.flags, "--down", outage.dead, "--json"))
    assert (found["verdict"], found["checked"]) == ("pass", len(KEYS))
    assert found["warnings"] == [f"{outage.dead} was skipped, since it is marked down"]
    assert outage.dead not in [check["server"] for check in found["servers"]]


@pytest.mark.parametrize("command", ["verify", "detect"])
def test_the_commands_that_connect_warn_of_an_ejection_that_lapses(outage, command):
    flags = outage.flags[:-1] if command == "verify" else outage.flags[:2]
    words = [command_path(), command, *flags, "--down", outage.dead]
    done = subprocess.run(words, capture_output=True, text=True, timeout=60, check=True)
    assert "[ejection_lapses]" in done.stderr


def test_detect_finds_the_ejecting_client(outage, tmp_path):
    flags, written = ["--servers", ",".join(outage.specs)], tmp_path / "found.toml"
    shardhash("detect", *flags, status=3)
    flags += ["--down", outage.dead, "--write", written, "--json"]
    found = json.loads(shardhash("detect", *flags))
    assert found["matches"][0]["agreement"] == 1
    assert found["warnings"] == [f"{outage.dead} was skipped, since it is marked down"]
    assert located("--config", written) == outage.after
    assert require_module("shardhash").detect(outage.specs, down=[outage.dead]).verdict == "match"


@pytest.mark.parametrize("command", [["locate", "foo"], ["balance"], ["verify"], ["detect"]])
@pytest.mark.parametrize(
    ("down", "message"),
    [("127.0.1.9", "127.0.1.9"), ("127.0.1.1,127.0.1.2", "every server is down")],
)
def test_an_unknown_server_and_every_server_are_refused(command, down, message):
    words = [command_path(), *command, "--servers", "127.0.1.1,127.0.1.2", "--down", down]
    done = subprocess.run(words, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
