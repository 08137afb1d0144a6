"""`locate --stored`, and the warning without it, on keys that real clients stored."""

import json
import subprocess

import pytest

from tests.support import command_path, fillers

KEYS = [f"user:{number}" for number in range(40)]
HASHED = {"namespace": "app:", "_hash_with_prefix_key": True}


def locate(*arguments, keys):
    command = [command_path(), "locate", "--json", *map(str, arguments)]
    done = subprocess.run(command, input="\n".join(keys), capture_output=True, text=True)
    return done, [json.loads(line)["server"] for line in done.stdout.splitlines()]


@pytest.mark.parametrize(
    ("client", "fill", "behaviors"),
    [
        ("pylibmc", fillers.pylibmc, {"namespace": "app:"}),
        ("pylibmc", fillers.pylibmc, HASHED),
        ("dalli", fillers.dalli, {"namespace": "app"}),
        ("php-memcached", fillers.php, {"OPT_PREFIX_KEY": "app:"}),
    ],
)
def test_keys_as_the_server_shows_them(memcached, client, fill, behaviors):
    servers = [memcached() for _ in range(3)]
    # pylibmc misreads a `str` namespace.
    fill(servers, KEYS, behaviors | ({"namespace": b"app:"} if client == "pylibmc" else {}))
    stored = ["app:" + key for key in KEYS]
    homes = {key: server.spec for server in servers for key in server.holds(stored)}
    flags = ["--client", client, *(f"-s{server.spec}" for server in servers)]
    flags += [f"-b{name}={value}" for name, value in behaviors.items()]
    for more, keys in ([], KEYS), (["--stored"], stored), (["--stored", "--explain"], stored):
        done, found = locate(*flags, *more, keys=keys)
        assert (found, done.stderr) == ([homes[key] for key in stored], "")
    done, _ = locate(*flags, "--stored", keys=KEYS)
    assert done.returncode == 2
    assert 'doesn\'t start with "app:"' in done.stderr


def test_one_warning_however_many_keys_have_the_prefix():
    keys = KEYS + [f"app:{number}" for number in range(30_000)]
    done, found = locate("-s", "127.0.1.1", "-b", "namespace=app:", keys=keys)
    assert (done.returncode, len(found), done.stderr.count("--stored")) == (0, len(keys), 1)
    assert '"app:0"' in done.stderr


def test_a_digest_is_not_placed():
    done, _ = locate("--client", "node-memcached", "-s", "127.0.1.1:1", "--stored", keys=["0" * 32])
    assert done.returncode == 2
    assert "digest" in done.stderr
