"""The jobs that every install must do: place keys as pylibmc was recorded to, and attach to it."""

import json

from tests.support import ROOT, require_module, run

_RECORDING = json.loads((ROOT / "tests/compat/vectors/traps.json").read_text())
_CASE = next(case for case in _RECORDING["cases"] if case["name"] == "equal_weights")
_PLACED = {
    key.decode(): index
    for key, index in zip(map(bytes.fromhex, _RECORDING["keys"]), _CASE["indexes"], strict=True)
    if key.isascii() and key.decode().isprintable() and key[:1].isalnum()
}
SERVERS, KEYS = ",".join(_CASE["servers"]), list(_PLACED)
assert _CASE["behaviors"] == {"ketama_weighted": True}
assert not _CASE["then"]
assert len(set(_PLACED.values())) > 1

_SCRIPT = """
import sys, shardhash, shardhash.contrib
cluster = shardhash.Cluster(sys.argv[1].split(","), {"ketama_weighted": True})
print(*cluster.index_many(sys.argv[2:]))
"""
_ATTACHED = f"""
import sys, shardhash
from shardhash.contrib.pylibmc import Client
client = Client(shardhash.Cluster(sys.argv[1:], dict(ketama_weighted=True))).clone()
print(len(client.set_multi(dict.fromkeys({KEYS}, b"value"))))
"""


def check_program(*program, **options):
    """Checks a program that takes the servers and then the keys, and prints each key's index."""
    answer = run(*program, SERVERS, *KEYS, **options)
    assert [int(index) for index in answer.split()] == list(_PLACED.values())


def check_python(*python, **options):
    check_program(*python, "-c", _SCRIPT, **options)


def check_attached(*python, servers, **options):
    """Checks that a plain pylibmc reads what an attached one, and its clone, wrote."""
    addresses = [server.spec for server in servers]
    assert run(*python, "-c", _ATTACHED, *addresses, **options) == "0\n"
    check_written(addresses)


def check_written(addresses):
    plain = require_module("pylibmc").Client(addresses, behaviors={"ketama_weighted": True})
    assert plain.get_multi(KEYS).keys() == set(KEYS)


def check_command(command, **options):
    check_locator(command, "locate", "--servers", SERVERS, "-b", "ketama_weighted=true", **options)


def check_locator(*program, **options):
    """Checks a program that takes the keys, and ends a line with each one's server."""
    answer = run(*program, *KEYS, **options)
    hosts = [server.partition(":")[0] for server in _CASE["servers"]]
    located = [line.split()[-1].partition(":")[0] for line in answer.splitlines()]
    assert located == [hosts[index] for index in _PLACED.values()]
