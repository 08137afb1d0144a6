"""The whole procedure with real clients, against a model of what each key should hold.

WARM_SEEDS=first..end chooses the seeds; `make test-warm` runs many.
"""

import os
import random
import subprocess
import time

import pytest

import shardhash
from tests.live.moving import Change, stat
from tests.support import fillers, require_module

SEEDS = range(*map(int, os.environ.get("WARM_SEEDS", "0..1").split("..")))
KEYS = [f"user:{n}:{n * 7919:x}" for n in range(3000)]
KETAMA = {"ketama_weighted": True}
# Each side's client, number of servers and behaviors.
CHANGES = {
    "growing": [("pylibmc", 3, KETAMA), ("pylibmc", 4, KETAMA)],
    "shrinking": [("pylibmc", 4, KETAMA), ("pylibmc", 3, KETAMA)],
    "modula to ketama": [("pylibmc", 3, {}), ("pylibmc", 3, KETAMA)],
    "another client": [("pylibmc", 3, {}), ("python-memcached", 3, {})],
}


class Application:
    """Writes and deletes through whichever client is deployed, and remembers what it did."""

    def __init__(self, client, chance):
        self.client, self.chance, self.writes = client, chance, 0
        self.model = {key: key.encode() for key in KEYS}
        assert not client.set_multi(self.model)
        self.untouched, self.written = set(KEYS), set()
        self.busy = chance.sample(KEYS, len(KEYS) // 2)

    def deploy(self, client):
        self.client, self.written = client, set()

    def work(self, steps):
        for key in self.chance.choices(self.busy, k=steps):
            self.untouched.discard(key)
            self.written.add(key)
            if self.chance.random() < 0.4:
                self.client.delete(key)
                self.model.pop(key, None)
            else:
                self.writes += 1
                self.model[key] = b"%d;" % self.writes * self.chance.choice([1, 1, 50])
                assert self.client.set(key, self.model[key], self.chance.choice([0, 3600]))

    def wrong(self):
        found = self.client.get_multi(KEYS)
        return {key for key, value in found.items() if value != self.model.get(key)}

    def missing(self, keys):
        return (keys & set(self.model)) - set(self.client.get_multi(KEYS))


def kill_midway(words, application, progress):
    """Kills a run a random while after `progress()` first changes. True if it was still running."""
    before = progress()
    with subprocess.Popen([*words, "--apply", "--rate", "5000"], stdout=subprocess.DEVNULL) as run:
        while run.poll() is None and progress() == before:
            time.sleep(0.002)
        application.work(application.chance.randrange(100))
        time.sleep(application.chance.uniform(0, 0.08))
        run.kill()
    assert run.returncode in (0, -9)
    return run.returncode != 0


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", CHANGES)
def test_no_value_is_lost_or_outdated(name, seed, memcached, tmp_path):
    servers = [memcached() for _ in range(4)]
    clusters, clients = [], []
    for client, count, behaviors in CHANGES[name]:
        specs = fillers.specs(servers[:count])
        clusters.append(shardhash.Cluster(specs, behaviors, client=client))
        if client == "pylibmc":
            clients.append(require_module("pylibmc").Client(specs, behaviors=behaviors))
        else:
            clients.append(require_module("memcache").Client(specs))
    change = Change(tmp_path, *clusters)
    application = Application(clients[0], random.Random(f"{name} {seed}"))

    def journal_size():
        return change.journal.stat().st_size if change.journal.exists() else 0

    def deletes():
        return sum(stat(server, "delete_hits") for server in servers)

    kills = sum(kill_midway(change.words("warm"), application, journal_size) for _ in range(3))
    change.warm()
    application.work(300)
    kills += kill_midway(change.words("warm"), application, journal_size)
    application.work(300)

    application.deploy(clients[1])
    application.work(300)
    assert application.wrong(), "without outdated copies, the finish proves nothing"
    kills += kill_midway(change.words("warm", "--finish"), application, journal_size)
    assert change.finish()["finished"]
    assert not application.wrong()
    assert not application.missing(application.untouched | application.written)

    kills += kill_midway(change.words("sweep"), application, deletes)
    change.run("sweep", "--apply")
    application.work(300)
    assert not application.missing(application.untouched | application.written)
    application.deploy(clients[0])
    assert not application.wrong()
    assert kills
