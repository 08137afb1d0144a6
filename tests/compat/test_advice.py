"""What each piece of advice claims of pylibmc, tried on pylibmc."""

import resource
import signal
from collections import Counter

import shardhash
from tests.support import ROOT, require_module, require_program, run, storable_keys

KEYS = storable_keys(1, 5000)
WEIGHTED = {"ketama_weighted": True}


def servers(*weights):
    return [f"127.0.1.{n}:11211:{weight}" for n, weight in enumerate(weights, 1)]


EVEN, UNEVEN = servers(1, 1, 1, 1, 1), servers(1, 2, 3, 4, 5)


def client(servers, behaviors, then=None, create=None):
    made = (create or require_module("pylibmc").Client)(servers, behaviors)
    made.set_behaviors(then or {})
    return made


def advised(code, *setup):
    """The real client, once shardhash has given that advice about it."""
    advice = {found.code: found for found in client(*setup, create=shardhash.Cluster).advice()}
    assert str(advice[code]) == f"{advice[code].message}. {advice[code].mend}."
    assert f"| `{code}` |" in (ROOT / "docs/balance.md").read_text()
    return client(*setup)


def moved(old, new):
    return sum(old.hash(key) != new.hash(key) for key in KEYS) / len(KEYS)


def test_a_sound_ring_gets_none():
    assert shardhash.Cluster(UNEVEN, WEIGHTED).advice() == []


def test_ignored_weights():
    modula = advised("ignored_weights", UNEVEN, {})
    assert moved(modula, client(EVEN, {})) == 0
    assert moved(modula, client(UNEVEN, WEIGHTED)) > 0.5
    late = advised("ignored_weights", UNEVEN, {}, {"ketama": True})
    assert moved(late, client(EVEN, {}, {"ketama": True})) == 0


def test_ketama_hash():
    real = advised("ketama_hash", EVEN, {"ketama": True, "ketama_hash": "md5"})
    assert moved(real, client(EVEN, {"ketama": True})) == 0


def test_stale_ring():
    real = advised("stale_ring", EVEN, {"ketama": True}, {"hash": "md5"})
    assert moved(real, real.clone()) > 0.5
    fixed = client(EVEN, {"ketama": True, "hash": "md5"})
    assert moved(fixed, fixed.clone()) == 0


def test_a_clone_that_forgets_weighting():
    real = advised("clone_differs", EVEN, WEIGHTED)
    assert moved(real, real.clone()) > 0.5
    assert moved(real, client(servers(2, 2, 2, 2, 2), WEIGHTED).clone()) == 0


def test_a_clone_that_turns_weighting_on():
    real = advised("clone_differs", UNEVEN, {}, {"ketama": True})
    assert moved(real, real.clone()) > 0.5
    assert moved(real, client(EVEN, {}, {"ketama": True}).clone()) == 0


def test_crc_on_a_wide_ring():
    real = advised("crc_on_wide_ring", UNEVEN, WEIGHTED, {"hash": "crc"})
    assert len(set(map(real.hash, KEYS))) == 1


def test_skewed():
    real = advised("skewed", servers(1, 900, 900), WEIGHTED)
    assert Counter(map(real.hash, storable_keys(2, 50_000)))[0] == 0


def test_random():
    real = advised("random", EVEN, {"distribution": "random"})
    assert moved(real, real) > 0.5


def test_too_many_servers_abort_debians_library_but_not_the_wheels():
    def debian(count, status):
        program = f"import pylibmc; pylibmc.Client({servers(*[1] * count)}, {WEIGHTED}).hash('a')"
        python = require_program("/usr/bin/python3")
        run(python, "-c", program, status=status, preexec_fn=forbid_core_dumps)

    def forbid_core_dumps():
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    wheel = advised("too_many_servers", servers(*[1] * 101), WEIGHTED)
    assert len(set(map(wheel.hash, KEYS))) == 101
    debian(100, 0)
    debian(101, -signal.SIGABRT)
