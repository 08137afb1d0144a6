"""Running `verify` as a command, and beside the Python call."""

import json

import shardhash
from tests.support import command_path, run

STATUSES = {"pass": 0, "misplaced": 1, "incomplete": 1, "unchecked": 3}
DOUBT = "these keys can't show whether a server is missing from the list"


def command(verdict, servers, *flags):
    """The command's JSON, which must have this verdict and the exit status for it."""
    words = ["verify", "--json", "--servers", ",".join(servers), *flags]
    found = json.loads(run(command_path(), *words, status=STATUSES[verdict]))
    assert found["verdict"] == verdict
    return found


def both(verdict, servers, behaviors=None, client="pylibmc", cloned=False, prefix=None):
    """The Python result, which must have this verdict and agree with the command's."""
    cluster = shardhash.Cluster(servers, behaviors, client=client)
    found = shardhash.verify(cluster.clone() if cloned else cluster, prefix=prefix)
    assert found.verdict == verdict, repr(found)
    assert bool(found) == (verdict == "pass")

    flags = ["--client", client, *["--cloned"] * cloned, *["--prefix", prefix] * bool(prefix)]
    for name, value in (behaviors or {}).items():
        flags += ["-b", f"{name}={value.decode() if isinstance(value, bytes) else value}"]
    printed = command(verdict, servers, *flags)
    for ours, theirs in zip([found, *found.servers], [printed, *printed["servers"]], strict=True):
        for count in ("checked", "misplaced", "skipped"):
            assert getattr(ours, count) == theirs[count]
    assert found.missing_share == printed["missing_share"]
    assert list(found.warnings) == printed["warnings"]
    return found


def counts(found):
    return found.checked, found.misplaced, found.skipped
