"""The job that every install must do: place keys as the real pylibmc was recorded to."""

import json

from tests.support import ROOT, run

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


def check_program(*program, **options):
    """Checks a program that takes the servers and then the keys, and prints each key's index."""
    answer = run(*program, SERVERS, *KEYS, **options)
    assert [int(index) for index in answer.split()] == list(_PLACED.values())


def check_python(*python, **options):
    check_program(*python, "-c", _SCRIPT, **options)


def check_command(command, **options):
    check_locator(command, "locate", "--servers", SERVERS, "-b", "ketama_weighted=true", **options)


def check_locator(*program, **options):
    """Checks a program that takes the keys, and ends a line with each one's server."""
    answer = run(*program, *KEYS, **options)
    hosts = [server.partition(":")[0] for server in _CASE["servers"]]
    located = [line.split()[-1].partition(":")[0] for line in answer.splitlines()]
    assert located == [hosts[index] for index in _PLACED.values()]
