"""Debian's own programs, unmodified, find under one library what they stored under the other."""

import json
import subprocess
from pathlib import Path
from urllib.parse import quote

import pytest

from tests.support import require, require_program, storable_keys

from .libraries import run_on

HERE = Path(__file__).parent
KEYS = [key.replace("/", "_").replace("-", "_") for key in storable_keys(4, 200)]


@pytest.fixture
def check(memcached, ours, system):
    def both_ways(store, fetch, all_keys=KEYS, **options):
        """`store` and `fetch` make a command from a server list; the keys are added to it."""
        nodes = [memcached() for _ in range(3)]
        servers = ",".join(node.spec for node in nodes)
        pair = (system, ours("openssl"))
        for (writer, reader), keys in ((pair, all_keys[:100]), (pair[::-1], all_keys[100:])):
            run_on(writer, *store(servers), *keys, **options)
            assert sum(bool(node.holds(keys)) for node in nodes) > 1
            assert run_on(reader, *fetch(servers), *keys, **options).split() == keys

    return both_ways


def succeeds(*command):
    return Path(command[0]).exists() and subprocess.run(command).returncode == 0


@pytest.mark.parametrize("hash_name", ["default", "md5", "crc", "fnv1a_64", "jenkins"])
def test_libmemcached_tools(check, tmp_path, hash_name):
    for key in KEYS:
        (tmp_path / key).write_text(key)

    def tool(name):
        return lambda servers: [require_program(name), f"--servers={servers}", f"-H{hash_name}"]

    check(tool("memccp"), tool("memccat"), cwd=tmp_path)


@pytest.mark.parametrize("setting", ["ketama", "murmur", "hsieh", "encrypted"])
def test_php_memcached(check, setting):
    php = require_program("php")
    require(succeeds(php, "-r", "new Memcached();"), "php-memcached")

    def user(verb):
        return lambda servers: [php, HERE / "user.php", verb, servers, setting]

    # php-memcached refuses keys that are not ASCII.
    check(user("set"), user("get"), [quote(key) for key in KEYS])


@pytest.mark.parametrize(
    "behaviors", [{}, {"ketama": True}, {"ketama_weighted": True}, {"hash": "fnv1_32"}], ids=str
)
def test_debians_pylibmc(check, behaviors):
    python = ["/usr/bin/python3", "-I"]
    require(succeeds(*python, "-c", "import pylibmc"), "python3-pylibmc")

    def user(verb):
        return lambda servers: [*python, HERE / "user.py", verb, servers, json.dumps(behaviors)]

    check(user("set"), user("get"))
