"""Resizes under a real client's traffic, against a model of each key's true value.

WARM_SEEDS=first..end chooses the seeds; `make test-warm` runs many. A seed fixes the steps, but
not how they fall among the client's requests.
"""

import contextlib
import json
import os
import random
import subprocess
import time

import pytest

import shardhash
from tests.live.application import Application
from tests.live.moving import (
    ONE_CLASS,
    Change,
    meanwhile,
    move_a_page,
    offered,
    spare_pages,
    warnings,
)
from tests.support import fillers, require_module

SEEDS = range(*map(int, os.environ.get("WARM_SEEDS", "0..4").split("..")))
KETAMA = {"ketama_weighted": True}
# Each side's client, number of servers and behaviors.
CHANGES = [
    [("pylibmc", 3, KETAMA), ("pylibmc", 4, KETAMA)],
    [("pylibmc", 4, KETAMA), ("pylibmc", 3, KETAMA)],
    [("pylibmc", 3, {}), ("pylibmc", 3, KETAMA)],
    [("pylibmc", 3, {}), ("python-memcached", 3, {})],
]
BY_THE_MANUAL = ["warm", "warm", "switch", "finish", "sweep"]
SLIPS = ["warm", "finish", "sweep", "forced sweep", "swapped sweep", "swapped warm"]
SLIPS += ["lose the journal", "cut the journal"]
COMMANDS = {
    "warm": ["warm"],
    "finish": ["warm", "--finish"],
    "sweep": ["sweep"],
    "forced sweep": ["sweep", "--force"],
    "swapped sweep": ["sweep"],
    "swapped warm": ["warm"],
    "forced swapped sweep": ["sweep", "--force"],
}


class Operator:
    """Takes the steps of a change, and checks the cache after each one that reports success."""

    def __init__(self, seed, memcached, folder):
        self.chance, self.taken = random.Random(seed), []
        self.servers = [memcached(*ONE_CLASS) for _ in range(4)]
        clusters, self.clients = [], []
        for client, count, behaviors in CHANGES[seed % len(CHANGES)]:
            specs = fillers.specs(self.servers[:count])
            clusters.append(shardhash.Cluster(specs, behaviors, client=client))
            if client == "pylibmc":
                behaviors = {**behaviors, "cas": True}
                self.clients.append(require_module("pylibmc").Client(specs, behaviors=behaviors))
            else:
                self.clients.append(require_module("memcache").Client(specs, cache_cas=True))
        self.change, self.has_switched = Change(folder, *clusters), False
        self.application = Application(self.clients[0], random.Random(seed))
        self.moves_slabs = self.chance.random() < 0.5

    def turn_round(self):
        """Makes the rollback the change in hand."""
        self.change = self.change.backwards(f"journal {len(self.taken)}")
        self.clients.reverse()
        self.has_switched = False

    def take(self, step, kill=False):
        """Returns the report of a command that gave one."""
        self.application.work(200)
        change, found = self.change, None
        if "swapped" in step:
            change = change.backwards("swapped" if step == "swapped warm" else None)
            change.files[0].with_name("swapped").unlink(missing_ok=True)
        self.taken.append(f"killed {step}" if kill and step in COMMANDS else step)
        if step in COMMANDS:
            found = self.run(change.words(*COMMANDS[step], "--apply"), kill)
        elif step == "switch":
            self.application.deploy(self.clients[1])
            self.has_switched = True
        elif step == "lose the journal":
            change.journal.unlink(missing_ok=True)
        elif change.journal.exists():
            whole = change.journal.read_bytes()
            change.journal.write_bytes(whole[: self.within_a_record(whole)])
        return found

    def within_a_record(self, journal):
        """A cut at the very end of a run would leave an older journal, which nothing can notice."""
        ends = [journal.find(b"\n") + 1]
        while 0 < ends[-1] < len(journal):
            ends.append(ends[-1] + 12 + int.from_bytes(journal[ends[-1] :][:4], "little"))
        return self.chance.choice([0, *(at for at in range(len(journal)) if at not in ends)])

    def run(self, words, kill=False):
        is_sweep, is_forced = words[1] == "sweep", "--force" in words
        # With no journal, a sweep can't know of stale values, and takes the evidence with it.
        is_blind = is_sweep and "--journal" not in words and self.application.wrong()
        if self.moves_slabs:
            spare_pages(moved := self.chance.choice(self.servers))
        slowly = ["--rate", "2000"] if kill else []
        with subprocess.Popen([*words, *slowly], stdout=subprocess.PIPE, text=True) as command:
            if self.moves_slabs:
                time.sleep(self.chance.uniform(0, 0.03))
                move_a_page(moved)
            if kill:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    command.wait(self.chance.uniform(0, 0.2))
                command.kill()
            printed = command.stdout.read()
        found = json.loads(printed) if printed and command.returncode >= 0 else None
        self.taken[-1] += f" ({found['verdict'] if found else command.returncode})"
        assert command.returncode in (0, 1, 2, 3, -9), self.story()
        if is_blind and found and found["deleted"]:
            self.application.delete_wrong()
        if command.returncode == 0 and not is_blind:
            assert not self.application.wrong(), self.story()
        if (
            is_sweep
            and not is_forced
            and str(words[2]) == str(self.change.files[self.has_switched])
        ):
            assert not (found and found["deleted"]), self.story()
        return found

    def story(self):
        return ", ".join(self.taken)

    def follow_advice(self, found):
        if found and (words := offered(found)):
            self.taken.append(f"offered {words[1]}")
            self.run([*words, "--json"])

    def put_right(self):
        """Whatever has happened, the manual's steps for a lost journal end with success."""
        for step in ("finish", "finish", "warm", "finish"):
            found = self.take(step)
            if step == "warm":
                seems_swapped = "may be the live values" in warnings(found)
            if step == "finish" and found and found["verdict"] == "complete":
                return
        assert seems_swapped, self.story()
        assert self.take("forced swapped sweep")["verdict"] == "complete", self.story()
        assert not self.application.wrong(), self.story()


