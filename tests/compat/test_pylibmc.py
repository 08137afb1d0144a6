"""The Python package beside both pylibmc wheels, on random configurations and keys."""

import functools
import random

import pytest

import shardhash
from tests.compat import real_pylibmc
from tests.compat.scenarios import INERT, WHEELS, play, random_scenario
from tests.support import random_keys, storable_keys

PLACING = ["hash", "ketama_hash", "ketama", "ketama_weighted", "distribution", "num_replicas"]
PLACING += ["_sort_hosts", "_hash_with_prefix_key"]


def compare(wheel, work):
    """Asserts that every state of every scenario agrees, and returns the number of look-ups."""
    create = functools.partial(shardhash.Cluster, client=WHEELS[wheel][1])
    lookups = 0
    for (scenario, keys), states in zip(work, real_pylibmc.ask(wheel, work), strict=True):
        names = PLACING + [name for name in INERT if name in scenario["behaviors"]]
        for calls, (cluster, state) in enumerate(zip(play(create, scenario), states, strict=True)):
            indexes, behaviors = state
            where = f"after {calls} later calls of {scenario}"
            assert list(map(cluster.index, keys)) == indexes, where
            assert cluster.index_many(keys).tolist() == indexes, where
            assert {n: cluster.behaviors[n] for n in names} == {n: behaviors[n] for n in names}, (
                where
            )
            lookups += len(keys)
    return lookups


def workload(wheel, sizes, key_count):
    keys = random_keys(1, 20_000) + random_keys(2, 20_000, longest=64) + storable_keys(3, 10_000)
    rng = random.Random(wheel)
    return [
        (random_scenario(1000 + seed, wheel, size), rng.sample(keys, key_count))
        for seed, size in enumerate(sizes)
    ]


@pytest.mark.parametrize("wheel", WHEELS)
def test_random_configurations_give_pylibmcs_answers(wheel):
    sizes = [1, 2, 3, 4, 5, 6, 7, 10, 16] * 120 + list(range(17, 101, 3))
    assert compare(wheel, workload(wheel, sizes, 300)) >= 1_000_000


@pytest.mark.parametrize("wheel", WHEELS)
def test_more_servers_than_debians_build_takes(wheel):
    compare(wheel, workload(wheel, [101, 102, 110, 128, 150, 200, 257], 5000))


@pytest.mark.parametrize("wheel", WHEELS)
def test_sizes_where_equal_weights_round_down(wheel):
    keys = random_keys(4, 5000, longest=32)
    servers = [f"127.0.4.{n}" for n in range(1, 101)]
    scenarios = [
        {"servers": servers[:size], "behaviors": {"ketama_weighted": True}, "then": []}
        for size in (24, 25, 47, 50, 55, 61, 71, 94, 100)
    ]
    compare(wheel, [(scenario, keys) for scenario in scenarios])
