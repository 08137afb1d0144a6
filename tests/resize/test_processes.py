"""Whole resizes and rollbacks: real processes, each following a file, beside `shardhash resize`."""

import contextlib
import json
import multiprocessing
import random
import subprocess
import time

import pytest

from shardhash import Cluster, Resize
from shardhash.contrib import _resize_file
from tests.resize.hosts import ADAPTERS
from tests.support import command_path

KEYS = [f"key:{number}" for number in range(300)]
HOSTS = ["pylibmc", "pymemcache", "emcache", "Django on pylibmc"]
READS, STALE, STAGE = range(3)

forking = multiprocessing.get_context("fork")


class Fleet:
    """A key's value is a version that only rises. A lock for each key keeps out memcached's own
    races between two writers, and reads take none."""

    def __init__(self, folder, old, new, running):
        self.folder, self.old, self.new = folder, old, new
        old.save(folder / "old.toml")
        new.save(folder / "new.toml")
        self.locks = [forking.Lock() for _ in KEYS]
        # The version of each key's last write that has returned.
        self.versions = forking.RawArray("q", len(KEYS))
        self.counts = [forking.RawArray("q", 3) for _ in HOSTS]
        self.processes = [forking.Process(target=self._work, args=[at]) for at in range(len(HOSTS))]
        for at, process in enumerate(self.processes):
            old.save(self._file(at))
            process.start()
            running.callback(process.join)
            running.callback(process.kill)

    def _file(self, at):
        return self.folder / f"host{at}.toml"

    def _work(self, at):
        _resize_file.POLL_SECONDS = 0.02
        host, counts, chance = (
            ADAPTERS[HOSTS[at]](self._file(at)),
            self.counts[at],
            random.Random(at),
        )
        converts = [Resize._beneath_django] if "Django" in HOSTS[at] else []
        followed = _resize_file.follow(str(self._file(at)), *converts)
        while True:
            # What it is at is told only once it has made a call there.
            stage = Resize.STAGES.index(followed.current().stage)
            for _ in range(10):
                self._request(host, counts, chance.randrange(len(KEYS)), chance.random())
            counts[STAGE] = stage
            time.sleep(0.005)

    def _request(self, host, counts, at, choice):
        key, oldest = KEYS[at], self.versions[at]
        if choice < 0.85:
            found = host.get(key) if choice < 0.7 else host.get_many([key]).get(key)
            counts[READS] += 1
            counts[STALE] += found is not None and int(found) < oldest
            if found is None:
                with self.locks[at]:
                    host.add(key, b"%d" % self.versions[at])
            return
        with self.locks[at]:
            version = self.versions[at] + 1
            if choice < 0.9:
                host.set(key, b"%d" % version)
            elif choice < 0.95:
                host.incr(key, 1)
            else:
                host.delete(key)
            self.versions[at] = version

    def deploy(self, stage, count=None):
        for at, process in enumerate(self.processes[:count]):
            Resize(self.old, self.new, stage).save(self._file(at))
            self._wait(lambda at=at: self.counts[at][STAGE] == Resize.STAGES.index(stage), process)
            self.serve(400)

    def serve(self, reads):
        goal = self.total(READS) + reads
        self._wait(lambda: self.total(READS) >= goal, *self.processes)

    def _wait(self, is_over, *processes):
        deadline = time.monotonic() + 60
        while not is_over():
            assert time.monotonic() < deadline and all(each.is_alive() for each in processes)
            time.sleep(0.005)

    def total(self, column):
        return sum(counts[column] for counts in self.counts)

    def resize(self, stage, *flags, tries=3):
        words = [command_path(), "resize", "old.toml", "new.toml", "--journal=stages", "--json"]
        # On a busy machine a host can stall before its delete, which looks like a sign.
        for _ in range(tries):
            done = subprocess.run(
                [*words, "--at", stage, "--apply", *flags], cwd=self.folder, capture_output=True
            )
            assert done.stdout, done.stderr
            if (found := json.loads(done.stdout))["verdict"] != "in_use":
                break
        return found


@pytest.fixture
def fleet(memcached, tmp_path):
    def start(*flags):
        # Under a modulo every server gains keys and loses others.
        specs = [memcached(*flags).spec for _ in range(4)]
        return Fleet(tmp_path, Cluster(specs[:3]), Cluster(specs), running)

    with contextlib.ExitStack() as running:
        yield start


def test_there_and_back_with_no_stale_read(fleet):
    hosts, answers = fleet(), []
    for stage in [*Resize.STAGES[1:], *Resize.STAGES[-2::-1]]:
        hosts.deploy(stage)
        found = hosts.resize(stage)
        assert found["verdict"] == "complete", found
        answers.append(found["hosts"]["answer"])
    assert hosts.total(STALE) == 0 and hosts.total(READS) > 16_000
    assert "no_sign" in answers


def test_one_host_that_is_still_at_the_last_stage_is_seen(fleet):
    hosts, answers = fleet(), {}
    for stage in Resize.STAGES[1:]:
        hosts.deploy(stage, count=-1)
        # By chance, other hosts' deletes of the same keys can hide its writes for one look.
        for _ in range(3):
            answers[stage] = hosts.resize(stage, tries=1)["hosts"]["answer"]
            if answers[stage] != "no_sign":
                break
        hosts.deploy(stage)
        assert hosts.resize(stage)["verdict"] == "complete"
    # Under a modulo, the deletes of other keys can hide the reads of a host at prefer-new.
    assert answers.pop("read-new") != "no_sign"
    assert answers == dict.fromkeys(answers, "sign") | {"prefer-old": "cannot_tell"}
    assert hosts.total(STALE) == 0


def test_servers_that_list_no_keys(fleet):
    hosts = fleet("-X", "-W")
    for stage in Resize.STAGES[1:]:
        hosts.deploy(stage)
        assert hosts.resize(stage)["verdict"] == "complete"
    hosts.deploy("read-new")
    assert hosts.resize("read-new")["verdict"] == "leftovers"
    verdicts = [hosts.resize("read-new", "--flush")["verdict"] for _ in range(3)]
    assert verdicts == ["leftovers", "leftovers", "complete"]
    for stage in Resize.STAGES[-3::-1]:
        hosts.deploy(stage)
        assert hosts.resize(stage)["verdict"] == "complete"
    assert hosts.total(STALE) == 0


def test_the_same_hosts_do_read_stale_values_if_they_skip_the_stages(fleet, monkeypatch):
    monkeypatch.setattr(_resize_file, "_ASLEEP_SECONDS", 0)
    hosts = fleet()
    hosts.serve(1000)
    hosts.deploy("new")
    assert hosts.total(STALE) > 0


def test_a_cache_that_cannot_be_copied_never_goes_cold_at_once(memcached):
    specs = [memcached("-X").spec for _ in range(4)]
    old, new, rates = Cluster(specs[:3]), Cluster(specs), []
    ADAPTERS["pylibmc"](old).set_many(dict.fromkeys(KEYS, b"v"))
    assert len(ADAPTERS["pylibmc"](new).get_many(KEYS)) < 0.35 * len(KEYS)
    for stage in Resize.STAGES:
        host = ADAPTERS["pylibmc"](Resize(old, new, stage))
        for _ in range(60 if stage == "prefer-new" else 1):
            found = host.get_many(KEYS)
            host.set_many({key: b"v" for key in KEYS if key not in found})
            rates.append(len(found) / len(KEYS))
    assert min(rates) > 0.85