@pytest.mark.parametrize("seed", SEEDS)
def test_by_the_manual_every_step_succeeds_and_the_cache_stays_warm(seed, memcached, tmp_path):
    operator = Operator(seed, memcached, tmp_path)
    application = operator.application
    with meanwhile(lambda: application.work(5)):
        for step in BY_THE_MANUAL:
            if step == "switch":
                application.work(1000)
                operator.take(step)
                assert application.wrong(), "without outdated copies, the finish proves nothing"
                continue
            if operator.chance.random() < 0.5:
                operator.take(step, kill=True)
            found = operator.take(step)
            assert found["verdict"] == "complete", (operator.story(), found["warnings"])
        assert not found["warnings"] and not application.missing()
    application.deploy(operator.clients[0])
    assert not application.wrong()


@pytest.mark.parametrize("seed", SEEDS)
def test_in_any_order_no_success_leaves_a_wrong_value(seed, memcached, tmp_path):
    operator = Operator(seed, memcached, tmp_path)
    chance, is_sudden = operator.chance, False
    with meanwhile(lambda: operator.application.work(5)):
        for is_last in (False, True):
            steps = [step for step in BY_THE_MANUAL if step != "switch" and chance.random() < 0.8]
            for slip in chance.choices(SLIPS, k=chance.randrange(4)):
                steps.insert(chance.randint(0, len(steps)), slip)
            steps.insert(0 if is_sudden else chance.randint(0, len(steps)), "switch")
            for step in steps:
                found = operator.take(step, kill=chance.random() < 0.2)
                if chance.random() < 0.5:
                    operator.follow_advice(found)
            # A sudden rollback leaves the change as it is, and switches the clients back at once.
            is_sudden = not is_last and chance.random() < 0.5
            if not is_sudden:
                operator.put_right()
            operator.turn_round()
