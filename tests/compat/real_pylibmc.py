"""Asks a pylibmc wheel. Two releases can't share a process, so each answers from a subprocess."""

import pickle
import sys

from tests.compat.scenarios import WHEELS, play
from tests.support import ROOT, old_peer, require_module, run


def ask(wheel, work):
    """For each `(scenario, keys)`, the `(indexes, behaviors)` of each of its states."""
    require_module("pylibmc")
    environment = None if wheel == "1.8.0" else old_peer("pylibmc", wheel)
    command = (sys.executable, "-m", "tests.compat.real_pylibmc")
    output = run(*command, input=pickle.dumps(work), text=False, env=environment, cwd=ROOT)
    versions, answers = pickle.loads(output)
    assert versions == (wheel, WHEELS[wheel][0]), f"not the {wheel} wheel: {versions}"
    return answers


def _answer(work):
    import pylibmc

    def create(servers, behaviors):
        # With both sizes given, reading `behaviors` doesn't connect to a server to learn them.
        sizes = {"_socket_send_size": 65536, "_socket_recv_size": 65536}
        return pylibmc.Client(servers, behaviors={**behaviors, **sizes})

    answers = [
        [
            (list(map(client.hash, keys)), dict(client.behaviors))
            for client in play(create, scenario)
        ]
        for scenario, keys in work
    ]
    return (pylibmc.__version__, pylibmc.libmemcached_version), answers


if __name__ == "__main__":
    pickle.dump(_answer(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
